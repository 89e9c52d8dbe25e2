//! Everything that the miss lock protects: free slots, page locks, weights, the eviction policy's
//! lists and the attached sources.
//!
//! The miss lock is never held during I/O, a callback or a wait, and only locks that protect
//! nothing but themselves are taken under it (invariant 7).

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use super::attached::Attached;
use super::counters::Counts;
use crate::cache::policy::Policy;
use crate::cache::slots::arena::Content;
use crate::cache::slots::id::{SlotIndex, SourceId};
use crate::error::{Error, ErrorKind, Result};
use crate::sys::array::{Array, Pool};
use crate::sys::memory::prefetch_item;

pub(crate) struct Directory<P: Content + ?Sized> {
    /// A stack, so that memory is committed only as far as it is needed.
    pub(crate) free: Vec<SlotIndex>,
    /// How many at the bottom of `free` have no memory.
    pub(crate) decommitted: usize,
    /// How many threads have taken slots out of `free`, to give their memory back.
    pub(crate) shrinks: usize,
    pub(crate) weights: Weights,
    pub(crate) policy: Policy,
    pub(crate) sources: Sources<P>,
    pub(crate) resident: usize,
    pub(crate) evictions: u64,
    /// The counts of the sources that have left.
    pub(crate) retired: Counts,
}

impl<P: Content + ?Sized> Directory<P> {
    pub(crate) fn new(
        pool: &mut Pool,
        slots: usize,
        max_weight: u64,
        facts: Arc<SlotFacts>,
    ) -> Self {
        Self {
            free: (0..slots).rev().map(SlotIndex::new).collect(),
            decommitted: slots,
            shrinks: 0,
            retired: Counts::default(),
            weights: Weights {
                facts,
                sum: 0,
                max: max_weight,
                held_back: false,
            },
            policy: Policy::new(pool, slots),
            sources: Sources(Vec::new()),
            resident: 0,
            evictions: 0,
        }
    }

    #[inline]
    pub(crate) fn take_free(&mut self) -> Option<SlotIndex> {
        let slot = self.free.pop()?;
        self.decommitted = self.decommitted.min(self.free.len());
        Some(slot)
    }

    pub(crate) fn is_locked(&self, slot: SlotIndex) -> bool {
        self.weights.facts.is_locked(slot)
    }
}

/// State that changes only under the miss lock, but that a holder of the slot's latch may read without that
/// lock. The latch orders every change except the end of a page lock.
pub(crate) struct SlotFacts {
    /// The page locks on each slot. The first is added under its latch, so none appears while an evictor
    /// has that. A count that reaches the top stays there.
    locks: Array<AtomicU32>,
    weights: Array<AtomicU64>,
    /// For each source ID, whether evicting a page runs none of the user's code.
    is_without_hooks: Box<[AtomicBool]>,
}

impl SlotFacts {
    pub(crate) fn new(pool: &mut Pool, slots: usize) -> Self {
        Self {
            locks: pool.array(slots, |_| AtomicU32::new(0)),
            weights: pool.array(slots, |_| AtomicU64::new(0)),
            is_without_hooks: (0..=SourceId::MAX.get())
                .map(|_| AtomicBool::new(false))
                .collect(),
        }
    }

    /// Starts fetching what is kept here for `slot`.
    pub(crate) fn warm(&self, slot: SlotIndex) {
        prefetch_item(&self.locks, slot.get());
        prefetch_item(&self.weights, slot.get());
    }

    #[inline]
    pub(crate) fn is_locked(&self, slot: SlotIndex) -> bool {
        // Acquire: pairs with `add_locks`, so an unlock has looked at the slot before it changes.
        self.locks[slot.get()].load(Acquire) != 0
    }

    pub(crate) fn add_locks(&self, slot: SlotIndex, count: i32) {
        let locks = &self.locks[slot.get()];
        let before = locks.load(Relaxed);
        if before != u32::MAX {
            locks.store(before.wrapping_add_signed(count), Release);
        }
    }

    #[inline]
    pub(crate) fn weight(&self, slot: SlotIndex) -> u64 {
        self.weights[slot.get()].load(Relaxed)
    }

    #[inline]
    pub(crate) fn is_without_hooks(&self, source: SourceId) -> bool {
        self.is_without_hooks[usize::from(source.get())].load(Relaxed)
    }

    pub(crate) fn set_without_hooks(&self, source: SourceId, is_without_hooks: bool) {
        self.is_without_hooks[usize::from(source.get())].store(is_without_hooks, Relaxed);
    }
}

pub(crate) struct Weights {
    facts: Arc<SlotFacts>,
    /// Wide enough for any weights.
    sum: u128,
    /// 0 for no limit.
    pub(crate) max: u64,
    /// Whether a veto or a failed write kept a page from the last trim.
    pub(crate) held_back: bool,
}

impl Weights {
    pub(crate) fn of(&self, slot: SlotIndex) -> u64 {
        self.facts.weight(slot)
    }

    pub(crate) fn set(&mut self, slot: SlotIndex, weight: u64) {
        let old = self.of(slot);
        self.facts.weights[slot.get()].store(weight, Relaxed);
        self.sum = self.sum - u128::from(old) + u128::from(weight);
    }

    pub(crate) fn sum(&self) -> u128 {
        self.sum
    }

    pub(crate) fn has_room_for(&self, weight: u64) -> bool {
        self.max == 0 || self.sum + u128::from(weight) <= u128::from(self.max)
    }

    pub(crate) fn is_over(&self) -> bool {
        !self.has_room_for(0)
    }
}

/// The source with ID n is at n - 1.
pub(crate) struct Sources<P: Content + ?Sized>(Vec<Option<Arc<Attached<P>>>>);

impl<P: Content + ?Sized> Sources<P> {
    /// The lowest ID that is not in use.
    pub(crate) fn free_id(&self) -> Result<SourceId> {
        let gap = self.0.iter().position(Option::is_none);
        SourceId::new(gap.unwrap_or(self.0.len()) as u16 + 1).map_err(|_| {
            let message = format!(
                "the cache already has {} sources, the most it can tell apart",
                SourceId::MAX
            );
            Error::new(ErrorKind::CacheFull, message)
                .with_remedy("close one, or use a second cache")
        })
    }

    fn entry(&mut self, id: SourceId) -> &mut Option<Arc<Attached<P>>> {
        let count = self.0.len().max(id.get().into());
        self.0.resize_with(count, || None);
        &mut self.0[usize::from(id.get()) - 1]
    }

    pub(crate) fn insert(&mut self, source: Arc<Attached<P>>) {
        let id = source.id;
        *self.entry(id) = Some(source);
    }

    /// The handle keeps its own reference, so the user's source is not dropped under the lock.
    pub(crate) fn remove(&mut self, id: SourceId) {
        *self.entry(id) = None;
    }

    pub(crate) fn get(&self, id: SourceId) -> Option<&Arc<Attached<P>>> {
        self.0.get(usize::from(id.get()) - 1)?.as_ref()
    }

    /// The source of a resident page, or of a prefetch in flight. A detach ends both before it
    /// gives up the ID.
    pub(crate) fn owner(&self, id: SourceId) -> &Arc<Attached<P>> {
        self.get(id).expect("a page's source is attached")
    }

    /// Every ID that has been given out.
    pub(crate) fn ids_used(&self) -> impl Iterator<Item = SourceId> + use<P> {
        (1..=self.0.len() as u16).flat_map(SourceId::new)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Arc<Attached<P>>> {
        self.0.iter().flatten()
    }
}
