//! Handing dirty pages to their source, in order and in batches.
//!
//! A page is stored under a shared latch, so readers go on and no writer can change it between the
//! write and the clearing of its dirty bit (invariants 2 and 5).

use std::iter;
use std::ops::Range;

use super::Engine;
use super::attached::{Attached, catch_panic};
use super::counters::Event;
use super::hooks::Outgoing;
use crate::cache::slots::Storing;
use crate::cache::slots::arena::Content;
use crate::cache::slots::id::{PageId, SlotIndex};
use crate::error::Result;

/// Dirty pages of one source, in rising order, latched for their write-back.
pub(crate) type Run<'a, P> = Vec<(PageId, Storing<'a, P>)>;

impl<P: Content + ?Sized> Engine<P> {
    /// Stores every page in `span` that is dirty now, and goes on past failures. Reports the
    /// earliest failure that the source has not been told of.
    pub(crate) fn flush(&self, source: &Attached<P>, span: Range<u64>) -> Result<()> {
        self.ensure_not_frozen()?;
        let wanted = |id: PageId| id.source() == source.id && span.contains(&id.index().get());
        let mut outcome = Ok(());
        let mut run = Run::new();
        for (id, slot) in self.dirty_pages(wanted) {
            let mut latch = self.try_store(id, slot);
            // Storing first means that no latch is held while waiting for one.
            if latch.is_none() || run.len() == self.settings.batch_pages {
                outcome = outcome.and(self.store_run(source, &mut run));
            }
            if latch.is_none() {
                match self.wait_to_store(id, slot) {
                    Ok(waited) => latch = waited.filter(|_| self.slots.dirty.contains(slot)),
                    Err(error) => outcome = outcome.and(Err(error)),
                }
            }
            run.extend(latch.map(|latch| (id, latch)));
        }
        outcome = outcome.and(self.store_run(source, &mut run));
        source.take_unreported().and(outcome)
    }

    /// The dirty pages that are `wanted`, in the order of their IDs.
    pub(crate) fn dirty_pages(&self, wanted: impl Fn(PageId) -> bool) -> Vec<(PageId, SlotIndex)> {
        let mut pages: Vec<_> = (self.slots.dirty.iter())
            .filter_map(|slot| Some((self.slots.table.page_in(slot)?, slot)))
            .filter(|&(id, _)| wanted(id))
            .collect();
        pages.sort_unstable();
        pages
    }

    /// Latches a page for write-back if it is still there, still dirty, and that takes no wait.
    pub(crate) fn try_store(&self, id: PageId, slot: SlotIndex) -> Option<Storing<'_, P>> {
        let latch = self.slots.try_store(slot)?;
        (self.slots.table.holds(slot, id) && self.slots.dirty.contains(slot)).then_some(latch)
    }

    /// The dirty pages that directly follow a victim. They cost little in the same write, and a
    /// sequential writer's next misses then find them clean.
    pub(crate) fn dirty_followers(&self, victim: PageId) -> Run<'_, P> {
        iter::successors(victim.next(), |id| id.next())
            .take(self.settings.background_pages - 1)
            .map_while(|id| Some((id, self.try_store(id, self.slots.table.find(id)?)?)))
            .collect()
    }

    fn store_run(&self, source: &Attached<P>, run: &mut Run<'_, P>) -> Result<()> {
        let stored = self.store_latched(source, run.iter().map(|(id, latch)| (*id, latch)));
        run.clear();
        stored
    }

    /// Stores pages on their source's behalf: a failure or a panic is also kept for its next flush
    /// (invariant 6). That happens under the latches, so a flush that waits for them finds it.
    pub(crate) fn store_for_owner<'a>(
        &self,
        source: &Attached<P>,
        pages: impl Iterator<Item = (PageId, &'a Storing<'a, P>)>,
    ) -> Result<()> {
        let stored = catch_panic(|| self.store_latched(source, pages)).flatten();
        stored.inspect_err(|error| {
            source.set_failing(true);
            source.report_later(error.clone());
        })
    }

    fn store_latched<'a>(
        &self,
        source: &Attached<P>,
        pages: impl Iterator<Item = (PageId, &'a Storing<'a, P>)>,
    ) -> Result<()> {
        let outgoing = pages.map(|(id, latch)| self.outgoing(id, latch.slot(), latch.cell()));
        self.store(source, &outgoing.collect::<Vec<_>>())
    }

    pub(crate) fn outgoing<'a>(
        &self,
        id: PageId,
        slot: SlotIndex,
        cell: &'a P::Cell,
    ) -> Outgoing<'a, P> {
        let valid = if self.slots.peek(slot).is_complete() {
            0..self.settings.page_size
        } else {
            self.slots.valid(slot)
        };
        Outgoing {
            index: id.index(),
            slot,
            page: P::page(cell),
            valid,
        }
    }

    /// Stores the pages, marks those clean that were written, and returns the first failure.
    pub(crate) fn store(&self, source: &Attached<P>, pages: &[Outgoing<'_, P>]) -> Result<()> {
        if pages.is_empty() {
            return Ok(());
        }
        source.process.ensure_current("the changed page")?;
        let results = {
            let _busy = source.begin_io();
            source.hooks.store_batch(pages)
        };
        let mut outcome = Ok(());
        for (page, result) in pages.iter().zip(results) {
            if result.is_ok() {
                self.slots.dirty.remove(page.slot);
                source.count(Event::WriteBack, 1);
                source.count(Event::ByteStored, page.valid.len());
            }
            outcome = outcome.and(result);
        }
        source.set_failing(outcome.is_err());
        outcome
    }
}
