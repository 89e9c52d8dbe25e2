//! [`DiskCacheFileSystem`]: another file system, read through a disk cache.

mod record;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{fmt, io};

use self::record::{ABSENT, FORGOTTEN, Question};
use super::contract::failure;
use super::{CurrentDirectory, Entry, Existing, FileSystem, Metadata, Path, Rules};
use crate::error::{Error, ErrorKind, Result, Setting};
use crate::file::version::{Digest, digest};
use crate::file::{DiskCache, DiskCachedFile, File, FileFlags, FileVersion, KnownFile};

/// Keeps what is read from the URLs of another [`FileSystem`] in a [`DiskCache`].
///
/// Opening a file that the disk cache knows takes one short request, which checks its version. The remote file
/// itself is opened only when a read needs bytes that the disk cache lacks. Files that are opened for writing
/// bypass the disk cache.
///
/// ```
/// use std::sync::Arc;
/// use terrapage::file::DiskCache;
/// use terrapage::fs::{FileSystemExt, Path, Registry, DiskCacheFileSystem};
/// # let folder = tempfile::tempdir()?;
///
/// let disk_cache = DiskCache::builder(&folder).open()?;
/// let cached = DiskCacheFileSystem::new(Arc::new(Registry::new()), &disk_cache).offline(true);
/// let systems = Registry::only(Arc::new(cached));
/// assert!(systems.read(&Path::new("https://example.com/N47E008.hgt")?).is_err());
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct DiskCacheFileSystem {
    inner: Arc<dyn FileSystem>,
    disk_cache: DiskCache,
    is_offline: bool,
    is_immutable: bool,
    ignores_query: bool,
    keeps_local_files: bool,
    /// It orders nothing, so relaxed.
    has_met_unversioned: AtomicBool,
}

impl DiskCacheFileSystem {
    /// Reads `inner` through `disk_cache`.
    pub fn new(inner: Arc<dyn FileSystem>, disk_cache: &DiskCache) -> Self {
        Self {
            inner,
            disk_cache: disk_cache.clone(),
            is_offline: false,
            is_immutable: false,
            ignores_query: false,
            keeps_local_files: false,
            has_met_unversioned: AtomicBool::new(false),
        }
    }

    /// Whether to work without contacting any server. Files and listings are then as they were last seen, and
    /// reading anything that the disk cache lacks is an error. It is off by default.
    #[must_use]
    pub fn offline(self, is_offline: bool) -> Self {
        Self { is_offline, ..self }
    }

    /// Whether to assume that remote files never change. The disk cache then also keeps files whose server states
    /// no version, and a file that it knows is opened without a request. It is off by default.
    #[must_use]
    pub fn immutable(self, is_immutable: bool) -> Self {
        Self {
            is_immutable,
            ..self
        }
    }

    /// Whether to treat URLs that differ only in their query as the same file, which suits signed URLs. It is
    /// off by default.
    #[must_use]
    pub fn ignore_query(self, ignores_query: bool) -> Self {
        Self {
            ignores_query,
            ..self
        }
    }

    /// Whether local files go through the disk cache too, as for an SSD in front of a slower disk. It is off by
    /// default.
    #[must_use]
    pub fn local_files(self, keeps_local_files: bool) -> Self {
        Self {
            keeps_local_files,
            ..self
        }
    }

    /// The key under which the disk cache keeps `path`, or `None` if that is not a URL.
    fn place(&self, path: &Path) -> Result<Option<Digest>> {
        if !self.inner.current_directory().locate(path).is_url() {
            return Ok(None);
        }
        let address = self.inner.cache_key(path)?;
        let has_query = self.inner.canonical(path)?.query().is_some();
        let address = match address.split_once('?') {
            Some((start, _)) if has_query && self.ignores_query => start,
            _ => &address,
        };
        Ok(Some(digest(address.as_bytes())))
    }

    fn open_remote(&self, path: &Path, place: Digest) -> Result<Arc<dyn File>> {
        let (name, shown) = (Question::Open.name(&place), self.inner.canonical(path)?);
        let known = self.disk_cache.recall(&name);
        if let Some(stamp) = known
            .as_ref()
            .and_then(|it| record::decode_stamp(it, place))
            && (self.is_offline || self.is_immutable || self.is_current(path, &stamp)?)
        {
            return Ok(Arc::new(self.deferred(stamp, name, shown)));
        }
        if self.is_offline {
            return Err(match known.as_deref() {
                Some(ABSENT) => failure(&shown, "open", io::ErrorKind::NotFound),
                _ => not_kept("it is", &shown),
            });
        }
        let file = (self.inner.open(path, FileFlags::READ))
            .inspect_err(|it| self.note_failure(&name, it))?;
        let stamp = match file.version()? {
            Some(version) => KnownFile::of(&*file, FileVersion { place, ..version })?,
            None if self.is_immutable => KnownFile::unchanging(&*file, place)?,
            None => {
                if known.is_some() {
                    self.disk_cache.remember(&name, FORGOTTEN);
                }
                if !self.has_met_unversioned.swap(true, Relaxed) {
                    log::info!(
                        "{shown}: the disk cache does not keep it, as the server tells no lasting version of it"
                    );
                }
                return Ok(file);
            }
        };
        self.disk_cache
            .remember(&name, &record::encode_stamp(&stamp));
        Ok(Arc::new(DiskCachedFile::new(&self.disk_cache, stamp, file)))
    }

    fn is_current(&self, path: &Path, stamp: &KnownFile) -> Result<bool> {
        match self.inner.version(path) {
            Ok(now) => Ok(now.is_some_and(|now| now.validator == stamp.version.validator)),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// The file at `path`, whose `stamp` is kept under `name`.
    fn deferred(&self, stamp: KnownFile, name: Digest, path: Path) -> DiskCachedFile {
        let (inner, disk_cache, is_offline) =
            (self.inner.clone(), self.disk_cache.clone(), self.is_offline);
        DiskCachedFile::deferred(&self.disk_cache, stamp, path.to_string(), move || {
            if is_offline {
                return Err(not_kept("a part of it is", &path));
            }
            let file = inner.open(&path, FileFlags::READ)?;
            // Or a file that was wrongly called immutable would fail for ever.
            stamp
                .check(&*file)
                .inspect_err(|_| disk_cache.remember(&name, FORGOTTEN))?;
            Ok(file)
        })
    }

    /// Records that a path does not exist, so that an offline reader need not guess whether a file has a
    /// sidecar.
    fn note_failure(&self, name: &Digest, error: &Error) {
        // A bucket refuses a key that it lacks. But so it does an expired signature, which must not cost the file.
        #[cfg(feature = "http")]
        let is_refused = matches!(crate::http::status_of(error), Some(400..=405));
        #[cfg(not(feature = "http"))]
        let is_refused = false;
        if error.kind() == ErrorKind::NotFound
            || is_refused && self.disk_cache.recall(name).is_none()
        {
            self.disk_cache.remember(name, ABSENT);
        }
    }

    /// Puts `question` about `path` to the inner system and keeps the answer, or offline gives what was kept.
    fn ask<T>(
        &self,
        (question, path): (Question, &Path),
        ask: impl FnOnce() -> Result<T>,
        encode: impl FnOnce(&T) -> Vec<u8>,
        decode: impl FnOnce(&[u8]) -> Option<Result<T>>,
    ) -> Result<T> {
        let Some(name) = self.place(path)?.map(|place| question.name(&place)) else {
            return ask();
        };
        if self.is_offline {
            let kept = self
                .disk_cache
                .recall(&name)
                .and_then(|bytes| decode(&bytes));
            return kept.unwrap_or_else(|| Err(not_kept("it is", path)));
        }
        let answer = ask().inspect_err(|error| self.note_failure(&name, error))?;
        self.disk_cache.remember(&name, &encode(&answer));
        Ok(answer)
    }
}

/// The error for what an offline reader does not find in the disk cache. Its kind is not `NotFound`, which would
/// say that the server has no such file.
#[cold]
fn not_kept(subject: &str, path: &Path) -> Error {
    let error = Error::new(ErrorKind::Io, format!("{subject} not in the disk cache"));
    error
        .settled_by(Setting::Offline, "read it once without working offline")
        .context(path)
}

// A method that is left out would fall back on its default without a word.
#[deny(clippy::missing_trait_methods)]
impl FileSystem for DiskCacheFileSystem {
    fn owns(&self, path: &Path) -> bool {
        self.inner.owns(path)
    }

    fn current_directory(&self) -> &CurrentDirectory {
        self.inner.current_directory()
    }

    fn metadata(&self, path: &Path) -> Result<Option<Metadata>> {
        self.ask(
            (Question::Metadata, path),
            || self.inner.metadata(path),
            |found| {
                found
                    .as_ref()
                    .map_or(ABSENT.into(), record::encode_metadata)
            },
            |mut bytes| match bytes {
                ABSENT => Some(Ok(None)),
                _ => Some(Ok(Some(record::decode_metadata(&mut bytes)?))),
            },
        )
    }

    fn open(&self, path: &Path, flags: FileFlags) -> Result<Arc<dyn File>> {
        let is_read_only = !flags
            .completed()
            .is_ok_and(|flags| flags.contains(FileFlags::WRITE));
        match self.place(path)? {
            Some(place) if is_read_only => self.open_remote(path, place),
            None if self.keeps_local_files => self.disk_cache.wrap(self.inner.open(path, flags)?),
            _ => self.inner.open(path, flags),
        }
    }

    fn canonical(&self, path: &Path) -> Result<Path> {
        self.inner.canonical(path)
    }

    fn cache_key(&self, path: &Path) -> Result<String> {
        self.inner.cache_key(path)
    }

    fn version(&self, path: &Path) -> Result<Option<FileVersion>> {
        Ok(self.open(path, FileFlags::READ)?.version()?)
    }

    fn entries(&self, directory: &Path) -> Result<Vec<Entry>> {
        self.ask(
            (Question::Entries, directory),
            || self.inner.entries(directory),
            |entries| record::encode_entries(entries),
            |bytes| match bytes {
                ABSENT => Some(Err(failure(directory, "list", io::ErrorKind::NotFound))),
                _ => record::decode_entries(bytes, &self.canonical(directory).ok()?).map(Ok),
            },
        )
    }

    fn roots(&self) -> Result<Vec<Path>> {
        self.inner.roots()
    }

    fn rules(&self, path: &Path) -> Rules {
        self.inner.rules(path)
    }

    fn free_space(&self, directory: &Path) -> Result<Option<u64>> {
        self.inner.free_space(directory)
    }

    fn create_directory(&self, directory: &Path) -> Result<()> {
        self.inner.create_directory(directory)
    }

    fn delete_directory(&self, directory: &Path) -> Result<bool> {
        self.inner.delete_directory(directory)
    }

    fn delete_file(&self, path: &Path) -> Result<bool> {
        self.inner.delete_file(path)
    }

    fn rename(&self, path: &Path, name: &str, existing: Existing) -> Result<Path> {
        self.inner.rename(path, name, existing)
    }
}

impl fmt::Debug for DiskCacheFileSystem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("DiskCacheFileSystem"))
            .field("disk_cache", &self.disk_cache)
            .field("is_offline", &self.is_offline)
            .finish_non_exhaustive()
    }
}
