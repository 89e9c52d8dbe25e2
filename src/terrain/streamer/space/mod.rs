//! The metric space in which cameras and tiles lie.

mod flat;

pub use flat::{Bounds, LocalFrame};
