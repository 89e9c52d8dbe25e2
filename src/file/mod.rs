//! Random-access files: the [`File`] trait, its back ends, and the cache in front of them.

mod batch;
mod contract;
mod disk;
mod memory;

pub use batch::{ReadRequest, WriteRequest};
pub use contract::File;
pub use disk::{DiskFile, FileFlags, free_space};
pub use memory::MemoryFile;
