//! The policy's first-in, first-out queues, linked through one array with an entry for each slot.

use crate::cache::slots::id::SlotIndex;
use crate::sys::array::{Array, Pool};
use crate::sys::memory::prefetch_item;

/// Where a resident page waits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Queue {
    /// Loaded ahead of need, and not known to have been used.
    Ahead,
    /// On trial: used, but not known to be used repeatedly.
    Cold,
    /// Protected from pages that are used once.
    Hot,
    /// A victim that is pinned or busy, or is on its way out.
    Refused,
    /// A victim that waits for its write-back.
    Dirty,
    /// A victim that a thread will replace without the miss lock.
    Reserved,
}

const QUEUES: [Queue; 6] = [
    Queue::Ahead,
    Queue::Cold,
    Queue::Hot,
    Queue::Refused,
    Queue::Dirty,
    Queue::Reserved,
];

#[derive(Clone, Copy)]
struct Link {
    older: u32,
    newer: u32,
}

/// Each queue is a ring through an anchor. The anchors come first in `links`, then the slots.
pub(super) struct Queues {
    links: Array<Link>,
    homes: Array<Option<Queue>>,
    lens: [usize; QUEUES.len()],
}

fn link_of(slot: SlotIndex) -> u32 {
    (slot.get() + QUEUES.len()) as u32
}

fn slot_of(link: u32) -> Option<SlotIndex> {
    (link as usize)
        .checked_sub(QUEUES.len())
        .map(SlotIndex::new)
}

impl Queues {
    pub(super) fn new(pool: &mut Pool, slots: usize) -> Self {
        let alone = |at| Link {
            older: at,
            newer: at,
        };
        Self {
            links: pool.array(QUEUES.len() + slots, |at| alone(at as u32)),
            homes: pool.array(slots, |_| None),
            lens: [0; QUEUES.len()],
        }
    }

    pub(super) fn len(&self, queue: Queue) -> usize {
        self.lens[queue as usize]
    }

    pub(super) fn total(&self) -> usize {
        self.lens.iter().sum()
    }

    pub(super) fn home(&self, slot: SlotIndex) -> Option<Queue> {
        self.homes[slot.get()]
    }

    pub(super) fn oldest(&self, queue: Queue) -> Option<SlotIndex> {
        slot_of(self.links[queue as usize].newer)
    }

    /// The slot behind `slot` in its queue.
    pub(super) fn newer(&self, slot: SlotIndex) -> Option<SlotIndex> {
        slot_of(self.links[link_of(slot) as usize].newer)
    }

    /// Starts fetching the slot's entries.
    pub(super) fn warm(&self, slot: SlotIndex) {
        prefetch_item(&self.links, link_of(slot) as usize);
        prefetch_item(&self.homes, slot.get());
    }

    /// Moves `slot`, from wherever it is, to the end of `queue` that leaves last.
    pub(super) fn make_newest(&mut self, slot: SlotIndex, queue: Queue) {
        self.remove(slot);
        self.insert(slot, queue, self.links[queue as usize].older);
    }

    /// Moves `slot`, from wherever it is, to the end of `queue` that leaves first.
    pub(super) fn make_oldest(&mut self, slot: SlotIndex, queue: Queue) {
        self.remove(slot);
        self.insert(slot, queue, queue as u32);
    }

    pub(super) fn remove(&mut self, slot: SlotIndex) {
        if let Some(queue) = self.homes[slot.get()].take() {
            let Link { older, newer } = self.links[link_of(slot) as usize];
            self.links[older as usize].newer = newer;
            self.links[newer as usize].older = older;
            self.lens[queue as usize] -= 1;
        }
    }

    fn insert(&mut self, slot: SlotIndex, queue: Queue, older: u32) {
        let link = link_of(slot);
        let newer = std::mem::replace(&mut self.links[older as usize].newer, link);
        self.links[newer as usize].older = link;
        self.links[link as usize] = Link { older, newer };
        self.homes[slot.get()] = Some(queue);
        self.lens[queue as usize] += 1;
    }

    /// Walks every ring, and checks that the queued slots are exactly the resident ones.
    pub(super) fn validate(&self, resident: impl Fn(SlotIndex) -> bool) -> Result<(), String> {
        for queue in QUEUES {
            let mut at = queue as u32;
            for left in (0..=self.len(queue)).rev() {
                let newer = self.links[at as usize].newer;
                let belongs = match slot_of(newer) {
                    Some(slot) => left > 0 && self.home(slot) == Some(queue),
                    None => left == 0 && newer == queue as u32,
                };
                if !belongs || self.links[newer as usize].older != at {
                    return Err(format!(
                        "the {queue:?} queue breaks {left} slots before its end"
                    ));
                }
                at = newer;
            }
        }
        if self.homes.iter().flatten().count() != self.total() {
            return Err("a slot is missing from the queue that it names".into());
        }
        for (index, home) in self.homes.iter().enumerate() {
            match (home, resident(SlotIndex::new(index))) {
                (None, true) => return Err(format!("slot {index} has a page but is in no queue")),
                (Some(queue), false) => {
                    return Err(format!("slot {index} is empty but in the {queue:?} queue"));
                }
                _ => {}
            }
        }
        Ok(())
    }
}
