//! What the tests of the engine and of `CachedFile` share.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use terrapage::cache::{ByteSource, CacheBuilder, Eviction, EvictionHooks, PageIndex, Source};
use terrapage::testing::{FaultyFile, OperationKind};
use terrapage::{CachedFile, Error, ErrorKind, File, FileCache, Result};

pub const PAGE: usize = 512;
pub const PAGE64: u64 = PAGE as u64;

/// Only turns a hang into a failure; no test depends on how long anything takes.
pub const PATIENCE: Duration = Duration::from_secs(20);

/// A cache that does nothing unasked.
pub fn builder(slots: usize) -> CacheBuilder<[u8]> {
    let builder = FileCache::builder().page_size(PAGE).slots(slots);
    builder.read_ahead(false).dirty_percent(100)
}

pub fn cache(slots: usize) -> FileCache {
    builder(slots).build().unwrap()
}

/// The first contents of page `index` in every test source and file. No byte is 0.
pub fn original(index: u64) -> [u8; PAGE] {
    std::array::from_fn(|at| (index.wrapping_mul(7).wrapping_add(at as u64) % 255) as u8 + 1)
}

/// A file of `pages` original pages, cached.
pub fn open(cache: &FileCache, pages: u64) -> (Arc<FaultyFile>, CachedFile) {
    let disk = Arc::new(FaultyFile::from(Vec::from_iter(
        (0..pages).flat_map(original),
    )));
    let file = CachedFile::new(disk.clone(), cache).unwrap();
    (disk, file)
}

pub fn read_page(file: &dyn File, index: u64) -> [u8; PAGE] {
    let mut page = [0xEE; PAGE];
    file.read_exact_at(&mut page, index * PAGE64).unwrap();
    page
}

pub fn write_page(file: &dyn File, index: u64, byte: u8) {
    file.write_all_at(&[byte; PAGE], index * PAGE64).unwrap();
}

pub fn is_resident(file: &CachedFile, index: u64) -> bool {
    file.try_read_at(&mut [0], index * PAGE64)
        .unwrap()
        .is_some()
}

/// The offset and length of each operation of `kind`.
pub fn spans(disk: &FaultyFile, kind: OperationKind) -> Vec<(u64, u64)> {
    let log = disk.log().into_iter().filter(|op| op.kind == kind);
    log.map(|op| (op.offset, op.len)).collect()
}

#[track_caller]
pub fn assert_fails<T>(result: Result<T, impl Into<Error>>, kind: ErrorKind, cause: &str) {
    let error: Error = result.err().expect("an error").into();
    assert!(
        error.kind() == kind && error.to_string().contains(cause),
        "{error:?}"
    );
}

#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "it never came true");
        thread::sleep(Duration::from_millis(1));
    }
}

/// Runs `work` while an operation of `disk`, begun by `stalling` on another thread, is stalled.
pub fn while_stalled<R: Send>(
    disk: &FaultyFile,
    stalling: impl FnOnce() -> R + Send,
    work: impl FnOnce() + Send,
) -> R {
    thread::scope(|scope| {
        let stalled = scope.spawn(stalling);
        assert!(disk.wait_until_stalled(1, PATIENCE));
        let (done, finished) = mpsc::channel();
        scope.spawn(move || {
            work();
            done.send(())
        });
        let outcome = finished.recv_timeout(PATIENCE);
        disk.release();
        outcome.expect("the work finishes during the stall");
        stalled.join().unwrap()
    })
}

/// Gives other threads the time to get as far as they can. If they are slower, a test only proves
/// less.
pub fn let_others_run() {
    thread::sleep(Duration::from_millis(30));
}

struct Recorder(Mutex<Vec<String>>);

static RECORDER: Recorder = Recorder(Mutex::new(Vec::new()));

impl log::Log for Recorder {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }
    fn log(&self, record: &log::Record<'_>) {
        self.0.lock().unwrap().push(record.args().to_string());
    }
    fn flush(&self) {}
}

/// Keeps the warnings and errors of all tests from now on.
pub fn record_log() {
    let _ = log::set_logger(&RECORDER);
    log::set_max_level(log::LevelFilter::Warn);
}

/// How many of those have `words`.
pub fn logged(words: &str) -> usize {
    let lines = RECORDER.0.lock().unwrap();
    lines.iter().filter(|line| line.contains(words)).count()
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    Loaded(u64),
    Stored(u64, std::ops::Range<usize>),
    Evicted(u64, Eviction),
}

/// A source that keeps its pages in a map, and tells what it was asked.
#[derive(Default)]
pub struct Spy {
    pub pages: Mutex<HashMap<u64, [u8; PAGE]>>,
    pub events: Mutex<Vec<Event>>,
    pub vetoed: Mutex<HashSet<u64>>,
    pub veto_questions: AtomicUsize,
    pub unwritable: Mutex<HashSet<u64>>,
    /// A panic comes once, from the method of this name.
    pub panic_in: Mutex<&'static str>,
}

impl Spy {
    pub fn attach(cache: &FileCache) -> (Arc<Self>, Source<[u8]>) {
        let spy = Arc::new(Self::default());
        (spy.clone(), cache.attach(spy).unwrap())
    }

    pub fn take_events(&self) -> Vec<Event> {
        std::mem::take(&mut self.events.lock().unwrap())
    }

    pub fn page(&self, index: u64) -> [u8; PAGE] {
        let stored = self.pages.lock().unwrap().get(&index).copied();
        stored.unwrap_or(original(index))
    }

    fn enter(&self, method: &str) {
        let mut armed = self.panic_in.lock().unwrap();
        if *armed == method {
            *armed = "";
            drop(armed);
            panic!("injected panic in {method}");
        }
    }

    fn note(&self, event: Event) {
        self.events.lock().unwrap().push(event);
    }
}

impl ByteSource for Spy {
    fn load(&self, index: PageIndex, page: &mut [u8]) -> Result<()> {
        assert!(page.iter().all(|&byte| byte == 0), "old bytes show");
        page.copy_from_slice(&self.page(index.get()));
        self.enter("load");
        self.note(Event::Loaded(index.get()));
        Ok(())
    }

    fn store(&self, index: PageIndex, offset: usize, bytes: &[u8]) -> Result<()> {
        self.enter("store");
        if self.unwritable.lock().unwrap().contains(&index.get()) {
            return Err(Error::new(ErrorKind::Io, "injected fault"));
        }
        let mut page = self.page(index.get());
        page[offset..][..bytes.len()].copy_from_slice(bytes);
        self.pages.lock().unwrap().insert(index.get(), page);
        self.note(Event::Stored(index.get(), offset..offset + bytes.len()));
        Ok(())
    }

    fn weight(&self, _: PageIndex) -> u64 {
        self.enter("weight");
        1
    }

    fn eviction_hooks(&self) -> Option<&dyn EvictionHooks> {
        Some(self)
    }
}

impl EvictionHooks for Spy {
    fn may_evict(&self, index: PageIndex) -> bool {
        self.enter("may_evict");
        self.veto_questions.fetch_add(1, Relaxed);
        !self.vetoed.lock().unwrap().contains(&index.get())
    }

    fn evicted(&self, index: PageIndex, why: Eviction) {
        self.enter("evicted");
        self.note(Event::Evicted(index.get(), why));
    }
}
