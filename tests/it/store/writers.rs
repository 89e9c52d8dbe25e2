//! Several openings of one file do not harm each other's commits.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{io, sync::Arc};

use terrapage::file::FileExt;
use terrapage::progress::Progress;
use terrapage::store::{BlockId, BlockStorage};
use terrapage::testing::{Fault, FaultyFile, OperationKind};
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
fn a_second_writer_is_refused_through_every_wrapper_before_it_writes() {
    type Wrapper = fn(Arc<FaultyFile>) -> Arc<dyn File>;
    let wrappers: [Wrapper; 5] = [
        |file| Arc::new(file.offset(0)),
        |file| Arc::new(file),
        |file| Arc::new(Box::new(file.window(0, 1 << 30))),
        |file| Arc::new(file.cached(&cache()).unwrap()),
        |file| Arc::new(file.offset(0).cached(&cache()).unwrap().offset(0)),
    ];
    for wrap in wrappers {
        let file = Arc::new(FaultyFile::new());
        let first = BlockStorage::create(Arc::new(file.clone().offset(0)), &cache()).unwrap();
        let second = BlockStorage::open(wrap(file.clone()), &cache_of(4, 4096)).unwrap();
        let mut transaction = first.begin_write().unwrap();
        file.clear_log();
        assert_fails(second.begin_write(), ErrorKind::Io, "transaction open");
        assert_eq!(file.count(OperationKind::Write), 0);
        let block = transaction.allocate(&[1; 100_000]).unwrap();
        transaction.commit().unwrap();
        assert_holds(file.to_vec(), block, &[1; 100_000]);
    }
}

#[test]
fn a_writer_behind_a_cache_of_its_own_is_refused_after_anothers_commit() {
    let (file, first) = new_storage();
    let stale = Arc::new(file.clone().cached(&cache()).unwrap());
    let second = BlockStorage::open(stale, &cache_of(4, 4096)).unwrap();
    let block = commit(&first, |to| to.allocate(b"first"));
    drop(first);
    assert_fails(second.begin_write(), ErrorKind::Io, "has changed the file");
    assert_holds(file.to_vec(), block, b"first");
}

#[test]
fn storages_in_separate_parts_of_a_file_are_written_side_by_side() {
    let (file, _) = new_storage();
    let both = Arc::new(FaultyFile::from(file.to_vec().repeat(2)));
    let len = file.len().unwrap();
    let [first, second] = [both.clone().window(0, len), both.offset(len)]
        .map(|part| BlockStorage::open(Arc::new(part), &cache()).unwrap());
    let _open = first.begin_write().unwrap();
    let block = commit(&second, |to| to.allocate(b"second"));
    assert_eq!(second.begin_read().read(block).unwrap(), b"second");
}

#[test]
fn a_storage_is_not_created_over_one_that_is_being_created() {
    let file = Arc::new(FaultyFile::new());
    let create = || BlockStorage::create(Arc::new(file.clone()), &cache());
    file.inject(Fault::stall().on(OperationKind::SetLen).once());
    let second = || assert_fails(create(), ErrorKind::Io, "another writer");
    crate::support::while_stalled(&file, create, second).unwrap();
}

/// A wrapper that does not pass on the identity of its file.
struct Disguised(Arc<dyn File>);

impl File for Disguised {
    fn len(&self) -> io::Result<u64> {
        self.0.len()
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        self.0.read_at(buf, offset)
    }

    fn write_all_at(&self, buf: &[u8], offset: u64) -> io::Result<()> {
        self.0.write_all_at(buf, offset)
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        self.0.set_len(len)
    }

    fn can_write(&self) -> bool {
        true
    }
}

#[test]
fn a_transaction_that_was_overtaken_neither_replaces_nor_cuts_the_other_commit() {
    for commits in [false, true] {
        let (file, first) = new_storage();
        let alias = Arc::new(Disguised(file.clone()));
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
