//! Going through a range of entries from either end.
//!
//! A cursor borrows no page between calls. It copies a batch from one leaf and narrows its range
//! past it; the next batch is sought from the root, whose path is still in the processor's cache.

use std::ops::{Bound, Range, RangeBounds};

use super::search::DISORDER;
use super::{Direction, Reader, Tree, with_key};
use crate::error::Result;
use crate::store::IndexFormat;

/// Many callers stop after a few entries, and should not pay for copying a leaf.
const FIRST_BATCH_ENTRIES: usize = 16;

#[derive(Default)]
struct Batch {
    bytes: Vec<u8>,
    unread: Range<usize>,
}

pub(in crate::store) struct Cursor<'a> {
    reader: Reader<'a>,
    tree: Tree,
    /// What has not been copied yet. This and the batches are indexed by direction.
    starts: [Bound<Vec<u8>>; 2],
    batches: [Batch; 2],
    batch_entries_max: usize,
    is_exhausted: bool,
}

impl<'a> Cursor<'a> {
    pub fn new<K: IndexFormat>(reader: Reader<'a>, tree: Tree, keys: impl RangeBounds<K>) -> Self {
        let encode = |bound: Bound<&K>| bound.map(|key| with_key(key, <[u8]>::to_vec));
        Self::between(
            reader,
            tree,
            [keys.start_bound(), keys.end_bound()].map(encode),
        )
    }

    pub fn all(reader: Reader<'a>, tree: Tree) -> Self {
        Self::between(reader, tree, [Bound::Unbounded, Bound::Unbounded])
    }

    /// From the bytes of the lower bound to those of the upper.
    pub fn between(reader: Reader<'a>, tree: Tree, starts: [Bound<Vec<u8>>; 2]) -> Self {
        Self {
            reader,
            tree,
            starts,
            batches: Default::default(),
            batch_entries_max: FIRST_BATCH_ENTRIES,
            is_exhausted: false,
        }
    }

    /// The next entry, decoded. After an error there are no more.
    #[inline]
    pub fn next<T: IndexFormat>(&mut self, direction: Direction) -> Option<Result<T>> {
        if self.batches[direction as usize].unread.is_empty()
            && let Err(error) = self.refill(direction)
        {
            (self.is_exhausted, self.batches) = (true, Default::default());
            return Some(Err(error));
        }
        let batch = &mut self.batches[direction as usize];
        let index = match direction {
            Direction::Up => batch.unread.next()?,
            Direction::Down => batch.unread.next_back()?,
        };
        Some(Ok(T::decode(&batch.bytes[index * T::WIDTH..][..T::WIDTH])))
    }

    #[inline(never)]
    fn refill(&mut self, direction: Direction) -> Result<()> {
        if !self.is_exhausted {
            self.copy_batch(direction)?;
        }
        if self.batches[direction as usize].unread.is_empty() {
            // All that is left is what the other end has copied.
            self.is_exhausted = true;
            self.batches.swap(0, 1);
        }
        Ok(())
    }

    fn copy_batch(&mut self, direction: Direction) -> Result<()> {
        let [start, end] = [direction, direction.reversed()]
            .map(|side| self.starts[side as usize].as_ref().map(Vec::as_slice));
        let batch = &mut self.batches[direction as usize];
        let leaf = (self.reader).seek(&self.tree, start, direction, |leaf, reached| {
            let allowed = direction.reversed().reached(end, leaf);
            let first = reached.start.max(allowed.start);
            let wanted = first..reached.end.min(allowed.end).max(first);
            let taken = direction.first(self.batch_entries_max, wanted.clone());
            self.is_exhausted = taken == wanted && wanted != reached;
            batch.unread = 0..taken.len();
            leaf.slice(taken).clone_into(&mut batch.bytes);
        })?;
        self.batch_entries_max = self.batch_entries_max.saturating_mul(4);

        let shape = self.tree.leaf_shape();
        let mut entries = batch.bytes.chunks_exact(shape.entry_width());
        let last = match direction {
            Direction::Up => entries.next_back(),
            Direction::Down => entries.next(),
        };
        let (Some(leaf), Some(last)) = (leaf, last) else {
            return Ok(());
        };
        // With this, the range shrinks at every step, whatever the file holds.
        let last = &last[..shape.key_width()];
        if !direction.reaches(start, last) {
            return Err(self.reader.pager.damaged(leaf, DISORDER));
        }
        match &mut self.starts[direction as usize] {
            Bound::Excluded(key) => key.copy_from_slice(last),
            start => *start = Bound::Excluded(last.to_vec()),
        }
        Ok(())
    }
}
