//! A file of format version 1, which every later release must read and write.
//!
//! `write_sample` wrote it. Never write it again: a new version gets a fixture of its own.

use terrapage::Result;
use terrapage::progress::Progress;
use terrapage::store::{BlockId, BlockIndex, BlockStorage, RootSlot, SimpleBlockIndex};

use super::{cache, commit, new_storage, open_bytes};

const VERSION_1: &[u8] = include_bytes!("../../fixtures/storage-v1.bin");

const PROFILE: RootSlot = RootSlot::new(0);
const BLOCKS: RootSlot = RootSlot::new(1);
const METADATA: RootSlot = RootSlot::new(255);

type Profile = BlockIndex<(u8, i32), f64>;

fn profile() -> impl Iterator<Item = ((u8, i32), f64)> {
    (-200..200).map(|x| ((1, x), f64::from(x) / 4.0))
}

/// An empty one, small ones, and one of two chunks.
fn blocks() -> [Vec<u8>; 4] {
    [0, 1, 100, 65_600].map(|len| (0..len).map(|at| (at % 251) as u8).collect())
}

/// Three commits, so that there is free, held and spare space.
fn write_sample(storage: &BlockStorage) {
    let (scrap, metadata) = commit(storage, |to| {
        let ids = (to.allocate(&[9; 5000])?, to.allocate(b"draft")?);
        Profile::create(to, PROFILE)?.load(to, profile())?;
        let index = SimpleBlockIndex::create(to, BLOCKS)?;
        for bytes in blocks() {
            let id = to.allocate(&bytes)?;
            index.insert(to, &id)?;
        }
        Ok(ids)
    });
    commit(storage, |to| to.free(scrap));
    commit(storage, |to| {
        to.replace(metadata, b"EPSG:4326")?;
        to.set_root(METADATA, Some(metadata))
    });
}

fn check_sample(storage: &BlockStorage) -> Result<()> {
    let snapshot = &storage.begin_read();
    let entries = Profile::open(snapshot, PROFILE)?.range(snapshot, ..)?;
    assert!(entries.map(Result::unwrap).eq(profile()));
    let ids = SimpleBlockIndex::<BlockId>::open(snapshot, BLOCKS)?.range(snapshot, ..)?;
    assert!((ids.map(|id| snapshot.read(id.unwrap()).unwrap())).eq(blocks()));
    assert_eq!(snapshot.root(METADATA)?, Some(BlockId::new(2)));
    assert_eq!(snapshot.read(BlockId::new(2))?, b"EPSG:4326");
    assert!(!snapshot.contains(BlockId::new(1))?);
    storage.verify(&Progress::default()).map(drop)
}

#[test]
fn a_version_1_file_is_read_written_and_compacted() {
    let mut storage = open_bytes(VERSION_1.to_vec(), &cache()).unwrap();
    assert_eq!(storage.begin_read().commit_number(), 3);
    check_sample(&storage).unwrap();
    let id = commit(&storage, |transaction| transaction.allocate(&[1; 3000]));
    assert_eq!(id, BlockId::new(7));
    check_sample(&storage).unwrap();
    storage.compact(&Progress::default()).unwrap();
    check_sample(&storage).unwrap();
}

#[test]
fn the_same_sample_is_written_today() {
    let (file, storage) = new_storage();
    write_sample(&storage);
    check_sample(&open_bytes(file.to_vec(), &cache()).unwrap()).unwrap();
}
