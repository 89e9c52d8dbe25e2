//! The search for a page to evict.

use super::queues::Queue;
use super::{Arrival, LAPS, Policy, Usage, sizes};
use crate::cache::slots::id::SlotIndex;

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

impl Policy {
    /// Offers slots, best victim first, until `claim` takes one. It stays tracked until `remove`.
    ///
    /// For [`Arrival::Demand`], `None` means that every slot was refused.
    pub(crate) fn victim(
        &mut self,
        usage: &Usage,
        arrival: Arrival,
        mut claim: impl FnMut(SlotIndex) -> bool,
    ) -> Option<SlotIndex> {
        let unused = self.oldest_unused(usage);
        if arrival == Arrival::Ahead
            && self.queues.len(Queue::Ahead) >= sizes::ahead_quota(self.queues.total())
        {
            // A refused page keeps its place, or loads in flight would escape the quota.
            return unused
                .filter(|&slot| claim(slot))
                .inspect(|&slot| self.set_aside(usage, slot));
        }

        let refused_before = self.queues.len(Queue::Offered);
        let mut retries = refused_before.min(RETRIES);
        while let Some(slot) = self
            .due_retry(usage, &mut retries)
            .or_else(|| self.coldest(usage))
        {
            self.set_aside(usage, slot);
            if claim(slot) {
                return Some(slot);
            }
        }

        // Every page has been refused by now, but some only in earlier searches.
        let last_tries = match arrival {
            Arrival::Demand => self.queues.len(Queue::Offered),
            Arrival::Ahead => refused_before.min(RETRIES),
        };
        for _ in 0..last_tries {
            let slot = self.queues.oldest(Queue::Offered)?;
            self.set_aside(usage, slot);
            if claim(slot) {
                return Some(slot);
            }
        }
        None
    }

    /// Says that a refused page could go now, so that it is offered before any hot page.
    pub(crate) fn offer_again(&mut self, usage: &Usage, slot: SlotIndex) {
        if self.queues.home(slot) == Some(Queue::Offered) {
            self.pages[slot.get()].offered = usage.now().back(RETRY_DELAY as u32);
            self.queues.make_oldest(slot, Queue::Offered);
        }
    }

    /// Takes an offered slot out of the way of later searches, in case it stays.
    fn set_aside(&mut self, usage: &Usage, slot: SlotIndex) {
        self.pages[slot.get()].offered = usage.now();
        self.queues.make_newest(slot, Queue::Offered);
    }

    /// A page that was offered a while ago and has not been touched since.
    fn due_retry(&mut self, usage: &Usage, retries: &mut usize) -> Option<SlotIndex> {
        while *retries > 0 {
            *retries -= 1;
            let slot = self.queues.oldest(Queue::Offered)?;
            if usage.now().since(self.pages[slot.get()].offered) < RETRY_DELAY {
                return None;
            }
            if !self.requeue_if_touched(usage, slot) {
                return Some(slot);
            }
        }
        None
    }

    /// The least valuable page outside [`Queue::Offered`].
    fn coldest(&mut self, usage: &Usage) -> Option<SlotIndex> {
        let unused = self.oldest_unused(usage);
        // An unused page gets as long as LRU would give it.
        let resident = self.queues.total();
        let age = |slot: SlotIndex| usage.now().since(self.pages[slot.get()].seen);
        if unused.is_some_and(|slot| age(slot) > resident) {
            return unused;
        }

        let cold = self.idle_cold(usage);
        if !self.is_cold_short() {
            return cold;
        }
        if self.queues.len(Queue::Ahead) > sizes::ahead_quota(resident) {
            return unused;
        }
        // The clock stands still during a search, so the hot pages soon run out of laps.
        while self.queues.len(Queue::Hot) > 0 {
            let hot = self.idle_hot(usage).filter(|_| self.is_cold_short());
            if let Some(slot) = hot.or(cold) {
                return Some(slot);
            }
        }
        cold.or(unused)
    }

    /// Whether the cold queue should grow. Unused pages take their room from it first.
    pub(super) fn is_cold_short(&self) -> bool {
        let pages = self.in_play();
        self.queues.len(Queue::Cold) < sizes::cold_min(pages)
            || self.on_trial() < self.cold_target.get(pages)
    }

    fn on_trial(&self) -> usize {
        self.queues.len(Queue::Cold) + self.queues.len(Queue::Ahead)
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
