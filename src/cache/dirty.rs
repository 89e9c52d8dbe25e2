//! Which slots hold changes that their source has not stored: one bit a slot, so that a flush
//! finds them without visiting the clean ones.
//!
//! A bit is set under its slot's exclusive latch, and cleared under that or by the slot's one
//! write-back. The latch orders it for the next holder.

use std::iter;

use crossbeam_utils::CachePadded;

use super::id::SlotIndex;
use crate::sys::sync::{AtomicU64, AtomicUsize, Ordering};

const WORD_BITS: usize = u64::BITS as usize;

pub(super) struct DirtySet {
    words: Box<[AtomicU64]>,
    count: CachePadded<AtomicUsize>,
}

impl DirtySet {
    pub(super) fn new(slots: usize) -> Self {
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
    pub(super) fn contains(&self, slot: SlotIndex) -> bool {
        let (word, bit) = self.bit(slot);
        word.load(Ordering::Relaxed) & bit != 0
    }

    /// Returns whether the slot was clean.
    #[inline]
    pub(super) fn insert(&self, slot: SlotIndex) -> bool {
        let was_clean = !self.contains(slot);
        if was_clean {
            let (word, bit) = self.bit(slot);
            word.fetch_or(bit, Ordering::Relaxed);
            self.count.fetch_add(1, Ordering::Relaxed);
        }
        was_clean
    }

    pub(super) fn remove(&self, slot: SlotIndex) {
        if self.contains(slot) {
            let (word, bit) = self.bit(slot);
            // Release: pairs with `iter`. A flush that finds the bit gone takes no latch, and must
            // still come after the write that cleared it.
            word.fetch_and(!bit, Ordering::Release);
            self.count.fetch_sub(1, Ordering::Relaxed);
        }
    }

    pub(super) fn len(&self) -> usize {
        self.count.load(Ordering::Relaxed)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = SlotIndex> {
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
