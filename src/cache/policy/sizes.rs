//! How the cache is divided. Every size follows the number of resident pages, not of slots,
//! because a weight limit may keep most slots empty.

use super::history::{Ghost, Side};
use super::usage::Tick;

/// Slots that change sides for a near miss. One would have saved that miss; the second is a bet on
/// the next, so that a change of workload is followed in half the time.
const STEP: usize = 2;

/// The hot side gets a slot more, so that it wins where nothing favours either, as under uniformly
/// random reads. A short cold queue costs no hits there, and its few slots stay in the processor's
/// caches, which makes a load from the OS cache a tenth faster.
const STEP_TO_HOT: usize = STEP + 1;

/// The number of admissions within which all touches of a page are one use.
pub(super) fn burst(resident: usize) -> usize {
    // A read-ahead window, an eighth of the cache, may be admitted between two reads of one page;
    // so may a batch of 64, if the cache is large enough for one. Both get a margin for the
    // misses of other threads.
    (resident / 6).max((resident / 3).min(96))
}

/// How many unused pages may take the place of used ones: two read-ahead windows.
pub(super) fn ahead_quota(resident: usize) -> usize {
    (resident / 4).max(1)
}

/// The foothold from which the cold queue can show that it deserves more. It is small because a
/// loop larger than the cache gets no hits from it.
pub(super) fn cold_min(resident: usize) -> usize {
    (resident / 128).max(1)
}

/// The length that the cold queue should have. It moves towards the side that would gain more
/// hits from a little more room.
#[derive(Default)]
pub(super) struct ColdTarget {
    len: usize,
    raised: Tick,
}

impl ColdTarget {
    /// The target when `pages` are shared between cold and hot.
    pub(super) fn get(&self, pages: usize) -> usize {
        // The hot side keeps a foothold too.
        self.len.min(pages - pages / 32).max(cold_min(pages))
    }

    /// Learns from a miss on a page that was evicted earlier.
    pub(super) fn adapt(&mut self, ghost: &Ghost, pages: usize, now: Tick) {
        // Only near misses count: a loop that no small change would catch must not pull slots
        // away from where they earn hits.
        if ghost.shortfall > pages.div_ceil(16) {
            return;
        }
        match ghost.side {
            Side::Cold => (self.len, self.raised) = (self.get(pages) + STEP, now),
            Side::Hot => self.len = self.get(pages).saturating_sub(STEP_TO_HOT),
        }
    }

    /// Learns that a hot page was in use at `used`. If the cold side, now `cold_len` long, has had
    /// no near miss since, it loses the slots that it was granted and has not taken. Otherwise the
    /// next scan would cash in what the last change of working set earned.
    pub(super) fn curb(&mut self, cold_len: usize, pages: usize, now: Tick, used: Tick) {
        // A moving camera earns a few slots in each frame and takes them in the next.
        let backlog_max = (pages / 8).min(16);
        if self.len > cold_len + backlog_max && now.since(used) <= now.since(self.raised) {
            self.len = cold_len;
        }
    }
}
