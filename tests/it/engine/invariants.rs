//! The numbered invariants of `src/cache/mod.rs`. The tenth is in `tests/memory.rs`.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use terrapage::cache::{ByteSource, Eviction, EvictionHooks, LoadMode::*, PageIndex, Priority};
use terrapage::testing::{Fault, OperationKind::*};
use terrapage::{CachedFile, ErrorKind::*, File};

use crate::support::*;

#[test]
fn i1_concurrent_misses_on_a_page_cause_one_load() {
    // Dirty victims keep two misses between their lookup and their slot.
    let cache = builder(2).io_threads(0).build().unwrap();
    let (disk, file) = open(&cache, 8);
    write_page(&file, 0, 0);
    write_page(&file, 2, 0);
    disk.inject(Fault::stall().on(Write));
    thread::scope(|scope| {
        for _ in 0..6 {
            scope.spawn(|| assert_eq!(read_page(&file, 5), original(5)));
        }
        assert!(disk.wait_until_stalled(2, PATIENCE));
        disk.release();
    });
    assert_eq!(disk.count(Read), 1);
    cache.validate().unwrap();
}

#[test]
fn i2_write_during_a_write_back_is_not_taken_for_stored() {
    let cache = cache(1);
    let (disk, file) = open(&cache, 2);
    write_page(&file, 0, 1);
    disk.inject(Fault::stall_after().on(Write));
    thread::scope(|scope| {
        scope.spawn(|| file.flush().unwrap());
        assert!(disk.wait_until_stalled(1, PATIENCE));
        scope.spawn(|| write_page(&file, 0, 2));
        let_others_run();
        disk.release();
    });
    read_page(&file, 1);
    assert_eq!(read_page(&file, 0), [2; PAGE]);
}

#[test]
fn i3_pinned_pages_stay_and_any_n_pages_fit_n_slots() {
    let cache = cache(64);
    let (spy, source) = Spy::attach(&cache);
    let mut guard = cache.begin();
    // Strides that a hash table likes least.
    let indices = (0..62).map(|n| PageIndex::new((n % 31 + 1) << (16 + n / 31 * 32)).unwrap());
    let lock = |index| guard.read(&source, index).unwrap().lock_page();
    let locks: Vec<_> = indices.map(lock).collect();
    let mut second_guard = cache.begin();
    let latched = second_guard.read(&source, 0).unwrap();
    (1..500).for_each(|index| drop(guard.read(&source, index).unwrap()));
    cache.set_max_weight(1);
    spy.take_events();
    for lock in &locks {
        assert_eq!(
            guard.read(&source, lock.id().index()).unwrap().slot(),
            lock.slot()
        );
    }
    assert_eq!((spy.take_events(), &*latched), (vec![], &original(0)[..]));
    assert_eq!(cache.stats().pinned, 63);
}

#[test]
fn i4_only_pinned_pages_exceed_the_weight_limit() {
    let cache = builder(16).max_weight(2).build().unwrap();
    let (_, source) = Spy::attach(&cache);
    let (mut guard, mut second_guard) = (cache.begin(), cache.begin());
    let lock = |index| guard.read(&source, index).unwrap().lock_page();
    let mut locks: Vec<_> = (0..3).map(lock).collect();
    let latched = second_guard.read(&source, 3).unwrap();
    assert_eq!(cache.stats().weight, 4);
    drop(latched);
    assert_eq!(cache.stats().weight, 3);
    locks.pop();
    assert_eq!(cache.stats().weight, 2);
    cache.validate().unwrap();
}

#[test]
fn i4_loads_in_flight_count_towards_the_weight_limit() {
    let cache = builder(16).max_weight(4).build().unwrap();
    let (disk, file) = open(&cache, 8);
    (0..4).for_each(|index| _ = read_page(&file, index));
    disk.inject(Fault::stall().on(Read));
    let check = || assert_eq!((cache.stats().weight, cache.stats().evictions), (4, 1));
    while_stalled(&disk, || read_page(&file, 7), check);
}

#[test]
fn i5_page_that_cannot_be_stored_stays_dirty_and_findable() {
    let cache = cache(2);
    let (spy, source) = Spy::attach(&cache);
    let mut guard = cache.begin();
    spy.unwritable.lock().unwrap().insert(0);
    guard
        .access(&source, 0, Load)
        .unwrap()
        .get_mut()
        .unwrap()
        .fill(0);
    (1..100).for_each(|index| drop(guard.read(&source, index).unwrap()));
    assert_fails(guard.flush(&source), Io, "injected");
    assert!(
        guard
            .read(&source, 0)
            .is_ok_and(|page| page.is_dirty() && *page == [0; PAGE])
    );
    spy.unwritable.lock().unwrap().clear();
    guard.flush(&source).unwrap();
    assert_eq!(spy.page(0), [0; PAGE]);
}

#[test]
fn i6_failed_write_back_reaches_its_owner_once_at_flush_sync_or_close() {
    for call in ["flush", "sync", "close"] {
        let cache = builder(1).io_threads(0).build().unwrap();
        let ((disk, owner), (_, other)) = (open(&cache, 1), open(&cache, 1));
        write_page(&owner, 0, 0);
        disk.inject(Fault::error().on(Write).once());
        assert_eq!(read_page(&other, 0), original(0));
        assert_eq!(disk.faults_fired(), 1);
        other.sync().unwrap();
        match call {
            "flush" => assert_fails(owner.flush(), Io, "injected"),
            "sync" => assert_fails(owner.sync(), Io, "injected"),
            _ => {
                assert_fails(owner.close(), Io, "injected");
                assert_eq!(disk.to_vec(), [0; PAGE]);
                continue;
            }
        }
        assert_eq!(disk.to_vec(), [0; PAGE]);
        owner.flush().unwrap();
        assert_eq!(owner.sync().is_ok(), call == "flush");
    }
}

#[test]
fn i7_stalled_load_holds_up_no_other_page_even_of_its_own_file() {
    let cache = cache(4);
    let (disk, file) = open(&cache, 32);
    disk.inject(Fault::stall().touching(0..1));
    let others = || {
        (1..32).for_each(|index| assert_eq!(read_page(&file, index), original(index)));
        (1..32).for_each(|index| write_page(&file, index, 0));
        file.flush().unwrap();
        open(&cache, 1).1.close().unwrap();
    };
    assert_eq!(
        while_stalled(&disk, || read_page(&file, 0), others),
        original(0)
    );
}

#[test]
fn i8_wait_for_a_slot_ends_in_an_error() {
    let timeout = Duration::from_millis(10);
    let cache = builder(1).full_timeout(timeout).stall_timeout(10 * timeout);
    let cache = cache.build().unwrap();
    let ((spy, source), (disk, file)) = (Spy::attach(&cache), open(&cache, 1));
    let miss = |cause| assert_fails(cache.begin().read(&source, 1), CacheFull, cause);

    let mut guard = cache.begin();
    let page = guard.read(&source, 0).unwrap();
    miss("locked, in use or vetoed");
    drop(page);

    disk.inject(Fault::stall());
    while_stalled(&disk, || read_page(&file, 0), || miss("no slot came free"));

    spy.unwritable.lock().unwrap().insert(0);
    guard.access(&source, 0, Load).unwrap().set_dirty();
    miss("cannot be stored: injected fault");
}

#[test]
fn i9_panic_in_a_load_reaches_its_caller_and_the_waiter_loads_for_itself() {
    let cache = cache(1);
    let (disk, file) = open(&cache, 1);
    disk.inject(Fault::stall().once());
    disk.inject(Fault::panic().once());
    thread::scope(|scope| {
        let first = scope.spawn(|| read_page(&file, 0));
        assert!(disk.wait_until_stalled(1, PATIENCE));
        let waiter = scope.spawn(|| read_page(&file, 0));
        let_others_run();
        disk.release();
        first.join().unwrap_err();
        assert_eq!(waiter.join().unwrap(), original(0));
    });
    cache.validate().unwrap();
}

#[test]
fn i9_panic_in_any_callback_reaches_a_caller_and_leaks_nothing() {
    for method in ["weight", "may_evict", "store", "evicted", "load"] {
        let cache = cache(1);
        let (spy, source) = Spy::attach(&cache);
        let mut guard = cache.begin();
        guard
            .access(&source, 0, Partial)
            .unwrap()
            .write_at(&[0], 0)
            .unwrap();
        *spy.panic_in.lock().unwrap() = method;
        let miss = catch_unwind(AssertUnwindSafe(|| guard.read(&source, 1).map(drop)));
        if method == "store" {
            // An eviction may be anybody's, so this one becomes the owner's error.
            assert_fails(miss.unwrap(), CacheFull, "injected panic in store");
            assert_fails(guard.flush(&source), Io, "injected panic in store");
        } else {
            miss.unwrap_err();
        }
        let stats = cache.stats();
        assert_eq!(
            (stats.pinned, stats.resident),
            (0, usize::from(method != "load"))
        );
        cache.validate().unwrap();
        assert_eq!(guard.read(&source, 0).unwrap()[..2], [0, 2]);
    }
}

#[test]
fn i9_panic_in_the_background_or_in_a_close_becomes_an_error() {
    let cache = builder(16).dirty_percent(10).build().unwrap();
    let (disk, file) = open(&cache, 8);
    disk.inject(Fault::panic().once());
    assert!(file.prefetch(0..1, Priority::NORMAL).wait_timeout(PATIENCE));
    assert_fails(file.flush(), Io, "injected panic");

    disk.inject(Fault::panic());
    write_page(&file, 0, 0);
    write_page(&file, 2, 0);
    eventually(|| disk.count(Write) > 0);
    assert_fails(file.close(), Io, "injected panic");
    assert!(!cache.has_sources());
    cache.validate().unwrap();
}

#[test]
fn i7_eviction_hook_can_use_a_page_that_the_evicting_read_wants() {
    struct Spilling(Arc<CachedFile>);
    impl ByteSource for Spilling {
        fn load(&self, _: PageIndex, _: &mut [u8]) -> terrapage::Result<()> {
            Ok(())
        }
        fn eviction_hooks(&self) -> Option<&dyn EvictionHooks> {
            Some(self)
        }
    }
    impl EvictionHooks for Spilling {
        fn evicted(&self, _: PageIndex, _: Eviction) {
            self.0.write_all_at(&[0], 0).unwrap();
        }
    }
    let cache = cache(8);
    let file = Arc::new(open(&cache, 2).1);
    let source = cache.attach(Spilling(file.clone())).unwrap();
    (0..7).for_each(|index| drop(cache.begin().read(&source, index)));
    let reader = thread::spawn(move || file.read_exact_at(&mut [0; 2 * PAGE], 0));
    eventually(|| reader.is_finished());
    reader.join().unwrap().unwrap();
    assert_eq!(cache.stats().evictions, 1);
}

#[test]
fn i9_panic_in_an_eviction_for_a_prefetch_goes_to_the_source_that_panicked() {
    let cache = cache(1);
    let ((spy, source), (_, file)) = (Spy::attach(&cache), open(&cache, 1));
    cache.begin().read(&source, 0).unwrap();
    *spy.panic_in.lock().unwrap() = "evicted";
    assert!(file.prefetch(0..1, Priority::NORMAL).wait_timeout(PATIENCE));
    file.sync().unwrap();
    assert_fails(
        cache.begin().flush(&source),
        Io,
        "injected panic in evicted",
    );
}

#[test]
fn i1_contended_misses_call_each_hook_once_and_leave_room_for_any_n_pages() {
    let cache = cache(64);
    let (spy, source) = Spy::attach(&cache);
    thread::scope(|scope| {
        for seed in 0..4 {
            let (cache, source, mut random) = (&cache, &source, fastrand::Rng::with_seed(seed));
            scope.spawn(move || {
                for index in (0..20_000).map(|_| random.u32(..256)) {
                    assert_eq!(
                        *cache.begin().read(source, index).unwrap(),
                        original(index.into())
                    );
                }
            });
        }
    });
    let mut resident = std::collections::HashSet::new();
    for event in spy.take_events() {
        assert!(match event {
            Event::Loaded(index) => resident.insert(index),
            Event::Evicted(index, _) => resident.remove(&index),
            Event::Stored(..) => false,
        });
    }
    let stats = cache.stats();
    assert_eq!(
        (stats.hits + stats.misses, stats.loads),
        (80_000, stats.misses)
    );
    assert_eq!((stats.loads - stats.evictions) as usize, resident.len());
    let _locks = Vec::from_iter(
        (1000..1064).map(|index| cache.begin().read(&source, index).unwrap().lock_page()),
    );
    cache.validate().unwrap();
}
