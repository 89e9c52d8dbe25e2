//! What a cache has done, and what it holds.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::Engine;
use crate::cache::slots::arena::Content;
use crate::cache::slots::id::SlotIndex;

/// Counts since the cache was built, and its contents at one moment.
///
/// An access is one use of one page, so a read that spans three pages makes three. The counts are
/// exact whenever no other thread is at work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Accesses that found their page in the cache, or on its way in.
    pub hits: u64,
    /// Accesses that did not.
    pub misses: u64,
    /// Pages that sources have loaded.
    pub loads: u64,
    /// Those of the loads that were read-ahead or prefetch.
    pub loads_ahead: u64,
    /// Pages that left to make room. Released pages do not count.
    pub evictions: u64,
    /// Dirty pages that sources have stored.
    pub write_backs: u64,
    /// The size of the loaded pages; 0 for objects.
    pub bytes_loaded: u64,
    /// The valid bytes of the stored pages; 0 for objects.
    pub bytes_stored: u64,
    /// Pages in the cache.
    pub resident: usize,
    /// Pages with changes that are not stored yet.
    pub dirty: usize,
    /// Slots that are locked or in use, and so cannot be evicted.
    pub pinned: usize,
    /// The weight sum of the resident pages.
    pub weight: u64,
}

impl Stats {
    /// The share of accesses that were hits, or 0 if there were none.
    pub fn hit_ratio(&self) -> f64 {
        self.hits as f64 / (self.hits + self.misses).max(1) as f64
    }

    /// These statistics, with the counts starting from `earlier`.
    #[must_use]
    pub fn since(&self, earlier: &Self) -> Self {
        Self {
            hits: self.hits.saturating_sub(earlier.hits),
            misses: self.misses.saturating_sub(earlier.misses),
            loads: self.loads.saturating_sub(earlier.loads),
            loads_ahead: self.loads_ahead.saturating_sub(earlier.loads_ahead),
            evictions: self.evictions.saturating_sub(earlier.evictions),
            write_backs: self.write_backs.saturating_sub(earlier.write_backs),
            bytes_loaded: self.bytes_loaded.saturating_sub(earlier.bytes_loaded),
            bytes_stored: self.bytes_stored.saturating_sub(earlier.bytes_stored),
            ..*self
        }
    }
}

/// The counts of the slow paths. Hits are counted in each slot's own state word.
#[derive(Default)]
pub(crate) struct Counters {
    misses: AtomicU64,
    loads: AtomicU64,
    loads_ahead: AtomicU64,
    write_backs: AtomicU64,
    bytes_stored: AtomicU64,
}

impl<P: Content + ?Sized> Engine<P> {
    pub(crate) fn count_misses(&self, count: usize) {
        self.counters.misses.fetch_add(count as u64, Relaxed);
    }

    pub(crate) fn count_loads(&self, count: usize) {
        self.counters.loads.fetch_add(count as u64, Relaxed);
    }

    pub(crate) fn count_loads_ahead(&self, count: usize) {
        self.counters.loads_ahead.fetch_add(count as u64, Relaxed);
    }

    pub(crate) fn count_write_back(&self, bytes: usize) {
        self.counters.write_backs.fetch_add(1, Relaxed);
        self.counters.bytes_stored.fetch_add(bytes as u64, Relaxed);
    }

    pub(crate) fn stats(&self) -> Stats {
        /// Slots counted under one hold of the miss lock, so that a miss waits for microseconds.
        const STRETCH: usize = 4096;

        if self.is_frozen() {
            return Stats::default();
        }
        let mut pinned = 0;
        for start in (0..self.settings.slots).step_by(STRETCH) {
            let directory = self.directory.lock();
            let slots = (start..self.settings.slots)
                .take(STRETCH)
                .map(SlotIndex::new);
            pinned += slots
                .filter(|&slot| self.is_pinned(&directory, slot))
                .count();
        }
        let hits = self.slots.hits();
        let loads = self.counters.loads.load(Relaxed);
        let directory = self.directory.lock();
        Stats {
            hits,
            misses: self.counters.misses.load(Relaxed),
            loads,
            loads_ahead: self.counters.loads_ahead.load(Relaxed),
            evictions: directory.evictions,
            write_backs: self.counters.write_backs.load(Relaxed),
            bytes_loaded: loads.saturating_mul(self.settings.page_size as u64),
            bytes_stored: self.counters.bytes_stored.load(Relaxed),
            resident: directory.resident,
            dirty: self.slots.dirty.len(),
            pinned,
            weight: directory.weights.sum().try_into().unwrap_or(u64::MAX),
        }
    }
}
