//! A set of slots with one bit for each, so that its members are found without visiting the others.
//!
//! Threads may change different slots at once. Two must not insert, or remove, the same one.

use std::iter;

use crossbeam_utils::CachePadded;

use super::id::SlotIndex;
use crate::sys::sync::{AtomicU64, AtomicUsize, Ordering};

const WORD_BITS: usize = u64::BITS as usize;

pub(crate) struct SlotSet {
    words: Box<[AtomicU64]>,
    count: CachePadded<AtomicUsize>,
}

impl SlotSet {
    pub(crate) fn new(slots: usize) -> Self {
        let words = iter::repeat_with(AtomicU64::default).take(slots.div_ceil(WORD_BITS));
        Self {
            words: words.collect(),
            count: CachePadded::default(),
        }
    }

    #[inline]
    fn bit(&self, slot: SlotIndex) -> (&AtomicU64, u64) {
        let word = &self.words[slot.get() / WORD_BITS];
        (word, 1 << (slot.get() % WORD_BITS))
    }

    #[inline]
    pub(crate) fn contains(&self, slot: SlotIndex) -> bool {
        let (word, bit) = self.bit(slot);
        word.load(Ordering::Relaxed) & bit != 0
    }

    /// Returns whether the slot is new to the set.
    #[inline]
    pub(crate) fn insert(&self, slot: SlotIndex) -> bool {
        let is_new = !self.contains(slot);
        if is_new {
            let (word, bit) = self.bit(slot);
            word.fetch_or(bit, Ordering::Relaxed);
            self.count.fetch_add(1, Ordering::Relaxed);
        }
        is_new
    }

    pub(crate) fn remove(&self, slot: SlotIndex) {
        if self.contains(slot) {
            let (word, bit) = self.bit(slot);
            // Release: pairs with `iter`. A flush that finds a dirty bit gone takes no latch, and must
            // still come after the write that cleared it.
            word.fetch_and(!bit, Ordering::Release);
            self.count.fetch_sub(1, Ordering::Relaxed);
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.count.load(Ordering::Relaxed)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = SlotIndex> {
        self.words.iter().enumerate().flat_map(|(position, word)| {
            // Acquire: pairs with `remove`.
            let mut bits = word.load(Ordering::Acquire);
            iter::from_fn(move || {
                let lowest = bits.trailing_zeros() as usize;
                bits &= bits.checked_sub(1)?;
                Some(SlotIndex::new(position * WORD_BITS + lowest))
            })
        })
    }
}
