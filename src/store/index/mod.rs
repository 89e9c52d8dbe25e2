//! [`BlockIndex`]: a tree in a root slot, with types for its keys and values.

mod entries;
mod simple;
mod sub;
mod write;

use std::fmt;
use std::marker::PhantomData;
use std::ops::RangeBounds;

use super::roots::Root;
use super::tree::{Cursor, Direction, Tree};
use super::{IndexFormat, RootSlot, Snapshot, Transaction};
use crate::error::{Error, Result};

pub use entries::{Entries, Values};
pub use simple::SimpleBlockIndex;
pub use sub::SubIndex;
pub use write::Keyed;

/// An ordered map from `K` to `V` in a [`BlockStorage`](super::BlockStorage): a B+tree.
///
/// This is only the index's name, free to copy. Each call takes the snapshot or transaction to work
/// in, so one transaction can change several indexes and blocks by turns. A call fails with
/// [`InvalidInput`](crate::ErrorKind::InvalidInput) if the slot has no index of these widths there.
///
/// A key has 1 to 256 bytes, and a key and its value at most 1024; more does not compile.
///
/// ```
/// # use std::sync::Arc;
/// # use terrapage::{FileCache, MemoryFile, store::{BlockIndex, BlockStorage, RootSlot}};
/// # let storage = BlockStorage::create(Arc::new(MemoryFile::new()), &FileCache::builder().build()?)?;
/// let mut transaction = storage.begin_write()?;
/// let profile = BlockIndex::<u32, f32>::create(&mut transaction, RootSlot::new(0))?;
/// profile.load(&mut transaction, [(0, 410.0), (250, 432.5), (500, 470.0)])?;
/// transaction.commit()?;
///
/// let snapshot = storage.begin_read();
/// assert_eq!(profile.find(&snapshot, &250)?, Some(432.5));
/// assert_eq!(profile.at_or_below(&snapshot, &499)?, Some((250, 432.5)));
/// assert_eq!(profile.range(&snapshot, 100..)?.count(), 2);
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct BlockIndex<K, V> {
    slot: RootSlot,
    types: PhantomData<fn() -> (K, V)>,
}

impl<K: IndexFormat, V: IndexFormat> BlockIndex<K, V> {
    /// Creates an empty index in `slot`, which must be empty.
    pub fn create(transaction: &mut Transaction, slot: RootSlot) -> Result<Self> {
        if transaction.commit.roots.get(slot) != Root::Empty {
            return Err(transaction.invalid(format!("cannot create an index: {slot} is in use")));
        }
        transaction.put_root(slot, Root::Index(Tree::of::<K, V>()))?;
        Self::open(transaction, slot)
    }

    /// Opens the index in `slot`. The file records the widths of its types, but not the types.
    pub fn open(snapshot: &Snapshot, slot: RootSlot) -> Result<Self> {
        let types = PhantomData;
        let index = Self { slot, types };
        index.tree(snapshot).map(|_| index)
    }

    /// Creates the index if `slot` is empty, and otherwise opens it.
    pub fn open_or_create(transaction: &mut Transaction, slot: RootSlot) -> Result<Self> {
        match transaction.commit.roots.get(slot) {
            Root::Empty => Self::create(transaction, slot),
            _ => Self::open(transaction, slot),
        }
    }

    /// The slot that holds it.
    pub fn slot(&self) -> RootSlot {
        self.slot
    }

    /// The number of entries. It reads nothing.
    pub fn len(&self, snapshot: &Snapshot) -> Result<u64> {
        Ok(self.tree(snapshot)?.len)
    }

    /// Whether it has no entries.
    pub fn is_empty(&self, snapshot: &Snapshot) -> Result<bool> {
        Ok(self.len(snapshot)? == 0)
    }

    /// The value of `key`.
    #[inline]
    pub fn find(&self, snapshot: &Snapshot, key: &K) -> Result<Option<V>> {
        Ok(self.entry(snapshot, key)?.map(|(_, value)| value))
    }

    /// The entry with the greatest key that is at most `key`.
    pub fn at_or_below(&self, snapshot: &Snapshot, key: &K) -> Result<Option<(K, V)>> {
        self.nearest(snapshot, Some(key), Direction::Down)
    }

    /// The entry with the least key that is at least `key`.
    pub fn at_or_above(&self, snapshot: &Snapshot, key: &K) -> Result<Option<(K, V)>> {
        self.nearest(snapshot, Some(key), Direction::Up)
    }

    /// The least key, and its value.
    pub fn minimum(&self, snapshot: &Snapshot) -> Result<Option<(K, V)>> {
        self.nearest(snapshot, None, Direction::Up)
    }

    /// The greatest key, and its value.
    pub fn maximum(&self, snapshot: &Snapshot) -> Result<Option<(K, V)>> {
        self.nearest(snapshot, None, Direction::Down)
    }

    /// The entries whose keys lie in `keys`, in rising order; `..` gives all. A pair of
    /// [`Bound`](std::ops::Bound)s includes or excludes either end. A reversed range has none.
    pub fn range<'a>(
        &self,
        snapshot: &'a Snapshot,
        keys: impl RangeBounds<K>,
    ) -> Result<Entries<'a, K, V>> {
        let cursor = Cursor::new(snapshot.reader()?, self.tree(snapshot)?, keys);
        Ok(Entries::new(cursor))
    }

    /// Loads together the nodes that a lookup of each of `keys` will read.
    #[cfg(feature = "terrain")]
    pub(crate) fn load_paths(&self, snapshot: &Snapshot, keys: &[K]) -> Result<()> {
        snapshot.reader()?.load_paths(&self.tree(snapshot)?, keys)
    }

    #[inline]
    fn entry(&self, snapshot: &Snapshot, key: &K) -> Result<Option<(K, V)>> {
        snapshot.reader()?.find(&self.tree(snapshot)?, key)
    }

    fn nearest(
        &self,
        snapshot: &Snapshot,
        key: Option<&K>,
        way: Direction,
    ) -> Result<Option<(K, V)>> {
        snapshot.reader()?.nearest(&self.tree(snapshot)?, key, way)
    }

    #[inline]
    fn tree(&self, snapshot: &Snapshot) -> Result<Tree> {
        snapshot.ensure_whole()?;
        match snapshot.commit.roots.get(self.slot) {
            Root::Index(tree) if tree.emptied() == Tree::of::<K, V>() => Ok(tree),
            _ => Err(mismatch(snapshot, self.slot, Tree::of::<K, V>())),
        }
    }
}

#[cold]
fn mismatch(snapshot: &Snapshot, slot: RootSlot, wanted: Tree) -> Error {
    let widths = |tree: Tree| {
        let shape = tree.leaf_shape();
        let (key, value) = (shape.key_bytes, shape.value_bytes);
        format!("{key}-byte keys and {value}-byte values")
    };
    snapshot.invalid(match snapshot.commit.roots.get(slot) {
        Root::Empty => format!("{slot} is empty, and holds no index"),
        Root::Block(_) => format!("{slot} holds a block, not an index"),
        Root::Index(tree) => {
            let (found, wanted) = (widths(tree), widths(wanted));
            format!("the index in {slot} has {found}, not {wanted}")
        }
    })
}

impl<K, V> Clone for BlockIndex<K, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V> Copy for BlockIndex<K, V> {}

impl<K, V> fmt::Debug for BlockIndex<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("BlockIndex").field(&self.slot).finish()
    }
}
