//! The window's place, bounded sources, bad settings and failures.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use terrapage::progress::Progress;
use terrapage::range::{Position, Request, Samples, WindowBuilder, WindowCache};
use terrapage::{Error, ErrorKind, Result};

use super::{Period, Probe, reversed};
use crate::support::assert_fails;

pub type Window = WindowCache<i64, i64>;

/// The value of each position is that position.
pub fn identity(range: Period) -> Samples<i64, i64> {
    Samples::new(*range.start(), range.collect())
}

pub fn over(
    source: impl Fn(&Request<'_, i64>) -> Result<Samples<i64, i64>> + Send + Sync + 'static,
) -> WindowBuilder<i64, i64> {
    Window::builder(source).debounce(Duration::ZERO)
}

pub fn probed(probe: &Probe) -> WindowBuilder<i64, i64> {
    let probe = probe.clone();
    over(move |request| {
        probe.enter(request);
        Ok(identity(request.range()))
    })
}

/// Gets `range`, checks the values, and returns where the window settles.
#[track_caller]
pub fn settle(cache: &Window, range: Period) -> Option<Period> {
    let samples = cache.get_and_wait(range.clone(), &Progress::default());
    assert_eq!(*samples.unwrap(), *identity(range));
    cache.window()
}

#[test]
fn the_window_is_the_request_grown_by_its_margins_and_nothing_is_fetched_twice() {
    let probe = Probe::default();
    let cache = probed(&probe).margins(0.5, 2.0).build().unwrap();
    assert_eq!(cache.window(), None);
    assert_eq!(settle(&cache, 100..=109), Some(95..=129));
    assert_eq!(probe.take(), [100..=109, 95..=99, 110..=129]);
    assert_eq!(settle(&cache, 125..=134), Some(120..=154));
    assert_eq!(probe.take(), [130..=134, 135..=154]);
}

#[test]
fn the_window_stays_until_a_request_crosses_a_threshold() {
    let cache = probed(&Probe::default())
        .thresholds(0.1, 0.2)
        .build()
        .unwrap();
    assert_eq!(settle(&cache, 100..=199), Some(0..=299));
    assert_eq!(settle(&cache, 30..=129), Some(0..=299));
    assert_eq!(settle(&cache, 140..=239), Some(0..=299));
    assert_eq!(settle(&cache, 141..=240), Some(41..=340));
    assert_eq!(cache.stats().rebalances_skipped, 2);
}

#[test]
fn a_request_that_would_give_the_same_window_is_skipped_though_there_is_no_zone() {
    let cache = probed(&Probe::default())
        .thresholds(0.5, 0.5)
        .build()
        .unwrap();
    assert_eq!(settle(&cache, 10..=19), settle(&cache, 10..=19));
    let stats = cache.stats();
    assert_eq!(
        (stats.rebalances_finished, stats.rebalances_skipped),
        (1, 1)
    );
}

#[test]
fn a_hit_copies_nothing() {
    let cache = probed(&Probe::default()).build().unwrap();
    settle(&cache, 10..=19);
    let (wide, narrow) = (cache.get(10..=19).unwrap(), cache.get(12..=13).unwrap());
    assert!(std::ptr::eq(wide.at(12).unwrap(), &narrow[0]));
    assert_eq!((narrow.at(11), narrow.at(14)), (None, None));
}

#[test]
fn bad_settings_are_refused() {
    let builder = || probed(&Probe::default());
    let cases = [
        (builder().thresholds(0.6, 0.5), "add up to more than 1"),
        (builder().thresholds(-0.1, 0.5), "from 0 to 1"),
        (builder().thresholds(0.1, f64::NAN), "from 0 to 1"),
        (builder().margins(-1.0, 1.0), "margins -1 and 1"),
        (builder().margins(1.0, f64::INFINITY), "finite"),
        (builder().margins(f64::NAN, 1.0), "finite"),
        (builder().bounds(reversed()), "9..=3 is reversed"),
        (builder().window_len_max(0), "at least one value"),
    ];
    for (builder, cause) in cases {
        assert_fails(builder.build(), ErrorKind::InvalidInput, cause);
    }
    builder().thresholds(0.1, 0.9).build().unwrap();
}

#[test]
fn a_reversed_or_endless_request_is_refused_before_the_source_hears_of_it() {
    let probe = Probe::default();
    let cache = probed(&probe).build().unwrap();
    assert_fails(cache.get(reversed()), ErrorKind::InvalidInput, "reversed");
    let endless = cache.get(i64::MIN..=i64::MAX);
    assert_fails(endless, ErrorKind::TooLarge, "18446744073709551616 values");
    assert_eq!(probe.take(), []);
}

#[test]
fn margins_shrink_in_proportion_to_fit_the_limit() {
    let limited = || probed(&Probe::default()).window_len_max(40);
    let cache = limited().margins(1.0, 3.0).build().unwrap();
    assert_eq!(settle(&cache, 100..=119), Some(95..=134));
    assert_eq!(settle(&cache, 200..=239), Some(200..=239));
    let cache = limited().margins(0.0, 9.0).build().unwrap();
    assert_eq!(settle(&cache, 100..=119), Some(100..=139));
    let cache = limited().margins(f64::MAX, f64::MAX).build().unwrap();
    assert_eq!(settle(&cache, 100..=119), Some(90..=129));
}

#[test]
fn the_window_stops_at_the_ends_of_every_position_type() {
    fn check<P: Position + PartialEq>() {
        let source = |request: &Request<'_, P>| {
            let indices = request.start().to_index()..=request.end().to_index();
            // More than was asked, even where the type has no more positions.
            let values = indices.chain([0; 3]).collect();
            Ok(Samples::new(request.start(), values))
        };
        let builder = WindowCache::builder(source).debounce(Duration::ZERO);
        let cache = builder.build().unwrap();
        let range = |start, end| P::from_index(start)..=P::from_index(end);
        let (first, last) = (P::FIRST.to_index(), P::LAST.to_index());
        let get = |range| cache.get_and_wait(range, &Progress::default()).unwrap();
        assert_eq!(*get(range(first, first + 1)), [first, first + 1]);
        assert_eq!(cache.window(), Some(range(first, first + 3)));
        assert_eq!(*get(range(last - 1, last)), [last - 1, last]);
        assert_eq!(cache.window(), Some(range(last - 3, last)));
    }
    check::<u8>();
    check::<i8>();
    check::<u32>();
    check::<i64>();
    check::<u64>();
    check::<usize>();
}

#[test]
fn a_source_that_ends_truncates_the_result_and_is_asked_again_as_it_may_grow() {
    let has_grown = Arc::new(AtomicBool::new(false));
    let flag = has_grown.clone();
    let cache = over(move |request| {
        let last = if flag.load(Relaxed) { 59 } else { 49 };
        Ok(identity(request.start().max(0)..=request.end().min(last)))
    });
    let cache = cache.build().unwrap();
    let get = |range| cache.get_and_wait(range, &Progress::default()).unwrap();
    assert_eq!(get(-5..=4).range(), Some(0..=4));
    assert_eq!(get(70..=79).range(), None);
    assert_eq!(get(45..=54).range(), Some(45..=49));
    assert_eq!(cache.window(), Some(35..=49));
    has_grown.store(true, Relaxed);
    assert_eq!(*get(45..=54), *identity(45..=54));
}

#[test]
fn a_source_is_never_asked_outside_its_known_bounds() {
    let probe = Probe::default();
    let cache = probed(&probe).bounds(0..=14).build().unwrap();
    let get = |range| cache.get_and_wait(range, &Progress::default()).unwrap();
    assert_eq!(get(-90..=9).range(), Some(0..=9));
    assert_eq!(get(i64::MIN..=i64::MAX).range(), Some(0..=14));
    assert!(get(15..=99).is_empty());
    assert_eq!(probe.take(), [0..=9, 10..=14]);
}

#[test]
fn a_hole_in_the_source_is_an_error_and_never_a_shift() {
    let short = over(|request| Ok(identity(request.start()..=request.start() + 4)));
    let cache = short.margins(0.0, 0.0).build().unwrap();
    settle(&cache, 10..=14);
    assert_fails(
        cache.get(0..=14),
        ErrorKind::InvalidInput,
        "no values for 5..=9",
    );
}

/// Checks that a rebalance which meets `trouble` at position 25 is reported with `cause`.
fn check_rebalance_recovers(trouble: fn() -> Error, cause: &str) {
    let is_broken = Arc::new(AtomicBool::new(true));
    let (flag, (report, reports)) = (is_broken.clone(), mpsc::channel());
    let builder = over(move |request| match request.range().contains(&25) {
        true if flag.load(Relaxed) => Err(trouble()),
        _ => Ok(identity(request.range())),
    });
    let hook = move |error| {
        report.send(error).unwrap();
        panic!("even the hook fails");
    };
    let cache = builder.on_failure(hook).build().unwrap();

    assert_eq!(settle(&cache, 10..=19), None);
    let expected = format!("cannot move the window to 0..=29: {cause}");
    assert_eq!(reports.try_recv().unwrap().to_string(), expected);
    is_broken.store(false, Relaxed);
    assert_eq!(settle(&cache, 10..=19), Some(0..=29));
    let stats = cache.stats();
    assert_eq!((stats.rebalances_failed, stats.rebalances_finished), (1, 1));
}

#[test]
fn a_failed_rebalance_is_reported_and_does_not_block_the_next() {
    let trouble = || Error::new(ErrorKind::Io, "no network");
    check_rebalance_recovers(trouble, "cannot fetch 20..=29: no network");
}

#[test]
fn a_panic_in_a_rebalance_is_reported_and_does_not_block_the_next() {
    check_rebalance_recovers(|| panic!("a bug"), "the source panicked: a bug");
}

#[test]
fn a_failure_or_a_panic_in_a_readers_own_fetch_reaches_it_and_leaves_the_cache_usable() {
    let builder = over(|request| match request.start() {
        0 => Err(Error::new(ErrorKind::TimedOut, "too slow")),
        1 => panic!("a bug"),
        _ => Ok(identity(request.range())),
    });
    let cache = builder.margins(0.0, 1.0).build().unwrap();
    assert_fails(cache.get(0..=9), ErrorKind::TimedOut, "0..=9: too slow");
    assert!(catch_unwind(AssertUnwindSafe(|| cache.get(1..=9))).is_err());
    assert_eq!(cache.stats().rebalances_scheduled, 0);
    assert_eq!(settle(&cache, 2..=9), Some(2..=17));
}
