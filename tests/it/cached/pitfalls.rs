//! Faults that users of other caches have reported.

use std::sync::Arc;
use std::thread;

use terrapage::cache::{Dirty, LoadMode};
use terrapage::file::FileExt;
use terrapage::testing::{Fault, OperationKind::*};
use terrapage::{ErrorKind::*, File, FileCache};

use crate::support::*;

fn with_defaults(slots: usize) -> FileCache {
    FileCache::builder()
        .page_size(PAGE)
        .slots(slots)
        .build()
        .unwrap()
}

#[test]
fn slow_write_of_one_file_holds_up_no_hit_or_miss_of_another() {
    // In the second case, the slow file's dirty pages fill the cache.
    for dirty_pages in [3, 8] {
        let cache = cache(8);
        let ((disk, slow), (_, other)) = (open(&cache, 64), open(&cache, 64));
        (0..dirty_pages).for_each(|index| write_page(&slow, 2 * index, 0));
        disk.inject(Fault::stall().on(Write));
        let carry_on = || {
            (0..128).for_each(|n| assert_eq!(read_page(&other, n / 2), original(n / 2)));
            (0..70).for_each(|index| write_page(&other, index, 1));
            other.sync().unwrap();
        };
        while_stalled(&disk, || slow.flush().unwrap(), carry_on);
        assert_eq!(read_page(&other, 69), [1; PAGE]);
    }
}

#[test]
fn miss_passes_over_another_files_dirty_page_instead_of_waiting_for_its_device() {
    let cache = cache(4);
    let ((disk, slow), (_, other)) = (open(&cache, 1), open(&cache, 64));
    disk.inject(Fault::stall().on(Write));
    write_page(&slow, 0, 0);
    thread::scope(|scope| {
        let reader =
            scope.spawn(|| (0..640).for_each(|n| _ = read_page(&other, n / 64 * 4 + n % 4)));
        eventually(|| reader.is_finished());
        assert!(disk.wait_until_stalled(1, PATIENCE));
        disk.release();
    });
}

#[test]
fn page_read_during_its_write_back_has_the_new_bytes() {
    let (disk, file) = open(&cache(1), 2);
    write_page(&file, 0, 0);
    disk.inject(Fault::stall().on(Write));
    let read = || assert_eq!(read_page(&file, 0), [0; PAGE]);
    while_stalled(&disk, || read_page(&file, 1), read);
    read();
}

#[test]
fn write_survives_a_slow_load_that_began_before_it() {
    let (disk, file) = open(&cache(2), 1);
    disk.inject(Fault::stall_after().on(Read));
    thread::scope(|scope| {
        scope.spawn(|| read_page(&file, 0));
        assert!(disk.wait_until_stalled(1, PATIENCE));
        scope.spawn(|| write_page(&file, 0, 0));
        let_others_run();
        disk.release();
    });
    assert_eq!(read_page(&file, 0), [0; PAGE]);
    file.close().unwrap();
    assert_eq!(disk.to_vec(), [0; PAGE]);
}

#[test]
fn twenty_writers_on_four_slots_all_finish() {
    let (disk, file) = open(&with_defaults(4), 0);
    thread::scope(|scope| {
        for writer in 0..20 {
            let file = &file;
            scope.spawn(move || {
                (0..100).for_each(|n| write_page(file, n * 20 + writer, writer as u8))
            });
        }
    });
    file.close().unwrap();
    assert!(disk.to_vec() == Vec::from_iter((0..2000).flat_map(|n| [(n % 20) as u8; PAGE])));
}

#[test]
fn far_more_than_fits_is_written_within_the_slots() {
    let cache = with_defaults(8);
    let (disk, file) = open(&cache, 0);
    let bytes = Vec::from_iter((0..4000).flat_map(original));
    file.write_all_at(&bytes, 3).unwrap();
    assert!(cache.stats().resident <= 8 && disk.len().unwrap() > 3990 * PAGE64);
    file.close().unwrap();
    assert!(disk.to_vec()[3..] == bytes);
}

#[test]
fn write_back_that_fails_during_another_files_miss_goes_to_its_owner() {
    let cache = cache(4);
    let ((disk, owner), (_, other)) = (open(&cache, 4), open(&cache, 50));
    (0..4).for_each(|index| write_page(&owner, index, 0));
    disk.inject(
        Fault::error()
            .on(Write)
            .touching(3 * PAGE64..3 * PAGE64 + 1),
    );
    disk.inject(Fault::error().on(Write).touching(0..1));
    (0..50).for_each(|index| assert_eq!(read_page(&other, index), original(index)));
    other.close().unwrap();
    assert!(disk.faults_fired() > 0);
    assert_fails(owner.flush(), Io, "injected fault");
    assert_eq!(
        disk.to_vec(),
        [original(0), [0; PAGE], [0; PAGE], original(3)].concat()
    );
}

#[test]
fn other_files_carry_on_when_a_dead_device_owns_every_slot() {
    let cache = with_defaults(4);
    let ((dead_disk, dead), (disk, other)) = (open(&cache, 0), open(&cache, 9));
    dead_disk.inject(Fault::error());
    (0..4).for_each(|index| write_page(&dead, index, 1));
    assert_fails(dead.write_all_at(&[1], 4 * PAGE64), Io, "injected fault");
    write_page(&other, 9, 2);
    assert_eq!(
        (read_page(&other, 8), read_page(&other, 9)),
        (original(8), [2; PAGE])
    );
    other.close().unwrap();
    assert_eq!(disk.to_vec()[9 * PAGE..], [2; PAGE]);
    dead_disk.clear_faults();
    assert_fails(dead.flush(), Io, "injected fault");
    assert_eq!(dead_disk.to_vec(), [1; 4 * PAGE]);
}

#[test]
fn discarded_pages_can_be_written_and_flushed_again() {
    let cache = cache(4);
    let (spy, source) = Spy::attach(&cache);
    let mut guard = cache.begin();
    guard
        .access(&source, 0, LoadMode::Partial)
        .unwrap()
        .write_at(&[8, 8], 0)
        .unwrap();
    guard.release_range(&source, .., Dirty::Discard).unwrap();
    guard
        .access(&source, 0, LoadMode::Partial)
        .unwrap()
        .write_at(&[9], 1)
        .unwrap();
    guard.flush(&source).unwrap();
    assert_eq!(spy.page(0)[..3], [1, 9, 3]);
}

#[test]
fn read_that_fails_twice_gives_the_real_error_twice_and_then_succeeds() {
    let (disk, file) = open(&cache(1), 1);
    disk.inject(Fault::error_of(std::io::ErrorKind::NetworkDown));
    for _ in 0..2 {
        let error = file.read_at(&mut [0], 0).unwrap_err();
        assert_eq!(error.kind(), std::io::ErrorKind::NetworkDown);
    }
    disk.clear_faults();
    assert_eq!(read_page(&file, 0), original(0));
}

#[test]
fn every_slot_pinned_is_an_error_after_a_sleep_and_not_a_spin() {
    let cache = with_defaults(2);
    let ((spy, source), (_, file)) = (Spy::attach(&cache), open(&cache, 3));
    spy.vetoed.lock().unwrap().insert(0);
    cache.begin().read(&source, 0).unwrap();
    let _lock = file.lock_range(0..1).unwrap();
    assert_fails(
        file.read_at(&mut [0], 2 * PAGE64),
        CacheFull,
        "faulty file: the cache is full",
    );
    // Each search for a victim asks the source once.
    assert_eq!(
        spy.veto_questions
            .load(std::sync::atomic::Ordering::Relaxed),
        2
    );
}

#[test]
fn sync_that_failed_fails_again() {
    for fault in [Fault::error(), Fault::panic()] {
        let (disk, file) = open(&cache(1), 1);
        disk.inject(fault.on(Sync).once());
        let first = thread::scope(|scope| scope.spawn(|| file.sync()).join());
        assert!(!matches!(first, Ok(Ok(()))));
        write_page(&file, 0, 0);
        assert_fails(file.sync(), Io, "an earlier sync failed");
        assert_fails(file.sync(), Io, "an earlier sync failed");
        assert_eq!(disk.synced_contents(), [0; PAGE]);
    }
}

#[test]
fn regrown_part_of_a_shrunk_file_is_zeros() {
    let (disk, file) = open(&cache(8), 4);
    let _lock = file.lock_range(0..3 * PAGE64).unwrap();
    write_page(&file, 1, 9);
    write_page(&file, 3, 9);
    file.set_len(10).unwrap();
    file.set_len(4 * PAGE64).unwrap();
    let expected = [&original(0)[..10], &[0; 4 * PAGE - 10]].concat();
    assert_eq!(
        [0, 1, 2, 3].map(|index| read_page(&file, index)).concat(),
        expected
    );
    file.close().unwrap();
    assert_eq!(disk.to_vec(), expected);
}

#[test]
fn write_far_beyond_the_end_leaves_zeros_and_an_exact_length() {
    let (disk, file) = open(&cache(2), 1);
    read_page(&file, 0);
    file.write_all_at(b"end", 1_000_000).unwrap();
    assert_eq!(
        (file.len().unwrap(), read_page(&file, 77)),
        (1_000_003, [0; PAGE])
    );
    assert_eq!(
        file.page(1_000_000 / PAGE as u32).unwrap().len(),
        1_000_003 % PAGE
    );
    file.close().unwrap();
    assert!(disk.to_vec() == [&original(0)[..], &vec![0; 1_000_000 - PAGE], b"end"].concat());
}

#[test]
fn short_reads_and_interruptions_still_give_whole_pages() {
    let (disk, file) = open(&with_defaults(64), 100);
    disk.inject(Fault::short_read(37));
    disk.inject(Fault::interrupted());
    (0..100).for_each(|index| assert_eq!(read_page(&file, index), original(index)));
    (0..100).for_each(|index| write_page(&file, index, 0));
    file.close().unwrap();
    assert_eq!(disk.to_vec(), [0; 100 * PAGE]);
}

#[test]
fn cached_file_over_another_of_the_same_cache_works() {
    for slots in [1, 2, 5, 64] {
        let cache = with_defaults(slots);
        let (disk, inner) = open(&cache, 120);
        let inner = Arc::new(inner);
        let outer = inner.clone().offset(7).cached(&cache).unwrap();
        // Two threads write through the outer file, while a third reads the inner one.
        thread::scope(|scope| {
            for writer in 0..2 {
                let outer = &outer;
                scope.spawn(move || {
                    for index in (writer..100).step_by(2) {
                        read_page(outer, index + 9);
                        write_page(outer, index, 0);
                    }
                });
            }
            scope.spawn(|| {
                (0..20).for_each(|n| _ = inner.read_at(&mut [0; 9 * PAGE], n * 2500).unwrap())
            });
        });
        outer.set_len(100 * PAGE64).unwrap();
        outer.close().unwrap();
        assert!(disk.to_vec()[7..] == [0; 100 * PAGE]);
        cache.validate().unwrap();
    }
}

#[test]
fn tiles_are_cached_at_once_after_the_camera_jumps() {
    let cache = cache(400);
    let (_, file) = open(&cache, 2000);
    let frame = |first: u64| {
        let before = cache.stats();
        (first..first + 300).for_each(|index| _ = read_page(&file, index));
        cache.stats().since(&before).misses
    };
    (0..50).for_each(|_| _ = frame(0));
    let misses = [0; 4].map(|_| frame(1000));
    assert!(
        misses.iter().sum::<u64>() < 630 && misses[3] == 0,
        "{misses:?}"
    );
}

#[test]
fn renderers_pages_stay_while_a_converter_scans() {
    let cache = with_defaults(400);
    let ((tiles_disk, tiles), (_, input), (_, output)) =
        (open(&cache, 200), open(&cache, 8000), open(&cache, 0));
    let frame = || (0..200).for_each(|n| _ = read_page(&tiles, n * 7 % 200));
    frame();
    for index in 0..8000 {
        for offset in (index * PAGE64..).step_by(128).take(4) {
            let mut bytes = [0; 128];
            input.read_exact_at(&mut bytes, offset).unwrap();
            output.write_all_at(&bytes, offset).unwrap();
        }
        // Background threads that are kept off the processor cost hot pages; see docs/eviction.md.
        cache.wait_for_idle();
        // Between two frames, the converter goes through the cache twice.
        if index % 400 == 0 {
            frame();
        }
    }
    assert_eq!(
        spans(&tiles_disk, Read)
            .iter()
            .map(|span| span.1)
            .sum::<u64>(),
        200 * PAGE64
    );
}

#[test]
fn three_cached_files_on_top_of_one_another_never_deadlock() {
    for slots in [2, 4] {
        let cache = with_defaults(slots);
        let (disk, bottom) = open(&cache, 20);
        let middle = Arc::new(bottom.cached(&cache).unwrap());
        let top = middle.clone().cached(&cache).unwrap();
        let worker = thread::spawn(move || {
            let mut random = fastrand::Rng::with_seed(1);
            for index in (0..2000).map(|n| n * 7 % 20) {
                write_page(&top, index, 0);
                read_page(&middle, random.u64(..20));
                read_page(&top, random.u64(..20));
            }
            top.close().unwrap();
        });
        eventually(|| worker.is_finished());
        worker.join().unwrap();
        assert_eq!(disk.to_vec(), [0; 20 * PAGE]);
    }
}

#[test]
fn other_files_are_cached_again_once_an_idle_files_device_recovers() {
    let cache = with_defaults(64);
    let ((disk, idle), (_, other)) = (open(&cache, 0), open(&cache, 1));
    disk.inject(Fault::error());
    (0..64).for_each(|index| write_page(&idle, index, 1));
    idle.flush().unwrap_err();
    disk.clear_faults();
    eventually(|| read_page(&other, 0) == original(0) && is_resident(&other, 0));
}
