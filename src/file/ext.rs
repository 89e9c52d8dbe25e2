//! Methods that wrap any file in another.

use std::sync::Arc;

use super::{CachedFile, Cursor, File, View, view::Shape};
use crate::{cache::FileCache, error::Result};

/// Adapters for every [`File`]. Each takes the file; pass `&file` or a clone of its `Arc` to keep it.
///
/// ```
/// use terrapage::{File, MemoryFile, file::FileExt};
///
/// let body = MemoryFile::from(vec![0; 100]).offset(16).read_only();
/// assert_eq!(body.len()?, 84);
/// assert!(!body.can_write());
/// # Ok::<(), std::io::Error>(())
/// ```
pub trait FileExt: File + Sized {
    /// The bytes from `start` on. The view grows and shrinks with the file, and the file with it.
    fn offset(self, start: u64) -> View<Self> {
        View::new(self, Shape::Offset(start))
    }

    /// At most `len` bytes from `start`. A write past them, and any resize, is refused.
    fn window(self, start: u64, len: u64) -> View<Self> {
        View::new(self, Shape::Window { start, len })
    }

    /// The same bytes, with writes and resizes refused.
    fn read_only(self) -> View<Self> {
        View::new(self, Shape::ReadOnly)
    }

    /// The same bytes, through `cache`. Fails as [`CachedFile::new`] does.
    fn cached(self, cache: &FileCache) -> Result<CachedFile>
    where
        Self: 'static,
    {
        CachedFile::new(Arc::new(self), cache)
    }

    /// A `Read + Write + Seek` cursor at the start.
    fn cursor(self) -> Cursor<Self> {
        Cursor::new(self)
    }
}

impl<F: File> FileExt for F {}
