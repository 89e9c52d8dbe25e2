//! From a page ID to a latched page: the hit, and the slower ways when the page is busy,
//! incomplete or absent.

use super::Engine;
use super::attached::Attached;
use super::held::Held;
use super::room::{Installed, Miss, Need};
use crate::cache::slots::Shared;
use crate::cache::slots::arena::Content;
use crate::cache::slots::id::{PageId, SlotIndex};

impl<P: Content + ?Sized> Engine<P> {
    /// The fast path. `None` says nothing of whether the page is resident.
    #[inline(always)]
    pub(crate) fn hit(&self, id: PageId) -> Option<Shared<'_, P>> {
        let (slot, still_holds) = self.probe_for_use(id)?;
        self.slots.hit(slot, still_holds)
    }

    /// Probes the table, and tells the policy. That comes before the latch: should it mark a page
    /// that has just replaced this one, no harm is done.
    #[inline(always)]
    pub(crate) fn probe_for_use(&self, id: PageId) -> Option<(SlotIndex, impl Fn() -> bool)> {
        let found = self.table.probe(id)?;
        self.usage.touch(found.0);
        Some(found)
    }

    /// Shares the page that was found in `slot`, if that takes no wait and no load.
    pub(crate) fn try_share(&self, id: PageId, slot: SlotIndex) -> Option<Shared<'_, P>> {
        let latch = self.slots.try_share(slot)?;
        if !self.table.holds(slot, id) || !latch.is_complete() {
            return None;
        }
        self.count_hit(slot);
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
                    self.count_hit(slot);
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
        self.count_misses(1);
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
        if let Some(slot) = self.table.find(id)
            && let Some(latch) = self.slots.try_lock(slot)
            && self.table.holds(slot, id)
        {
            self.count_hit(slot);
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
                    self.count_misses(1);
                    return Ok(page);
                }
                Installed::Present(slot) => {
                    if let Some(page) = self.wait_to_hold(id, slot)? {
                        self.count_hit(slot);
                        return Ok(page);
                    }
                }
            }
        }
    }

    #[inline]
    fn count_hit(&self, slot: SlotIndex) {
        self.slots.count_hit(slot);
        self.usage.touch(slot);
    }
}
