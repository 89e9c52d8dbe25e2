//! Many misses of one source, gathered so that it can load them together.

use std::ops::Range;

use super::arena::Content;
use super::attached::Attached;
use super::engine::Engine;
use super::held::Held;
use super::id::PageIndex;
use super::room::{Installed, Need};
use crate::error::Result;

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

/// Holds the latches of the pages that it has taken, and therefore never waits and never writes.
pub(crate) struct Batch<'a, P: Content + ?Sized> {
    engine: &'a Engine<P>,
    source: &'a Attached<P>,
    /// Each page, and whether a caller waits for it.
    pages: Vec<(Held<'a, P>, bool)>,
}

impl<'a, P: Content + ?Sized> Batch<'a, P> {
    pub(super) fn new(engine: &'a Engine<P>, source: &'a Attached<P>) -> Self {
        Self {
            engine,
            source,
            pages: Vec::new(),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.pages.is_empty()
    }

    /// Offers a page that the caller will read. One that the batch has already counts as taken.
    pub(crate) fn demand(&mut self, index: PageIndex) -> Offer {
        match self.offer(index, Need::Spare) {
            Offer::Present if self.pages.iter().any(|(page, _)| page.id.index() == index) => {
                Offer::Taken
            }
            offer => offer,
        }
    }

    /// Takes the absent ones of pages that somebody may read later, for as long as there is room.
    /// With `marks_first`, the first reader of the first page is told so, to continue a read-ahead.
    pub(crate) fn add_ahead(&mut self, pages: Range<u64>, marks_first: bool) {
        for index in pages.clone() {
            match self.offer(PageIndex::masked(index), Need::SpareAhead) {
                Offer::NoRoom => return,
                Offer::Taken if marks_first && index == pages.start => {
                    self.pages[self.pages.len() - 1].0.mark();
                }
                _ => {}
            }
        }
    }

    fn offer(&mut self, index: PageIndex, need: Need) -> Offer {
        if self.pages.len() == self.engine.settings.gather_pages {
            return Offer::NoRoom;
        }
        match (self.engine).install(self.source, self.source.page(index), need) {
            Ok(Installed::New(page)) => {
                page.begin_io();
                self.pages.push((page, need == Need::Spare));
                Offer::Taken
            }
            Ok(Installed::Present(_)) => Offer::Present,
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
        self.engine.count_misses(demands);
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
        let (mut loads, mut loads_ahead) = (0, 0);
        for ((mut page, demand), result) in self.pages.drain(..).zip(results) {
            if result.is_ok() {
                page.set_complete();
                loads += 1;
                loads_ahead += usize::from(!demand);
                if page.reweigh(self.source) {
                    self.engine.slots.watch(page.slot());
                }
            }
            if demand {
                deliver(page.id.index(), result.map(|()| P::page(page.cell())));
            }
        }
        self.engine.count_loads(loads);
        self.engine.count_loads_ahead(loads_ahead);
    }
}
