//! The real engine under a model checker, which picks the next thread at every lock and atomic.
//!
//! ```sh
//! RUSTFLAGS="--cfg shuttle" cargo test --no-default-features --test interleavings --target-dir target/shuttle
//! ```
//!
//! No wait times out here, so a lost wake-up is a deadlock. `TERRAPAGE_SCHEDULES` sets how many
//! schedules each test tries.

#![cfg(shuttle)]

use std::io;
use std::sync::Arc;
use std::time::Duration;

use shuttle::scheduler::{PctScheduler, RandomScheduler};
use shuttle::sync::Mutex;
use shuttle::sync::atomic::{AtomicBool, Ordering::SeqCst};
use shuttle::{Config, Runner, thread};
use terrapage::cache::{ByteSource, Dirty, EvictionHooks, LoadMode, PageIndex, Priority, Source};
use terrapage::file::FileExt;
use terrapage::{CachedFile, File, FileCache, MemoryFile, Result};

const PAGE: usize = 512;

fn check(scenario: fn()) {
    let schedules = std::env::var("TERRAPAGE_SCHEDULES").map_or(2000, |text| text.parse().unwrap());
    let mut config = Config::new();
    config.stack_size = 1 << 20;
    config.silence_warnings = true;
    Runner::new(
        RandomScheduler::new_from_seed(1, schedules / 2),
        config.clone(),
    )
    .run(scenario);
    // This one finds the bugs that need one thread to stand still for long.
    Runner::new(PctScheduler::new_from_seed(1, 4, schedules / 2), config).run(scenario);
}

fn cache(slots: usize, io_threads: usize) -> FileCache {
    let builder = FileCache::builder().page_size(PAGE).slots(slots);
    let builder = builder
        .full_timeout(Duration::MAX)
        .stall_timeout(Duration::MAX);
    builder.io_threads(io_threads).build().unwrap()
}

/// Runs each of `threads` with `shared`, waits for them, and gives `shared` back.
fn race<T: Send + Sync + 'static>(shared: T, threads: &[fn(&T)]) -> T {
    let shared = Arc::new(shared);
    let spawn = |&work: &fn(&T)| {
        let shared = shared.clone();
        thread::spawn(move || work(&shared))
    };
    let threads: Vec<_> = threads.iter().map(spawn).collect();
    threads
        .into_iter()
        .for_each(|thread| thread.join().unwrap());
    Arc::into_inner(shared).unwrap()
}

/// Four pages, each one repeated byte. Other threads can run in the middle of every call.
struct Store {
    bytes: Mutex<[u8; 4]>,
    loads: Mutex<usize>,
}

impl ByteSource for Store {
    fn load(&self, index: PageIndex, page: &mut [u8]) -> Result<()> {
        let byte = self.bytes.lock().unwrap()[index.get() as usize];
        page[..PAGE / 2].fill(byte);
        *self.loads.lock().unwrap() += 1;
        page[PAGE / 2..].fill(byte);
        Ok(())
    }

    fn store(&self, index: PageIndex, _: usize, bytes: &[u8]) -> Result<()> {
        let first = bytes[0];
        self.bytes.lock().unwrap()[index.get() as usize] = first;
        assert!(
            bytes == [first; PAGE],
            "the page changed under its write-back"
        );
        Ok(())
    }

    /// With these an eviction lets go of the miss lock, which that of a file's page does not.
    fn eviction_hooks(&self) -> Option<&dyn EvictionHooks> {
        Some(self)
    }
}

impl EvictionHooks for Store {}

struct Pages {
    store: Arc<Store>,
    source: Source<[u8]>,
}

impl Pages {
    /// Page n starts as the byte `first + n`.
    fn new(cache: &FileCache, first: u8) -> Self {
        let bytes = Mutex::new([0, 1, 2, 3].map(|index| first + index));
        let store = Arc::new(Store {
            bytes,
            loads: Mutex::new(0),
        });
        let source = cache.attach(store.clone()).unwrap();
        Self { store, source }
    }

    fn read(&self, index: u32) -> u8 {
        let mut guard = self.source.cache().begin();
        let page = guard.read(&self.source, index).unwrap();
        let first = page[0];
        thread::sleep(Duration::ZERO);
        assert!(*page == [first; PAGE], "the page changed under a reader");
        first
    }

    fn write(&self, index: u32, byte: u8) {
        let mut guard = self.source.cache().begin();
        let mut page = guard
            .access(&self.source, index, LoadMode::Partial)
            .unwrap();
        page.write_at(&[byte; PAGE / 2], 0).unwrap();
        thread::sleep(Duration::ZERO);
        page.write_at(&[byte; PAGE / 2], PAGE / 2).unwrap();
    }

    fn flush(&self) {
        self.source.cache().begin().flush(&self.source).unwrap();
    }

    fn stored(&self) -> [u8; 4] {
        *self.store.bytes.lock().unwrap()
    }
}

fn assert_settled(cache: &FileCache) {
    cache.validate().unwrap();
    assert_eq!(cache.stats().pinned, 0);
}

#[test]
fn hit_against_eviction() {
    check(|| {
        let cache = cache(1, 0);
        let pages = Pages::new(&cache, 0);
        pages.read(0);
        let threads: [fn(&Pages); 3] = [
            |pages| assert_eq!([pages.read(0), pages.read(0)], [0, 0]),
            |pages| assert_eq!(pages.read(1), 1),
            |pages| assert_eq!(pages.read(2), 2),
        ];
        let _pages = race(pages, &threads);
        assert_settled(&cache);
        assert_eq!(cache.stats().hits + cache.stats().misses, 5);
    });
}

#[test]
fn two_misses_on_one_page() {
    check(|| {
        let cache = cache(2, 0);
        let read: fn(&Pages) = |pages| assert_eq!(pages.read(3), 3);
        let pages = race(Pages::new(&cache, 0), &[read; 3]);
        assert_eq!(*pages.store.loads.lock().unwrap(), 1);
        assert_settled(&cache);
    });
}

#[test]
fn write_against_write_back() {
    check(|| {
        let cache = cache(1, 1);
        let pages = Pages::new(&cache, 0);
        pages.write(0, 10);
        let threads: [fn(&Pages); 3] = [
            |pages| {
                pages.write(0, 20);
                assert_eq!(pages.read(0), 20);
            },
            |pages| {
                pages.flush();
                assert!(pages.stored()[0] >= 10);
            },
            |pages| assert_eq!(pages.read(1), 1),
        ];
        let pages = race(pages, &threads);
        pages.flush();
        assert_eq!(pages.stored(), [20, 1, 2, 3]);
        assert_settled(&cache);
    });
}

#[test]
fn load_against_release() {
    check(|| {
        let cache = cache(2, 0);
        let threads: [fn(&Pages); 3] = [
            |pages| assert_eq!(pages.read(1), 1),
            |pages| {
                drop(
                    pages
                        .source
                        .cache()
                        .begin()
                        .read(&pages.source, 1)
                        .unwrap()
                        .lock_page(),
                )
            },
            // Once the release is over, no load from before the change may be served.
            |pages| {
                let mut guard = pages.source.cache().begin();
                guard.release(&pages.source, 1, Dirty::Flush).unwrap();
                pages.store.bytes.lock().unwrap()[2] = 20;
                guard
                    .release_range(&pages.source, .., Dirty::Discard)
                    .unwrap();
                assert_eq!(pages.read(2), 20);
            },
        ];
        let pages = Pages::new(&cache, 0);
        let late_load: fn(&Pages) = |pages| assert!([2, 20].contains(&pages.read(2)));
        let _pages = race(pages, &[&threads[..], &[late_load]].concat());
        assert_settled(&cache);
    });
}

#[test]
fn detach_against_prefetch() {
    check(|| {
        let cache = cache(2, 2);
        let Pages { store, source } = Pages::new(&cache, 0);
        source.prefetch(..PageIndex::from(2), Priority::NORMAL);
        source.detach(Dirty::Flush).unwrap();
        assert_eq!((Arc::strong_count(&store), cache.stats().resident), (1, 0));
        let heir = Pages::new(&cache, 50);
        assert_eq!([heir.read(0), heir.read(1)], [50, 51]);
        assert_settled(&cache);
    });
}

#[test]
fn detach_against_eviction_and_background_write_back() {
    check(|| {
        let cache = cache(1, 1);
        let (leaving, staying) = (Pages::new(&cache, 0), Pages::new(&cache, 50));
        leaving.write(0, 10);
        let miss = thread::spawn(move || assert_eq!(staying.read(0), 50));
        leaving.source.detach(Dirty::Flush).unwrap();
        assert_eq!(Arc::strong_count(&leaving.store), 1);
        assert_eq!(leaving.store.bytes.lock().unwrap()[0], 10);
        miss.join().unwrap();
        assert_settled(&cache);
    });
}

#[test]
fn wait_against_notify() {
    check(|| {
        type Shared = (FileCache, AtomicBool);
        let wait: fn(&Shared) = |(cache, ready)| {
            let mut guard = cache.begin();
            while !ready.load(SeqCst) {
                assert!(guard.wait_timeout(Duration::MAX));
            }
        };
        let announce: fn(&Shared) = |(cache, ready)| {
            cache.notify();
            ready.store(true, SeqCst);
            cache.notify();
        };
        race(
            (cache(1, 0), AtomicBool::new(false)),
            &[wait, wait, announce],
        );
    });
}

#[test]
fn shutdown_with_work_in_flight() {
    check(|| {
        let pages = Pages::new(&cache(2, 2), 0);
        pages.write(0, 10);
        pages.write(1, 11);
        let request = pages
            .source
            .prefetch(PageIndex::from(2)..4.into(), Priority::NORMAL);
        let waiter = thread::spawn(move || assert!(request.wait_timeout(Duration::MAX)));
        // The source has the last handle. A thread that did not end would be a deadlock.
        drop(pages.source);
        assert_eq!(*pages.store.bytes.lock().unwrap(), [10, 11, 2, 3]);
        waiter.join().unwrap();
    });
}

#[test]
fn weight_limit_against_pins() {
    check(|| {
        let cache = cache(4, 1);
        cache.set_max_weight(1);
        let threads: [fn(&Pages); 3] = [
            |pages| pages.write(0, 10),
            |pages| assert_eq!(pages.read(1), 1),
            |pages| {
                drop(
                    pages
                        .source
                        .cache()
                        .begin()
                        .read(&pages.source, 2)
                        .unwrap()
                        .lock_page(),
                )
            },
        ];
        let _pages = race(Pages::new(&cache, 0), &threads);
        assert_settled(&cache);
        assert!(cache.stats().weight <= 1);
    });
}

/// A file in memory, with a chance for other threads before and after each call.
struct Disk(MemoryFile);

fn slowly<T>(call: impl FnOnce() -> T) -> T {
    thread::sleep(Duration::ZERO);
    let result = call();
    thread::sleep(Duration::ZERO);
    result
}

impl File for Disk {
    fn len(&self) -> io::Result<u64> {
        self.0.len()
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        slowly(|| self.0.read_at(buf, offset))
    }

    fn can_write(&self) -> bool {
        true
    }

    fn write_all_at(&self, buf: &[u8], offset: u64) -> io::Result<()> {
        slowly(|| self.0.write_all_at(buf, offset))
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        slowly(|| self.0.set_len(len))
    }
}

fn contents(file: &dyn File) -> Vec<u8> {
    let mut bytes = vec![0xEE; 4 * PAGE];
    let count = file.read_at(&mut bytes, 0).unwrap();
    bytes[..count].to_vec()
}

#[test]
fn cut_against_write_load_and_write_back() {
    check(|| {
        let disk = Arc::new(Disk(vec![1; 2 * PAGE].into()));
        let file = disk.clone().cached(&cache(2, 0)).unwrap();
        file.write_all_at(&[1; 9], PAGE as u64).unwrap();
        let threads: [fn(&CachedFile); 4] = [
            |file| file.set_len(10).unwrap(),
            |file| file.write_all_at(&[2], PAGE as u64 + 99).unwrap(),
            |file| file.flush().unwrap(),
            |file| assert_eq!(contents(file)[..10], [1; 10]),
        ];
        let file = race(file, &threads);
        let seen = contents(&file);
        let write_last = [&[1; 10][..], &[0; PAGE + 89], &[2]].concat();
        assert!(seen == [1; 10] || seen == write_last);
        file.close().unwrap();
        assert_eq!(disk.0.to_vec(), seen);
    });
}

/// With one slot, the inner file mostly goes around the cache.
#[test]
fn cached_file_over_another_of_the_same_cache() {
    check(|| {
        type Nest = (Arc<CachedFile>, CachedFile);
        let cache = cache(1, 1);
        let disk = Arc::new(Disk(vec![1; 3 * PAGE].into()));
        let inner = Arc::new(disk.clone().cached(&cache).unwrap());
        let outer = inner.clone().offset(PAGE as u64).cached(&cache).unwrap();
        let threads: [fn(&Nest); 3] = [
            |(_, outer)| outer.write_all_at(&[2; 2 * PAGE - 1], 1).unwrap(),
            |(inner, _)| {
                inner.write_all_at(&[3; PAGE - 1], 1).unwrap();
                assert_eq!(contents(inner)[1], 3);
            },
            |(inner, _)| assert_eq!(contents(inner)[0], 1),
        ];
        race((inner, outer), &threads).1.close().unwrap();
        let expected = [&[1][..], &[3; PAGE - 1], &[1], &[2; 2 * PAGE - 1]].concat();
        assert_eq!(disk.0.to_vec(), expected);
        assert_settled(&cache);
    });
}

#[test]
fn growth_against_a_cut() {
    check(|| {
        let file = Disk(vec![1; 2 * PAGE].into()).cached(&cache(2, 0)).unwrap();
        contents(&file);
        let threads: [fn(&CachedFile); 2] = [
            |file| file.set_len(10).unwrap(),
            |file| {
                while file.len().unwrap() != 10 {
                    thread::yield_now();
                }
                file.write_all_at(&[2], PAGE as u64).unwrap();
            },
        ];
        let expected = [&[1; 10][..], &[0; PAGE - 10], &[2]].concat();
        assert_eq!(contents(&race(file, &threads)), expected);
    });
}

/// The other file's load holds the only slot until the write has decided to go around the cache.
#[test]
fn write_around_the_cache_against_a_load() {
    struct Hog(FileCache, Arc<AtomicBool>);

    impl ByteSource for Hog {
        fn load(&self, _: PageIndex, _: &mut [u8]) -> Result<()> {
            self.1.store(true, SeqCst);
            while self.0.stats().misses < 2 {
                thread::yield_now();
            }
            Ok(())
        }
    }

    check(|| {
        type Shared = (Source<[u8]>, CachedFile, Arc<AtomicBool>);
        let (cache, hogging) = (cache(1, 0), Arc::new(AtomicBool::new(false)));
        let hog = cache.attach(Hog(cache.clone(), hogging.clone())).unwrap();
        let file = Disk(vec![1].into()).cached(&cache).unwrap();
        let threads: [fn(&Shared); 2] = [
            |(hog, file, _)| {
                hog.cache().begin().read(hog, 0).unwrap();
                assert_eq!(contents(file).len(), 1);
            },
            |(_, file, hogging)| {
                while !hogging.load(SeqCst) {
                    thread::yield_now();
                }
                file.write_all_at(&[2], 0).unwrap();
            },
        ];
        assert_eq!(contents(&race((hog, file, hogging), &threads).1), [2]);
    });
}

/// A file of `pages` whose page 0 has been read often enough to need no latch. Page n is all n + 1.
fn with_hot_page(cache: &FileCache, pages: u8) -> CachedFile {
    let bytes = Vec::from_iter((1..=pages).flat_map(|byte| [byte; PAGE]));
    let file = MemoryFile::from(bytes).cached(cache).unwrap();
    (0..2).for_each(|_| _ = page_of(&file, 0));
    file
}

/// The one byte that the page is made of.
fn page_of(file: &CachedFile, index: u64) -> u8 {
    let mut page = [0; PAGE];
    file.read_exact_at(&mut page, index * PAGE as u64).unwrap();
    assert!(page == [page[0]; PAGE], "a torn page");
    page[0]
}

#[test]
fn read_with_no_latch_against_write_and_eviction() {
    check(|| {
        let file = race(
            with_hot_page(&cache(1, 0), 2),
            &[
                |file| {
                    assert!(matches!(
                        [0, 0].map(|index| page_of(file, index)),
                        [1, 1 | 9] | [9, 9]
                    ))
                },
                |file| file.write_all_at(&[9; PAGE], 0).unwrap(),
                |file| assert_eq!([1, 1, 1].map(|index| page_of(file, index)), [2; 3]),
            ],
        );
        assert_eq!(page_of(&file, 0), 9);
        assert_settled(file.cache());
    });
}

#[test]
fn read_that_comes_short_keeps_no_byte_of_another_file() {
    check(|| {
        let cache = cache(1, 0);
        let other = MemoryFile::from(vec![7; PAGE]).cached(&cache).unwrap();
        race(
            (with_hot_page(&cache, 1), other),
            &[
                |(file, _)| {
                    let mut page = [0; PAGE];
                    let count = file.read_at(&mut page, 0).unwrap();
                    assert!(!page.contains(&7) && page[..count].iter().all(|&byte| byte == 1));
                },
                |(file, other)| {
                    file.set_len(0).unwrap();
                    assert_eq!(page_of(other, 0), 7);
                },
            ],
        );
    });
}

#[test]
fn replacement_of_reserved_pages_against_locks_writes_and_releases() {
    check(|| {
        let file = with_hot_page(&cache(4, 0), 8);
        (1..5).for_each(|index| _ = page_of(&file, index));
        let file = race(
            file,
            &[
                |file| assert_eq!([5, 6, 7].map(|index| page_of(file, index)), [6, 7, 8]),
                |file| assert_eq!([6, 5, 7].map(|index| page_of(file, index)), [7, 6, 8]),
                |file| {
                    let lock = file.lock_range(0..1).unwrap();
                    file.write_all_at(&[9; PAGE], 4 * PAGE as u64).unwrap();
                    assert!(file.try_read_at(&mut [0], 0).unwrap().is_some());
                    drop(lock);
                    file.release_range(0..u64::MAX).unwrap();
                },
            ],
        );
        assert_eq!(page_of(&file, 4), 9);
        assert_settled(file.cache());
    });
}

#[test]
fn replacement_of_reserved_pages_against_a_detach() {
    check(|| {
        let cache = cache(4, 0);
        let leaving = Mutex::new(Some(with_hot_page(&cache, 4)));
        (1..4).for_each(|index| _ = page_of(leaving.lock().unwrap().as_ref().unwrap(), index));
        let staying = MemoryFile::from(vec![7; 4 * PAGE]).cached(&cache).unwrap();
        race(
            (leaving, staying),
            &[
                |(_, file)| (0..4).for_each(|index| assert_eq!(page_of(file, index), 7)),
                |(leaving, file)| {
                    drop(leaving.lock().unwrap().take());
                    assert_eq!(page_of(&with_hot_page(file.cache(), 1), 0), 1);
                },
            ],
        );
        assert_settled(&cache);
    });
}
