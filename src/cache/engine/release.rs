//! Taking pages out on request: some of a source's, or all of them as it is detached.

use std::ops::Range;

use super::Engine;
use super::attached::{Attached, catch_panic};
use super::held::Held;
use super::hooks::Eviction;
use crate::cache::policy::Departure;
use crate::cache::slots::arena::Content;
use crate::cache::slots::id::{PageId, PageIndex, SlotIndex};
use crate::error::Result;

/// A lookup costs about as much as scanning this many slots.
const SLOTS_PER_LOOKUP: u64 = 16;

/// What a release or a detach does with dirty pages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dirty {
    /// Store them first.
    Flush,
    /// Forget their changes.
    Discard,
}

impl<P: Content + ?Sized> Engine<P> {
    /// See [`Guard::release`](crate::cache::Guard::release).
    pub(crate) fn release(
        &self,
        source: &Attached<P>,
        span: Range<u64>,
        dirty: Dirty,
    ) -> Result<()> {
        self.ensure_not_frozen()?;
        let flushed = match dirty {
            Dirty::Flush => self.flush(source, span.clone()),
            Dirty::Discard => Ok(()),
        };
        let must_stay = |slot| self.slots.dirty.contains(slot) || self.facts.is_locked(slot);
        let reached = self.hold_each(
            self.within_reach(source, self.resident_pages(source, span)),
            |mut page| {
                if dirty == Dirty::Discard || !must_stay(page.slot()) {
                    Self::empty(source, &mut page);
                }
            },
        );
        flushed.and(reached)
    }

    /// Takes out the source's dirty pages unstored, and forgets any failure to store them.
    pub(crate) fn discard_dirty(&self, source: &Attached<P>) -> Result<()> {
        self.ensure_not_frozen()?;
        let pages = self.dirty_pages(|id| id.source() == source.id);
        let reached = self.hold_each(pages, |mut page| Self::empty(source, &mut page));
        let _ = source.take_unreported();
        source.set_failing(false);
        reached
    }

    /// Takes out all the source's pages and frees its ID, whatever fails or panics on the way.
    ///
    /// If the latch of a page cannot be had, which takes a forgotten guard or a fork, that page and
    /// its source stay for the life of the cache.
    pub(crate) fn detach(&self, source: &Attached<P>, dirty: Dirty) -> Result<()> {
        if self.is_frozen() {
            let has_changes = dirty == Dirty::Flush
                && !self.dirty_pages(|id| id.source() == source.id).is_empty();
            return if has_changes {
                self.ensure_not_frozen()
            } else {
                Ok(())
            };
        }
        self.background().cancel_source(source.id);
        let all = PageIndex::span(..);
        let flushed = match dirty {
            Dirty::Flush => catch_panic(|| self.flush(source, all.clone())).flatten(),
            Dirty::Discard => Ok(()),
        };
        let mut expelled = Ok(());
        let pages = self.resident_pages(source, all);
        let (count, pages) = (pages.len(), self.within_reach(source, pages));
        let has_all = pages.len() == count;
        let reached = self.hold_each(pages, |page| {
            expelled = expelled.clone().and(self.expel(source, page));
        });
        if reached.is_ok() && has_all {
            let mut directory = self.directory.lock();
            directory.retired = source.add_counts_to(directory.retired);
            directory.sources.remove(source.id);
        }
        flushed.and(expelled).and(reached)
    }

    /// Leaves out what is latched of an inherited source: the parent's readers never leave.
    fn within_reach(
        &self,
        source: &Attached<P>,
        mut pages: Vec<(PageId, SlotIndex)>,
    ) -> Vec<(PageId, SlotIndex)> {
        pages.retain(|&(_, slot)| source.process.is_current() || self.slots.peek(slot).is_idle());
        pages
    }

    /// Latches in turn each of `pages` that is still there. It goes on past a latch that cannot be
    /// had, and returns the first such failure.
    fn hold_each(
        &self,
        pages: Vec<(PageId, SlotIndex)>,
        mut visit: impl FnMut(Held<'_, P>),
    ) -> Result<()> {
        let mut outcome = Ok(());
        for (id, slot) in pages {
            match self.wait_to_hold(id, slot) {
                Ok(Some(page)) => visit(page),
                Ok(None) => {}
                Err(error) => outcome = outcome.and(Err(error)),
            }
        }
        outcome
    }

    /// Takes a page out even if it is locked, or its source panics.
    fn expel(&self, source: &Attached<P>, mut page: Held<'_, P>) -> Result<()> {
        let mut outcome = catch_panic(|| Self::empty(source, &mut page));
        if !page.is_empty() {
            outcome = outcome.and(catch_panic(|| page.clear()));
        }
        let (id, latch) = (page.id, page.into_latch());
        self.unmap(&mut self.directory.lock(), id, latch, Departure::Released);
        outcome
    }

    fn empty(source: &Attached<P>, page: &mut Held<'_, P>) {
        if !page.is_empty() {
            let content = P::page(page.cell());
            if source.has_eviction_hooks {
                (source.hooks).evicted(page.id.index(), content, Eviction::Released);
            }
            page.clear();
        }
    }

    /// The source's pages within `span`, found in time that the number of slots bounds.
    ///
    /// A page that is missing here gets its slot from a thread that sees all that the caller did before.
    fn resident_pages(&self, source: &Attached<P>, span: Range<u64>) -> Vec<(PageId, SlotIndex)> {
        self.slots.table.synchronize();
        let span = span.start..span.end.min(source.index_end()).max(span.start);
        if span.end - span.start <= self.settings.slots as u64 / SLOTS_PER_LOOKUP {
            let ids = span.map(|index| source.page(PageIndex::masked(index)));
            return (ids.filter_map(|id| Some((id, self.slots.table.find(id)?)))).collect();
        }
        (self.slots.table.pages())
            .filter(|(id, _)| id.source() == source.id && span.contains(&id.index().get()))
            .collect()
    }
}
