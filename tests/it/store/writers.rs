//! Several openings of one file do not harm each other's commits.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use terrapage::file::FileExt;
use terrapage::progress::Progress;
use terrapage::store::{BlockId, BlockStorage};
use terrapage::testing::{FaultyFile, OperationKind};
use terrapage::{ErrorKind, File, FileCache};

use super::{assert_fails, cache, cache_of, commit, new_storage, noise, open_bytes};

/// A storage with free space inside it, and a block after that.
fn storage_with_a_hole(cache: &FileCache) -> (Arc<FaultyFile>, BlockStorage, BlockId) {
    let file = Arc::new(FaultyFile::new());
    let storage = BlockStorage::create(file.clone(), cache).unwrap();
    let hole = commit(&storage, |to| to.allocate(&[1; 300_000]));
    let kept = commit(&storage, |to| to.allocate(&[2; 300_000]));
    commit(&storage, |to| to.free(hole));
    (file, storage, kept)
}

#[track_caller]
fn assert_holds(bytes: Vec<u8>, block: BlockId, contents: &[u8]) {
    let storage = open_bytes(bytes, &cache()).unwrap();
    storage.verify(&Progress::default()).unwrap();
    assert!(storage.begin_read().read(block).unwrap() == contents);
}

#[test]
fn pages_that_were_rolled_back_never_land_on_a_later_commit() {
    for panics in [false, true] {
        let (file, first, _) = storage_with_a_hole(&cache());
        let attempt = catch_unwind(AssertUnwindSafe(|| {
            let mut transaction = first.begin_write().unwrap();
            transaction.allocate(&[3; 200_000]).unwrap();
            assert!(!panics);
        }));
        assert_eq!(attempt.is_err(), panics);

        let second = BlockStorage::open(file.clone(), &cache()).unwrap();
        let block = commit(&second, |to| to.allocate(&[4; 200_000]));
        drop(first);
        assert_holds(file.to_vec(), block, &[4; 200_000]);
    }
}

#[test]
fn a_rollback_keeps_the_clean_pages_in_the_cache() {
    let (file, storage, kept) = storage_with_a_hole(&cache());
    let mut transaction = storage.begin_write().unwrap();
    transaction.allocate(&[3; 1000]).unwrap();
    transaction.rollback();
    file.clear_log();
    assert!(storage.begin_read().read(kept).unwrap() == [2; 300_000]);
    assert!(file.log().iter().map(|read| read.len).sum::<u64>() < 100_000);
    assert_eq!(file.count(OperationKind::Write), 0);
}

#[test]
fn storages_that_share_a_file_never_have_transactions_open_together() {
    let (file, first) = new_storage();
    let second = BlockStorage::open(file.clone(), &cache()).unwrap();
    let transaction = first.begin_write().unwrap();
    assert_fails(second.begin_write(), ErrorKind::Io, "transaction open");
    assert_fails(second.try_begin_write(), ErrorKind::Io, "transaction open");
    transaction.rollback();
    let block = commit(&second, |to| to.allocate(b"second"));
    assert_holds(file.to_vec(), block, b"second");
}

#[test]
fn a_transaction_that_was_overtaken_neither_replaces_nor_cuts_the_other_commit() {
    for commits in [false, true] {
        let (file, first) = new_storage();
        let alias = Arc::new(file.clone().offset(0));
        let second = BlockStorage::open(alias, &cache()).unwrap();
        let mut overtaken = second.begin_write().unwrap();
        overtaken.allocate(b"second").unwrap();
        let block = commit(&first, |to| to.allocate(&[1; 50_000]));
        match commits {
            true => assert_fails(overtaken.commit(), ErrorKind::Io, "another writer"),
            false => overtaken.rollback(),
        }
        drop(second);
        assert_holds(file.to_vec(), block, &[1; 50_000]);
    }
}

#[test]
fn a_reader_that_opened_during_a_transaction_is_not_disturbed_by_its_rollback() {
    for can_write in [false, true] {
        let (file, storage, kept) = storage_with_a_hole(&cache_of(4, 4096));
        let end = file.len().unwrap();
        let mut transaction = storage.begin_write().unwrap();
        transaction.allocate(&noise(0, 2_000_000)).unwrap();
        assert!(file.len().unwrap() > end);
        let second: Arc<dyn File> = match can_write {
            true => file.clone(),
            false => Arc::new(file.clone().read_only()),
        };
        let reader = BlockStorage::open(second, &cache_of(1, 256 << 10));
        transaction.rollback();
        assert_eq!(file.len().unwrap(), end);
        assert!(reader.unwrap().begin_read().read(kept).unwrap() == [2; 300_000]);
    }
}

#[test]
fn a_writable_opening_that_was_overtaken_is_told_so_and_not_of_damage() {
    let (file, first, kept) = storage_with_a_hole(&cache());
    let second = BlockStorage::open(file, &cache()).unwrap();
    for round in 3..7 {
        commit(&first, |to| to.replace(kept, &[round; 300_000]));
    }
    assert_fails(
        second.begin_read().read(kept),
        ErrorKind::Changed,
        "open it again",
    );
}

#[test]
fn what_a_crash_left_past_the_end_is_cut_off_by_the_next_transaction() {
    let (file, first, _) = storage_with_a_hole(&cache());
    let end = file.len().unwrap();
    drop(first);
    file.write_all_at(&[9; 100_000], end).unwrap();
    let second = BlockStorage::open(file.clone(), &cache()).unwrap();
    second.begin_write().unwrap().rollback();
    assert_eq!(file.len().unwrap(), end);
}
