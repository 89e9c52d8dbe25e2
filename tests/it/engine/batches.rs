//! Sources that load and store many pages at once.

use std::sync::{Arc, Mutex};

use terrapage::cache::{
    ByteSource, Dirty, LoadMode, LoadRequest, PageIndex, Priority, Source, StoreRequest,
};
use terrapage::{ErrorKind, Result};

use crate::support::*;

/// Works through a batch backwards, and forgets about page 1.
#[derive(Default)]
struct Careless {
    batch_lens: Mutex<Vec<usize>>,
}

impl ByteSource for Careless {
    fn load(&self, _: PageIndex, _: &mut [u8]) -> Result<()> {
        Ok(())
    }

    fn load_batch(&self, requests: &mut [LoadRequest<'_>]) {
        self.batch_lens.lock().unwrap().push(requests.len());
        requests.reverse();
        for request in requests.iter_mut().filter(|r| r.index().get() != 1) {
            let bytes = original(request.index().get());
            request.buf_mut().copy_from_slice(&bytes);
            request.finish(Ok(()));
        }
    }

    fn store_batch(&self, requests: &mut [StoreRequest<'_>]) {
        requests.reverse();
        for request in requests.iter_mut().filter(|r| r.index().get() != 1) {
            assert_eq!((request.offset(), request.buf()), (5, &b"peak"[..]));
            request.finish(Ok(()));
        }
    }
}

fn prefetch(source: &Source<[u8]>, first: u32, count: u32) {
    let pages = PageIndex::from(first)..PageIndex::from(first + count);
    let request = source.prefetch(pages, Priority::NORMAL);
    assert!(request.wait_timeout(PATIENCE));
}

#[test]
fn load_that_is_left_unfinished_fails_alone_whatever_the_order() {
    let cache = cache(64);
    let source = cache.attach(Careless::default()).unwrap();
    prefetch(&source, 0, 4);
    for index in 0..4 {
        let mut guard = cache.begin();
        let page = guard.try_read(&source, index).unwrap();
        let expected = (index != 1).then(|| original(index.into()).to_vec());
        assert_eq!(page.map(|page| page.to_vec()), expected);
    }
}

#[test]
fn store_that_is_left_unfinished_stays_dirty_whatever_the_order() {
    let cache = cache(64);
    let source = cache.attach(Careless::default()).unwrap();
    let mut guard = cache.begin();
    for index in 0..4 {
        let mut page = guard.access(&source, index, LoadMode::Partial).unwrap();
        page.write_at(b"peak", 5).unwrap();
    }
    assert_fails(guard.flush(&source), ErrorKind::Io, "page 1 of a batch");
    for index in 0..4 {
        let page = guard.access(&source, index, LoadMode::Partial).unwrap();
        assert_eq!(page.is_dirty(), index == 1);
    }
    source.detach(Dirty::Discard).unwrap();
}

#[test]
fn source_without_eviction_hooks_gets_whole_batches_in_a_full_cache() {
    let (cache, careless) = (cache(64), Arc::new(Careless::default()));
    let source = cache.attach(careless.clone()).unwrap();
    (0..64).for_each(|index| drop(cache.begin().read(&source, index)));
    prefetch(&source, 100, 4);
    assert_eq!(*careless.batch_lens.lock().unwrap(), [4]);
}
