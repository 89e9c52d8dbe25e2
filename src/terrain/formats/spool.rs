//! Temporary room for what can only be read from start to end: unpacked entries and parsed grids.
//!
//! All the spools of an opener are blocks of one temporary file behind the page cache. So they
//! cost one descriptor and one source together, and a spool that fits the cache costs no I/O.

use std::io::BufRead;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Weak};
use std::{env, io};

use super::grouped;
use std::time::SystemTime;

use crate::cache::FileCache;
use crate::error::{Error, ErrorKind, Result};
use crate::file::{CachedFile, DiskFile, File, FileVersion, free_space};
use crate::progress::Progress;
use crate::stream::DataStream;
use crate::sys::lock::Mutex;
use crate::sys::process::{PerProcess, fork_count};

/// Long enough for the disk to see sequential I/O. A gigabyte needs a table of 32 KiB.
const BLOCK_LEN: u64 = 256 << 10;

/// The temporary file, which lives as long as any spool does.
struct Store {
    file: CachedFile,
    blocks: Mutex<Blocks>,
    /// After a fork, the other process may still read any block, so none is used again.
    fork_count: u32,
}

#[derive(Default)]
struct Blocks {
    end: u64,
    /// Offsets below `end`.
    free: Vec<u64>,
}

impl Drop for Store {
    fn drop(&mut self) {
        // Nobody will read the file, so nothing is lost however this ends.
        let _ = self.file.discard_in_place();
    }
}

/// Makes spools, and counts their bytes.
#[derive(Clone)]
pub(crate) struct Spooler {
    cache: FileCache,
    store: Arc<PerProcess<Mutex<Weak<Store>>>>,
    /// A statistic, so relaxed.
    bytes: Arc<AtomicU64>,
    /// Cancels the filling of spools.
    pub(in crate::terrain) progress: Progress,
}

impl Spooler {
    pub(in crate::terrain) fn new(cache: &FileCache) -> Self {
        Self {
            cache: cache.clone(),
            store: Arc::default(),
            bytes: Arc::default(),
            progress: Progress::default(),
        }
    }

    /// One on the same temporary file, with a count of its own.
    pub(in crate::terrain) fn fresh(&self) -> Self {
        Self {
            bytes: Arc::default(),
            ..self.clone()
        }
    }

    /// The room that its spools take now.
    pub(in crate::terrain) fn bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    /// An empty spool that messages call `name`. It fails if there is no room for `len` bytes.
    pub fn create(&self, name: &str, len: u64) -> Result<Spool> {
        let store = self.store().map_err(|error| error.context(name))?;
        let folder = env::temp_dir();
        let reusable = store.blocks.lock().free.len() as u64 * BLOCK_LEN;
        let room = free_space(&folder).map_or(u64::MAX, |free| free.saturating_add(reusable));
        if len > room {
            let (len, room, folder) = (grouped(len), grouped(room), folder.display());
            let message =
                format!("it takes {len} bytes of temporary space, and {folder} has {room}");
            let error = Error::new(ErrorKind::TooLarge, message).context(name);
            return Err(error.with_remedy("set TMPDIR to a folder with more"));
        }
        Ok(Spool {
            spooler: self.clone(),
            store,
            name: name.to_owned(),
            blocks: Vec::new(),
            len: 0,
            version: None,
            modified: None,
        })
    }

    fn store(&self) -> Result<Arc<Store>> {
        let mut known = self.store.get_or_default().lock();
        if let Some(store) = known
            .upgrade()
            .filter(|store| store.fork_count == fork_count())
        {
            return Ok(store);
        }
        let store = Arc::new(Store {
            file: CachedFile::new(Arc::new(DiskFile::temporary()?), &self.cache)?,
            blocks: Mutex::default(),
            fork_count: fork_count(),
        });
        *known = Arc::downgrade(&store);
        Ok(store)
    }
}

/// Bytes that are appended, and then read as a [`File`]. A [`Grid`](super::grid::Grid) on it is a
/// raster of any size.
pub(crate) struct Spool {
    spooler: Spooler,
    store: Arc<Store>,
    name: String,
    /// Where each block lies in the store.
    blocks: Vec<u64>,
    len: u64,
    /// Those of the file that it is a copy of.
    pub version: Option<FileVersion>,
    pub modified: Option<SystemTime>,
}

impl Spool {
    /// Adds `bytes` at the end. Many kilobytes at a time are fastest.
    pub fn append(&mut self, mut bytes: &[u8]) -> Result<()> {
        self.spooler.progress.check()?;
        while !bytes.is_empty() {
            if self.len == self.blocks.len() as u64 * BLOCK_LEN {
                self.grow();
            }
            let (at, room) = self.locate(self.len);
            let (piece, rest) = bytes.split_at(bytes.len().min(room));
            (self.store.file.write_all_at(piece, at))
                .map_err(|error| Error::from(error).context(&self.name))?;
            self.len += piece.len() as u64;
            bytes = rest;
        }
        Ok(())
    }

    /// Adds the rest of `stream` at the end.
    pub fn append_all(&mut self, mut stream: DataStream<'_>) -> Result<()> {
        while let bytes @ [_, ..] = stream.peek(1)? {
            let count = bytes.len();
            self.append(bytes)?;
            stream.consume(count);
        }
        Ok(())
    }

    fn grow(&mut self) {
        let mut blocks = self.store.blocks.lock();
        self.blocks.push(blocks.free.pop().unwrap_or_else(|| {
            blocks.end += BLOCK_LEN;
            blocks.end - BLOCK_LEN
        }));
        self.spooler.bytes.fetch_add(BLOCK_LEN, Relaxed);
    }

    /// Where `offset` lies in the store, and how much of its block is left.
    fn locate(&self, offset: u64) -> (u64, usize) {
        let (block, within) = (offset / BLOCK_LEN, offset % BLOCK_LEN);
        let left = (BLOCK_LEN - within) as usize;
        (self.blocks[block as usize] + within, left)
    }
}

impl File for Spool {
    fn len(&self) -> io::Result<u64> {
        Ok(self.len)
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        if offset >= self.len {
            return Ok(0);
        }
        let (at, left) = self.locate(offset);
        let count = (self.len - offset).min(buf.len().min(left) as u64) as usize;
        self.store.file.read_at(&mut buf[..count], at)
    }

    fn name(&self) -> String {
        self.name.clone()
    }

    fn version(&self) -> io::Result<Option<FileVersion>> {
        Ok(self.version)
    }

    fn modified(&self) -> io::Result<Option<SystemTime>> {
        Ok(self.modified)
    }

    fn is_temporary(&self) -> bool {
        true
    }
}

impl Drop for Spool {
    fn drop(&mut self) {
        let bytes = self.blocks.len() as u64 * BLOCK_LEN;
        self.spooler.bytes.fetch_sub(bytes, Relaxed);
        if self.store.fork_count != fork_count() {
            return;
        }
        // In reverse, so that the next spool gets them in rising order.
        (self.store.blocks.lock().free).extend(self.blocks.iter().rev());
    }
}
