//! Chooses the page to evict, by the CLOCK algorithm.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::id::SlotIndex;

/// What hits leave behind.
pub(super) struct Usage(Box<[AtomicBool]>);

impl Usage {
    pub(super) fn new(slots: usize) -> Self {
        Self((0..slots).map(|_| AtomicBool::new(false)).collect())
    }

    #[inline]
    pub(super) fn touch(&self, slot: SlotIndex) {
        if !self.0[slot.get()].load(Relaxed) {
            self.0[slot.get()].store(true, Relaxed);
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Arrival {
    Demand,
    Ahead,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Departure {
    Evicted,
    Released,
}

pub(super) struct Policy(VecDeque<SlotIndex>);

impl Policy {
    pub(super) fn new(slots: usize) -> Self {
        Self(VecDeque::with_capacity(slots))
    }

    pub(super) fn admit(&mut self, usage: &Usage, slot: SlotIndex, _: u64, _: Arrival) {
        usage.0[slot.get()].store(false, Relaxed);
        self.0.push_back(slot);
    }

    pub(super) fn victim(
        &mut self,
        usage: &Usage,
        _: Arrival,
        mut claim: impl FnMut(SlotIndex) -> bool,
    ) -> Option<SlotIndex> {
        let len = self.0.len();
        (0..2 * len).find_map(|step| {
            let slot = self.0[0];
            self.0.rotate_left(1);
            let used = usage.0[slot.get()].swap(false, Relaxed);
            ((!used || step >= len) && claim(slot)).then_some(slot)
        })
    }

    pub(super) fn remove(&mut self, _: &Usage, slot: SlotIndex, _: u64, _: Departure) {
        if let Some(position) = self.0.iter().rposition(|&other| other == slot) {
            self.0.remove(position);
        }
    }

    pub(super) fn validate(&self, resident: impl Fn(SlotIndex) -> bool) -> Result<(), String> {
        match self.0.iter().find(|&&slot| !resident(slot)) {
            Some(slot) => Err(format!("{slot:?} is tracked but holds no page")),
            None => Ok(()),
        }
    }
}
