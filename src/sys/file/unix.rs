//! What every Unix tells about files, beyond the standard library's portable part.

use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::{fs, io, path::Path};

/// What tells one file from another, under whichever name it was opened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct FileId {
    device: u64,
    inode: u64,
}

impl FileId {
    /// The ID of the open `file`. Only Windows needs the path at which it was opened.
    pub fn of(file: &fs::File, _: &Path) -> io::Result<Self> {
        file.metadata().map(Self::from_metadata)
    }

    /// The ID of the file that `path` names now.
    pub fn at(path: &Path) -> io::Result<Self> {
        fs::metadata(path).map(Self::from_metadata)
    }

    fn from_metadata(metadata: fs::Metadata) -> Self {
        let (device, inode) = (metadata.dev(), metadata.ino());
        Self { device, inode }
    }
}

/// The file's inode number and its `ctime`, which tells when it was last changed or replaced. Unlike the
/// modification time, no program can set the `ctime`.
pub(crate) fn change_marks(metadata: &fs::Metadata) -> [i128; 2] {
    let changed = i128::from(metadata.ctime()) * 1_000_000_000 + i128::from(metadata.ctime_nsec());
    [metadata.ino().into(), changed]
}

/// Options that create a file which only the user can read.
pub(crate) fn private_file() -> fs::OpenOptions {
    let mut options = fs::OpenOptions::new();
    options.mode(0o600);
    options
}

/// Creates `folder` and its ancestors so that only the user can enter them, and checks one that exists.
pub(crate) fn create_private_folder(folder: &Path) -> io::Result<()> {
    fs::DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(folder)?;
    check_private_folder(folder)
}

/// Fails if another user could have put files in `folder`.
pub(crate) fn check_private_folder(folder: &Path) -> io::Result<()> {
    let (metadata, user) = (fs::symlink_metadata(folder)?, rustix::process::geteuid());
    let flaw = match () {
        () if !metadata.is_dir() => "it is a link or a file, and no folder",
        () if metadata.uid() != user.as_raw() => "the folder belongs to another user",
        () if metadata.mode() & 0o022 != 0 => "other users can write to the folder",
        () => return Ok(()),
    };
    Err(io::Error::new(io::ErrorKind::PermissionDenied, flaw))
}

pub(crate) fn free_space(folder: &Path) -> io::Result<u64> {
    let status = rustix::fs::statvfs(folder)?;
    Ok(status.f_bavail.saturating_mul(status.f_frsize))
}

/// How many files the process may have open.
#[cfg(feature = "terrain")]
pub(crate) fn open_files_max() -> usize {
    let limit = rustix::process::getrlimit(rustix::process::Resource::Nofile).current;
    limit
        .and_then(|limit| limit.try_into().ok())
        .unwrap_or(usize::MAX)
}

/// Makes the file's contents durable. On macOS that takes `F_FULLFSYNC`, which some file systems
/// lack; `fsync` is all that those offer.
pub(crate) fn sync_data(file: &fs::File) -> io::Result<()> {
    match cfg!(target_vendor = "apple") {
        true => or_fsync(file.sync_data(), file),
        false => file.sync_data(),
    }
}

fn or_fsync(full: io::Result<()>, file: &fs::File) -> io::Result<()> {
    let unsupported = [libc::ENOTSUP, libc::EOPNOTSUPP, libc::ENOTTY, libc::EINVAL];
    match full.as_ref().map_err(io::Error::raw_os_error) {
        Err(Some(code)) if unsupported.contains(&code) => Ok(rustix::fs::fsync(file)?),
        _ => full,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_sync_stands_in_only_for_a_full_one_that_is_not_supported() {
        let file = tempfile::tempfile().unwrap();
        let after = |code| or_fsync(Err(io::Error::from_raw_os_error(code)), &file);
        assert!(after(libc::ENOTSUP).is_ok() && after(libc::ENOTTY).is_ok());
        assert!(after(libc::EIO).is_err() && after(libc::ENOSPC).is_err());
    }
}
