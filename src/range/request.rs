//! What a source is asked, and how it and a waiting thread learn that they should stop.

use std::{
    ops::RangeInclusive,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::Duration,
};

use super::{Position, span::Span};
use crate::{
    error::{Error, ErrorKind, Result},
    progress::Progress,
    sys::lock::{Condvar, MutexGuard},
};

/// Cancelling a `Progress` wakes nobody, so a waiting thread looks this often: within one frame.
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// A range that a cache wants from its source.
///
/// A slow source should call [`check`](Self::check) now and then. Whatever it returns after a
/// cancellation is thrown away.
#[derive(Debug)]
pub struct Request<'a, P> {
    range: RangeInclusive<P>,
    stop: Stop<'a>,
}

impl<P: Position> Request<'_, P> {
    /// The positions or times that are wanted. It is never empty.
    pub fn range(&self) -> RangeInclusive<P> {
        self.range.clone()
    }

    /// The first of them.
    pub fn start(&self) -> P {
        *self.range.start()
    }

    /// The last of them.
    pub fn end(&self) -> P {
        *self.range.end()
    }

    /// Fails with [`ErrorKind::Cancelled`] once the answer is no longer wanted: the caller has
    /// cancelled, a newer request has replaced the rebalance, or the cache is closed.
    pub fn check(&self) -> Result<()> {
        self.stop.check()
    }
}

/// The two reasons for which a call ends early.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stop<'a> {
    /// Relaxed throughout, as it publishes nothing but itself.
    pub closed: &'a AtomicBool,
    pub progress: Option<&'a Progress>,
}

impl Stop<'_> {
    pub fn check(self) -> Result<()> {
        if self.closed.load(Relaxed) {
            return Err(closed());
        }
        self.progress.map_or(Ok(()), Progress::check)
    }

    /// Waits for `signal`, but not for long, so the caller must look again and repeat.
    pub fn wait<'g, T>(
        self,
        signal: &Condvar,
        guard: MutexGuard<'g, T>,
    ) -> Result<MutexGuard<'g, T>> {
        let guard = signal.wait_for(guard, POLL_INTERVAL);
        self.check().map(|()| guard)
    }

    /// Asks `source` for `span`.
    pub fn fetch<P: Position, R>(
        self,
        span: Span,
        source: impl FnOnce(&Request<'_, P>) -> Result<R>,
    ) -> Result<R> {
        self.check()?;
        let request = Request {
            range: span.range(),
            stop: self,
        };
        let answer = source(&request);
        // A source that stopped early may have passed a part off as the whole.
        self.check()?;
        answer.map_err(|error| error.context(format_args!("cannot fetch {:?}", request.range)))
    }
}

#[cold]
pub(super) fn closed() -> Error {
    Error::new(ErrorKind::Cancelled, "the cache is closed")
}
