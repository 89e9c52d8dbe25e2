//! A page whose prefetch fails again and again, so that a caller who polls for it is told in the end.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::cache::slots::id::PageIndex;
use crate::error::{Error, Result};
use crate::sys::sync::Mutex;

/// A page's error is reported after this many failures, by when a transient fault would be over.
const FAILURES_MIN: u32 = 3;

/// After this many failures of other pages in a row, the recorded page is evidently no longer asked for, and
/// another takes its place.
const RIVAL_FAILURES_MAX: u32 = 4096;

/// The record of one failing page. One is enough to end a caller's polling loop, however many pages fail.
#[derive(Default)]
pub(crate) struct BadPage {
    /// The recorded page's index plus one, or 0 for none. A hint that spares other pages the lock.
    number: AtomicU64,
    record: Mutex<Option<Record>>,
}

struct Record {
    index: PageIndex,
    error: Error,
    failures: u32,
    rival_failures: u32,
}

impl BadPage {
    pub(crate) fn failed(&self, index: PageIndex, error: &Error) {
        let mut record = self.record.lock();
        match &mut *record {
            Some(known) if known.index == index => {
                (known.failures, known.rival_failures) = (known.failures.saturating_add(1), 0);
            }
            Some(known) if known.rival_failures < RIVAL_FAILURES_MAX => known.rival_failures += 1,
            _ => {
                *record = Some(Record {
                    index,
                    error: error.clone(),
                    failures: 1,
                    rival_failures: 0,
                });
                self.number.store(index.get() + 1, Relaxed);
            }
        }
    }

    #[inline]
    pub(crate) fn loaded(&self, index: PageIndex) {
        if self.number.load(Relaxed) == index.get() + 1 {
            let mut record = self.record.lock();
            if record.take_if(|known| known.index == index).is_some() {
                self.number.store(0, Relaxed);
            }
        }
    }

    pub(crate) fn is_at_rest(&self) -> bool {
        self.record.try_lock().is_some()
    }

    /// Reports the page's error, once, if it has failed often enough. It never waits.
    pub(crate) fn check(&self, index: PageIndex) -> Result<()> {
        let record = (self.number.load(Relaxed) == index.get() + 1).then(|| self.record.try_lock());
        let is_due = |known: &mut Record| known.index == index && known.failures >= FAILURES_MIN;
        let due = record
            .flatten()
            .and_then(|mut record| record.take_if(is_due));
        due.map_or(Ok(()), |known| Err(known.error))
    }
}
