//! Random-access files: the [`File`] trait, its back ends, and the cache in front of them.

mod batch;
mod contract;

pub use batch::{ReadRequest, WriteRequest};
pub use contract::File;
