//! What every Unix tells about files, beyond the standard library's portable part.

use std::{fs, io, os::unix::fs::MetadataExt, path::Path};

/// What tells one file from another, under whichever name it was opened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct FileId {
    device: u64,
    inode: u64,
}

impl FileId {
    /// That of `file`, which was opened at the path.
    pub fn of(file: &fs::File, _: &Path) -> io::Result<Self> {
        file.metadata().map(Self::from_metadata)
    }

    /// That of the file that `path` names now.
    pub fn at(path: &Path) -> io::Result<Self> {
        fs::metadata(path).map(Self::from_metadata)
    }

    fn from_metadata(metadata: fs::Metadata) -> Self {
        let (device, inode) = (metadata.dev(), metadata.ino());
        Self { device, inode }
    }
}

pub(crate) fn free_space(folder: &Path) -> io::Result<u64> {
    let status = rustix::fs::statvfs(folder)?;
    Ok(status.f_bavail.saturating_mul(status.f_frsize))
}
