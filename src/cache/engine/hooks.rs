//! The one shape in which the engine sees both kinds of source.

use std::ops::Range;

use crate::cache::slots::arena::Content;
use crate::cache::slots::id::{PageIndex, SlotIndex};
use crate::error::Result;

/// A dirty page on its way to its source, under a latch that the caller holds.
pub(crate) struct Outgoing<'a, P: ?Sized> {
    pub(crate) index: PageIndex,
    pub(crate) slot: SlotIndex,
    pub(crate) page: &'a P,
    /// The bytes to store; empty for an object.
    pub(crate) valid: Range<usize>,
}

/// What a user's source does. A batch is in rising order, and so are its results.
pub(crate) trait Hooks<P: Content + ?Sized>: Send + Sync {
    fn load(&self, index: PageIndex, cell: &mut P::Cell) -> Result<()>;
    fn load_batch(&self, cells: &mut [(PageIndex, &mut P::Cell)]) -> Vec<Result<()>>;
    fn store_batch(&self, pages: &[Outgoing<'_, P>]) -> Vec<Result<()>>;
    fn can_load(&self) -> bool;
    fn weight(&self, index: PageIndex) -> u64;
    fn loaded_weight(&self, page: &P) -> Option<u64>;
    fn may_evict(&self, index: PageIndex) -> bool;
    fn evicted(&self, index: PageIndex, page: &P, why: Eviction);
}

/// Why a page is leaving the cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Eviction {
    /// Its slot or its weight was needed.
    Pressure,
    /// It was released, or its source is being detached.
    Released,
}
