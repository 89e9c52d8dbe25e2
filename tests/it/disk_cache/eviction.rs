//! The limit is hard, and what is used again outlasts a scan.

use terrapage::{ErrorKind, file::DiskCache};

use super::{BLOCK, MIB, Source, bytes_in, contents, tier};

/// A tier of 10 MiB has 158 blocks.
const CAPACITY: u64 = 10 * MIB;

fn source(name: &str, blocks: usize) -> std::sync::Arc<Source> {
    Source::new(name, "1", contents(blocks * BLOCK, name.as_bytes()[0]))
}

#[test]
fn file_that_just_fits_is_kept_whole_and_a_larger_one_does_not_pass_the_limit() {
    let (folder, fitting) = (tempfile::tempdir().unwrap(), source("a", 158));
    let tier = tier(&folder, CAPACITY);
    assert_eq!([fitting.misses(&tier), fitting.misses(&tier)], [158, 0]);
    source("b", 400).misses(&tier);
    assert!((CAPACITY * 9 / 10..=CAPACITY).contains(&bytes_in(&folder)));
    let too_small = DiskCache::builder(&folder).capacity_bytes(MIB - 1).open();
    assert_eq!(too_small.unwrap_err().kind(), ErrorKind::InvalidInput);
}

#[test]
fn scan_does_not_evict_what_an_earlier_run_used_again() {
    let (folder, hot) = (tempfile::tempdir().unwrap(), source("a", 100));
    let run = |source: &std::sync::Arc<Source>| source.misses(&tier(&folder, CAPACITY));
    assert_eq!(
        [run(&hot), run(&hot), run(&source("b", 600)), run(&hot)],
        [100, 0, 600, 0]
    );
}

#[test]
fn scan_does_not_evict_what_the_same_run_keeps_using() {
    let (folder, hot) = (tempfile::tempdir().unwrap(), source("a", 60));
    let tier = tier(&folder, CAPACITY);
    let misses = [&hot, &source("b", 40), &hot, &source("c", 600), &hot].map(|it| it.misses(&tier));
    assert_eq!(misses, [60, 40, 0, 600, 0]);
}

#[test]
fn new_working_set_displaces_an_old_one() {
    let (folder, old, new) = (
        tempfile::tempdir().unwrap(),
        source("a", 110),
        source("b", 110),
    );
    let misses = [&old, &old, &new, &new, &new].map(|it| it.misses(&tier(&folder, CAPACITY)));
    assert!(misses[3] <= 110 && misses[4] == 0, "{misses:?}");
}

#[test]
fn growing_keeps_every_block_and_shrinking_holds_for_a_tier_that_is_open() {
    let (folder, kept) = (tempfile::tempdir().unwrap(), source("a", 100));
    kept.misses(&tier(&folder, CAPACITY));
    tier(&folder, 3 * CAPACITY);
    let large = tier(&folder, 7 * CAPACITY);
    assert_eq!(kept.misses(&large), 0);
    assert_eq!(kept.misses(&DiskCache::builder(&folder).open().unwrap()), 0);
    tier(&folder, 2 * MIB);
    assert!(bytes_in(&folder) <= 2 * MIB);
    source("b", 200).misses(&large);
    kept.misses(&large);
    assert!(bytes_in(&folder) <= 2 * MIB);
}
