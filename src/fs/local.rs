//! [`LocalFileSystem`]: the operating system's files.

use std::{env, fs, io, path::PathBuf, sync::Arc};

use super::{
    CurrentDirectory, Entry, Existing, FileSystem, Metadata, Path, Rules,
    contract::{check_names_file, failure, foreign},
    path::stand_in,
};
use crate::{
    error::{ErrorKind, Result},
    file::{self, DiskFile, File, FileFlags},
    sys::{file::create_folder, path as os},
};

/// The operating system's files, opened as [`DiskFile`]s. It owns every path without a root,
/// network paths, and on Windows the drives.
///
/// ```
/// use terrapage::fs::{FileSystemExt, LocalFileSystem, Path};
///
/// let (local, before) = (LocalFileSystem::new(), std::env::current_dir()?);
/// local.set_directory(&Path::temp()?)?;
/// assert_eq!(std::env::current_dir()?, before);
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Debug)]
pub struct LocalFileSystem {
    current: CurrentDirectory,
    is_direct: bool,
}

impl LocalFileSystem {
    /// Its current directory starts as the process's. If that has been deleted, relative paths fail
    /// until another is set.
    pub fn new() -> Self {
        // Any real directory in its place would let a relative path delete the wrong files.
        let nowhere = |_| Path::new("no-current-directory:").expect("this path is well formed");
        let start = env::current_dir().map_or_else(nowhere, Path::from_std);
        Self {
            current: CurrentDirectory::new(&start),
            is_direct: false,
        }
    }

    /// Whether files that are only read are opened with [`FileFlags::DIRECT`]. It is off by default.
    #[must_use]
    pub fn direct_reads(self, is_direct: bool) -> Self {
        Self { is_direct, ..self }
    }

    fn locate(&self, path: &Path) -> Result<(Path, PathBuf)> {
        let path = self.canonical(path)?;
        let native = path.to_std()?;
        Ok((path, native))
    }

    fn delete(&self, path: &Path, remove: fn(PathBuf) -> io::Result<()>) -> Result<bool> {
        let (path, native) = self.locate(path)?;
        let removed = if_present(remove(native));
        Ok((removed.map_err(|cause| failure(&path, "delete", cause))?).is_some())
    }
}

impl Default for LocalFileSystem {
    fn default() -> Self {
        Self::new()
    }
}

impl FileSystem for LocalFileSystem {
    fn owns(&self, path: &Path) -> bool {
        path.is_local()
    }

    fn current_directory(&self) -> &CurrentDirectory {
        &self.current
    }

    /// As to the operating system, `link/..` is the parent of the link's target, and a `..` after
    /// a file or a missing name is an error.
    fn canonical(&self, path: &Path) -> Result<Path> {
        let path = path.resolve(&self.current.path()).to_absolute();
        if !self.owns(&path) {
            return Err(foreign(&path));
        }
        if path.names().all(|name| name != "..") {
            return Ok(path.normalized());
        }
        let mut walked = PathBuf::new();
        for component in path.to_std()?.components() {
            if component != std::path::Component::ParentDir {
                walked.push(component);
                continue;
            }
            walked = parent_of(walked).map_err(|cause| failure(&path, "follow", cause))?;
        }
        Ok(Path::from_std(walked).normalized())
    }

    fn metadata(&self, path: &Path) -> Result<Option<Metadata>> {
        let (path, native) = match self.locate(path) {
            Err(error) if error.io_error().is_some_and(leads_nowhere) => return Ok(None),
            located => located?,
        };
        describe(&native).map_err(|cause| failure(&path, "look it up", cause))
    }

    fn open(&self, path: &Path, flags: FileFlags) -> Result<Arc<dyn File>> {
        check_names_file(path)?;
        let is_read_only = flags.difference(FileFlags::SEQUENTIAL) == FileFlags::READ;
        let flags = if self.is_direct && is_read_only {
            flags | FileFlags::DIRECT
        } else {
            flags
        };
        Ok(Arc::new(DiskFile::open(self.locate(path)?.1, flags)?))
    }

    fn entries(&self, directory: &Path) -> Result<Vec<Entry>> {
        let (directory, native) = self.locate(directory)?;
        let failed = |cause| failure(&directory, "list", cause);
        let mut entries = Vec::new();
        for entry in fs::read_dir(native).map_err(failed)? {
            let entry = entry.map_err(failed)?;
            // One that was deleted since it was listed is left out.
            if let Some(metadata) = describe(&entry.path()).map_err(failed)? {
                let name = stand_in::encoded(entry.file_name().as_encoded_bytes());
                entries.push(Entry::new(&directory, &name, metadata)?);
            }
        }
        Ok(entries)
    }

    fn roots(&self) -> Result<Vec<Path>> {
        Ok(os::roots().iter().map(Path::from_std).collect())
    }

    fn rules(&self, _: &Path) -> Rules {
        Rules::new()
            .with_invalid_characters(os::INVALID_CHARACTERS)
            .with_name_len_max(os::NAME_LEN_MAX)
            .with_file_path_len_max(os::PATH_LEN_MAX)
            .with_directory_path_len_max(os::PATH_LEN_MAX)
    }

    fn free_space(&self, directory: &Path) -> Result<Option<u64>> {
        let native = self.locate(directory)?.1;
        let existing = native.ancestors().find(|ancestor| ancestor.exists());
        match existing.map(file::free_space).transpose() {
            Err(error) if error.kind() == ErrorKind::Unsupported => Ok(None),
            space => space,
        }
    }

    fn create_directory(&self, directory: &Path) -> Result<()> {
        let (directory, native) = self.locate(directory)?;
        create_folder(&native).map_err(|cause| failure(&directory, "create", cause))
    }

    fn delete_directory(&self, directory: &Path) -> Result<bool> {
        self.delete(directory, fs::remove_dir)
    }

    fn delete_file(&self, path: &Path) -> Result<bool> {
        self.delete(path, os::remove_file)
    }

    fn rename(&self, path: &Path, name: &str, existing: Existing) -> Result<Path> {
        let (path, native) = self.locate(path)?;
        let target = path.sibling(name)?;
        let failed = |cause| failure(&path, &format!("rename it to {target}"), cause);
        let is_directory = fs::symlink_metadata(&native).map_err(failed)?.is_dir();
        if target != path {
            let to = target.to_std()?;
            match existing == Existing::Replace && !is_directory {
                // Windows would only say that access is denied.
                true if to.is_dir() && !to.is_symlink() => Err(io::ErrorKind::IsADirectory.into()),
                true => fs::rename(native, to),
                false => os::rename_unless_taken(&native, &to),
            }
            .map_err(failed)?;
        }
        Ok(target)
    }
}

/// Where `directory/..` leads.
fn parent_of(mut directory: PathBuf) -> io::Result<PathBuf> {
    if !fs::metadata(&directory)?.is_dir() {
        return Err(io::ErrorKind::NotADirectory.into());
    }
    if directory.is_symlink() {
        directory = fs::canonicalize(directory)?;
    }
    directory.pop();
    Ok(directory)
}

fn leads_nowhere(cause: &io::Error) -> bool {
    matches!(
        cause.kind(),
        io::ErrorKind::NotFound | io::ErrorKind::NotADirectory
    )
}

fn if_present<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        result => result.map(Some),
    }
}

fn describe(native: &std::path::Path) -> io::Result<Option<Metadata>> {
    let converted = |found: fs::Metadata| {
        let metadata = match (found.is_file(), found.is_dir()) {
            (true, _) => Metadata::file(found.len()),
            (_, true) => Metadata::directory(),
            _ => Metadata::other(),
        };
        metadata.with_modified(found.modified().ok())
    };
    match fs::symlink_metadata(native) {
        Ok(found) if found.is_symlink() => {
            let target = fs::metadata(native).map_or(Metadata::other(), converted);
            Ok(Some(target.through_symlink()))
        }
        Err(error) if leads_nowhere(&error) => Ok(None),
        found => found.map(converted).map(Some),
    }
}
