//! [`SimpleBlockIndex`]: an index whose values are their own keys.

use std::fmt;
use std::ops::RangeBounds;

use super::{BlockIndex, Values};
use crate::error::Result;
use crate::store::{IndexFormat, RootSlot, Snapshot, Transaction};

/// An ordered set of `T`: a [`BlockIndex`] in which each value is its own key, and is stored once.
///
/// Two values are the same entry if their first [`KEY_WIDTH`](IndexFormat::KEY_WIDTH) bytes are.
/// The methods are those of `BlockIndex`, and fail as they do.
///
/// ```
/// # use std::sync::Arc;
/// # use terrapage::{FileCache, MemoryFile, store::{BlockStorage, RootSlot, SimpleBlockIndex}};
/// # let storage = BlockStorage::create(Arc::new(MemoryFile::new()), &FileCache::builder().build()?)?;
/// let mut transaction = storage.begin_write()?;
/// let contours = SimpleBlockIndex::<i16>::create(&mut transaction, RootSlot::new(0))?;
/// for height in [200, -400, 0] {
///     contours.insert(&mut transaction, &height)?;
/// }
/// assert_eq!(contours.minimum(&transaction)?, Some(-400));
/// assert_eq!(contours.at_or_above(&transaction, &1)?, Some(200));
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct SimpleBlockIndex<T>(BlockIndex<T, ()>);

fn value<T>(entry: Result<Option<(T, ())>>) -> Result<Option<T>> {
    Ok(entry?.map(|(value, ())| value))
}

impl<T: IndexFormat> SimpleBlockIndex<T> {
    /// Creates an empty index in `slot`, which must be empty.
    pub fn create(transaction: &mut Transaction, slot: RootSlot) -> Result<Self> {
        BlockIndex::create(transaction, slot).map(Self)
    }

    /// Opens the index in `slot`.
    pub fn open(snapshot: &Snapshot, slot: RootSlot) -> Result<Self> {
        BlockIndex::open(snapshot, slot).map(Self)
    }

    /// Creates the index if `slot` is empty, and otherwise opens it.
    pub fn open_or_create(transaction: &mut Transaction, slot: RootSlot) -> Result<Self> {
        BlockIndex::open_or_create(transaction, slot).map(Self)
    }

    /// The slot that holds it.
    pub fn slot(&self) -> RootSlot {
        self.0.slot()
    }

    /// The number of values.
    pub fn len(&self, snapshot: &Snapshot) -> Result<u64> {
        self.0.len(snapshot)
    }

    /// Whether it has no values.
    pub fn is_empty(&self, snapshot: &Snapshot) -> Result<bool> {
        self.0.is_empty(snapshot)
    }

    /// The stored value that has the key of `key`.
    pub fn find(&self, snapshot: &Snapshot, key: &T) -> Result<Option<T>> {
        value(self.0.entry(snapshot, key))
    }

    /// The greatest value that is at most `key`.
    pub fn at_or_below(&self, snapshot: &Snapshot, key: &T) -> Result<Option<T>> {
        value(self.0.at_or_below(snapshot, key))
    }

    /// The least value that is at least `key`.
    pub fn at_or_above(&self, snapshot: &Snapshot, key: &T) -> Result<Option<T>> {
        value(self.0.at_or_above(snapshot, key))
    }

    /// The least value.
    pub fn minimum(&self, snapshot: &Snapshot) -> Result<Option<T>> {
        value(self.0.minimum(snapshot))
    }

    /// The greatest value.
    pub fn maximum(&self, snapshot: &Snapshot) -> Result<Option<T>> {
        value(self.0.maximum(snapshot))
    }

    /// The values that lie in `keys`, in rising order.
    pub fn range<'a>(
        &self,
        snapshot: &'a Snapshot,
        keys: impl RangeBounds<T>,
    ) -> Result<Values<'a, T>> {
        self.0.range(snapshot, keys).map(Values)
    }

    /// Adds `new`, in place of any value with the same key, which it returns.
    pub fn insert(&self, transaction: &mut Transaction, new: &T) -> Result<Option<T>> {
        value(self.0.put(transaction, new, &()))
    }

    /// Removes and returns the value that has the key of `key`, if there is one.
    pub fn delete(&self, transaction: &mut Transaction, key: &T) -> Result<Option<T>> {
        value(self.0.take(transaction, key))
    }

    /// Adds values that rise, and are greater than all in the index.
    pub fn load(
        &self,
        transaction: &mut Transaction,
        values: impl IntoIterator<Item = T>,
    ) -> Result<()> {
        (self.0).load(transaction, values.into_iter().map(|value| (value, ())))
    }

    /// Removes all values.
    pub fn clear(&self, transaction: &mut Transaction) -> Result<()> {
        self.0.clear(transaction)
    }

    /// Removes all values, and empties the slot.
    pub fn destroy(self, transaction: &mut Transaction) -> Result<()> {
        self.0.destroy(transaction)
    }
}

impl<T> Clone for SimpleBlockIndex<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for SimpleBlockIndex<T> {}

impl<T> fmt::Debug for SimpleBlockIndex<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_tuple("SimpleBlockIndex").field(&self.0.slot)).finish()
    }
}
