//! [`Draft`]: a local file that appears under its name only when it is whole.

pub(super) mod abandoned;
#[cfg(feature = "terrain")]
mod folder;
pub(super) mod staged;
mod target;

use std::path::{Path, PathBuf};
use std::{fs, io, sync::Arc};

#[cfg(feature = "terrain")]
pub(crate) use folder::DraftFolder;
pub use target::Target;

use self::staged::{Folder, Staged};
use super::Existing;
use crate::error::{Error, Result};
use crate::file::{DiskFile, WriterLock};
use crate::sys::{file::sync_folder, path::rename_unless_taken};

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
pub struct Draft(Staged<LocalFolder>);

impl Draft {
    /// Starts an empty file that is to be `target`. A link at `target` is replaced, not followed.
    ///
    /// # Errors
    ///
    /// The system's, with the kind [`io::ErrorKind::AlreadyExists`] if `existing` refuses what is
    /// there, and [`io::ErrorKind::ResourceBusy`] if that is open for writing.
    pub fn create(target: impl AsRef<Path>, existing: Existing) -> Result<Self> {
        let name = target.as_ref();
        let folder = LocalFolder::claim(name, existing).map_err(|cause| failure(name, cause))?;
        Staged::create(folder).map(Self)
    }

    /// The file to fill. Its [name](crate::File::name), and so its errors, are the target's.
    pub fn file(&self) -> &Arc<DiskFile> {
        &self.0.file
    }

    /// Where the file is until it is published.
    pub fn temporary_path(&self) -> &Path {
        self.0
            .local_path
            .as_deref()
            .expect("a draft is a local file")
    }

    /// Syncs the file, and gives it its name durably. Flush whatever wraps it first.
    ///
    /// # Errors
    ///
    /// Those of a sync, and of [`create`](Self::create) if a file has appeared at the target since.
    /// A whole file that cannot have its name is kept, with `.new1` or the like added, and the error's
    /// remedy says so.
    pub fn publish(self) -> Result<()> {
        self.0.publish()
    }

    /// Removes the files of all this process's unpublished drafts and unfinished copies, as it is about to
    /// end without dropping them, such as on a signal. Hold the result until it has ended.
    #[must_use]
    pub fn remove_all() -> impl Sized {
        staged::remove_all()
    }
}

#[derive(Debug)]
struct LocalFolder {
    /// The target as it was given, for messages.
    name: PathBuf,
    /// Absolute, since the working directory may change.
    target: PathBuf,
    existing: Existing,
    replaced: Option<WriterLock>,
    /// Whether the file is finished, and so never removed.
    is_whole: bool,
}

impl LocalFolder {
    fn claim(name: &Path, existing: Existing) -> io::Result<Self> {
        let target = std::path::absolute(name)?;
        match fs::symlink_metadata(&target) {
            Ok(found) if found.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
            Ok(_) if existing != Existing::Replace => {
                return Err(io::ErrorKind::AlreadyExists.into());
            }
            _ => {}
        }
        let replaced = WriterLock::take(&target)?;
        let folder = Self {
            name: name.to_owned(),
            target,
            existing,
            replaced,
            is_whole: false,
        };
        abandoned::sweep(folder.path());
        Ok(folder)
    }

    fn path(&self) -> &Path {
        self.target.parent().unwrap_or(&self.target)
    }

    fn put_in_place(&mut self, temporary: &Path) -> io::Result<()> {
        if self.existing != Existing::Replace {
            return rename_unless_taken(temporary, &self.target);
        }
        if !self
            .replaced
            .as_ref()
            .is_some_and(|lock| lock.is_at(&self.target))
        {
            self.replaced = WriterLock::take(&self.target)?;
        }
        fs::rename(temporary, &self.target).or_else(|error| {
            // Where Windows replaces no open file, that rule keeps a writer safe without the lock.
            match cfg!(windows) && self.replaced.take().is_some() {
                true => fs::rename(temporary, &self.target),
                false => Err(error),
            }
        })
    }

    /// Moves the file to a name that no sweep takes, if it can, and says where it is.
    fn keep(&self, temporary: PathBuf) -> PathBuf {
        (1..=KEPT_MAX)
            .map(|number| self.target.with_added_extension(format!("new{number}")))
            .find(|kept| rename_unless_taken(&temporary, kept).is_ok())
            .unwrap_or(temporary)
    }
}

impl Folder for LocalFolder {
    type File = DiskFile;

    fn create(&mut self, name: &str) -> Result<(Arc<DiskFile>, Option<PathBuf>)> {
        let path = self.path().join(name);
        let file = DiskFile::draft(&path, &self.name).inspect_err(|_| self.remove(name));
        Ok((
            Arc::new(file.map_err(|cause| failure(&self.name, cause))?),
            Some(path),
        ))
    }

    fn rename(&mut self, name: &str) -> Result<()> {
        let temporary = self.path().join(name);
        self.is_whole = true;
        let renamed = self.put_in_place(&temporary).map_err(|cause| {
            failure(&self.name, cause).with_remedy(format!(
                "the finished file is {}",
                self.keep(temporary).display()
            ))
        });
        renamed.and(sync_folder(self.path()).map_err(|cause| failure(&self.name, cause)))
    }

    fn remove(&mut self, name: &str) {
        if !self.is_whole {
            // If this fails, a later sweep tries again.
            let _ = fs::remove_file(self.path().join(name));
        }
    }
}

fn failure(name: &Path, cause: io::Error) -> Error {
    Error::from(cause)
        .context("cannot write")
        .context(name.display())
}
