//! [`Draft`]: a local file that appears under its name only when it is whole.

pub(super) mod abandoned;

use std::path::{Path, PathBuf};
use std::{fs, io, sync::Arc};

use super::Existing;
use crate::error::{Error, Result};
use crate::file::{DiskFile, File, WriterLock};
use crate::sys::{file::sync_folder, path::rename_unless_taken, process::Process};

/// Another process's sweep can take a new draft in the moment before it is locked.
const CREATE_ATTEMPTS_MAX: usize = 4;

/// How many finished files are kept beside a target that refuses them.
const KEPT_MAX: usize = 100;

/// A local file that is written under a hidden name, and gets its own when it is
/// [published](Self::publish). Dropping it unpublished removes it.
///
/// It never replaces a file that is open for writing: from its creation on, it has the writer's place
/// in the sharing rule of the file that it is to replace. Readers of that file go on reading it.
///
/// A draft that a killed process has left is removed by the next one in that folder. If it came from
/// another machine, or the file system has no locks, that happens a week after its last write.
///
/// ```
/// use terrapage::File;
/// use terrapage::fs::{Draft, Existing};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("alps.raw");
/// let draft = Draft::create(&path, Existing::Refuse)?;
/// draft.file().write_all_at(b"heights", 0)?;
/// assert!(!path.exists());
/// draft.publish()?;
/// assert_eq!(std::fs::read(&path)?, b"heights");
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Debug)]
pub struct Draft {
    file: Arc<DiskFile>,
    /// Both paths are absolute, since the working directory may change.
    temporary: PathBuf,
    target: PathBuf,
    existing: Existing,
    replaced: Option<WriterLock>,
    process: Process,
    is_whole: bool,
}

impl Draft {
    /// Starts an empty file that is to be `target`. A link at `target` is replaced, not followed.
    ///
    /// # Errors
    ///
    /// The system's, with the kind [`io::ErrorKind::AlreadyExists`] if `existing` refuses what is
    /// there, and [`io::ErrorKind::ResourceBusy`] if that is open for writing.
    pub fn create(target: impl AsRef<Path>, existing: Existing) -> Result<Self> {
        let name = target.as_ref();
        Self::start(name, existing).map_err(|cause| {
            Error::from(cause)
                .context("cannot write")
                .context(name.display())
        })
    }

    fn start(name: &Path, existing: Existing) -> io::Result<Self> {
        let target = std::path::absolute(name)?;
        match fs::symlink_metadata(&target) {
            Ok(found) if found.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
            Ok(_) if existing != Existing::Replace => {
                return Err(io::ErrorKind::AlreadyExists.into());
            }
            _ => {}
        }
        let replaced = WriterLock::take(&target)?;
        let folder = folder_of(&target);
        abandoned::sweep(folder);
        let (file, temporary) = create_in(folder, name)?;
        Ok(Self {
            file: Arc::new(file),
            temporary,
            target,
            existing,
            replaced,
            process: Process::current(),
            is_whole: false,
        })
    }

    /// The file to fill. Its [name](File::name), and so its errors, are the target's.
    pub fn file(&self) -> &Arc<DiskFile> {
        &self.file
    }

    /// Where the file is until it is published.
    pub fn temporary_path(&self) -> &Path {
        &self.temporary
    }

    /// Syncs the file, and gives it its name durably. Flush whatever wraps it first.
    ///
    /// # Errors
    ///
    /// Those of a sync, and of [`create`](Self::create) if a file has appeared at the target since.
    /// A whole file that cannot have its name is kept, with `.new1` or the like added, and the error's
    /// remedy says so.
    pub fn publish(mut self) -> Result<()> {
        let name = self.file.name();
        let failure = |cause: io::Error| Error::from(cause).context("cannot write").context(&name);
        self.process
            .ensure_current("the draft")
            .map_err(|error| error.context(&name))?;
        self.file.sync()?;
        self.is_whole = true;
        let renamed = self.rename().map_err(|cause| {
            failure(cause).with_remedy(format!("the finished file is {}", self.keep().display()))
        });
        renamed.and(sync_folder(folder_of(&self.target)).map_err(failure))
    }

    fn rename(&mut self) -> io::Result<()> {
        if self.existing != Existing::Replace {
            return rename_unless_taken(&self.temporary, &self.target);
        }
        if !self
            .replaced
            .as_ref()
            .is_some_and(|lock| lock.is_at(&self.target))
        {
            self.replaced = WriterLock::take(&self.target)?;
        }
        fs::rename(&self.temporary, &self.target).or_else(|error| {
            // Where Windows replaces no open file, that rule keeps a writer safe without the lock.
            match cfg!(windows) && self.replaced.take().is_some() {
                true => fs::rename(&self.temporary, &self.target),
                false => Err(error),
            }
        })
    }

    /// Moves the file to a name that no sweep takes, if it can, and says where it is.
    fn keep(&self) -> PathBuf {
        (1..=KEPT_MAX)
            .map(|number| self.target.with_added_extension(format!("new{number}")))
            .find(|kept| rename_unless_taken(&self.temporary, kept).is_ok())
            .unwrap_or_else(|| self.temporary.clone())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if !self.is_whole && self.process.is_current() {
            // If this fails, a later sweep tries again.
            let _ = fs::remove_file(&self.temporary);
        }
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

fn create_in(folder: &Path, name: &Path) -> io::Result<(DiskFile, PathBuf)> {
    let mut attempts = 1;
    loop {
        let path = folder.join(abandoned::new_name());
        let error = match DiskFile::draft(&path, name) {
            Ok(file) => return Ok((file, path)),
            Err(error) => error,
        };
        let _ = fs::remove_file(&path);
        if error.kind() != io::ErrorKind::ResourceBusy || attempts == CREATE_ATTEMPTS_MAX {
            return Err(error);
        }
        attempts += 1;
    }
}
