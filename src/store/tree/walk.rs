//! Visiting every node of a tree once, and checking the order of its keys on the way.

use super::search::DISORDER;
use super::{Reader, Tree};
use crate::error::Result;
use crate::store::place::{Link, Place};

/// A node that a walk has come to, and will not read again.
pub(in crate::store) struct Visit {
    pub offset: u64,
    pub born: u64,
    /// Those of a leaf. A branch shows none.
    pub entries: Vec<u8>,
}

struct Pending {
    place: Place,
    /// The least key that the node may hold. No bytes come before any key.
    floor: Vec<u8>,
}

/// Yields the nodes in the order of their keys, each parent before its children.
pub(in crate::store) struct Walk<'a> {
    reader: Reader<'a>,
    tree: Tree,
    /// The unvisited children of one branch at each level, the next one last.
    pending: Vec<Pending>,
    last_key: Vec<u8>,
    entries: u64,
}

impl<'a> Walk<'a> {
    pub fn new(reader: Reader<'a>, tree: Tree) -> Self {
        let floor = Vec::new();
        let root = tree.root().map(|place| Pending { place, floor });
        Self {
            reader,
            tree,
            pending: Vec::from_iter(root),
            last_key: Vec::new(),
            entries: 0,
        }
    }

    /// Keys must rise all the way, so a damaged tree cannot lead to the same leaf twice.
    pub fn next(&mut self) -> Result<Option<Visit>> {
        let pager = self.reader.pager;
        let Some(Pending { place, floor }) = self.pending.pop() else {
            if self.entries != self.tree.len {
                let (found, len) = (self.entries, self.tree.len);
                let flaw = format_args!("the tree there has {found} entries in place of {len}");
                return Err(pager.damaged(self.tree.offset(), flaw));
            }
            return Ok(None);
        };
        let offset = place.link.offset;
        let (born, mut entries) =
            (self.reader).node(place, |node| (node.born(), node.entries().to_vec()))?;
        let follows = floor.is_empty() || self.last_key < floor;
        if !follows || place.shape.is_leaf() && !self.pass_leaf(&entries, &floor) {
            return Err(pager.damaged(offset, DISORDER));
        }
        if !place.shape.is_leaf() {
            self.enter_branch(place, &std::mem::take(&mut entries), &floor);
        }
        Ok(Some(Visit {
            offset,
            born,
            entries,
        }))
    }

    fn enter_branch(&mut self, branch: Place, entries: &[u8], floor: &[u8]) {
        let entries = entries.chunks_exact(branch.shape.entry_width());
        for (index, entry) in entries.enumerate().rev() {
            let key = &entry[..branch.shape.key_width()];
            self.pending.push(Pending {
                place: branch.child(Link::of(entry)),
                floor: if index == 0 { floor } else { key }.to_vec(),
            });
        }
    }

    /// Returns whether the leaf's keys are in order.
    fn pass_leaf(&mut self, entries: &[u8], floor: &[u8]) -> bool {
        let shape = self.tree.leaf_shape();
        let mut last = &self.last_key[..];
        for entry in entries.chunks_exact(shape.entry_width()) {
            let key = &entry[..shape.key_width()];
            if key <= last {
                return false;
            }
            last = key;
            self.entries += 1;
        }
        self.last_key = last.to_vec();
        entries[..shape.key_width()] >= *floor
    }
}
