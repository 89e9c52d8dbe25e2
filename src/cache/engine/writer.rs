//! The background writer: it cleans pages ahead of the misses that would otherwise wait for them.
//!
//! It has two duties. A miss that finds a dirty victim marks it as *due* and takes another, and the
//! writer cleans those in batches. And above the dirty threshold it *sweeps* upwards through the
//! page IDs, going on from where it last stopped, until half as many are dirty. After one sweep it
//! rests until the next eviction or flush: no miss waits in a workload that fits the cache, which
//! would only have its pages written over and over.

use super::Engine;
use super::write_back::Run;
use crate::cache::slots::arena::Content;
use crate::cache::slots::id::{PageId, SlotIndex};
use crate::cache::slots::set::SlotSet;
use crate::sys::sync::{
    AtomicBool, AtomicU64,
    Ordering::{AcqRel, Relaxed},
};

/// Apart from `called`, the flags only decide when and where to write, and order nothing.
pub(crate) struct Writer {
    /// Inserted under the miss lock, and removed by the writer. A slot may have changed since.
    pub(crate) due: SlotSet,
    /// The writer has been asked to clean what is due, and has not begun.
    called: AtomicBool,
    /// A sweep has been asked for, and has not ended.
    sweeping: AtomicBool,
    resting: AtomicBool,
    /// The bits of the last page ID that a sweep reached.
    position: AtomicU64,
}

impl Writer {
    pub(crate) fn new(slots: usize) -> Self {
        Self {
            due: SlotSet::new(slots),
            called: AtomicBool::new(false),
            sweeping: AtomicBool::new(false),
            resting: AtomicBool::new(false),
            position: AtomicU64::new(0),
        }
    }

    /// No thread will do what has been asked for, so it can be asked for again.
    pub(crate) fn forget_calls(&self) {
        self.called.store(false, Relaxed);
        self.sweeping.store(false, Relaxed);
    }

    pub(crate) fn end_rest(&self) {
        if self.resting.load(Relaxed) {
            self.resting.store(false, Relaxed);
        }
    }
}

/// What the background writer has been asked to do.
#[derive(Default)]
pub(crate) struct WriterTasks {
    pub(crate) due: bool,
    pub(crate) sweep: bool,
}

impl<P: Content + ?Sized> Engine<P> {
    pub(crate) fn room_was_needed(&self) {
        self.writer.end_rest();
        self.page_dirtied();
    }

    pub(crate) fn page_dirtied(&self) {
        if self.slots.dirty.len() > self.settings.dirty_pages_max
            && !self.writer.resting.load(Relaxed)
            && !self.writer.sweeping.swap(true, Relaxed)
        {
            self.post(|jobs| jobs.writer_tasks.sweep = true);
        }
    }

    /// Whether so many pages are due that passing over more would cost too many hot ones.
    pub(crate) fn is_writer_behind(&self) -> bool {
        self.settings.io_threads == 0 || self.writer.due.len() >= self.settings.due_pages_max
    }

    /// Has the pages that are due cleaned soon.
    pub(crate) fn call_writer(&self) {
        // AcqRel: pairs with `run_writer`, so that a caller who finds the writer called already
        // knows that it will see the pages that are due now.
        if self.writer.due.len() != 0 && !self.writer.called.swap(true, AcqRel) {
            self.post(|jobs| jobs.writer_tasks.due = true);
        }
    }

    pub(crate) fn run_writer(&self, writer_tasks: WriterTasks) {
        if writer_tasks.due {
            self.writer.called.swap(false, AcqRel);
            self.clean_due();
        }
        if writer_tasks.sweep {
            self.sweep();
        }
    }

    fn clean_due(&self) {
        let mut pages = Vec::new();
        for slot in self.writer.due.iter() {
            match self.slots.table.page_in(slot) {
                Some(id) => pages.push((id, slot)),
                None => self.writer.due.remove(slot),
            }
        }
        pages.sort_unstable();
        for batch in self.batches(&pages) {
            self.clean(batch);
            let _directory = self.directory.lock();
            for &(_, slot) in batch {
                self.writer.due.remove(slot);
            }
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
        if !source.is_backing_off() {
            let _ = self.store_for_owner(&source, run.iter().map(|(id, latch)| (*id, latch)));
        }
    }
}
