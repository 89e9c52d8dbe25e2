//! The tiles of any map.

pub(super) mod statistics;

pub use statistics::Statistics;
