//! [`CachedFile`]: any file, read and written through a cache.
//!
//! Locks are taken in this order: `syncing` or `resizing`, page latches, the backing's gate, and
//! last the miss lock.

mod backing;
mod first_failure;
mod gate;
mod gather;
mod length;
mod pages;
mod piece;
mod read;
mod read_ahead;
mod write;

use std::{fmt, io, path::Path, sync::Arc, time::SystemTime};

use crossbeam_utils::CachePadded;

use self::{backing::Backing, first_failure::FirstFailure, piece::Geometry, read_ahead::ReadAhead};
use super::batch::{ReadRequest, WriteRequest};
use super::contract::{File, checked_end};
use super::{identity::FileIdentity, loan::Loan};
use crate::cache::{Dirty, FileCache, Source, SourceStats, Unlatched, catch_panic};
use crate::error::{Error, Result};
use crate::sys::sync::Mutex;

pub use pages::{FilePage, FilePageMut, RangeLock};
pub(super) use read::Ready;

/// A [`File`] whose pages are kept in a [`FileCache`].
///
/// Writes reach the file below when their pages are evicted or flushed. Any number of threads can
/// share one `CachedFile`; the part of a read or write that lies in one page is atomic. The cache
/// assumes that nothing else changes the file below.
///
/// Dropping it flushes its changes, and can only log a failure: call [`close`](Self::close) to get the error.
///
/// A forked child process can read a `CachedFile` that it has inherited, but cannot write or flush it.
/// Dropping it in the child writes nothing.
///
/// ```
/// use std::sync::Arc;
/// use terrapage::{CachedFile, DiskFile, File, FileCache};
///
/// let cache = FileCache::builder().capacity_bytes(16 << 20).build()?;
/// let file = CachedFile::new(Arc::new(DiskFile::temporary()?), &cache)?;
///
/// file.write_all_at(&8848_i16.to_be_bytes(), 1_000_000)?;
/// let mut sample = [0; 2];
/// file.read_exact_at(&mut sample, 1_000_000)?;
/// assert_eq!(i16::from_be_bytes(sample), 8848);
///
/// file.sync()?;
/// file.close()?;
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct CachedFile {
    source: Source<[u8]>,
    unlatched: Unlatched,
    backing: Arc<Backing>,
    geometry: Geometry,
    /// Boxed and padded, since misses change it and hits read its neighbours.
    read_ahead: Option<Box<CachePadded<ReadAhead>>>,
    /// Held for the whole of a resize.
    resizing: Mutex<()>,
    syncing: FirstFailure,
    closed: bool,
}

impl CachedFile {
    /// Puts `cache` in front of `file`.
    ///
    /// Fails if the file's length cannot be read, or with [`CacheFull`](crate::ErrorKind::CacheFull) if
    /// the cache has 1023 sources.
    pub fn new(file: Arc<dyn File>, cache: &FileCache) -> Result<Self> {
        let page_size = cache.page_size();
        let backing = Arc::new(Backing::new(file, page_size)?);
        let source = cache
            .attach(backing.clone())
            .map_err(|error| error.context(backing.file.name()))?;
        let read_ahead = ReadAhead::new(cache.slots(), page_size).filter(|_| cache.reads_ahead());
        Ok(Self {
            unlatched: source.unlatched(backing.len.get().div_ceil(page_size as u64)),
            source,
            backing,
            geometry: Geometry::new(page_size),
            read_ahead: read_ahead.map(|streams| Box::new(streams.into())),
            resizing: Mutex::new(()),
            syncing: FirstFailure::new(),
            closed: false,
        })
    }

    /// As [`new`](Self::new), for at most the first `len` bytes. The rest of `file` is never read,
    /// so something else may cut it off. Writes can still go there.
    pub(crate) fn of_start(file: Arc<dyn File>, len: u64, cache: &FileCache) -> Result<Self> {
        Self::new(file, cache).inspect(|cached| cached.backing.disown_beyond(len))
    }

    /// The cache that holds the pages.
    pub fn cache(&self) -> &FileCache {
        self.source.cache()
    }

    /// Takes this file's own statistics, in time that grows with the cache's slots.
    pub fn stats(&self) -> SourceStats {
        self.source.stats()
    }

    /// Flushes, takes the file's pages out of the cache, and lets go of the file below.
    ///
    /// If it fails, changes that could not be written are lost; to be able to try again,
    /// [`flush`](File::flush) first. It does not [`sync`](File::sync).
    pub fn close(mut self) -> Result<()> {
        self.close_in_place(|_| true)
    }

    /// Closes without writing, as suits a scratch file or work that has failed. The file below keeps
    /// whichever changes have reached it so far.
    ///
    /// Fails only with [`TimedOut`](crate::ErrorKind::TimedOut), if a borrowed page was leaked.
    pub fn discard(mut self) -> Result<()> {
        self.discard_in_place()
    }

    /// After this the file must only be dropped.
    pub(crate) fn discard_in_place(&mut self) -> Result<()> {
        self.closed = true;
        let detached = self.source.detach_in_place(Dirty::Discard);
        detached.map_err(|error| self.named(error))
    }

    /// `flush_below` is asked once the pages are written.
    fn close_in_place(&mut self, flush_below: impl FnOnce(&Backing) -> bool) -> Result<()> {
        if std::mem::replace(&mut self.closed, true) {
            return Ok(());
        }
        let mut closed = self.source.detach_in_place(Dirty::Flush);
        if !self.source.is_inherited() && flush_below(&self.backing) {
            closed = closed.and(catch_panic(|| self.flush_below()).flatten());
        }
        closed.map_err(|error| self.named(error))
    }

    /// Writes the dirty pages, and does not flush the file below.
    pub(crate) fn write_back(&self) -> Result<()> {
        self.source.flush().map_err(|error| self.named(error))
    }

    pub(super) fn is_inherited(&self) -> bool {
        self.source.is_inherited()
    }

    /// How often the file below has been written or resized.
    #[cfg(feature = "tokio")]
    pub(super) fn changes_below(&self) -> u64 {
        self.backing.changes()
    }

    /// Whether the page at `offset` may have been written since that count was `changes`.
    #[cfg(feature = "tokio")]
    pub(super) fn may_have_changed(&self, offset: u64, changes: u64) -> bool {
        self.backing.writable
            && (self.has_page(self.geometry.locate(offset).0) || self.changes_below() != changes)
    }

    /// Keeps `error` for the next flush, sync or close.
    pub(super) fn report_later(&self, error: Error) {
        self.source.report_later(error);
    }

    fn flush_below(&self) -> Result<()> {
        let _busy = self.source.begin_io();
        self.backing.flush().map_err(|error| self.named(error))
    }

    /// The pages that could be written are made durable even if others could not.
    fn sync_now(&self) -> Result<()> {
        let written = self.write_back();
        let _busy = self.source.begin_io();
        written.and(self.backing.sync().map_err(|error| self.named(error)))
    }

    #[cold]
    fn named(&self, error: Error) -> Error {
        error.context(self.backing.file.name())
    }

    #[inline]
    fn checked_end(&self, offset: u64, len: u64) -> Result<u64> {
        checked_end(offset, len).map_err(|error| self.named(error))
    }
}

impl File for CachedFile {
    #[inline]
    fn len(&self) -> io::Result<u64> {
        Ok(self.backing.len.get())
    }

    /// Reads fewer bytes than asked for only at the end of the file.
    #[inline(always)]
    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        match self.read_quickly(buf, offset) {
            Some(count) => Ok(count),
            None => self.read_slowly(buf, offset),
        }
    }

    /// Copies what is resident, and has the file below load the other pages as one batch, straight
    /// into their slots. A batch takes at most 8 MiB, 512 pages or an eighth of the cache (a
    /// quarter of a small one); more misses make more batches.
    fn read_batch(&self, requests: &mut [ReadRequest<'_>]) {
        self.read_together(requests);
    }

    fn will_read(&self, bytes: std::ops::Range<u64>) {
        self.backing.file.will_read(bytes);
    }

    /// If it fails, the pages before the one that failed have been written.
    #[inline(always)]
    fn write_all_at(&self, buf: &[u8], offset: u64) -> io::Result<()> {
        match self.write_quickly(buf, offset) {
            Some(()) => Ok(()),
            None => Ok(self.write_slowly(buf, offset)?),
        }
    }

    fn write_batch(&self, requests: &mut [WriteRequest<'_>]) {
        for request in requests {
            request.finish(self.write_all_at(request.buf, request.offset));
        }
    }

    /// Resizes the file below at once.
    fn set_len(&self, len: u64) -> io::Result<()> {
        Ok(self.resize(len)?)
    }

    /// Writes the dirty pages in file order, then flushes the file below.
    ///
    /// A page that fails stays dirty, and the others are still written. This also reports, once, a
    /// write-back that failed since the last flush, even if its page has been written by now.
    ///
    /// If the flush of the file below fails, every later flush, sync and close fails too, unless
    /// that file [can retry](File::can_retry_flush).
    fn flush(&self) -> io::Result<()> {
        if self.source.is_inherited() {
            return Ok(self.ensure_not_inherited()?);
        }
        Ok(self.write_back().and(self.flush_below())?)
    }

    /// Once a sync has failed, every later one does its work and fails too: the operating system
    /// may have dropped bytes that the cache no longer has. A page that a [`flush`](File::flush) could
    /// not write can be tried again, so flush first if you mean to recover from a full disk.
    fn sync(&self) -> io::Result<()> {
        if self.source.is_inherited() {
            return Ok(self.ensure_not_inherited()?);
        }
        Ok(self.syncing.run("sync", || self.sync_now())?)
    }

    /// Always `true`: a `CachedFile` itself remembers any failure after which changes may have been lost.
    fn can_retry_flush(&self) -> bool {
        true
    }

    fn can_read(&self) -> bool {
        self.backing.readable
    }

    fn can_write(&self) -> bool {
        self.backing.writable
    }

    fn fills_buffers(&self) -> bool {
        self.backing.file.fills_buffers()
    }

    fn path(&self) -> Option<&Path> {
        self.backing.file.path()
    }

    fn identity(&self) -> FileIdentity {
        self.backing.file.identity()
    }

    /// That of the file below, unless changes may be waiting here.
    fn version(&self) -> io::Result<Option<super::FileVersion>> {
        match self.backing.writable {
            true => Ok(None),
            false => self.backing.file.version(),
        }
    }

    fn name(&self) -> String {
        self.backing.file.name()
    }

    /// The modification time of the file below. Changes that are not flushed yet do not affect it.
    fn modified(&self) -> io::Result<Option<SystemTime>> {
        self.backing.file.modified()
    }

    fn is_temporary(&self) -> bool {
        self.backing.file.is_temporary()
    }

    fn lend(&self, loan: Loan<'_>) {
        self.lend_page(loan);
    }
}

impl Drop for CachedFile {
    fn drop(&mut self) {
        if self.source.is_inherited() {
            return;
        }
        // A reader's flush could meet a failure that is due to a writer of the same file.
        if let Err(error) = self.close_in_place(Backing::is_changed) {
            log::error!("a dropped file may have lost changes: {error}");
        }
    }
}

impl fmt::Debug for CachedFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("CachedFile"))
            .field("name", &self.name())
            .field("len", &self.backing.len.get())
            .finish_non_exhaustive()
    }
}
