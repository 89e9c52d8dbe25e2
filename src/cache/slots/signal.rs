//! Waiting for an event without missing one: note the epoch, look, then wait for a later epoch.

use std::time::{Duration, Instant};

use crate::sys::process::PerProcess;
use crate::sys::sync::{AtomicU64, Condvar, Mutex, Ordering, wait_for};

/// Someone sleeps on the condition variable. It shares a word with the count, so that a sleeper
/// and a notifier always meet in that word's order of changes.
const SLEEPER: u64 = 1;
const TICK: u64 = 2;

/// How many notifications a [`Signal`] had sent when it was looked at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Epoch(u64);

#[derive(Default)]
pub(crate) struct Signal {
    word: AtomicU64,
    /// The mutex is held from setting `SLEEPER` until asleep, and while clearing it.
    sleepers: PerProcess<(Mutex<()>, Condvar)>,
}

impl Signal {
    #[inline]
    pub(crate) fn epoch(&self) -> Epoch {
        // Acquire: pairs with `notify`, so whoever sees an epoch sees what led to it.
        Epoch(self.word.load(Ordering::Acquire) / TICK)
    }

    /// Wakes every waiter. With none, it takes no lock.
    pub(crate) fn notify(&self) {
        // Release: pairs with `epoch` and `wait`.
        if self.word.fetch_add(TICK, Ordering::Release) & SLEEPER != 0 {
            let (mutex, condvar) = self.sleepers.get_or_default();
            let _guard = mutex.lock();
            self.word.fetch_and(!SLEEPER, Ordering::Relaxed);
            condvar.notify_all();
        }
    }

    /// Waits for a notification later than `seen`. Returns the new epoch, or `None` on a time-out.
    pub(crate) fn wait(&self, seen: Epoch, timeout: Duration) -> Option<Epoch> {
        let start = Instant::now();
        let (mutex, condvar) = self.sleepers.get_or_default();
        let mut guard = mutex.lock();
        loop {
            // Acquire: pairs with `notify`.
            let now = Epoch(self.word.fetch_or(SLEEPER, Ordering::Acquire) / TICK);
            if now != seen {
                return Some(now);
            }
            let left = timeout.checked_sub(start.elapsed())?;
            guard = wait_for(condvar, guard, left);
        }
    }
}
