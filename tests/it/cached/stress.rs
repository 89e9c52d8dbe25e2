//! Many threads and files on tiny caches, with pages that vouch for themselves.
//!
//! `TERRAPAGE_STRESS_SECONDS` keeps it going through further seeds for that long.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use fastrand::Rng;
use terrapage::cache::Priority;
use terrapage::file::{FileExt, ReadRequest};
use terrapage::testing::{Fault, FaultyFile, OperationKind};
use terrapage::{CachedFile, Error, ErrorKind, File, FileCache, MemoryFile};

use crate::support::{PAGE, PAGE64};

const THREADS: u64 = 8;
const FILES: u64 = 3;
const PAGES: u64 = 40;
const STEPS: usize = 1500;

/// A page is two records, so that writes are partial too.
const RECORD: usize = PAGE / 2;
const RECORDS: u64 = 2 * PAGES;

/// A record's file, place and version, then a checksum of those that runs on to its end.
fn record(file: u64, index: u64, version: u64) -> [u8; RECORD] {
    let mut bytes = [0; RECORD];
    let name = file << 56 | index << 40 | version;
    bytes[..8].copy_from_slice(&name.to_le_bytes());
    Rng::with_seed(name).fill(&mut bytes[8..]);
    bytes
}

#[derive(Default)]
struct Versions {
    /// Held while a record is written, so that its versions are in order.
    begun: Mutex<u64>,
    completed: AtomicU64,
}

struct Subject {
    number: u64,
    disk: Arc<FaultyFile>,
    file: CachedFile,
    versions: Vec<Versions>,
}

impl Subject {
    fn new(number: u64, cache: &FileCache) -> Self {
        let contents = Vec::from_iter((0..RECORDS).flat_map(|index| record(number, index, 0)));
        let disk = Arc::new(FaultyFile::from(contents));
        Self {
            number,
            file: disk.clone().cached(cache).unwrap(),
            disk,
            versions: (0..RECORDS).map(|_| Versions::default()).collect(),
        }
    }

    /// The first file's device fails now and then. That must never show in the others.
    fn passed<T>(&self, result: Result<T, impl Into<Error>>) -> Option<T> {
        let excuse = |error: Error| {
            let is_own_fault = self.number == 0 && error.to_string().contains("injected fault");
            assert!(is_own_fault, "file {}: {error}", self.number);
        };
        result.map_err(Into::into).map_err(excuse).ok()
    }

    /// Borrowing a page cannot go around a cache that the failing file has filled.
    fn borrowed<T>(&self, result: Result<T, Error>) -> Option<T> {
        match result {
            Err(error) if error.kind() == ErrorKind::CacheFull => {
                assert!(error.to_string().contains("injected fault"), "{error}");
                None
            }
            result => self.passed(result),
        }
    }

    fn write(&self, index: u64) {
        let versions = &self.versions[index as usize];
        let mut begun = versions.begun.lock().unwrap();
        *begun += 1;
        let bytes = record(self.number, index, *begun);
        if self
            .passed(self.file.write_all_at(&bytes, index * RECORD as u64))
            .is_some()
        {
            versions.completed.store(*begun, SeqCst);
        }
    }

    /// Has `read` fetch `count` records, and checks those that it returns.
    fn check(&self, first: u64, count: u64, read: impl FnOnce(&mut [u8], u64) -> Option<usize>) {
        let versions = self.versions[first as usize..].iter().take(count as usize);
        let floors: Vec<_> = versions
            .map(|versions| versions.completed.load(SeqCst))
            .collect();
        let mut buf = vec![0; floors.len() * RECORD];
        let Some(len) = read(&mut buf, first * RECORD as u64) else {
            return;
        };
        assert_eq!(len, buf.len());
        for ((bytes, floor), index) in buf.chunks(RECORD).zip(floors).zip(first..) {
            let version = u64::from_le_bytes(*bytes.first_chunk().unwrap()) & ((1 << 40) - 1);
            assert!(
                bytes == record(self.number, index, version),
                "a torn or foreign record"
            );
            assert!(
                version >= floor,
                "version {version} was read after {floor} was written"
            );
        }
    }

    fn step(&self, random: &mut Rng) {
        let (file, first) = (&self.file, random.u64(..RECORDS) >> random.u32(..3));
        let count = 1 << random.u32(..5);
        match random.u32(..32) {
            0..=11 => self.write(first),
            12..=19 => self.check(first, count, |buf, at| self.passed(file.read_at(buf, at))),
            20 => (first..RECORDS).for_each(|index| {
                self.check(index, 1, |buf, at| self.passed(file.read_at(buf, at)));
            }),
            21 | 22 => self.check(first, count, |buf, at| {
                self.passed(file.try_read_at(buf, at))?
            }),
            23 | 24 => self.check(first, count, |buf, at| {
                let pieces = buf.chunks_mut(RECORD).zip((at..).step_by(RECORD));
                let mut batch: Vec<_> = pieces.map(|(buf, at)| ReadRequest::new(buf, at)).collect();
                random.shuffle(&mut batch);
                file.read_batch(&mut batch);
                batch
                    .into_iter()
                    .map(|request| self.passed(request.into_result()))
                    .sum()
            }),
            25 => self.check(first & !1, 2, |buf, at| {
                buf.copy_from_slice(&self.borrowed(file.page((at / PAGE64) as u32))?);
                Some(PAGE)
            }),
            26 => {
                let request =
                    file.prefetch(first * PAGE64 / 2..u64::MAX, Priority::new(random.i32(..3)));
                if random.bool() {
                    request.cancel();
                }
            }
            // Whatever was complete before a flush is on the device after it.
            27 => self.check(0, RECORDS, |buf, _| {
                self.passed(file.flush())?;
                buf.copy_from_slice(&self.disk.to_vec()[..buf.len()]);
                Some(buf.len())
            }),
            28 => drop(self.borrowed(file.lock_range(first..first + 1))),
            // Past the records, the file grows and shrinks.
            29 => drop(self.passed(file.write_all_at(&[1; 700], (PAGES + count) * PAGE64))),
            30 => drop(self.passed(file.set_len(PAGES * PAGE64 + first * 9))),
            _ => file.cache().set_max_weight(random.u64(..3) * count),
        }
    }
}

/// A file that only one thread knows, so that a `Vec` can say exactly what it holds. Source IDs
/// come and go with it.
fn private_file(cache: &FileCache, random: &mut Rng) {
    let (disk, mut expected) = (Arc::new(MemoryFile::new()), Vec::new());
    let file = disk.clone().cached(cache).unwrap();
    for _ in 0..8 {
        let (offset, len) = (random.usize(..6 * PAGE), random.usize(1..2 * PAGE));
        if random.u32(..4) == 0 {
            file.set_len(offset as u64).unwrap();
            expected.resize(offset, 0);
        } else {
            expected.resize(expected.len().max(offset + len), 0);
            random.fill(&mut expected[offset..][..len]);
            file.write_all_at(&expected[offset..][..len], offset as u64)
                .unwrap();
        }
        let mut buf = [0xEE; 8 * PAGE];
        let count = file.read_at(&mut buf, 0).unwrap();
        assert!(buf[..count] == expected);
    }
    file.prefetch(0..u64::MAX, Priority::HIGH);
    file.close().unwrap();
    assert!(disk.to_vec() == expected && Arc::strong_count(&disk) == 1);
}

fn round(seed: u64) {
    println!("seed {seed}");
    let cache = FileCache::builder()
        .page_size(PAGE)
        .slots([1, 2, 4, 9, 40, 100][seed as usize % 6])
        .io_threads([2, 4, 0, 1, 3][seed as usize % 5])
        // A thread that holds the only slot may be off the processor for long, under a sanitizer.
        .full_timeout(Duration::from_secs(20))
        .build()
        .unwrap();
    let subjects: Vec<_> = (0..FILES)
        .map(|number| Subject::new(number, &cache))
        .collect();
    let flaky = Fault::error()
        .on(OperationKind::Read)
        .on(OperationKind::Write);
    subjects[0].disk.inject(flaky.every(23));
    thread::scope(|scope| {
        for thread in 0..THREADS {
            let (subjects, cache) = (&subjects, &cache);
            scope.spawn(move || {
                let mut random = Rng::with_seed(seed * THREADS + thread);
                for _ in 0..STEPS {
                    match subjects.get(random.usize(..64) / 21) {
                        Some(subject) => subject.step(&mut random),
                        None => private_file(cache, &mut random),
                    }
                }
            });
        }
    });
    cache.validate().unwrap();
    assert_eq!(cache.stats().pinned, 0);
    for subject in subjects {
        subject.disk.clear_faults();
        subject.passed(subject.file.flush());
        subject.check(0, RECORDS, |buf, at| subject.disk.read_at(buf, at).ok());
        assert_eq!(subject.disk.len().unwrap(), subject.file.len().unwrap());
        subject.file.close().unwrap();
    }
}

/// Mostly reads, so that misses replace reserved pages while others copy them with no latch.
fn reading_round(seed: u64) {
    let cache = FileCache::builder()
        .page_size(PAGE)
        .slots([16, 64, 100][seed as usize % 3])
        .full_timeout(Duration::from_secs(20))
        .build()
        .unwrap();
    let subjects = Vec::from_iter((1..=FILES).map(|number| Subject::new(number, &cache)));
    thread::scope(|scope| {
        for thread in 0..THREADS / 2 {
            let (subjects, mut random) = (&subjects, Rng::with_seed(seed * THREADS + thread));
            scope.spawn(move || {
                for _ in 0..20 * STEPS {
                    let subject = &subjects[random.usize(..subjects.len())];
                    let index = random.u64(..RECORDS) >> random.u32(..3);
                    match random.u32(..200) {
                        0 => subject.step(&mut random),
                        1 => subject.file.cache().set_max_weight(0),
                        _ => subject.check(index, 1, |buf, at| {
                            subject.passed(subject.file.read_at(buf, at))
                        }),
                    }
                }
            });
        }
    });
    cache.validate().unwrap();
}

#[test]
fn no_torn_stale_or_foreign_page_under_many_threads() {
    let seconds = std::env::var("TERRAPAGE_STRESS_SECONDS").map_or(0, |text| text.parse().unwrap());
    let start = Instant::now();
    (0..)
        .take_while(|&seed| seed < 6 || start.elapsed().as_secs() < seconds)
        .for_each(|seed| {
            round(seed);
            reading_round(seed);
        });
}
