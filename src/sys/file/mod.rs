//! Calls on open files. `portable` has each of them, and `linux` does some of them better.

#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "linux")]
mod locks;
#[cfg(any(test, not(target_os = "linux")))]
mod portable;
mod positional;

use std::{fs, io, path::Path};

#[cfg(not(target_os = "linux"))]
pub(crate) use portable::*;
pub(crate) use positional::{read_at, write_all_at};
#[cfg(target_os = "linux")]
pub(crate) use {linux::*, locks::*};

/// What tells one file from another, under whichever name it was opened.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FileId(
    #[cfg(unix)] (u64, u64),
    #[cfg(not(unix))] std::path::PathBuf,
);

impl FileId {
    #[cfg(unix)]
    pub fn new(_: &Path, metadata: &fs::Metadata) -> io::Result<Self> {
        use std::os::unix::fs::MetadataExt;
        Ok(Self((metadata.dev(), metadata.ino())))
    }

    #[cfg(not(unix))]
    pub fn new(path: &Path, _: &fs::Metadata) -> io::Result<Self> {
        fs::canonicalize(path).map(Self)
    }
}

/// What direct I/O asks of a request. Both are powers of two.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Alignment {
    /// Divides the address of each buffer.
    pub memory: usize,
    /// Divides the offset, and the length of each buffer.
    pub sector: usize,
}

/// Whether a descriptor's requests pass through the system's cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Caching {
    Buffered,
    Direct,
}

/// The part that an open file plays in the sharing rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Reader,
    Writer,
    /// Shares with nobody.
    Sole,
}

impl Role {
    /// The roles that cannot have the file open beside this one.
    pub fn rivals(self) -> &'static [Self] {
        match self {
            Self::Reader => &[Self::Sole],
            Self::Writer => &[Self::Sole, Self::Writer],
            Self::Sole => &[Self::Sole, Self::Writer, Self::Reader],
        }
    }
}

/// Makes the entries of `folder` durable, where there is a way to.
pub(crate) fn sync_folder(folder: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, NotFound, PermissionDenied, Unsupported};
    match fs::File::open(folder).and_then(|folder| folder.sync_all()) {
        // Windows, folders that cannot be listed or have moved, and some network file systems.
        Err(e)
            if matches!(
                e.kind(),
                PermissionDenied | NotFound | InvalidInput | Unsupported
            ) =>
        {
            Ok(())
        }
        result => result,
    }
}

#[cfg(unix)]
pub(crate) fn free_space(folder: &Path) -> io::Result<u64> {
    let status = rustix::fs::statvfs(folder)?;
    Ok(status.f_bavail.saturating_mul(status.f_frsize))
}

#[cfg(not(unix))]
pub(crate) fn free_space(_: &Path) -> io::Result<u64> {
    Err(io::ErrorKind::Unsupported.into())
}
