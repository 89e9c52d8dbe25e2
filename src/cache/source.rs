//! What users implement: where pages come from, and where changed ones go.

use std::sync::Arc;

use super::engine::hooks::Eviction;
use super::request::{LoadRequest, StoreRequest};
use super::slots::id::PageIndex;
use crate::error::{Error, ErrorKind, Result};

/// Supplies a [`FileCache`](super::FileCache) with pages of bytes. For a file, use
/// [`CachedFile`](crate::CachedFile), which is one.
///
/// Any thread that uses the cache may call these methods, and so may the cache's own. Calls for
/// different pages can overlap. A call holds the latch of its own pages and no other lock, so it may
/// use the cache for any page but those; only [`weight`](Self::weight) must be quick, and leave the
/// cache alone.
///
/// ```
/// use terrapage::cache::{ByteSource, PageIndex};
/// use terrapage::{FileCache, Result};
///
/// struct Terraces;
///
/// impl ByteSource for Terraces {
///     fn load(&self, index: PageIndex, page: &mut [u8]) -> Result<()> {
///         page.fill(index.get() as u8);
///         Ok(())
///     }
/// }
///
/// let cache = FileCache::builder().build()?;
/// let terraces = cache.attach(Terraces)?;
/// assert_eq!(cache.begin().read(&terraces, 7)?[0], 7);
/// # Ok::<(), terrapage::Error>(())
/// ```
pub trait ByteSource: Send + Sync + 'static {
    /// Fills `page`, which arrives zeroed unless the source [fills buffers](Self::fills_buffers).
    ///
    /// An error goes to the access that asked for the page, and the next access asks again.
    fn load(&self, index: PageIndex, page: &mut [u8]) -> Result<()>;

    /// Fills several pages, and [finishes](LoadRequest::finish) each request. They come in rising
    /// order, and may be rearranged. The default loads them one by one.
    fn load_batch(&self, requests: &mut [LoadRequest<'_>]) {
        for request in requests {
            let result = self.load(request.index(), request.buf_mut());
            request.finish(result);
        }
    }

    /// Stores `bytes`, which lie at `offset` in a dirty page: the whole page, or the valid part of
    /// a partial one. The default fails with [`ErrorKind::ReadOnly`].
    ///
    /// After an error the page stays dirty, and so in the cache, until it is stored or discarded.
    fn store(&self, index: PageIndex, offset: usize, bytes: &[u8]) -> Result<()> {
        let _ = (offset, bytes);
        Err(cannot_store(index))
    }

    /// Stores several pages, and [finishes](StoreRequest::finish) each request. They come in rising
    /// order, and may be rearranged. The default stores them one by one.
    fn store_batch(&self, requests: &mut [StoreRequest<'_>]) {
        for request in requests {
            request.finish(self.store(request.index(), request.offset(), request.buf()));
        }
    }

    /// Whether a successful load sets every byte of its page, and looks at none. If so, the cache
    /// saves the time of wiping what the slot held before. The default is `false`.
    fn fills_buffers(&self) -> bool {
        false
    }

    /// Whether pages can be loaded at all. If not, a partial page that cannot take a write is
    /// stored and begun again, where it would otherwise be completed. The default is `true`.
    fn can_load(&self) -> bool {
        true
    }

    /// The page's share of the cache's weight limit. The default is 1.
    fn weight(&self, index: PageIndex) -> u64 {
        let _ = index;
        1
    }

    /// What has a say when the source's pages are evicted. The default is nothing.
    ///
    /// A source that has none as it is attached is not asked again. One that has them gets smaller
    /// batches in a full cache: a batch holds latches, so it ends where it would have to call one.
    fn eviction_hooks(&self) -> Option<&dyn EvictionHooks> {
        None
    }
}

/// Lets a [`ByteSource`] veto evictions and hear of them. These are called as its own methods are.
///
/// ```
/// use terrapage::cache::{ByteSource, EvictionHooks, PageIndex};
/// use terrapage::{FileCache, Result};
///
/// struct Grid;
///
/// impl ByteSource for Grid {
///     fn load(&self, _: PageIndex, _: &mut [u8]) -> Result<()> {
///         Ok(())
///     }
///
///     fn eviction_hooks(&self) -> Option<&dyn EvictionHooks> {
///         Some(self)
///     }
/// }
///
/// impl EvictionHooks for Grid {
///     fn may_evict(&self, index: PageIndex) -> bool {
///         index.get() != 0
///     }
/// }
///
/// let cache = FileCache::builder().slots(2).build()?;
/// let grid = cache.attach(Grid)?;
/// for index in 0..10 {
///     cache.begin().read(&grid, index)?;
/// }
/// assert!(grid.contains(0));
/// # Ok::<(), terrapage::Error>(())
/// ```
pub trait EvictionHooks {
    /// Asked before a page is evicted under pressure; `false` keeps it for now.
    fn may_evict(&self, index: PageIndex) -> bool {
        let _ = index;
        true
    }

    /// Told as a page leaves the cache, before it can be loaded again.
    fn evicted(&self, index: PageIndex, why: Eviction) {
        let _ = (index, why);
    }
}

/// Supplies an [`ObjectCache`](super::ObjectCache) with objects, such as decoded tiles.
///
/// Its methods are called as those of a [`ByteSource`] are, and their errors go the same ways. The
/// [module's page](crate::cache) has an example.
pub trait ObjectSource<T>: Send + Sync + 'static {
    /// Makes the object.
    fn load(&self, index: PageIndex) -> Result<T>;

    /// Stores a dirty object. The default fails with [`ErrorKind::ReadOnly`].
    fn store(&self, index: PageIndex, object: &T) -> Result<()> {
        let _ = object;
        Err(cannot_store(index))
    }

    /// The page's share of the cache's weight limit, which is set aside before it is loaded. The
    /// default is 1.
    fn weight(&self, index: PageIndex) -> u64 {
        let _ = index;
        1
    }

    /// The weight of a loaded object, where [`weight`](Self::weight) could only guess.
    fn loaded_weight(&self, object: &T) -> Option<u64> {
        let _ = object;
        None
    }

    /// Asked before an object is evicted under pressure; `false` keeps it for now.
    fn may_evict(&self, index: PageIndex) -> bool {
        let _ = index;
        true
    }

    /// Told as an object leaves the cache, before it is dropped and can be loaded again.
    fn evicted(&self, index: PageIndex, object: &T, why: Eviction) {
        let _ = (index, object, why);
    }
}

fn cannot_store(index: PageIndex) -> Error {
    let message = format!("cannot store page {index}: its source is read-only");
    Error::new(ErrorKind::ReadOnly, message)
}

// A method that is left out would fall back on its default without a word.
#[deny(clippy::missing_trait_methods)]
impl<S: ByteSource + ?Sized> ByteSource for Arc<S> {
    fn load(&self, index: PageIndex, page: &mut [u8]) -> Result<()> {
        S::load(self, index, page)
    }

    fn load_batch(&self, requests: &mut [LoadRequest<'_>]) {
        S::load_batch(self, requests);
    }

    fn store(&self, index: PageIndex, offset: usize, bytes: &[u8]) -> Result<()> {
        S::store(self, index, offset, bytes)
    }

    fn store_batch(&self, requests: &mut [StoreRequest<'_>]) {
        S::store_batch(self, requests);
    }

    fn fills_buffers(&self) -> bool {
        S::fills_buffers(self)
    }

    fn can_load(&self) -> bool {
        S::can_load(self)
    }

    fn weight(&self, index: PageIndex) -> u64 {
        S::weight(self, index)
    }

    fn eviction_hooks(&self) -> Option<&dyn EvictionHooks> {
        S::eviction_hooks(self)
    }
}

#[deny(clippy::missing_trait_methods)]
impl<T, S: ObjectSource<T> + ?Sized> ObjectSource<T> for Arc<S> {
    fn load(&self, index: PageIndex) -> Result<T> {
        S::load(self, index)
    }

    fn store(&self, index: PageIndex, object: &T) -> Result<()> {
        S::store(self, index, object)
    }

    fn weight(&self, index: PageIndex) -> u64 {
        S::weight(self, index)
    }

    fn loaded_weight(&self, object: &T) -> Option<u64> {
        S::loaded_weight(self, object)
    }

    fn may_evict(&self, index: PageIndex) -> bool {
        S::may_evict(self, index)
    }

    fn evicted(&self, index: PageIndex, object: &T, why: Eviction) {
        S::evicted(self, index, object, why);
    }
}
