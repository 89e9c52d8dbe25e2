//! The owning handle of an attached source, and the accesses that [`Guard`](super::Guard) and
//! `CachedFile` are made of.

use std::fmt;
use std::ops::{Range, RangeBounds};
use std::sync::Arc;

use super::data_cache::DataCache;
use super::engine::Engine;
use super::engine::access::Unlatched;
use super::engine::attached::{Attached, Busy};
use super::engine::batch::Batch;
use super::engine::counters::Event;
use super::engine::prefetch::{Priority, Urgency};
use super::engine::release::Dirty;
use super::engine::room::{Miss, Need, TrimOnDrop};
use super::page_mut::{LoadMode, PageMut};
use super::page_ref::PageRef;
use super::prefetch::Prefetch;
use super::slots::arena::Content;
use super::slots::id::{PageId, PageIndex, SourceId};
use super::stats::SourceStats;
use crate::error::Result;
use crate::sys::process::Process;

/// A source, attached to a cache.
///
/// Pages are reached only through this handle, and all leave the cache with it, so a source that
/// gets the same ID later never sees them. Dropping it [detaches](Self::detach) the source with its
/// dirty pages flushed, and logs a failure.
///
/// ```
/// # use terrapage::{FileCache, Result, cache::{ByteSource, PageIndex}};
/// # struct Terraces;
/// # impl ByteSource for Terraces {
/// #     fn load(&self, at: PageIndex, page: &mut [u8]) -> Result<()> { Ok(page.fill(at.get() as u8)) }
/// # }
/// use terrapage::cache::{Dirty, Priority};
///
/// let cache = FileCache::builder().build()?;
/// let terraces = cache.attach(Terraces)?;
/// terraces.prefetch(PageIndex::from(4)..PageIndex::from(8), Priority::NORMAL);
/// cache.wait_for_idle();
/// assert!(terraces.contains(7) && !terraces.contains(8));
///
/// terraces.detach(Dirty::Flush)?;
/// assert_eq!(cache.stats().resident, 0);
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct Source<P: Content + ?Sized> {
    /// These are kept here so that a hit need not follow `attached`.
    first: PageId,
    id: SourceId,
    detached: bool,
    process: Process,
    attached: Arc<Attached<P>>,
    cache: DataCache<P>,
}

impl<P: Content + ?Sized> Source<P> {
    pub(super) fn new(cache: DataCache<P>, attached: Arc<Attached<P>>) -> Self {
        Self {
            first: attached.page(PageIndex::default()),
            id: attached.id,
            detached: false,
            process: attached.process,
            attached,
            cache,
        }
    }

    /// The ID that the source's pages carry.
    pub fn id(&self) -> SourceId {
        self.id
    }

    /// The cache that the source is attached to.
    pub fn cache(&self) -> &DataCache<P> {
        &self.cache
    }

    /// Whether the page has a slot now. This does not count as a use of it.
    pub fn contains(&self, index: impl Into<PageIndex>) -> bool {
        self.engine()
            .slots
            .table
            .find(self.page(index.into()))
            .is_some()
    }

    /// Asks for `pages` to be loaded in the background, and returns at once. Of a range with more
    /// pages than the cache has slots, only that many are asked for.
    pub fn prefetch(&self, pages: impl RangeBounds<PageIndex>, priority: Priority) -> Prefetch {
        self.prefetch_span(PageIndex::span(pages), priority)
    }

    /// Takes the source's own statistics, in time that grows with the cache's slots.
    pub fn stats(&self) -> SourceStats {
        SourceStats::of(self.engine(), &self.attached)
    }

    /// Takes all the source's pages out of the cache, locked ones too, and drops the source.
    ///
    /// With [`Dirty::Flush`] it fails as [`Guard::flush`](super::Guard::flush) does, and changes
    /// that could not be stored are then lost. To be able to try again, flush first.
    pub fn detach(mut self, dirty: Dirty) -> Result<()> {
        self.detach_in_place(dirty)
    }

    /// After this the handle must only be dropped, since its ID may be another source's.
    pub(crate) fn detach_in_place(&mut self, dirty: Dirty) -> Result<()> {
        if std::mem::replace(&mut self.detached, true) {
            return Ok(());
        }
        let _trim = TrimOnDrop(self.engine());
        self.engine().detach(&self.attached, dirty)
    }

    #[inline]
    pub(super) fn engine(&self) -> &Engine<P> {
        &self.cache.engine
    }

    #[inline]
    fn page(&self, index: PageIndex) -> PageId {
        self.first.at(index)
    }

    /// The fast path. `None` says nothing of whether the page is resident.
    #[inline(always)]
    pub(crate) fn hit(&self, index: PageIndex) -> Option<PageRef<'_, P>> {
        let latch = self.engine().hit(self.page(index))?;
        Some(PageRef::new(self.engine(), latch))
    }

    /// Whether the page is absent, and whoever gives it a slot will see all that the caller has done.
    pub(crate) fn is_absent_so_far(&self, index: PageIndex) -> bool {
        self.engine().slots.table.synchronize();
        !self.contains(index)
    }

    /// Uncounts the hit that this thread has just had, since the caller will read that page again.
    pub(crate) fn forget_hit(&self) {
        self.engine().hits.remove_one(self.id);
    }

    /// Counts a read that would not wait for this page, and fails if its prefetches keep failing.
    pub(crate) fn refuse_read(&self, index: PageIndex) -> Result<()> {
        self.count_refusal();
        self.attached.bad_page.check(index)
    }

    pub(super) fn count_refusal(&self) {
        self.attached.count(Event::RefusedRead, 1);
    }

    /// The page, if reading it takes no wait and no load.
    pub(crate) fn try_read(&self, index: PageIndex) -> Option<PageRef<'_, P>> {
        let (engine, id) = (self.engine(), self.page(index));
        let latch =
            (engine.hit(id)).or_else(|| engine.try_share(id, engine.slots.table.find(id)?))?;
        Some(PageRef::new(engine, latch))
    }

    #[inline(always)]
    pub(crate) fn read(&self, index: PageIndex, need: Need) -> Result<PageRef<'_, P>, Miss> {
        let engine = self.engine();
        let latch = engine.share(&self.attached, self.page(index), need);
        Ok(PageRef::new(
            engine,
            latch.inspect_err(|_| self.trim_if_due())?,
        ))
    }

    #[inline]
    pub(crate) fn access(
        &self,
        index: PageIndex,
        mode: LoadMode,
        need: Need,
    ) -> Result<PageMut<'_, P>, Miss> {
        let page = self.engine().hold(&self.attached, self.page(index), need)?;
        Ok(PageMut::new(page, &self.attached, mode)?)
    }

    pub(crate) fn flush(&self) -> Result<()> {
        let _trim = TrimOnDrop(self.engine());
        self.engine().writer.end_rest();
        self.engine().flush(&self.attached, PageIndex::span(..))
    }

    pub(crate) fn prefetch_span(&self, pages: Range<u64>, priority: Priority) -> Prefetch {
        Prefetch::new(self.engine(), self.id, pages, priority)
    }

    /// Loads `pages` in the background before any prefetch, and marks the first.
    pub(crate) fn read_ahead(&self, pages: Range<u64>) {
        self.engine()
            .prefetch(self.id(), pages, Urgency::ReadAhead, None);
    }

    /// How many more pages can be loaded ahead before they replace others that nobody has read.
    pub(crate) fn room_ahead(&self) -> usize {
        let Some(directory) = self.engine().try_directory() else {
            return 0;
        };
        let pages = match directory.weights.has_room_for(1) {
            true => self.cache.slots(),
            false => directory.resident,
        };
        directory.policy.room_ahead(pages)
    }

    /// Whether it was attached before a fork, of which this process is the child.
    #[inline]
    pub(crate) fn is_inherited(&self) -> bool {
        !self.process.is_current()
    }

    /// Whether a fork has left the cache unable to load.
    pub(crate) fn is_frozen(&self) -> bool {
        self.engine().is_frozen()
    }

    pub(crate) fn report_later(&self, error: crate::error::Error) {
        self.attached.report_later(error);
    }

    /// Marks the source as busy with I/O that the cache did not ask for.
    pub(crate) fn begin_io(&self) -> Busy<'_> {
        self.attached.begin_io()
    }

    /// Runs a trim that has become due. The caller holds no latch and no lock.
    #[inline(always)]
    pub(crate) fn trim_if_due(&self) {
        drop(TrimOnDrop(self.engine()));
    }
}

impl Source<[u8]> {
    /// Sets up latch-free reads. Call it once, before the source has a page in the cache. `pages` estimates
    /// the source's size.
    pub(crate) fn unlatched(&self, pages: u64) -> Unlatched {
        self.engine().unlatched(self.id, pages)
    }

    /// Fills `buf` with no latch, if one published page has it all and `exists` agrees with its end. If
    /// that fails, `buf` is untouched or zeroed.
    #[inline(always)]
    pub(crate) fn read_unlatched(
        &self,
        own: &Unlatched,
        buf: &mut [u8],
        offset: u64,
        exists: impl FnOnce(u64) -> bool,
    ) -> Option<()> {
        self.engine().read_unlatched(own, buf, offset, exists)
    }

    /// As [`hit`](Self::hit), for `count` bytes at `start` that are needed only during `look`. It
    /// publishes the page, and the caller [trims](Self::trim_if_due) afterwards.
    #[inline(always)]
    pub(crate) fn with_hit<R>(
        &self,
        index: PageIndex,
        start: usize,
        count: usize,
        look: impl FnOnce(&[u8]) -> R,
    ) -> Option<R> {
        let latch = self
            .engine()
            .hit_and_publish(self.page(index), start, count)?;
        Some(look(latch.cell()))
    }

    /// The same for a change, to a complete page that is dirty already and that nobody holds. It is
    /// a hit only if `change` says that it went through.
    #[inline(always)]
    pub(crate) fn with_dirty_hit(
        &self,
        index: PageIndex,
        start: usize,
        count: usize,
        change: impl FnOnce(&mut [u8]) -> Option<()>,
    ) -> Option<()> {
        let engine = self.engine();
        let (slot, still_holds) = engine.probe_for_use(self.page(index))?;
        engine.slots.warm(slot, start, count);
        let mut latch = engine.slots.try_lock(slot)?;
        if !(still_holds() && latch.is_complete() && engine.slots.dirty.contains(slot)) {
            return None;
        }
        change(latch.cell_mut())?;
        drop(latch);
        engine.hits.add_one(self.id);
        self.trim_if_due();
        Some(())
    }
}

/// These may be called with latches or locks held; the caller [trims](Self::trim_if_due) afterwards.
impl<P: Content + ?Sized> Source<P> {
    pub(crate) fn batch(&self) -> Batch<'_, P> {
        Batch::new(self.engine(), &self.attached)
    }

    /// Shows the page to `look` if that takes no wait and no load, and returns whether it carried
    /// a read-ahead's mark. It gives way to a waiting writer.
    pub(crate) fn look(&self, index: PageIndex, look: impl FnOnce(&P)) -> Option<bool> {
        let (engine, id) = (self.engine(), self.page(index));
        let slot = engine.slots.table.find(id)?;
        if engine.slots.peek(slot).is_wanted() {
            return None;
        }
        let latch = engine.try_share(id, slot)?;
        look(P::page(latch.cell()));
        Some(latch.take_mark())
    }

    /// As [`look`](Self::look), even ahead of a waiting writer, and leaves any mark.
    pub(crate) fn look_now<R>(&self, index: PageIndex, look: impl FnOnce(&P) -> R) -> Option<R> {
        let (engine, id) = (self.engine(), self.page(index));
        let latch = engine.try_share(id, engine.slots.table.find(id)?)?;
        Some(look(P::page(latch.cell())))
    }

    /// Changes the page's memory if it is resident, valid or not, without making it dirty. This
    /// waits for its latch.
    pub(crate) fn amend(&self, index: PageIndex, amend: impl FnOnce(&mut P::Cell)) -> Result<()> {
        let (engine, id) = (self.engine(), self.page(index));
        engine.slots.table.synchronize();
        if let Some(slot) = engine.slots.table.find(id)
            && let Some(mut page) = engine.wait_to_hold(id, slot)?
        {
            amend(page.cell_mut());
        }
        Ok(())
    }

    /// Takes `pages` out of the cache. It waits for their latches.
    pub(crate) fn release(&self, pages: Range<u64>, dirty: Dirty) -> Result<()> {
        self.engine().release(&self.attached, pages, dirty)
    }

    /// Takes the dirty pages out of the cache without storing them. It waits for their latches, and so for
    /// write-backs under way.
    pub(crate) fn discard_dirty(&self) -> Result<()> {
        self.engine().discard_dirty(&self.attached)
    }
}

impl<P: Content + ?Sized> Drop for Source<P> {
    fn drop(&mut self) {
        let dirty = if self.is_inherited() {
            Dirty::Discard
        } else {
            Dirty::Flush
        };
        if let Err(error) = self.detach_in_place(dirty) {
            log::error!("a dropped source may have lost changes: {error}");
        }
    }
}

impl<P: Content + ?Sized> fmt::Debug for Source<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Source").field("id", &self.id())).finish_non_exhaustive()
    }
}
