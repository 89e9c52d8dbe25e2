//! The memory storage's hooks, and what the layered storage reads from below.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Barrier, Mutex};
use std::thread;

use terrapage::range::{LayeredStorage, MemoryStorage, Segment, Storage};
use terrapage::{Error, ErrorKind, Result};

use super::{Entry, Period, Probe, segment, truth, truthful};
use crate::support::assert_fails;

#[test]
fn a_failed_load_is_tried_again_and_a_good_one_is_joined_and_not_repeated() {
    let calls = AtomicUsize::new(0);
    let storage = MemoryStorage::new().with_load(move |key| match calls.fetch_add(1, Relaxed) {
        0 => Err(Error::new(ErrorKind::Io, "no disk")),
        1 => Ok(vec![Segment::new(0..=9, vec![(5, 0), (4, 0)])]),
        2 => Ok([20..=29, 0..=12, 5..=19]
            .map(|period| segment(key, period))
            .into()),
        _ => panic!("loaded twice"),
    });
    let cache = truthful(&Probe::default())
        .storage(storage)
        .build()
        .unwrap();
    assert_fails(cache.get_cached("dam", 0..=9), ErrorKind::Io, "no disk");
    assert_fails(
        cache.get("dam", 0..=9),
        ErrorKind::InvalidInput,
        "load hook",
    );
    assert_eq!(
        cache.get_cached("dam", 0..=29).unwrap(),
        Some(truth("dam", 0..=29))
    );
    assert_eq!(cache.get("dam", 0..=39).unwrap(), truth("dam", 0..=39));
}

#[test]
fn what_could_not_be_saved_is_offered_again_with_the_next_addition_and_on_closing() {
    let (is_full, offers) = (
        Arc::new(AtomicBool::new(true)),
        Arc::new(Mutex::new(Vec::new())),
    );
    let (flag, log) = (is_full.clone(), offers.clone());
    let storage = MemoryStorage::new().with_save(move |save| {
        let periods =
            |segments: &[Segment<Entry>]| Vec::from_iter(segments.iter().map(Segment::period));
        log.lock()
            .unwrap()
            .push((periods(save.all), periods(save.added)));
        match flag.load(Relaxed) {
            true => Err(Error::new(ErrorKind::Io, "disk full")),
            false => Ok(()),
        }
    });
    let cache = truthful(&Probe::default())
        .storage(storage)
        .build()
        .unwrap();
    assert_fails(cache.get("dam", 0..=9), ErrorKind::Io, "disk full");
    is_full.store(false, Relaxed);
    cache.get("dam", 0..=19).unwrap();
    is_full.store(true, Relaxed);
    assert_fails(cache.get("dam", 30..=39), ErrorKind::Io, "disk full");
    assert_fails(cache.close(), ErrorKind::Io, "timeline \"dam\": disk full");

    let offers = offers.lock().unwrap();
    assert_eq!(offers[1].0, [0..=19]);
    assert_eq!(offers[1].1, [0..=9, 10..=19]);
    assert_eq!(offers[3].0, [0..=19, 30..=39]);
    assert_eq!(offers[3].1, [30..=39]);
}

#[test]
fn a_slow_save_holds_up_no_cached_read() {
    let meeting = Arc::new(Barrier::new(2));
    let inside = meeting.clone();
    let storage = MemoryStorage::new()
        .with_load(|key| Ok(vec![segment(key, 0..=9)]))
        .with_save(move |_| {
            inside.wait();
            inside.wait();
            Ok(())
        });
    let cache = truthful(&Probe::default())
        .storage(storage)
        .build()
        .unwrap();
    thread::scope(|scope| {
        scope.spawn(|| cache.get("dam", 10..=19).unwrap());
        meeting.wait();
        let during = cache.get("dam", 0..=9);
        meeting.wait();
        assert_eq!(during.unwrap(), truth("dam", 0..=9));
    });
}

/// A storage of a user's own, which notes the entries that are read.
struct Noting(MemoryStorage<Entry>, Arc<Mutex<Vec<Period>>>);

impl Storage<Entry> for Noting {
    fn periods(&self, key: &str, within: Period) -> Result<Vec<Period>> {
        self.0.periods(key, within)
    }

    fn entries(&self, key: &str, period: Period) -> Result<Vec<Entry>> {
        self.1.lock().unwrap().push(period.clone());
        self.0.entries(key, period)
    }

    fn add(&self, key: &str, segment: Segment<Entry>) -> Result<()> {
        self.0.add(key, segment)
    }
}

#[test]
fn a_short_read_is_widened_only_over_what_is_stored_below() {
    let (probe, reads) = (Probe::default(), Arc::default());
    let below = Noting(MemoryStorage::new(), Arc::clone(&reads));
    below.add("dam", segment("dam", 0..=99)).unwrap();
    let storage = LayeredStorage::new(below).with_read_len_min(30);
    let cache = truthful(&probe).storage(storage).build().unwrap();
    for period in [10..=11, 30..=39, 95..=96, 35..=45, 200..=201] {
        assert_eq!(
            cache.get("dam", period.clone()).unwrap(),
            truth("dam", period)
        );
    }
    assert_eq!(
        *reads.lock().unwrap(),
        [10..=39, 70..=99, 40..=64, 200..=201]
    );
    assert_eq!(probe.take(), [200..=201]);
}

#[test]
fn a_key_that_has_nothing_takes_no_memory() {
    let empty = MemoryStorage::new().with_load(|_| Ok(Vec::new()));
    for storage in [MemoryStorage::new(), empty] {
        thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| {
                    (0..300).try_for_each(|key| storage.periods(&key.to_string(), 0..=9).map(drop))
                });
            }
            for key in ["7", "150", "299"] {
                storage.add(key, segment(key, 0..=9)).unwrap();
            }
        });
        assert_eq!(format!("{storage:?}"), "MemoryStorage { keys: 3, .. }");
        assert_eq!(storage.entries("150", 0..=9).unwrap(), truth("150", 0..=9));
    }
}
