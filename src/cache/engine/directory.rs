//! Everything that the miss lock protects: free slots, page locks, weights, the eviction policy's
//! lists and the attached sources.
//!
//! The miss lock is never held during I/O, a callback or a wait, and only locks that protect
//! nothing but themselves are taken under it (invariant 7).

use std::sync::Arc;

use super::attached::Attached;
use crate::cache::policy::Policy;
use crate::cache::slots::arena::Content;
use crate::cache::slots::id::{SlotIndex, SourceId};
use crate::error::{Error, ErrorKind, Result};
use crate::sys::array::{Array, Pool};
use crate::sys::memory::prefetch_item;

pub(crate) struct Directory<P: Content + ?Sized> {
    /// A stack, so that memory is committed only as far as it is needed.
    pub(crate) free: Vec<SlotIndex>,
    /// The [`PageLock`](crate::cache::PageLock)s on each slot. One is added only under the slot's latch,
    /// so none appears while an evictor has it. Nobody can make 2^64.
    pub(crate) locks: Array<u64>,
    pub(crate) weights: Weights,
    pub(crate) policy: Policy,
    pub(crate) sources: Sources<P>,
    pub(crate) resident: usize,
    pub(crate) evictions: u64,
}

impl<P: Content + ?Sized> Directory<P> {
    pub(crate) fn new(pool: &mut Pool, slots: usize, max_weight: u64) -> Self {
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
    pub(crate) fn warm(&self, slot: SlotIndex) {
        prefetch_item(&self.locks, slot.get());
        prefetch_item(&self.weights.each, slot.get());
    }

    pub(crate) fn is_locked(&self, slot: SlotIndex) -> bool {
        self.locks[slot.get()] != 0
    }
}

pub(crate) struct Weights {
    each: Array<u64>,
    /// Wide enough for any weights.
    sum: u128,
    /// 0 for no limit.
    pub(crate) max: u64,
    /// Whether a veto or a failed write kept a page from the last trim.
    pub(crate) held_back: bool,
}

impl Weights {
    pub(crate) fn of(&self, slot: SlotIndex) -> u64 {
        self.each[slot.get()]
    }

    pub(crate) fn set(&mut self, slot: SlotIndex, weight: u64) {
        let old = std::mem::replace(&mut self.each[slot.get()], weight);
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

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Arc<Attached<P>>> {
        self.0.iter().flatten()
    }
}
