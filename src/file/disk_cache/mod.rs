//! [`DiskCache`]: a cache of blocks in a folder, which outlasts the process and is shared between processes.
//!
//! It is set-associative. A block's key selects a set, which is one file with its own directory and its own eviction,
//! so nothing is loaded at the start and the files cannot outgrow the limit.
//!
//! One rule keeps it right: no byte is handed out unless it matches a checksum that is seeded with the key asked for.
//! So a torn write, a race, damage and a stale directory are all misses. Readers take no lock, and nothing is synced.
//! docs/format.md has the layout.

mod directory;
mod file;
mod folder;
mod geometry;
mod key;
mod set;
mod values;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{fmt, io, path::Path, path::PathBuf};

pub(crate) use file::{DiskCachedFile, KnownFile};
pub use folder::DiskCacheUsage;

use self::{directory::RunId, folder::Folder, geometry::Geometry, key::BlockKey, set::Found};
use super::{File, FileVersion};
use crate::error::{Error, Result};
use crate::sys::lock::RwLock;

/// A cache on a local disk for files that are slow to read: on a server, or on a slower disk.
///
/// A `DiskCache` is a handle that is cheap to clone, and any number of processes can share its folder. If a
/// source has changed, or the cache is damaged or was cut off by a crash, the source is read again; the disk cache
/// never returns a wrong byte. For paths and URLs, and to work offline, see
/// [`DiskCacheFileSystem`](crate::fs::DiskCacheFileSystem).
///
/// ```
/// use std::sync::Arc;
/// use terrapage::{File, MemoryFile, file::DiskCache};
/// # let folder = tempfile::tempdir()?;
///
/// let disk_cache = DiskCache::builder(&folder).capacity_bytes(64 << 20).open()?;
/// let file = disk_cache.wrap_unchanging(Arc::new(MemoryFile::from(vec![7; 1000])), "alps, 2026")?;
/// file.read_exact_at(&mut [0; 2], 500)?;
/// assert_eq!(DiskCache::usage(&folder)?.blocks, 1);
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone)]
pub struct DiskCache(Arc<Inner>);

struct Inner {
    folder: Folder,
    /// `None` if the folder cannot be used at all. Another process may change the size.
    geometry: RwLock<Option<Geometry>>,
    run: RunId,
    /// Cleared at the first failure to write. It orders no other memory, so it is relaxed.
    is_storing: AtomicBool,
}

/// The settings of a [`DiskCache`].
#[derive(Clone, Debug)]
#[must_use]
pub struct DiskCacheBuilder {
    folder: PathBuf,
    capacity_bytes: Option<u64>,
}

impl DiskCacheBuilder {
    /// Sets the most disk space that the disk cache's files take together: 1 MiB to 16 TiB. The setting is stored
    /// in the folder, and applies to every process that uses it. If it is not set, an existing disk cache keeps its
    /// size, and a new one gets 10 GiB.
    pub fn capacity_bytes(mut self, bytes: u64) -> Self {
        self.capacity_bytes = Some(bytes);
        self
    }

    /// Opens the disk cache, and creates it if need be. Unless its size changes, the time that this takes does not
    /// depend on how much the disk cache holds.
    ///
    /// It fails only for a size out of range. If the folder cannot be written, now or later, one warning is
    /// logged and the disk cache stores no more blocks.
    pub fn open(self) -> Result<DiskCache> {
        self.capacity_bytes.map(Geometry::check).transpose()?;
        let folder = Folder::within(&self.folder);
        let prepared = folder.prepare(self.capacity_bytes);
        let geometry = (prepared.as_ref().ok().copied()).or_else(|| folder.geometry().ok()?);
        let disk_cache = DiskCache(Arc::new(Inner {
            folder,
            geometry: RwLock::new(geometry),
            run: RunId::random(),
            is_storing: AtomicBool::new(true),
        }));
        if let Err(error) = prepared {
            disk_cache.stop_storing(error);
        }
        Ok(disk_cache)
    }
}

impl DiskCache {
    /// Starts building a disk cache in `folder`. All its files lie in the subfolder `terrapage-cache`, which only
    /// the current user can enter.
    pub fn builder(folder: impl AsRef<Path>) -> DiskCacheBuilder {
        DiskCacheBuilder {
            folder: folder.as_ref().to_owned(),
            capacity_bytes: None,
        }
    }

    /// Puts the disk cache in front of `file`. A file that can be written, or that has no [version](File::version),
    /// cannot be cached and is returned as it is.
    ///
    /// The returned file shows the version that `file` has now. If `file` changes later, a read of bytes that
    /// the disk cache lacks fails with [`Changed`](crate::ErrorKind::Changed).
    pub fn wrap(&self, file: Arc<dyn File>) -> Result<Arc<dyn File>> {
        let Some(version) = file.version()?.filter(|_| !file.can_write()) else {
            return Ok(file);
        };
        let stamp = KnownFile::of(&*file, version)?;
        Ok(Arc::new(DiskCachedFile::new(self, stamp, file)))
    }

    /// Puts the disk cache in front of `file`, on the caller's word that `name` always stands for the same bytes. The result
    /// is read-only.
    pub fn wrap_unchanging(&self, file: Arc<dyn File>, name: &str) -> Result<Arc<dyn File>> {
        let stamp = KnownFile::unchanging(&*file, FileVersion::new(name, "").place)?;
        Ok(Arc::new(DiskCachedFile::new(self, stamp, file)))
    }

    /// Whether the disk cache still stores what is read. It stops once its folder cannot be written, and then only
    /// serves the blocks that it already has.
    pub fn is_storing(&self) -> bool {
        self.0.is_storing.load(Relaxed)
    }

    /// Counts what the disk cache in `folder` holds. This reads the directory in each of the disk cache's files, and
    /// changes nothing.
    ///
    /// Fails with [`NotFound`](crate::ErrorKind::NotFound) if there is no disk cache.
    pub fn usage(folder: impl AsRef<Path>) -> Result<DiskCacheUsage> {
        Folder::within(folder.as_ref()).usage()
    }

    /// Deletes all blocks of the disk cache in `folder` and no other file, and returns what it held. The disk cache keeps
    /// its capacity, and may be in use meanwhile. This fails as [`usage`](Self::usage) does.
    pub fn clear(folder: impl AsRef<Path>) -> Result<DiskCacheUsage> {
        Folder::within(folder.as_ref()).clear()
    }

    /// Where the block is said to be. A read of it can still fail.
    fn find(&self, key: BlockKey) -> Option<Found> {
        let geometry = (*self.0.geometry.read())?;
        (geometry.sets_of(key))
            .find_map(|set| Found::in_set(&self.0.folder.set(set), key, self.0.run))
    }

    /// Keeps `blocks`, as far as it can.
    fn store<'a>(&self, blocks: impl Iterator<Item = (BlockKey, &'a [u8])>) {
        if self.is_storing()
            && let Err(error) = self.try_store(blocks)
        {
            self.stop_storing(error.into());
        }
    }

    fn try_store<'a>(&self, blocks: impl Iterator<Item = (BlockKey, &'a [u8])>) -> io::Result<()> {
        let (Inner { folder, run, .. }, mut sets) = (&*self.0, Vec::new());
        let Some(geometry) = self.latest_geometry() else {
            return Ok(());
        };
        for (key, bytes) in blocks {
            let set = *sets.push_mut(geometry.set_of(key));
            set::insert(&folder.set(set), geometry.ways(), key, bytes, *run)?;
        }
        // Whoever shrinks the disk cache writes the header and then trims. So one of us sees the other's writes.
        match self.latest_geometry() {
            Some(now) if now != geometry => {
                sets.iter().try_for_each(|&set| folder.trim_set(set, now))
            }
            _ => Ok(()),
        }
    }

    fn latest_geometry(&self) -> Option<Geometry> {
        let known = *self.0.geometry.read();
        let latest = self.0.folder.geometry().ok().flatten().or(known);
        if latest != known {
            *self.0.geometry.write() = latest;
        }
        latest
    }

    #[cold]
    fn stop_storing(&self, error: Error) {
        if self.0.is_storing.swap(false, Relaxed) {
            let error = error.context("the disk cache takes no more data in this run");
            error.context(&self.0.folder).warn();
        }
    }
}

impl fmt::Debug for DiskCache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("DiskCache"))
            .field("folder", &self.0.folder.to_string())
            .field("is_storing", &self.is_storing())
            .finish_non_exhaustive()
    }
}
