//! What a parent knows of a node: where it lies, its checksum, and its shape.

use super::IndexFormat;
use super::node::ROOM_BYTES;

/// Where a node lies, and what its parent knows it by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Link {
    pub offset: u64,
    pub checksum: u64,
}

impl Link {
    pub fn draft(offset: u64) -> Self {
        let checksum = 0;
        Self { offset, checksum }
    }

    pub fn is_draft(self) -> bool {
        self.checksum == 0
    }

    /// The link in an entry of a branch.
    #[inline]
    pub fn of(entry: &[u8]) -> Self {
        Self::decode(&entry[entry.len() - Self::WIDTH..])
    }

    /// Makes this the link in an entry of a branch.
    pub fn store_in(self, entry: &mut [u8]) {
        let start = entry.len() - Self::WIDTH;
        self.encode(&mut entry[start..]);
    }

    /// A branch's entry for a child whose keys are `key` or greater.
    pub fn entry(self, key: &[u8]) -> Vec<u8> {
        let mut entry = [key, &[0; Self::WIDTH]].concat();
        self.store_in(&mut entry);
        entry
    }
}

impl IndexFormat for Link {
    const WIDTH: usize = 16;

    fn encode(&self, bytes: &mut [u8]) {
        (self.offset, self.checksum).encode(bytes);
    }

    #[inline]
    fn decode(bytes: &[u8]) -> Self {
        let (offset, checksum) = IndexFormat::decode(bytes);
        Self { offset, checksum }
    }
}

/// What kind of node a tree has at one level. Leaves are at level 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Shape {
    pub level: u16,
    pub key_bytes: u16,
    /// Of the tree's values, which a branch does not hold.
    pub value_bytes: u16,
}

impl Shape {
    #[inline]
    pub fn is_leaf(self) -> bool {
        self.level == 0
    }

    #[inline]
    pub fn key_width(self) -> usize {
        self.key_bytes.into()
    }

    #[inline]
    pub fn entry_width(self) -> usize {
        match self.is_leaf() {
            true => self.key_width() + usize::from(self.value_bytes),
            false => self.key_width() + Link::WIDTH,
        }
    }

    /// The bytes of the entries of a full node.
    pub fn full_bytes(self) -> usize {
        ROOM_BYTES - ROOM_BYTES % self.entry_width()
    }

    #[inline]
    pub fn at(self, level: u16) -> Self {
        Self { level, ..self }
    }

    #[inline]
    pub fn fields(self) -> (u16, u16, u16) {
        (self.level, self.key_bytes, self.value_bytes)
    }
}

/// A node, as its parent describes it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    pub link: Link,
    pub shape: Shape,
}

impl Place {
    /// The child of this branch that `link` leads to.
    #[inline]
    pub fn child(self, link: Link) -> Self {
        let shape = self.shape.at(self.shape.level - 1);
        Self { link, shape }
    }
}
