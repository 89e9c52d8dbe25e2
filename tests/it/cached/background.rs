//! Read-ahead, prefetch and background write-back.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread;

use terrapage::cache::Priority;
use terrapage::testing::{Fault, OperationKind::*};
use terrapage::{CachedFile, File, FileCache};

use crate::support::*;

fn reading_ahead(slots: usize) -> FileCache {
    builder(slots).read_ahead(true).build().unwrap()
}

fn prefetch_page(file: &CachedFile, index: u64, priority: Priority) -> terrapage::cache::Prefetch {
    file.prefetch(index * PAGE64..(index + 1) * PAGE64, priority)
}

#[test]
fn sequential_reads_grow_a_window_and_stop_at_the_end_of_the_file() {
    for threads in [0, 4] {
        let cache = builder(512)
            .read_ahead(true)
            .io_threads(threads)
            .build()
            .unwrap();
        let (disk, file) = open(&cache, 1000);
        for index in 0..1000 {
            assert_eq!(read_page(&file, index), original(index));
            cache.wait_for_idle();
        }
        let pages: Vec<_> = spans(&disk, Read)
            .iter()
            .map(|span| span.1 / PAGE64)
            .collect();
        assert_eq!(
            (&pages[..3], pages.iter().sum::<u64>()),
            (&[1, 1, 5][..], 1000)
        );
        assert!(pages.len() < 45, "{pages:?}");
        assert!(threads == 0 || cache.stats().misses == 3);
    }
}

#[test]
fn interleaved_sequential_readers_each_get_a_window() {
    let cache = reading_ahead(1024);
    let (_, file) = open(&cache, 3000);
    for index in (0..500).flat_map(|step| [step, 1000 + step, 2000 + step]) {
        read_page(&file, index);
        cache.wait_for_idle();
    }
    // Their full windows would not all fit, so they must shrink and not push one another out.
    let stats = cache.stats();
    assert!(stats.misses < 30 && stats.loads < 2000, "{stats:?}");
}

#[test]
fn random_reads_cause_no_read_ahead_and_nor_does_turning_it_off() {
    let cache = reading_ahead(256);
    let (_, file) = open(&cache, 8000);
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..5000 {
        file.read_exact_at(&mut [0; 200], random.u64(..7999 * PAGE64))
            .unwrap();
    }
    assert_eq!(cache.stats().loads_ahead, 0);

    let (disk, file) = open(&self::cache(256), 100);
    (0..100).for_each(|index| _ = read_page(&file, index));
    assert_eq!(disk.count(Read), 100);
}

#[test]
fn bad_spot_ahead_fails_only_the_read_that_reaches_it() {
    let (disk, file) = open(&reading_ahead(256), 100);
    disk.inject(Fault::error().touching(5 * PAGE64..5 * PAGE64 + 1));
    for index in 0..100 {
        assert_eq!(file.read_at(&mut [0], index * PAGE64).is_err(), index == 5);
    }
    file.close().unwrap();
}

#[test]
fn prefetch_and_try_read_return_while_the_device_hangs() {
    let (disk, file) = open(&cache(64), 64);
    disk.inject(Fault::stall());
    let request = prefetch_page(&file, 3, Priority::NORMAL);
    assert!(disk.wait_until_stalled(1, PATIENCE));
    (0..10_000).for_each(|n| drop(prefetch_page(&file, n % 8, Priority::LOW)));
    assert!(!request.is_finished() && !is_resident(&file, 3));
    disk.release();
    assert!(request.wait_timeout(PATIENCE) && is_resident(&file, 3));
}

#[test]
fn prefetches_run_by_priority_and_cancelled_ones_never() {
    let (disk, file) = open(&builder(64).io_threads(1).build().unwrap(), 64);
    disk.inject(Fault::stall());
    prefetch_page(&file, 0, Priority::LOW);
    assert!(disk.wait_until_stalled(1, PATIENCE));
    let last = prefetch_page(&file, 10, Priority::LOW);
    prefetch_page(&file, 20, Priority::NORMAL);
    let cancelled = prefetch_page(&file, 30, Priority::HIGH);
    prefetch_page(&file, 40, Priority::new(1));
    cancelled.cancel();
    assert!(cancelled.is_finished());
    disk.release();
    assert!(last.wait_timeout(PATIENCE));
    assert!(
        spans(&disk, Read)
            .iter()
            .map(|span| span.0 / PAGE64)
            .eq([0, 40, 20, 10])
    );
}

#[test]
fn demand_read_overtakes_a_queued_prefetch_of_its_page() {
    let (disk, file) = open(&builder(64).io_threads(1).build().unwrap(), 64);
    disk.inject(Fault::stall().touching(0..1));
    let queue = || {
        let request = prefetch_page(&file, 9, Priority::HIGH);
        assert_eq!(read_page(&file, 9), original(9));
        assert!(!request.is_finished());
    };
    while_stalled(&disk, || prefetch_page(&file, 0, Priority::LOW), queue);
    file.cache().wait_for_idle();
    assert_eq!(disk.count(Read), 2);
}

#[test]
fn prefetch_gives_way_to_a_demand_read_in_flight() {
    let (disk, file) = open(&cache(64), 64);
    disk.inject(Fault::stall().touching(0..1));
    let prefetch = || {
        let start = std::time::Instant::now();
        assert!(prefetch_page(&file, 9, Priority::HIGH).wait_timeout(PATIENCE));
        assert!(start.elapsed().as_millis() >= 100);
    };
    while_stalled(&disk, || read_page(&file, 0), prefetch);
}

#[test]
fn unused_prefetches_leave_the_hot_set_alone() {
    let cache = cache(200);
    let (_, file) = open(&cache, 4000);
    (0..3 * 130).for_each(|n| _ = read_page(&file, n % 130));
    for start in (200..4000).step_by(20) {
        let request = file.prefetch(start * PAGE64..(start + 20) * PAGE64, Priority::NORMAL);
        assert!(request.wait_timeout(PATIENCE));
    }
    assert!((3980..4000).all(|index| is_resident(&file, index)));
    assert!((0..130).all(|index| is_resident(&file, index)));
}

#[test]
fn close_waits_for_a_prefetch_in_flight_and_drops_the_rest() {
    let (disk, file) = open(&builder(64).io_threads(1).build().unwrap(), 64);
    disk.inject(Fault::stall().on(Read));
    let request = file.prefetch(0..u64::MAX, Priority::NORMAL);
    assert!(disk.wait_until_stalled(1, PATIENCE));
    let queued = prefetch_page(&file, 50, Priority::LOW);
    let closing = thread::spawn(|| file.close());
    assert!(queued.wait_timeout(PATIENCE) && !closing.is_finished());
    disk.release();
    closing.join().unwrap().unwrap();
    assert!(request.is_finished());
    assert_eq!((disk.count(Read), Arc::strong_count(&disk)), (1, 1));
}

#[test]
fn writer_cleans_in_file_order_once_past_the_threshold() {
    let cache = builder(64).dirty_percent(25).build().unwrap();
    let (disk, file) = open(&cache, 64);
    (0..16).rev().for_each(|n| write_page(&file, 2 * n, 0));
    cache.wait_for_idle();
    assert_eq!(disk.count(Write), 0);
    write_page(&file, 40, 0);
    cache.wait_for_idle();
    let written: Vec<_> = spans(&disk, Write)
        .iter()
        .map(|span| span.0 / PAGE64)
        .collect();
    assert!(
        written.iter().copied().eq((0..12).map(|n| 2 * n)),
        "{written:?}"
    );
    assert_eq!(cache.stats().dirty, 5);
}

#[test]
fn misses_seldom_write_while_the_writer_keeps_up() {
    struct Witness(Mutex<Vec<thread::ThreadId>>);
    impl File for Witness {
        fn len(&self) -> io::Result<u64> {
            Ok(0)
        }
        fn read_at(&self, _: &mut [u8], _: u64) -> io::Result<usize> {
            Ok(0)
        }
        fn can_write(&self) -> bool {
            true
        }
        fn write_all_at(&self, _: &[u8], _: u64) -> io::Result<()> {
            self.0.lock().unwrap().push(thread::current().id());
            Ok(())
        }
    }
    let cache = builder(256).dirty_percent(50).build().unwrap();
    let disk = Arc::new(Witness(Mutex::default()));
    let file = CachedFile::new(disk.clone(), &cache).unwrap();
    for index in 0..3000 {
        write_page(&file, index, 1);
        cache.wait_for_idle();
    }
    let writers = disk.0.lock().unwrap().clone();
    let own = writers
        .iter()
        .filter(|&&id| id == thread::current().id())
        .count();
    assert!(
        cache.stats().evictions > 2500 && own < 100,
        "{own} of {}",
        writers.len()
    );
}

#[test]
fn threads_end_with_the_cache() {
    static ENDED: AtomicBool = AtomicBool::new(false);
    struct Farewell;
    impl Drop for Farewell {
        fn drop(&mut self) {
            ENDED.store(true, Relaxed);
        }
    }
    thread_local!(static FAREWELL: Farewell = const { Farewell });
    struct Marking;
    impl File for Marking {
        fn len(&self) -> io::Result<u64> {
            Ok(1)
        }
        fn read_at(&self, _: &mut [u8], _: u64) -> io::Result<usize> {
            Ok(FAREWELL.with(|_| 1))
        }
    }
    let cache = cache(16);
    let file = CachedFile::new(Arc::new(Marking), &cache).unwrap();
    assert!(file.prefetch(0..1, Priority::NORMAL).wait_timeout(PATIENCE));
    drop(file);
    assert!(!ENDED.load(Relaxed));
    drop(cache);
    assert!(ENDED.load(Relaxed));
}

#[cfg(target_os = "linux")]
#[test]
fn system_that_gives_no_threads_is_warned_of_once() {
    use crate::process::{Refusal, alone};

    alone(|| {
        record_log();
        for call in [libc::SYS_clone, libc::SYS_clone3] {
            Refusal::of(call, libc::EAGAIN).impose().unwrap();
        }
        let (_, file) = open(&cache(8), 8);
        for index in 0..8 {
            assert!(prefetch_page(&file, index, Priority::NORMAL).is_finished());
            assert_eq!(read_page(&file, index), original(index));
        }
        assert_eq!(logged("cannot start a background thread"), 1);
    });
}
