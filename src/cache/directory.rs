//! Everything that the miss lock protects: free slots, page locks, weights, the eviction policy's
//! lists and the attached sources.
//!
//! The miss lock is never held during I/O, a callback or a wait, and only locks that protect
//! nothing but themselves are taken under it (invariant 7).

use std::sync::Arc;

use super::arena::Content;
use super::attached::Attached;
use super::id::{SlotIndex, SourceId};
use super::policy::Policy;
use crate::error::{Error, ErrorKind, Result};
use crate::sys::array::{Array, Pool};
use crate::sys::memory::prefetch_item;

pub(super) struct Directory<P: Content + ?Sized> {
    /// A stack, so that memory is committed only as far as it is needed.
    pub(super) free: Vec<SlotIndex>,
    /// The [`PageLock`](super::PageLock)s on each slot. One is added only under the slot's latch,
    /// so none appears while an evictor has it. Nobody can make 2^64.
    pub(super) locks: Array<u64>,
    pub(super) weights: Weights,
    pub(super) policy: Policy,
    pub(super) sources: Sources<P>,
    pub(super) resident: usize,
    pub(super) evictions: u64,
}

impl<P: Content + ?Sized> Directory<P> {
    pub(super) fn new(pool: &mut Pool, slots: usize, max_weight: u64) -> Self {
        Self {
            free: (0..slots).rev().map(SlotIndex::new).collect(),
            locks: pool.array(slots, |_| 0),
            weights: Weights {
                each: pool.array(slots, |_| 0),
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

    /// Starts fetching what is kept here for `slot`.
    pub(super) fn warm(&self, slot: SlotIndex) {
        prefetch_item(&self.locks, slot.get());
        prefetch_item(&self.weights.each, slot.get());
    }

    pub(super) fn is_locked(&self, slot: SlotIndex) -> bool {
        self.locks[slot.get()] != 0
    }
}

pub(super) struct Weights {
    each: Array<u64>,
    /// Wide enough for any weights.
    sum: u128,
    /// 0 for no limit.
    pub(super) max: u64,
    /// Whether a veto or a failed write kept a page from the last trim.
    pub(super) held_back: bool,
}

impl Weights {
    pub(super) fn of(&self, slot: SlotIndex) -> u64 {
        self.each[slot.get()]
    }

    pub(super) fn set(&mut self, slot: SlotIndex, weight: u64) {
        let old = std::mem::replace(&mut self.each[slot.get()], weight);
        self.sum = self.sum - u128::from(old) + u128::from(weight);
    }

    pub(super) fn sum(&self) -> u128 {
        self.sum
    }

    pub(super) fn has_room_for(&self, weight: u64) -> bool {
        self.max == 0 || self.sum + u128::from(weight) <= u128::from(self.max)
    }

    pub(super) fn is_over(&self) -> bool {
        !self.has_room_for(0)
    }
}

/// The source with ID n is at n - 1.
pub(super) struct Sources<P: Content + ?Sized>(Vec<Option<Arc<Attached<P>>>>);

impl<P: Content + ?Sized> Sources<P> {
    /// The lowest ID that is not in use.
    pub(super) fn free_id(&self) -> Result<SourceId> {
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

    pub(super) fn insert(&mut self, source: Arc<Attached<P>>) {
        let id = source.id;
        *self.entry(id) = Some(source);
    }

    /// The handle keeps its own reference, so the user's source is not dropped under the lock.
    pub(super) fn remove(&mut self, id: SourceId) {
        *self.entry(id) = None;
    }

    pub(super) fn get(&self, id: SourceId) -> Option<&Arc<Attached<P>>> {
        self.0.get(usize::from(id.get()) - 1)?.as_ref()
    }

    /// The source of a resident page, or of a prefetch in flight. A detach ends both before it
    /// gives up the ID.
    pub(super) fn owner(&self, id: SourceId) -> &Arc<Attached<P>> {
        self.get(id).expect("a page's source is attached")
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Arc<Attached<P>>> {
        self.0.iter().flatten()
    }
}
