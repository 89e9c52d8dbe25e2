//! The storages on disk with entries of another type, and with entries that have no bytes.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use terrapage::range::{FileStorage, Record, Segment, SqliteStorage, Storage, Timestamped};
use terrapage::{Error, ErrorKind, Result};

use super::{ALL_TIME, Kind};
use crate::support::assert_fails;

fn open<T: Record>(kind: Kind, folder: &Path) -> Box<dyn Storage<T>> {
    match kind {
        Kind::Files => Box::new(FileStorage::open(folder).unwrap()),
        _ => Box::new(SqliteStorage::open(folder.join("surveys.sqlite")).unwrap()),
    }
}

fn on_disk(test: impl Fn(Kind, &Path)) {
    for kind in [Kind::Files, Kind::Sqlite] {
        test(kind, tempfile::tempdir().unwrap().path());
    }
}

/// Encoding fails at time 4 and panics at time 5. Decoding fails at time 6.
#[derive(Clone, Debug, PartialEq)]
struct Touchy(i64);

impl Timestamped for Touchy {
    fn timestamp(&self) -> i64 {
        self.0
    }
}

impl Record for Touchy {
    const LAYOUT: &'static str = "touchy";

    fn encode(&self, _: &mut Vec<u8>) -> Result<()> {
        match self.0 {
            4 => Err(Error::new(ErrorKind::TooLarge, "too high")),
            5 => panic!("a bug"),
            _ => Ok(()),
        }
    }

    fn decode(time: i64, _: &[u8]) -> Result<Self> {
        match time {
            6 => Err(Error::new(ErrorKind::Corrupt, "no sense")),
            _ => Ok(Self(time)),
        }
    }
}

#[test]
fn a_timeline_of_another_layout_is_refused_and_left_alone() {
    on_disk(|kind, folder| {
        let heights = Segment::new(0..=9, vec![(4, 412.5_f32)]);
        open(kind, folder).add("dam", heights).unwrap();

        let other = open::<(i64, i32)>(kind, folder);
        for outcome in [
            other.periods("dam", ALL_TIME).map(drop),
            other.entries("dam", 0..=9).map(drop),
            other.edges("dam", 0..=9).map(drop),
            other.add("dam", Segment::new(10..=19, vec![(11, 7)])),
        ] {
            assert_fails(
                outcome,
                ErrorKind::InvalidInput,
                r#"layout "f32", not "i32""#,
            );
        }
        drop(other);

        let own = open::<(i64, f32)>(kind, folder);
        assert_eq!(own.periods("dam", ALL_TIME).unwrap(), [0..=9]);
        assert_eq!(own.entries("dam", 0..=9).unwrap(), [(4, 412.5)]);
    });
}

#[test]
fn an_entry_that_cannot_be_encoded_stores_none_of_its_addition_and_spoils_no_other() {
    on_disk(|kind, folder| {
        let mut storage = open(kind, folder);
        let add =
            |times: [i64; 2]| storage.add("weir", Segment::new(0..=9, times.map(Touchy).into()));
        let cause = "cannot encode the entry at time 4: too high";
        assert_fails(add([1, 4]), ErrorKind::TooLarge, cause);
        assert!(catch_unwind(AssertUnwindSafe(|| add([1, 5]))).is_err());
        add([2, 3]).unwrap();
        storage.close().unwrap();
        drop(storage);
        let entries = open::<Touchy>(kind, folder).entries("weir", 0..=9);
        assert_eq!(entries.unwrap(), [2, 3].map(Touchy));
    });
}

#[test]
fn an_entry_that_cannot_be_decoded_is_an_error_that_names_the_time() {
    on_disk(|kind, folder| {
        let segment = Segment::new(0..=9, vec![Touchy(6)]);
        open(kind, folder).add("weir", segment).unwrap();
        let entries = open::<Touchy>(kind, folder).entries("weir", 0..=9);
        assert_fails(
            entries,
            ErrorKind::Corrupt,
            "cannot decode the entry at time 6",
        );
    });
}
