//! Full disks, failing devices, and other users of the same file.

use std::sync::Arc;

use terrapage::file::FileExt;
use terrapage::progress::Progress;
use terrapage::store::{BlockIndex, BlockStorage};
use terrapage::testing::{Fault, FaultyFile, OperationKind};
use terrapage::{DiskFile, ErrorKind, File, FileCache, FileFlags, Result};

use super::workload::{Contents, Scale, Wide};
use super::{SLOT, assert_fails, cache, cache_of, commit, new_storage, noise, open_bytes};

const SCALE: Scale = Scale {
    changes: 200,
    keys: 500,
    block_bytes: 100_000,
};

fn faulty_storage(cache: &FileCache) -> (Arc<FaultyFile>, BlockStorage, Contents<Wide>) {
    let (file, mut contents) = (Arc::new(FaultyFile::new()), Contents::empty());
    let storage = BlockStorage::create(file.clone(), cache).unwrap();
    commit(&storage, |to| contents.change(to, SCALE, 1));
    (file, storage, contents)
}

fn attempt(storage: &BlockStorage, contents: &mut Contents<Wide>) -> Result<()> {
    let mut transaction = storage.begin_write()?;
    contents.change(&mut transaction, SCALE, 2)?;
    transaction.allocate(&noise(0, 300_000))?;
    transaction.commit()
}

#[test]
fn a_full_disk_leaves_the_last_commit_and_the_storage_works_once_there_is_room() {
    for cache in [cache(), cache_of(2, 16 << 10), cache_of(1, 512)] {
        for room in [0, 1, 5000, 70_000, 250_000] {
            let (file, storage, mut contents) = faulty_storage(&cache);
            let len = file.len().unwrap();
            file.set_capacity(len + room);
            let error = attempt(&storage, &mut contents.clone()).unwrap_err();
            let cause = error.io_error().map(std::io::Error::kind);
            assert_eq!(cause, Some(std::io::ErrorKind::StorageFull), "{error}");
            assert_eq!(file.len().unwrap(), len);
            contents.assert_in(&storage.begin_read());
            contents.assert_in(&open_bytes(file.to_vec(), &cache).unwrap().begin_read());

            file.clear_faults();
            attempt(&storage, &mut contents).unwrap();
            contents.assert_in(&storage.begin_read());
            storage.verify(&Progress::default()).unwrap();
        }
    }
}

#[test]
fn a_failure_of_any_one_operation_leaves_a_whole_commit() {
    let cache = cache_of(16, 16 << 10);
    let lost = Fault::lost_flush().on(OperationKind::Sync);
    for fault in [Fault::error(), Fault::torn_write(), lost] {
        for nth in 1.. {
            let (file, storage, before) = faulty_storage(&cache);
            let mut after = before.clone();
            file.inject(fault.clone().nth(nth));
            let outcome = attempt(&storage, &mut after);
            if file.faults_fired() == 0 {
                assert!(outcome.is_ok() && nth > 4);
                break;
            }
            file.clear_faults();
            let expected = if outcome.is_ok() { &after } else { &before };
            expected.assert_in(&storage.begin_read());

            let reopened = open_bytes(file.to_vec(), &cache).unwrap();
            let found = Contents::of(&reopened.begin_read()).unwrap();
            assert!(found == *expected || found == after);
            commit(&reopened, |_| Ok(()));
            reopened.verify(&Progress::default()).unwrap();
        }
    }
}

#[test]
fn a_flush_that_drops_its_writes_fails_the_commit_and_harms_no_other() {
    for cache in [cache(), cache_of(2, 16 << 10), cache_of(1, 512)] {
        for nth in 1..=3 {
            let (file, storage, mut contents) = faulty_storage(&cache);
            file.inject(Fault::lost_flush().nth(nth));
            for round in 1..=4 {
                let mut after = contents.clone();
                assert_eq!(attempt(&storage, &mut after).is_err(), round == nth);
                if round != nth {
                    contents = after;
                }
                contents.assert_in(&open_bytes(file.to_vec(), &cache).unwrap().begin_read());
            }
            storage.verify(&Progress::default()).unwrap();
        }
    }
}

#[test]
fn after_a_failed_sync_the_storage_is_read_but_not_written() {
    for nth in 1..=3 {
        let (file, storage, contents) = faulty_storage(&cache());
        file.inject(Fault::error().on(OperationKind::Sync).nth(nth));
        let outcome = attempt(&storage, &mut contents.clone());
        assert_fails(outcome, ErrorKind::Io, "faulty file: cannot sync");
        assert_fails(storage.begin_write(), ErrorKind::Io, "must be opened again");
        contents.assert_in(&storage.begin_read());
    }
}

#[test]
fn an_opening_writes_header_b_once_since_a_failed_sync_may_have_dropped_it() {
    let (file, storage, contents) = faulty_storage(&cache());
    file.inject(Fault::error().on(OperationKind::Sync).nth(3));
    assert!(attempt(&storage, &mut contents.clone()).is_err());
    let storage = BlockStorage::open(file.clone(), &cache()).unwrap();
    file.clear_log();
    for _ in 0..2 {
        storage.begin_write().unwrap().rollback();
    }
    let writes = (file.log().into_iter()).filter(|done| done.kind == OperationKind::Write);
    assert!(writes.map(|write| write.offset).eq([8192]));
    let durable = file.synced_contents();
    assert_eq!(durable[..512], durable[8192..][..512]);
}

#[test]
fn a_copy_that_fails_leaves_an_empty_file_and_can_be_tried_again() {
    let (cache, progress) = (cache_of(16, 16 << 10), Progress::default());
    let (_, storage, contents) = faulty_storage(&cache);
    for nth in 1.. {
        let target = Arc::new(FaultyFile::new());
        target.inject(Fault::error().nth(nth));
        let copy = || storage.compact_into(target.clone(), &cache, &progress);
        let copied = copy().or_else(|_| {
            assert!(target.to_vec().is_empty());
            copy()
        });
        let has_failed = target.faults_fired() != 0;
        target.clear_faults();
        contents.assert_in(&copied.unwrap().begin_read());
        assert_fails(copy(), ErrorKind::InvalidInput, "not empty");
        open_bytes(target.to_vec(), &cache)
            .unwrap()
            .verify(&Progress::default())
            .unwrap();
        if !has_failed {
            assert!(nth > 6);
            break;
        }
    }
}

#[test]
fn a_transaction_whose_change_failed_can_only_be_rolled_back() {
    check_broken_by(Fault::error());
    check_broken_by(Fault::error_of(std::io::ErrorKind::InvalidInput));
}

fn check_broken_by(fault: Fault) {
    let (file, storage, contents) = faulty_storage(&cache_of(1, 4096));
    let mut transaction = storage.begin_write().unwrap();
    let index = BlockIndex::<Wide, u64>::open(&transaction, SLOT).unwrap();
    file.inject(fault);
    assert!(transaction.allocate(&[1; 20_000]).is_err());
    file.clear_faults();
    let words = "can only be rolled back";
    assert_fails(index.minimum(&transaction), ErrorKind::InvalidInput, words);
    assert_fails(transaction.commit(), ErrorKind::InvalidInput, words);
    contents.assert_in(&storage.begin_read());
}

#[test]
fn a_second_writer_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let open = || -> Result<_> {
        let file = DiskFile::open(folder.path().join("alps"), FileFlags::UPDATE)?;
        BlockStorage::open_or_create(Arc::new(file), &cache())
    };
    let first = open().unwrap();
    assert_eq!(first.path(), Some(&*folder.path().join("alps")));
    assert_fails(open(), ErrorKind::Io, "has it open for writing");

    // A file without locks lets it in, but not on top of a commit that it has not seen.
    let (file, first) = new_storage();
    let second = BlockStorage::open(file, &cache()).unwrap();
    commit(&first, |transaction| transaction.allocate(b"first"));
    assert_fails(second.begin_write(), ErrorKind::Io, "another writer");
}

#[test]
fn a_reader_that_the_writer_does_not_know_gets_its_commit_or_is_told_of_the_change() {
    let (file, mut storage, first) = faulty_storage(&cache());
    let outsider = BlockStorage::open(Arc::new(file.read_only()), &cache_of(1, 4096)).unwrap();
    assert!(storage.can_write() && !outsider.can_write());
    assert_fails(outsider.begin_write(), ErrorKind::ReadOnly, "read-only");

    let (mut contents, mut refusals) = (first.clone(), 0);
    for seed in 0..10 {
        commit(&storage, |to| contents.change(to, SCALE, seed));
        if seed == 7 {
            storage.compact(&Progress::default()).unwrap();
        }
        match Contents::of(&outsider.begin_read()) {
            Ok(found) => assert!(found == first),
            Err(error) => {
                assert_fails::<()>(Err(error), ErrorKind::Changed, "open it again");
                refusals += 1;
            }
        }
    }
    assert!((1..10).contains(&refusals));
}

#[test]
fn opening_reads_a_few_pages_whatever_the_size_and_writes_nothing() {
    let file = Arc::new(FaultyFile::new());
    let index = commit(
        &BlockStorage::create(file.clone(), &cache()).unwrap(),
        |to| {
            let index = BlockIndex::<u64, u64>::create(to, SLOT)?;
            index.load(to, (0..500_000).map(|key| (key, key)))?;
            Ok(index)
        },
    );
    file.clear_log();
    let storage = BlockStorage::open(file.clone(), &cache()).unwrap();
    assert_eq!(file.count(OperationKind::Read), 2);
    let found = index.find(&storage.begin_read(), &123_456).unwrap();
    assert_eq!(found, Some(123_456));
    assert!(file.count(OperationKind::Read) <= 5);
    assert!(file.log().iter().all(|read| read.len <= 16 << 10));
    assert_eq!(file.count(OperationKind::Write), 0);
}
