//! Seeded changes to a storage, and to the plain maps that it must equal.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::ops::{Bound, RangeBounds};

use fastrand::Rng;
use terrapage::Result;
use terrapage::store::{
    BlockId, BlockIndex, IndexFormat, RootSlot, SimpleBlockIndex, Snapshot, Transaction,
};

use super::{SLOT, noise};

/// Has the ID of every block.
const DIRECTORY: RootSlot = RootSlot::new(200);

pub trait Key: IndexFormat + Ord + Copy + Debug + Send + Sync {
    fn of(number: u64) -> Self;
    fn number(&self) -> u64;
}

impl Key for u64 {
    fn of(number: u64) -> Self {
        number
    }

    fn number(&self) -> u64 {
        *self
    }
}

/// Only 15 fit in a node, so a few thousand make a tree of four levels.
pub type Wide = ([u8; 240], u64);

impl Key for Wide {
    fn of(number: u64) -> Self {
        ([7; 240], number)
    }

    fn number(&self) -> u64 {
        self.1
    }
}

/// How much one transaction does.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    pub changes: usize,
    pub keys: u64,
    pub block_bytes: usize,
}

#[derive(Clone, PartialEq, Eq)]
pub struct Contents<K> {
    pub entries: BTreeMap<K, u64>,
    pub blocks: BTreeMap<BlockId, Vec<u8>>,
}

impl<K: Key> Contents<K> {
    pub fn empty() -> Self {
        Self {
            entries: BTreeMap::new(),
            blocks: BTreeMap::new(),
        }
    }

    /// All that `snapshot` holds.
    pub fn of(snapshot: &Snapshot) -> Result<Self> {
        if snapshot.root(SLOT).is_ok() {
            return Ok(Self::empty());
        }
        let entries = BlockIndex::open(snapshot, SLOT)?.range(snapshot, ..)?;
        let ids = SimpleBlockIndex::open(snapshot, DIRECTORY)?.range(snapshot, ..)?;
        let blocks = ids.map(|id| id.and_then(|id| Ok((id, snapshot.read(id)?))));
        Ok(Self {
            entries: entries.collect::<Result<_>>()?,
            blocks: blocks.collect::<Result<_>>()?,
        })
    }

    #[track_caller]
    pub fn assert_in(&self, snapshot: &Snapshot) {
        let commit = snapshot.commit_number();
        assert!(*self == Self::of(snapshot).unwrap(), "commit {commit}");
    }

    /// Makes the same changes in `transaction` and here.
    pub fn change(&mut self, transaction: &mut Transaction, scale: Scale, seed: u64) -> Result<()> {
        let rng = &mut Rng::with_seed(seed);
        let index = BlockIndex::open_or_create(transaction, SLOT)?;
        let directory = SimpleBlockIndex::open_or_create(transaction, DIRECTORY)?;
        // Some transactions mostly grow the tree, and others mostly shrink it.
        let insert_odds = [0.1, 0.6, 0.9, 1.0][rng.usize(..4)];
        for _ in 0..rng.usize(1..=scale.changes) {
            let key = K::of(rng.u64(..scale.keys));
            match rng.usize(..1000) {
                0 if rng.usize(..4) == 0 => {
                    index.clear(transaction)?;
                    self.entries.clear();
                }
                0..4 => self.load(transaction, index, rng.u64(..scale.keys / 8))?,
                4..10 => self.delete_run(transaction, index, key, rng.u64(..scale.keys / 8))?,
                10..150 => self.change_block(transaction, directory, scale, rng)?,
                _ if rng.f64() < insert_odds => {
                    let value = rng.u64(..);
                    let old = index.insert(transaction, &key, &value)?;
                    assert_eq!(old, self.entries.insert(key, value));
                }
                _ => assert_eq!(index.delete(transaction, &key)?, self.entries.remove(&key)),
            }
        }
        Ok(())
    }

    fn load(&mut self, to: &mut Transaction, index: BlockIndex<K, u64>, count: u64) -> Result<()> {
        let start = (self.entries.last_key_value()).map_or(0, |(key, _)| key.number() + 1);
        let entries = (start..start + count).map(|number| (K::of(number), number));
        self.entries.extend(entries.clone());
        index.load(to, entries)
    }

    fn delete_run(
        &mut self,
        transaction: &mut Transaction,
        index: BlockIndex<K, u64>,
        from: K,
        count: u64,
    ) -> Result<()> {
        let keys = self.entries.range(from..).map(|(key, _)| *key);
        for key in keys.take(count as usize).collect::<Vec<_>>() {
            assert_eq!(index.delete(transaction, &key)?, self.entries.remove(&key));
        }
        Ok(())
    }

    fn change_block(
        &mut self,
        transaction: &mut Transaction,
        directory: SimpleBlockIndex<BlockId>,
        scale: Scale,
        rng: &mut Rng,
    ) -> Result<()> {
        let len = rng.usize(..=scale.block_bytes) >> rng.u32(..12);
        let bytes = noise(rng.u64(..), len);
        let old = rng.choice(self.blocks.keys().copied());
        match old.filter(|_| self.blocks.len() > rng.usize(..100)) {
            None => {
                let id = transaction.allocate(&bytes)?;
                assert_eq!(directory.insert(transaction, &id)?, None);
                self.blocks.insert(id, bytes);
            }
            Some(id) if rng.bool() => {
                transaction.free(id)?;
                assert_eq!(directory.delete(transaction, &id)?, Some(id));
                self.blocks.remove(&id);
            }
            Some(id) if rng.bool() => {
                transaction.append(id, &bytes)?;
                self.blocks.get_mut(&id).unwrap().extend(bytes);
            }
            Some(id) => {
                transaction.replace(id, &bytes)?;
                self.blocks.insert(id, bytes);
            }
        }
        Ok(())
    }

    /// Asks `snapshot` every kind of question, about keys that it has and keys that it lacks.
    pub fn probe(&self, snapshot: &Snapshot, rng: &mut Rng) -> Result<()> {
        let (index, map) = (BlockIndex::<K, u64>::open(snapshot, SLOT)?, &self.entries);
        let owned = |entry: Option<(&K, &u64)>| entry.map(|(key, value)| (*key, *value));
        assert_eq!(index.len(snapshot)?, map.len() as u64);
        assert_eq!(index.is_empty(snapshot)?, map.is_empty());
        assert_eq!(index.minimum(snapshot)?, owned(map.first_key_value()));
        assert_eq!(index.maximum(snapshot)?, owned(map.last_key_value()));

        let top = map.last_key_value().map_or(0, |(key, _)| key.number()) + 3;
        for _ in 0..30 {
            let key = K::of(rng.u64(..top));
            let (below, above) = (map.range(..=key).next_back(), map.range(key..).next());
            assert_eq!(index.find(snapshot, &key)?, map.get(&key).copied());
            assert_eq!(index.at_or_below(snapshot, &key)?, owned(below));
            assert_eq!(index.at_or_above(snapshot, &key)?, owned(above));
        }
        for _ in 0..4 {
            let keys = (bound::<K>(rng, top), bound::<K>(rng, top));
            let mut expected = map.iter().filter(|(key, _)| keys.contains(*key));
            let (mut found, front_odds) = (index.range(snapshot, keys)?, rng.u8(..3));
            loop {
                let (found, expected) = match rng.u8(..2) < front_odds {
                    true => (found.next(), expected.next()),
                    false => (found.next_back(), expected.next_back()),
                };
                assert_eq!(found.transpose()?, owned(expected));
                if expected.is_none() {
                    break;
                }
            }
        }
        Ok(())
    }
}

fn bound<K: Key>(rng: &mut Rng, top: u64) -> Bound<K> {
    let key = K::of(rng.u64(..top));
    [Bound::Included(key), Bound::Excluded(key), Bound::Unbounded][rng.usize(..3)]
}
