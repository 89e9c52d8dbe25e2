//! The disk cache, in front of a file system that counts what it is asked.

mod damage;
mod eviction;
mod processes;
mod reading;
mod system;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::{fs, io};

use terrapage::file::{DiskCache, FileVersion};
use terrapage::fs::{CurrentDirectory, DiskCacheFileSystem, Entry, FileSystem, Metadata, Path};
use terrapage::{File, FileFlags, MemoryFile, Result};

const BLOCK: usize = 64 << 10;
const MIB: u64 = 1 << 20;

/// Bytes that tell their seed and their offset, and pack well.
fn contents(len: usize, seed: u8) -> Vec<u8> {
    (0..len)
        .map(|at| (at % 251 + at / 4096) as u8 ^ seed)
        .collect()
}

fn tier(folder: impl AsRef<std::path::Path>, capacity: u64) -> DiskCache {
    DiskCache::builder(folder)
        .capacity_bytes(capacity)
        .open()
        .unwrap()
}

fn files_of(folder: impl AsRef<std::path::Path>) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder.as_ref().join("terrapage-cache")).unwrap();
    let mut paths = Vec::from_iter(entries.map(|entry| entry.unwrap().path()));
    paths.sort();
    paths
}

fn bytes_in(folder: impl AsRef<std::path::Path>) -> u64 {
    files_of(folder)
        .iter()
        .filter_map(|path| fs::metadata(path).ok())
        .map(|it| it.len())
        .sum()
}

/// A page at a time, as the page cache reads.
fn read_all(file: &dyn File) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; file.len()? as usize];
    for (page, offset) in bytes.chunks_mut(16 << 10).zip((0..).step_by(16 << 10)) {
        file.read_exact_at(page, offset)?;
    }
    Ok(bytes)
}

/// A file that counts the bytes that are read, and has a version unless its tag is empty.
struct Source {
    bytes: MemoryFile,
    name: String,
    tag: Mutex<&'static str>,
    read: AtomicUsize,
}

impl Source {
    fn new(name: &str, tag: &'static str, bytes: Vec<u8>) -> Arc<Self> {
        Arc::new(Self {
            bytes: bytes.into(),
            name: name.into(),
            tag: tag.into(),
            read: 0.into(),
        })
    }

    /// How many blocks a pass through `tier` takes from it. The bytes must be right.
    #[track_caller]
    fn misses(self: &Arc<Self>, tier: &DiskCache) -> usize {
        self.read.store(0, SeqCst);
        assert!(read_all(&*tier.wrap(self.clone()).unwrap()).unwrap() == self.bytes.to_vec());
        self.read.load(SeqCst).div_ceil(BLOCK)
    }
}

impl File for Source {
    fn len(&self) -> io::Result<u64> {
        self.bytes.len()
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        self.bytes
            .read_at(buf, offset)
            .inspect(|&count| _ = self.read.fetch_add(count, SeqCst))
    }

    fn version(&self) -> io::Result<Option<FileVersion>> {
        let tag = *self.tag.lock().unwrap();
        Ok((!tag.is_empty()).then(|| FileVersion::new(&self.name, tag)))
    }
}

/// Serves its files in the one folder `far://host/`, and counts the calls that would be requests.
struct Far {
    files: Mutex<BTreeMap<String, Arc<Source>>>,
    calls: AtomicUsize,
    current: CurrentDirectory,
}

impl Far {
    fn new() -> Arc<Self> {
        Arc::new(Self {
            files: Mutex::default(),
            calls: 0.into(),
            current: CurrentDirectory::new(&Path::root()),
        })
    }

    fn put(&self, name: &str, tag: &'static str, bytes: Vec<u8>) -> Arc<Source> {
        let source = Source::new(name, tag, bytes);
        self.files
            .lock()
            .unwrap()
            .insert(name.into(), source.clone());
        source
    }

    fn behind(self: &Arc<Self>, tier: &DiskCache) -> DiskCacheFileSystem {
        DiskCacheFileSystem::new(self.clone(), tier)
    }

    fn find(&self, path: &Path) -> Option<Arc<Source>> {
        self.calls.fetch_add(1, SeqCst);
        self.files.lock().unwrap().get(path.last()?).cloned()
    }
}

impl FileSystem for Far {
    fn owns(&self, path: &Path) -> bool {
        path.root_selector() == Some("far:")
    }

    fn current_directory(&self) -> &CurrentDirectory {
        &self.current
    }

    fn metadata(&self, path: &Path) -> Result<Option<Metadata>> {
        Ok(self
            .find(path)
            .map(|file| Metadata::file(file.len().unwrap())))
    }

    fn open(&self, path: &Path, _: FileFlags) -> Result<Arc<dyn File>> {
        Ok(self
            .find(path)
            .ok_or(io::Error::from(io::ErrorKind::NotFound))?)
    }

    fn entries(&self, directory: &Path) -> Result<Vec<Entry>> {
        self.calls.fetch_add(1, SeqCst);
        let files = self.files.lock().unwrap();
        files
            .iter()
            .map(|(name, file)| Entry::new(directory, name, Metadata::file(file.len()?)))
            .collect()
    }
}

fn far(name: &str) -> Path {
    Path::new(&format!("far://host/{name}")).unwrap()
}
