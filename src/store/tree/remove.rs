//! Removing entries, and merging the nodes that this leaves thin.

use super::search::DISORDER;
use super::{Editor, Tree, with_entry, with_key};
use crate::error::Result;
use crate::store::IndexFormat;
use crate::store::place::{Link, Place};

/// A node is merged or evened out once it is less than one part in this many full. A split leaves
/// halves, so no run of inserts and deletes splits and merges the same nodes by turns.
const THIN_PARTS: usize = 3;

impl Editor<'_> {
    /// Removes the entry of a key that the caller has found, or that another tree vouches for.
    pub fn take<K: IndexFormat, V: IndexFormat>(
        &mut self,
        tree: &mut Tree,
        key: &K,
    ) -> Result<(K, V)> {
        with_entry::<K, V, _>(|entry| {
            with_key(key, |key| self.remove(tree, key, entry))?;
            Ok(IndexFormat::decode(entry))
        })
    }

    fn remove(&mut self, tree: &mut Tree, key: &[u8], entry: &mut [u8]) -> Result<()> {
        let (Some(len), Some(root)) = (tree.len.checked_sub(1), self.draft_root(tree)?) else {
            return Err((self.pager).damaged(tree.offset(), "the tree there lacks an entry"));
        };
        tree.len = len;
        if self.remove_below(root, key, entry)? == 0 {
            (self.reserve).release_node(root.link.offset, self.reserve.draft);
            *tree = tree.emptied();
        }
        while let Some(root) = tree.root().filter(|root| !root.shape.is_leaf())
            && self.reader().node(root, |node| node.count())? == 1
        {
            tree.set_root(root.child(Link::of(&self.dissolve(root)?)));
        }
        Ok(())
    }

    /// Returns how many entries the node has left. With none, the caller must release it.
    fn remove_below(&mut self, place: Place, key: &[u8], entry: &mut [u8]) -> Result<usize> {
        if place.shape.is_leaf() {
            let left = self.edit(place, |leaf| {
                let index = leaf.get().search(key).ok()?;
                entry.copy_from_slice(leaf.get().entry(index));
                leaf.splice(index..index + 1, &[]);
                Some(leaf.get().count())
            })?;
            return left.ok_or_else(|| self.pager.damaged(place.link.offset, DISORDER));
        }
        let step = self.step(place, key)?;
        let child = self.draft_child(place, &step)?;
        let left = self.remove_below(child, key, entry)?;
        if left == 0 {
            (self.reserve).release_node(child.link.offset, self.reserve.draft);
            return self.overwrite(place, step.index..step.index + 1, &[]);
        }
        let is_thin = left * child.shape.entry_width() * THIN_PARTS < child.shape.full_bytes();
        match is_thin && step.count > 1 {
            true => self.rebalance(place, step.index.min(step.count - 2)),
            false => Ok(step.count),
        }
    }

    /// Makes one node, or two even ones, of the children at `index` and after it. Returns how many
    /// children the branch then has.
    fn rebalance(&mut self, branch: Place, index: usize) -> Result<usize> {
        let left = self.entry_of(branch, index)?;
        let right = self.entry_of(branch, index + 1)?;
        let child = branch.child(Link::of(&left));
        let (shape, key) = (child.shape, ..child.shape.key_width());

        let mut entries = self.dissolve(child)?;
        let mut moved = self.dissolve(branch.child(Link::of(&right)))?;
        if !shape.is_leaf() {
            // Its first key has meant nothing until now.
            moved[key].copy_from_slice(&right[key]);
        }
        entries.append(&mut moved);

        let kept_bytes = match entries.len() <= shape.full_bytes() {
            true => entries.len(),
            false => entries.len() / shape.entry_width() / 2 * shape.entry_width(),
        };
        let (first, second) = entries.split_at(kept_bytes);
        let mut links = self.create(shape, first)?.link.entry(&left[key]);
        if !second.is_empty() {
            links.extend(self.create(shape, second)?.link.entry(&second[key]));
        }
        self.overwrite(branch, index..index + 2, &links)
    }
}
