//! The part of the policy that hits write: when each slot was last used.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::cache::slots::id::SlotIndex;
use crate::sys::array::{Array, Pool};
use crate::sys::memory::prefetch_item;

/// A reading of the clock that counts admissions. It wraps around: a page left alone for 2^32 of
/// them may be misjudged once, and nothing worse.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Tick(u32);

impl Tick {
    /// The number of admissions from `earlier` to this tick.
    pub(super) fn since(self, earlier: Tick) -> usize {
        self.0.wrapping_sub(earlier.0) as usize
    }

    pub(super) fn back(self, ticks: u32) -> Tick {
        Tick(self.0.wrapping_sub(ticks))
    }
}

/// Every miss writes the clock, so it shares its cache line with nothing else that hits read.
#[repr(align(128))]
struct Clock(AtomicU32);

/// The last use of every slot, shared without a lock.
///
/// All accesses are `Relaxed`: stamps publish no other data, and a race at worst loses a use.
pub(crate) struct Usage {
    clock: Clock,
    stamps: Array<AtomicU32>,
}

impl Usage {
    pub(crate) fn new(pool: &mut Pool, slots: usize) -> Self {
        Self {
            clock: Clock(AtomicU32::new(0)),
            stamps: pool.array(slots, |_| AtomicU32::new(0)),
        }
    }

    /// Records a hit. Between two misses, only the first hit on a page stores anything.
    #[inline]
    pub(crate) fn touch(&self, slot: SlotIndex) {
        let now = self.clock.0.load(Relaxed);
        let stamp = &self.stamps[slot.get()];
        if stamp.load(Relaxed) != now {
            stamp.store(now, Relaxed);
        }
    }

    pub(super) fn now(&self) -> Tick {
        Tick(self.clock.0.load(Relaxed))
    }

    /// Only the holder of the miss lock calls this, so a load and a store are enough.
    pub(super) fn advance(&self, ticks: u32) -> Tick {
        let now = self.now().0.wrapping_add(ticks);
        self.clock.0.store(now, Relaxed);
        Tick(now)
    }

    /// Starts fetching the slot's stamp.
    pub(super) fn warm(&self, slot: SlotIndex) {
        prefetch_item(&self.stamps, slot.get());
    }

    pub(super) fn last_use(&self, slot: SlotIndex) -> Tick {
        Tick(self.stamps[slot.get()].load(Relaxed))
    }

    pub(super) fn set_last_use(&self, slot: SlotIndex, tick: Tick) {
        self.stamps[slot.get()].store(tick.0, Relaxed);
    }
}
