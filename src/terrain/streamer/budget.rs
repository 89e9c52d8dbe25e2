//! One sum of memory, shared between the page cache and the decoded tiles.

use crate::cache::{CacheBuilder, FileCache};

/// The page cache gets one part in this many. Pages hold tiles compressed to about a fifth, so that share
/// keeps more tiles than are in use, which serves a camera that turns back.
const PARTS: usize = 4;
/// The cache's default, and the least that it is given.
const PAGE_SIZE: usize = 16 << 10;

/// Divides a total between the page cache and a streamer's tiles.
///
/// ```
/// use terrapage::terrain::streamer::{Budget, TileStreamer};
///
/// let budget = Budget::new(32 << 20);
/// let cache = budget.page_cache().build()?; // for `Dataset::open`
/// let builder = TileStreamer::builder().capacity_bytes(budget.tile_capacity_bytes());
/// assert_eq!(cache.capacity_bytes() + budget.tile_capacity_bytes(), 32 << 20);
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget {
    total_bytes: usize,
}

impl Budget {
    /// A budget of `total_bytes` for both caches together.
    pub const fn new(total_bytes: usize) -> Self {
        Self { total_bytes }
    }

    /// The page cache's share: a quarter, in whole pages, and at least one.
    pub fn page_capacity_bytes(self) -> usize {
        (self.total_bytes / PARTS / PAGE_SIZE).max(1) * PAGE_SIZE
    }

    /// The tiles' share, which is the rest. Pass it to
    /// [`capacity_bytes`](super::StreamerBuilder::capacity_bytes).
    pub fn tile_capacity_bytes(self) -> usize {
        self.total_bytes.saturating_sub(self.page_capacity_bytes())
    }

    /// A builder for a page cache of the pages' share. It does not read ahead: what follows a tile in the
    /// file is seldom what the camera needs next.
    pub fn page_cache(self) -> CacheBuilder<[u8]> {
        let builder = FileCache::builder().page_size(PAGE_SIZE);
        builder
            .capacity_bytes(self.page_capacity_bytes())
            .read_ahead(false)
    }
}
