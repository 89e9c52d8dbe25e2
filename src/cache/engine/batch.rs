//! Many misses of one source, gathered so that it can load them together.

use std::ops::Range;

use super::Engine;
use super::attached::Attached;
use super::counters::Event;
use super::held::Held;
use super::room::{Installed, Need};
use crate::cache::policy::Arrival;
use crate::cache::slots::arena::Content;
use crate::cache::slots::id::PageIndex;
use crate::error::{Error, Result};

/// What became of a page that was offered to a [`Batch`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Offer {
    /// The batch will load it.
    Taken,
    /// It has a slot already.
    Present,
    /// The batch is full, or there is no slot to spare.
    NoRoom,
}

/// Holds the latches of the pages that it has taken, and therefore never waits, never writes, and
/// calls no eviction hook.
pub(crate) struct Batch<'a, P: Content + ?Sized> {
    engine: &'a Engine<P>,
    source: &'a Attached<P>,
    /// Each page, and whether a caller waits for it.
    pages: Vec<(Held<'a, P>, bool)>,
    /// The pages that nobody waited for and that have failed.
    pub(crate) failures_ahead: Vec<(PageIndex, Error)>,
    /// The pages that were wanted ahead, and have a slot but not all their bytes.
    pub(crate) incomplete: Vec<PageIndex>,
}

impl<'a, P: Content + ?Sized> Batch<'a, P> {
    pub(crate) fn new(engine: &'a Engine<P>, source: &'a Attached<P>) -> Self {
        Self {
            engine,
            source,
            pages: Vec::new(),
            failures_ahead: Vec::new(),
            incomplete: Vec::new(),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.pages.is_empty()
    }

    /// Offers a page that the caller will read. One that the batch has already counts as taken.
    pub(crate) fn demand(&mut self, index: PageIndex) -> Offer {
        match self.offer(index, Arrival::Demand) {
            Offer::Present if self.pages.iter().any(|(page, _)| page.id.index() == index) => {
                Offer::Taken
            }
            offer => offer,
        }
    }

    /// Takes the absent ones of pages that somebody may read later, for as long as there is room.
    /// With `marks_first`, the first reader of the first page is told so, to continue a read-ahead.
    /// Returns the pages that are left.
    pub(crate) fn add_ahead(&mut self, pages: Range<u64>, marks_first: bool) -> Range<u64> {
        for index in pages.clone() {
            match self.offer(PageIndex::masked(index), Arrival::Ahead) {
                Offer::NoRoom => return index..pages.end,
                Offer::Taken if marks_first && index == pages.start => {
                    self.pages[self.pages.len() - 1].0.mark();
                }
                _ => {}
            }
        }
        pages.end..pages.end
    }

    fn offer(&mut self, index: PageIndex, arrival: Arrival) -> Offer {
        if self.pages.len() == self.engine.settings.gather_pages {
            return Offer::NoRoom;
        }
        let (ahead, latched) = (arrival == Arrival::Ahead, !self.is_empty());
        let need = Need::Spare { ahead, latched };
        match (self.engine).install(self.source, self.source.page(index), need) {
            Ok(Installed::New(page)) => {
                page.begin_io();
                self.pages.push((page, !ahead));
                Offer::Taken
            }
            Ok(Installed::Present(slot)) => {
                let seen = self.engine.slots.peek(slot);
                if ahead && seen.is_idle() && !seen.is_complete() {
                    self.incomplete.push(index);
                }
                Offer::Present
            }
            Err(_) => Offer::NoRoom,
        }
    }

    /// Loads the pages, and shows each one that was demanded to `deliver`, in rising order.
    pub(crate) fn load(&mut self, mut deliver: impl FnMut(PageIndex, Result<&P>)) {
        if self.is_empty() {
            return;
        }
        self.pages.sort_unstable_by_key(|(page, _)| page.id);
        let demands = self.pages.iter().filter(|(_, demand)| *demand).count();
        self.source.count(Event::Miss, demands);
        let results = {
            let _busy = match demands {
                0 => self.source.begin_io(),
                _ => self.source.begin_demand(),
            };
            let mut cells: Vec<_> = (self.pages.iter_mut())
                .map(|(page, _)| (page.id.index(), page.cell_mut()))
                .collect();
            self.source.hooks.load_batch(&mut cells)
        };
        let (count, mut loads, mut loads_ahead) = (self.pages.len(), 0, 0);
        for ((mut page, demand), result) in self.pages.drain(..).zip(results) {
            if result.is_ok() {
                page.set_complete();
                loads += 1;
                loads_ahead += usize::from(!demand);
                page.reweigh(self.source);
                self.source.bad_page.loaded(page.id.index());
            }
            if demand {
                deliver(page.id.index(), result.map(|()| P::page(page.cell())));
            } else if let Err(error) = result {
                self.failures_ahead.push((page.id.index(), error));
            }
        }
        self.source.count(Event::Load, loads);
        self.source.count(Event::LoadAhead, loads_ahead);
        self.source.count(Event::FailedLoad, count - loads);
    }
}
