//! The window and timeline caches, and what their tests share.

mod files;
mod fixtures;
mod hooks;
mod records;
mod sqlite;
mod timeline;
mod timeline_model;
mod timeline_threads;
mod window;
mod window_model;
mod window_threads;

use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::{Arc, Mutex};

use tempfile::TempDir;
use terrapage::Result;
use terrapage::range::{
    FileStorage, LayeredStorage, MemoryStorage, Request, Segment, SqliteStorage, Storage,
    TimelineBuilder, TimelineCache,
};

use crate::support::eventually;

type Period = RangeInclusive<i64>;
type Entry = (i64, u32);
type Timelines = TimelineCache<str, Entry>;
type Saved = Vec<(String, Segment<Entry>)>;

const ALL_TIME: Period = i64::MIN..=i64::MAX;

/// Notes what a source is asked, and can hold it up.
#[derive(Clone, Default)]
struct Probe(Arc<Mutex<Notes>>);

#[derive(Default)]
struct Notes {
    asked: Vec<Period>,
    barrier: Option<i64>,
    stalled: usize,
}

impl Probe {
    /// Ignores cancellation, as the worst source does.
    fn enter(&self, request: &Request<'_, i64>) {
        let is_barred = || {
            let barrier = self.0.lock().unwrap().barrier;
            barrier.is_some_and(|at| request.range().contains(&at))
        };
        self.0.lock().unwrap().asked.push(request.range());
        if is_barred() {
            self.0.lock().unwrap().stalled += 1;
            eventually(|| !is_barred());
            self.0.lock().unwrap().stalled -= 1;
        }
    }

    fn take(&self) -> Vec<Period> {
        std::mem::take(&mut self.0.lock().unwrap().asked)
    }

    /// Holds up each fetch that includes `position`.
    fn stall_at(&self, position: i64) {
        self.0.lock().unwrap().barrier = Some(position);
    }

    fn is_stalled(&self) -> bool {
        self.0.lock().unwrap().stalled > 0
    }

    fn release(&self) {
        self.0.lock().unwrap().barrier = None;
    }
}

/// The entries of `key`: none for long stretches, and up to three at one time, in falling order.
fn truth(key: &str, period: Period) -> Vec<Entry> {
    let salt = key.bytes().fold(7_u32, |sum, byte| {
        sum.wrapping_mul(31).wrapping_add(byte.into())
    });
    let at = |time: i64| {
        let is_quiet = time.rem_euclid(100) >= 60;
        let count = if is_quiet { 0 } else { time.rem_euclid(4) };
        (0..count)
            .rev()
            .map(move |n| (time, salt % 9973 * 4 + n as u32))
    };
    period.flat_map(at).collect()
}

fn segment(key: &str, period: Period) -> Segment<Entry> {
    Segment::new(period.clone(), truth(key, period))
}

/// The periods that `storage` has for "dam", whose entries must be the right ones.
fn checked_periods(storage: &dyn Storage<Entry>) -> Result<Vec<Period>> {
    let periods = storage.periods("dam", ALL_TIME)?;
    for period in &periods {
        let entries = storage.entries("dam", period.clone())?;
        assert_eq!(entries, truth("dam", period.clone()));
    }
    Ok(periods)
}

fn truthful(probe: &Probe) -> TimelineBuilder<str, Entry> {
    let probe = probe.clone();
    Timelines::builder(move |key, request| {
        probe.enter(request);
        Ok(segment(key, request.range()))
    })
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Hooks,
    Files,
    Sqlite,
    MemoryOverSqlite,
}

/// A place that outlasts a cache, as a disk outlasts a run.
struct Home {
    kind: Kind,
    folder: TempDir,
    saved: Arc<Mutex<Saved>>,
}

impl Home {
    fn new(kind: Kind) -> Self {
        let (folder, saved) = (tempfile::tempdir().unwrap(), Arc::default());
        Self {
            kind,
            folder,
            saved,
        }
    }

    fn of_each_kind() -> impl Iterator<Item = Self> {
        let kinds = [
            Kind::Hooks,
            Kind::Files,
            Kind::Sqlite,
            Kind::MemoryOverSqlite,
        ];
        let announce = |kind: &Kind| println!("storage: {kind:?}");
        kinds.into_iter().inspect(announce).map(Self::new)
    }

    fn open(&self, builder: TimelineBuilder<str, Entry>) -> Timelines {
        let inner = self.folder.path().join("cache");
        let sqlite = || SqliteStorage::open(inner.join("timelines.sqlite")).unwrap();
        let storage: Box<dyn Storage<Entry>> = match self.kind {
            Kind::Hooks => Box::new(self.hooked()),
            Kind::Files => Box::new(FileStorage::open(&inner).unwrap()),
            Kind::Sqlite => Box::new(sqlite()),
            Kind::MemoryOverSqlite => Box::new(LayeredStorage::new(sqlite()).with_read_len_min(25)),
        };
        builder.storage(storage).build().unwrap()
    }

    fn hooked(&self) -> MemoryStorage<Entry> {
        let (source, sink) = (self.saved.clone(), self.saved.clone());
        let load = move |key: &str| -> Result<_> {
            let saved = source.lock().unwrap();
            let own = saved.iter().filter(|(owner, _)| owner == key);
            Ok(own.map(|(_, segment)| segment.clone()).collect())
        };
        MemoryStorage::new().with_load(load).with_save(move |save| {
            let added = save
                .added
                .iter()
                .map(|part| (save.key.to_owned(), part.clone()));
            sink.lock().unwrap().extend(added);
            Ok(())
        })
    }
}

fn names_in(folder: &Path) -> Vec<String> {
    let entries = std::fs::read_dir(folder).unwrap();
    let name = |entry: std::fs::DirEntry| entry.file_name().into_string().unwrap();
    let mut names: Vec<_> = entries.map(Result::unwrap).map(name).collect();
    names.sort();
    names
}

/// A range that a linter would take for a slip.
fn reversed() -> Period {
    Period::new(9, 3)
}

/// The stretches of `within` in which `holds` is true.
fn runs(within: Period, holds: impl Fn(i64) -> bool) -> Vec<Period> {
    let members: Vec<_> = within.filter(|&at| holds(at)).collect();
    let runs = members.chunk_by(|a, b| a + 1 == *b);
    runs.map(|run| run[0]..=run[run.len() - 1]).collect()
}
