//! What a source counts on its slow paths. Hits are counted in [`Hits`](crate::cache::slots::hits::Hits).

use std::ops::Index;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// What is counted.
#[derive(Clone, Copy)]
pub(crate) enum Event {
    Miss,
    Load,
    LoadAhead,
    FailedLoad,
    RefusedRead,
    WriteBack,
    ByteStored,
    /// Of loads that a caller waits for.
    DemandNanosecond,
    /// Of all other I/O.
    OtherNanosecond,
}

const EVENTS: usize = Event::OtherNanosecond as usize + 1;

/// One shard of a source's counts.
#[derive(Default)]
pub(crate) struct Counters([AtomicU64; EVENTS]);

impl Counters {
    #[inline]
    pub(crate) fn add(&self, event: Event, count: u64) {
        self.0[event as usize].fetch_add(count, Relaxed);
    }
}

/// A sum of counters.
#[derive(Clone, Copy, Default)]
pub(crate) struct Counts([u64; EVENTS]);

impl Counts {
    pub(crate) fn with(mut self, counters: &Counters) -> Self {
        for (sum, counter) in self.0.iter_mut().zip(&counters.0) {
            *sum = sum.saturating_add(counter.load(Relaxed));
        }
        self
    }
}

impl Index<Event> for Counts {
    type Output = u64;

    fn index(&self, event: Event) -> &u64 {
        &self.0[event as usize]
    }
}
