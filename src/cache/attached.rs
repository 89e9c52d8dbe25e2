//! What the engine knows of an attached source: its hooks, its I/O in flight, and its failures.
//!
//! Apart from the handle and the directory, only a holder of one of the source's latches, or a
//! prefetch in flight, has a reference to this, and drops it first. So once a detach has waited for
//! those, the user's source is dropped on the detaching thread, and its file can be opened again.

use std::panic::{self, AssertUnwindSafe};

use super::arena::Content;
use super::hooks::Hooks;
use super::id::{PageId, PageIndex, SourceId};
use crate::error::{Error, ErrorKind, Result};
use crate::sys::sync::{AtomicBool, AtomicU64, Mutex, Ordering::Relaxed};

/// One call of any kind in `Attached::calls`.
const CALL: u64 = 1;
/// One load that a caller waits for.
const DEMAND: u64 = 1 << 32;

pub(super) struct Attached<P: Content + ?Sized> {
    pub(super) id: SourceId,
    pub(super) hooks: Box<dyn Hooks<P>>,
    /// The I/O in flight. A thread always sees its own, which is all that correctness needs.
    calls: AtomicU64,
    /// Whether the last write-back failed: a hint that others should not spend time on it.
    failing: AtomicBool,
    /// The first failure that no caller of this source has been told of (invariant 6).
    unreported: Mutex<Option<Error>>,
}

impl<P: Content + ?Sized> Attached<P> {
    pub(super) fn new(id: SourceId, hooks: Box<dyn Hooks<P>>) -> Self {
        Self {
            id,
            hooks,
            calls: AtomicU64::new(0),
            failing: AtomicBool::new(false),
            unreported: Mutex::new(None),
        }
    }

    #[inline]
    pub(super) fn page(&self, index: PageIndex) -> PageId {
        PageId::new(self.id, index)
    }

    pub(super) fn begin_io(&self) -> Busy<'_> {
        Busy::new(&self.calls, CALL)
    }

    pub(super) fn begin_demand(&self) -> Busy<'_> {
        Busy::new(&self.calls, CALL + DEMAND)
    }

    pub(super) fn is_busy(&self) -> bool {
        self.calls.load(Relaxed) != 0
    }

    pub(super) fn has_demands(&self) -> bool {
        self.calls.load(Relaxed) >= DEMAND
    }

    pub(super) fn is_failing(&self) -> bool {
        self.failing.load(Relaxed)
    }

    pub(super) fn set_failing(&self, failing: bool) {
        self.failing.store(failing, Relaxed);
    }

    /// Keeps `error` for the source's next flush.
    pub(super) fn report_later(&self, error: Error) {
        self.unreported.lock().get_or_insert(error);
    }

    pub(super) fn take_unreported(&self) -> Result<()> {
        self.unreported.lock().take().map_or(Ok(()), Err)
    }
}

/// Marks a source as being in the middle of I/O. No miss of another source then writes its pages
/// back: that could be slow, or could enter the source a second time on the same thread.
pub(crate) struct Busy<'a> {
    calls: &'a AtomicU64,
    share: u64,
}

impl<'a> Busy<'a> {
    fn new(calls: &'a AtomicU64, share: u64) -> Self {
        calls.fetch_add(share, Relaxed);
        Self { calls, share }
    }
}

impl Drop for Busy<'_> {
    fn drop(&mut self) {
        self.calls.fetch_sub(self.share, Relaxed);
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
        let message = format!("a source of pages panicked: {text}");
        Error::new(ErrorKind::Io, message)
    })
}
