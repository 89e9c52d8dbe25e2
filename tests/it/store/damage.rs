//! Files that are not ours, are cut short, are too new, or have wrong bytes.

use std::sync::Arc;

use terrapage::progress::Progress;
use terrapage::store::{BlockIndex, BlockStorage, RootSlot};
use terrapage::testing::FaultyFile;
use terrapage::{ErrorKind, File, MemoryFile, Result};
use twox_hash::XxHash3_64;

use super::workload::{Contents, Scale, Wide};
use super::{SLOT, assert_fails, cache, cache_of, commit, new_storage, noise, open_bytes};

const HEADERS: [usize; 2] = [0, 8192];
const BODY: usize = 16384;

const SCALE: Scale = Scale {
    changes: 120,
    keys: 200,
    block_bytes: 3000,
};

/// The file after each of a few commits, and what it holds at the last.
fn history() -> (Vec<Vec<u8>>, Contents<Wide>) {
    let ((file, storage), mut contents) = (new_storage(), Contents::empty());
    let versions = (0..5).map(|seed| {
        commit(&storage, |to| contents.change(to, SCALE, seed));
        file.to_vec()
    });
    (versions.collect(), contents)
}

fn sample() -> Vec<u8> {
    history().0.pop().unwrap()
}

/// Sets bytes of both headers, and gives them the checksums that then fit.
fn with_header_field(mut bytes: Vec<u8>, at: usize, field: &[u8]) -> Vec<u8> {
    for header in HEADERS {
        bytes[header + at..][..field.len()].copy_from_slice(field);
        let sum = XxHash3_64::oneshot(&bytes[header..header + 504]);
        bytes[header + 504..][..8].copy_from_slice(&sum.to_be_bytes());
    }
    bytes
}

#[test]
fn a_file_that_is_not_ours_is_refused_and_left_alone() {
    let cache = cache();
    assert_fails(open_bytes(vec![], &cache), ErrorKind::Corrupt, "is empty");
    for bytes in [b"ncols 4".to_vec(), noise(1, BODY), vec![0; 100_000]] {
        let file = Arc::new(MemoryFile::from(bytes.clone()));
        let opened = BlockStorage::open_or_create(file.clone(), &cache);
        assert_fails(opened, ErrorKind::Corrupt, "not a block storage");
        let created = BlockStorage::create(file.clone(), &cache);
        assert_fails(created, ErrorKind::InvalidInput, "not empty");
        assert_eq!(file.to_vec(), bytes);
    }
}

#[test]
fn a_file_that_is_cut_short_says_so() {
    let (bytes, cache) = (sample(), cache());
    for len in [3, 8, 100, 511, 512, 8200, BODY, bytes.len() - 1] {
        let opened = open_bytes(bytes[..len].to_vec(), &cache);
        assert_fails(
            opened,
            ErrorKind::Corrupt,
            &format!("cut short: it has {len} bytes"),
        );
    }
}

#[test]
fn a_newer_file_says_so_and_is_read_if_only_writing_needs_more() {
    let cache = cache();
    let opened = open_bytes(with_header_field(sample(), 8, &[0, 0, 0, 2]), &cache);
    assert_fails(opened, ErrorKind::Unsupported, "version 2, which is newer");
    let opened = open_bytes(with_header_field(sample(), 12, &[0, 1]), &cache);
    assert_fails(opened, ErrorKind::Unsupported, "reading the file takes");

    let storage = open_bytes(with_header_field(sample(), 14, &[0, 1]), &cache).unwrap();
    history().1.assert_in(&storage.begin_read());
    assert!(!storage.can_write());
    assert_fails(storage.begin_write(), ErrorKind::Unsupported, "writing the");
}

#[test]
fn a_flipped_bit_in_one_header_loses_no_commit_and_is_repaired() {
    let ((mut versions, contents), cache) = (history(), cache());
    let mut bytes = versions.pop().unwrap();
    for header in HEADERS {
        for at in header..header + 512 {
            let mut bytes = bytes.clone();
            bytes[at] ^= 1 << (at % 8);
            let storage = open_bytes(bytes, &cache).unwrap();
            contents.assert_in(&storage.begin_read());
            assert_fails(
                storage.verify(&Progress::default()),
                ErrorKind::Corrupt,
                &format!("offset {header}:"),
            );
            storage.begin_write().unwrap().rollback();
            storage.verify(&Progress::default()).unwrap();
        }
    }
    HEADERS.iter().for_each(|header| bytes[header + 20] ^= 1);
    assert_fails(
        open_bytes(bytes, &cache),
        ErrorKind::Corrupt,
        "both headers",
    );
}

/// Returns the offset in the error, unless the damage was harmless.
fn read_damaged(
    bytes: Vec<u8>,
    contents: &Contents<Wide>,
    cache: &terrapage::FileCache,
) -> Option<usize> {
    let read = || -> Result<()> {
        let storage = BlockStorage::open(Arc::new(FaultyFile::from(bytes)), cache)?;
        let verified = storage.verify(&Progress::default());
        let found = Contents::of(&storage.begin_read());
        assert!(found.is_ok() || verified.is_err());
        assert!(found? == *contents);
        verified.map(drop)
    };
    let error = read().err()?;
    assert_eq!(error.kind(), ErrorKind::Corrupt, "{error}");
    let message = error.to_string();
    let rest = message.strip_prefix("faulty file: the file is damaged at offset ");
    Some(rest.unwrap().split(':').next().unwrap().parse().unwrap())
}

#[test]
fn a_flipped_bit_in_the_body_is_harmless_or_reported_with_its_file_and_offset() {
    let (mut versions, contents) = history();
    let (bytes, caches) = (versions.pop().unwrap(), [cache(), cache_of(64, 1024)]);
    let node_heads = (BODY..bytes.len() - 32)
        .step_by(4096)
        .flat_map(|at| at..at + 32);
    let mut reported = 0;
    for at in (BODY..bytes.len()).step_by(97).chain(node_heads) {
        let mut bytes = bytes.clone();
        bytes[at] ^= 1 << (at % 7);
        if let Some(offset) = read_damaged(bytes, &contents, &caches[at % 2]) {
            assert!((offset..offset + 2 * SCALE.block_bytes).contains(&at));
            reported += 1;
        }
    }
    assert!(reported > 300, "{reported}");
}

#[test]
fn lost_and_misdirected_writes_are_reported() {
    let ((versions, contents), cache) = (history(), cache());
    let bytes = versions.last().unwrap();
    let (mut lost, mut misdirected) = (0, 0);
    for at in (BODY..bytes.len() - 8192).step_by(4096) {
        let damage = |source: &[u8]| {
            let mut bytes = bytes.clone();
            bytes[at..][..4096].copy_from_slice(source);
            usize::from(read_damaged(bytes, &contents, &cache).is_some())
        };
        misdirected += damage(&bytes[at + 4096..][..4096]);
        let older = versions.iter().filter_map(|old| old.get(at..at + 4096));
        lost += older.map(damage).sum::<usize>();
    }
    assert!(lost > 3 && misdirected > 3, "{lost} and {misdirected}");
}

/// Flips a bit in every node's place.
fn spoil_body(file: &dyn File) {
    for offset in (BODY as u64 + 100..file.len().unwrap()).step_by(4096) {
        let mut byte = [0];
        file.read_exact_at(&mut byte, offset).unwrap();
        file.write_all_at(&[byte[0] ^ 1], offset).unwrap();
    }
}

#[test]
fn a_node_that_was_checked_once_is_checked_again_when_it_is_loaded_again() {
    let file = Arc::new(MemoryFile::new());
    let storage = BlockStorage::create(file.clone(), &cache_of(1, 4096)).unwrap();
    let mut transaction = storage.begin_write().unwrap();
    let index = BlockIndex::<u64, u64>::create(&mut transaction, SLOT).unwrap();
    for key in 0..5000 {
        index.insert(&mut transaction, &key, &key).unwrap();
    }
    assert_eq!(index.find(&transaction, &4).unwrap(), Some(4));
    // These are nodes that no commit has sealed yet.
    spoil_body(&*file);
    assert_fails(index.find(&transaction, &4), ErrorKind::Corrupt, "checksum");
    assert_fails(transaction.commit(), ErrorKind::Corrupt, "checksum");
}

#[test]
fn verification_reads_the_file_and_not_the_cache() {
    let (file, storage) = new_storage();
    let block = commit(&storage, |transaction| transaction.allocate(&[5; 9000]));
    spoil_body(&*file);
    assert_eq!(storage.begin_read().read(block).unwrap(), [5; 9000]);
    assert_fails(
        storage.verify(&Progress::default()),
        ErrorKind::Corrupt,
        "checksum",
    );
}

#[test]
fn verification_finds_space_that_is_neither_used_nor_free() {
    let mut bytes = sample();
    bytes.extend([0; 16]);
    let end = (bytes.len() as u64).to_be_bytes();
    let storage = open_bytes(with_header_field(bytes, 24, &end), &cache()).unwrap();
    assert_fails(
        storage.verify(&Progress::default()),
        ErrorKind::Corrupt,
        "neither used nor free",
    );
}

#[test]
fn a_damaged_index_is_given_up_by_compacting_without_it() {
    let ((file, storage), marker) = (new_storage(), *b"a damaged value!");
    let (damaged, sound, block) = commit(&storage, |to| {
        let damaged = BlockIndex::<u64, [u8; 16]>::create(to, SLOT)?;
        damaged.load(to, (0..5000).map(|key| (key, marker)))?;
        let sound = BlockIndex::<u64, u64>::create(to, RootSlot::new(1))?;
        sound.insert(to, &1, &2)?;
        Ok((damaged, sound, to.allocate(b"kept")?))
    });
    let mut bytes = file.to_vec();
    let at = bytes.windows(16).position(|found| found == marker).unwrap();
    bytes[at] ^= 1;
    let mut storage = open_bytes(bytes, &cache()).unwrap();
    let destroyed = damaged.destroy(&mut storage.begin_write().unwrap());
    assert_fails(destroyed, ErrorKind::Corrupt, "checksum");
    assert_fails(
        storage.compact(&Progress::default()),
        ErrorKind::Corrupt,
        "checksum",
    );

    (storage.compact_without(&[SLOT], &Progress::default())).unwrap();
    assert!(storage.verify(&Progress::default()).unwrap().file_bytes < 50_000);
    let snapshot = storage.begin_read();
    assert_eq!(snapshot.root(SLOT).unwrap(), None);
    assert_eq!(sound.find(&snapshot, &1).unwrap(), Some(2));
    assert_eq!(snapshot.read(block).unwrap(), b"kept");
}
