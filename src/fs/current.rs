//! A file system's own current directory.

use std::mem;

use super::Path;
use crate::sys::lock::RwLock;

/// Where a file system's relative paths start. All threads that use the system share it.
///
/// [`set_directory`](super::FileSystemExt::set_directory) and
/// [`push_directory`](super::FileSystemExt::push_directory) change it.
#[derive(Debug)]
pub struct CurrentDirectory(RwLock<Path>);

impl CurrentDirectory {
    /// One that is at `start`, made absolute.
    pub fn new(start: &Path) -> Self {
        Self(RwLock::new(start.to_absolute().normalized()))
    }

    /// Its canonical path.
    pub fn path(&self) -> Path {
        self.0.read().clone()
    }

    /// `path` as seen from here, absolute and normalized.
    pub fn locate(&self, path: &Path) -> Path {
        path.resolve(&self.0.read()).to_absolute().normalized()
    }

    /// Moves to `directory`, and returns where it was.
    pub(super) fn replace(&self, directory: Path) -> Path {
        mem::replace(&mut self.0.write(), directory)
    }

    pub(super) fn push(&self, directory: Path) -> PushedDirectory<'_> {
        PushedDirectory {
            current: self,
            previous: self.replace(directory),
        }
    }
}

/// Puts the previous current directory back when it is dropped.
#[derive(Debug)]
#[must_use = "dropping this pops the directory at once"]
pub struct PushedDirectory<'a> {
    current: &'a CurrentDirectory,
    previous: Path,
}

impl Drop for PushedDirectory<'_> {
    fn drop(&mut self) {
        self.current.replace(self.previous.clone());
    }
}
