//! `DataCache`, through its own API.

mod batches;
mod invariants;
mod limits;
mod load_modes;
mod objects;
mod sources;
mod traits;
mod waiting;
