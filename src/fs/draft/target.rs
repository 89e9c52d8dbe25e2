//! [`Target`]: a place for an output, checked before the work that makes it.

use std::path::{self, Path, PathBuf};
use std::{fmt, fs, io};

use super::{Draft, failure};
use crate::error::{Error, Remedy, Result, Setting};
use crate::fs::Existing;

/// A local file that is to be written, and that nothing is known to stand in the way of. A link to a
/// file stays a link, and that file is replaced.
///
/// ```
/// use terrapage::File;
/// use terrapage::fs::{Existing, Target};
///
/// # let folder = tempfile::tempdir()?;
/// # let (input, output) = (folder.path().join("in.txt"), folder.path().join("out.txt"));
/// std::fs::write(&input, "4808")?;
/// assert!(Target::check(&input, Existing::Replace, &[input.clone()]).is_err());
///
/// let draft = Target::check(&output, Existing::Refuse, &[input])?.draft()?;
/// draft.file().write_all_at(b"15774", 0)?;
/// draft.publish()?;
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Target {
    path: PathBuf,
    /// With links followed.
    resolved: PathBuf,
    pub(super) existing: Existing,
}

impl Target {
    /// Checks that `path` is none of `inputs`, that it is free or a file that `existing` lets be replaced,
    /// and that its folder takes new files. It changes nothing.
    pub fn check(path: impl Into<PathBuf>, existing: Existing, inputs: &[PathBuf]) -> Result<Self> {
        let path = path.into();
        let target = Self {
            resolved: fs::canonicalize(&path).unwrap_or_else(|_| path.clone()),
            path,
            existing,
        };
        target.ensure_not_among(inputs)?;
        target
            .check_place()
            .map_err(|error| error.context(&target))?;
        Ok(target)
    }

    /// As [`check`](Self::check), for a folder. An empty one is as good as none.
    #[cfg(feature = "terrain")]
    pub(crate) fn check_folder(
        path: PathBuf,
        existing: Existing,
        inputs: &[PathBuf],
    ) -> Result<Self> {
        let resolved = fs::canonicalize(&path).unwrap_or_else(|_| path.components().collect());
        let target = Self {
            path,
            resolved,
            existing,
        };
        target
            .check_place_of_folder(inputs)
            .map_err(|error| error.context(&target))?;
        Ok(target)
    }

    #[cfg(feature = "terrain")]
    fn check_place_of_folder(&self, inputs: &[PathBuf]) -> Result<()> {
        let is_inside =
            |path: &Path| fs::canonicalize(path).is_ok_and(|it| it.starts_with(&self.resolved));
        let refusal = |cause: &str, advice: &str| {
            Err(Error::invalid_input(cause).with_remedy(advice.to_owned()))
        };
        let Ok(found) = fs::symlink_metadata(&self.resolved) else {
            return self.check_parent();
        };
        if !found.is_dir() {
            refusal(
                "this is a file, and the output is a folder",
                "choose another name",
            )
        } else if inputs.iter().any(|input| is_inside(input)) {
            refusal(
                "an input lies in this folder",
                "give the output another name",
            )
        } else if is_inside(Path::new(".")) || crate::sys::path::is_mount_point(&self.resolved) {
            refusal(
                "this folder is in use, and cannot be replaced",
                "name a new folder within it",
            )
        } else if self.existing != Existing::Replace
            && fs::read_dir(&self.resolved)?.next().is_some()
        {
            Err(taken("the folder is not empty"))
        } else {
            self.check_parent()
        }
    }

    /// Fails if it is one of `inputs`, by any name.
    pub fn ensure_not_among(&self, inputs: &[PathBuf]) -> Result<()> {
        let is_it = |input| fs::canonicalize(input).is_ok_and(|input| input == self.resolved);
        match self.resolved.exists() && inputs.iter().any(is_it) {
            true => Err(Error::invalid_input("this is the input")
                .with_remedy("give the output another name")
                .context(self)),
            false => Ok(()),
        }
    }

    /// Its path, as that was given.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// A path that is the same for all its names, whether or not a file is there yet.
    pub fn canonical_path(&self) -> PathBuf {
        let folder = fs::canonicalize(self.folder()).unwrap_or_else(|_| self.folder().into());
        folder.join(self.resolved.file_name().unwrap_or_default())
    }

    /// Starts the file. It fails as [`Draft::create`] does.
    pub fn draft(&self) -> Result<Draft> {
        Draft::create(
            if self.path.is_symlink() {
                &self.resolved
            } else {
                &self.path
            },
            self.existing,
        )
    }

    fn check_place(&self) -> Result<()> {
        if self.path.to_string_lossy().ends_with(path::is_separator) || self.resolved.is_dir() {
            return Err(Error::invalid_input("this names a folder").with_remedy("add a file name"));
        }
        match fs::symlink_metadata(&self.resolved) {
            Ok(found) if !found.is_file() => {
                return Err(Error::invalid_input("this is no regular file")
                    .with_remedy("choose another name"));
            }
            Ok(_) if self.existing != Existing::Replace => return Err(taken("the file exists")),
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
                return Err(failure(&self.path, cause));
            }
            _ => {}
        }
        self.check_parent()
    }

    fn check_parent(&self) -> Result<()> {
        let trial = tempfile::tempfile_in(self.folder());
        trial
            .map(drop)
            .map_err(|cause| Error::from(cause).context("cannot create a file in its folder"))
    }

    fn folder(&self) -> &Path {
        self.resolved
            .parent()
            .filter(|parent| *parent != Path::new(""))
            .unwrap_or(Path::new("."))
    }
}

fn taken(message: &str) -> Error {
    let cause = io::Error::new(io::ErrorKind::AlreadyExists, message);
    Error::from(cause).with_remedy(Remedy::new("have it replaced").about(Setting::Existing))
}

/// Its path, as that was given.
impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.display().fmt(f)
    }
}
