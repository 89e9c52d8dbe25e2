//! The SQLite storage under crashes, damage and company.

use std::path::Path;
use std::{fs, thread};

use fastrand::Rng;
use terrapage::range::{SqliteStorage, Storage};
use terrapage::{ErrorKind, Result};

use super::{Period, checked_periods, names_in, segment, truth};
use crate::support::assert_fails;

const PERIODS: [Period; 3] = [0..=99, 200..=299, 400..=499];

fn read(path: &Path) -> Result<Vec<Period>> {
    checked_periods(&SqliteStorage::open(path)?)
}

fn filled(path: &Path) -> SqliteStorage {
    let storage = SqliteStorage::open(path).unwrap();
    for period in PERIODS {
        storage.add("dam", segment("dam", period)).unwrap();
    }
    storage
}

/// Runs `test` with the path and the bytes of a database that is filled and closed.
fn with_sample(test: impl FnOnce(&Path, Vec<u8>)) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("surveys.sqlite");
    drop(filled(&path));
    assert_eq!(names_in(folder.path()), ["surveys.sqlite"]);
    test(&path, fs::read(&path).unwrap());
}

#[test]
fn a_crash_that_cuts_or_tears_the_log_leaves_whole_additions() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    let _running = filled(&at("live"));
    let (log, mut rng) = (fs::read(at("live-wal")).unwrap(), Rng::with_seed(1));
    let mut counts = Vec::new();
    for round in 0..=16 {
        let (mut log, place) = (log.clone(), log.len() * round / 16);
        match rng.bool() {
            true => log.truncate(place),
            false => log[place..]
                .iter_mut()
                .take(512)
                .for_each(|byte| *byte = !*byte),
        }
        let name = format!("crashed-{round}");
        fs::copy(at("live"), at(&name)).unwrap();
        fs::write(at(&format!("{name}-wal")), log).unwrap();
        let found = read(&at(&name)).unwrap();
        assert!(PERIODS.starts_with(&found));
        counts.push(found.len());
    }
    counts.dedup();
    assert_eq!(counts, [0, 1, 2, 3]);
}

#[test]
fn a_database_that_is_cut_short_is_refused() {
    with_sample(|path, bytes| {
        let lens =
            (1..bytes.len())
                .step_by(1531)
                .chain([4096, bytes.len() - 4096, bytes.len() - 30]);
        for len in lens {
            fs::write(path, &bytes[..len]).unwrap();
            assert_fails(read(path), ErrorKind::Corrupt, "surveys.sqlite: ");
        }
    });
}

#[test]
fn a_changed_value_is_noticed() {
    with_sample(|path, mut bytes| {
        let value = truth("dam", 1..=1)[0].1.to_be_bytes();
        let places = (0..bytes.len()).filter(|&at| bytes[at..].starts_with(&value));
        for at in places.collect::<Vec<_>>() {
            bytes[at + 3] ^= 1;
        }
        fs::write(path, bytes).unwrap();
        assert_fails(
            read(path),
            ErrorKind::Corrupt,
            "does not match its checksum",
        );
    });
}

#[test]
fn a_newer_or_foreign_database_is_refused_and_left_alone() {
    with_sample(|path, bytes| {
        let with = |at: usize, field: &[u8; 4]| [&bytes[..at], field, &bytes[at + 4..]].concat();
        let cases = [
            (
                with(60, &[0, 0, 0, 2]),
                ErrorKind::Unsupported,
                "version 2, and this program reads",
            ),
            (
                with(68, b"GPKG"),
                ErrorKind::InvalidInput,
                "another application",
            ),
            (
                with(68, &[0; 4]),
                ErrorKind::InvalidInput,
                "another application",
            ),
            (
                b"day,height\n".repeat(99),
                ErrorKind::Corrupt,
                "not a database",
            ),
            (b"\n".to_vec(), ErrorKind::Corrupt, "no database"),
        ];
        for (bytes, kind, cause) in cases {
            fs::write(path, &bytes).unwrap();
            assert_fails(SqliteStorage::open(path), kind, cause);
            assert!(fs::read(path).unwrap() == bytes);
        }
    });
}

#[test]
fn storages_that_create_and_fill_one_database_at_once_store_each_entry_once() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("shared.sqlite");
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| filled(&path));
        }
    });
    assert_eq!(read(&path).unwrap(), PERIODS);
}
