//! [`SubIndex`]: any number of indexes in one root slot, each found by a block's ID or another name.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::{Bound, RangeBounds};

use super::{BlockIndex, Entries};
use crate::error::Result;
use crate::store::tree::Cursor;
use crate::store::{IndexFormat, Snapshot, Transaction};

/// The entries of a [`BlockIndex`] whose keys start with one `owner`, as an index of their own.
///
/// This is the way to have more indexes than root slots, or to find one through a block: the owner
/// can be that block's ID, or a number that is stored in it. A sub-index needs no creating, and
/// takes no space while it is empty. Freeing a block does not [clear](Self::clear) its sub-index.
///
/// The methods are those of `BlockIndex`, and fail as they do. As in any pair, all the bytes of a
/// `K` count towards its order.
///
/// ```
/// # use std::sync::Arc;
/// # use terrapage::{FileCache, MemoryFile, store::{BlockId, BlockIndex, BlockStorage, RootSlot}};
/// # let storage = BlockStorage::create(Arc::new(MemoryFile::new()), &FileCache::builder().build()?)?;
/// let mut transaction = storage.begin_write()?;
/// let profiles = BlockIndex::<(BlockId, u32), f32>::create(&mut transaction, RootSlot::new(0))?;
/// let north = profiles.sub_index(transaction.allocate(b"north face")?);
/// let east = profiles.sub_index(transaction.allocate(b"east ridge")?);
///
/// north.insert(&mut transaction, &250, &432.5)?;
/// east.insert(&mut transaction, &100, &980.0)?;
/// assert_eq!(north.maximum(&transaction)?, Some((250, 432.5)));
/// assert_eq!(east.at_or_below(&transaction, &99)?, None);
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct SubIndex<O, K, V> {
    index: BlockIndex<(O, K), V>,
    owner: O,
}

impl<O: IndexFormat + Copy, K: IndexFormat + Clone, V: IndexFormat> BlockIndex<(O, K), V> {
    /// The entries whose keys start with `owner`. It reads nothing.
    pub fn sub_index(&self, owner: O) -> SubIndex<O, K, V> {
        let index = *self;
        SubIndex { index, owner }
    }
}

impl<O: IndexFormat + Copy, K: IndexFormat + Clone, V: IndexFormat> SubIndex<O, K, V> {
    /// What its keys start with in the whole index.
    pub fn owner(&self) -> O {
        self.owner
    }

    /// Whether it has no entries. Their number is not recorded: count a [`range`](Self::range).
    pub fn is_empty(&self, snapshot: &Snapshot) -> Result<bool> {
        Ok(self.minimum(snapshot)?.is_none())
    }

    /// The value of `key`.
    pub fn find(&self, snapshot: &Snapshot, key: &K) -> Result<Option<V>> {
        self.index.find(snapshot, &self.whole(key))
    }

    /// The entry with the greatest key that is at most `key`.
    pub fn at_or_below(&self, snapshot: &Snapshot, key: &K) -> Result<Option<(K, V)>> {
        self.range(snapshot, ..=key)?.next_back().transpose()
    }

    /// The entry with the least key that is at least `key`.
    pub fn at_or_above(&self, snapshot: &Snapshot, key: &K) -> Result<Option<(K, V)>> {
        self.range(snapshot, key..)?.next().transpose()
    }

    /// The least key, and its value.
    pub fn minimum(&self, snapshot: &Snapshot) -> Result<Option<(K, V)>> {
        self.range(snapshot, ..)?.next().transpose()
    }

    /// The greatest key, and its value.
    pub fn maximum(&self, snapshot: &Snapshot) -> Result<Option<(K, V)>> {
        self.range(snapshot, ..)?.next_back().transpose()
    }

    /// The entries whose keys lie in `keys`, in rising order.
    pub fn range<'a, R: RangeBounds<K>>(
        &self,
        snapshot: &'a Snapshot,
        keys: R,
    ) -> Result<impl DoubleEndedIterator<Item = Result<(K, V)>> + FusedIterator + use<'a, O, K, V, R>>
    {
        let bounds = [
            self.bound(keys.start_bound(), u8::MIN),
            self.bound(keys.end_bound(), u8::MAX),
        ];
        let cursor = Cursor::between(snapshot.reader()?, self.index.tree(snapshot)?, bounds);
        let entries = Entries::<(O, K), V>::new(cursor);
        Ok(entries.map(|entry| entry.map(|((_, key), value)| (key, value))))
    }

    /// Adds an entry, or updates the one that has this key and returns its old value.
    pub fn insert(&self, transaction: &mut Transaction, key: &K, value: &V) -> Result<Option<V>> {
        self.index.insert(transaction, &self.whole(key), value)
    }

    /// Removes the entry of `key`, if there is one, and returns its value.
    pub fn delete(&self, transaction: &mut Transaction, key: &K) -> Result<Option<V>> {
        self.index.delete(transaction, &self.whole(key))
    }

    /// Removes all entries, one by one.
    pub fn clear(&self, transaction: &mut Transaction) -> Result<()> {
        while let Some((key, _)) = self.minimum(transaction)? {
            if self.delete(transaction, &key)?.is_none() {
                let message = "cannot clear a sub-index: a decoded key encodes to other bytes";
                return Err(transaction.invalid(message));
            }
        }
        Ok(())
    }

    fn whole(&self, key: &K) -> (O, K) {
        (self.owner, key.clone())
    }

    /// The bytes of a bound in the whole index. An open end is the owner, and then `fill` bytes.
    fn bound(&self, bound: Bound<&K>, fill: u8) -> Bound<Vec<u8>> {
        let mut bytes = vec![0; <(O, K)>::WIDTH];
        let (owner, rest) = bytes.split_at_mut(O::WIDTH);
        self.owner.encode(owner);
        match bound {
            Bound::Included(key) | Bound::Excluded(key) => key.encode(rest),
            Bound::Unbounded => rest.fill(fill),
        }
        match bound {
            Bound::Excluded(_) => Bound::Excluded(bytes),
            Bound::Included(_) | Bound::Unbounded => Bound::Included(bytes),
        }
    }
}

impl<O: Copy, K, V> Clone for SubIndex<O, K, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<O: Copy, K, V> Copy for SubIndex<O, K, V> {}

impl<O: fmt::Debug, K, V> fmt::Debug for SubIndex<O, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_tuple("SubIndex")
            .field(&self.index.slot)
            .field(&self.owner))
        .finish()
    }
}
