//! Stores of format version 1, which every later release must read and add to.
//!
//! `write_sample` wrote them. Never write them again: a new version gets fixtures of its own.

use std::fs;

use terrapage::range::{FileStorage, Segment, SqliteStorage, Storage};

use super::ALL_TIME;

const FILE: &[u8] = include_bytes!("../../fixtures/timeline-v1.bin");
const DATABASE: &[u8] = include_bytes!("../../fixtures/timeline-v1.sqlite");

const KEY: &str = "Grande Dixence/crest";
const FILE_NAME: &str = "grande_dixence_crest_f6356e495c75540284a9cd3c9c899fd7.timeline";

type Note = (i64, String);

fn notes() -> Vec<Note> {
    let notes = [(-7, "2364.98 m"), (3, "± 2 mm"), (3, ""), (20, "2365.01 m")];
    notes.map(|(time, text)| (time, text.into())).into()
}

/// Two periods that are joined, entries of one time, and a period without entries.
fn write_sample(storage: &dyn Storage<Note>) {
    let notes = notes();
    for (period, entries) in [
        (10..=20, &notes[3..]),
        (-10..=9, &notes[..3]),
        (50..=i64::MAX, &[]),
    ] {
        storage
            .add(KEY, Segment::new(period, entries.to_vec()))
            .unwrap();
    }
}

fn check_and_extend(storage: &dyn Storage<Note>) {
    assert_eq!(
        storage.periods(KEY, ALL_TIME).unwrap(),
        [-10..=20, 50..=i64::MAX]
    );
    storage.add(KEY, Segment::new(21..=49, Vec::new())).unwrap();
    assert_eq!(storage.periods(KEY, ALL_TIME).unwrap(), [-10..=i64::MAX]);
    assert_eq!(storage.entries(KEY, -10..=i64::MAX).unwrap(), notes());
}

#[test]
fn a_version_1_file_is_found_read_and_added_to() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(FILE_NAME), FILE).unwrap();
    check_and_extend(&FileStorage::open(&folder).unwrap());
}

#[test]
fn the_same_file_is_written_today() {
    let folder = tempfile::tempdir().unwrap();
    write_sample(&FileStorage::open(&folder).unwrap());
    assert_eq!(fs::read(folder.path().join(FILE_NAME)).unwrap(), FILE);
}

#[test]
fn a_version_1_database_is_read_and_added_to_like_one_of_today() {
    let folder = tempfile::tempdir().unwrap();
    let (old, new) = (folder.path().join("old"), folder.path().join("new"));
    fs::write(&old, DATABASE).unwrap();
    write_sample(&SqliteStorage::open(&new).unwrap());
    for path in [old, new] {
        check_and_extend(&SqliteStorage::open(path).unwrap());
    }
}
