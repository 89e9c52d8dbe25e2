//! What users implement: where pages come from, and where changed ones go.

use std::sync::Arc;

use super::id::PageIndex;
use crate::error::{Error, ErrorKind, Result};

/// Why a page is leaving the cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Eviction {
    /// Its slot or its weight was needed.
    Pressure,
    /// It was released, or its source is being detached.
    Released,
}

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
    /// Fills `page`, which arrives zeroed unless the source [fills pages](Self::fills_pages).
    fn load(&self, index: PageIndex, page: &mut [u8]) -> Result<()>;

    /// Fills several pages, given in rising order, and returns their results in that order.
    fn load_batch(&self, pages: &mut [(PageIndex, &mut [u8])]) -> Vec<Result<()>> {
        let loads = pages.iter_mut();
        loads.map(|(index, page)| self.load(*index, page)).collect()
    }

    /// Stores `bytes`, which lie at `offset` in a dirty page: the whole page, or the valid part of
    /// a partial one. The default fails with [`ErrorKind::ReadOnly`].
    fn store(&self, index: PageIndex, offset: usize, bytes: &[u8]) -> Result<()> {
        let _ = (offset, bytes);
        Err(cannot_store(index))
    }

    /// Stores several pages, given in rising order as the arguments of [`store`](Self::store), and
    /// returns their results in that order.
    fn store_batch(&self, pages: &[(PageIndex, usize, &[u8])]) -> Vec<Result<()>> {
        let store = |&(index, offset, bytes)| self.store(index, offset, bytes);
        pages.iter().map(store).collect()
    }

    /// Whether a successful load sets every byte of its page, and looks at none. If so, the cache
    /// saves the time of wiping what the slot held before.
    fn fills_pages(&self) -> bool {
        false
    }

    /// Whether pages can be loaded at all. If not, a partial page that cannot take a write is
    /// stored and begun again, where it would otherwise be completed.
    fn can_load(&self) -> bool {
        true
    }

    /// The page's share of the cache's weight limit. The default is 1.
    fn weight(&self, index: PageIndex) -> u64 {
        let _ = index;
        1
    }

    /// Whether the two methods below are to be called; asked once, as the source is attached.
    ///
    /// A batch of misses ends where it would have to call them, since it holds other pages' latches.
    /// So a source that overrides neither gets larger batches by saying `false`.
    fn hears_evictions(&self) -> bool {
        true
    }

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
/// Its methods are called as those of a [`ByteSource`] are.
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
    fn weigh(&self, object: &T) -> Option<u64> {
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

impl<S: ByteSource + ?Sized> ByteSource for Arc<S> {
    fn load(&self, index: PageIndex, page: &mut [u8]) -> Result<()> {
        S::load(self, index, page)
    }

    fn load_batch(&self, pages: &mut [(PageIndex, &mut [u8])]) -> Vec<Result<()>> {
        S::load_batch(self, pages)
    }

    fn store(&self, index: PageIndex, offset: usize, bytes: &[u8]) -> Result<()> {
        S::store(self, index, offset, bytes)
    }

    fn store_batch(&self, pages: &[(PageIndex, usize, &[u8])]) -> Vec<Result<()>> {
        S::store_batch(self, pages)
    }

    fn fills_pages(&self) -> bool {
        S::fills_pages(self)
    }

    fn can_load(&self) -> bool {
        S::can_load(self)
    }

    fn weight(&self, index: PageIndex) -> u64 {
        S::weight(self, index)
    }

    fn hears_evictions(&self) -> bool {
        S::hears_evictions(self)
    }

    fn may_evict(&self, index: PageIndex) -> bool {
        S::may_evict(self, index)
    }

    fn evicted(&self, index: PageIndex, why: Eviction) {
        S::evicted(self, index, why);
    }
}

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

    fn weigh(&self, object: &T) -> Option<u64> {
        S::weigh(self, object)
    }

    fn may_evict(&self, index: PageIndex) -> bool {
        S::may_evict(self, index)
    }

    fn evicted(&self, index: PageIndex, object: &T, why: Eviction) {
        S::evicted(self, index, object, why);
    }
}
