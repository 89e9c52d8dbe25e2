//! Both kinds of source, in the one shape that the engine sees.

use super::engine::hooks::{Eviction, Hooks, Outgoing};
use super::request::{LoadRequest, StoreRequest};
use super::slots::id::PageIndex;
use super::source::{ByteSource, ObjectSource};
use crate::error::Result;

pub(super) struct Bytes<S>(pub(super) S);

impl<S: ByteSource> Hooks<[u8]> for Bytes<S> {
    fn load(&self, index: PageIndex, cell: &mut [u8]) -> Result<()> {
        if !self.0.fills_buffers() {
            cell.fill(0);
        }
        self.0.load(index, cell)
    }

    fn load_batch(&self, cells: &mut [(PageIndex, &mut [u8])]) -> Vec<Result<()>> {
        if !self.0.fills_buffers() {
            cells.iter_mut().for_each(|(_, cell)| cell.fill(0));
        }
        let mut requests: Vec<_> = (cells.iter_mut())
            .map(|(index, cell)| LoadRequest::new(*index, cell))
            .collect();
        self.0.load_batch(&mut requests);
        requests.sort_by_key(LoadRequest::index);
        requests.into_iter().map(LoadRequest::into_result).collect()
    }

    fn store_batch(&self, pages: &[Outgoing<'_, [u8]>]) -> Vec<Result<()>> {
        let mut requests: Vec<_> = (pages.iter())
            .map(|out| StoreRequest::new(out.index, out.valid.start, &out.page[out.valid.clone()]))
            .collect();
        self.0.store_batch(&mut requests);
        requests.sort_by_key(StoreRequest::index);
        let results = requests.into_iter().map(StoreRequest::into_result);
        results.collect()
    }

    fn can_load(&self) -> bool {
        self.0.can_load()
    }

    fn weight(&self, index: PageIndex) -> u64 {
        self.0.weight(index)
    }

    fn loaded_weight(&self, _: &[u8]) -> Option<u64> {
        None
    }

    fn may_evict(&self, index: PageIndex) -> bool {
        (self.0.eviction_hooks()).is_none_or(|hooks| hooks.may_evict(index))
    }

    fn evicted(&self, index: PageIndex, _: &[u8], why: Eviction) {
        if let Some(hooks) = self.0.eviction_hooks() {
            hooks.evicted(index, why);
        }
    }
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

    fn loaded_weight(&self, page: &T) -> Option<u64> {
        self.0.loaded_weight(page)
    }

    fn may_evict(&self, index: PageIndex) -> bool {
        self.0.may_evict(index)
    }

    fn evicted(&self, index: PageIndex, page: &T, why: Eviction) {
        self.0.evicted(index, page, why);
    }
}
