//! Files that break the trait's contract get errors or zeros, and never another file's bytes.

use std::io;

use terrapage::file::{FileExt, ReadRequest};
use terrapage::{CachedFile, ErrorKind::*, File, FileCache};

use crate::support::*;

/// Claims a count of bytes, and sets none. Its batches do nothing at all.
struct Liar {
    len: u64,
    claim: fn(usize) -> usize,
}

impl File for Liar {
    fn len(&self) -> io::Result<u64> {
        Ok(self.len)
    }

    fn read_at(&self, buf: &mut [u8], _: u64) -> io::Result<usize> {
        assert!(buf.iter().all(|&byte| byte == 0), "old bytes show");
        Ok((self.claim)(buf.len()))
    }

    fn read_batch(&self, requests: &mut [ReadRequest<'_>]) {
        assert!(
            requests
                .iter_mut()
                .all(|r| r.buf_mut().iter().all(|&byte| byte == 0))
        );
    }
}

fn on_recycled_slots(claim: fn(usize) -> usize) -> (FileCache, CachedFile) {
    let cache = cache(8);
    let (_, secret) = open(&cache, 8);
    secret.read_exact_at(&mut [0; 8 * PAGE], 0).unwrap();
    let file = Liar {
        len: 8 * PAGE64,
        claim,
    }
    .cached(&cache)
    .unwrap();
    (cache, file)
}

#[test]
fn bytes_that_were_claimed_but_not_set_are_zeros() {
    let (_, file) = on_recycled_slots(|asked| asked);
    assert_eq!(read_page(&file, 3), [0; PAGE]);
}

#[test]
fn claim_of_more_than_was_asked_for_is_an_error() {
    for claim in [|asked| asked + 1, |_| usize::MAX] {
        let (cache, file) = on_recycled_slots(claim);
        assert_fails(file.read_at(&mut [0], 0), Io, "claims to have read");
        assert_eq!(cache.stats().resident, 0);
    }
}

#[test]
fn batch_that_is_left_unfinished_is_an_error() {
    let (cache, file) = on_recycled_slots(|asked| asked);
    assert_fails(file.read_at(&mut [0; 2 * PAGE], 0), Io, "unfinished");
    assert_eq!(cache.stats().resident, 0);
}

#[test]
fn length_past_any_file_is_refused() {
    let liar = Liar {
        len: u64::MAX,
        claim: |asked| asked,
    };
    assert_fails(liar.cached(&cache(1)), InvalidInput, "overflow");
}

#[test]
fn file_that_is_cut_behind_the_caches_back_is_an_error_and_not_zeros() {
    let (disk, file) = open(&cache(8), 4);
    disk.set_len(PAGE64 + 5).unwrap();
    assert_fails(file.read_at(&mut [0], PAGE64), Corrupt, "ends at 517");
}
