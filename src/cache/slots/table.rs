//! Finds the slot of a page: a chained hash table whose links are the slots themselves, so N pages
//! always fit, and nothing is allocated or left behind.
//!
//! Changes are made under both the miss lock and the slot's exclusive latch. Lookups take neither,
//! so a chain can change under them, and their answer is only a hint: a slot is confirmed by
//! latching it and asking [`Table::holds`], and an absence by asking again under the miss lock.
//! That lock and that latch give all the ordering, so every access here is `Relaxed`.

use std::iter;

use super::id::{PageId, SlotIndex};
use crate::sys::array::{Array, Pool};
use crate::sys::memory::prefetch_item;
use crate::sys::sync::{AtomicU32, AtomicU64, Ordering::Relaxed};

/// Ends a chain. It is past the last slot, so the bounds check finds it.
const END: u32 = u32::MAX;

/// At least this many buckets a slot. With 2, a run of consecutive pages has no collisions.
const BUCKETS_PER_SLOT: usize = 2;

/// 2^64 divided by the golden ratio: it spreads consecutive IDs as evenly as can be.
const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;

pub(crate) struct Table {
    buckets: Array<AtomicU32>,
    /// The page in each slot, or 0.
    ids: Array<AtomicU64>,
    /// The next slot in each slot's chain. A first probe that hits never reads it.
    next: Array<AtomicU32>,
    shift: u32,
}

impl Table {
    pub(crate) fn new(pool: &mut Pool, slots: usize) -> Self {
        let buckets = (slots * BUCKETS_PER_SLOT).next_power_of_two();
        Self {
            buckets: pool.array(buckets, |_| AtomicU32::new(END)),
            ids: pool.array(slots, |_| AtomicU64::default()),
            next: pool.array(slots, |_| AtomicU32::new(END)),
            shift: u64::BITS - buckets.ilog2(),
        }
    }

    #[inline]
    fn position(&self, id: PageId) -> usize {
        (id.to_bits().wrapping_mul(GOLDEN) >> self.shift) as usize
    }

    fn bucket(&self, id: PageId) -> &AtomicU32 {
        &self.buckets[self.position(id)]
    }

    /// The page's slot, and a way to ask whether it still holds the page.
    ///
    /// The walk ends: a slot that has left its chain points to one that left later, or not at all.
    #[inline(always)]
    pub(crate) fn probe(&self, id: PageId) -> Option<(SlotIndex, impl Fn() -> bool)> {
        let mut link = self.buckets.get(self.position(id))?;
        loop {
            let slot = link.load(Relaxed) as usize;
            let entry = self.ids.get(slot)?;
            let holds = move || entry.load(Relaxed) == id.to_bits();
            if holds() {
                return Some((SlotIndex::new(slot), holds));
            }
            link = self.next.get(slot)?;
        }
    }

    #[inline]
    pub(crate) fn find(&self, id: PageId) -> Option<SlotIndex> {
        Some(self.probe(id)?.0)
    }

    #[inline]
    pub(crate) fn page_in(&self, slot: SlotIndex) -> Option<PageId> {
        PageId::from_stored(self.ids.get(slot.get())?.load(Relaxed))
    }

    #[inline]
    pub(crate) fn holds(&self, slot: SlotIndex, id: PageId) -> bool {
        self.ids[slot.get()].load(Relaxed) == id.to_bits()
    }

    pub(crate) fn pages(&self) -> impl Iterator<Item = (PageId, SlotIndex)> {
        let slots = (0..self.ids.len()).map(SlotIndex::new);
        slots.filter_map(|slot| Some((self.page_in(slot)?, slot)))
    }

    /// Starts fetching the slot's entries.
    #[inline]
    pub(crate) fn warm(&self, slot: SlotIndex) {
        prefetch_item(&self.ids, slot.get());
        prefetch_item(&self.next, slot.get());
    }

    /// Starts fetching the head of the page's chain.
    #[inline]
    pub(crate) fn warm_bucket(&self, id: PageId) {
        prefetch_item(&self.buckets, self.position(id));
    }

    pub(crate) fn insert(&self, id: PageId, slot: SlotIndex) {
        let bucket = self.bucket(id);
        self.ids[slot.get()].store(id.to_bits(), Relaxed);
        self.next[slot.get()].store(bucket.load(Relaxed), Relaxed);
        bucket.store(slot.get() as u32, Relaxed);
    }

    pub(crate) fn remove(&self, id: PageId, slot: SlotIndex) {
        let mut link = self.bucket(id);
        while link.load(Relaxed) as usize != slot.get() {
            link = &self.next[link.load(Relaxed) as usize];
        }
        // The slot keeps its own link, so a reader that stands on it can walk on.
        link.store(self.next[slot.get()].load(Relaxed), Relaxed);
        self.ids[slot.get()].store(0, Relaxed);
    }

    /// How many slots the chains hold. The caller has the miss lock.
    pub(crate) fn count_chained(&self) -> usize {
        let follow = |link: &AtomicU32| self.next.get(link.load(Relaxed) as usize);
        let chain = |bucket| iter::successors(follow(bucket), |link| follow(link));
        let links = self.buckets.iter().flat_map(chain);
        links.take(self.ids.len() + 1).count()
    }
}
