//! Many ranges in one call.

use std::io;
use std::sync::{Arc, Mutex};

use terrapage::file::ReadRequest;
use terrapage::testing::Fault;
use terrapage::{CachedFile, ErrorKind::*, File};

use crate::support::*;

fn read_pages(file: &CachedFile, indices: &[u64]) -> Vec<io::Result<[u8; PAGE]>> {
    let mut bufs = vec![[0; PAGE]; indices.len()];
    let mut requests: Vec<_> = (bufs.iter_mut().zip(indices))
        .map(|(buf, index)| ReadRequest::new(buf, index.saturating_mul(PAGE64)))
        .collect();
    file.read_batch(&mut requests);
    let counts: Vec<_> = requests.into_iter().map(ReadRequest::into_result).collect();
    assert!(counts.iter().flatten().all(|&count| count == PAGE));
    let whole = |(count, buf): (io::Result<usize>, _)| count.map(|_| buf);
    counts.into_iter().zip(bufs).map(whole).collect()
}

#[test]
fn misses_go_out_together_each_once_and_straight_into_their_slots() {
    #[derive(Default)]
    struct Batched(Mutex<Vec<Vec<(u64, usize)>>>);
    impl File for Batched {
        fn len(&self) -> io::Result<u64> {
            Ok(100 * PAGE64)
        }
        fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
            buf.copy_from_slice(&original(offset / PAGE64));
            Ok(PAGE)
        }
        fn read_batch(&self, requests: &mut [ReadRequest<'_>]) {
            let mut batch = Vec::new();
            for request in requests.iter_mut() {
                let offset = request.offset();
                batch.push((offset / PAGE64, request.buf_mut().as_ptr().addr()));
                let read = self.read_at(request.buf_mut(), offset);
                request.finish(read);
            }
            // A file is free to leave the requests in any order.
            requests.reverse();
            self.0.lock().unwrap().push(batch);
        }
    }
    let disk = Arc::new(Batched::default());
    let file = CachedFile::new(disk.clone(), &cache(64)).unwrap();
    read_page(&file, 50);
    let indices = [90, 3, 50, 17, 3];
    let pages = read_pages(&file, &indices).into_iter().map(Result::unwrap);
    assert!(pages.eq(indices.map(original)));
    let slot_of = |index: u32| (index.into(), file.page(index).unwrap().as_ptr().addr());
    assert_eq!(*disk.0.lock().unwrap(), [[3, 17, 90].map(slot_of)]);
}

#[test]
fn failed_request_leaves_the_others_their_results_and_leaks_no_slot() {
    let cache = cache(64);
    let (disk, file) = open(&cache, 10);
    disk.inject(Fault::error().touching(4 * PAGE64..4 * PAGE64 + 1));
    let mut results = read_pages(&file, &[3, 5, 9, 4, u64::MAX]);
    assert_fails(results.pop().unwrap(), InvalidInput, "overflow");
    assert_fails(results.pop().unwrap(), Io, "at offset 2048: injected fault");
    assert!(
        results
            .into_iter()
            .map(Result::unwrap)
            .eq([3, 5, 9].map(original))
    );
    assert_eq!((cache.stats().resident, cache.stats().pinned), (3, 0));
    cache.validate().unwrap();
}

#[test]
fn batch_may_be_far_larger_than_the_cache() {
    for slots in [1, 2, 9] {
        let (_, file) = open(&cache(slots), 300);
        let indices: Vec<_> = (0..600).map(|n| n * 77 % 300).collect();
        let pages = read_pages(&file, &indices).into_iter().map(Result::unwrap);
        assert!(pages.eq(indices.into_iter().map(original)));
    }
}

#[test]
fn a_page_that_another_thread_is_loading_does_not_hold_back_the_rest_of_a_batch() {
    let (disk, file) = open(&cache(16), 16);
    disk.inject(Fault::stall().once());
    std::thread::scope(|scope| {
        scope.spawn(|| read_page(&file, 4));
        assert!(disk.wait_until_stalled(1, PATIENCE));
        let batch = scope.spawn(|| read_pages(&file, &[1, 4, 9]));
        let began = std::time::Instant::now();
        while !is_resident(&file, 9) && began.elapsed() < PATIENCE {
            std::thread::yield_now();
        }
        let is_loaded = is_resident(&file, 9);
        disk.release();
        assert!(is_loaded);
        assert!(
            batch
                .join()
                .unwrap()
                .into_iter()
                .flatten()
                .eq([1, 4, 9].map(original))
        );
    });
}
