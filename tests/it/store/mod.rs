//! The block storage and its indexes.

mod blocks;
mod crashes;
mod damage;
mod failures;
mod fixture;
mod indexes;
mod model;
mod panics;
#[cfg(feature = "http")]
mod remote;
mod space;
mod workload;
mod writers;

use std::fmt::Debug;
use std::sync::Arc;

use terrapage::store::{BlockStorage, RootSlot, Transaction};
use terrapage::{ErrorKind, FileCache, MemoryFile, Result};

const SLOT: RootSlot = RootSlot::new(0);

fn cache_of(slots: usize, page_size: usize) -> FileCache {
    let builder = FileCache::builder().page_size(page_size);
    builder.slots(slots).build().unwrap()
}

fn cache() -> FileCache {
    cache_of(256, 16 << 10)
}

fn new_storage() -> (Arc<MemoryFile>, BlockStorage) {
    let file = Arc::new(MemoryFile::new());
    let storage = BlockStorage::create(file.clone(), &cache()).unwrap();
    (file, storage)
}

fn open_bytes(bytes: Vec<u8>, cache: &FileCache) -> Result<BlockStorage> {
    BlockStorage::open(Arc::new(MemoryFile::from(bytes)), cache)
}

fn commit<R>(storage: &BlockStorage, work: impl FnOnce(&mut Transaction) -> Result<R>) -> R {
    let mut transaction = storage.begin_write().unwrap();
    let outcome = work(&mut transaction).unwrap();
    transaction.commit().unwrap();
    outcome
}

fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

#[track_caller]
fn assert_fails<T: Debug>(outcome: Result<T>, kind: ErrorKind, words: &str) {
    let error = outcome.unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    assert!(error.to_string().contains(words), "{error}");
}
