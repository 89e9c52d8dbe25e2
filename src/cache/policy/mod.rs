//! Chooses the page to evict. `docs/eviction.md` gives the reasoning.
//!
//! A hit only stamps its slot in [`Usage`]. The [`Policy`] runs on misses, and reads a page's stamp
//! when the page reaches the old end of its queue:
//!
//! ```text
//!            first use          used again after its burst
//!   Ahead ─────────────▶ Cold ─────────────────────────────▶ Hot ◀── missed again, sooner than
//!     │                   │                                   │      the oldest hot page is used
//!     │ expired, or       │ otherwise                         │ out of laps, and
//!     │ over the quota    ▼                                   │ Cold is below its target
//!     └──────────────▶ Victim ◀───────────────────────────────┘
//!                         └──▶ evicted, and remembered in the history
//! ```
//!
//! While the shadow finds that LRU does better, the victim is the oldest page instead.

mod history;
mod oldest;
mod pattern;
mod queues;
mod shadow;
mod sizes;
#[cfg(test)]
mod tests;
mod usage;
mod victim;

use crate::cache::slots::id::SlotIndex;
use crate::sys::array::{Array, Pool};
use crate::sys::memory::prefetch_item;
pub(crate) use history::HistoryAddress;
use history::{History, Side};
use queues::{Queue, Queues};
use sizes::ColdTarget;
use usage::{Resolution, Tick};
pub(crate) use usage::{Stamp, Usage};
pub(crate) use victim::Verdict;
use {oldest::Oldest, pattern::Pattern, shadow::Admission, shadow::Shadow};

/// Unused pages looked at for each admission. At most one joins them, so four keep those that
/// were used unnoticed to a small part of their queue.
const AHEAD_CHECKS: usize = 4;

/// The trips through the hot queue that a use buys. The second favours pages that are used often;
/// more would keep the tiles behind a moving camera for too long.
const LAPS: u8 = 2;

/// Why a page enters the cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arrival {
    /// Somebody needs it now. The admission is its first use.
    Demand,
    /// Read-ahead or prefetch. Its first touch will be its first use.
    Ahead,
}

/// Why a page leaves the cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Departure {
    /// To make room. The policy remembers it.
    Evicted,
    /// Released, detached or failed to load, which says nothing about its future.
    Released,
}

/// A reserved page that was replaced in its slot, as reported to [`Policy::replace`].
#[derive(Clone, Copy)]
pub(crate) struct Replacement {
    pub(crate) slot: SlotIndex,
    pub(crate) evicted: u64,
    pub(crate) key: u64,
    /// The last use of the evicted page.
    pub(crate) stamp: Stamp,
}

/// What the policy knows of the page in a slot.
#[derive(Clone, Copy, Default)]
struct Page {
    /// When its first burst began, or the use before its eviction if that one made it hot.
    first_use: Tick,
    /// Its stamp when the policy last looked. Any other stamp means a touch since.
    seen: Tick,

    /// The trips through the hot queue that it has left.
    laps: u8,
    /// Whether it was used while hot.
    proven: bool,
    /// Whether it is hot, or will be at its first use, or was when it was offered.
    hot: bool,
    unused: bool,
}

/// The order of eviction. The engine calls it under its miss lock.
pub(crate) struct Policy {
    pages: Array<Page>,
    /// When each page was last set aside, in the low bits of a tick.
    offered: Array<u16>,
    queues: Queues,
    history: History,
    cold_target: ColdTarget,
    shadow: Shadow,
    pattern: Pattern,
    oldest: Oldest,
    /// A bound above every slot that has had a page.
    slots_used: usize,
    /// Where the search for first uses in [`Queue::Ahead`] goes on.
    ahead_cursor: Option<SlotIndex>,
    /// Whether a page was evicted since the last admission.
    full: bool,
}

impl Policy {
    pub(crate) fn new(pool: &mut Pool, slots: usize) -> Self {
        Self {
            pages: pool.array(slots, |_| Page::default()),
            offered: pool.array(slots, |_| 0),
            queues: Queues::new(pool, slots),
            history: History::new(pool, slots),
            cold_target: ColdTarget::default(),
            shadow: Shadow::new(),
            pattern: Pattern::default(),
            oldest: Oldest::new(pool, slots),
            slots_used: 0,
            ahead_cursor: None,
            full: false,
        }
    }

    pub(crate) fn address(&self) -> HistoryAddress {
        self.history.address()
    }

    /// What unused pages have left of their quota in a cache of `pages`.
    pub(crate) fn room_ahead(&self, pages: usize) -> usize {
        sizes::ahead_quota(pages).saturating_sub(self.queues.len(Queue::Ahead))
    }

    /// A guess at the next victim.
    pub(crate) fn likely_victim(&self) -> Option<SlotIndex> {
        self.queues.oldest(Queue::Cold)
    }

    /// A guess at a victim that [`likely_victim`](Self::likely_victim) has not named yet. What the
    /// policy will read of it, and of the hot page that a returning one must beat, is fetched.
    pub(crate) fn look_ahead(&self, usage: &Usage) -> Option<SlotIndex> {
        let warm = |slot: &SlotIndex| {
            prefetch_item(&self.pages, slot.get());
            self.queues.warm(*slot);
            usage.warm(*slot);
        };
        let hot = self.queues.oldest(Queue::Hot).inspect(warm);
        match self.is_cold_short() {
            true => hot,
            false => self.queues.newer(self.likely_victim()?).inspect(warm),
        }
    }

    /// Starts to track the page `key` in `slot`.
    pub(crate) fn admit(&mut self, usage: &Usage, slot: SlotIndex, key: u64, arrival: Arrival) {
        self.notice_first_uses(usage);
        let resolution = if self.shadow.follows_lru() {
            Resolution::Steps
        } else {
            Resolution::Ticks
        };
        let now = usage.advance(1, resolution);
        let unused = arrival == Arrival::Ahead;
        // An unused page is stamped in the past, so that even an immediate touch shows.
        let seen = usage.set_age(slot, unused.into());
        let mut page = Page {
            first_use: now,
            seen,
            unused,
            laps: 1,
            ..Page::default()
        };

        let ghost = self.history.take(key);
        let is_hit_due = self.observe(
            usage,
            slot,
            key,
            arrival,
            ghost.as_ref().map(|ghost| ghost.last_use),
        );
        if let Some(ghost) = ghost.filter(|_| !is_hit_due) {
            // A read-ahead that comes late loads pages that its reader has left. That is no miss.
            if !unused && !self.shadow.follows_lru() {
                self.cold_target.adapt(&ghost, self.in_play(), now);
            }
            let distance = now.since(ghost.last_use);
            let same_burst = distance <= self.burst();
            page.hot = !same_burst && self.beats_oldest_hot(usage, distance);
            if same_burst || page.hot {
                page.first_use = ghost.last_use;
            }
        }
        // What has made LRU the better order is that new pages are used again.
        page.hot |= self.shadow.follows_lru() && !self.shadow.is_resisting_scan() && !unused;
        self.pages[slot.get()] = page;
        self.enqueue(slot);
        if !std::mem::take(&mut self.full) {
            self.fill_hot();
        }
    }

    /// Stops tracking the page `key` in `slot`.
    pub(crate) fn remove(
        &mut self,
        usage: &Usage,
        slot: SlotIndex,
        key: u64,
        departure: Departure,
    ) {
        self.queues.remove(slot);
        let page = self.pages[slot.get()];
        let is_reused = usage.last_use(slot).since(page.first_use) > self.burst();
        let record = match page.hot || is_reused || self.shadow.follows_lru() {
            _ if page.unused || departure == Departure::Released => None,
            true => Some((Side::Hot, usage.last_use(slot))),
            false => Some((Side::Cold, page.first_use)),
        };
        self.full |= departure == Departure::Evicted;
        self.shadow
            .remove(usage, slot, record.map(|(_, last_use)| last_use));
        if let Some((side, last_use)) = record {
            self.history.record(key, side, last_use);
        }
    }

    /// Shows an admission to the pattern and the shadow. Returns whether a sweep is on its way back to
    /// the resident pages, so that none of them should make way.
    fn observe(
        &mut self,
        usage: &Usage,
        slot: SlotIndex,
        key: u64,
        arrival: Arrival,
        last_use: Option<Tick>,
    ) -> bool {
        let (now, pages) = (usage.now(), self.in_play());
        self.slots_used = self.slots_used.max(slot.get() + 1);
        if self.shadow.is_survey_due(now, pages) {
            let queues = &self.queues;
            self.shadow.survey(usage, pages, self.slots_used, |slot| {
                is_in_use(queues, slot)
            });
        }
        self.pattern.admit(key, now, last_use);
        let is_retracing = self.pattern.is_retracing();
        let is_hit_due = is_retracing
            && !self.shadow.follows_lru()
            && (self.least_recently_used(usage))
                .is_some_and(|slot| usage.age(slot) <= now.since(self.pattern.previous_pass()));
        let admission = Admission {
            last_use,
            is_avoidable: last_use.is_some() && !is_retracing,
            scan: (last_use.is_none() && self.pattern.is_scanning()).then_some(arrival),
            is_hit_due,
        };
        let followed_lru = self.shadow.follows_lru();
        self.shadow.admit(now, admission, pages);
        if followed_lru && !self.shadow.follows_lru() {
            self.cold_target = ColdTarget::default();
        }
        is_hit_due
    }

    fn least_recently_used(&mut self, usage: &Usage) -> Option<SlotIndex> {
        self.oldest
            .find(usage, |slot| is_in_use(&self.queues, slot))
    }

    /// A reserved page has made way for another, without the miss lock.
    pub(crate) fn replace(&mut self, usage: &Usage, replacement: Replacement) {
        let Replacement {
            slot,
            evicted,
            key,
            stamp,
        } = replacement;
        if self.queues.home(slot) != Some(Queue::Reserved) {
            return;
        }
        // It may have been read since.
        let latest = usage.stamp(slot);
        usage.set_stamp(slot, stamp);
        self.remove(usage, slot, evicted, Departure::Evicted);
        self.admit(usage, slot, key, Arrival::Demand);
        if latest != stamp {
            usage.set_stamp(slot, usage.clock());
        }
    }

    /// A reserved page stays after all.
    pub(crate) fn cancel_reservation(&mut self, usage: &Usage, slot: SlotIndex) {
        if self.queues.home(slot) == Some(Queue::Reserved) && !self.requeue_if_touched(usage, slot)
        {
            self.queues.make_newest(slot, Queue::Refused);
        }
    }

    pub(crate) fn reserved(&self) -> usize {
        self.queues.len(Queue::Reserved)
    }

    /// Recounts the queues, and checks that they hold exactly the resident slots.
    pub(crate) fn validate(&self, resident: impl Fn(SlotIndex) -> bool) -> Result<(), String> {
        self.queues.validate(resident)
    }

    /// Puts `slot` at the new end of the queue where its page belongs.
    fn enqueue(&mut self, slot: SlotIndex) {
        let queue = match self.pages[slot.get()] {
            Page { unused: true, .. } => Queue::Ahead,
            Page { hot: true, .. } => Queue::Hot,
            _ => Queue::Cold,
        };
        self.queues.make_newest(slot, queue);
    }

    /// Whether a page that came back after `distance` admissions is a better bet than the hot page
    /// that it would displace. In a loop larger than the cache it never is, so a part stays put.
    fn beats_oldest_hot(&mut self, usage: &Usage, distance: usize) -> bool {
        match self.idle_hot(usage) {
            Some(rival) => distance < usage.now().since(usage.last_use(rival)),
            None => self.queues.len(Queue::Hot) == 0,
        }
    }

    /// While there is room, pages become hot without a trial, so that a loop gets hits on its
    /// second pass. They have proved nothing, and so are the first to go.
    fn fill_hot(&mut self) {
        let target = self.cold_target.get(self.in_play());
        while self.queues.len(Queue::Cold) > target
            && let Some(slot) = self.queues.oldest(Queue::Cold)
        {
            let page = &mut self.pages[slot.get()];
            (page.hot, page.laps) = (true, 0);
            self.queues.make_oldest(slot, Queue::Hot);
        }
    }

    /// Looks at a few pages of the ahead queue, which may be used in any order.
    fn notice_first_uses(&mut self, usage: &Usage) {
        for _ in 0..AHEAD_CHECKS.min(self.queues.len(Queue::Ahead)) {
            let cursor = self
                .ahead_cursor
                .filter(|&at| self.queues.home(at) == Some(Queue::Ahead));
            let Some(slot) = cursor.or(self.queues.oldest(Queue::Ahead)) else {
                return;
            };
            self.ahead_cursor = self.queues.newer(slot);
            self.requeue_if_touched(usage, slot);
        }
    }

    /// If the page was touched since the last look, takes note and moves it to the new end of the
    /// queue that it has earned.
    fn requeue_if_touched(&mut self, usage: &Usage, slot: SlotIndex) -> bool {
        let stamp = usage.last_use(slot);
        if stamp == self.pages[slot.get()].seen {
            return false;
        }
        let burst = self.burst();
        let page = &mut self.pages[slot.get()];
        page.seen = stamp;
        if std::mem::take(&mut page.unused) {
            if !page.hot {
                page.first_use = stamp;
            }
        } else if stamp.since(page.first_use) > burst {
            page.hot = true;
        }
        self.enqueue(slot);
        true
    }

    fn burst(&self) -> usize {
        sizes::burst(self.in_play())
    }

    /// The resident pages, less those that could not be evicted and may be locked for good.
    fn in_play(&self) -> usize {
        self.queues.total() - self.queues.len(Queue::Refused) - self.queues.len(Queue::Dirty)
    }
}

/// Whether `slot` has a page that has been used, and is no victim yet.
fn is_in_use(queues: &Queues, slot: SlotIndex) -> bool {
    matches!(queues.home(slot), Some(Queue::Cold | Queue::Hot))
}
