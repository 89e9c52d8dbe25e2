//! Copy-on-write B+trees of fixed-width entries, ordered by the bytes of their keys.
//!
//! Users' indexes and the storage's own tables are all such trees. No node is empty. A branch's
//! entry holds the least key that its child may have; the key of its first entry means nothing.

mod cursor;
mod editor;
mod insert;
mod remove;
mod search;
mod walk;

use super::IndexFormat;
use super::index_format::{put, take};
use super::node::{ENTRY_BYTES_MAX, KEY_BYTES_MAX};
use super::place::{Link, Place, Shape};

pub(super) use self::{
    cursor::Cursor, editor::Editor, search::Direction, search::Reader, walk::Walk,
};

/// Far more than any file can fill. It bounds the recursion in a damaged one.
const HEIGHT_MAX: u16 = 40;

/// All that is needed to find a tree and check it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Tree {
    root: Link,
    /// The number of entries.
    pub len: u64,
    /// The number of levels: 0 if it is empty.
    height: u16,
    key_bytes: u16,
    value_bytes: u16,
}

impl Tree {
    /// An empty tree that maps `K` to `V`.
    #[inline]
    pub fn of<K: IndexFormat, V: IndexFormat>() -> Self {
        const {
            assert!(
                0 < K::KEY_WIDTH && K::KEY_WIDTH <= K::WIDTH && K::KEY_WIDTH <= KEY_BYTES_MAX,
                "a key has 1 to 256 bytes, and no more than its type"
            );
            assert!(
                K::WIDTH + V::WIDTH <= ENTRY_BYTES_MAX,
                "a key and a value have at most 1024 bytes together"
            );
        }
        Self {
            root: Link::default(),
            len: 0,
            height: 0,
            key_bytes: K::KEY_WIDTH as u16,
            value_bytes: (K::WIDTH - K::KEY_WIDTH + V::WIDTH) as u16,
        }
    }

    /// An empty tree of the same widths.
    #[inline]
    pub fn emptied(self) -> Self {
        Self {
            root: Link::default(),
            len: 0,
            height: 0,
            ..self
        }
    }

    /// Whether it could be a committed tree in a file that ends at `end`.
    pub fn is_sound(self, end: u64) -> bool {
        let leaf = self.leaf_shape();
        (1..=KEY_BYTES_MAX).contains(&leaf.key_width())
            && leaf.entry_width() <= ENTRY_BYTES_MAX
            && match self.height {
                0 => self == self.emptied(),
                1..=HEIGHT_MAX => !self.root.is_draft() && (1..end).contains(&self.len),
                _ => false,
            }
    }

    #[inline]
    pub fn leaf_shape(self) -> Shape {
        Shape {
            level: 0,
            key_bytes: self.key_bytes,
            value_bytes: self.value_bytes,
        }
    }

    /// Where to say that damage lies when it is in no one node.
    pub fn offset(self) -> u64 {
        self.root.offset
    }

    #[inline]
    fn root(self) -> Option<Place> {
        Some(Place {
            link: self.root,
            shape: self.leaf_shape().at(self.height.checked_sub(1)?),
        })
    }

    fn set_root(&mut self, root: Place) {
        (self.root, self.height) = (root.link, root.shape.level + 1);
    }
}

impl IndexFormat for Tree {
    const WIDTH: usize = 32;

    fn encode(&self, mut bytes: &mut [u8]) {
        put(&mut bytes, &(self.root, self.len));
        put(&mut bytes, &(self.height, self.key_bytes, self.value_bytes));
    }

    fn decode(mut bytes: &[u8]) -> Self {
        let (root, len) = take(&mut bytes);
        let (height, key_bytes, value_bytes) = take(&mut bytes);
        Self {
            root,
            len,
            height,
            key_bytes,
            value_bytes,
        }
    }
}

/// Lends `work` zeroed room for an entry of `K` and `V`. Most entries are short, and need not pay
/// for clearing the longest.
#[inline]
fn with_entry<K: IndexFormat, V: IndexFormat, R>(work: impl FnOnce(&mut [u8]) -> R) -> R {
    const SHORT_BYTES: usize = 64;
    match K::WIDTH + V::WIDTH {
        width @ ..=SHORT_BYTES => work(&mut [0; SHORT_BYTES][..width]),
        width => work(&mut [0; ENTRY_BYTES_MAX][..width]),
    }
}

/// Lends `work` the bytes by which `key` is ordered.
#[inline]
pub(super) fn with_key<K: IndexFormat, R>(key: &K, work: impl FnOnce(&[u8]) -> R) -> R {
    with_entry::<K, (), R>(|bytes| {
        key.encode(bytes);
        work(&bytes[..K::KEY_WIDTH])
    })
}

/// Lends `work` the entry of `key` and `value`.
#[inline]
pub(super) fn with_pair<K: IndexFormat, V: IndexFormat, R>(
    key: &K,
    value: &V,
    work: impl FnOnce(&mut [u8]) -> R,
) -> R {
    with_entry::<K, V, R>(|entry| {
        key.encode(&mut entry[..K::WIDTH]);
        value.encode(&mut entry[K::WIDTH..]);
        work(entry)
    })
}
