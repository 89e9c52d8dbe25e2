//! [`Registry`]: several file systems as one.

use std::{fmt, sync::Arc};

use super::{
    CurrentDirectory, Entry, Existing, FileSystem, LocalFileSystem, Metadata, Path, Rules,
};
use crate::{
    error::{Error, Result},
    file::{File, FileFlags, FileVersion},
};

/// A [`FileSystem`] that hands each path to the system that owns it, so that one call can copy from
/// a server to a disk.
///
/// It is an ordinary value: two registries share nothing, not even a current directory. A relative
/// path without a root starts in the registry's current directory, which can be on any of its systems.
///
/// ```
/// use std::sync::Arc;
/// use terrapage::fs::{FileSystemExt, MemoryFileSystem, Path, Registry};
///
/// let registry = Registry::new().with(Arc::new(MemoryFileSystem::new()));
/// registry.write(&Path::new("mem:/notes.txt")?, b"voids at the summit")?;
/// assert!(registry.is_directory(&Path::temp()?)?);
/// assert!(registry.read(&Path::new("tape:/notes.txt")?).is_err());
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct Registry {
    /// The last one is asked first.
    systems: Vec<Arc<dyn FileSystem>>,
    current: CurrentDirectory,
}

impl Registry {
    /// The local file system, and the remote ones that the crate's features bring. It starts in the
    /// process's current directory.
    pub fn new() -> Self {
        let built_in: [Arc<dyn FileSystem>; _] = [
            #[cfg(feature = "http")]
            Arc::new(super::HttpFileSystem::new()),
            #[cfg(feature = "s3")]
            Arc::new(super::S3FileSystem::from_env()),
            #[cfg(feature = "s3")]
            Arc::new(super::S3FileSystem::google_from_env()),
        ];
        let local = Self::only(Arc::new(LocalFileSystem::new()));
        built_in.into_iter().fold(local, Self::with)
    }

    /// One that knows only `system`, and starts in its current directory.
    pub fn only(system: Arc<dyn FileSystem>) -> Self {
        Self {
            current: CurrentDirectory::new(&system.current_directory().path()),
            systems: vec![system],
        }
    }

    /// Adds `system`, which wins over the earlier ones wherever it owns a path.
    #[must_use]
    pub fn with(mut self, system: Arc<dyn FileSystem>) -> Self {
        self.systems.push(system);
        self
    }

    /// The system that owns `path`. Fails if none does.
    pub fn owner(&self, path: &Path) -> Result<&Arc<dyn FileSystem>> {
        let path = self.resolved(path);
        let owner = self.systems.iter().rfind(|system| system.owns(&path));
        owner.ok_or_else(|| {
            let root = path.root_selector().unwrap_or("/");
            let message = format!("no file system is known for paths that start with {root:?}");
            Error::invalid_input(message).context(&path)
        })
    }

    /// A path such as `mem:tile` is left for its own system to resolve.
    fn resolved(&self, path: &Path) -> Path {
        match path.root_selector() {
            Some(_) => path.clone(),
            None => path.resolve(&self.current.path()),
        }
    }

    fn forward<T>(
        &self,
        path: &Path,
        call: impl FnOnce(&dyn FileSystem, &Path) -> Result<T>,
    ) -> Result<T> {
        let path = self.resolved(path);
        call(&**self.owner(&path)?, &path)
    }
}

impl Default for Registry {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Registry")
            .field("systems", &self.systems.len())
            .field("current", &self.current.path())
            .finish()
    }
}

// A method that is left out would fall back on its default without a word.
#[deny(clippy::missing_trait_methods)]
impl FileSystem for Registry {
    fn owns(&self, path: &Path) -> bool {
        self.owner(path).is_ok()
    }

    fn current_directory(&self) -> &CurrentDirectory {
        &self.current
    }

    fn metadata(&self, path: &Path) -> Result<Option<Metadata>> {
        self.forward(path, |system, path| system.metadata(path))
    }

    fn open(&self, path: &Path, flags: FileFlags) -> Result<Arc<dyn File>> {
        self.forward(path, |system, path| system.open(path, flags))
    }

    fn canonical(&self, path: &Path) -> Result<Path> {
        self.forward(path, |system, path| system.canonical(path))
    }

    fn cache_key(&self, path: &Path) -> Result<String> {
        self.forward(path, |system, path| system.cache_key(path))
    }

    fn version(&self, path: &Path) -> Result<Option<FileVersion>> {
        self.forward(path, |system, path| system.version(path))
    }

    fn entries(&self, directory: &Path) -> Result<Vec<Entry>> {
        let mut entries = self.forward(directory, |system, path| system.entries(path))?;
        let owner = self.owner(directory)?;
        // Another system may cover an entry, as an archive's does the archive.
        for entry in &mut entries {
            let cover = self.owner(&entry.path)?;
            if !Arc::ptr_eq(cover, owner) {
                entry.metadata = cover.metadata(&entry.path)?.unwrap_or(entry.metadata);
            }
        }
        Ok(entries)
    }

    fn roots(&self) -> Result<Vec<Path>> {
        let roots = self.systems.iter().map(|system| system.roots());
        Ok(roots.collect::<Result<Vec<_>>>()?.concat())
    }

    fn rules(&self, path: &Path) -> Rules {
        (self.forward(path, |system, path| Ok(system.rules(path)))).unwrap_or_default()
    }

    fn free_space(&self, directory: &Path) -> Result<Option<u64>> {
        self.forward(directory, |system, path| system.free_space(path))
    }

    fn create_directory(&self, directory: &Path) -> Result<()> {
        self.forward(directory, |system, path| system.create_directory(path))
    }

    fn delete_directory(&self, directory: &Path) -> Result<bool> {
        self.forward(directory, |system, path| system.delete_directory(path))
    }

    fn delete_file(&self, path: &Path) -> Result<bool> {
        self.forward(path, |system, path| system.delete_file(path))
    }

    fn rename(&self, path: &Path, name: &str, existing: Existing) -> Result<Path> {
        self.forward(path, |system, path| system.rename(path, name, existing))
    }
}
