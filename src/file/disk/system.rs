//! What a benchmark asks the system about its test file.

use std::{
    fs,
    path::{Path, PathBuf},
};

use crate::{
    error::{Error, Result},
    sys::file as os,
};

/// How many bytes this user can still write to the file system that holds `folder`.
///
/// Fails with the system's error.
pub fn free_space(folder: impl AsRef<Path>) -> Result<u64> {
    let folder = folder.as_ref();
    os::free_space(folder).map_err(|cause| {
        let error = Error::from(cause).context("cannot tell the free space");
        error.context(folder.display())
    })
}

/// A path by which this process can open `file` again while it stays open, even once it has no name.
///
/// So a scratch file can be deleted at once, and not even a crash leaves it behind. It is `None` on
/// systems other than Linux.
///
/// ```
/// use terrapage::{DiskFile, File, FileFlags, file::path_of_open};
///
/// let nameless = tempfile::tempfile()?;
/// nameless.set_len(100)?;
/// if let Some(path) = path_of_open(&nameless) {
///     assert_eq!(DiskFile::open(path, FileFlags::READ)?.len()?, 100);
/// }
/// # Ok::<(), terrapage::Error>(())
/// ```
pub fn path_of_open(file: &fs::File) -> Option<PathBuf> {
    os::path_of_open(file)
}
