//! Locks, vetoes, releases and detaching.

use std::sync::Arc;
use std::time::Duration;

use terrapage::ErrorKind::*;
use terrapage::cache::{Dirty, Eviction, LoadMode::*, PageIndex};

use crate::support::{Event::*, *};

#[test]
fn locks_are_counted_and_outlive_their_guard() {
    let cache = builder(1).full_timeout(Duration::ZERO).build().unwrap();
    let (_, source) = Spy::attach(&cache);
    let first = cache.begin().read(&source, 5).unwrap().lock_page();
    let second = first.clone();
    assert_eq!(cache.page_in(first.slot()), Some(first.id()));
    assert_eq!(
        (first.id().source(), first.id().index()),
        (source.id(), 5.into())
    );
    // A lock is no latch.
    cache.begin().access(&source, 5, Load).unwrap().set_dirty();
    drop(first);
    assert_eq!(cache.stats().pinned, 1);
    assert_fails(cache.begin().read(&source, 6), CacheFull, "locked");
    drop(second);
    assert_eq!(
        cache.begin().read(&source, 6).unwrap().id().index(),
        6.into()
    );
}

#[test]
fn vetoed_page_stays_until_the_veto_is_lifted() {
    let cache = builder(2).full_timeout(Duration::ZERO).build().unwrap();
    let (spy, source) = Spy::attach(&cache);
    spy.vetoed.lock().unwrap().extend([0, 50]);
    let mut guard = cache.begin();
    (0..=50).for_each(|index| drop(guard.read(&source, index).unwrap()));
    assert!(source.contains(0) && source.contains(50));
    assert_fails(guard.read(&source, 51), CacheFull, "vetoed");
    spy.vetoed.lock().unwrap().remove(&0);
    guard.read(&source, 51).unwrap();
    assert!(!source.contains(0) && source.contains(50));
}

#[test]
fn release_takes_out_exactly_its_range_however_large() {
    // With many slots a short range is looked up, and otherwise the slots are scanned.
    for slots in [8, 200] {
        let cache = cache(slots);
        let ((spy, source), (_, other)) = (Spy::attach(&cache), Spy::attach(&cache));
        let mut guard = cache.begin();
        guard.read(&other, 2).unwrap();
        guard.read(&source, PageIndex::MAX).unwrap();
        (0..5).for_each(|index| guard.access(&source, index, Load).unwrap().set_dirty());
        spy.take_events();

        guard.release(&source, 9, Dirty::Flush).unwrap();
        guard.release(&source, 0, Dirty::Discard).unwrap();
        guard
            .release_range(&source, PageIndex::from(2)..3.into(), Dirty::Flush)
            .unwrap();
        let released = |index| Evicted(index, Eviction::Released);
        assert_eq!(
            spy.take_events(),
            [released(0), Stored(2, 0..PAGE), released(2)]
        );

        guard.release_range(&source, .., Dirty::Flush).unwrap();
        assert!(cache.pages().map(|(id, _)| id.source()).eq([other.id()]));
        assert_eq!(cache.stats().evictions, 0);
        cache.validate().unwrap();
    }
}

#[test]
fn release_keeps_what_is_locked_or_could_not_be_stored() {
    let cache = cache(4);
    let (spy, source) = Spy::attach(&cache);
    let mut guard = cache.begin();
    let lock = guard.read(&source, 0).unwrap().lock_page();
    (0..3).for_each(|index| guard.access(&source, index, Load).unwrap().set_dirty());
    spy.unwritable.lock().unwrap().insert(1);
    assert_fails(
        guard.release_range(&source, .., Dirty::Flush),
        Io,
        "injected",
    );
    assert_eq!(
        [0, 1, 2].map(|index| source.contains(index)),
        [true, true, false]
    );

    guard
        .access(&source, 0, Load)
        .unwrap()
        .get_mut()
        .unwrap()
        .fill(0);
    guard.release_range(&source, .., Dirty::Discard).unwrap();
    let page = guard.read(&source, 0).unwrap();
    assert_eq!((page.slot(), &*page), (lock.slot(), &original(0)[..]));
}

#[test]
fn detach_flushes_or_discards_and_a_drop_flushes() {
    for (dirty, stored) in [
        (Some(Dirty::Flush), 0),
        (Some(Dirty::Discard), 1),
        (None, 0),
    ] {
        let cache = cache(2);
        let (spy, source) = Spy::attach(&cache);
        cache
            .begin()
            .access(&source, 0, Partial)
            .unwrap()
            .write_at(&[0], 0)
            .unwrap();
        match dirty {
            Some(dirty) => source.detach(dirty).unwrap(),
            None => drop(source),
        }
        assert_eq!(spy.page(0)[0], stored);
        assert_eq!((Arc::strong_count(&spy), cache.stats().resident), (1, 0));
        cache.validate().unwrap();
    }
}

#[test]
fn next_owner_of_an_id_sees_none_of_the_old_pages_even_locked_ones() {
    let cache = cache(2);
    let (_, old) = Spy::attach(&cache);
    let id = old.id();
    let mut guard = cache.begin();
    guard
        .access(&old, 0, Load)
        .unwrap()
        .get_mut()
        .unwrap()
        .fill(0);
    let lock = guard.read(&old, 0).unwrap().lock_page();
    old.detach(Dirty::Discard).unwrap();

    let (_, new) = Spy::attach(&cache);
    assert_eq!(new.id(), id);
    assert_eq!(*guard.read(&new, 0).unwrap(), original(0));
    assert_eq!(cache.page_in(lock.slot()), None);
    cache.validate().unwrap();
    drop(lock);
    guard.read(&new, 1).unwrap();
    assert_eq!(cache.stats().resident, 2);
}

#[test]
fn forgotten_page_costs_its_slot_and_nothing_more() {
    let timeout = Duration::from_millis(20);
    let cache = builder(3).stall_timeout(timeout).build().unwrap();
    let (_, source) = Spy::attach(&cache);
    let mut guard = cache.begin();
    std::mem::forget(guard.read(&source, 0).unwrap());
    std::mem::forget(guard.access(&source, 1, Manual).unwrap());
    assert_fails(guard.access(&source, 0, Load), TimedOut, "still hold it");
    assert_fails(guard.read(&source, 1), TimedOut, "still hold it");
    let id = source.id();
    assert_fails(source.detach(Dirty::Flush), TimedOut, "still hold it");

    let (_, next) = Spy::attach(&cache);
    assert_ne!(next.id(), id);
    (0..9).for_each(|index| assert_eq!(*guard.read(&next, index).unwrap(), original(index.into())));
    cache.validate().unwrap();
}
