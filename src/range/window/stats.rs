//! [`WindowStats`]: the events that a window cache counts.

/// How often each event has happened since a [`WindowCache`](super::WindowCache) was built.
///
/// Each request that succeeds either skips or schedules a rebalance, and each that is scheduled
/// ends as finished, cancelled or failed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct WindowStats {
    /// Requests that needed nothing from the source.
    pub hits: u64,
    /// Requests of which a part was cached.
    pub partial_hits: u64,
    /// Requests of which nothing was cached.
    pub misses: u64,
    /// Calls of the source, for requests and for rebalances.
    pub fetches: u64,
    /// Answers of the source that left out some of what was asked.
    pub short_fetches: u64,
    /// Requests that needed no new rebalance.
    pub rebalances_skipped: u64,
    /// Requests that needed one.
    pub rebalances_scheduled: u64,
    /// Rebalances that outlasted the debounce.
    pub rebalances_started: u64,
    /// Rebalances that moved the window.
    pub rebalances_finished: u64,
    /// Rebalances given up, started or not, for a newer request or because the cache was closed.
    pub rebalances_cancelled: u64,
    /// Rebalances in which the source failed or panicked.
    pub rebalances_failed: u64,
}
