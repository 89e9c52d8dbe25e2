//! A page cache engine for terrain file I/O.

mod error;
pub mod file;

pub use error::{Error, ErrorKind, Result};
pub use file::File;
