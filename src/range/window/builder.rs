//! [`WindowBuilder`]: the settings of a window cache, and their defaults.

use std::{fmt, ops::RangeInclusive, sync::Arc, thread, time::Duration};

use super::{
    Samples, WindowCache,
    engine::{Engine, Settings},
    geometry::Geometry,
};
use crate::sys::process::PerProcess;
use crate::{
    error::{Error, Result},
    range::{Position, Request, span::Span},
    sys::lock::Mutex,
};

/// A whole page of scrolling, either way, is a hit.
const MARGIN: f64 = 1.0;

/// With those margins, the window moves when 0.6 of a request's length is left ahead of it.
const THRESHOLD: f64 = 0.2;

/// Longer than the time between two events of a drag, and too short to be felt as a delay.
const DEBOUNCE: Duration = Duration::from_millis(100);

/// The equator at a sample a metre fits, and a mistyped range does not exhaust the memory.
const WINDOW_LEN_MAX: usize = 1 << 26;

/// The settings of a [`WindowCache`], from [`WindowCache::builder`].
#[must_use = "a builder does nothing until it is built"]
pub struct WindowBuilder<P, T>(Settings<P, T>);

impl<P: Position, T: Clone + Send + Sync + 'static> WindowBuilder<P, T> {
    pub(super) fn new(
        source: impl Fn(&Request<'_, P>) -> Result<Samples<P, T>> + Send + Sync + 'static,
    ) -> Self {
        Self(Settings {
            source: Box::new(source),
            on_failure: Box::new(|error| log::warn!("{error}")),
            geometry: Geometry {
                margins: [MARGIN; 2],
                thresholds: [THRESHOLD; 2],
                bounds: Span::all::<P>(),
                len_max: WINDOW_LEN_MAX,
            },
            debounce: DEBOUNCE,
        })
    }

    /// How far the window reaches before and after a request, in multiples of the request's
    /// length: 1 and 1 unless set.
    pub fn margins(mut self, before: f64, after: f64) -> Self {
        self.0.geometry.margins = [before, after];
        self
    }

    /// The shares of the window, at its start and at its end, that a request must keep out of for
    /// the window to stay: 0.2 and 0.2 unless set. Each is from 0 to 1, and so is their sum.
    pub fn thresholds(mut self, start: f64, end: f64) -> Self {
        self.0.geometry.thresholds = [start, end];
        self
    }

    /// How long a rebalance waits for a request that would replace it: 100 ms unless set.
    pub fn debounce(mut self, delay: Duration) -> Self {
        self.0.debounce = delay;
        self
    }

    /// The positions that the source has, if they are known. It is never asked for others.
    pub fn bounds(mut self, bounds: RangeInclusive<P>) -> Self {
        self.0.geometry.bounds = Span::of(&bounds);
        self
    }

    /// The most values in the window: 2<sup>26</sup> unless set. The margins shrink to fit, and a
    /// longer request is refused.
    pub fn window_len_max(mut self, len: usize) -> Self {
        self.0.geometry.len_max = len;
        self
    }

    /// Gives the error of each failed rebalance to `hook`, on the cache's thread and before the
    /// cache is idle. Without a hook, it is logged as a warning.
    pub fn on_failure(mut self, hook: impl Fn(Error) + Send + Sync + 'static) -> Self {
        self.0.on_failure = Box::new(hook);
        self
    }

    /// Starts the cache and its thread.
    ///
    /// Fails with [`InvalidInput`](crate::ErrorKind::InvalidInput) for a setting that is out of range.
    pub fn build(self) -> Result<WindowCache<P, T>> {
        self.0.geometry.validate::<P>()?;
        let engine = Arc::new(Engine::new(self.0));
        let shared = Arc::clone(&engine);
        let thread = thread::Builder::new()
            .name("terrapage-window".into())
            .spawn(move || shared.run())
            .map_err(|cause| Error::from(cause).context("cannot start the window's thread"))?;
        let thread = PerProcess::with(Mutex::new(Some(thread)));
        Ok(WindowCache { engine, thread })
    }
}

impl<P, T> fmt::Debug for WindowBuilder<P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WindowBuilder")
            .field("geometry", &self.0.geometry)
            .field("debounce", &self.0.debounce)
            .finish_non_exhaustive()
    }
}
