//! The bytes of a tree's node: a short head, then sorted entries of one width.

use std::hint::select_unpredictable;
use std::ops::Range;

use twox_hash::XxHash3_64;

use super::IndexFormat;
use super::extent::NODE_BYTES;
use super::place::{Link, Place, Shape};
use crate::sys::memory::prefetch;

const CHECKSUM: Range<usize> = 0..8;
const OFFSET: Range<usize> = 8..16;
const BORN: Range<usize> = 16..24;
const COUNT: Range<usize> = 24..26;
const SHAPE: Range<usize> = 26..32;
const HEAD_BYTES: usize = SHAPE.end;
pub(super) const ROOM_BYTES: usize = NODE_BYTES - HEAD_BYTES;

/// A branch then has room for 14 children.
pub(super) const KEY_BYTES_MAX: usize = 256;
/// A leaf then has room for 3 entries.
pub(super) const ENTRY_BYTES_MAX: usize = 1024;

pub(super) type NodeBytes = [u8; NODE_BYTES];

/// Why bytes are not the node that was expected.
pub(super) type Flaw = &'static str;

/// The checksum of headers, nodes and chunks. It is never 0, which marks a link to a draft.
#[inline]
pub(super) fn checksum(bytes: &[u8]) -> u64 {
    XxHash3_64::oneshot(bytes).max(1)
}

/// A node with at least one entry, and no more than fit.
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    bytes: &'a NodeBytes,
    shape: Shape,
    count: usize,
}

impl<'a> Node<'a> {
    /// Checks the head against what the parent expects. `draft` is the number of the commit that the
    /// caller is writing, if any. The rest is for [`check_contents`](Self::check_contents).
    #[inline]
    pub fn new(bytes: &'a NodeBytes, place: Place, draft: Option<u64>) -> Result<Self, Flaw> {
        let (shape, count) = (place.shape, u16::decode(&bytes[COUNT]).into());
        let node = Self {
            bytes,
            shape,
            count,
        };
        let is_expected = match place.link.is_draft() {
            true => Some(node.born()) == draft,
            false => node.checksum() == place.link.checksum,
        };
        if !is_expected || u64::decode(&bytes[OFFSET]) != place.link.offset {
            return Err("the node there is not the one that its parent refers to");
        }
        let fits = count != 0 && count * shape.entry_width() <= ROOM_BYTES;
        if !fits || shape.fields() != IndexFormat::decode(&bytes[SHAPE]) {
            return Err("the node there does not have the shape of its tree");
        }
        Ok(node)
    }

    fn checked_bytes(self) -> &'a [u8] {
        &self.bytes[CHECKSUM.end..HEAD_BYTES + self.entries().len()]
    }

    pub fn check_contents(self) -> Result<(), Flaw> {
        match checksum(self.checked_bytes()) == self.checksum() {
            true => Ok(()),
            false => Err("the node there does not match its checksum"),
        }
    }

    #[inline]
    pub fn checksum(self) -> u64 {
        u64::decode(&self.bytes[CHECKSUM])
    }

    /// The commit that wrote it.
    #[inline]
    pub fn born(self) -> u64 {
        u64::decode(&self.bytes[BORN])
    }

    #[inline]
    pub fn count(self) -> usize {
        self.count
    }

    pub fn is_full(self) -> bool {
        (self.count + 1) * self.shape.entry_width() > ROOM_BYTES
    }

    #[inline]
    pub fn entries(self) -> &'a [u8] {
        self.slice(0..self.count)
    }

    #[inline]
    pub fn slice(self, indexes: Range<usize>) -> &'a [u8] {
        let width = self.shape.entry_width();
        &self.bytes[HEAD_BYTES + indexes.start * width..HEAD_BYTES + indexes.end * width]
    }

    #[inline]
    pub fn entry(self, index: usize) -> &'a [u8] {
        self.slice(index..index + 1)
    }

    #[inline]
    pub fn link(self, index: usize) -> Link {
        Link::of(self.entry(index))
    }

    /// The child of a branch in which `key` belongs. The first child's key is not looked at.
    #[inline]
    pub fn child_for(self, key: &[u8]) -> usize {
        self.last_at_or_below(key)
    }

    /// The index of `key` in a leaf, or else the index at which it belongs.
    #[inline]
    pub fn search(self, key: &[u8]) -> Result<usize, usize> {
        let index = self.last_at_or_below(key);
        let found = &self.entry(index)[..key.len()];
        let order = match key.len() {
            8 => u64::decode(found).cmp(&u64::decode(key)),
            _ => found.cmp(key),
        };
        match order {
            std::cmp::Ordering::Less => Err(index + 1),
            std::cmp::Ordering::Equal => Ok(index),
            std::cmp::Ordering::Greater => Err(index),
        }
    }

    /// The last entry whose key is at most `key`, or else the first.
    #[inline]
    fn last_at_or_below(self, key: &[u8]) -> usize {
        match key.len() {
            4 => self.bisect_numbers(u32::decode(key)),
            8 => self.bisect_numbers(u64::decode(key)),
            16 => self.bisect_numbers(u128::decode(key)),
            width => self.bisect(|entry| entry[..width] <= *key),
        }
    }

    #[inline]
    fn bisect_numbers<T: IndexFormat + Ord>(self, key: T) -> usize {
        self.bisect(|entry| T::decode(&entry[..T::WIDTH]) <= key)
    }

    /// A cold node costs what its misses in the processor's cache cost, one after the other. So this
    /// fetches all that its next three steps may look at together, and does not branch on the keys.
    #[inline]
    fn bisect(self, is_at_or_below: impl Fn(&[u8]) -> bool) -> usize {
        let (entries, width) = (self.entries(), self.shape.entry_width());
        let (mut low, mut left) = (0, self.count);
        while left > 1 {
            for eighth in 1..8 {
                prefetch((entries.as_ptr()).wrapping_add((low + left * eighth / 8) * width));
            }
            for _ in 0..3 {
                let middle = low + left / 2;
                left -= left / 2;
                low = select_unpredictable(is_at_or_below(&entries[middle * width..]), middle, low);
            }
        }
        low
    }
}

/// A node that is changed in place. It is whole, checksum and all, after every change.
pub(super) struct NodeMut<'a> {
    bytes: &'a mut NodeBytes,
    shape: Shape,
    count: usize,
}

impl<'a> NodeMut<'a> {
    /// Checks as [`Node::new`] does.
    #[inline]
    pub fn new(bytes: &'a mut NodeBytes, place: Place, draft: u64) -> Result<Self, Flaw> {
        let Node { shape, count, .. } = Node::new(bytes, place, Some(draft))?;
        Ok(Self {
            bytes,
            shape,
            count,
        })
    }

    /// Makes zeroed `bytes` a node of `entries`, and returns its checksum.
    pub fn build(bytes: &'a mut NodeBytes, place: Place, born: u64, entries: &[u8]) -> u64 {
        let (shape, count) = (place.shape, 0);
        place.link.offset.encode(&mut bytes[OFFSET]);
        born.encode(&mut bytes[BORN]);
        shape.fields().encode(&mut bytes[SHAPE]);
        let mut node = Self {
            bytes,
            shape,
            count,
        };
        node.splice(0..0, entries);
        node.get().checksum()
    }

    #[inline]
    pub fn get(&self) -> Node<'_> {
        Node {
            bytes: self.bytes,
            shape: self.shape,
            count: self.count,
        }
    }

    /// Puts `entries`, which must fit, in place of those at `indexes`.
    pub fn splice(&mut self, indexes: Range<usize>, entries: &[u8]) {
        let width = self.shape.entry_width();
        let start_of = |index| HEAD_BYTES + index * width;
        let (start, tail) = (
            start_of(indexes.start),
            start_of(indexes.end)..start_of(self.count),
        );
        self.count = self.count - indexes.len() + entries.len() / width;
        self.bytes.copy_within(tail, start + entries.len());
        self.bytes[start..][..entries.len()].copy_from_slice(entries);
        self.stamp();
    }

    /// Exchanges the entry at `index` with `entry`.
    pub fn swap(&mut self, index: usize, entry: &mut [u8]) {
        self.bytes[HEAD_BYTES + index * entry.len()..][..entry.len()].swap_with_slice(entry);
        self.stamp();
    }

    fn stamp(&mut self) {
        (self.count as u16).encode(&mut self.bytes[COUNT]);
        checksum(self.get().checked_bytes()).encode(&mut self.bytes[CHECKSUM]);
    }
}
