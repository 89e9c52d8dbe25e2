//! Changing the weight limit, and giving the memory of the slots that it leaves empty to the system.

use super::{Engine, directory::Directory};
use crate::cache::slots::arena::Content;
use crate::sys::memory::PageSize;
use crate::sys::sync::MutexGuard;

/// Free slots keep their memory until they exceed 1/32 of the resident pages, or 1/1024 of all slots if that
/// is more. Giving memory back takes time in proportion to the cache, and the next miss would want the memory
/// again.
const SLACK_OF_RESIDENT: usize = 32;
const SLACK_OF_SLOTS: usize = 1024;

impl<P: Content + ?Sized> Engine<P> {
    pub(crate) fn set_max_weight(&self, weight: u64) {
        let Some(mut directory) = self.try_directory() else {
            return;
        };
        let before = std::mem::replace(&mut directory.weights.max, weight);
        drop(directory);
        if before != 0 && (weight == 0 || weight >= self.settings.slots as u64) {
            self.slots.advise(PageSize::Huge);
        }
        self.trim();
    }

    /// Ends a trim. It lets go of the miss lock for the system's calls.
    pub(super) fn give_memory_back(&self, mut directory: MutexGuard<'_, Directory<P>>) {
        let slack =
            (directory.resident / SLACK_OF_RESIDENT).max(self.settings.slots / SLACK_OF_SLOTS);
        let is_limited = directory.weights.max != 0;
        if !P::IS_BYTES || !is_limited || directory.free.len() <= directory.decommitted + slack {
            return;
        }
        // Slots that have no memory are taken too, since several may share a page of the system's. One free
        // slot stays for other threads.
        let count = directory.free.len() - 1;
        let mut slots = Vec::from_iter(directory.free.drain(..count));
        directory.decommitted = 0;
        directory.shrinks += 1;
        drop(directory);

        slots.sort_unstable();
        self.slots.advise(PageSize::Small);
        let mut latches = Vec::new();
        for run in slots.chunk_by(|a, b| a.get() + 1 == b.get()) {
            latches.extend(run.iter().map(|&slot| self.slots.occupy(slot)));
            self.slots.decommit(&mut latches);
            latches.drain(..).for_each(|latch| latch.vacate());
        }

        let mut directory = self.directory.lock();
        directory.decommitted += count;
        directory.shrinks -= 1;
        directory.free.splice(..0, slots.into_iter().rev());
        self.slots.watchers.room.notify();
    }
}
