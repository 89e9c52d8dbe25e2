//! Reads that take no latch, and reads that do not wait.

use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{io, thread};

use terrapage::cache::Priority;
use terrapage::file::{FileExt, ReadRequest};
use terrapage::testing::{Fault, OperationKind::*};
use terrapage::{ErrorKind, File, MemoryFile};

use crate::support::*;

/// Often enough for a page to be read with no latch, even in another's place.
fn heat(file: &dyn File, index: u64) -> [u8; PAGE] {
    (0..40).map(|_| read_page(file, index)).last().unwrap()
}

#[test]
fn hot_page_shows_every_write_cut_and_eviction() {
    let (disk, file) = open(&cache(2), 4);
    assert_eq!(heat(&file, 0), original(0));
    write_page(&file, 0, 1);
    assert_eq!(heat(&file, 0), [1; PAGE]);
    file.page_mut(0).unwrap().fill(2);
    assert_eq!(heat(&file, 0), [2; PAGE]);
    file.release_range(0..PAGE64).unwrap();
    disk.write_all_at(&[3; PAGE], 0).unwrap();
    assert_eq!(
        [1, 2, 3, 0].map(|index| heat(&file, index)),
        [original(1), original(2), original(3), [3; PAGE]]
    );
    file.set_len(10).unwrap();
    for _ in 0..3 {
        let mut buf = [9; 20];
        assert_eq!(file.read_at(&mut buf, 0).unwrap(), 10);
        assert_eq!(buf, [[3; 10], [9; 10]].as_flattened());
    }
}

#[test]
fn next_file_with_the_same_id_sees_no_hot_page_of_the_last() {
    let cache = cache(4);
    for byte in 0..20 {
        let file = MemoryFile::from(vec![byte; 3 * PAGE])
            .cached(&cache)
            .unwrap();
        (0..3).for_each(|index| assert_eq!(heat(&file, index), [byte; PAGE]));
        assert_eq!(file.stats().hits, 3 * 39);
    }
}

#[test]
fn far_offsets_are_never_taken_for_another_files() {
    struct Vast(u8);
    impl File for Vast {
        fn len(&self) -> io::Result<u64> {
            Ok(i64::MAX as u64)
        }
        fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
            buf.fill(self.0 + offset.checked_ilog2().unwrap_or(0) as u8);
            Ok(buf.len())
        }
    }
    let cache = cache(1024);
    let files = [0, 100].map(|byte| (byte, Vast(byte).cached(&cache).unwrap()));
    for power in [9, 52, 53, 54, 55, 62, 9] {
        for (byte, file) in &files {
            assert_eq!(heat(file, 0), [*byte; PAGE]);
            assert_eq!(heat(file, (1 << power) / PAGE64), [byte + power; PAGE]);
        }
    }
    assert_fails(
        files[0].1.read_at(&mut [0], u64::MAX),
        ErrorKind::InvalidInput,
        "",
    );
}

#[test]
fn hits_are_exact_with_more_threads_than_have_a_counter() {
    const THREADS: usize = 600;
    let (_, file) = open(&cache(4), 1);
    read_page(&file, 0);
    let barrier = Barrier::new(THREADS);
    thread::scope(|scope| {
        for _ in 0..THREADS {
            scope.spawn(|| (heat(&file, 0), barrier.wait(), heat(&file, 0)));
        }
    });
    assert_eq!(
        [file.stats().hits, file.cache().stats().hits],
        [80 * THREADS as u64; 2]
    );
}

#[test]
fn batch_counts_each_page_once_and_forgets_earlier_results() {
    let (_, file) = open(&cache(16), 8);
    heat(&file, 0);
    let (mut hot, mut across, mut cold) = ([0; 8], [0; 8], [0; 8]);
    let mut batch = [
        (&mut hot, 0),
        (&mut across, PAGE64 - 4),
        (&mut cold, 5 * PAGE64),
    ]
    .map(|(buf, at)| ReadRequest::new(buf, at));
    batch[2].finish(Ok(0));
    let before = file.cache().stats();
    file.read_batch(&mut batch);
    assert_eq!(batch.map(|read| read.into_result().unwrap()), [8; 3]);
    let stats = file.cache().stats().since(&before);
    assert_eq!(
        (stats.hits, stats.misses, &cold[..]),
        (2, 2, &original(5)[..8])
    );
}

#[test]
fn writer_that_never_rests_neither_tears_nor_starves_a_read() {
    let (_, file) = open(&cache(4), 1);
    write_page(&file, 0, 0);
    let is_done = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            for byte in (0..=255).cycle().take_while(|_| !is_done.load(Relaxed)) {
                let mut page = file.page_mut(0).unwrap();
                page[..PAGE / 2].fill(byte);
                thread::yield_now();
                page[PAGE / 2..].fill(byte);
            }
        });
        let reader = scope.spawn(|| {
            (0..2000)
                .map(|_| read_page(&file, 0))
                .all(|page| page == [page[0]; PAGE])
        });
        let outcome = reader.join();
        is_done.store(true, Relaxed);
        assert!(outcome.unwrap());
    });
}

#[test]
fn loop_of_prefetch_and_try_read_ends_with_the_error_and_shows_in_the_stats() {
    let (disk, file) = open(&cache(8), 4);
    heat(&file, 0);
    disk.inject(Fault::error().on(Read));
    let outcome = (0..10).find_map(|_| {
        let prefetch = file.prefetch(PAGE64..4 * PAGE64, Priority::NORMAL);
        assert!(prefetch.wait_timeout(PATIENCE) && prefetch.error().is_some());
        file.try_read_at(&mut [0], PAGE64).transpose()
    });
    assert_fails(outcome.unwrap(), ErrorKind::Io, "injected fault");
    let stats = file.stats();
    assert_eq!((stats.failed_loads, stats.refused_reads), (9, 3));
    assert_eq!(file.cache().stats().hit_ratio(), 39.0 / 43.0);
    disk.clear_faults();
    assert_eq!(file.try_read_at(&mut [0], PAGE64).unwrap(), None);
}

#[test]
fn each_file_has_its_own_stats_and_the_cache_keeps_their_sum() {
    let cache = cache(8);
    let [(slow, first), (_, second)] = [(); 2].map(|()| open(&cache, 4));
    slow.inject(Fault::stall().on(Read));
    while_stalled(&slow, || read_page(&first, 0), let_others_run);
    write_page(&second, 1, 7);
    let (own, other) = (first.stats(), second.stats());
    assert!(
        own.load_wait.as_millis() >= 30 && own.device_time >= own.load_wait,
        "{own:?}"
    );
    assert_eq!(
        (own.loads, own.dirty, other.loads, other.dirty),
        (1, 0, 0, 1)
    );
    drop((first, second));
    let all = cache.stats();
    assert_eq!((all.misses, all.loads, all.write_backs), (2, 1, 1));
}

#[test]
fn io_around_the_cache_holds_up_no_other_page_of_its_file() {
    for kind in [Read, Write] {
        let cache = cache(1);
        let ((full, blocker), (disk, file)) = (open(&cache, 1), open(&cache, 4));
        write_page(&blocker, 0, 1);
        full.inject(Fault::error().on(Write));
        blocker.flush().unwrap_err();
        disk.inject(Fault::stall().on(kind).touching(0..PAGE64));
        let around = || {
            if kind == Read {
                _ = read_page(&file, 0)
            } else {
                write_page(&file, 0, 5)
            }
        };
        while_stalled(&disk, around, || {
            write_page(&file, 1, 6);
            blocker.discard().unwrap();
            assert_eq!(*file.page(2).unwrap(), original(2));
        });
        assert_eq!(read_page(&file, 1), [6; PAGE]);
    }
}
