//! The handle that users share.

use std::{fmt, sync::Arc};

use super::adapters::{Bytes, Objects};
use super::builder::CacheBuilder;
use super::engine::Engine;
use super::engine::attached::Attached;
use super::engine::background::Shutdown;
use super::engine::hooks::Hooks;
use super::guard::Guard;
use super::handle::Source;
use super::slots::arena::Content;
use super::slots::id::{PageId, SlotIndex};
use super::source::{ByteSource, ObjectSource};
use super::stats::Stats;
use crate::error::{Error, ErrorKind, Result};

/// A fixed number of slots, shared by up to 1023 sources and any number of threads.
///
/// A slot holds a page of bytes in a [`FileCache`], and one object in an [`ObjectCache`]. This is a
/// handle: clones are cheap, and are the same cache. Its threads end with the last handle or
/// source, and its memory is freed once no page lock is left either.
///
/// The [module's page](crate::cache) has an example.
pub struct DataCache<P: Content + ?Sized> {
    pub(super) engine: Arc<Engine<P>>,
    shutdown: Arc<Shutdown>,
}

/// A cache of byte pages in one arena, usually under [`CachedFile`](crate::CachedFile)s.
pub type FileCache = DataCache<[u8]>;

/// A cache of one weighted object a slot, such as a decoded tile.
pub type ObjectCache<T> = DataCache<T>;

impl FileCache {
    /// Attaches a source of pages.
    ///
    /// Fails with [`CacheFull`](ErrorKind::CacheFull) if 1023 are attached.
    pub fn attach(&self, source: impl ByteSource) -> Result<Source<[u8]>> {
        let has_eviction_hooks = source.eviction_hooks().is_some();
        self.attach_hooks(Box::new(Bytes(source)), has_eviction_hooks)
    }

    /// Limits the memory that the pages take to `bytes`, and evicts down to that limit.
    ///
    /// This is [`set_max_weight`](Self::set_max_weight) with the limit given in bytes. It assumes that each
    /// page weighs 1, as a file's pages do. The limit is at least one page, and a value of the
    /// [capacity](Self::capacity_bytes) or more turns it off.
    ///
    /// ```
    /// let cache = terrapage::FileCache::builder().capacity_bytes(512 << 20).build()?;
    /// cache.set_max_bytes(32 << 20);
    /// assert_eq!(cache.max_bytes(), 32 << 20);
    /// # Ok::<(), terrapage::Error>(())
    /// ```
    pub fn set_max_bytes(&self, bytes: usize) {
        let pages = bytes / self.page_size();
        self.set_max_weight(if pages < self.slots() {
            pages.max(1) as u64
        } else {
            0
        });
    }

    /// The limit on the pages' memory in bytes, if each page weighs 1. Without a
    /// [limit](Self::set_max_bytes), it is the capacity.
    pub fn max_bytes(&self) -> usize {
        match self.max_weight() {
            0 => self.capacity_bytes(),
            pages => pages.min(self.slots() as u64) as usize * self.page_size(),
        }
    }

    /// The size of a page in bytes.
    pub fn page_size(&self) -> usize {
        self.engine.settings.page_size
    }

    /// The memory for pages in bytes.
    pub fn capacity_bytes(&self) -> usize {
        self.slots() * self.page_size()
    }

    pub(crate) fn reads_ahead(&self) -> bool {
        self.engine.settings.read_ahead
    }
}

impl<T: Send + Sync + 'static> ObjectCache<T> {
    /// Attaches a source of objects.
    ///
    /// Fails with [`CacheFull`](ErrorKind::CacheFull) if 1023 are attached.
    pub fn attach(&self, source: impl ObjectSource<T>) -> Result<Source<T>> {
        self.attach_hooks(Box::new(Objects(source)), true)
    }
}

impl<P: Content + ?Sized> DataCache<P> {
    /// Starts building a cache.
    pub fn builder() -> CacheBuilder<P> {
        CacheBuilder::new()
    }

    pub(super) fn new(engine: Arc<Engine<P>>) -> Self {
        let shutdown = Arc::new(Shutdown(engine.backgrounds.clone()));
        Self { engine, shutdown }
    }

    fn attach_hooks(
        &self,
        hooks: Box<dyn Hooks<P>>,
        has_eviction_hooks: bool,
    ) -> Result<Source<P>> {
        self.engine.ensure_not_frozen()?;
        let mut directory = self.engine.directory.lock();
        let id = directory.sources.free_id()?;
        let attached = Arc::new(Attached::new(
            id,
            hooks,
            has_eviction_hooks,
            self.engine.hits.total(id),
        ));
        self.engine.facts.set_without_hooks(id, !has_eviction_hooks);

        directory.sources.insert(attached.clone());
        Ok(Source::new(self.clone(), attached))
    }

    /// Begins a series of accesses on this thread. It takes no lock.
    #[inline]
    pub fn begin(&self) -> Guard<'_, P> {
        Guard::new(&self.engine)
    }

    /// Wakes every [`Guard`] that [waits](Guard::wait), or has begun and waits later.
    pub fn notify(&self) {
        self.engine.notifications.notify();
    }

    /// The number of slots.
    pub fn slots(&self) -> usize {
        self.engine.settings.slots
    }

    /// Whether any source is attached.
    pub fn has_sources(&self) -> bool {
        (self.engine.try_directory())
            .is_none_or(|directory| directory.sources.iter().next().is_some())
    }

    /// The page in `slot`, if any. Unless that page is pinned, the answer may be out of date at
    /// once.
    pub fn page_in(&self, slot: SlotIndex) -> Option<PageId> {
        self.engine.slots.table.page_in(slot)
    }

    /// The pages in the cache and their slots, each as it is when the iterator gets there.
    pub fn pages(&self) -> impl Iterator<Item = (PageId, SlotIndex)> {
        self.engine.slots.table.pages()
    }

    /// The limit on the sum of the pages' weights, or 0 for none.
    pub fn max_weight(&self) -> u64 {
        (self.engine.try_directory()).map_or(0, |directory| directory.weights.max)
    }

    /// Limits the sum of the pages' weights, and evicts down to it; 0 turns the limit off.
    ///
    /// Pages that are pinned, vetoed or cannot be stored may keep the sum higher. A pinned page is
    /// evicted as it is let go, if the sum is still too high.
    ///
    /// A [`FileCache`] gives the memory of the slots that stay empty back to the system, and takes it
    /// again as they fill.
    pub fn set_max_weight(&self, weight: u64) {
        self.engine.set_max_weight(weight);
    }

    /// Takes the statistics, in time that grows with the number of slots.
    pub fn stats(&self) -> Stats {
        Stats::of(&self.engine)
    }

    /// Waits until no prefetch, read-ahead or background write-back is waiting or running.
    pub fn wait_for_idle(&self) {
        self.engine.background().wait_for_idle();
    }

    /// Recounts the cache's state and checks its invariants, for tests.
    ///
    /// It waits for background work, and no other thread may be using the cache. A failure, of kind
    /// [`Corrupt`](ErrorKind::Corrupt), is a bug in this crate.
    pub fn validate(&self) -> Result<()> {
        self.engine.ensure_not_frozen()?;
        let broken =
            |what| Error::new(ErrorKind::Corrupt, what).context("the cache is inconsistent");
        self.engine.validate().map_err(broken)
    }
}

impl<P: Content + ?Sized> Clone for DataCache<P> {
    fn clone(&self) -> Self {
        Self {
            engine: self.engine.clone(),
            shutdown: self.shutdown.clone(),
        }
    }
}

impl<P: Content + ?Sized> fmt::Debug for DataCache<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("DataCache").field("slots", &self.slots())).finish_non_exhaustive()
    }
}
