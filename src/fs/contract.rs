//! The [`FileSystem`] trait, and the errors that its implementations share.

use std::{io, sync::Arc};

use super::{CurrentDirectory, Entry, Metadata, Path, Rules};
use crate::{
    error::{Error, ErrorKind, Result},
    file::{File, FileFlags, FileVersion},
};

/// A tree of directories and [`File`]s.
///
/// Four methods are required. The others' defaults describe a read-only system that cannot list.
/// [`FileSystemExt`](super::FileSystemExt) builds everything else on these.
///
/// Any path may be relative, so an implementation starts with [`canonical`](Self::canonical). An
/// error names the path. A missing file is [`NotFound`](ErrorKind::NotFound), and otherwise the
/// [`io_error`](Error::io_error) has the kind that a local file system would give: `AlreadyExists`,
/// `DirectoryNotEmpty` and so on.
///
/// ```
/// use terrapage::FileFlags;
/// use terrapage::fs::{FileSystem, MemoryFileSystem, Path};
///
/// let system = MemoryFileSystem::new();
/// system.create_directory(&Path::new("alps/west")?)?;
/// let file = system.open(&Path::new("alps/N47E008.hgt")?, FileFlags::CREATE)?;
/// assert_eq!(file.name(), "mem:/alps/N47E008.hgt");
/// assert_eq!(system.entries(&Path::new("alps")?)?.len(), 2);
/// # Ok::<(), terrapage::Error>(())
/// ```
pub trait FileSystem: Send + Sync {
    /// Whether `path` is for this system. It need not exist.
    fn owns(&self, path: &Path) -> bool;

    /// Where relative paths start. It belongs to this value, not to the process.
    fn current_directory(&self) -> &CurrentDirectory;

    /// What is at `path`, or `None` if nothing is.
    fn metadata(&self, path: &Path) -> Result<Option<Metadata>>;

    /// Opens or creates a file, which goes by its canonical path. Its directory must exist.
    fn open(&self, path: &Path, flags: FileFlags) -> Result<Arc<dyn File>>;

    /// `path` as an absolute one without `.` or `..`. It need not exist.
    ///
    /// Fails if this system does not [own](Self::owns) it.
    fn canonical(&self, path: &Path) -> Result<Path> {
        let path = self.current_directory().locate(path);
        match self.owns(&path) {
            true => Ok(path),
            false => Err(foreign(&path)),
        }
    }

    /// Text that identifies `path` in the same way in every process, and has no user name or password. A
    /// [`DiskCacheFileSystem`](super::DiskCacheFileSystem) uses it as the key of a remote file, so this method must
    /// not make a request.
    ///
    /// The default is the canonical path.
    fn cache_key(&self, path: &Path) -> Result<String> {
        Ok(self.canonical(path)?.without_user())
    }

    /// The [version](File::version) that the file at `path` has now. The default opens it.
    fn version(&self, path: &Path) -> Result<Option<FileVersion>> {
        Ok(self.open(path, FileFlags::READ)?.version()?)
    }

    /// What `directory` holds, in no particular order.
    ///
    /// The default fails with [`Unsupported`](ErrorKind::Unsupported).
    fn entries(&self, directory: &Path) -> Result<Vec<Entry>> {
        let cause = io::Error::new(
            io::ErrorKind::Unsupported,
            "this file system has no listings",
        );
        Err(failure(directory, "list", cause))
    }

    /// The directories that all others lie in, as far as they are known.
    fn roots(&self) -> Result<Vec<Path>> {
        Ok(Vec::new())
    }

    /// What names and lengths are allowed at `path`.
    fn rules(&self, path: &Path) -> Rules {
        let _ = path;
        Rules::new()
    }

    /// An estimate of the bytes that can still be written in `directory`, or in its nearest ancestor
    /// that exists. `None` if there is no telling.
    fn free_space(&self, directory: &Path) -> Result<Option<u64>> {
        let _ = directory;
        Ok(None)
    }

    /// Creates `directory` and its ancestors, unless they exist.
    fn create_directory(&self, directory: &Path) -> Result<()> {
        Err(read_only(directory))
    }

    /// Deletes `directory`, and says whether it existed. Fails unless it is empty.
    fn delete_directory(&self, directory: &Path) -> Result<bool> {
        Err(read_only(directory))
    }

    /// Deletes a file, or a link but not its target, and says whether it existed.
    fn delete_file(&self, path: &Path) -> Result<bool> {
        Err(read_only(path))
    }

    /// Gives a file or directory another `name` in the same directory, and returns its canonical
    /// path. Only a file can be replaced, and only by a file.
    fn rename(&self, path: &Path, name: &str, existing: Existing) -> Result<Path> {
        let _ = (name, existing);
        Err(read_only(path))
    }
}

/// What to do about a file that is in the way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Existing {
    /// Fail with [`io::ErrorKind::AlreadyExists`].
    #[default]
    Refuse,
    /// Replace it in one step.
    Replace,
}

impl Existing {
    /// Fails unless `target`, where `found` is now, may be replaced by a file.
    pub(super) fn check(self, target: &Path, found: Option<&Metadata>) -> Result<()> {
        let cause = match found {
            Some(_) if self == Self::Refuse => io::ErrorKind::AlreadyExists,
            Some(found) if found.is_real_directory() => io::ErrorKind::IsADirectory,
            _ => return Ok(()),
        };
        Err(failure(target, "write", cause))
    }
}

/// Says that `action` cannot be done to `path`, and why.
#[cold]
pub(super) fn failure(path: &Path, action: &str, cause: impl Into<io::Error>) -> Error {
    let error = Error::from(cause.into()).context(format_args!("cannot {action}"));
    error.context(path)
}

#[cold]
pub(super) fn foreign(path: &Path) -> Error {
    Error::invalid_input("this path lies outside the file system").context(path)
}

#[cold]
pub(super) fn read_only(path: &Path) -> Error {
    Error::new(
        ErrorKind::ReadOnly,
        "cannot write: it is on a read-only file system",
    )
    .context(path)
}

/// Fails unless `flags` ask only to read, as a read-only system's `open` must.
#[allow(dead_code, reason = "read-only systems are behind features")]
pub(super) fn check_read_only(path: &Path, flags: FileFlags) -> Result<()> {
    let flags = flags.completed().map_err(|error| error.context(path))?;
    match flags.intersects(FileFlags::WRITE | FileFlags::TEMPORARY) {
        true => Err(read_only(path)),
        false => Ok(()),
    }
}

/// Fails if `path` is written as a directory's. Its canonical form would no longer show that.
pub(super) fn check_names_file(path: &Path) -> Result<()> {
    if !path.is_trailing() {
        return Ok(());
    }
    let why = "a path that ends with a separator names a directory";
    Err(failure(
        path,
        "open",
        io::Error::new(io::ErrorKind::IsADirectory, why),
    ))
}
