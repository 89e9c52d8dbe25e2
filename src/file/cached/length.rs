//! The length of a cached file, which runs ahead of the file below it.
//!
//! It is read and extended under the latch of the page concerned. A cut lowers it first, and then
//! latches each page past the new end to wipe it; so an access comes wholly before or after a cut.

use crate::sys::sync::{AtomicU64, Ordering};

/// Pages past the end may still hold old bytes, so the file must not grow. No length has this bit.
const CUT: u64 = 1 << 63;

/// Every load is `Acquire` and every change `Release`: whoever sees a length also sees the slot of
/// the page that made it so.
pub(super) struct Length(AtomicU64);

impl Length {
    pub(super) fn new(len: u64) -> Self {
        Self(AtomicU64::new(len))
    }

    #[inline]
    pub(super) fn get(&self) -> u64 {
        self.0.load(Ordering::Acquire) & !CUT
    }

    /// Whether the length is at least `end`, which is below 2^63. During a cut it says `false`.
    #[inline]
    pub(super) fn surely_reaches(&self, end: u64) -> bool {
        // That bit is the sign.
        end.cast_signed() <= self.0.load(Ordering::Acquire).cast_signed()
    }

    /// How many of `count` bytes at `offset` exist.
    #[inline]
    pub(super) fn clip(&self, offset: u64, count: usize) -> usize {
        self.get().saturating_sub(offset).min(count as u64) as usize
    }

    /// Makes the length at least `end`. Fails only if that needs a cut to be finished first.
    #[inline]
    pub(super) fn try_extend(&self, end: u64) -> bool {
        let extend = |word| (word < end).then_some(end);
        let (Ok(old) | Err(old)) =
            (self.0).fetch_update(Ordering::AcqRel, Ordering::Acquire, extend);
        old & CUT == 0 || old & !CUT >= end
    }

    /// Sets the length. If that is lower, a cut has begun.
    pub(super) fn set(&self, len: u64) {
        let set = |word| Some(if len < word { len | CUT } else { len });
        let _ = (self.0).fetch_update(Ordering::AcqRel, Ordering::Acquire, set);
    }

    pub(super) fn is_being_cut(&self) -> bool {
        self.0.load(Ordering::Acquire) & CUT != 0
    }

    pub(super) fn end_cut(&self) {
        self.0.fetch_and(!CUT, Ordering::Release);
    }
}
