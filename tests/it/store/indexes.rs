//! The parts of the indexes that the model does not reach: formats, slots and refusals.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::ops::Bound::{Excluded, Unbounded};
use std::sync::Arc;

use terrapage::guid::Guid;
use terrapage::progress::Progress;
use terrapage::store::{BlockIndex, BlockStorage, IndexFormat, Keyed, SimpleBlockIndex};
use terrapage::testing::FaultyFile;
use terrapage::{ErrorKind, Result};

use super::{SLOT, assert_fails, cache_of, commit, new_storage};

fn assert_sorts<T: IndexFormat + Debug>(rising: &[T]) {
    commit(&new_storage().1, |transaction| {
        let index = SimpleBlockIndex::<T>::create(transaction, SLOT)?;
        for value in rising.iter().rev() {
            index.insert(transaction, value)?;
        }
        let found: Vec<T> = index.range(transaction, ..)?.collect::<Result<_>>()?;
        assert_eq!(format!("{found:?}"), format!("{rising:?}"));
        Ok(())
    });
}

#[test]
fn formats_sort_as_their_values_do() {
    assert_sorts(&[0_u16, 1, 255, 256, u16::MAX]);
    assert_sorts(&[i32::MIN, -256, -1, 0, 1, i32::MAX]);
    assert_sorts(&[i128::MIN, -1, 0, 1 << 64]);
    assert_sorts(&[f32::NEG_INFINITY, -2.5, -1.0, -0.0, 0.0, 1e-40, f32::NAN]);
    assert_sorts(&[Guid::ZERO, Guid::new(0, u64::MAX), Guid::new(1 << 63, 0)]);
    assert_sorts(&[f64::MIN, -1e-300, 0.0, 8848.86]);
    assert_sorts(&[(0_u8, -1_i64, [9]), (0, 0, [1]), (1, -5, [0])]);
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Peak(u32, i16);

impl IndexFormat for Peak {
    const WIDTH: usize = 6;
    const KEY_WIDTH: usize = 4;

    fn encode(&self, bytes: &mut [u8]) {
        (self.0, self.1).encode(bytes);
    }

    fn decode(bytes: &[u8]) -> Self {
        let (id, height) = IndexFormat::decode(bytes);
        Self(id, height)
    }
}

impl Keyed<u32> for Peak {
    fn key(&self) -> u32 {
        self.0
    }
}

#[test]
fn a_value_that_is_its_own_key_is_found_and_updated_by_its_leading_bytes() {
    commit(&new_storage().1, |to| {
        let peaks = SimpleBlockIndex::create(to, SLOT)?;
        assert!(peaks.is_empty(to)? && peaks.minimum(to)?.is_none());
        peaks.load(to, (1..=1000).map(|n| Peak(2 * n, 5)))?;
        assert_eq!(peaks.insert(to, &Peak(4, -1))?, Some(Peak(4, 5)));
        assert_eq!(peaks.find(to, &Peak(4, 99))?, Some(Peak(4, -1)));
        assert_eq!(peaks.at_or_below(to, &Peak(4, -9))?, Some(Peak(4, -1)));
        assert_eq!(peaks.at_or_above(to, &Peak(5, 0))?, Some(Peak(6, 5)));
        assert_eq!(peaks.delete(to, &Peak(2000, 0))?, Some(Peak(2000, 5)));
        assert_eq!(peaks.delete(to, &Peak(2000, 0))?, None);
        assert_eq!(peaks.maximum(to)?, Some(Peak(1998, 5)));
        let last = peaks.range(to, ..Peak(6, 99))?.next_back().transpose()?;
        assert_eq!((last, peaks.len(to)?), (Some(Peak(4, -1)), 999));
        peaks.clear(to)?;
        assert!(peaks.is_empty(to)?);
        Ok(())
    });
}

#[test]
fn a_value_that_knows_its_key_is_inserted_and_deleted_by_itself() {
    commit(&new_storage().1, |to| {
        let peaks = BlockIndex::<u32, Peak>::create(to, SLOT)?;
        peaks.insert_value(to, &Peak(7, 4478))?;
        assert_eq!(peaks.find(to, &7)?, Some(Peak(7, 4478)));
        assert_eq!(peaks.delete_value(to, &Peak(7, 0))?, Some(Peak(7, 4478)));
        assert!(peaks.is_empty(to)?);
        Ok(())
    });
}

#[test]
fn a_load_stops_at_the_first_key_that_does_not_rise() {
    // A leaf has 254 entries, so the offender comes within one, and first in one.
    for count in [3, 254, 600] {
        let (_, storage) = new_storage();
        commit(&storage, |to| {
            let index = BlockIndex::<u64, u64>::create(to, SLOT)?;
            let keys = (1..=count).chain([count, 9999]);
            let loaded = index.load(to, keys.map(|key| (key, key)));
            assert_fails(
                loaded,
                ErrorKind::InvalidInput,
                &format!("entry {} ", count + 1),
            );
            assert_fails(
                index.load(to, [(2, 0)]),
                ErrorKind::InvalidInput,
                "entry 1 ",
            );
            assert_eq!(index.maximum(to)?, Some((count, count)));
            Ok(())
        });
        assert_eq!(
            storage.verify(&Progress::default()).unwrap().index_entries,
            count
        );
    }
}

#[test]
fn an_index_is_used_only_where_it_exists_and_with_its_own_widths() {
    let (_, storage) = new_storage();
    let before = storage.begin_read();
    let index = commit(&storage, |to| BlockIndex::<u32, u64>::create(to, SLOT));
    let kind = ErrorKind::InvalidInput;
    assert_fails(index.find(&before, &1), kind, "root slot 0 is empty");
    commit(&storage, |to| {
        let opened = BlockIndex::<u64, u32>::open_or_create(to, SLOT);
        assert_fails(
            opened,
            kind,
            "has 4-byte keys and 8-byte values, not 8-byte",
        );
        assert_fails(to.set_root(SLOT, None), kind, "holds an index");
        index.load(to, (0..1000).map(|key| (key, 0)))
    });
    commit(&storage, |to| index.destroy(to));
    assert_eq!(storage.begin_read().root(SLOT).unwrap(), None);
    assert_eq!(
        storage.verify(&Progress::default()).unwrap().index_entries,
        0
    );
}

#[test]
fn the_widest_entries_split_and_merge() {
    let (_, storage) = new_storage();
    let index = commit(&storage, |to| BlockIndex::create(to, SLOT));
    let key = |number: u32| [(number * 77) as u8; 256];
    commit(&storage, |to| {
        (0..256).try_for_each(|n| index.insert(to, &key(n), &[n as u8; 768]).map(drop))
    });
    assert_eq!(
        storage.verify(&Progress::default()).unwrap().index_entries,
        256
    );
    for n in 0..256 {
        let deleted = commit(&storage, |to| index.delete(to, &key(n)));
        assert_eq!(deleted, Some([n as u8; 768]));
    }
    assert_eq!(
        storage.verify(&Progress::default()).unwrap().index_entries,
        0
    );
}

#[test]
fn more_sub_indexes_than_root_slots_each_behave_as_a_map_of_their_own() -> Result<()> {
    let (_, mut storage) = new_storage();
    let mut random = fastrand::Rng::with_seed(1);
    let mut transaction = storage.begin_write()?;
    let index = BlockIndex::<(_, u8), u32>::create(&mut transaction, SLOT)?;
    let mut models = Vec::new();
    for number in 0..300 {
        let (sub, mut model) = (index.sub_index(transaction.allocate(&[])?), BTreeMap::new());
        // The keys at both ends lie next to those of other owners.
        let keys = [0, 255, 7, 7, random.u8(..), random.u8(..)];
        for key in keys.into_iter().filter(|_| random.bool()) {
            let old = sub.insert(&mut transaction, &key, &number)?;
            assert_eq!(old, model.insert(key, number));
        }
        models.push((sub, model));
    }
    for (sub, model) in models.iter_mut().step_by(3) {
        assert_eq!(sub.delete(&mut transaction, &7)?, model.remove(&7));
        if random.bool() {
            sub.clear(&mut transaction)?;
            model.clear();
        }
    }
    transaction.commit()?;
    storage.compact(&Progress::default())?;

    let snapshot = storage.begin_read();
    let owned = |(&key, &value): (&u8, &u32)| (key, value);
    for (sub, model) in models {
        let key = [0, 7, 100, 255][random.usize(..4)];
        assert_eq!(sub.is_empty(&snapshot)?, model.is_empty());
        assert_eq!(sub.find(&snapshot, &key)?, model.get(&key).copied());
        assert_eq!(sub.minimum(&snapshot)?, model.first_key_value().map(owned));
        assert_eq!(sub.maximum(&snapshot)?, model.last_key_value().map(owned));
        let (below, above) = (model.range(..=key).next_back(), model.range(key..).next());
        assert_eq!(sub.at_or_below(&snapshot, &key)?, below.map(owned));
        assert_eq!(sub.at_or_above(&snapshot, &key)?, above.map(owned));
        let later = (Excluded(key), Unbounded);
        let found: Vec<_> = sub.range(&snapshot, later)?.collect::<Result<_>>()?;
        assert_eq!(found, Vec::from_iter(model.range(later).map(owned)));
    }
    Ok(())
}

#[test]
fn an_insert_beyond_the_cache_mostly_moves_one_node_and_not_its_page() -> Result<()> {
    const INSERTS: u64 = 1000;
    let file = Arc::new(FaultyFile::new());
    let storage = BlockStorage::create(file.clone(), &cache_of(32, 16 << 10))?;
    let mut transaction = storage.begin_write()?;
    let index = BlockIndex::<u64, [u8; 1000]>::create(&mut transaction, SLOT)?;
    let mut keys = Vec::from_iter(0..4 * INSERTS);
    fastrand::Rng::with_seed(1).shuffle(&mut keys);
    for key in &keys {
        index.insert(&mut transaction, key, &[0; 1000])?;
    }
    file.clear_log();
    for key in &keys[..INSERTS as usize] {
        assert!(index.insert(&mut transaction, key, &[1; 1000])? == Some([0; 1000]));
    }
    let is_node = |len: &u64| *len == 4096;
    let nodes = file
        .log()
        .iter()
        .map(|done| done.len)
        .filter(is_node)
        .count();
    assert!(nodes as u64 > INSERTS, "{nodes} transfers of a node");
    transaction.commit()?;
    storage.verify(&Progress::default())?;
    for (number, key) in (0..).zip(&keys) {
        let expected = [u8::from(number < INSERTS); 1000];
        assert!(index.find(&storage.begin_read(), key)? == Some(expected));
    }
    Ok(())
}
