//! Finds the page that LRU would evict, though hits keep no order.
//!
//! A tree has, for each group of slots, a stamp before which none of them was last used. Hits and
//! admissions only raise stamps, so it needs no upkeep: a search corrects the bounds that mislead it.

use super::usage::{Stamp, Usage};
use crate::cache::slots::id::SlotIndex;
use crate::sys::array::{Array, Pool};

/// The stamps or bounds in one cache line.
const FAN_OUT: usize = 8;

/// Groups that one search corrects before it settles for the best so far.
const CORRECTIONS_MAX: usize = 64;

pub(super) struct Oldest {
    /// Level by level, from the groups of slots up. The last level is one group.
    bounds: Array<Stamp>,
    /// Where each level starts, and the last one ends.
    starts: Vec<usize>,
    slots: usize,
}

impl Oldest {
    pub(super) fn new(pool: &mut Pool, slots: usize) -> Self {
        let mut len = slots.div_ceil(FAN_OUT);
        let mut starts = vec![0, len];
        while len > FAN_OUT {
            len = len.div_ceil(FAN_OUT);
            starts.push(starts[starts.len() - 1] + len);
        }
        Self {
            bounds: pool.array(starts[starts.len() - 1], |_| 0),
            starts,
            slots,
        }
    }

    /// The slot with the oldest stamp, of those that are `eligible`.
    pub(super) fn find(
        &mut self,
        usage: &Usage,
        eligible: impl Fn(SlotIndex) -> bool,
    ) -> Option<SlotIndex> {
        let (now, levels) = (usage.clock(), self.starts.len() - 1);
        let mut best = (Stamp::MAX, None);
        for _ in 0..CORRECTIONS_MAX {
            let group = (0..levels)
                .rev()
                .fold(0, |parent, level| self.oldest_child(level, parent).0);
            let slots = (group * FAN_OUT..self.slots)
                .take(FAN_OUT)
                .map(SlotIndex::new);
            let (mut node, mut bound) = (group, now + 1);
            for slot in slots.filter(|&slot| eligible(slot)) {
                let stamp = usage.stamp(slot);
                bound = bound.min(stamp);
                if stamp < best.0 {
                    best = (stamp, Some(slot));
                }
            }
            for level in 0..levels {
                self.bounds[self.starts[level] + node] = bound;
                node /= FAN_OUT;
                bound = self.oldest_child(level, node).1;
            }
            if best.0 <= bound {
                break;
            }
        }
        best.1
    }

    /// The node of `level` below `parent` that has the oldest bound, and that bound.
    fn oldest_child(&self, level: usize, parent: usize) -> (usize, Stamp) {
        let nodes = &self.bounds[self.starts[level]..self.starts[level + 1]];
        let children = nodes
            .iter()
            .copied()
            .enumerate()
            .skip(parent * FAN_OUT)
            .take(FAN_OUT);
        children
            .min_by_key(|&(_, bound)| bound)
            .expect("a parent has a child")
    }
}
