//! Waits for notifications, latches and slots.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use terrapage::cache::LoadMode::Load;

use crate::support::*;

#[test]
fn notification_between_begin_and_wait_is_not_lost_and_counts_once() {
    let cache = cache(1);
    cache.notify();
    let mut guard = cache.begin();
    assert!(!guard.wait_timeout(Duration::ZERO));
    cache.notify();
    assert!(guard.wait_timeout(Duration::MAX));
    let start = Instant::now();
    assert!(!guard.wait());
    assert!(start.elapsed() >= Duration::from_millis(50));
    guard.end();
}

#[test]
fn notify_wakes_every_waiter() {
    let cache = cache(1);
    thread::scope(|scope| {
        for mut guard in [cache.begin(), cache.begin(), cache.begin()] {
            scope.spawn(move || assert!(guard.wait_timeout(PATIENCE)));
        }
        let_others_run();
        cache.notify();
    });
}

#[test]
fn miss_gets_the_slot_that_is_let_go_while_it_waits() {
    let cache = builder(1)
        .full_timeout(Duration::MAX)
        .stall_timeout(Duration::MAX);
    let cache = cache.build().unwrap();
    let (_, source) = Spy::attach(&cache);
    let mut guard = cache.begin();
    let page = guard.read(&source, 0).unwrap();
    let lock = page.lock_page();
    thread::scope(|scope| {
        let miss = scope.spawn(|| cache.begin().read(&source, 1).unwrap()[0]);
        let_others_run();
        drop(lock);
        let_others_run();
        assert!(!miss.is_finished());
        drop(page);
        assert_eq!(miss.join().unwrap(), original(1)[0]);
    });
}

#[test]
fn reader_can_read_its_page_again_while_a_writer_waits_for_it() {
    let cache = cache(1);
    let (_, source) = Spy::attach(&cache);
    let mut guard = cache.begin();
    let page = guard.read(&source, 0).unwrap();
    thread::scope(|scope| {
        scope.spawn(|| {
            cache
                .begin()
                .access(&source, 0, Load)
                .unwrap()
                .write_at(&[0], 0)
        });
        let_others_run();
        assert_eq!(cache.begin().read(&source, 0).unwrap()[0], 1);
        drop(page);
    });
    assert_eq!(guard.read(&source, 0).unwrap()[0], 0);
}

#[test]
fn overlapping_readers_do_not_starve_a_writer() {
    let cache = builder(1).stall_timeout(PATIENCE).build().unwrap();
    let (_, source) = Spy::attach(&cache);
    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                let mut guard = cache.begin();
                while !done.load(Relaxed) {
                    let _page = guard.read(&source, 0).unwrap();
                    thread::sleep(Duration::from_millis(5));
                }
            });
        }
        let_others_run();
        let written = (0..5).try_for_each(|_| cache.begin().access(&source, 0, Load).map(drop));
        done.store(true, Relaxed);
        written.unwrap();
    });
}

#[test]
fn hits_are_counted_exactly_across_threads() {
    let cache = cache(4);
    let (_, source) = Spy::attach(&cache);
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..10_000).for_each(|n| drop(cache.begin().read(&source, n % 4))));
        }
    });
    assert_eq!((cache.stats().hits, cache.stats().misses), (39_996, 4));
}
