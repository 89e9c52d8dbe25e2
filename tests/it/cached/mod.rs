//! `CachedFile`.

mod background;
mod batches;
mod behaviour;
mod model;
mod pitfalls;
mod properties;
mod stress;
mod sweeps;
mod unruly_files;
