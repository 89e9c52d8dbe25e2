//! Changing an index.

use super::BlockIndex;
use crate::error::Result;
use crate::store::roots::Root;
use crate::store::transaction::Change;
use crate::store::tree::{Editor, Reader, Tree, Walk, with_pair};
use crate::store::{IndexFormat, Transaction};

/// A value that knows its own key, so that it can be inserted and deleted by itself.
pub trait Keyed<K> {
    /// The key under which it belongs.
    fn key(&self) -> K;
}

impl<K: IndexFormat, V: IndexFormat> BlockIndex<K, V> {
    /// Adds an entry, or updates the one that has this key and returns its old value.
    #[inline]
    pub fn insert(&self, transaction: &mut Transaction, key: &K, value: &V) -> Result<Option<V>> {
        Ok(self.put(transaction, key, value)?.map(|(_, value)| value))
    }

    /// Removes the entry of `key`, if there is one, and returns its value.
    pub fn delete(&self, transaction: &mut Transaction, key: &K) -> Result<Option<V>> {
        Ok(self.take(transaction, key)?.map(|(_, value)| value))
    }

    /// Adds entries whose keys rise, and are greater than all in the index. That is many times
    /// faster than inserting them, and leaves the nodes full.
    ///
    /// At a key that does not rise it stops with [`InvalidInput`](crate::ErrorKind::InvalidInput).
    /// The entries before that one have been added.
    pub fn load(
        &self,
        transaction: &mut Transaction,
        entries: impl IntoIterator<Item = (K, V)>,
    ) -> Result<()> {
        let (width, leaf_bytes) = (
            <(K, V)>::WIDTH,
            Tree::of::<K, V>().leaf_shape().full_bytes(),
        );
        let mut last_key = self.edit(transaction, |editor, tree| editor.last_key(tree))?;
        let mut leaf = Vec::with_capacity(leaf_bytes);
        let mut outcome = Ok(());
        for (number, (key, value)) in (1_u64..).zip(entries) {
            let rises = with_pair(&key, &value, |entry| {
                let before = (leaf.len().checked_sub(width))
                    .map_or(&last_key[..], |start| &leaf[start..][..K::KEY_WIDTH]);
                (before < &entry[..K::KEY_WIDTH]).then(|| leaf.extend_from_slice(entry))
            });
            if rises.is_none() {
                outcome = Err(transaction.invalid(format!(
                    "cannot load entry {number} into the index in {}: its key is not greater than \
                     all before it",
                    self.slot
                )));
                break;
            }
            if leaf.len() == leaf_bytes {
                leaf[leaf_bytes - width..][..K::KEY_WIDTH].clone_into(&mut last_key);
                self.edit(transaction, |editor, tree| editor.append(tree, &mut leaf))?;
                leaf.clear();
            }
        }
        self.edit(transaction, |editor, tree| editor.append(tree, &mut leaf))?;
        outcome
    }

    /// Removes all entries. Blocks whose IDs they hold are not freed.
    ///
    /// It reads every node. For an index that is damaged, use
    /// [`compact_without`](crate::store::BlockStorage::compact_without).
    pub fn clear(&self, transaction: &mut Transaction) -> Result<()> {
        let tree = self.tree(transaction)?;
        transaction.change(|change| change.release_tree(tree))?;
        transaction.put_root(self.slot, Root::Index(tree.emptied()))
    }

    /// [Clears](Self::clear) the index and empties its slot.
    pub fn destroy(self, transaction: &mut Transaction) -> Result<()> {
        self.clear(transaction)?;
        transaction.put_root(self.slot, Root::Empty)
    }

    #[inline]
    pub(super) fn put(
        &self,
        transaction: &mut Transaction,
        key: &K,
        value: &V,
    ) -> Result<Option<(K, V)>> {
        self.edit(transaction, |editor, tree| editor.put(tree, key, value))
    }

    pub(super) fn take(&self, transaction: &mut Transaction, key: &K) -> Result<Option<(K, V)>> {
        // Looking first spares the copies of nodes that would not change.
        if self.entry(transaction, key)?.is_none() {
            return Ok(None);
        }
        (self.edit(transaction, |editor, tree| editor.take(tree, key))).map(Some)
    }

    #[inline]
    fn edit<R>(
        &self,
        transaction: &mut Transaction,
        work: impl FnOnce(&mut Editor<'_>, &mut Tree) -> Result<R>,
    ) -> Result<R> {
        let mut tree = self.tree(transaction)?;
        transaction.change(|change| {
            let outcome = work(&mut change.space.editor(change.pager), &mut tree)?;
            change.commit.roots.set(self.slot, Root::Index(tree));
            Ok(outcome)
        })
    }
}

impl<K: IndexFormat, V: IndexFormat + Keyed<K>> BlockIndex<K, V> {
    /// [Inserts](Self::insert) `value` under its own key.
    pub fn insert_value(&self, transaction: &mut Transaction, value: &V) -> Result<Option<V>> {
        self.insert(transaction, &value.key(), value)
    }

    /// [Deletes](Self::delete) the entry that has the key of `value`.
    pub fn delete_value(&self, transaction: &mut Transaction, value: &V) -> Result<Option<V>> {
        self.delete(transaction, &value.key())
    }
}

impl Change<'_> {
    fn release_tree(&mut self, tree: Tree) -> Result<()> {
        let (pager, draft) = (self.pager, Some(self.commit.header.commit));
        let mut walk = Walk::new(Reader { pager, draft }, tree);
        while let Some(node) = walk.next()? {
            self.space.reserve.release_node(node.offset, node.born);
            self.settle()?;
        }
        Ok(())
    }
}
