//! `CachedFile`.

mod background;
mod batches;
mod behaviour;
mod lost_flushes;
mod model;
mod pitfalls;
mod properties;
mod stress;
mod sweeps;
mod unruly_files;
