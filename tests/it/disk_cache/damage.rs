//! Whatever happens to the tier's files or to its source, no wrong byte comes out.

use std::{fs, sync::Arc};

use terrapage::testing::{Fault, FaultyFile, OperationKind};
use terrapage::{ErrorKind, file::DiskCache};

use super::{BLOCK, MIB, Source, contents, files_of, read_all, tier};

#[test]
fn flipped_bit_or_cut_file_costs_a_read_and_is_then_mended() {
    let (folder, source) = (
        tempfile::tempdir().unwrap(),
        Source::new("a", "1", contents(2 * BLOCK + 99, 1)),
    );
    source.misses(&tier(&folder, MIB));
    let mut noticed = 0;
    for path in files_of(&folder) {
        let sound = fs::read(&path).unwrap();
        // Every byte of the header and of the entries, and a sample of the rest.
        for at in (0..sound.len()).filter(|at| *at < 200 || at % 1999 == 0) {
            let mut flipped = sound.clone();
            flipped[at] ^= 1 << (at % 8);
            for damaged in [&flipped[..], &sound[..at]] {
                fs::write(&path, damaged).unwrap();
                noticed += source.misses(&tier(&folder, MIB)).min(1);
                assert_eq!(source.misses(&tier(&folder, MIB)), 0, "{path:?} at {at}");
            }
        }
    }
    assert!(noticed > 400, "{noticed}");
}

#[test]
fn damaged_header_does_not_lift_the_limit() {
    let folder = tempfile::tempdir().unwrap();
    Source::new("a", "1", contents(BLOCK, 1)).misses(&tier(&folder, MIB));
    fs::write(folder.path().join("terrapage-cache/header"), "").unwrap();
    assert!(!DiskCache::builder(&folder).open().unwrap().is_storing());
    assert!(tier(&folder, MIB).is_storing());
}

#[test]
fn write_that_is_lost_or_lands_in_another_place_is_a_miss() {
    let folder = tempfile::tempdir().unwrap();
    let [old, new] = [1, 2].map(|seed| {
        Source::new(
            "a",
            ["1", "2"][seed as usize - 1],
            contents(15 * BLOCK, seed),
        )
    });
    let [before, after] = [&old, &new].map(|source| {
        source.misses(&tier(&folder, MIB));
        fs::read(&files_of(&folder)[0]).unwrap()
    });
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..30 {
        // As after a power loss: each page is old or new, and two blocks have changed places.
        let pages = before.chunks(4096).zip(after.chunks(4096));
        let chance = random.u8(..);
        let mut mixed = Vec::from_iter(pages.map(|(old, new)| {
            if random.u8(..) < chance / 16 {
                old
            } else {
                new
            }
        }))
        .concat();
        mixed[4096..][..2 * BLOCK].rotate_left(BLOCK);
        for source in [&old, &new] {
            fs::write(&files_of(&folder)[0], &mixed).unwrap();
            assert!(source.misses(&tier(&folder, MIB)) >= 2);
        }
    }
}

#[test]
fn failure_of_any_read_of_the_source_is_reported_and_leaves_no_wrong_block() {
    let bytes = contents(4 * BLOCK, 1);
    for nth in 1..=4 {
        let (folder, source) = (
            tempfile::tempdir().unwrap(),
            Arc::new(FaultyFile::from(bytes.clone())),
        );
        source.inject(Fault::error().on(OperationKind::Read).nth(nth));
        let file = tier(&folder, MIB)
            .wrap_unchanging(source.clone(), "a")
            .unwrap();
        assert!(read_all(&*file).is_err());
        source.inject(Fault::short_read(1000));
        assert!(read_all(&*file).unwrap() == bytes);
        assert_eq!(DiskCache::usage(&folder).unwrap().blocks, 4);
    }
}

#[test]
fn folder_that_cannot_be_made_or_vanishes_only_turns_the_tier_off() {
    let (folder, source) = (
        tempfile::tempdir().unwrap(),
        Source::new("a", "1", contents(2 * BLOCK, 1)),
    );
    fs::write(folder.path().join("file"), "").unwrap();
    let (barred, vanishing) = (tier(folder.path().join("file"), MIB), tier(&folder, MIB));
    fs::remove_dir_all(folder.path().join("terrapage-cache")).unwrap();
    for tier in [barred, vanishing] {
        assert!(source.misses(&tier) >= 2 && !tier.is_storing());
    }
}

#[test]
fn tier_of_a_newer_version_is_left_alone() {
    let (folder, source) = (
        tempfile::tempdir().unwrap(),
        Source::new("a", "1", contents(9, 1)),
    );
    source.misses(&tier(&folder, MIB));
    let path = folder.path().join("terrapage-cache/header");
    let mut header = fs::read(&path).unwrap();
    header[11] = 2;
    let checksum = twox_hash::XxHash3_64::oneshot(&header[..56]);
    header[56..].copy_from_slice(&checksum.to_be_bytes());
    fs::write(&path, &header).unwrap();
    assert_eq!(source.misses(&tier(&folder, 2 * MIB)), 1);
    assert_eq!(
        DiskCache::clear(&folder).unwrap_err().kind(),
        ErrorKind::Unsupported
    );
    assert_eq!(
        (fs::read(path).unwrap(), files_of(&folder).len()),
        (header, 2)
    );
}
