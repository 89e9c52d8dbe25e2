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

/// Grows by being written, and has no `set_len`.
struct Appender(terrapage::MemoryFile);

impl File for Appender {
    fn len(&self) -> io::Result<u64> {
        self.0.len()
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        self.0.read_at(buf, offset)
    }

    fn can_write(&self) -> bool {
        true
    }

    fn write_all_at(&self, buf: &[u8], offset: u64) -> io::Result<()> {
        self.0.write_all_at(buf, offset)
    }
}

#[test]
fn file_without_set_len_grows_even_when_the_write_goes_around_the_cache() {
    // The outer file's page has the only slot, so the inner file is written directly.
    let cache = cache(1);
    let below = std::sync::Arc::new(Appender(Default::default()));
    assert_fails(below.set_len(9), Unsupported, "lacks `set_len`");
    let inner = CachedFile::new(below.clone(), &cache).unwrap();
    let outer = inner.cached(&cache).unwrap();
    outer.write_all_at(b"ridge", 100).unwrap();
    outer.sync().unwrap();
    assert_eq!(below.len().unwrap(), 105);
}
