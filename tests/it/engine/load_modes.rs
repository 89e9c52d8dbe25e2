//! Load, Manual and Partial, and dirty pages.

use std::panic::{AssertUnwindSafe, catch_unwind};

use terrapage::cache::{Eviction, LoadMode::*};
use terrapage::{Error, ErrorKind::*};

use crate::support::{Event::*, *};

#[test]
fn source_hears_of_loads_stores_and_evictions_in_order() {
    let cache = cache(1);
    let (spy, source) = Spy::attach(&cache);
    let mut guard = cache.begin();
    guard.access(&source, 0, Load).unwrap().get_mut().unwrap()[3] = 0;
    assert!(guard.read(&source, 0).unwrap().is_dirty());
    assert_eq!(*guard.read(&source, 1).unwrap(), original(1));
    let evicted = Evicted(0, Eviction::Pressure);
    assert_eq!(
        spy.take_events(),
        [Loaded(0), Stored(0, 0..PAGE), evicted, Loaded(1)]
    );
    assert_eq!(spy.page(0)[2..5], [3, 0, 5]);

    let stats = cache.stats();
    assert_eq!((stats.hits, stats.misses, stats.loads), (1, 2, 2));
    assert_eq!((stats.evictions, stats.write_backs), (1, 1));
    assert_eq!(
        (stats.bytes_loaded, stats.bytes_stored),
        (2 * PAGE64, PAGE64)
    );
    assert_eq!((stats.resident, stats.dirty, stats.pinned), (1, 0, 0));
}

#[test]
fn dirty_flag_decides_what_a_flush_stores() {
    let cache = cache(4);
    let ((spy, source), (other_spy, other)) = (Spy::attach(&cache), Spy::attach(&cache));
    let mut guard = cache.begin();
    guard.access(&other, 0, Load).unwrap().set_dirty();
    for index in [2, 1, 0] {
        guard.access(&source, index, Load).unwrap().set_dirty();
    }
    guard.access(&source, 1, Load).unwrap().clear_dirty();
    assert_eq!(cache.stats().dirty, 3);
    spy.take_events();
    guard.flush(&source).unwrap();
    guard.flush(&source).unwrap();
    assert_eq!(spy.take_events(), [Stored(0, 0..PAGE), Stored(2, 0..PAGE)]);
    assert_eq!(other_spy.take_events(), [Loaded(0)]);
    assert_eq!((cache.stats().dirty, cache.stats().resident), (1, 4));
}

#[test]
fn manual_page_is_filled_by_the_caller_and_never_shows_old_bytes() {
    let cache = cache(1);
    let (spy, source) = Spy::attach(&cache);
    let mut guard = cache.begin();
    guard.read(&source, 0).unwrap();
    let mut page = guard.access(&source, 1, Manual).unwrap();
    assert!(!page.is_complete());
    assert_fails(page.get(), InvalidInput, "not been filled");
    let fill = |bytes: &mut [u8]| {
        assert_eq!(bytes, [0; PAGE]);
        bytes[0] = 9;
        Ok(())
    };
    page.fill_with(fill).unwrap();
    assert!(!page.is_dirty());
    drop(page);
    assert_eq!(guard.read(&source, 1).unwrap()[..2], [9, 0]);
    assert!(!spy.take_events().contains(&Loaded(1)));
}

#[test]
fn manual_page_that_was_not_filled_is_never_served() {
    let cache = cache(1);
    let (_, source) = Spy::attach(&cache);
    let mut guard = cache.begin();
    guard.access(&source, 0, Manual).unwrap().set_dirty();
    let half = |bytes: &mut [u8]| {
        bytes[..9].fill(0xEE);
        Err(Error::new(Io, "half done"))
    };
    assert_fails(
        guard.access(&source, 0, Manual).unwrap().fill_with(half),
        Io,
        "half",
    );
    assert_eq!((cache.stats().resident, cache.stats().dirty), (0, 0));
    assert_eq!(*guard.read(&source, 0).unwrap(), original(0));
}

#[test]
fn partial_page_reads_nothing_and_stores_only_its_valid_bytes() {
    let cache = cache(1);
    let (spy, source) = Spy::attach(&cache);
    let mut guard = cache.begin();
    guard.read(&source, 9).unwrap();
    spy.take_events();
    for offset in [100, 110, 95] {
        let mut page = guard.access(&source, 0, Partial).unwrap();
        page.write_at(&[0; 10], offset).unwrap();
    }
    guard.flush(&source).unwrap();
    // Once stored, the first range can be forgotten, so a distant write still reads nothing.
    guard
        .access(&source, 0, Partial)
        .unwrap()
        .write_at(&[0], 300)
        .unwrap();
    guard.flush(&source).unwrap();
    assert_eq!(
        spy.take_events()[1..],
        [Stored(0, 95..120), Stored(0, 300..301)]
    );
}

#[test]
fn partial_page_is_completed_by_a_read_or_by_a_write_that_leaves_a_gap() {
    let cache = cache(2);
    let (spy, source) = Spy::attach(&cache);
    let mut guard = cache.begin();
    for (index, offsets) in [(0, &[5][..]), (1, &[5, 7])] {
        let mut expected = original(index.into());
        for &offset in offsets {
            let mut page = guard.access(&source, index, Partial).unwrap();
            page.write_at(&[0], offset).unwrap();
            expected[offset] = 0;
        }
        assert_eq!(spy.events.lock().unwrap().len(), offsets.len() - 1);
        assert_eq!(*guard.read(&source, index).unwrap(), expected);
        assert_eq!(spy.take_events(), [Loaded(index.into())]);
    }
}

#[test]
fn written_bytes_survive_a_completion_that_panics() {
    let cache = cache(1);
    let (spy, source) = Spy::attach(&cache);
    let mut guard = cache.begin();
    guard
        .access(&source, 0, Partial)
        .unwrap()
        .write_at(&[0], 1)
        .unwrap();
    *spy.panic_in.lock().unwrap() = "load";
    catch_unwind(AssertUnwindSafe(|| drop(guard.read(&source, 0)))).unwrap_err();
    assert_eq!(guard.read(&source, 0).unwrap()[..3], [1, 0, 3]);
}

#[test]
fn write_past_the_page_changes_nothing() {
    let cache = cache(1);
    let (_, source) = Spy::attach(&cache);
    let mut guard = cache.begin();
    let mut page = guard.access(&source, 0, Partial).unwrap();
    for offset in [PAGE - 1, usize::MAX] {
        assert_fails(page.write_at(&[0; 2], offset), InvalidInput, "do not fit");
    }
    assert!(!page.is_dirty());
}
