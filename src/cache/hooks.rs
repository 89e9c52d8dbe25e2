//! The one shape in which the engine sees both kinds of source.

use std::ops::Range;

use super::arena::Content;
use super::id::{PageIndex, SlotIndex};
use super::source::{ByteSource, Eviction, ObjectSource};
use crate::error::{Error, ErrorKind, Result};

/// A dirty page on its way to its source, under a latch that the caller holds.
pub(super) struct Outgoing<'a, P: ?Sized> {
    pub(super) index: PageIndex,
    pub(super) slot: SlotIndex,
    pub(super) page: &'a P,
    /// The bytes to store; empty for an object.
    pub(super) valid: Range<usize>,
}

/// See [`ByteSource`] and [`ObjectSource`]. A batch returns exactly one result a page.
pub(super) trait Hooks<P: Content + ?Sized>: Send + Sync {
    fn load(&self, index: PageIndex, cell: &mut P::Cell) -> Result<()>;
    fn load_batch(&self, cells: &mut [(PageIndex, &mut P::Cell)]) -> Vec<Result<()>>;
    fn store_batch(&self, pages: &[Outgoing<'_, P>]) -> Vec<Result<()>>;
    fn can_load(&self) -> bool;
    fn weight(&self, index: PageIndex) -> u64;
    fn weigh(&self, page: &P) -> Option<u64>;
    fn may_evict(&self, index: PageIndex) -> bool;
    fn evicted(&self, index: PageIndex, page: &P, why: Eviction);
}

pub(super) struct Bytes<S>(pub(super) S);

impl<S: ByteSource> Hooks<[u8]> for Bytes<S> {
    fn load(&self, index: PageIndex, cell: &mut [u8]) -> Result<()> {
        if !self.0.fills_pages() {
            cell.fill(0);
        }
        self.0.load(index, cell)
    }

    fn load_batch(&self, cells: &mut [(PageIndex, &mut [u8])]) -> Vec<Result<()>> {
        if !self.0.fills_pages() {
            cells.iter_mut().for_each(|(_, cell)| cell.fill(0));
        }
        one_each(self.0.load_batch(cells), cells.len())
    }

    fn store_batch(&self, pages: &[Outgoing<'_, [u8]>]) -> Vec<Result<()>> {
        let parts: Vec<_> = (pages.iter())
            .map(|out| (out.index, out.valid.start, &out.page[out.valid.clone()]))
            .collect();
        one_each(self.0.store_batch(&parts), pages.len())
    }

    fn can_load(&self) -> bool {
        self.0.can_load()
    }

    fn weight(&self, index: PageIndex) -> u64 {
        self.0.weight(index)
    }

    fn weigh(&self, _: &[u8]) -> Option<u64> {
        None
    }

    fn may_evict(&self, index: PageIndex) -> bool {
        self.0.may_evict(index)
    }

    fn evicted(&self, index: PageIndex, _: &[u8], why: Eviction) {
        self.0.evicted(index, why);
    }
}

/// With the wrong number of results there is no telling which belongs to which page, so all fail.
fn one_each(results: Vec<Result<()>>, pages: usize) -> Vec<Result<()>> {
    if results.len() == pages {
        return results;
    }
    let count = results.len();
    let message = format!("a source gave {count} results for a batch of {pages} pages");
    vec![Err(Error::new(ErrorKind::Io, message)); pages]
}

pub(super) struct Objects<S>(pub(super) S);

impl<T: Send + Sync + 'static, S: ObjectSource<T>> Hooks<T> for Objects<S> {
    fn load(&self, index: PageIndex, cell: &mut Option<T>) -> Result<()> {
        *cell = Some(self.0.load(index)?);
        Ok(())
    }

    fn load_batch(&self, cells: &mut [(PageIndex, &mut Option<T>)]) -> Vec<Result<()>> {
        let loads = cells.iter_mut();
        loads.map(|(index, cell)| self.load(*index, cell)).collect()
    }

    fn store_batch(&self, pages: &[Outgoing<'_, T>]) -> Vec<Result<()>> {
        let stores = pages.iter();
        stores
            .map(|out| self.0.store(out.index, out.page))
            .collect()
    }

    fn can_load(&self) -> bool {
        true
    }

    fn weight(&self, index: PageIndex) -> u64 {
        self.0.weight(index)
    }

    fn weigh(&self, page: &T) -> Option<u64> {
        self.0.weigh(page)
    }

    fn may_evict(&self, index: PageIndex) -> bool {
        self.0.may_evict(index)
    }

    fn evicted(&self, index: PageIndex, page: &T, why: Eviction) {
        self.0.evicted(index, page, why);
    }
}
