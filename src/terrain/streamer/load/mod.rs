//! The workers' side: from a map to tiles.

mod decoder;
mod metric;
mod padded;
mod prefetch;
mod store;
mod workers;

pub(super) use decoder::{Decoder, Extras};
pub use metric::ErrorMetric;
pub(super) use prefetch::Forecast;
pub(super) use store::{Counts, Pinned};
pub(super) use workers::{LockMode, Outcome, Workers};
