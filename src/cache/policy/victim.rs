//! The search for a page to evict.

use super::queues::Queue;
use super::{Arrival, LAPS, Policy, Usage, sizes};
use crate::cache::slots::id::SlotIndex;
use crate::cache::slots::set::SlotSet;
use std::ops::ControlFlow;

/// Hot pages that one search passes over before it gives up, so that a miss after a long run of
/// hits does not walk the whole queue under the lock. Cold pages go meanwhile, and at this pace two
/// laps use up half of the shortest cold queue.
const SWEEP_MAX: usize = 512;

/// Admissions before a refused page is offered again, so that one whose write fails is not tried
/// at every miss.
const RETRY_DELAY: usize = 16;

/// Refused pages offered again in one search. A miss adds one page to the cache, so two let their
/// queue drain.
const RETRIES: usize = 2;

/// A reserved page is offered again after this many admissions, since its thread may have stopped.
const RESERVATION_MAX: usize = 4096;

/// A scan gets so many slots while LRU is followed: enough to read a page in pieces.
const SCAN_SLOTS_MIN: usize = 16;

/// The queues of pages that have been offered and are still here.
const SET_ASIDE: [Queue; 3] = [Queue::Dirty, Queue::Refused, Queue::Reserved];

/// What the engine says to a victim that it is offered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    /// It goes now.
    Taken,
    /// It is written back now, and then wanted first.
    Cleaning,
    /// It will be [replaced](Policy::replace) soon, and another is wanted.
    Reserved,
    /// It must wait for the background writer.
    Dirty,
    /// It is locked, latched or vetoed.
    Pinned,
    /// Nothing more is wanted, and the page keeps its place.
    Enough,
}

impl Policy {
    /// Offers slots, best victim first, until a verdict ends the search. A slot stays tracked until
    /// `remove`. For [`Arrival::Demand`], the offers run out only when every slot has been refused.
    pub(crate) fn offer_victims(
        &mut self,
        usage: &Usage,
        dirty: &SlotSet,
        arrival: Arrival,
        mut judge: impl FnMut(SlotIndex) -> Verdict,
    ) {
        let unused = self.oldest_unused(usage);
        if arrival == Arrival::Ahead
            && self.queues.len(Queue::Ahead) >= sizes::ahead_quota(self.queues.total())
        {
            // A refused page keeps its place, or loads in flight would escape the quota.
            if let Some(slot) = unused.filter(|&slot| judge(slot) == Verdict::Taken) {
                let _ = self.set_aside(usage, slot, Verdict::Taken);
            }
            return;
        }

        let earlier = SET_ASIDE.map(|queue| self.queues.len(queue));
        let mut retries = earlier.iter().sum::<usize>().min(RETRIES);
        while let Some(slot) = self
            .due_retry(usage, dirty, &mut retries)
            .or_else(|| self.coldest(usage))
        {
            if self.set_aside(usage, slot, judge(slot)).is_break() {
                return;
            }
        }

        // Every page has been refused by now, but some only in earlier searches.
        let tries = match arrival {
            Arrival::Demand => SET_ASIDE.map(|queue| self.queues.len(queue)),
            Arrival::Ahead => earlier.map(|len| len.min(RETRIES)),
        };
        for (queue, tries) in SET_ASIDE.into_iter().zip(tries) {
            for _ in 0..tries {
                let Some(slot) = self.queues.oldest(queue) else {
                    break;
                };
                if self.set_aside(usage, slot, judge(slot)).is_break() {
                    return;
                }
            }
        }
    }

    /// Offers `slot` before all others, if its page was read once and a cold page is due anyway.
    /// Pages that are loaded together then lie together, which many disks read faster.
    pub(crate) fn offer_neighbour(
        &mut self,
        usage: &Usage,
        slot: SlotIndex,
        judge: impl FnOnce(SlotIndex) -> Verdict,
    ) {
        if slot.get() < self.slots_used
&& self.queues.home(slot) == Some(Queue::Cold)
&& usage.last_use(slot).since(self.pages[slot.get()].first_use) <= self.burst()
// The newest may be the page that a scan is reading.
&& self.queues.newer(slot).is_some()
&& self.queues.len(Queue::Ahead) < sizes::ahead_quota(self.queues.total())
&& !self.shadow.follows_lru()
&& !self.is_cold_short()
        {
            let _ = self.set_aside(usage, slot, judge(slot));
        }
    }

    /// Takes an offered slot out of the way of later offers, and says whether any are wanted.
    fn set_aside(&mut self, usage: &Usage, slot: SlotIndex, verdict: Verdict) -> ControlFlow<()> {
        match verdict {
            Verdict::Enough => return ControlFlow::Break(()),
            Verdict::Taken | Verdict::Pinned => self.queues.make_newest(slot, Queue::Refused),
            Verdict::Cleaning => self.queues.make_oldest(slot, Queue::Dirty),
            Verdict::Dirty => self.queues.make_newest(slot, Queue::Dirty),
            Verdict::Reserved => self.queues.make_newest(slot, Queue::Reserved),
        }
        self.offered[slot.get()] = usage.now().period(0) as u16;
        match verdict {
            Verdict::Taken | Verdict::Cleaning => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    }

    /// A page that was set aside, has been cleaned or has waited, and has not been touched since.
    fn due_retry(
        &mut self,
        usage: &Usage,
        dirty: &SlotSet,
        retries: &mut usize,
    ) -> Option<SlotIndex> {
        while *retries > 0 {
            let waited = |slot: SlotIndex| {
                usize::from((usage.now().period(0) as u16).wrapping_sub(self.offered[slot.get()]))
            };
            let [dirtied, refused, reserved] = SET_ASIDE.map(|queue| self.queues.oldest(queue));
            let overdue = [dirtied, refused]
                .into_iter()
                .flatten()
                .max_by_key(|&slot| waited(slot));
            let slot = (dirtied.filter(|&slot| !dirty.contains(slot)))
                .or(reserved.filter(|&slot| waited(slot) >= RESERVATION_MAX))
                .or(overdue.filter(|&slot| waited(slot) >= RETRY_DELAY))?;
            *retries -= 1;
            if !self.requeue_if_touched(usage, slot) {
                return Some(slot);
            }
        }
        None
    }

    /// The least valuable page that has not been set aside.
    fn coldest(&mut self, usage: &Usage) -> Option<SlotIndex> {
        let unused = self.oldest_unused(usage);
        // An unused page gets as long as LRU would give it.
        let resident = self.queues.total();
        let age = |slot: SlotIndex| usage.now().since(self.pages[slot.get()].seen);
        if unused.is_some_and(|slot| age(slot) > resident) {
            return unused;
        }

        if self.shadow.follows_lru()
            && self.queues.len(Queue::Ahead) <= sizes::ahead_quota(resident)
        {
            let scanned = self
                .shadow
                .is_resisting_scan()
                .then(|| self.oldest_scanned(usage));
            if let Some(slot) = scanned
                .flatten()
                .or_else(|| self.least_recently_used(usage))
            {
                return Some(slot);
            }
        }

        let cold = self.idle_cold(usage);
        if cold.is_some() && !self.is_cold_short() {
            return cold;
        }
        if self.queues.len(Queue::Ahead) > sizes::ahead_quota(resident) {
            return unused;
        }
        // The clock stands still during a search, so the hot pages soon run out of laps.
        while self.queues.len(Queue::Hot) > 0 {
            let hot = self
                .idle_hot(usage)
                .filter(|_| cold.is_none() || self.is_cold_short());
            if let Some(slot) = hot.or(cold) {
                return Some(slot);
            }
        }
        cold.or(unused)
    }

    /// The oldest page of the present scan, if that has its few slots. Earlier cold pages become hot.
    fn oldest_scanned(&mut self, usage: &Usage) -> Option<SlotIndex> {
        for _ in 0..SWEEP_MAX {
            let slot = self.idle_cold(usage)?;
            let page = &mut self.pages[slot.get()];
            if usage.now().since(page.first_use) <= self.pattern.scanned() {
                let slots_min = sizes::cold_min(self.queues.total()).max(SCAN_SLOTS_MIN);
                return (self.queues.len(Queue::Cold) >= slots_min).then_some(slot);
            }
            page.hot = true;
            self.enqueue(slot);
        }
        None
    }

    /// Whether the cold queue should grow. Unused pages take their room from it first.
    pub(super) fn is_cold_short(&self) -> bool {
        let pages = self.in_play();
        self.queues.len(Queue::Cold) + self.reserved() < sizes::cold_min(pages)
            || self.on_trial() < self.cold_target.get(pages)
    }

    fn on_trial(&self) -> usize {
        self.queues.len(Queue::Cold) + self.queues.len(Queue::Ahead) + self.reserved()
    }

    /// The oldest cold page, once those that were used again or are still in use have moved on.
    fn idle_cold(&mut self, usage: &Usage) -> Option<SlotIndex> {
        loop {
            let slot = self.queues.oldest(Queue::Cold)?;
            let stamp = usage.last_use(slot);
            let used_again = stamp.since(self.pages[slot.get()].first_use) > self.burst();
            // To requeue for any touch would carry finished pages past those still being read.
            let in_use = usage.now().since(stamp) <= self.queues.len(Queue::Cold) / 2;
            if !((used_again || in_use) && self.requeue_if_touched(usage, slot)) {
                return Some(slot);
            }
        }
    }

    /// The oldest page of the ahead queue, once those that were used have left its old end.
    fn oldest_unused(&mut self, usage: &Usage) -> Option<SlotIndex> {
        loop {
            let slot = self.queues.oldest(Queue::Ahead)?;
            if !self.requeue_if_touched(usage, slot) {
                return Some(slot);
            }
        }
    }

    /// Turns the hot queue until its oldest page is one that has not been used for long, or for
    /// [`SWEEP_MAX`] steps.
    pub(super) fn idle_hot(&mut self, usage: &Usage) -> Option<SlotIndex> {
        let (now, burst) = (usage.now(), self.burst());
        let (in_play, on_trial) = (self.in_play(), self.on_trial());
        for _ in 0..SWEEP_MAX {
            let slot = self.queues.oldest(Queue::Hot)?;
            let page = &mut self.pages[slot.get()];
            let stamp = usage.last_use(slot);
            if stamp != page.seen && stamp.since(page.first_use) > burst {
                (page.seen, page.laps, page.proven) = (stamp, LAPS, true);
                self.cold_target.curb(on_trial, in_play, now, stamp);
            }
            // A newcomer makes way for proven pages, but only once LRU would have dropped it:
            // when the camera jumps, the proven pages are the stale ones.
            if page.laps == 0 || (!page.proven && now.since(stamp) > in_play) {
                return Some(slot);
            }
            page.laps -= 1;
            self.queues.make_newest(slot, Queue::Hot);
        }
        None
    }
}
