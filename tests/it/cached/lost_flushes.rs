//! A file that holds writes back, and drops them as a flush fails.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::{io, mem};

use terrapage::file::FileExt;
use terrapage::progress::Progress;
use terrapage::store::BlockStorage;
use terrapage::testing::{Fault, OperationKind};
use terrapage::{ErrorKind, File, MemoryFile};

use crate::support::*;

/// As a user would write one: it knows nothing of what a `File` can say about itself.
#[derive(Default)]
struct Buffered {
    seen: MemoryFile,
    flushed: Mutex<Vec<u8>>,
    fails_once: AtomicBool,
}

impl File for Buffered {
    fn len(&self) -> io::Result<u64> {
        self.seen.len()
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        self.seen.read_at(buf, offset)
    }

    fn write_all_at(&self, buf: &[u8], offset: u64) -> io::Result<()> {
        self.seen.write_all_at(buf, offset)
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        self.seen.set_len(len)
    }

    fn flush(&self) -> io::Result<()> {
        let mut flushed = self.flushed.lock().unwrap();
        if self.fails_once.swap(false, Relaxed) {
            self.seen.set_len(0)?;
            self.seen.write_all_at(&flushed, 0)?;
            return Err(io::Error::other("the buffer is gone"));
        }
        drop(mem::replace(&mut *flushed, self.seen.to_vec()));
        Ok(())
    }

    fn can_write(&self) -> bool {
        true
    }
}

#[test]
fn commit_fails_with_its_flush_and_the_next_one_is_whole() {
    let file = Arc::new(Buffered::default());
    let storage = BlockStorage::create(file.clone(), &cache(999)).unwrap();
    let commit = |byte| {
        let mut transaction = storage.begin_write()?;
        let block = transaction.allocate(&[byte; 50_000])?;
        transaction.commit().map(|()| block)
    };
    let first = commit(1).unwrap();
    file.fails_once.store(true, Relaxed);
    assert_fails(commit(2), ErrorKind::Io, "the buffer is gone");
    let third = commit(3).unwrap();

    let stored = BlockStorage::open(file, &cache(9)).unwrap();
    assert_eq!(stored.verify(&Progress::default()).unwrap().blocks, 2);
    assert!(stored.begin_read().read(first).unwrap() == [1; 50_000]);
    assert!(stored.begin_read().read(third).unwrap() == [3; 50_000]);
}

#[test]
fn reader_that_closes_does_not_swallow_the_failure_of_a_writers_flush() {
    let file = Arc::new(Buffered::default());
    let storage = BlockStorage::create(file.clone(), &cache(2)).unwrap();
    let mut transaction = storage.begin_write().unwrap();
    transaction.allocate(&[1; 50_000]).unwrap();
    file.fails_once.store(true, Relaxed);
    storage.verify(&Progress::default()).unwrap();
    drop(BlockStorage::open(file.clone(), &cache(2)).unwrap());
    drop(file.clone().cached(&cache(2)).unwrap());
    assert_fails(transaction.commit(), ErrorKind::Io, "the buffer is gone");
}

#[test]
fn nothing_reports_success_for_pages_that_a_flush_may_have_dropped() {
    for depth in 1..=2 {
        let disk = Arc::new(Buffered::default());
        let mut file = disk.clone().cached(&cache(4)).unwrap();
        if depth == 2 {
            file = file.cached(&cache(4)).unwrap();
        }
        write_page(&file, 0, 1);
        disk.fails_once.store(true, Relaxed);
        for outcome in [file.flush(), file.flush(), file.sync()] {
            assert_fails(outcome, ErrorKind::Io, "the buffer is gone");
        }
        assert_fails(file.close(), ErrorKind::Io, "may have been lost");
    }
}

#[test]
fn success_after_any_lost_flush_means_that_the_file_has_every_byte() {
    for (slots, nth) in [1, 3, 16]
        .into_iter()
        .flat_map(|it| (1..=6).map(move |nth| (it, nth)))
    {
        let (disk, file) = open(&cache(slots), 0);
        disk.inject(Fault::lost_flush().on(OperationKind::Sync).nth(nth));
        for round in 1..=5 {
            (0..4).for_each(|index| write_page(&file, round * 4 - 4 + index, 1));
            let outcome = if round % 2 == 0 {
                file.sync()
            } else {
                file.flush()
            };
            let is_whole = disk.to_vec() == vec![1; round as usize * 4 * PAGE];
            assert_eq!((outcome.is_ok(), is_whole), (round < nth, round < nth));
        }
        assert!(file.close().is_err());
    }
}
