//! The timeline cache with a fetch under way: who waits for whom, cancellation and shutdown.

use std::thread;

use fastrand::Rng;
use terrapage::progress::Progress;
use terrapage::range::{Periods, Segment};
use terrapage::{Error, ErrorKind};

use super::{Home, Probe, truth, truthful};
use crate::support::{assert_fails, eventually, let_others_run};

#[test]
fn concurrent_readers_cause_one_fetch_which_holds_up_nothing_else() {
    for home in Home::of_each_kind() {
        let probe = Probe::default();
        let cache = home.open(truthful(&probe));
        cache.get("dam", 0..=9).unwrap();
        probe.stall_at(20);
        thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| assert_eq!(cache.get("dam", 0..=29).unwrap(), truth("dam", 0..=29)));
            }
            eventually(|| probe.is_stalled());
            let_others_run();
            assert_eq!(cache.get("dam", 0..=9).unwrap(), truth("dam", 0..=9));
            assert_eq!(cache.get_cached("dam", 0..=29).unwrap(), None);
            assert!(
                cache
                    .closest_from_start("dam", 20, Periods::All)
                    .unwrap()
                    .is_some()
            );
            cache.get("dam", 40..=49).unwrap();
            cache.get("weir", 10..=19).unwrap();
            probe.release();
        });
        assert_eq!(probe.take(), [0..=9, 10..=29, 40..=49, 10..=19]);
    }
}

#[test]
fn racing_readers_fetch_no_time_twice() {
    for home in Home::of_each_kind() {
        let probe = Probe::default();
        let cache = &home.open(truthful(&probe));
        thread::scope(|scope| {
            for seed in 0..4 {
                scope.spawn(move || {
                    let mut rng = Rng::with_seed(seed);
                    for start in (0..30).map(|_| rng.i64(0..300)) {
                        let period = start..=start + 20;
                        assert_eq!(
                            cache.get("dam", period.clone()).unwrap(),
                            truth("dam", period)
                        );
                    }
                });
            }
        });
        let mut times: Vec<_> = probe.take().into_iter().flatten().collect();
        times.sort();
        assert!(times.is_sorted_by(|a, b| a < b));
    }
}

#[test]
fn a_waiter_fetches_for_itself_when_the_first_reader_fails_or_panics() {
    let troubles: [fn() -> Error; 2] = [|| Error::new(ErrorKind::Io, "lost"), || panic!("a bug")];
    for trouble in troubles {
        let (probe, cache) = (
            Probe::default(),
            truthful(&Probe::default()).build().unwrap(),
        );
        probe.stall_at(0);
        thread::scope(|scope| {
            let first = scope.spawn(|| {
                cache.get_with("dam", 0..=9, &Progress::default(), |request| {
                    probe.enter(request);
                    Err(trouble())
                })
            });
            eventually(|| probe.is_stalled());
            let waiter = scope.spawn(|| cache.get("dam", 0..=9));
            let_others_run();
            assert!(!waiter.is_finished());
            probe.release();
            assert!(!matches!(first.join(), Ok(Ok(_))));
            assert_eq!(waiter.join().unwrap().unwrap(), truth("dam", 0..=9));
        });
    }
}

#[test]
fn a_cancelled_waiter_leaves_and_the_fetch_goes_on() {
    let (probe, progress) = (Probe::default(), Progress::new("chart"));
    let cache = truthful(&probe).build().unwrap();
    probe.stall_at(0);
    thread::scope(|scope| {
        scope.spawn(|| cache.get("dam", 0..=9).unwrap());
        eventually(|| probe.is_stalled());
        let waiter = scope.spawn(|| cache.get_cancellable("dam", 0..=9, &progress));
        let_others_run();
        progress.cancel();
        assert_fails(waiter.join().unwrap(), ErrorKind::Cancelled, "chart");
        probe.release();
    });
    assert!(cache.get_cached("dam", 0..=9).unwrap().is_some());
}

#[test]
fn an_answer_given_after_a_cancellation_is_not_stored() {
    let (cache, progress) = (
        truthful(&Probe::default()).build().unwrap(),
        Progress::new("chart"),
    );
    let got = cache.get_with("dam", 0..=9, &progress, |request| {
        progress.cancel();
        assert!(request.check().is_err());
        Ok(Segment::new(request.range(), Vec::new()))
    });
    assert_fails(got, ErrorKind::Cancelled, "chart");
    assert_eq!(cache.get_cached("dam", 0..=9).unwrap(), None);
}

#[test]
fn closing_wakes_waiters_and_frees_the_store_without_waiting_for_the_source() {
    for home in Home::of_each_kind() {
        let probe = Probe::default();
        let cache = home.open(truthful(&probe));
        cache.get("dam", 0..=9).unwrap();
        probe.stall_at(20);
        thread::scope(|scope| {
            let first = scope.spawn(|| cache.get("dam", 20..=29));
            eventually(|| probe.is_stalled());
            let waiter = scope.spawn(|| cache.get("dam", 20..=29));
            let_others_run();
            cache.close().unwrap();
            assert_fails(waiter.join().unwrap(), ErrorKind::Cancelled, "closed");
            let next = home.open(truthful(&probe));
            assert!(next.get_cached("dam", 0..=9).unwrap().is_some() && probe.is_stalled());
            probe.release();
            assert_fails(first.join().unwrap(), ErrorKind::Cancelled, "closed");
        });
        assert_fails(
            cache.get_cached("dam", 0..=9),
            ErrorKind::Cancelled,
            "closed",
        );
        cache.close().unwrap();
    }
}

#[test]
fn a_source_may_use_its_cache_but_not_for_the_range_that_it_is_fetching() {
    let (cache, progress) = (
        truthful(&Probe::default()).build().unwrap(),
        Progress::default(),
    );
    let copy = |from| {
        cache.get_with("copy", 0..=9, &progress, |request| {
            Ok(Segment::new(
                request.range(),
                cache.get(from, request.range())?,
            ))
        })
    };
    assert_fails(copy("copy"), ErrorKind::InvalidInput, "its own cache");
    assert_eq!(copy("dam").unwrap(), truth("dam", 0..=9));
}
