//! What a command reads: a local file or a URL, and perhaps an entry in it.

use std::{ffi::OsStr, path::PathBuf, sync::Arc};

use anyhow::Result;
use terrapage::fs::{FileSystem, Path};
use terrapage::{CachedFile, File, FileCache, FileFlags};

use crate::{access, flags::parse_path};

/// Large enough that a request to a server is mostly payload.
pub const PAGE_BYTES: usize = 256 << 10;
/// Nothing is read twice, so the cache only has to hold what is read ahead.
const CACHE_BYTES: usize = 64 << 20;

/// `file` behind a cache of its own, for one pass from start to end.
pub fn with_read_ahead(file: Arc<dyn File>) -> Result<CachedFile> {
    let cache = FileCache::builder().capacity_bytes(CACHE_BYTES);
    Ok(CachedFile::new(
        file,
        &cache.page_size(PAGE_BYTES).build()?,
    )?)
}

/// A file's place, as the user gave it. Its `Display` leaves out a URL's secrets.
#[derive(Debug)]
pub struct Input(Path);

impl Input {
    pub fn parse(argument: &OsStr) -> Result<Self> {
        Ok(Self(parse_path(argument)?))
    }

    pub fn open(&self) -> Result<Arc<dyn File>> {
        Ok(access::file_systems().open(&self.0, FileFlags::READ)?)
    }

    /// Where it lies, unless it is remote.
    pub fn local_path(&self) -> Option<PathBuf> {
        self.0.to_std().ok()
    }
}

impl std::fmt::Display for Input {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}
