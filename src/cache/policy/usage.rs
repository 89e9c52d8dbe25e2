//! The part of the policy that hits write: when each slot was last used.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::cache::slots::id::SlotIndex;
use crate::sys::array::{Array, Pool};
use crate::sys::memory::prefetch_item;

/// A reading of the clock that counts admissions. It wraps around: a page left alone for 2^32 of
/// them may be misjudged once, and nothing worse.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Tick(u32);

impl Tick {
    fn of(stamp: Stamp) -> Self {
        Self((stamp >> STEP_BITS) as u32)
    }

    /// The number of admissions from `earlier` to this tick.
    pub(super) fn since(self, earlier: Tick) -> usize {
        self.0.wrapping_sub(earlier.0) as usize
    }

    /// The number of the period of `1 << shift` ticks that it lies in.
    pub(super) fn period(self, shift: u32) -> usize {
        (self.0 >> shift) as usize
    }

    pub(super) fn back(self, ticks: u32) -> Tick {
        Tick(self.0.wrapping_sub(ticks))
    }
}

/// The low bits of a [`Stamp`], which order the hits between two admissions.
const STEP_BITS: u32 = 8;
const STEP_LAST: u64 = (1 << STEP_BITS) - 1;

/// At least this many slots advance the clock by one step when they are stamped. A frame that reads most of
/// the cache then has this many steps, and the steps of one tick last for ten frames or more.
const STEPPING_SLOTS_MIN: usize = 8;

/// A reading of the clock that is finer than a [`Tick`], and never wraps.
pub(crate) type Stamp = u64;

/// Whether hits are told apart between two admissions.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Resolution {
    Ticks,
    Steps,
}

/// Misses write the clock, so it shares its cache line with nothing else that hits read.
#[repr(align(128))]
struct Clock(AtomicU64);

/// The last use of every slot, shared without a lock.
///
/// All accesses are `Relaxed`: stamps publish no other data, and a race at worst loses a use.
pub(crate) struct Usage {
    clock: Clock,
    stamps: Array<AtomicU64>,
    pacemaker_mask: usize,
}

impl Usage {
    pub(crate) fn new(pool: &mut Pool, slots: usize) -> Self {
        Self {
            clock: Clock(AtomicU64::new(STEP_LAST)),
            stamps: pool.array(slots, |_| AtomicU64::new(0)),
            pacemaker_mask: (1 << slots.div_ceil(STEPPING_SLOTS_MIN).ilog2()) - 1,
        }
    }

    /// While this stays the same, a page that has been touched need not be touched again.
    #[inline(always)]
    pub(crate) fn epoch(&self) -> u32 {
        self.clock.0.load(Relaxed) as u32
    }

    /// Records a hit. Soon after the last miss the clock stands still, and this stores nothing.
    #[inline]
    pub(crate) fn touch(&self, slot: SlotIndex) {
        let now = self.clock.0.load(Relaxed);
        let stamp = &self.stamps[slot.get()];
        if stamp.load(Relaxed) != now {
            stamp.store(now, Relaxed);
            if now & STEP_LAST != STEP_LAST && slot.get() & self.pacemaker_mask == 0 {
                let _ = self
                    .clock
                    .0
                    .compare_exchange(now, now + 1, Relaxed, Relaxed);
            }
        }
    }

    pub(super) fn now(&self) -> Tick {
        Tick::of(self.clock.0.load(Relaxed))
    }

    /// Only the holder of the miss lock calls this, and it may overwrite a step.
    pub(super) fn advance(&self, ticks: u32, resolution: Resolution) -> Tick {
        let tick = (self.clock.0.load(Relaxed) & !STEP_LAST) + (u64::from(ticks) << STEP_BITS);
        let step = if resolution == Resolution::Steps {
            0
        } else {
            STEP_LAST
        };
        self.clock.0.store(tick | step, Relaxed);
        Tick::of(tick)
    }

    /// Starts fetching the slot's stamp.
    pub(super) fn warm(&self, slot: SlotIndex) {
        prefetch_item(&self.stamps, slot.get());
    }

    pub(super) fn clock(&self) -> Stamp {
        self.clock.0.load(Relaxed)
    }

    pub(crate) fn stamp(&self, slot: SlotIndex) -> Stamp {
        self.stamps[slot.get()].load(Relaxed)
    }

    pub(super) fn set_stamp(&self, slot: SlotIndex, stamp: Stamp) {
        self.stamps[slot.get()].store(stamp, Relaxed);
    }

    pub(super) fn last_use(&self, slot: SlotIndex) -> Tick {
        Tick::of(self.stamp(slot))
    }

    /// The admissions since the slot's last use.
    pub(super) fn age(&self, slot: SlotIndex) -> usize {
        self.now().since(self.last_use(slot))
    }

    /// Stamps the slot as used `ticks` ago, and returns that tick.
    pub(super) fn set_age(&self, slot: SlotIndex, ticks: u32) -> Tick {
        let stamp = self.clock() - (u64::from(ticks) << STEP_BITS);
        self.set_stamp(slot, stamp);
        Tick::of(stamp)
    }
}
