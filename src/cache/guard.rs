//! The begin/end bracket around a thread's accesses.

use std::{fmt, ops::RangeBounds, ptr, time::Duration};

use super::engine::Engine;
use super::engine::release::Dirty;
use super::engine::room::{Need, TrimOnDrop};
use super::handle::Source;
use super::page_mut::{LoadMode, PageMut};
use super::page_ref::PageRef;
use super::slots::arena::Content;
use super::slots::id::PageIndex;
use super::slots::signal::Epoch;
use crate::error::{Error, Result};

const DEFAULT_WAIT: Duration = Duration::from_millis(50);

/// A thread's access to a cache, from [`begin`](super::DataCache::begin) to [`end`](Self::end) or
/// a drop. It holds no lock, and any number can exist at once.
///
/// ```
/// # use terrapage::{FileCache, Result, cache::{ByteSource, PageIndex}};
/// # struct Terraces;
/// # impl ByteSource for Terraces {
/// #     fn load(&self, at: PageIndex, page: &mut [u8]) -> Result<()> { Ok(page.fill(at.get() as u8)) }
/// # }
/// let cache = FileCache::builder().build()?;
/// let terraces = cache.attach(Terraces)?;
/// let mut guard = cache.begin();
/// assert!(guard.try_read(&terraces, 3)?.is_none());
/// assert_eq!(guard.read(&terraces, 3)?[0], 3);
/// assert!(guard.try_read(&terraces, 3)?.is_some());
/// guard.end();
/// # Ok::<(), terrapage::Error>(())
/// ```
///
/// A page borrows its guard, so it is valid until the next access, and a thread with one guard
/// cannot wait for itself:
///
/// ```compile_fail,E0499
/// # use terrapage::{FileCache, Result, cache::Source};
/// # fn both(cache: &FileCache, source: &Source<[u8]>) -> Result<u8> {
/// let mut guard = cache.begin();
/// let first = guard.read(source, 0)?;
/// let second = guard.read(source, 1)?;
/// Ok(first[0] + second[0])
/// # }
/// ```
///
/// Every method that takes a source fails with [`InvalidInput`](crate::ErrorKind::InvalidInput) if
/// that is attached to another cache.
pub struct Guard<'c, P: Content + ?Sized> {
    engine: &'c Engine<P>,
    /// The notifications that are not news to this guard.
    seen: Epoch,
}

impl<'c, P: Content + ?Sized> Guard<'c, P> {
    #[inline]
    pub(super) fn new(engine: &'c Engine<P>) -> Self {
        let seen = engine.notifications.epoch();
        Self { engine, seen }
    }

    /// Gives the page for reading, and loads it first if need be.
    ///
    /// Fails with the source's error, with [`CacheFull`](crate::ErrorKind::CacheFull) if no slot
    /// can be had, or with [`TimedOut`](crate::ErrorKind::TimedOut) if another guard keeps the page
    /// past the [stall time-out](super::CacheBuilder::stall_timeout).
    #[inline]
    pub fn read<'g>(
        &'g mut self,
        source: &'g Source<P>,
        index: impl Into<PageIndex>,
    ) -> Result<PageRef<'g, P>> {
        self.check(source)?;
        let index = index.into();
        match source.hit(index) {
            Some(page) => Ok(page),
            None => Self::load(source, index),
        }
    }

    #[inline(never)]
    fn load(source: &Source<P>, index: PageIndex) -> Result<PageRef<'_, P>> {
        Ok(source.read(index, Need::Slot)?)
    }

    /// Gives the page for reading if it is ready now, and otherwise `None`. It never waits or loads.
    pub fn try_read<'g>(
        &'g mut self,
        source: &'g Source<P>,
        index: impl Into<PageIndex>,
    ) -> Result<Option<PageRef<'g, P>>> {
        self.check(source)?;
        let page = source.try_read(index.into());
        if page.is_none() {
            source.count_refusal();
        }
        Ok(page)
    }

    /// Gives the page to this thread alone. `mode` says where its contents come from if it is
    /// absent.
    ///
    /// Fails as [`read`](Self::read) does.
    pub fn access<'g>(
        &'g mut self,
        source: &'g Source<P>,
        index: impl Into<PageIndex>,
        mode: LoadMode,
    ) -> Result<PageMut<'g, P>> {
        self.check(source)?;
        Ok(source.access(index.into(), mode, Need::Slot)?)
    }

    /// Stores the source's dirty pages, in rising order. They stay in the cache.
    ///
    /// A page that fails stays dirty, and the others are still stored. This also reports, once, a
    /// write-back that failed since the last flush, even if its page has been stored by now.
    pub fn flush(&mut self, source: &Source<P>) -> Result<()> {
        self.check(source)?;
        source.flush()
    }

    /// Takes one page out of the cache, as [`release_range`](Self::release_range) does.
    pub fn release(
        &mut self,
        source: &Source<P>,
        index: impl Into<PageIndex>,
        dirty: Dirty,
    ) -> Result<()> {
        let index = index.into();
        self.release_range(source, index..=index, dirty)
    }

    /// Takes pages out of the cache, in time that the number of slots bounds.
    ///
    /// With [`Dirty::Flush`] it fails as [`flush`](Self::flush) does, and pages that are locked or
    /// still dirty stay as they are. With [`Dirty::Discard`] a locked page keeps its slot but loses
    /// its contents, and is loaded again at its next access.
    pub fn release_range(
        &mut self,
        source: &Source<P>,
        pages: impl RangeBounds<PageIndex>,
        dirty: Dirty,
    ) -> Result<()> {
        self.check(source)?;
        let _trim = TrimOnDrop(self.engine);
        source.release(PageIndex::span(pages), dirty)
    }

    /// Waits up to 50 ms for a notification; see [`wait_timeout`](Self::wait_timeout).
    pub fn wait(&mut self) -> bool {
        self.wait_timeout(DEFAULT_WAIT)
    }

    /// Waits for a [notification](super::DataCache::notify), and returns whether one came.
    ///
    /// One that was sent since the guard began, or since its last wait, ends the wait at once. So
    /// begin, test your condition, then wait, and none is missed.
    pub fn wait_timeout(&mut self, timeout: Duration) -> bool {
        let news = self.engine.notifications.wait(self.seen, timeout);
        news.inspect(|&epoch| self.seen = epoch).is_some()
    }

    /// Ends the access, as dropping the guard does.
    pub fn end(self) {}

    #[inline]
    fn check(&self, source: &Source<P>) -> Result<()> {
        if ptr::eq(self.engine, source.engine()) {
            return Ok(());
        }
        Err(Error::invalid_input(
            "the source is attached to another cache",
        ))
    }
}

impl<P: Content + ?Sized> fmt::Debug for Guard<'_, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Guard").finish_non_exhaustive()
    }
}
