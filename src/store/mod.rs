//! Crash-safe storage of blocks and ordered indexes in one file, read and written through a cache.
//!
//! A [`BlockStorage`] gives any number of readers a [`Snapshot`] each, and one writer a
//! [`Transaction`]. Blocks are bytes of any size, named by a [`BlockId`]. A [`BlockIndex`] maps keys
//! to values of a fixed width. Both are found again through a [`RootSlot`], and a [`SubIndex`] through
//! a block.
//!
//! ```
//! use std::sync::Arc;
//! use terrapage::store::{BlockId, BlockIndex, BlockStorage, RootSlot};
//! use terrapage::{DiskFile, FileCache};
//!
//! let cache = FileCache::builder().capacity_bytes(16 << 20).build()?;
//! let storage = BlockStorage::create(Arc::new(DiskFile::temporary()?), &cache)?;
//!
//! let mut transaction = storage.begin_write()?;
//! let tiles = BlockIndex::<(u32, u32), BlockId>::create(&mut transaction, RootSlot::new(0))?;
//! let block = transaction.allocate(b"heights")?;
//! tiles.insert(&mut transaction, &(47, 8), &block)?;
//! transaction.commit()?;
//!
//! let snapshot = storage.begin_read();
//! let block = tiles.find(&snapshot, &(47, 8))?.expect("the tile is there");
//! assert_eq!(snapshot.read(block)?, b"heights");
//! # Ok::<(), terrapage::Error>(())
//! ```

// docs/format.md has the bytes. The code keeps these invariants:
//
// 1. No byte that the last commit or a live snapshot can reach is ever changed.
// 2. An acknowledged commit is in both headers, and at most one header is ever being written.
// 3. Nodes, chunks, and free, held and spare extents cover the file's body exactly once.
// 4. Every node carries its own checksum at all times, since the cache may write it back and load it
//    again at any moment. A link also holds that checksum, unless its node is a draft: one that the
//    open transaction wrote and still changes in place.
// 5. At most one cache page is borrowed at a time, and never while a user's code runs.
// 6. Only an open transaction has dirty pages.

mod block;
mod compact;
mod extent;
mod header;
mod index;
mod index_format;
mod node;
mod openings;
mod pager;
mod place;
mod roots;
mod snapshot;
mod space;
mod storage;
mod transaction;
mod tree;
mod turn;
mod verify;

pub use block::{BlockId, BlockReader};
pub use index::{BlockIndex, Entries, Keyed, SimpleBlockIndex, SubIndex, Values};
pub use index_format::IndexFormat;
pub use roots::RootSlot;
pub use snapshot::Snapshot;
pub use storage::BlockStorage;
pub use transaction::Transaction;
#[cfg(feature = "terrain")]
pub(crate) use verify::BlockSum;
pub use verify::Usage;
