//! Random-access files: the [`File`] trait, its back ends, and the cache in front of them.

mod asynchronous;
mod batch;
mod cached;
mod contract;
mod cursor;
mod disk;
mod disk_cache;
mod ext;
mod identity;
mod loan;
mod memory;
mod mmap;
mod pointers;
pub(crate) mod version;
mod view;

#[cfg(feature = "tokio")]
pub use asynchronous::AsyncCursor;
pub use asynchronous::AsyncFile;
pub use batch::{ReadRequest, WriteRequest};
pub use cached::{CachedFile, FilePage, FilePageMut, RangeLock};
pub use contract::File;
pub use cursor::Cursor;
pub(crate) use disk::WriterLock;
pub use disk::{DiskFile, FileFlags, IoEngine, free_space, path_of_open};
pub use disk_cache::{DiskCache, DiskCacheBuilder, DiskCacheUsage};
pub(crate) use disk_cache::{DiskCachedFile, KnownFile};
pub use ext::FileExt;
pub use identity::FileIdentity;
pub(crate) use loan::Loan;
pub use memory::MemoryFile;
pub use mmap::MmapFile;
pub use version::FileVersion;
pub use view::View;
