//! A pin that outlives its guard.

use std::{fmt, sync::Arc};

use super::engine::Engine;
use super::engine::room::TrimOnDrop;
use super::slots::arena::Content;
use super::slots::id::{PageId, SlotIndex};

/// Keeps a page in its slot until it is dropped. A page can have any number of locks.
///
/// A lock is not a latch: any thread can still read and change the page. If the source is detached,
/// the page goes, and the lock holds an empty slot.
///
/// ```
/// # use terrapage::{FileCache, Result, cache::{ByteSource, PageIndex}};
/// # struct Terraces;
/// # impl ByteSource for Terraces {
/// #     fn load(&self, at: PageIndex, page: &mut [u8]) -> Result<()> { Ok(page.fill(at.get() as u8)) }
/// # }
/// let cache = FileCache::builder().slots(2).build()?;
/// let terraces = cache.attach(Terraces)?;
/// let lock = cache.begin().read(&terraces, 0)?.lock_page();
/// for index in 1..10 {
///     cache.begin().read(&terraces, index)?;
/// }
/// assert_eq!(cache.page_in(lock.slot()), Some(lock.id()));
/// # Ok::<(), terrapage::Error>(())
/// ```
#[must_use = "the page is unlocked when this is dropped"]
pub struct PageLock<P: Content + ?Sized> {
    engine: Arc<Engine<P>>,
    id: PageId,
    slot: SlotIndex,
}

impl<P: Content + ?Sized> PageLock<P> {
    /// The caller has the slot's latch, or a lock on it.
    pub(super) fn new(engine: &Engine<P>, id: PageId, slot: SlotIndex) -> Self {
        let engine = engine.share_self();
        if let Some(_directory) = engine.try_directory() {
            engine.facts.add_locks(slot, 1);
        }
        Self { engine, id, slot }
    }

    /// The page that is locked.
    pub fn id(&self) -> PageId {
        self.id
    }

    /// The slot that it is locked in.
    pub fn slot(&self) -> SlotIndex {
        self.slot
    }
}

impl<P: Content + ?Sized> Clone for PageLock<P> {
    fn clone(&self) -> Self {
        Self::new(&self.engine, self.id, self.slot)
    }
}

impl<P: Content + ?Sized> Drop for PageLock<P> {
    fn drop(&mut self) {
        let _trim = TrimOnDrop(&self.engine);
        let Some(mut directory) = self.engine.try_directory() else {
            return;
        };
        // First, since an unlocked page may be replaced at once.
        let is_empty = self.engine.slots.table.page_in(self.slot).is_none();
        self.engine.facts.add_locks(self.slot, -1);
        if directory.is_locked(self.slot) {
            return;
        }
        if is_empty {
            directory.free.push(self.slot);
        }
        let watchers = &self.engine.slots.watchers;
        watchers.room.notify();
        if directory.weights.is_over() {
            watchers.request_trim();
        }
    }
}

impl<P: Content + ?Sized> fmt::Debug for PageLock<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("PageLock").field(&self.id).finish()
    }
}
