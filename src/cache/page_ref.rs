//! A page that is being read.

use std::{fmt, ops::Deref};

use super::engine::Engine;
use super::engine::room::TrimOnDrop;
use super::page_lock::PageLock;
use super::slots::Shared;
use super::slots::arena::Content;
use super::slots::id::{PageId, SlotIndex};
use crate::sys::sync::AtomicU64;

/// A complete page, read in place. Other threads can read it too, but none can change or evict it
/// until this is dropped.
pub struct PageRef<'a, P: Content + ?Sized> {
    latch: Shared<'a, P>,
    /// Dropped after the latch.
    engine: TrimOnDrop<'a, P>,
}

impl<'a, P: Content + ?Sized> PageRef<'a, P> {
    #[inline]
    pub(super) fn new(engine: &'a Engine<P>, latch: Shared<'a, P>) -> Self {
        let engine = TrimOnDrop(engine);
        Self { latch, engine }
    }

    /// Which page this is.
    pub fn id(&self) -> PageId {
        let id = self.engine.0.slots.table.page_in(self.slot());
        id.expect("a latched page keeps its slot")
    }

    /// The slot that holds it.
    pub fn slot(&self) -> SlotIndex {
        self.latch.slot()
    }

    /// Whether it has changes that are not stored yet.
    pub fn is_dirty(&self) -> bool {
        self.engine.0.slots.dirty.contains(self.slot())
    }

    /// Its share of the weight limit.
    pub fn weight(&self) -> u64 {
        self.engine.0.facts.weight(self.slot())
    }

    /// Keeps it in the cache for as long as the lock lives.
    pub fn lock_page(&self) -> PageLock<P> {
        PageLock::new(self.engine.0, self.id(), self.slot())
    }

    /// Whether this is the first read of a page that a read-ahead marked.
    pub(crate) fn take_mark(&self) -> bool {
        self.latch.take_mark()
    }

    /// 64 bits for the source's owner, which are 0 whenever the page has been loaded anew.
    #[inline]
    pub(crate) fn notes(&self) -> &AtomicU64 {
        self.latch.notes()
    }
}

impl<P: Content + ?Sized> Deref for PageRef<'_, P> {
    type Target = P;

    #[inline]
    fn deref(&self) -> &P {
        P::page(self.latch.cell())
    }
}

impl<P: Content + ?Sized> fmt::Debug for PageRef<'_, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("PageRef").field(&self.id()).finish()
    }
}
