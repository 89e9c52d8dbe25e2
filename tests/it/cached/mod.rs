//! `CachedFile`.

mod asynchronous;
mod background;
mod batches;
mod behaviour;
mod limits;
mod lost_flushes;
mod model;
mod pitfalls;
mod properties;
mod stress;
mod sweeps;
mod unlatched;
mod unruly_files;
