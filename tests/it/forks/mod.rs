//! In a forked child, nothing of the parent's is written, and every call works or fails clearly.

mod cache;
mod others;

use std::{path::PathBuf, sync::Arc};

use tempfile::TempDir;
use terrapage::{DiskFile, Error, ErrorKind, FileFlags};

use crate::support::{assert_fails, original};

/// A file of original pages, which both processes see.
fn on_disk(pages: u64) -> (TempDir, PathBuf, Arc<DiskFile>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("tile.raw");
    std::fs::write(&path, Vec::from_iter((0..pages).flat_map(original))).unwrap();
    let file = DiskFile::open(&path, FileFlags::UPDATE).unwrap();
    (folder, path, Arc::new(file))
}

#[track_caller]
fn assert_refused<T>(result: Result<T, impl Into<Error>>) {
    assert_fails(result, ErrorKind::Unsupported, "fork");
}
