//! One sum of memory, shared between the page cache and the decoded tiles.

use crate::cache::{CacheBuilder, FileCache};

/// Pages get one part in this many. They hold tiles compressed to about a fifth, so that much keeps
/// those in use and their neighbours, which padding reads again.
const PARTS: usize = 4;
/// The cache's default, and the least that it is given.
const PAGE_BYTES: usize = 16 << 10;

/// Divides a total between the page cache and a streamer's tiles.
///
/// ```
/// use terrapage::terrain::streamer::{Budget, TileStreamer};
///
/// let budget = Budget::new(32 << 20);
/// let cache = budget.page_cache().build()?; // for `Dataset::open`
/// let builder = TileStreamer::builder().budget_bytes(budget.tile_bytes());
/// assert_eq!(cache.capacity_bytes() + budget.tile_bytes(), 32 << 20);
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget {
    total_bytes: usize,
}

impl Budget {
    /// For both caches together.
    pub const fn new(total_bytes: usize) -> Self {
        Self { total_bytes }
    }

    /// The page cache's share: a quarter, in whole pages, and at least one.
    pub fn page_bytes(self) -> usize {
        (self.total_bytes / PARTS / PAGE_BYTES).max(1) * PAGE_BYTES
    }

    /// The rest, for [`budget_bytes`](super::StreamerBuilder::budget_bytes).
    pub fn tile_bytes(self) -> usize {
        self.total_bytes.saturating_sub(self.page_bytes())
    }

    /// A page cache of its share. It does not read ahead: what follows a tile in the file is seldom
    /// what the camera needs next.
    pub fn page_cache(self) -> CacheBuilder<[u8]> {
        let builder = FileCache::builder().page_size(PAGE_BYTES);
        builder.capacity_bytes(self.page_bytes()).read_ahead(false)
    }
}
