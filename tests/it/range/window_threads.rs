//! The window cache with a fetch under way: who waits for whom, cancellation and shutdown.

use std::sync::{Arc, OnceLock, Weak, mpsc};
use std::thread;
use std::time::Duration;

use terrapage::progress::Progress;
use terrapage::{Error, ErrorKind};

use super::Probe;
use super::window::{Window, identity, over, probed, settle};
use crate::support::{PATIENCE, assert_fails, eventually, let_others_run};

/// The window is 0..=29, and the rebalance to 10..=39 is held up in the source.
fn with_stalled_rebalance() -> (Probe, Window) {
    let probe = Probe::default();
    let cache = probed(&probe).build().unwrap();
    settle(&cache, 10..=19);
    probe.stall_at(39);
    cache.get(20..=29).unwrap();
    eventually(|| probe.is_stalled());
    (probe, cache)
}

fn idle_window(cache: &Window) -> Option<super::Period> {
    cache.wait_for_idle(&Progress::default()).unwrap();
    cache.window()
}

#[test]
fn readers_never_wait_for_a_rebalance_and_leave_it_running_within_its_zone() {
    let (probe, cache) = with_stalled_rebalance();
    assert_eq!(*cache.get(18..=27).unwrap(), *identity(18..=27));
    assert_eq!(*cache.get(24..=33).unwrap(), *identity(24..=33));
    assert!(probe.is_stalled());
    probe.release();
    assert_eq!(idle_window(&cache), Some(10..=39));
    assert_eq!(cache.stats().rebalances_cancelled, 0);
}

#[test]
fn a_newer_request_cancels_the_running_rebalance() {
    let (probe, cache) = with_stalled_rebalance();
    cache.get(500..=509).unwrap();
    probe.release();
    assert_eq!(idle_window(&cache), Some(490..=519));
    let stats = cache.stats();
    let ends = [
        stats.rebalances_finished,
        stats.rebalances_cancelled,
        stats.rebalances_failed,
    ];
    assert_eq!(ends, [2, 1, 0]);
}

#[test]
fn coming_back_keeps_the_window_from_leaving() {
    let (probe, cache) = with_stalled_rebalance();
    cache.get(8..=17).unwrap();
    probe.release();
    assert_eq!(idle_window(&cache), Some(0..=29));
}

#[test]
fn during_the_debounce_nothing_is_fetched_ahead_or_twice() {
    let probe = Probe::default();
    let cache = probed(&probe).debounce(Duration::MAX).build().unwrap();
    for range in [0..=9, 100..=109, 100..=109, 102..=111] {
        cache.get(range).unwrap();
    }
    let_others_run();
    assert_eq!(probe.take(), [0..=9, 100..=109, 110..=111]);
    let stats = cache.stats();
    assert_eq!(
        (stats.rebalances_started, stats.rebalances_cancelled),
        (0, 1)
    );
}

#[test]
fn a_slow_request_does_not_pull_the_window_from_a_newer_one() {
    let probe = Probe::default();
    let cache = probed(&probe).build().unwrap();
    probe.stall_at(500);
    thread::scope(|scope| {
        scope.spawn(|| cache.get(500..=509).unwrap());
        eventually(|| probe.is_stalled());
        assert_eq!(settle(&cache, 10..=19), Some(0..=29));
        probe.release();
    });
    assert_eq!(idle_window(&cache), Some(0..=29));
}

#[test]
fn concurrent_readers_cause_one_fetch_which_holds_up_no_hit() {
    let probe = Probe::default();
    let cache = probed(&probe).margins(0.0, 0.0).build().unwrap();
    settle(&cache, 0..=9);
    probe.stall_at(500);
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert_eq!(*cache.get(500..=509).unwrap(), *identity(500..=509)));
        }
        eventually(|| cache.stats().misses == 5 && probe.is_stalled());
        assert_eq!(*cache.get(0..=9).unwrap(), *identity(0..=9));
        probe.release();
    });
    assert_eq!(probe.take(), [0..=9, 500..=509]);
}

#[test]
fn a_cancelled_wait_ends_and_the_rebalance_goes_on() {
    let ((probe, cache), progress) = (with_stalled_rebalance(), Progress::new("scroll"));
    thread::scope(|scope| {
        let waiter = scope.spawn(|| cache.get_and_wait(20..=29, &progress));
        let_others_run();
        assert!(!waiter.is_finished());
        progress.cancel();
        assert_fails(waiter.join().unwrap(), ErrorKind::Cancelled, "scroll");
    });
    probe.release();
    assert_eq!(idle_window(&cache), Some(10..=39));
}

#[test]
fn a_source_sees_the_cancellation_and_its_partial_answer_is_thrown_away() {
    let progress = Progress::new("scroll");
    let canceller = progress.clone();
    let builder = over(move |request| {
        canceller.cancel();
        match request.check() {
            Ok(()) => Ok(identity(request.range())),
            Err(_) => Ok(identity(0..=3)),
        }
    });
    let cache = builder.build().unwrap();
    let cancelled = cache.get_cancellable(0..=9, &progress);
    assert_fails(cancelled, ErrorKind::Cancelled, "scroll");
    assert_eq!(settle(&cache, 0..=9), Some(-10..=19));
}

#[test]
fn closing_wakes_waiters_and_does_not_wait_for_the_source() {
    let (probe, cache) = with_stalled_rebalance();
    thread::scope(|scope| {
        let waiter = scope.spawn(|| cache.wait_for_idle(&Progress::default()));
        let_others_run();
        cache.close();
        assert_fails(waiter.join().unwrap(), ErrorKind::Cancelled, "closed");
    });
    assert_fails(cache.get(10..=19), ErrorKind::Cancelled, "closed");
    assert_eq!(cache.window(), None);
    drop(cache);
    assert!(probe.is_stalled());
    probe.release();
    // The thread owns the source, and the source the other clone.
    eventually(|| Arc::strong_count(&probe.0) == 1);
}

#[test]
fn a_drop_during_the_debounce_ends_the_thread_at_once() {
    let probe = Probe::default();
    let cache = probed(&probe).debounce(Duration::MAX).build().unwrap();
    cache.get(0..=9).unwrap();
    drop(cache);
    assert_eq!(Arc::strong_count(&probe.0), 1);
}

#[test]
fn a_failure_hook_that_waits_for_its_own_cache_is_refused() {
    let own = Arc::new(OnceLock::<Weak<Window>>::new());
    let (shared, (report, reports)) = (own.clone(), mpsc::channel());
    let builder = over(|request| match request.range() == (10..=19) {
        true => Ok(identity(request.range())),
        false => Err(Error::new(ErrorKind::Io, "no network")),
    });
    let hook = move |_| {
        let (cache, progress) = (shared.wait().upgrade().unwrap(), Progress::default());
        let settled = cache.get_and_wait(10..=19, &progress).map(drop);
        let waits = [settled, cache.wait_for_idle(&progress)];
        report.send(waits).unwrap();
    };
    let cache = Arc::new(builder.on_failure(hook).build().unwrap());
    own.set(Arc::downgrade(&cache)).unwrap();
    cache.get(10..=19).unwrap();
    for wait in reports.recv_timeout(PATIENCE).unwrap() {
        assert_fails(wait, ErrorKind::InvalidInput, "own thread");
    }
    cache.wait_for_idle(&Progress::default()).unwrap();
    assert_eq!(cache.stats().rebalances_failed, 1);
}
