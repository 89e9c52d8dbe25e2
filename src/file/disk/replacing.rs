//! [`WriterLock`]: keeps writers out of a file that is about to lose its name.

use std::{fs, io, path::Path};

use super::{FileFlags, handle::open_claimed, sharing::Claim};
use crate::sys::file::{FileId, Role};

/// The writer's place in the sharing rule, held without writing.
#[derive(Debug)]
pub(crate) struct WriterLock(Claim);

impl WriterLock {
    /// Locks the file at `path`. It is `None` if no regular file is there, or none that this user
    /// can open. A link gets none either, since what it leads to outlasts it.
    pub fn take(path: &Path) -> io::Result<Option<Self>> {
        use io::ErrorKind::{NotFound, PermissionDenied};
        if !fs::symlink_metadata(path).is_ok_and(|found| found.is_file()) {
            return Ok(None);
        }
        match open_claimed(path, FileFlags::READ, Role::Writer) {
            Ok((_, claim)) => Ok(Some(Self(claim))),
            Err(error) if matches!(error.kind(), NotFound | PermissionDenied) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Whether the locked file is still the one at `path`.
    pub fn is_at(&self, path: &Path) -> bool {
        FileId::at(path).is_ok_and(|id| id == self.0.id)
    }

    /// Whether holding this lock proves that no other process writes the file. On a file system without
    /// locks, it does not.
    pub fn excludes_other_processes(&self) -> bool {
        self.0.is_locked
    }
}
