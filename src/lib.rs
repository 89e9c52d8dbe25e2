//! A page cache engine for terrain file I/O.

pub mod cache;
mod error;
pub mod file;
mod sys;
#[cfg(feature = "testing")]
pub mod testing;

pub use cache::{DataCache, FileCache, ObjectCache};
pub use error::{Error, ErrorKind, Result};
pub use file::{CachedFile, DiskFile, File, FileFlags, MemoryFile, MmapFile};
