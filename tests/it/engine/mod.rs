//! `DataCache`, through its own API.

mod invariants;
mod limits;
mod load_modes;
mod objects;
mod sources;
mod waiting;
