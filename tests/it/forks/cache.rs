//! Caches and files.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{fs, sync::Arc, thread};

use terrapage::cache::{Dirty, LoadMode, Priority};
use terrapage::file::{IoEngine, ReadRequest};
use terrapage::testing::{Fault, OperationKind};
use terrapage::{CachedFile, DiskFile, File, FileFlags, MemoryFile};

use super::{assert_refused, on_disk};
use crate::process::{alone, fork};
use crate::support::*;

#[test]
fn child_never_writes_the_pages_that_it_inherits() {
    let uses: [fn(CachedFile); 5] = [
        drop,
        |file| assert_refused(file.close()),
        |file| {
            [file.flush(), file.sync(), file.set_len(0)]
                .into_iter()
                .for_each(assert_refused)
        },
        |file| assert_refused(file.write_all_at(&[3], 0).or(file.page_mut(0).map(drop))),
        |file| {
            (2..64).for_each(|index| assert_eq!(read_page(&file, index), original(index)));
            file.cache().wait_for_idle();
            assert_eq!(read_page(&file, 0), [1; PAGE]);
        },
    ];
    alone(|| {
        for work in uses {
            let (_folder, path, disk) = on_disk(64);
            let file = CachedFile::new(disk, &cache(4)).unwrap();
            (0..2).for_each(|index| write_page(&file, index, 1));
            let overwrite = |file: &mut CachedFile| {
                (0..2).for_each(|index| write_page(file, index, 2));
                file.sync().unwrap();
            };
            fork(file, overwrite, work);
            assert_eq!(fs::read(&path).unwrap()[..2 * PAGE], [2; 2 * PAGE]);
        }
    });
}

#[test]
fn inherited_source_stores_nothing() {
    alone(|| {
        let (spy, source) = Spy::attach(&cache(4));
        source
            .cache()
            .begin()
            .access(&source, 0, LoadMode::Load)
            .unwrap()
            .set_dirty();
        fork(
            source,
            |_| {},
            |source| {
                assert_refused(source.cache().begin().flush(&source));
                assert_refused(source.detach(Dirty::Flush));
                assert!(
                    !spy.take_events()
                        .iter()
                        .any(|it| matches!(it, Event::Stored(..)))
                );
            },
        );
    });
}

#[test]
fn idle_cache_works_on_with_threads_of_its_own() {
    alone(|| {
        let (_, file) = open(&cache(16), 8);
        file.prefetch(0..PAGE64, Priority::NORMAL);
        file.cache().wait_for_idle();
        fork(
            file,
            |_| {},
            |file| {
                let cache = file.cache().clone();
                assert!(
                    file.prefetch(PAGE64..3 * PAGE64, Priority::NORMAL)
                        .wait_timeout(PATIENCE)
                );
                assert!(is_resident(&file, 2));
                let (disk, own) = open(&cache, 1);
                write_page(&own, 0, 7);
                own.close().unwrap();
                assert_eq!(disk.to_vec(), [7; PAGE]);
                drop(file);
                cache.validate().unwrap();
                assert!(!cache.has_sources());
            },
        );
    });
}

#[test]
fn cache_that_was_loading_is_read_around() {
    alone(|| {
        let cache = cache(16);
        let ((slow, stalled), (_folder, _, disk)) = (open(&cache, 8), on_disk(8));
        let file = CachedFile::new(disk, &cache).unwrap();
        read_page(&file, 0);
        slow.inject(Fault::stall().on(OperationKind::Read));
        let prefetch = stalled.prefetch(0..PAGE64, Priority::NORMAL);
        assert!(slow.wait_until_stalled(1, PATIENCE));
        fork(
            (cache, file, stalled),
            |_| slow.release(),
            |(cache, file, stalled)| {
                assert!(prefetch.wait_timeout(PATIENCE));
                assert!(
                    file.prefetch(0..8 * PAGE64, Priority::NORMAL)
                        .wait_timeout(PATIENCE)
                );
                cache.wait_for_idle();
                (0..8).for_each(|index| assert_eq!(read_page(&file, index), original(index)));
                assert_eq!(*file.page(0).unwrap(), original(0));
                assert_refused(stalled.page(0));
                assert_refused(CachedFile::new(Arc::new(MemoryFile::new()), &cache));
            },
        );
    });
}

#[test]
fn child_reads_right_whatever_the_parents_threads_were_doing() {
    alone(|| {
        let cache = builder(64)
            .read_ahead(true)
            .dirty_percent(10)
            .build()
            .unwrap();
        let ((_folder, _, disk), (_other, _, written)) = (on_disk(512), on_disk(512));
        let [file, written] = [disk, written].map(|it| CachedFile::new(it, &cache).unwrap());
        let is_done = AtomicBool::new(false);
        let turns = || (0..512).cycle().take_while(|_| !is_done.load(Relaxed));
        thread::scope(|scope| {
            scope.spawn(|| turns().for_each(|index| _ = read_page(&file, index)));
            scope.spawn(|| turns().for_each(|index| write_page(&written, index, 1)));
            let forks = scope.spawn(|| {
                for _ in 0..100 {
                    fork(
                        (),
                        |_| {},
                        |()| {
                            (0..128).for_each(|index| {
                                assert_eq!(read_page(&file, index), original(index))
                            });
                            cache.set_max_weight(cache.stats().weight);
                            cache.wait_for_idle();
                        },
                    );
                }
            });
            let outcome = forks.join();
            is_done.store(true, Relaxed);
            outcome.unwrap();
        });
    });
}

#[test]
fn child_leaves_the_lock_and_the_temporary_file_to_its_parent() {
    alone(|| {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("scratch");
        let file = DiskFile::open(&path, FileFlags::TEMPORARY).unwrap();
        let _file = fork(
            file,
            |_| {},
            |file| {
                drop(file);
                let refusal = DiskFile::open(&path, FileFlags::WRITE).unwrap_err();
                assert!(
                    refusal.to_string().contains("another process has it open"),
                    "{refusal}"
                );
            },
        );
        assert!(path.exists());
    });
}

#[test]
fn batches_run_on_both_sides() {
    let read_all = |file: &DiskFile| {
        let mut pages = [[0; PAGE]; 8];
        let spread = pages.iter_mut().zip((0..).step_by(2));
        let mut requests =
            Vec::from_iter(spread.map(|(page, index)| ReadRequest::new(page, index * PAGE64)));
        file.read_batch(&mut requests);
        requests
            .into_iter()
            .for_each(|it| assert_eq!(it.into_result().unwrap(), PAGE));
        assert_eq!(pages, std::array::from_fn(|at| original(2 * at as u64)));
    };
    alone(|| {
        for engine in [IoEngine::IoUring, IoEngine::ThreadPool] {
            let (_folder, _, file) = on_disk(16);
            file.set_engine(engine);
            read_all(&file);
            let file = fork(file, |file| read_all(file), |file| read_all(&file));
            read_all(&file);
        }
    });
}
