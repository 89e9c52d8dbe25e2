//! The block index beside redb, on entries of two `u64`s.
//!
//! Both get a new file in the same folder and a cache of the same size, and both commit durably.
//! redb loads through its cursor, which is its fastest way with sorted keys.

#[expect(dead_code, reason = "each benchmark uses a part of it")]
mod support;

use std::hint::black_box;
use std::ops::Bound;
use std::sync::Arc;
use std::time::Instant;

use redb::{ReadableDatabase, ReadableTable, TableDefinition};
use support::{Rounds, Uniform, is_selected, peak_bytes};
use tempfile::NamedTempFile;
use terrapage::progress::Progress;
use terrapage::store::{BlockIndex, BlockStorage, RootSlot};
use terrapage::{DiskFile, FileCache, FileFlags};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Keys are this far apart, so that they fill their eight bytes.
const STRIDE: u64 = 1_000_000_007;

const LOOKUPS: u64 = 500_000;

trait Contender {
    /// One transaction each.
    fn load(&self, count: u64) -> Outcome;
    fn insert(&self, keys: &[u64]) -> Outcome;
    /// These return the sum of the values that they saw.
    fn look_up(&self, keys: &[u64]) -> Outcome<u64>;
    fn scan(&self, starts: &[u64], count: u64) -> Outcome<u64>;
}

fn sorted(count: u64) -> impl Iterator<Item = (u64, u64)> {
    (0..count).map(|number| (number * STRIDE, number))
}

struct Ours(BlockStorage, BlockIndex<u64, u64>);

impl Ours {
    fn create(file: &NamedTempFile, cache_bytes: usize) -> Outcome<Self> {
        let cache = FileCache::builder().capacity_bytes(cache_bytes).build()?;
        let file = DiskFile::open(file.path(), FileFlags::UPDATE)?;
        let storage = BlockStorage::create(Arc::new(file), &cache)?;
        let mut transaction = storage.begin_write()?;
        let index = BlockIndex::create(&mut transaction, RootSlot::new(0))?;
        transaction.commit()?;
        Ok(Self(storage, index))
    }
}

impl Contender for Ours {
    fn load(&self, count: u64) -> Outcome {
        let mut transaction = self.0.begin_write()?;
        self.1.load(&mut transaction, sorted(count))?;
        Ok(transaction.commit()?)
    }

    fn insert(&self, keys: &[u64]) -> Outcome {
        let mut transaction = self.0.begin_write()?;
        for key in keys {
            self.1.insert(&mut transaction, key, &(key / STRIDE))?;
        }
        Ok(transaction.commit()?)
    }

    fn look_up(&self, keys: &[u64]) -> Outcome<u64> {
        let (snapshot, mut sum) = (self.0.begin_read(), 0);
        for key in keys {
            sum += self.1.find(&snapshot, key)?.ok_or("a key is missing")?;
        }
        Ok(sum)
    }

    fn scan(&self, starts: &[u64], count: u64) -> Outcome<u64> {
        let (snapshot, mut sum) = (self.0.begin_read(), 0);
        for &start in starts {
            for entry in self.1.range(&snapshot, start..start + count * STRIDE)? {
                sum += black_box(entry?).1;
            }
        }
        Ok(sum)
    }
}

struct Redb(redb::Database);

const TABLE: TableDefinition<u64, u64> = TableDefinition::new("index");

impl Redb {
    fn create(file: &NamedTempFile, cache_bytes: usize) -> Outcome<Self> {
        let mut builder = redb::Builder::new();
        let database = builder.set_cache_size(cache_bytes).create(file.path())?;
        let transaction = database.begin_write()?;
        transaction.open_table(TABLE)?;
        transaction.commit()?;
        Ok(Self(database))
    }
}

impl Contender for Redb {
    fn load(&self, count: u64) -> Outcome {
        let transaction = self.0.begin_write()?;
        let mut table = transaction.open_table(TABLE)?;
        let mut cursor = table.upper_bound_mut(Bound::<u64>::Unbounded)?;
        for (key, value) in sorted(count) {
            cursor.insert_before(key, value)?;
        }
        cursor.close()?;
        drop(table);
        Ok(transaction.commit()?)
    }

    fn insert(&self, keys: &[u64]) -> Outcome {
        let transaction = self.0.begin_write()?;
        let mut table = transaction.open_table(TABLE)?;
        for key in keys {
            table.insert(key, key / STRIDE)?;
        }
        drop(table);
        Ok(transaction.commit()?)
    }

    fn look_up(&self, keys: &[u64]) -> Outcome<u64> {
        let (table, mut sum) = (self.0.begin_read()?.open_table(TABLE)?, 0);
        for key in keys {
            sum += table.get(key)?.ok_or("a key is missing")?.value();
        }
        Ok(sum)
    }

    fn scan(&self, starts: &[u64], count: u64) -> Outcome<u64> {
        let (table, mut sum) = (self.0.begin_read()?.open_table(TABLE)?, 0);
        for &start in starts {
            for entry in table.range(start..start + count * STRIDE)? {
                let (key, value) = entry?;
                sum += black_box((key.value(), value.value())).1;
            }
        }
        Ok(sum)
    }
}

struct Setting {
    name: &'static str,
    entries: u64,
    cache_bytes: usize,
    write_rounds: u64,
}

impl Setting {
    fn create(&self, who: usize) -> (Box<dyn Contender>, NamedTempFile) {
        let file = NamedTempFile::new_in(env!("CARGO_TARGET_TMPDIR")).expect("a temporary file");
        let contender: Box<dyn Contender> = match who {
            0 => Box::new(Ours::create(&file, self.cache_bytes).expect("a storage")),
            _ => Box::new(Redb::create(&file, self.cache_bytes).expect("a database")),
        };
        (contender, file)
    }

    /// Prints a row if it is selected. `measure` gives nanoseconds for each entry.
    fn row(&self, row: &str, rounds: u64, measure: impl FnMut(usize, u64) -> f64) {
        let name = format!("{}/{row}", self.name);
        if is_selected(&name) {
            let rounds = Rounds::run(2, rounds, measure);
            let (ours, theirs, speed) = (rounds.median(0), rounds.median(1), rounds.ratio(1, 0));
            println!("| {name} | {ours:.1} ns | {theirs:.1} ns | {speed:.2}x |");
        }
    }

    fn writes(&self) {
        self.row("load", 5, |who, _| {
            let (contender, _file) = self.create(who);
            nanoseconds_each(self.entries, || contender.load(self.entries)).0
        });
        self.row("insert", self.write_rounds, |who, round| {
            let mut keys: Vec<u64> = sorted(self.entries).map(|(key, _)| key).collect();
            fastrand::Rng::with_seed(round).shuffle(&mut keys);
            let (contender, _file) = self.create(who);
            nanoseconds_each(self.entries, || contender.insert(&keys)).0
        });
    }

    fn reads(&self) {
        let loaded = std::cell::LazyCell::new(|| {
            [0, 1].map(|who| {
                let (contender, file) = self.create(who);
                contender.load(self.entries).expect("a loaded index");
                contender.scan(&[0], self.entries).expect("a warm cache");
                (contender, file)
            })
        });
        let rows = [("lookup", 1), ("scan-100", 100), ("scan-all", self.entries)];
        for (row, count) in rows {
            self.row(row, 5, |who, round| {
                let mut numbers = Uniform::new(round + 1, (self.entries - count + 1) as usize);
                let calls = LOOKUPS.min((10 * LOOKUPS).div_ceil(count));
                let keys: Vec<u64> = (0..calls).map(|_| numbers.next() as u64 * STRIDE).collect();
                let contender = &loaded[who].0;
                let (time, sum) = nanoseconds_each(calls * count, || match count {
                    1 => contender.look_up(&keys),
                    _ => contender.scan(&keys, count),
                });
                let run = |key: &u64| key / STRIDE * count + count * (count - 1) / 2;
                assert_eq!(sum, keys.iter().map(run).sum::<u64>());
                time
            });
        }
    }
}

fn nanoseconds_each<T>(count: u64, work: impl FnOnce() -> Outcome<T>) -> (f64, T) {
    let start = Instant::now();
    let outcome = work().expect("the work to succeed");
    (start.elapsed().as_nanos() as f64 / count as f64, outcome)
}

/// Every kind of work on a file many times the cache, each kind in one transaction.
fn memory() -> Outcome {
    const CACHE_BYTES: usize = 16 << 20;
    const ENTRIES: u64 = 10_000_000;
    let file = NamedTempFile::new_in(env!("CARGO_TARGET_TMPDIR"))?;
    let before = peak_bytes()?;
    let mut ours = Ours::create(&file, CACHE_BYTES)?;
    ours.load(ENTRIES)?;
    let (Ours(storage, index), rng) = (&mut ours, &mut fastrand::Rng::with_seed(1));

    let mut transaction = storage.begin_write()?;
    let block = transaction.allocate(&[])?;
    for _ in 0..100_000 {
        index.insert(&mut transaction, &rng.u64(..ENTRIES * STRIDE), &0)?;
    }
    (0..1000).try_for_each(|_| transaction.append(block, &[1; 1 << 16]))?;
    transaction.commit()?;
    let file_bytes = storage.verify(&Progress::default())?.file_bytes;
    storage.compact(&Progress::default())?;
    let mut transaction = storage.begin_write()?;
    index.clear(&mut transaction)?;
    transaction.free(block)?;
    transaction.commit()?;
    storage.begin_write()?.commit()?;

    let beyond = (peak_bytes()? - before).saturating_sub(CACHE_BYTES) >> 10;
    let file_mib = file_bytes >> 20;
    println!("| memory | {beyond} KiB beyond the cache, for a file of {file_mib} MiB | | |");
    Ok(())
}

fn main() {
    println!("| Work | terrapage | redb | Speed over redb's |\n|---|--:|--:|--:|");
    // First, since a process's peak never falls.
    if cfg!(target_os = "linux") && is_selected("memory") {
        memory().expect("the work to succeed");
    }
    // 1 GiB is redb's default. The tight cache holds a quarter of the loaded index.
    let settings = [
        ("1M", 1_000_000, 1 << 30, 5),
        ("10M", 10_000_000, 1 << 30, 1),
        ("tight", 1_000_000, 4 << 20, 1),
    ];
    for (name, entries, cache_bytes, write_rounds) in settings {
        let setting = Setting {
            name,
            entries,
            cache_bytes,
            write_rounds,
        };
        setting.reads();
        setting.writes();
    }
}
