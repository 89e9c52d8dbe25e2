//! What a streamer holds, and what it has done.

/// A streamer's state as of its last frame, and its counts since it was built. The page cache has
/// [its own](crate::DataCache::stats).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// The memory of the decoded tiles, held or only cached.
    pub bytes: usize,
    /// The most memory that the tiles may take: the budget, in whole tiles.
    pub capacity_bytes: usize,
    /// The bytes that one tile counts against the budget.
    pub tile_bytes: usize,
    /// The tiles that have arrived and not left, which cannot be evicted.
    pub pinned: usize,
    /// The number of tiles that the views and the points of interest are known to want, with their ancestors,
    /// as far as the budget holds them.
    pub wanted: usize,
    /// Whether more tiles are wanted than the budget holds, so that the detail is lowered.
    pub is_over_budget: bool,
    /// The number of patches drawn from each level in all views, from level 0 up.
    pub patches_by_level: Vec<usize>,
    /// The held tiles that a new revision has changed, and that are still to be replaced.
    pub outdated: usize,
    /// Requests that wait for a worker or for room.
    pub queued: usize,
    /// Loads under way.
    pub loading: usize,
    /// Tiles that have been read and decoded.
    pub loads: u64,
    /// Loads that have failed.
    pub failures: u64,
    /// Requests that went stale and were dropped before a worker took them.
    pub dropped: u64,
}
