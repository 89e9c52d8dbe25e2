//! A page cache engine for terrain file I/O.
//!
//! A [`FileCache`] is a fixed pool of pages. A [`CachedFile`] puts it in front of any [`File`]: a
//! [`DiskFile`], or your own in two methods.
//!
//! ```
//! use std::sync::Arc;
//! use terrapage::{CachedFile, DiskFile, File, FileCache};
//!
//! let cache = FileCache::builder().capacity_bytes(256 << 20).build()?;
//! let file = CachedFile::new(Arc::new(DiskFile::temporary()?), &cache)?;
//! file.write_all_at(b"ridge", 1 << 20)?;
//!
//! let mut word = [0; 5];
//! file.read_exact_at(&mut word, 1 << 20)?;
//! assert_eq!(&word, b"ridge");
//! file.sync()?;
//! # Ok::<(), terrapage::Error>(())
//! ```
//!
//! - A hit takes no lock and allocates nothing.
//! - Eviction resists scans and adapts between frequency and recency. It has no settings.
//! - Memory is the capacity, plus at most 160 bytes a page.
//! - A failed write stays in the cache, and is reported to the file that it belongs to.
//!
//! The [`cache`] module has the engine and its invariants, and [`ObjectCache`] for decoded tiles.

#[cfg(feature = "app")]
pub mod app;
pub mod cache;
pub mod codec;
#[cfg(feature = "config")]
pub mod config;
mod error;
pub mod file;
pub mod fs;
pub mod guid;
#[cfg(feature = "http")]
pub mod http;
pub mod progress;
pub mod range;
pub mod store;
pub mod stream;
mod sys;
#[cfg(feature = "terrain")]
pub mod terrain;
#[cfg(feature = "testing")]
pub mod testing;

pub use cache::{DataCache, FileCache, ObjectCache};
pub use error::{Error, ErrorKind, Remedy, Result, Setting};
pub use file::{CachedFile, DiskFile, File, FileFlags, MemoryFile, MmapFile};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
