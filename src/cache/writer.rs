//! The background writer: it cleans pages ahead of the misses that would otherwise wait for them.
//!
//! Above the dirty threshold it sweeps upwards through the page IDs, going on from where it last
//! stopped, until half as many are dirty. After one sweep it rests until the next eviction or
//! flush: no miss waits in a workload that fits the cache, which would only have its pages written
//! over and over.

use super::arena::Content;
use super::engine::Engine;
use super::id::{PageId, SlotIndex};
use super::write_back::Run;
use crate::sys::sync::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// The most victims that wait for the writer. Any more are met, and listed, again.
const VICTIMS_MAX: usize = 512;

/// These only decide when and where to sweep, so they order nothing.
#[derive(Default)]
pub(super) struct Writer {
    /// A sweep has been asked for, and has not ended.
    sweeping: AtomicBool,
    resting: AtomicBool,
    /// The bits of the last page ID that a sweep reached.
    position: AtomicU64,
}

impl Writer {
    pub(super) fn end_rest(&self) {
        if self.resting.load(Relaxed) {
            self.resting.store(false, Relaxed);
        }
    }
}

/// What the background writer has been asked to do.
#[derive(Default)]
pub(super) struct Chores {
    /// Dirty pages that the policy offered as victims.
    pub(super) victims: Vec<PageId>,
    pub(super) sweep: bool,
}

impl<P: Content + ?Sized> Engine<P> {
    pub(super) fn room_was_needed(&self, dirty_victims: &mut Vec<PageId>) {
        self.writer.end_rest();
        self.clean_soon(dirty_victims);
        self.page_dirtied();
    }

    pub(super) fn page_dirtied(&self) {
        if self.slots.dirty.len() > self.settings.dirty_pages_max
            && !self.writer.resting.load(Relaxed)
            && !self.writer.sweeping.swap(true, Relaxed)
        {
            self.post(|jobs| jobs.chores.sweep = true);
        }
    }

    /// Hands `victims` to the background writer, as far as it has room.
    pub(super) fn clean_soon(&self, victims: &mut Vec<PageId>) {
        if !victims.is_empty() {
            self.post(|jobs| {
                let listed = &mut jobs.chores.victims;
                let room = VICTIMS_MAX.saturating_sub(listed.len());
                listed.extend(victims.iter().take(room));
            });
            victims.clear();
        }
    }

    pub(super) fn do_chores(&self, chores: Chores) {
        let Chores { mut victims, sweep } = chores;
        victims.sort_unstable();
        victims.dedup();
        let slotted = |id| Some((id, self.table.find(id)?));
        let victims: Vec<_> = victims.into_iter().filter_map(slotted).collect();
        self.batches(&victims).for_each(|batch| self.clean(batch));
        if sweep {
            self.sweep();
        }
    }

    fn sweep(&self) {
        self.writer.resting.store(true, Relaxed);
        let pages = self.dirty_pages(|_| true);
        let position = self.writer.position.load(Relaxed);
        let behind = pages.partition_point(|(id, _)| id.to_bits() <= position);
        let (behind, ahead) = pages.split_at(behind);
        for batch in self.batches(ahead).chain(self.batches(behind)) {
            if self.slots.dirty.len() <= self.settings.dirty_pages_max / 2 {
                break;
            }
            self.clean(batch);
            let (last, _) = batch[batch.len() - 1];
            self.writer.position.store(last.to_bits(), Relaxed);
        }
        self.writer.sweeping.store(false, Relaxed);
        // Evictions during the sweep could not ask for the next.
        self.page_dirtied();
    }

    fn batches<'a>(
        &self,
        pages: &'a [(PageId, SlotIndex)],
    ) -> impl Iterator<Item = &'a [(PageId, SlotIndex)]> {
        let size = self.settings.background_pages;
        (pages.chunk_by(|a, b| a.0.source() == b.0.source()))
            .flat_map(move |pages| pages.chunks(size))
    }

    /// Stores those of one source's pages that nobody is writing.
    fn clean(&self, pages: &[(PageId, SlotIndex)]) {
        let latched = |&(id, slot)| Some((id, self.try_store(id, slot)?));
        let run: Run<'_, P> = pages.iter().filter_map(latched).collect();
        let Some((first, _)) = run.first() else {
            return;
        };
        let source = self.owner(first.source());
        // A failing source is left to its owner, whose next flush or miss tries again.
        if !source.is_failing() {
            let _ = self.store_for_owner(&source, run.iter().map(|(id, latch)| (*id, latch)));
        }
    }
}
