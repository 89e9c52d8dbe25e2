//! Opening a path as its flags say, and what that leaves to do at the first sync and at the close.

use std::{
    fs, io,
    path::{Path, PathBuf},
    sync::Arc,
};

use super::FileFlags;
use super::sharing::{Claim, busy};
use crate::sys::lock::Mutex;
use crate::{
    error::{Error, Result},
    file::FileIdentity,
    sys::file::{self as os, FileId, Role},
    sys::process::Process,
};

/// A file that is replaced this often while it is being opened is given up on.
const ATTEMPTS_MAX: usize = 4;

/// An open file, with the duties that its opening brought.
#[derive(Debug)]
pub(super) struct Handle {
    // Fields drop in this order: the name goes while the claim still keeps others out.
    _removal: Option<Removal>,
    _claim: Option<Claim>,
    pub file: Arc<fs::File>,
    /// `None` for a file without a name, which nothing else can open.
    pub identity: Option<FileIdentity>,
    durability: Mutex<Durability>,
}

#[derive(Debug, Default)]
struct Durability {
    /// The folder whose new entry for the file is not durable yet.
    changed_folder: Option<PathBuf>,
    /// After a failed sync the system may have dropped the bytes and forgotten the failure.
    failure: Option<Error>,
}

impl Handle {
    /// Opens `path`. Nothing is cut or marked for removal until the sharing rule has admitted it.
    pub fn open(path: &Path, flags: FileFlags) -> io::Result<Self> {
        // Looking first keeps a named pipe from blocking the open for ever.
        let existing = fs::metadata(path).ok();
        existing.as_ref().map_or(Ok(()), require_regular)?;
        let (file, claim) = open_claimed(path, flags, flags.role())?;
        let (id, process) = (claim.id, claim.process);
        if flags.contains(FileFlags::CREATE) {
            file.set_len(0)?;
        }
        if flags.contains(FileFlags::SEQUENTIAL) {
            os::advise_sequential(&file);
        }
        // Both paths are absolute, since the working directory may change before they are used.
        let (mut removal, mut durability) = (None, Durability::default());
        if flags.contains(FileFlags::TEMPORARY) {
            let path = std::path::absolute(path)?;
            removal = Some(Removal { path, id, process });
        } else if existing.is_none() {
            // Some drives of Windows have no canonical paths.
            let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
            durability.changed_folder = path.parent().map(Path::to_owned);
        }
        Ok(Self {
            _removal: removal,
            _claim: Some(claim),
            file,
            identity: Some(FileIdentity::on_disk(id, process)),
            durability: Mutex::new(durability),
        })
    }

    /// Creates a file in `folder` that has no name there.
    pub fn nameless(folder: &Path) -> io::Result<Self> {
        Ok(Self {
            _removal: None,
            _claim: None,
            identity: None,
            file: Arc::new(tempfile::tempfile_in(folder)?),
            durability: Mutex::default(),
        })
    }

    /// Makes the file durable with `sync_data`, and its name too if that is new.
    ///
    /// Syncs take turns, because the system reports a lost write to only one of them.
    pub fn sync(&self, sync_data: impl FnOnce(&fs::File) -> io::Result<()>) -> Result<()> {
        let mut durability = self.durability.lock();
        if let Some(failure) = durability.failure.clone() {
            return Err(failure.context("an earlier sync failed, so writes may be lost"));
        }
        let folder = durability.changed_folder.take();
        sync_data(&self.file)
            .and_then(|()| folder.as_deref().map_or(Ok(()), os::sync_folder))
            .map_err(|cause| durability.failure.insert(cause.into()).clone())
    }
}

/// Opens the file at `path` in `role`.
///
/// Whoever replaces a file holds its writer's lock until the name has moved. So a writer that has the
/// lock, and still finds its file under the name, will not write to one that is gone.
pub(super) fn open_claimed(
    path: &Path,
    flags: FileFlags,
    role: Role,
) -> io::Result<(Arc<fs::File>, Claim)> {
    for _ in 0..ATTEMPTS_MAX {
        let file = Arc::new(open_with(path, flags)?);
        let mut claim = Claim::enter(&file, FileId::of(&file, path)?, role)?;
        claim.lock(flags.contains(FileFlags::WRITE))?;
        if role == Role::Reader || FileId::at(path).is_ok_and(|id| id == claim.id) {
            return Ok((file, claim));
        }
    }
    Err(busy("something keeps replacing it".into()))
}

fn open_with(path: &Path, flags: FileFlags) -> io::Result<fs::File> {
    fs::OpenOptions::new()
        .read(flags.contains(FileFlags::READ))
        .write(flags.contains(FileFlags::WRITE))
        .create(flags.intersects(FileFlags::UPDATE | FileFlags::CREATE))
        .truncate(false)
        .open(path)
}

fn require_regular(metadata: &fs::Metadata) -> io::Result<()> {
    let what = match metadata.file_type() {
        kind if kind.is_file() => return Ok(()),
        kind if kind.is_dir() => "it is a folder, not a file",
        _ => "it is a device, pipe or socket, not a regular file",
    };
    Err(io::Error::new(io::ErrorKind::InvalidInput, what))
}

/// Deletes a temporary file when dropped.
#[derive(Debug)]
struct Removal {
    path: PathBuf,
    id: FileId,
    process: Process,
}

impl Drop for Removal {
    fn drop(&mut self) {
        // A forked child leaves it to its parent, and another file may have been moved to this name.
        if self.process.is_current() && FileId::at(&self.path).is_ok_and(|id| id == self.id) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_sync_succeeds_after_one_has_failed() {
        let handle = Handle::nameless(&std::env::temp_dir()).unwrap();
        handle.sync(fs::File::sync_data).unwrap();
        let lost = |_: &fs::File| Err(io::Error::other("bad sector"));
        assert_eq!(handle.sync(lost).unwrap_err().to_string(), "bad sector");
        for _ in 0..2 {
            let message = handle.sync(fs::File::sync_data).unwrap_err().to_string();
            assert!(message.contains("earlier sync") && message.contains("bad sector"));
        }
    }

    #[test]
    fn only_the_first_sync_of_a_new_file_syncs_its_folder() {
        let folder = tempfile::tempdir().unwrap();
        let open = || {
            Handle::open(
                &folder.path().join("new"),
                FileFlags::UPDATE | FileFlags::WRITE,
            )
            .unwrap()
        };
        let owed = |handle: &Handle| handle.durability.lock().changed_folder.clone();
        let handle = open();
        assert_eq!(owed(&handle), Some(folder.path().canonicalize().unwrap()));
        handle.sync(fs::File::sync_data).unwrap();
        assert_eq!(owed(&handle), None);
        drop(handle);
        assert_eq!(owed(&open()), None);
    }
}
