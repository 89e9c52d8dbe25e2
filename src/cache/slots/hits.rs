//! Exact counts of hits that cost no atomic operation: each thread has a counter for each source.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::{io, sync::Arc};

use super::id::SourceId;
use crate::sys::array::Array;
use crate::sys::sharded::{NUMBERS, known_thread_number, numbers_used, thread_number};

const ROW_LEN: usize = SourceId::MAX.get() as usize + 1;

/// A row for each thread number, and one that all other threads share. It takes 4 MiB of addresses,
/// and a page of memory for each thread that has a hit.
pub(crate) struct Hits(Arc<Array<AtomicU64>>);

/// One source's counters, with no pointer to follow on the way.
pub(crate) struct Column {
    first: *const AtomicU64,
    _owner: Arc<Array<AtomicU64>>,
}

// SAFETY: the pointer leads into the atomics that `_owner` keeps alive.
unsafe impl Send for Column {}
// SAFETY: as for `Send`.
unsafe impl Sync for Column {}

/// A counter that only this thread changes.
pub(crate) struct OwnCounter<'a>(&'a AtomicU64);

impl Column {
    /// `None` until the thread has [added](Hits::add_one) a hit, and if it has no number.
    #[inline(always)]
    pub(crate) fn own(&self) -> Option<OwnCounter<'_>> {
        let number = known_thread_number();
        // SAFETY: `first` is in the first of more than `NUMBERS` rows.
        (number < NUMBERS).then(|| OwnCounter(unsafe { &*self.first.add(number * ROW_LEN) }))
    }
}

impl OwnCounter<'_> {
    /// Returns the new count.
    #[inline(always)]
    pub(crate) fn add_one(&self) -> u64 {
        let count = self.0.load(Relaxed) + 1;
        self.0.store(count, Relaxed);
        count
    }
}

impl Hits {
    pub(crate) fn new() -> io::Result<Self> {
        Ok(Self(Arc::new(Array::sparse((NUMBERS + 1) * ROW_LEN)?)))
    }

    pub(crate) fn column(&self, source: SourceId) -> Column {
        Column {
            first: self.0[usize::from(source.get())..].as_ptr(),
            _owner: self.0.clone(),
        }
    }

    /// Returns the new count of the thread's row.
    #[inline(always)]
    pub(crate) fn add_one(&self, source: SourceId) -> u64 {
        match known_thread_number() {
            number @ ..NUMBERS => OwnCounter(self.counter(number, source)).add_one(),
            _ => self.add_slowly(source),
        }
    }

    /// Takes back a hit that this thread has just added.
    pub(crate) fn remove_one(&self, source: SourceId) {
        self.counter(thread_number().min(NUMBERS), source)
            .fetch_sub(1, Relaxed);
    }

    #[cold]
    fn add_slowly(&self, source: SourceId) -> u64 {
        self.counter(thread_number().min(NUMBERS), source)
            .fetch_add(1, Relaxed)
            + 1
    }

    #[inline(always)]
    fn counter(&self, row: usize, source: SourceId) -> &AtomicU64 {
        &self.0[row * ROW_LEN + usize::from(source.get())]
    }

    /// The hits of all sources that have had this ID.
    pub(crate) fn total(&self, source: SourceId) -> u64 {
        let rows = (0..numbers_used()).chain([NUMBERS]);
        rows.map(|row| self.counter(row, source).load(Relaxed))
            .sum()
    }
}
