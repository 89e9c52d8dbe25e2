//! A page cache engine for terrain file I/O.

mod error;
pub mod file;
mod sys;
#[cfg(feature = "testing")]
pub mod testing;

pub use error::{Error, ErrorKind, Result};
pub use file::{DiskFile, File, FileFlags, MemoryFile};
