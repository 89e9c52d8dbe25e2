//! A page under its exclusive latch: loading it, and what happens if it is left empty.

use std::ops::{Deref, DerefMut};

use super::Engine;
use super::attached::Attached;
use super::counters::Event;
use crate::cache::policy::Departure;
use crate::cache::slots::Exclusive;
use crate::cache::slots::arena::Content;
use crate::cache::slots::id::PageId;
use crate::error::Result;

/// A page that is left empty, by a failed load, a panic or a caller who never filled it, gives its
/// slot back when this is dropped (invariant 9). So it must not be dropped under the miss lock.
pub(crate) struct Held<'a, P: Content + ?Sized> {
    pub(crate) engine: &'a Engine<P>,
    pub(crate) id: PageId,
    /// `None` only on the way out.
    latch: Option<Exclusive<'a, P>>,
}

impl<'a, P: Content + ?Sized> Held<'a, P> {
    #[inline]
    pub(crate) fn new(engine: &'a Engine<P>, id: PageId, latch: Exclusive<'a, P>) -> Self {
        let latch = Some(latch);
        Self { engine, id, latch }
    }

    pub(crate) fn into_latch(mut self) -> Exclusive<'a, P> {
        self.latch.take().expect("a held page has its latch")
    }

    /// Completes the page from its source. Bytes that were written to it stay.
    #[inline(always)]
    pub(crate) fn load(&mut self, source: &Attached<P>) -> Result<()> {
        let index = self.id.index();
        self.begin_io();
        let loaded = self.fill(
            #[inline(always)]
            |cell| {
                let _busy = source.begin_demand();
                source.hooks.load(index, cell)
            },
        );
        loaded.inspect_err(|_| {
            self.end_io();
            source.count(Event::FailedLoad, 1);
        })?;
        source.count(Event::Load, 1);
        source.bad_page.loaded(index);
        self.reweigh(source);
        Ok(())
    }

    /// Completes the page with `fill`. Bytes that were written to it stay.
    #[inline(always)]
    pub(crate) fn fill(&mut self, fill: impl FnOnce(&mut P::Cell) -> Result<()>) -> Result<()> {
        let written = self.engine.slots.valid(self.slot());
        P::fill_around(self.cell_mut(), written, fill)?;
        self.set_complete();
        Ok(())
    }

    /// Asks the source what the complete page weighs.
    pub(crate) fn reweigh(&self, source: &Attached<P>) {
        if let Some(weight) = source.hooks.loaded_weight(P::page(self.cell())) {
            self.engine.set_weight(self.slot(), weight);
        }
    }

    #[inline]
    pub(crate) fn mark_dirty(&mut self) {
        if self.engine.slots.dirty.insert(self.slot()) {
            self.engine.page_dirtied();
        }
    }

    #[cold]
    fn abandon(&mut self) {
        let Some(mut directory) = self.engine.try_directory() else {
            return;
        };
        // A locked page keeps its slot, and is loaded at its next access.
        if let Some(latch) = self.latch.take_if(|l| !directory.is_locked(l.slot())) {
            (self.engine).unmap(&mut directory, self.id, latch, Departure::Released);
        }
    }
}

impl<'a, P: Content + ?Sized> Deref for Held<'a, P> {
    type Target = Exclusive<'a, P>;

    #[inline]
    fn deref(&self) -> &Exclusive<'a, P> {
        self.latch.as_ref().expect("a held page has its latch")
    }
}

impl<P: Content + ?Sized> DerefMut for Held<'_, P> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Self::Target {
        self.latch.as_mut().expect("a held page has its latch")
    }
}

impl<P: Content + ?Sized> Drop for Held<'_, P> {
    #[inline]
    fn drop(&mut self) {
        if self.latch.as_ref().is_some_and(Exclusive::is_empty) {
            self.abandon();
        }
    }
}
