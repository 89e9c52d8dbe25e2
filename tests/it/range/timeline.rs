//! What a timeline cache promises, with each storage.

use std::panic::{AssertUnwindSafe, catch_unwind};

use terrapage::progress::Progress;
use terrapage::range::{Periods, Segment, TimelineCache};
use terrapage::{Error, ErrorKind};

use super::{ALL_TIME, Home, Kind, Probe, Timelines, names_in, reversed, segment, truth, truthful};
use crate::support::assert_fails;

#[test]
fn every_call_sees_what_an_earlier_run_stored_even_as_the_first_call() {
    for home in Home::of_each_kind() {
        let probe = Probe::default();
        let run = || home.open(truthful(&probe));
        for period in [10..=19, 20..=30, 70..=80] {
            run().get("dam", period).unwrap();
        }
        assert_eq!(probe.take().len(), 3);

        let stored = segment("dam", 10..=30);
        assert_eq!(run().get("dam", 10..=30).unwrap(), stored.entries());
        let cached = run().get_cached("dam", 10..=30).unwrap();
        assert_eq!(cached.unwrap(), stored.entries());
        let around = run().get_cached_around("dam", 15..=15, ALL_TIME).unwrap();
        assert_eq!(around.unwrap(), stored);
        let before = run().closest_from_start("dam", 99, Periods::NonEmpty);
        let before = before.unwrap().unwrap();
        assert_eq!(before.period(), 10..=30);
        assert_eq!(before.first(), stored.entries().first());
        assert_eq!(before.last(), stored.entries().last());
        let after = run().closest_from_end("dam", 31, Periods::All);
        let after = after.unwrap().unwrap();
        assert_eq!((after.period(), after.first()), (70..=80, None));
        assert_eq!(probe.take(), []);
    }
}

#[test]
fn any_key_is_stored_apart_from_all_others_and_within_the_folder() {
    let long = "é".repeat(20_000);
    let longer = format!("{long}!");
    #[rustfmt::skip]
    let keys = [
        "", " ", ".", "..", "../up", "/root", "a/b", "a\\b", "a_b", "a\0b", "a\0c", "a", "A", "a.", "a ",
        "CON", "con", "NUL.txt", "COM1", "c:", "a:b", "*?<>|\"", "\n", "é", "e\u{301}", "timelines.lock",
        "'; DROP TABLE entries; --", "%", "1", "01", "1.0", &long, &longer,
    ];
    for home in Home::of_each_kind() {
        let probe = Probe::default();
        let cache = home.open(truthful(&probe));
        for key in keys {
            cache.get(key, 0..=3).unwrap();
        }
        assert_eq!(probe.take().len(), keys.len());
        cache.close().unwrap();
        let cache = home.open(truthful(&probe));
        for key in keys {
            assert_eq!(
                cache.get_cached(key, 0..=3).unwrap(),
                Some(truth(key, 0..=3))
            );
        }
        if home.kind == Kind::Files {
            assert_eq!(names_in(home.folder.path()), ["cache"]);
            let names = names_in(&home.folder.path().join("cache"));
            assert_eq!(names.len(), keys.len() + 1);
            let is_plain = |c: char| matches!(c, 'a'..='z' | '0'..='9' | '_' | '.');
            assert!((names.iter()).all(|name| name.len() < 80 && name.chars().all(is_plain)));
        }
    }
}

#[test]
fn the_ends_of_time_are_times_like_any_other() {
    let entries = [(i64::MIN, 1), (0, 2), (i64::MAX, 3)];
    for home in Home::of_each_kind() {
        let open = || {
            home.open(Timelines::builder(move |_, request| {
                let own = entries
                    .into_iter()
                    .filter(|(time, _)| request.range().contains(time));
                Ok(Segment::new(request.range(), own.collect()))
            }))
        };
        let cache = open();
        assert_eq!(cache.get("dam", i64::MAX..=i64::MAX).unwrap(), entries[2..]);
        assert_eq!(cache.get("dam", i64::MIN..=i64::MIN).unwrap(), entries[..1]);
        assert_eq!(cache.get("dam", ALL_TIME).unwrap(), entries);
        drop(cache);
        let whole = open().closest_from_end("dam", i64::MAX, Periods::NonEmpty);
        assert_eq!(whole.unwrap().unwrap().period(), ALL_TIME);
    }
}

#[test]
fn reversed_ranges_are_refused() {
    let cache = truthful(&Probe::default()).build().unwrap();
    let (kind, cause) = (
        ErrorKind::InvalidInput,
        "timeline \"dam\": the range 9..=3 is reversed",
    );
    assert_fails(cache.get("dam", reversed()), kind, cause);
    assert_fails(cache.get_cached("dam", reversed()), kind, cause);
    assert_fails(
        cache.get_cached_around("dam", reversed(), 0..=9),
        kind,
        cause,
    );
    assert_fails(
        cache.get_cached_around("dam", 5..=5, reversed()),
        kind,
        cause,
    );
    assert_fails(
        cache.get_cached_around("dam", 0..=9, 1..=9),
        kind,
        "outside the limits",
    );
}

#[test]
fn an_answer_that_is_unordered_stray_or_short_is_refused_and_not_stored() {
    let cases = [
        (
            0..=9,
            vec![(5, 0), (4, 0)],
            "entry 1, at time 4, follows one at time 5",
        ),
        (
            0..=9,
            vec![(5, 0), (10, 0)],
            "entry 1, at time 10, lies outside",
        ),
        (0..=9, vec![(-1, 0)], "entry 0, at time -1, lies outside"),
        (0..=8, vec![], "answered for 0..=8"),
        (reversed(), vec![], "answered for 9..=3"),
    ];
    for home in Home::of_each_kind() {
        let cache = home.open(truthful(&Probe::default()));
        for (period, entries, cause) in cases.clone() {
            let answer = Segment::new(period, entries);
            let got = cache.get_with("dam", 0..=9, &Progress::default(), |_| Ok(answer.clone()));
            assert_fails(got, ErrorKind::InvalidInput, cause);
        }
        assert_eq!(
            cache.closest_from_end("dam", 0, Periods::All).unwrap(),
            None
        );
        assert_eq!(cache.get("dam", 0..=9).unwrap(), truth("dam", 0..=9));
    }
}

#[test]
fn without_verification_unordered_entries_pass_into_memory_but_never_onto_a_disk() {
    let unordered = || {
        let source = Timelines::builder(|_, _| Ok(Segment::new(0..=9, vec![(5, 0), (4, 0)])));
        source.verify(false)
    };
    let cache = unordered().build().unwrap();
    assert_eq!(cache.get("dam", 0..=9).unwrap(), [(5, 0), (4, 0)]);
    assert_fails(cache.get("dam", 0..=10), ErrorKind::InvalidInput, "not all");
    for kind in [Kind::Files, Kind::Sqlite, Kind::MemoryOverSqlite] {
        let home = Home::new(kind);
        let got = home.open(unordered()).get("dam", 0..=9);
        assert_fails(got, ErrorKind::InvalidInput, "in order");
    }
}

#[test]
fn gaps_fetched_before_a_failure_or_a_panic_are_kept_and_the_rest_is_tried_again() {
    for home in Home::of_each_kind() {
        let (probe, progress) = (Probe::default(), Progress::default());
        let cache = home.open(truthful(&probe));
        cache.get("dam", 10..=19).unwrap();
        let failed = cache.get_with("dam", 0..=29, &progress, |request| match request.start() {
            0 => Ok(segment("dam", request.range())),
            _ => Err(Error::new(ErrorKind::TimedOut, "too slow")),
        });
        let cause = "timeline \"dam\": cannot fetch 20..=29: too slow";
        assert_fails(failed, ErrorKind::TimedOut, cause);
        let panicking = || cache.get_with("dam", 0..=29, &progress, |_| panic!("a bug"));
        assert!(catch_unwind(AssertUnwindSafe(panicking)).is_err());
        assert_eq!(cache.get("dam", 0..=29).unwrap(), truth("dam", 0..=29));
        assert_eq!(probe.take(), [10..=19, 20..=29]);
    }
}

#[test]
fn what_is_cached_stays_when_a_generous_answer_disagrees() {
    for home in Home::of_each_kind() {
        let generous = Segment::new(0..=9, vec![(1, 2), (5, 2), (6, 2), (9, 2)]);
        let cache = home.open(Timelines::builder(move |_, request| {
            match request.start() {
                4 => Ok(Segment::new(4..=6, vec![(5, 1)])),
                _ => Ok(generous.clone()),
            }
        }));
        cache.get("dam", 4..=6).unwrap();
        assert_eq!(cache.get("dam", 0..=0).unwrap(), []);
        let all = cache.get_cached("dam", 0..=9).unwrap();
        assert_eq!(all.unwrap(), [(1, 2), (5, 1), (9, 2)]);
    }
}

#[test]
fn the_source_gets_the_key_in_its_own_type() {
    let cache = TimelineCache::builder(|site: &u16, request| {
        Ok(Segment::new(
            request.range(),
            vec![(request.start(), site + 1)],
        ))
    });
    assert_eq!(cache.build().unwrap().get(&7, 3..=4).unwrap(), [(3, 8)]);
}

#[test]
fn closest_passes_over_any_number_of_empty_periods() {
    for home in Home::of_each_kind() {
        let cache = home.open(truthful(&Probe::default()));
        // Nothing happens from 60 to 99.
        for time in (60..100).step_by(2).chain([1, 101]) {
            cache.get("dam", time..=time).unwrap();
        }
        for time in [60, 70, 84, 99] {
            let before = cache.closest_from_start("dam", time, Periods::NonEmpty);
            let after = cache.closest_from_end("dam", time, Periods::NonEmpty);
            assert_eq!(
                [before, after].map(|it| it.unwrap().unwrap().period()),
                [1..=1, 101..=101]
            );
        }
    }
}
