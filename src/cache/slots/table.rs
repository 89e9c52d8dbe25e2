//! Finds the slot of a page: a chained hash table whose links are the slots themselves, so N pages
//! always fit, and nothing is allocated or left behind.
//!
//! A change is made under the slot's exclusive latch and a lock bit in the chain's head. Lookups take
//! neither. A slot that they find is confirmed by latching it and asking [`Table::holds`]. An absence
//! is certain: each chain ends in its own number, so a lookup that has followed a slot into another
//! chain notices, and starts again.
//!
//! Links are stored with `Release` and loaded with `Acquire`. The latch orders the IDs.

use std::iter;

use super::id::{PageId, SlotIndex};
use crate::sys::array::{Array, Pool};
use crate::sys::memory::prefetch_item;
use crate::sys::sync::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sys::sync::{AtomicU32, AtomicU64, fence, thread};

/// Marks a link as the end of a chain. It is past the last slot, so the bounds check finds it.
const END: u32 = 1 << 30;
const LOCKED: u32 = 1 << 31;

/// A chain is locked for a few stores. After this many spins its holder must be off the processor.
const SPINS: u32 = if cfg!(shuttle) { 0 } else { 100 };

/// 2^64 divided by the golden ratio: it spreads consecutive IDs as evenly as can be.
const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;

pub(crate) struct Table {
    buckets: Array<AtomicU32>,
    /// The page in each slot, or 0.
    ids: Array<AtomicU64>,
    /// The next slot in each slot's chain. A first probe that hits never reads it.
    next: Array<AtomicU32>,
}

impl Table {
    pub(crate) fn new(pool: &mut Pool, slots: usize) -> Self {
        // With these, a run of consecutive pages has next to no collisions.
        let buckets = (slots + slots / 2).min(END as usize);
        Self {
            buckets: pool.array(buckets, |bucket| AtomicU32::new(END | bucket as u32)),
            ids: pool.array(slots, |_| AtomicU64::default()),
            next: pool.array(slots, |_| AtomicU32::new(END)),
        }
    }

    #[inline]
    fn position(&self, id: PageId) -> usize {
        let hash = id.to_bits().wrapping_mul(GOLDEN) >> u32::BITS;
        ((hash * self.buckets.len() as u64) >> u32::BITS) as usize
    }

    /// The page's slot, and a way to ask whether it still holds the page.
    #[inline(always)]
    pub(crate) fn probe(&self, id: PageId) -> Option<(SlotIndex, impl Fn() -> bool)> {
        let position = self.position(id);
        loop {
            let mut link = self.buckets.get(position)?.load(Acquire) & !LOCKED;
            while let Some(entry) = self.ids.get(link as usize) {
                let holds = move || entry.load(Relaxed) == id.to_bits();
                if holds() {
                    return Some((SlotIndex::new(link as usize), holds));
                }
                link = self.next.get(link as usize)?.load(Acquire);
            }
            if link == END | position as u32 {
                return None;
            }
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

    /// After this, a page that a lookup finds absent gets its slot from a thread that sees all that
    /// the caller did before. It pairs with the fence in `insert`.
    pub(crate) fn synchronize(&self) {
        fence(SeqCst);
    }

    /// Locks the page's chain, and returns its head and its first link. A store to the head unlocks.
    #[inline]
    fn lock(&self, id: PageId) -> (&AtomicU32, u32) {
        let (head, mut spins) = (&self.buckets[self.position(id)], 0..SPINS);
        let locked = |link| (link & LOCKED == 0).then_some(link | LOCKED);
        loop {
            match (head.fetch_update(Acquire, Relaxed, locked), spins.next()) {
                (Ok(first), _) => return (head, first),
                (Err(_), Some(_)) => std::hint::spin_loop(),
                (Err(_), None) => thread::yield_now(),
            }
        }
    }

    /// Puts the page into `slot`, which is in no chain. If the page has a slot already, this returns
    /// that one, and leaves `slot` without a page.
    #[inline]
    pub(crate) fn insert(&self, id: PageId, slot: SlotIndex) -> Result<(), SlotIndex> {
        let (head, first) = self.lock(id);
        if let Some(other) = self.find(id) {
            head.store(first, Release);
            self.ids[slot.get()].store(0, Relaxed);
            return Err(other);
        }
        self.ids[slot.get()].store(id.to_bits(), Relaxed);
        self.next[slot.get()].store(first, Release);
        head.store(slot.get() as u32, Release);
        fence(SeqCst);
        Ok(())
    }

    /// Takes `slot` out of its chain. It keeps its link, so a lookup that stands on it can walk on.
    #[inline]
    pub(crate) fn unlink(&self, id: PageId, slot: SlotIndex) {
        let (head, first) = self.lock(id);
        let after = self.next[slot.get()].load(Relaxed);
        if first as usize == slot.get() {
            return head.store(after, Release);
        }
        let mut link = &self.next[first as usize];
        while link.load(Relaxed) as usize != slot.get() {
            link = &self.next[link.load(Relaxed) as usize];
        }
        link.store(after, Release);
        head.store(first, Release);
    }

    pub(crate) fn remove(&self, id: PageId, slot: SlotIndex) {
        self.unlink(id, slot);
        self.ids[slot.get()].store(0, Relaxed);
    }

    /// How many slots the chains hold, while nothing changes them.
    pub(crate) fn count_chained(&self) -> usize {
        let follow = |link: &AtomicU32| self.next.get(link.load(Relaxed) as usize);
        let chain = |bucket| iter::successors(follow(bucket), |link| follow(link));
        let links = self.buckets.iter().flat_map(chain);
        links.take(self.ids.len() + 1).count()
    }
}
