//! [`WindowCache`]: a window of values that follows the requests.

mod builder;
mod engine;
mod geometry;
mod samples;
mod state;
mod stats;

use std::{fmt, ops::RangeInclusive, sync::Arc, thread::JoinHandle};

pub use builder::WindowBuilder;
use engine::Engine;
pub use samples::Samples;
pub use stats::WindowStats;

use super::{Position, Request, span::Span};
use crate::sys::{lock::Mutex, process::PerProcess};
use crate::{error::Result, progress::Progress};

/// A window of values, one for each position, that slides after the latest request.
///
/// A request always gets the right values: from the window, and from the source for the rest. A
/// thread of the cache then *rebalances*, which moves the window to lie around the request. Any
/// number of threads may read, but there is one window, so give each place of interest its own cache.
///
/// ```
/// use terrapage::progress::Progress;
/// use terrapage::range::{Samples, WindowCache};
///
/// let profile = WindowCache::<u32, f32>::builder(|request| {
///     let heights = request.range().map(|metre| 400.0 + metre as f32 / 10.0);
///     Ok(Samples::new(request.start(), heights.collect()))
/// })
/// .build()?;
///
/// assert_eq!(profile.get(1000..=1099)?[0], 500.0);
/// profile.wait_for_idle(&Progress::default())?;
/// assert_eq!(profile.window(), Some(900..=1199));
///
/// assert_eq!(profile.get(1020..=1119)?.len(), 100);
/// assert_eq!(profile.stats().hits, 1);
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct WindowCache<P: Position, T> {
    engine: Arc<Engine<P, T>>,
    thread: PerProcess<Mutex<Option<JoinHandle<()>>>>,
}

impl<P: Position, T: Clone + Send + Sync + 'static> WindowCache<P, T> {
    /// Begins a cache of `source`, which may be called on several threads at once.
    ///
    /// The source gives the same value for a position each time. One that ends within a request
    /// returns the part that it has, or [`Samples::empty`]. Values that were not asked for are ignored.
    pub fn builder(
        source: impl Fn(&Request<'_, P>) -> Result<Samples<P, T>> + Send + Sync + 'static,
    ) -> WindowBuilder<P, T> {
        WindowBuilder::new(source)
    }

    /// The values of `range`, or of the part of it that the source has.
    ///
    /// What is not cached is fetched on this thread, so a panic of the source arrives here. The call
    /// waits for another reader who is fetching the same positions, but never for a rebalance.
    ///
    /// # Errors
    ///
    /// The source's own; [`InvalidInput`](crate::ErrorKind::InvalidInput) for a reversed range or a
    /// source with a hole; [`TooLarge`](crate::ErrorKind::TooLarge) for more values than the window
    /// may hold; [`Cancelled`](crate::ErrorKind::Cancelled) once the cache is closed.
    pub fn get(&self, range: RangeInclusive<P>) -> Result<Samples<P, T>> {
        self.engine.get(Span::checked(&range)?, None)
    }

    /// As [`get`](Self::get), and fails once `progress` is cancelled.
    pub fn get_cancellable(
        &self,
        range: RangeInclusive<P>,
        progress: &Progress,
    ) -> Result<Samples<P, T>> {
        self.engine.get(Span::checked(&range)?, Some(progress))
    }

    /// [Gets](Self::get_cancellable) `range`, then [waits](Self::wait_for_idle) for the window to
    /// settle. That takes the debounce and a fetch, so it suits a cold start or a test, not a frame.
    pub fn get_and_wait(
        &self,
        range: RangeInclusive<P>,
        progress: &Progress,
    ) -> Result<Samples<P, T>> {
        // First, so that a hook that is refused has not set off the next rebalance.
        self.engine.check_may_wait()?;
        let samples = self.get_cancellable(range, progress)?;
        self.wait_for_idle(progress)?;
        Ok(samples)
    }
}

impl<P: Position, T> WindowCache<P, T> {
    /// Waits for a moment at which no rebalance is pending or running. Another thread's request may
    /// have ended that moment by the time this returns.
    ///
    /// Fails if `progress` is cancelled or the cache closed. A rebalance that fails ends the wait
    /// like any other, and its error goes to the [hook](WindowBuilder::on_failure). In that hook,
    /// and elsewhere on the cache's own thread, a wait is
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput).
    pub fn wait_for_idle(&self, progress: &Progress) -> Result<()> {
        self.engine.wait_for_idle(progress)
    }

    /// The positions in the window, unless it is empty.
    pub fn window(&self) -> Option<RangeInclusive<P>> {
        self.engine.state().ok()?.window.range()
    }

    /// The counts of events, all as of one moment.
    pub fn stats(&self) -> WindowStats {
        self.engine
            .state()
            .map(|state| state.stats)
            .unwrap_or_default()
    }

    /// Cancels all fetches and waits, frees the window, and makes later requests fail. A drop does
    /// the same.
    ///
    /// It does not wait for the source: a rebalance that is in there ends by itself later.
    pub fn close(&self) {
        let is_ending = self.engine.close();
        let thread = self.thread.get().and_then(|thread| thread.lock().take());
        if let Some(thread) = thread.filter(|_| is_ending)
            && thread.join().is_err()
        {
            log::error!("the thread of a window cache panicked");
        }
    }
}

impl<P: Position, T> Drop for WindowCache<P, T> {
    fn drop(&mut self) {
        self.close();
    }
}

impl<P: Position, T> fmt::Debug for WindowCache<P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WindowCache")
            .field("window", &self.window())
            .field("stats", &self.stats())
            .finish_non_exhaustive()
    }
}
