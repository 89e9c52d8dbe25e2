//! Adding entries: one anywhere, or a leaf of them at the end.

use std::ops::Bound;

use super::{Direction, Editor, HEIGHT_MAX, Tree, with_pair};
use crate::error::Result;
use crate::store::IndexFormat;
use crate::store::node::NodeMut;
use crate::store::place::Place;

/// What an insert did to a node.
enum Outcome {
    Replaced,
    Added,
    /// The node has a new right sibling, and its parent needs this entry for it.
    Split(Vec<u8>),
}

/// Whether a node is the last of its level.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Edge {
    Last,
    Inner,
}

impl Editor<'_> {
    /// Adds an entry, or replaces and returns the one with the same key.
    #[inline]
    pub fn put<K: IndexFormat, V: IndexFormat>(
        &mut self,
        tree: &mut Tree,
        key: &K,
        value: &V,
    ) -> Result<Option<(K, V)>> {
        with_pair(key, value, |entry| {
            let replaced = self.insert(tree, entry)?;
            Ok(replaced.then(|| IndexFormat::decode(entry)))
        })
    }

    /// Adds `entry`, or else swaps it with the one that has its key and returns `true`.
    pub fn insert(&mut self, tree: &mut Tree, entry: &mut [u8]) -> Result<bool> {
        match self.draft_root(tree)? {
            None => tree.set_root(self.create(tree.leaf_shape(), entry)?),
            Some(root) => match self.insert_below(root, Edge::Last, entry)? {
                Outcome::Replaced => return Ok(true),
                Outcome::Added => {}
                Outcome::Split(sibling) => self.raise_root(tree, root, &sibling)?,
            },
        }
        tree.len += 1;
        Ok(false)
    }

    fn insert_below(&mut self, place: Place, edge: Edge, entry: &mut [u8]) -> Result<Outcome> {
        if place.shape.is_leaf() {
            return self.insert_in_leaf(place, edge, entry);
        }
        let step = self.step(place, &entry[..place.shape.key_width()])?;
        let child = self.draft_child(place, &step)?;
        let child_edge = if step.is_last() { edge } else { Edge::Inner };
        match self.insert_below(child, child_edge, entry)? {
            Outcome::Split(sibling) => self.insert_in_branch(place, edge, step.index + 1, &sibling),
            outcome => Ok(outcome),
        }
    }

    fn insert_in_leaf(&mut self, leaf: Place, edge: Edge, entry: &mut [u8]) -> Result<Outcome> {
        let attempt = self.edit(leaf, |node| {
            match node.get().search(&entry[..leaf.shape.key_width()]) {
                Ok(index) => {
                    node.swap(index, entry);
                    Ok(Outcome::Replaced)
                }
                Err(index) => add_if_room(node, index, entry),
            }
        })?;
        attempt.or_else(|overfull| self.split(leaf, edge, &overfull))
    }

    fn insert_in_branch(
        &mut self,
        branch: Place,
        edge: Edge,
        index: usize,
        entry: &[u8],
    ) -> Result<Outcome> {
        let attempt = self.edit(branch, |node| {
            (index <= node.get().count()).then(|| add_if_room(node, index, entry))
        })?;
        let attempt = attempt.ok_or_else(|| self.used_twice(branch))?;
        attempt.or_else(|overfull| self.split(branch, edge, &overfull))
    }

    fn split(&mut self, place: Place, edge: Edge, overfull: &Overfull) -> Result<Outcome> {
        let (shape, width) = (place.shape, place.shape.entry_width());
        let count = overfull.entries.len() / width;
        // Keys that come in order never go back to the left node, so it stays full.
        let is_append = edge == Edge::Last && overfull.index + 1 == count;
        let kept = if is_append { count - 1 } else { count / 2 };
        let (left, right) = overfull.entries.split_at(kept * width);
        self.overwrite(place, 0..count - 1, left)?;
        let sibling = self.create(shape, right)?.link;
        Ok(Outcome::Split(sibling.entry(&right[..shape.key_width()])))
    }

    fn raise_root(&mut self, tree: &mut Tree, root: Place, sibling: &[u8]) -> Result<()> {
        if tree.height == HEIGHT_MAX {
            return Err((self.pager).damaged(tree.offset(), "the tree there is too high"));
        }
        let first = root.link.entry(&vec![0; root.shape.key_width()]);
        let shape = root.shape.at(tree.height);
        tree.set_root(self.create(shape, &[&first, sibling].concat())?);
        Ok(())
    }

    /// The greatest key, or no bytes if there is none.
    pub fn last_key(&self, tree: &Tree) -> Result<Vec<u8>> {
        let shape = tree.leaf_shape();
        let mut entry = vec![0; shape.entry_width()];
        let found =
            (self.reader()).copy_nearest(tree, Bound::Unbounded, Direction::Down, &mut entry)?;
        entry.truncate(if found { shape.key_width() } else { 0 });
        Ok(entry)
    }

    /// Adds at most a leaf of sorted `entries`, whose keys are greater than all in the tree.
    pub fn append(&mut self, tree: &mut Tree, entries: &mut [u8]) -> Result<()> {
        let shape = tree.leaf_shape();
        if entries.len() < shape.full_bytes() {
            // Or many short loads would leave as many nearly empty leaves.
            let mut entries = entries.chunks_exact_mut(shape.entry_width());
            return entries.try_for_each(|entry| self.insert(tree, entry).map(drop));
        }
        // Sealed at once, so that the commit need not read it again.
        let leaf = self.create_sealed(shape, entries)?;
        let link = leaf.link.entry(&entries[..shape.key_width()]);
        match tree.root() {
            None => tree.set_root(leaf),
            Some(root) if root.shape.is_leaf() => self.raise_root(tree, root, &link)?,
            Some(_) => {
                let root = self.draft_root(tree)?.expect("the tree has a root");
                if let Outcome::Split(sibling) = self.hang_leaf(root, &link)? {
                    self.raise_root(tree, root, &sibling)?;
                }
            }
        }
        tree.len += (entries.len() / shape.entry_width()) as u64;
        Ok(())
    }

    /// Adds the `link` to a new last leaf below `branch`.
    fn hang_leaf(&mut self, branch: Place, link: &[u8]) -> Result<Outcome> {
        let step = self.step(branch, &link[..branch.shape.key_width()])?;
        if step.child.shape.is_leaf() {
            return self.insert_in_branch(branch, Edge::Last, step.count, link);
        }
        let child = self.draft_child(branch, &step)?;
        match self.hang_leaf(child, link)? {
            Outcome::Split(new) => self.insert_in_branch(branch, Edge::Last, step.count, &new),
            outcome => Ok(outcome),
        }
    }
}

/// The entries of a full node, and a new one among them at `index`.
struct Overfull {
    entries: Vec<u8>,
    index: usize,
}

#[inline]
fn add_if_room(node: &mut NodeMut<'_>, index: usize, entry: &[u8]) -> Result<Outcome, Overfull> {
    let old = node.get();
    if old.is_full() {
        let entries = [old.slice(0..index), entry, old.slice(index..old.count())].concat();
        return Err(Overfull { entries, index });
    }
    node.splice(index..index, entry);
    Ok(Outcome::Added)
}
