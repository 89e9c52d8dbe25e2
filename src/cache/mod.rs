//! The cache engine: a fixed number of slots, shared by sources of pages and by threads.
//!
//! To cache files, build a [`FileCache`] and wrap each in a [`CachedFile`](crate::CachedFile). Use
//! this module to cache anything else: implement [`ByteSource`] or [`ObjectSource`], attach it, and
//! reach its pages through a [`Guard`].
//!
//! ```
//! use terrapage::cache::{ObjectSource, PageIndex};
//! use terrapage::{ObjectCache, Result};
//!
//! struct Decoder;
//!
//! impl ObjectSource<Vec<f32>> for Decoder {
//!     fn load(&self, index: PageIndex) -> Result<Vec<f32>> {
//!         Ok(vec![index.get() as f32; 256 * 256])
//!     }
//!
//!     fn weight(&self, _: PageIndex) -> u64 {
//!         256 * 256 * 4
//!     }
//! }
//!
//! let cache = ObjectCache::<Vec<f32>>::builder().max_weight(1 << 20).build()?;
//! let tiles = cache.attach(Decoder)?;
//! let mut guard = cache.begin();
//! for tile in 0..10 {
//!     assert_eq!(guard.read(&tiles, tile)?[0], tile as f32);
//! }
//! guard.end();
//! assert_eq!(cache.stats().resident, 4);
//! # Ok::<(), terrapage::Error>(())
//! ```
//!
//! # Terms
//!
//! - A *page* is a source's unit of data, and a *slot* is the memory that holds one.
//! - A *latch* protects a page's contents: shared in a [`PageRef`], exclusive in a [`PageMut`].
//! - A page is *pinned* in its slot while it is latched or has a [`PageLock`].
//! - A page is *complete* if all of it is valid, and *dirty* if its source lacks some of its changes.
//!
//! # Invariants
//!
//! 1. A page is in at most one slot, and concurrent misses on it cause one load.
//! 2. A read returns the latest completed write, whatever is being loaded or written back meanwhile.
//! 3. A pinned page is never evicted. N pages fit in N slots, whatever their IDs.
//! 4. The weight sum stays within the limit, except for what is pinned. Loads in flight count.
//! 5. A dirty page stays findable until its write has succeeded, and stays dirty if it fails.
//! 6. A write-back error reaches the source that owns the page, at its next flush, sync or close.
//!    Other sources carry on. After a failed sync, no later sync of that file reports success.
//! 7. No lock that another page needs is held during I/O or a user's callback.
//! 8. Nothing waits for ever for a slot: with all of them pinned, a bounded wait ends in an error.
//! 9. A panic in a user's file or source reaches a caller; it wedges no waiter and leaks no slot.
//! 10. Memory is fixed at construction: the pages, plus at most 1% at the default page size.

// Each of these uses only those before it.
mod slots;

mod policy;

mod engine;

// What users see.
mod adapters;
mod builder;
mod data_cache;
mod guard;
mod handle;
mod page_lock;
mod page_mut;
mod page_ref;
mod prefetch;
mod request;
mod source;
mod stats;

pub use builder::CacheBuilder;
pub use data_cache::{DataCache, FileCache, ObjectCache};
pub use engine::hooks::Eviction;
pub use engine::prefetch::Priority;
pub use engine::release::Dirty;
pub use guard::Guard;
pub use handle::Source;
pub use page_lock::PageLock;
pub use page_mut::{LoadMode, PageMut};
pub use page_ref::PageRef;
pub use prefetch::Prefetch;
pub use request::{LoadRequest, StoreRequest};
pub use slots::arena::Content;
pub use slots::id::{PageId, PageIndex, SlotIndex, SourceId};
pub use source::{ByteSource, EvictionHooks, ObjectSource};
pub use stats::{SourceStats, Stats};

pub(crate) use engine::access::Unlatched;
pub(crate) use engine::attached::catch_panic;
pub(crate) use engine::batch::{Batch, Offer};
pub(crate) use engine::room::{Miss, Need};
