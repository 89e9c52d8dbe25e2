//! Where threads wait for a slot: for one slot's latch, or for room in any slot.

use crossbeam_utils::CachePadded;

use super::id::SlotIndex;
use super::signal::Signal;
use crate::sys::sync::{AtomicBool, Ordering::Relaxed};

/// Slots share this many signals. More would only spare a few needless wake-ups.
const LATCH_SIGNALS: usize = 32;

#[derive(Default)]
pub(crate) struct Watchers {
    latches: CachePadded<[Signal; LATCH_SIGNALS]>,
    /// A slot may have become free or evictable.
    pub(crate) room: CachePadded<Signal>,
    /// A watched slot was let go, so a cache that pins held over its weight limit may shrink now.
    /// Whoever sets it looks at it again soon after, so it orders nothing.
    trim_due: AtomicBool,
}

impl Watchers {
    pub(crate) fn latch(&self, slot: SlotIndex) -> &Signal {
        &self.latches[slot.get() % LATCH_SIGNALS]
    }

    pub(crate) fn wake(&self, slot: SlotIndex) {
        self.latch(slot).notify();
        self.room.notify();
        self.request_trim();
    }

    pub(crate) fn request_trim(&self) {
        self.trim_due.store(true, Relaxed);
    }

    #[inline]
    pub(crate) fn is_trim_due(&self) -> bool {
        self.trim_due.load(Relaxed)
    }

    pub(crate) fn take_trim_due(&self) -> bool {
        self.trim_due.swap(false, Relaxed)
    }
}
