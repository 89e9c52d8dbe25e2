//! The file storage under crashes, failing disks and damage.

use std::sync::Arc;

use fastrand::Rng;
use terrapage::fs::{CurrentDirectory, FileSystem, Metadata, Path};
use terrapage::range::{FileStorage, Storage};
use terrapage::testing::{Fault, FaultyFile};
use terrapage::{ErrorKind, File, FileFlags, MemoryFile, Result};
use twox_hash::XxHash3_64;

use super::{ALL_TIME, Entry, Period, checked_periods, names_in, segment, truth};
use crate::support::assert_fails;

/// With the key "dam" and the layout "u32".
const HEADER_LEN: usize = 42;
const PERIODS: [Period; 3] = [0..=5, 70..=80, 10..=13];

/// A system in which every key has the same file.
struct OneFile(Arc<FaultyFile>, CurrentDirectory);

impl FileSystem for OneFile {
    fn owns(&self, _: &Path) -> bool {
        true
    }

    fn current_directory(&self) -> &CurrentDirectory {
        &self.1
    }

    fn metadata(&self, _: &Path) -> Result<Option<Metadata>> {
        Ok(Some(Metadata::file(self.0.to_vec().len() as u64)))
    }

    fn open(&self, path: &Path, _: FileFlags) -> Result<Arc<dyn File>> {
        Ok(match path.as_str().ends_with(".timeline") {
            true => self.0.clone(),
            false => Arc::new(MemoryFile::new()),
        })
    }

    fn create_directory(&self, _: &Path) -> Result<()> {
        Ok(())
    }
}

fn open(bytes: &[u8]) -> (Arc<FaultyFile>, FileStorage<Entry>) {
    let disk = Arc::new(FaultyFile::from(bytes.to_vec()));
    let system = OneFile(disk.clone(), CurrentDirectory::new(&Path::root()));
    let storage = FileStorage::open_in(Arc::new(system), &Path::root());
    (disk, storage.unwrap())
}

fn read(bytes: &[u8]) -> Result<Vec<Period>> {
    checked_periods(&open(bytes).1)
}

/// A file with a batch for each of `PERIODS`, and where each batch ends.
fn sample() -> (Vec<u8>, [usize; 3]) {
    let (disk, storage) = open(&[]);
    let ends = PERIODS.map(|period| {
        storage.add("dam", segment("dam", period)).unwrap();
        disk.to_vec().len()
    });
    (disk.to_vec(), ends)
}

#[test]
fn a_file_cut_anywhere_keeps_its_whole_batches_and_can_be_added_to() {
    let (bytes, ends) = sample();
    for len in 0..=bytes.len() {
        let mut due = PERIODS[..ends.partition_point(|&end| end <= len)].to_vec();
        due.sort_by_key(|period| *period.start());
        assert_eq!(read(&bytes[..len]).unwrap(), due, "cut to {len}");

        let (disk, storage) = open(&bytes[..len]);
        storage.add("dam", segment("dam", 160..=161)).unwrap();
        due.push(160..=161);
        assert_eq!(read(&disk.to_vec()).unwrap(), due, "cut to {len}");
    }
}

#[test]
fn a_flipped_bit_is_an_error_or_in_the_last_batch_loses_only_that() {
    let ((bytes, ends), mut rng) = (sample(), Rng::with_seed(1));
    for at in 0..bytes.len() {
        let mut damaged = bytes.clone();
        damaged[at] ^= 1 << rng.u8(..8);
        match at {
            8..12 => assert!(read(&damaged).is_err()),
            _ if at < ends[1] => assert_fails(read(&damaged), ErrorKind::Corrupt, ".timeline: "),
            _ => assert_eq!(read(&damaged).unwrap(), PERIODS[..2]),
        }
    }
}

#[test]
fn nonsense_under_good_checksums_is_an_error_or_a_valid_timeline() {
    let ((bytes, ends), mut rng) = (sample(), Rng::with_seed(2));
    let mut refusals = 0;
    for _ in 0..500 {
        let mut body = bytes[HEADER_LEN + 24..ends[0]].to_vec();
        let at = rng.usize(..body.len());
        match rng.u8(..4) {
            0 => body.truncate(at),
            _ => body[at] = rng.u8(..),
        }
        let head = [body.len() as u64, XxHash3_64::oneshot(&body)]
            .map(u64::to_be_bytes)
            .concat();
        let seal = XxHash3_64::oneshot_with_seed(HEADER_LEN as u64, &head).to_be_bytes();
        let storage = open(&[&bytes[..HEADER_LEN], &head, &seal, &body].concat()).1;
        let Ok(periods) = storage.periods("dam", ALL_TIME) else {
            refusals += 1;
            continue;
        };
        for period in periods {
            let entries = storage.entries("dam", period.clone()).unwrap();
            assert!(entries.is_sorted_by_key(|entry| entry.0));
            assert!(entries.iter().all(|entry| period.contains(&entry.0)));
        }
    }
    assert!((100..500).contains(&refusals), "{refusals}");
}

#[test]
fn a_power_loss_at_any_step_keeps_every_addition_that_was_acknowledged() {
    // Long enough to be torn into sectors.
    let periods = [0..=99, 200..=299, 400..=499];
    let (torn, _) = sample();
    for start in [&[][..], &torn[..HEADER_LEN + 40]] {
        for step in 1.. {
            let (disk, storage) = open(start);
            disk.inject(Fault::error().from_nth(step));
            let add = |period: &&Period| {
                storage
                    .add("dam", segment("dam", (*period).clone()))
                    .is_ok()
            };
            let acknowledged = periods.iter().take_while(add).count();
            for seed in 0..12 {
                let found = read(&disk.after_power_loss(seed).to_vec()).unwrap();
                assert!(periods.starts_with(&found) && found.len() >= acknowledged);
            }
            if acknowledged == periods.len() {
                break;
            }
        }
    }
}

#[test]
fn an_addition_that_was_torn_is_written_whole_on_closing() {
    let (disk, mut storage) = open(&[]);
    storage.add("dam", segment("dam", 0..=9)).unwrap();
    disk.inject(Fault::torn_write().once());
    let torn = storage.add("dam", segment("dam", 20..=29));
    assert_fails(torn, ErrorKind::Io, "injected fault");
    assert_eq!(read(&disk.to_vec()).unwrap(), [0..=9]);
    storage.close().unwrap();
    assert_eq!(read(&disk.synced_contents()).unwrap(), [0..=9, 20..=29]);
}

#[test]
fn a_newer_or_foreign_file_is_refused_and_left_alone() {
    let mut newer = sample().0;
    newer[11] = 2;
    let cases = [
        (
            "dam",
            newer,
            ErrorKind::Unsupported,
            "version 2, and this program reads up to version 1",
        ),
        (
            "dam",
            b"notes".to_vec(),
            ErrorKind::Corrupt,
            "does not start as a timeline file",
        ),
        ("weir", sample().0, ErrorKind::Corrupt, "another key"),
    ];
    for (key, bytes, kind, cause) in cases {
        let (disk, storage) = open(&bytes);
        assert_fails(storage.add(key, segment(key, 100..=109)), kind, cause);
        assert_eq!(disk.to_vec(), bytes);
    }
}

#[test]
fn a_folder_has_one_storage_at_a_time_and_a_deleted_file_is_written_anew() {
    let folder = tempfile::tempdir().unwrap();
    let open = || FileStorage::<Entry>::open(&folder);
    let storage = open().unwrap();
    assert_fails(open(), ErrorKind::Io, "has it open for writing");
    storage.add("dam", segment("dam", 0..=9)).unwrap();
    std::fs::remove_file(folder.path().join(&names_in(folder.path())[0])).unwrap();
    storage.add("dam", segment("dam", 10..=19)).unwrap();
    drop(storage);
    assert_eq!(
        open().unwrap().entries("dam", 0..=19).unwrap(),
        truth("dam", 0..=19)
    );
}
