//! Any bytes as a timeline's file: it is refused, or it is a valid timeline that can be added to.
//!
//! The first byte chooses whether the rest is the file, edits to a valid file, or the body of a batch
//! whose checksums are right.

#![no_main]

use std::{ops::RangeInclusive, sync::Arc};

use terrapage::{
    Result,
    fs::{FileSystem, FileSystemExt, MemoryFileSystem, Path},
    range::{FileStorage, Segment, Storage},
};
use twox_hash::XxHash3_64;

type Note = (i64, String);

const KEY: &str = "dam";
const HEADER_LEN: usize = 36 + KEY.len() + "text".len();
const HEAD_LEN: usize = 24;
const ALL_TIME: RangeInclusive<i64> = i64::MIN..=i64::MAX;

/// Each three bytes of `edits` are a place and what to put there. A byte left over cuts the end.
fn edited(bytes: &[u8], edits: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    let (edits, rest) = edits.as_chunks::<3>();
    for &[high, low, byte] in edits {
        let at = usize::from(u16::from_be_bytes([high, low])) % bytes.len();
        bytes[at] = byte;
    }
    let cut = rest.first().copied().unwrap_or(0);
    bytes.truncate(bytes.len().saturating_sub(cut.into()));
    bytes
}

fn with_batch(file: &[u8], body: &[u8]) -> Vec<u8> {
    let head = [body.len() as u64, XxHash3_64::oneshot(body)].map(u64::to_be_bytes);
    let head = head.concat();
    let seal = XxHash3_64::oneshot_with_seed(file.len() as u64, &head).to_be_bytes();
    [file, &head[..], &seal[..], body].concat()
}

fn segments(storage: &FileStorage<Note>) -> Result<Vec<Segment<Note>>> {
    let periods = storage.periods(KEY, ALL_TIME)?;
    assert!(periods.is_sorted_by(|a, b| i128::from(*a.end()) + 1 < i128::from(*b.start())));
    let read = |period: RangeInclusive<i64>| {
        let segment = Segment::new(period.clone(), storage.entries(KEY, period).unwrap());
        segment.verify().unwrap();
        segment
    };
    Ok(periods.into_iter().map(read).collect())
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((mode, rest)) = input.split_first() else {
        return;
    };
    let (system, folder) = (
        Arc::new(MemoryFileSystem::new()),
        Path::new("mem:/t").unwrap(),
    );
    let open = || FileStorage::<Note>::open_in(system.clone(), &folder).unwrap();

    let notes = vec![(1, "a".to_owned()), (1, String::new()), (9, "é".to_owned())];
    open().add(KEY, Segment::new(0..=9, notes)).unwrap();
    let entries = system.entries(&folder).unwrap();
    let own = entries.iter().find(|entry| entry.name().starts_with(KEY));
    let path = own.unwrap().path();
    let body = system.read(path).unwrap().split_off(HEADER_LEN + HEAD_LEN);
    open().add(KEY, Segment::new(20..=29, Vec::new())).unwrap();
    let valid = system.read(path).unwrap();

    let bytes = match mode % 4 {
        0 => rest.to_vec(),
        1 => edited(&valid, rest),
        2 => with_batch(&valid, rest),
        _ => with_batch(&valid, &edited(&body, rest)),
    };
    system.write(path, &bytes).unwrap();

    let storage = open();
    if segments(&storage).is_ok() {
        let more = Segment::new(5..=40, vec![(15, "new".to_owned())]);
        storage.add(KEY, more).unwrap();
        let before = segments(&storage).unwrap();
        drop(storage);
        assert_eq!(segments(&open()).unwrap(), before);
    }
});
