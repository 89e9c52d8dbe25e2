//! What every Unix tells about files, beyond the standard library's portable part.

use std::{fs, io, os::unix::fs::MetadataExt, path::Path};

/// What tells one file from another, under whichever name it was opened.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FileId {
    device: u64,
    inode: u64,
}

impl FileId {
    pub fn new(_: &Path, metadata: &fs::Metadata) -> io::Result<Self> {
        let (device, inode) = (metadata.dev(), metadata.ino());
        Ok(Self { device, inode })
    }
}

pub(crate) fn free_space(folder: &Path) -> io::Result<u64> {
    let status = rustix::fs::statvfs(folder)?;
    Ok(status.f_bavail.saturating_mul(status.f_frsize))
}
