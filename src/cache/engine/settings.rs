//! What is fixed when a cache is built.

use std::time::Duration;

/// What the engine runs with, fixed when it is built.
pub(crate) struct Settings {
    pub(crate) slots: usize,
    /// 0 for objects.
    pub(crate) page_size: usize,
    pub(crate) read_ahead: bool,
    pub(crate) io_threads: usize,
    pub(crate) dirty_pages_max: usize,
    pub(crate) full_timeout: Duration,
    pub(crate) stall_timeout: Duration,
    /// The most pages in one batch of a flush.
    pub(crate) batch_pages: usize,
    /// The most pages in one batch of loads: an eighth of the slots, or a quarter of a small
    /// cache, so that the policy takes it for one burst.
    pub(crate) gather_pages: usize,
    /// The most pages in one batch that nobody asked for.
    pub(crate) background_pages: usize,
    /// The most dirty victims that a source leaves to the background writer. Hot pages are evicted
    /// in their place, so it is at most an eighth of the slots.
    pub(crate) due_pages_max: usize,
    /// The most victims that threads may have reserved at once.
    pub(crate) reserved_pages_max: usize,
}
