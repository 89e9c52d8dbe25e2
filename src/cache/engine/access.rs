//! From a page ID to a latched page: the hit, and the slower ways when the page is busy,
//! incomplete or absent.

use super::Engine;
use super::attached::Attached;
use super::counters::Event;
use super::held::Held;
use super::room::{Installed, Miss, Need};
use crate::cache::slots::Shared;
use crate::cache::slots::arena::Content;
use crate::cache::slots::id::{PageId, SlotIndex, SourceId};
use crate::cache::slots::{hits::Column, lookaside::Reader};

impl<P: Content + ?Sized> Engine<P> {
    /// The fast path. `None` says nothing of whether the page is resident.
    #[inline(always)]
    pub(crate) fn hit(&self, id: PageId) -> Option<Shared<'_, P>> {
        let (slot, still_holds) = self.probe_for_use(id)?;
        let latch = self.slots.hit(slot, still_holds)?;
        self.hits.add_one(id.source());
        Some(latch)
    }

    /// Probes the table, and tells the policy. That comes before the latch: should it mark a page
    /// that has just replaced this one, no harm is done.
    #[inline(always)]
    pub(crate) fn probe_for_use(&self, id: PageId) -> Option<(SlotIndex, impl Fn() -> bool)> {
        let found = self.slots.table.probe(id)?;
        self.usage.touch(found.0);
        Some(found)
    }

    /// Shares the page that was found in `slot`, if that takes no wait and no load.
    pub(crate) fn try_share(&self, id: PageId, slot: SlotIndex) -> Option<Shared<'_, P>> {
        let latch = self.slots.try_share(slot)?;
        if !self.slots.table.holds(slot, id) || !latch.is_complete() {
            return None;
        }
        self.count_hit(id, slot);
        Some(latch)
    }

    /// Shares the complete page, loading it if need be.
    #[inline(always)]
    pub(crate) fn share(
        &self,
        source: &Attached<P>,
        id: PageId,
        need: Need,
    ) -> Result<Shared<'_, P>, Miss> {
        let mut page = loop {
            let slot = match self.install(source, id, need)? {
                Installed::New(page) => break page,
                Installed::Present(slot) => slot,
            };
            match self.wait_to_share(id, slot)? {
                Some(latch) if latch.is_complete() => {
                    self.count_hit(id, slot);
                    return Ok(latch);
                }
                Some(latch) => drop(latch),
                None => continue,
            }
            if let Some(page) = self.wait_to_hold(id, slot)?
                && !page.is_complete()
            {
                self.usage.touch(slot);
                break page;
            }
        };
        source.count(Event::Miss, 1);
        page.load(source)?;
        Ok(page.into_latch().downgrade())
    }

    /// Latches the page exclusively, as it is: complete, partial, or empty in a new slot.
    #[inline]
    pub(crate) fn hold(
        &self,
        source: &Attached<P>,
        id: PageId,
        need: Need,
    ) -> Result<Held<'_, P>, Miss> {
        self.ensure_not_frozen()?;
        if let Some(slot) = self.slots.table.find(id)
            && !self.slots.peek(slot).is_wanted()
            && let Some(latch) = self.slots.try_lock(slot)
            && self.slots.table.holds(slot, id)
        {
            self.count_hit(id, slot);
            return Ok(Held::new(self, id, latch));
        }
        self.hold_slowly(source, id, need)
    }

    #[inline(never)]
    fn hold_slowly(
        &self,
        source: &Attached<P>,
        id: PageId,
        need: Need,
    ) -> Result<Held<'_, P>, Miss> {
        loop {
            match self.install(source, id, need)? {
                Installed::New(page) => {
                    source.count(Event::Miss, 1);
                    return Ok(page);
                }
                Installed::Present(slot) => {
                    // Who waits for an incomplete page may be a reader, who needs it alone to load it.
                    let seen = self.slots.peek(slot);
                    if seen.is_wanted() && !seen.is_complete() {
                        self.give_way(slot);
                    }
                    if let Some(page) = self.wait_to_hold(id, slot)? {
                        self.count_hit(id, slot);
                        return Ok(page);
                    }
                }
            }
        }
    }

    #[inline]
    fn count_hit(&self, id: PageId, slot: SlotIndex) {
        self.hits.add_one(id.source());
        self.usage.touch(slot);
    }
}

/// A page takes another's place in the lookaside table at one of this many latched hits: soon if it
/// is hot, and seldom enough that two rivals do not keep writing the entry.
const HITS_PER_TAKEOVER: u64 = 31;

/// What one source needs to read its pages without a latch, once they are published in the lookaside table.
pub(crate) struct Unlatched {
    reader: Reader,
    hits: Column,
}

impl Unlatched {
    /// Starts fetching `count` bytes at `offset`, if they are published.
    #[inline(always)]
    pub(crate) fn warm(&self, offset: u64, count: usize) {
        self.reader.warm(offset, count);
    }

    /// Starts fetching what `warm` will read.
    #[inline(always)]
    pub(crate) fn warm_entry(&self, offset: u64) {
        self.reader.warm_entry(offset);
    }
}

impl Engine<[u8]> {
    /// Sets up latch-free reads for a source that has no page in the cache yet. `pages` estimates its size.
    pub(crate) fn unlatched(&self, source: SourceId, pages: u64) -> Unlatched {
        Unlatched {
            reader: self.slots.reader(source, pages),
            hits: self.hits.column(source),
        }
    }

    /// The fastest path: see [`Reader::copy`]. It writes nothing that another thread reads, unless there
    /// has been a miss since the page's last hit.
    #[inline(always)]
    pub(crate) fn read_unlatched(
        &self,
        source: &Unlatched,
        buf: &mut [u8],
        offset: u64,
        exists: impl FnOnce(u64) -> bool,
    ) -> Option<()> {
        let counter = source.hits.own()?;
        let copied = source.reader.copy(buf, offset, exists)?;
        counter.add_one();
        if copied.is_first_in(self.usage.epoch()) {
            self.touch_at(source, copied.place);
        }
        Some(())
    }

    /// A call of its own, which keeps the fastest path short.
    #[cold]
    #[inline(never)]
    fn touch_at(&self, source: &Unlatched, place: u64) {
        self.usage.touch(source.reader.slot_at(place));
    }

    /// As [`hit`](Self::hit), for `count` bytes at `start`, and publishes the page for later readers.
    #[inline(always)]
    pub(crate) fn hit_and_publish(
        &self,
        id: PageId,
        start: usize,
        count: usize,
    ) -> Option<Shared<'_, [u8]>> {
        let (slot, still_holds) = self.probe_for_use(id)?;
        self.slots.warm(slot, start, count);
        let latch = self.slots.hit(slot, still_holds)?;
        latch.publish(
            id,
            self.hits
                .add_one(id.source())
                .is_multiple_of(HITS_PER_TAKEOVER),
        );
        Some(latch)
    }
}
