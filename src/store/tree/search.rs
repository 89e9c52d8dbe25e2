//! Finding one entry, or the leaf in which a run of entries starts.

use std::ops::{Bound, Range};

use super::{Tree, with_entry, with_key};
use crate::error::Result;
use crate::store::IndexFormat;
use crate::store::node::{Flaw, Node};
use crate::store::pager::Pager;
use crate::store::place::Place;

pub(super) const DISORDER: Flaw = "the keys there are out of order";

/// The way in which keys are gone through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::store) enum Direction {
    Up,
    Down,
}

impl Direction {
    /// Whether one who sets out from `start` comes to `key`.
    pub(super) fn reaches(self, start: Bound<&[u8]>, key: &[u8]) -> bool {
        match (start, self) {
            (Bound::Unbounded, _) => true,
            (Bound::Included(start), Self::Up) => key >= start,
            (Bound::Excluded(start), Self::Up) => key > start,
            (Bound::Included(start), Self::Down) => key <= start,
            (Bound::Excluded(start), Self::Down) => key < start,
        }
    }

    /// The entries of a leaf that are reached from `start`.
    pub(super) fn reached(self, start: Bound<&[u8]>, leaf: Node<'_>) -> Range<usize> {
        let border = match (start, self) {
            (Bound::Unbounded, _) => return 0..leaf.count(),
            (Bound::Included(key), Self::Up) | (Bound::Excluded(key), Self::Down) => {
                leaf.search(key).unwrap_or_else(|index| index)
            }
            (Bound::Excluded(key), Self::Up) | (Bound::Included(key), Self::Down) => {
                leaf.search(key).map_or_else(|index| index, |at| at + 1)
            }
        };
        match self {
            Self::Up => border..leaf.count(),
            Self::Down => 0..border,
        }
    }

    /// The first `count` of `indexes`, or all if there are fewer.
    pub(super) fn first(self, count: usize, indexes: Range<usize>) -> Range<usize> {
        let count = count.min(indexes.len());
        match self {
            Self::Up => indexes.start..indexes.start + count,
            Self::Down => indexes.end - count..indexes.end,
        }
    }

    pub(super) fn reversed(self) -> Self {
        match self {
            Self::Up => Self::Down,
            Self::Down => Self::Up,
        }
    }

    /// The child of a branch in which `start` lies, and the one that comes after it.
    fn children(self, start: Bound<&[u8]>, branch: Node<'_>) -> (usize, Option<usize>) {
        let index = match (start, self) {
            (Bound::Included(key) | Bound::Excluded(key), _) => branch.child_for(key),
            (Bound::Unbounded, Self::Up) => 0,
            (Bound::Unbounded, Self::Down) => branch.count() - 1,
        };
        let next = match self {
            Self::Up => Some(index + 1).filter(|&next| next < branch.count()),
            Self::Down => index.checked_sub(1),
        };
        (index, next)
    }
}

/// Reads trees, for a snapshot or for the writer.
#[derive(Clone, Copy)]
pub(in crate::store) struct Reader<'a> {
    pub pager: &'a Pager,
    /// The commit that is being written, whose drafts may be read.
    pub draft: Option<u64>,
}

impl<'a> Reader<'a> {
    pub fn committed(pager: &'a Pager) -> Self {
        Self { pager, draft: None }
    }

    #[inline]
    pub(super) fn node<R>(self, place: Place, look: impl FnOnce(Node<'_>) -> R) -> Result<R> {
        self.pager.read(place, self.draft, look)
    }

    #[inline]
    pub fn find<K: IndexFormat, V: IndexFormat>(
        self,
        tree: &Tree,
        key: &K,
    ) -> Result<Option<(K, V)>> {
        with_entry::<K, V, _>(|entry| {
            let found = with_key(key, |key| self.copy_entry(tree, key, entry))?;
            Ok(found.then(|| IndexFormat::decode(entry)))
        })
    }

    /// Copies the entry of `key`, and returns whether there is one.
    fn copy_entry(self, tree: &Tree, key: &[u8], entry: &mut [u8]) -> Result<bool> {
        let Some(mut place) = tree.root() else {
            return Ok(false);
        };
        while !place.shape.is_leaf() {
            place = place.child(self.node(place, |branch| branch.link(branch.child_for(key)))?);
        }
        self.node(place, |leaf| {
            let found = leaf.search(key);
            (found.map(|index| entry.copy_from_slice(leaf.entry(index)))).is_ok()
        })
    }

    /// Brings the nodes on the way to each of `keys` into the cache. Those of one depth are loaded together, where
    /// one lookup after another would wait for each.
    #[cfg(feature = "terrain")]
    pub fn load_paths<K: IndexFormat>(self, tree: &Tree, keys: &[K]) -> Result<()> {
        use crate::store::extent::NODE_BYTES;
        use std::collections::BTreeSet;

        // A lone key's own lookup is as quick.
        if keys.len() < 2 {
            return Ok(());
        }

        let mut places = tree
            .root()
            .map_or(Vec::new(), |root| vec![root; keys.len()]);
        while places.first().is_some_and(|place| !place.shape.is_leaf()) {
            for (place, key) in places.iter_mut().zip(keys) {
                let link = with_key(key, |key| {
                    self.node(*place, |branch| branch.link(branch.child_for(key)))
                })?;
                *place = place.child(link);
            }
            let offsets = BTreeSet::from_iter(places.iter().map(|place| place.link.offset));
            if offsets.len() > 1 {
                let mut bytes = vec![0; offsets.len() * NODE_BYTES];
                self.pager
                    .read_batch(bytes.chunks_mut(NODE_BYTES).zip(offsets))?;
            }
        }
        Ok(())
    }

    /// The first entry from `key` on, or from the tree's start in that direction.
    pub fn nearest<K: IndexFormat, V: IndexFormat>(
        self,
        tree: &Tree,
        key: Option<&K>,
        direction: Direction,
    ) -> Result<Option<(K, V)>> {
        with_entry::<K, V, _>(|entry| {
            let mut copy = |start: Bound<&[u8]>| self.copy_nearest(tree, start, direction, entry);
            let found = match key {
                Some(key) => with_key(key, |key| copy(Bound::Included(key)))?,
                None => copy(Bound::Unbounded)?,
            };
            Ok(found.then(|| IndexFormat::decode(entry)))
        })
    }

    pub(super) fn copy_nearest(
        self,
        tree: &Tree,
        start: Bound<&[u8]>,
        direction: Direction,
        entry: &mut [u8],
    ) -> Result<bool> {
        let leaf = self.seek(tree, start, direction, |leaf, reached| {
            entry.copy_from_slice(leaf.slice(direction.first(1, reached)));
        })?;
        match leaf {
            Some(leaf) if !direction.reaches(start, &entry[..tree.key_bytes.into()]) => {
                Err(self.pager.damaged(leaf, DISORDER))
            }
            _ => Ok(leaf.is_some()),
        }
    }

    /// Shows `look` the first leaf with entries that are reached from `start`, and which those are.
    /// Returns the offset of that leaf.
    pub(super) fn seek(
        self,
        tree: &Tree,
        mut start: Bound<&[u8]>,
        direction: Direction,
        mut look: impl FnMut(Node<'_>, Range<usize>),
    ) -> Result<Option<u64>> {
        // The subtree to try next: first the whole tree, then what follows the leaf of `start`.
        let mut next = tree.root();
        while let Some(mut place) = next.take() {
            while !place.shape.is_leaf() {
                place = self.node(place, |branch| {
                    let child = |index| place.child(branch.link(index));
                    let (index, sibling) = direction.children(start, branch);
                    next = sibling.map(child).or(next);
                    child(index)
                })?;
            }
            let found = self.node(place, |leaf| {
                let reached = direction.reached(start, leaf);
                (!reached.is_empty()).then(|| look(leaf, reached))
            })?;
            if found.is_some() {
                return Ok(Some(place.link.offset));
            }
            start = Bound::Unbounded;
        }
        Ok(None)
    }
}
