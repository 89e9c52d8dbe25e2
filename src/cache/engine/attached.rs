//! What the engine knows of an attached source: its hooks, its I/O in flight, and its failures.
//!
//! Apart from the handle and the directory, only a holder of one of the source's latches, or a
//! prefetch in flight, has a reference to this, and drops it first. So once a detach has waited for
//! those, the user's source is dropped on the detaching thread, and its file can be opened again.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::time::{Duration, Instant};

use super::bad_page::BadPage;
use super::counters::{Counters, Counts, Event};
use super::hooks::Hooks;
use crate::cache::slots::arena::Content;
use crate::cache::slots::id::{PageId, PageIndex, SourceId};
use crate::error::{Error, ErrorKind, Result};
use crate::sys::clock::Stopwatch;
use crate::sys::process::Process;
use crate::sys::sharded::Sharded;
use crate::sys::sync::{self, AtomicBool, AtomicU64, Mutex, Ordering::Relaxed};

/// One call of any kind in `Shard::calls`.
const CALL: u64 = 1;
/// One load that a caller waits for.
const DEMAND: u64 = 1 << 32;

/// A call that takes less than `QUICK_CALL` has reached no device. The next `CHEAP_CALLS` calls are then
/// timed with the coarse clock, since the exact one would add a few percent to each.
const QUICK_CALL: Duration = Duration::from_micros(10);
const CHEAP_CALLS: u32 = 63;

/// How long the background writer leaves a failing source alone.
const BACK_OFF: Duration = Duration::from_millis(250);

sync::thread_local! {
    /// How many sources' I/O this thread is inside of, in any cache.
    static DEPTH: Cell<u32> = const { Cell::new(0) };
}

/// Whether this thread is inside a source's I/O. It then writes back no other source's page, since
/// that source might lie on top of this one, and need a latch or a gate that the thread holds.
pub(crate) fn is_nested() -> bool {
    DEPTH.with(Cell::get) != 0
}

#[derive(Default)]
struct Shard {
    /// The I/O in flight: a hint that the device has enough to do.
    calls: AtomicU64,
    counters: Counters,
    /// How many more calls are timed cheaply. A hint, so relaxed.
    cheap_calls: std::sync::atomic::AtomicU32,
}

pub(crate) struct Attached<P: Content + ?Sized> {
    pub(crate) id: SourceId,
    pub(crate) hooks: Box<dyn Hooks<P>>,
    /// The process in which the source was attached. It stores pages only in that process.
    pub(crate) process: Process,
    /// Whether evicting one of its pages calls the user's code.
    pub(crate) has_eviction_hooks: bool,
    /// A bound above the index of every page that the source has had in the cache.
    index_end: AtomicU64,
    shards: Sharded<Shard>,
    /// The hits of the sources that had its ID before.
    pub(crate) earlier_hits: u64,
    pub(crate) bad_page: BadPage,
    /// Whether the last write-back failed: a hint that others should not spend time on it.
    failing: AtomicBool,
    /// When a write-back last failed.
    failed_at: Mutex<Option<Instant>>,
    /// The first failure that no caller of this source has been told of (invariant 6).
    unreported: Mutex<Option<Error>>,
}

impl<P: Content + ?Sized> Attached<P> {
    pub(crate) fn new(
        id: SourceId,
        hooks: Box<dyn Hooks<P>>,
        has_eviction_hooks: bool,
        earlier_hits: u64,
    ) -> Self {
        Self {
            id,
            hooks,
            process: Process::current(),
            has_eviction_hooks,
            index_end: AtomicU64::new(0),
            failed_at: Mutex::new(None),
            shards: Sharded::default(),
            earlier_hits,
            bad_page: BadPage::default(),
            failing: AtomicBool::new(false),
            unreported: Mutex::new(None),
        }
    }

    #[inline]
    pub(crate) fn page(&self, index: PageIndex) -> PageId {
        PageId::new(self.id, index)
    }

    pub(crate) fn note_mapped(&self, index: PageIndex) {
        if index.get() >= self.index_end.load(Relaxed) {
            self.index_end.fetch_max(index.get() + 1, Relaxed);
        }
    }

    pub(crate) fn index_end(&self) -> u64 {
        self.index_end.load(Relaxed)
    }

    pub(crate) fn begin_io(&self) -> Busy<'_> {
        Busy::new(self.shards.own(), CALL)
    }

    pub(crate) fn begin_demand(&self) -> Busy<'_> {
        Busy::new(self.shards.own(), CALL + DEMAND)
    }

    pub(crate) fn is_busy(&self) -> bool {
        self.shards
            .iter()
            .any(|shard| shard.calls.load(Relaxed) != 0)
    }

    /// Whether no thread is in its I/O, or holds one of its locks.
    pub(crate) fn is_at_rest(&self) -> bool {
        !self.is_busy()
            && self.unreported.try_lock().is_some()
            && self.failed_at.try_lock().is_some()
            && self.bad_page.is_at_rest()
    }

    pub(crate) fn has_demands(&self) -> bool {
        self.shards
            .iter()
            .any(|shard| shard.calls.load(Relaxed) >= DEMAND)
    }

    #[inline]
    pub(crate) fn count(&self, event: Event, count: usize) {
        if count != 0 {
            self.shards.own().counters.add(event, count as u64);
        }
    }

    pub(crate) fn add_counts_to(&self, sum: Counts) -> Counts {
        self.shards
            .iter()
            .fold(sum, |sum, shard| sum.with(&shard.counters))
    }

    pub(crate) fn is_failing(&self) -> bool {
        self.failing.load(Relaxed)
    }

    pub(crate) fn set_failing(&self, failing: bool) {
        if failing {
            *self.failed_at.lock() = Some(Instant::now());
        }
        self.failing.store(failing, Relaxed);
    }

    /// Whether a write-back failed so recently that another is not worth trying unasked.
    pub(crate) fn is_backing_off(&self) -> bool {
        self.is_failing() && (self.failed_at.lock()).is_some_and(|at| at.elapsed() < BACK_OFF)
    }

    /// Keeps `error` for the source's next flush.
    pub(crate) fn report_later(&self, error: Error) {
        self.unreported.lock().get_or_insert(error);
    }

    pub(crate) fn take_unreported(&self) -> Result<()> {
        self.unreported.lock().take().map_or(Ok(()), Err)
    }
}

/// Marks a source, and this thread, as being in the middle of I/O.
pub(crate) struct Busy<'a> {
    shard: &'a Shard,
    share: u64,
    stopwatch: Stopwatch,
    is_cheap: bool,
}

impl<'a> Busy<'a> {
    #[inline]
    fn new(shard: &'a Shard, share: u64) -> Self {
        shard.calls.fetch_add(share, Relaxed);
        DEPTH.with(|depth| depth.set(depth.get() + 1));
        let left = shard.cheap_calls.load(Relaxed);
        shard.cheap_calls.store(left.saturating_sub(1), Relaxed);
        let is_cheap = left != 0;
        let stopwatch = if is_cheap {
            Stopwatch::cheap()
        } else {
            Stopwatch::exact()
        };
        Self {
            shard,
            share,
            stopwatch,
            is_cheap,
        }
    }
}

impl Drop for Busy<'_> {
    #[inline]
    fn drop(&mut self) {
        DEPTH.with(|depth| depth.set(depth.get() - 1));
        self.shard.calls.fetch_sub(self.share, Relaxed);
        let event = if self.share == CALL {
            Event::OtherNanosecond
        } else {
            Event::DemandNanosecond
        };
        let elapsed = self.stopwatch.elapsed();
        if !elapsed.is_zero() {
            self.shard.counters.add(event, elapsed.as_nanos() as u64);
        }
        if !self.is_cheap && elapsed < QUICK_CALL {
            self.shard.cheap_calls.store(CHEAP_CALLS, Relaxed);
        }
    }
}

/// Turns a panic into an error, where the thread that meets it is not the one to be told.
///
/// The engine is whole after a panic, since every latch and slot is held by a guard.
pub(crate) fn catch_panic<T>(work: impl FnOnce() -> T) -> Result<T> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        let text = (payload.downcast_ref::<&str>().copied())
            .or_else(|| payload.downcast_ref::<String>().map(String::as_str))
            .unwrap_or("no message");
        let message = format!("the source panicked: {text}");
        Error::new(ErrorKind::Io, message)
    })
}
