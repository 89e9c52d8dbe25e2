//! The workers' side: from a map to tiles.

pub(super) mod decoder;
pub(super) mod workers;
