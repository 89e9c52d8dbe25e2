//! A file's pages in place: borrowed without a copy, locked in memory, asked for early, or given up.

use std::fmt;
use std::ops::{Deref, DerefMut, Range};

use super::CachedFile;
use crate::cache::{
    Dirty, LoadMode, Need, Offer, PageIndex, PageLock, PageMut, PageRef, Prefetch, Priority,
};
use crate::error::{Error, ErrorKind, Result};
use crate::sys::sync::AtomicU64;

impl CachedFile {
    /// Borrows a page's bytes in the cache. The last page ends where the file does.
    ///
    /// A write to the page waits until it is dropped, so drop it before this thread writes there or
    /// shrinks the file.
    ///
    /// Fails with the error of the file below, with [`InvalidInput`](ErrorKind::InvalidInput) for a
    /// page past the end, or with [`CacheFull`](ErrorKind::CacheFull) if no slot can be had.
    ///
    /// ```
    /// # use std::sync::Arc;
    /// # use terrapage::{CachedFile, FileCache, MemoryFile};
    /// let cache = FileCache::builder().page_size(512).build()?;
    /// let file = CachedFile::new(Arc::new(MemoryFile::from(vec![7; 600])), &cache)?;
    /// assert_eq!(*file.page(1)?, [7; 88]);
    /// # Ok::<(), terrapage::Error>(())
    /// ```
    #[inline(always)]
    pub fn page(&self, index: impl Into<PageIndex>) -> Result<FilePage<'_>> {
        let index = index.into();
        if let Some(page) = self.source.hit(index) {
            let len = self.clip_page(index);
            if len != 0 {
                return Ok(FilePage { page, len });
            }
        }
        self.load_page(index)
    }

    #[inline(never)]
    fn load_page(&self, index: PageIndex) -> Result<FilePage<'_>> {
        self.backing.ensure_readable()?;
        self.page_len(index)?;
        let page = self.source.read(index, Need::Slot);
        let page = page.map_err(|miss| self.named(miss.into()))?;
        if page.take_mark() {
            self.continue_read_ahead(index);
        }
        let len = self.page_len(index)?;
        Ok(FilePage { page, len })
    }

    /// Borrows a page's bytes to change them, as [`page`](Self::page) does to read them.
    ///
    /// Every other use of the page waits until it is dropped, and so does a flush. It also fails
    /// with [`ReadOnly`](ErrorKind::ReadOnly) if the file cannot be written.
    pub fn page_mut(&self, index: impl Into<PageIndex>) -> Result<FilePageMut<'_>> {
        let index = index.into();
        self.ensure_writable()?;
        self.backing.ensure_readable()?;
        self.page_len(index)?;
        let page = self.source.access(index, LoadMode::Load, Need::Slot);
        let page = page.map_err(|miss| self.named(miss.into()))?;
        let len = self.page_len(index)?;
        Ok(FilePageMut { page, len })
    }

    /// Whether the page has a slot now. If not, the file below has all that was written to it.
    #[inline]
    pub(crate) fn has_page(&self, index: PageIndex) -> bool {
        self.source.contains(index)
    }

    /// How many bytes of the file lie in the page.
    #[inline]
    fn clip_page(&self, index: PageIndex) -> usize {
        let size = self.geometry.page_size();
        (self.backing.len).clip(index.get().saturating_mul(size as u64), size)
    }

    /// The same, where none is an error.
    fn page_len(&self, index: PageIndex) -> Result<usize> {
        if let len @ 1.. = self.clip_page(index) {
            return Ok(len);
        }
        let len = self.backing.len.get();
        let message = format!("page {index} lies past the end of the file's {len} bytes");
        Err(self.named(Error::invalid_input(message)))
    }

    /// Loads the pages that hold `bytes`, as far as the file reaches, and keeps them in the cache
    /// until the lock is dropped. They can still be written.
    ///
    /// Fails with [`CacheFull`](ErrorKind::CacheFull), if they do not fit, or with the error of the
    /// file below. Nothing is locked then.
    pub fn lock_range(&self, bytes: Range<u64>) -> Result<RangeLock> {
        self.backing.ensure_readable()?;
        if bytes.start > bytes.end {
            let message = format!("cannot lock bytes {bytes:?}: the range is reversed");
            return Err(self.named(Error::invalid_input(message)));
        }
        let mut pages = self.existing_pages(bytes);
        let (count, slots) = (pages.end - pages.start, self.cache().slots());
        if count > slots as u64 {
            let message = format!("cannot lock {count} pages in a cache of {slots}");
            return Err(self.named(Error::new(ErrorKind::CacheFull, message)));
        }
        let mut locks = Vec::with_capacity(count as usize);
        while !pages.is_empty() {
            let loaded = self.load_leading(pages.clone())?;
            for index in pages.by_ref().take(loaded.max(1)).map(PageIndex::masked) {
                let page = self.source.read(index, Need::Slot);
                locks.push(page.map_err(|miss| self.named(miss.into()))?.lock_page());
            }
        }
        Ok(RangeLock(locks))
    }

    /// Loads as many of the first `pages` as go in one batch, and returns how many.
    fn load_leading(&self, pages: Range<u64>) -> Result<usize> {
        let mut batch = self.source.batch();
        let offers = pages.map(|index| batch.demand(PageIndex::masked(index)));
        let mut outcome = Ok(offers.take_while(|&offer| offer != Offer::NoRoom).count());
        batch.load(|_, page| {
            if let (Ok(_), Err(error)) = (&outcome, page) {
                outcome = Err(error);
            }
        });
        outcome
    }

    /// Asks for the pages that hold `bytes` to be loaded in the background, and returns at once.
    ///
    /// Reads go before prefetches, and pages that are never read do not push out those that are.
    ///
    /// ```
    /// # use std::{sync::Arc, time::Duration};
    /// # use terrapage::{CachedFile, FileCache, MemoryFile, cache::Priority};
    /// # let cache = FileCache::builder().build()?;
    /// # let file = CachedFile::new(Arc::new(MemoryFile::from(vec![7; 1 << 20])), &cache)?;
    /// let mut tile = [0; 4096];
    /// assert_eq!(file.try_read_at(&mut tile, 65536)?, None);
    /// let request = file.prefetch(65536..65536 + 4096, Priority::HIGH);
    /// // Some frames later:
    /// # assert!(request.wait_timeout(Duration::from_secs(60)));
    /// assert_eq!(file.try_read_at(&mut tile, 65536)?, Some(4096));
    /// # Ok::<(), terrapage::Error>(())
    /// ```
    pub fn prefetch(&self, bytes: Range<u64>, priority: Priority) -> Prefetch {
        (self.source).prefetch_span(self.existing_pages(bytes), priority)
    }

    /// Takes the pages that hold `bytes` out of the cache, so that their slots go to others first.
    /// Dirty ones are written, and locked ones stay.
    ///
    /// Fails as [`flush`](crate::File::flush) does, and a page that could not be written stays.
    ///
    /// ```
    /// # use terrapage::{File, FileCache, MemoryFile, file::FileExt};
    /// let cache = FileCache::builder().page_size(512).build()?;
    /// let file = MemoryFile::from(vec![7; 2048]).cached(&cache)?;
    /// file.read_exact_at(&mut [0; 2048], 0)?;
    /// let header = file.lock_range(0..100)?;
    /// file.release_range(0..u64::MAX)?;
    /// assert_eq!(cache.stats().resident, 1);
    /// # Ok::<(), terrapage::Error>(())
    /// ```
    pub fn release_range(&self, bytes: Range<u64>) -> Result<()> {
        let released = (self.source).release(self.existing_pages(bytes), Dirty::Flush);
        self.source.trim_if_due();
        released.map_err(|error| self.named(error))
    }

    fn existing_pages(&self, bytes: Range<u64>) -> Range<u64> {
        (self.geometry).pages(bytes.start..bytes.end.min(self.backing.len.get()))
    }
}

/// The bytes of one page of a [`CachedFile`], read in place.
#[derive(Debug)]
pub struct FilePage<'a> {
    page: PageRef<'a, [u8]>,
    len: usize,
}

impl FilePage<'_> {
    /// 64 bits for the file's owner, to note what it has checked. They are 0 whenever the page has
    /// been loaded anew; a write leaves them as they are.
    #[inline]
    pub(crate) fn notes(&self) -> &AtomicU64 {
        self.page.notes()
    }
}

impl Deref for FilePage<'_> {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.page[..self.len]
    }
}

/// The bytes of one page of a [`CachedFile`], changed in place. Borrowing them mutably makes the
/// page dirty.
#[derive(Debug)]
pub struct FilePageMut<'a> {
    page: PageMut<'a, [u8]>,
    len: usize,
}

impl FilePageMut<'_> {
    /// As [`FilePage::notes`].
    #[inline]
    pub(crate) fn notes(&self) -> &AtomicU64 {
        self.page.notes()
    }
}

impl Deref for FilePageMut<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.page.contents()[..self.len]
    }
}

impl DerefMut for FilePageMut<'_> {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.page.contents_mut()[..self.len]
    }
}

/// Keeps a range of a [`CachedFile`] in the cache until it is dropped.
#[must_use = "the range is unlocked when this is dropped"]
pub struct RangeLock(Vec<PageLock<[u8]>>);

impl fmt::Debug for RangeLock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("RangeLock").field("pages", &self.0.len())).finish()
    }
}
