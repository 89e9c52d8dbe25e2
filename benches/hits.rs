//! The cost of a hit, beside warm `pread`, warm `mmap`, quick_cache and moka.
//!
//! Criterion times each one alone. Then all take turns, for the table of ratios; the filter
//! `ratios` gives only that.

mod support;

use std::hint::black_box;
use std::os::unix::fs::FileExt;
use std::sync::{Arc, Barrier};
use std::time::{Duration, Instant};

use criterion::Criterion;
use support::{Rounds, Uniform};
use terrapage::{CachedFile, DiskFile, File, FileCache, FileFlags};

const RESIDENT_BYTES: usize = 256 << 20;
const PAGE_BYTES: usize = 16 << 10;
const PAGES: usize = RESIDENT_BYTES / PAGE_BYTES;

#[derive(Clone, Copy)]
enum Contender {
    Terrapage,
    QuickCache,
    Moka,
    Pread,
    Mmap,
}

const CONTENDERS: [(Contender, &str); 5] = [
    (Contender::Terrapage, "terrapage"),
    (Contender::QuickCache, "quick_cache"),
    (Contender::Moka, "moka"),
    (Contender::Pread, "pread"),
    (Contender::Mmap, "mmap"),
];

#[derive(Clone, Copy)]
enum Work {
    /// Find, pin and release a page. Only caches can do that.
    Pin,
    /// Copy this many bytes from any offset, aligned or not.
    Read(usize),
}

const WORKS: [(Work, &str); 3] = [
    (Work::Pin, "pin"),
    (Work::Read(64), "read 64 B"),
    (Work::Read(4096), "read 4 KiB"),
];

impl Work {
    fn contenders(self) -> &'static [(Contender, &'static str)] {
        match self {
            Self::Pin => &CONTENDERS[..3],
            Self::Read(_) => &CONTENDERS,
        }
    }
}

/// The same bytes, resident in each contender.
struct Field {
    data: tempfile::NamedTempFile,
    map: memmap2::Mmap,
    cached: CachedFile,
    quick: quick_cache::sync::Cache<u64, Arc<[u8]>>,
    moka: moka::sync::Cache<u64, Arc<[u8]>>,
}

impl Field {
    fn new() -> terrapage::Result<Self> {
        let data = support::data_file(RESIDENT_BYTES, 16 << 20);
        #[expect(unsafe_code, reason = "mmap is a peer")]
        // SAFETY: the file is this process's own, and nothing changes it from here on.
        let map = unsafe { memmap2::Mmap::map(data.as_file()) }?;
        let cache = FileCache::builder()
            .capacity_bytes(RESIDENT_BYTES)
            .build()?;
        let disk = Arc::new(DiskFile::open(data.path(), FileFlags::READ)?);
        let cached = CachedFile::new(disk, &cache)?;
        // Twice the room, so that no shard of a peer has to evict.
        let quick = quick_cache::sync::Cache::new(2 * PAGES);
        let moka = moka::sync::Cache::new(2 * PAGES as u64);
        for (index, page) in (0_u32..).zip(map.chunks(PAGE_BYTES)) {
            assert!(*cached.page(index)? == *page);
            quick.insert(index.into(), page.into());
            moka.insert(index.into(), page.into());
        }
        moka.run_pending_tasks();
        assert_eq!(cache.stats().resident, PAGES);
        Ok(Self {
            data,
            map,
            cached,
            quick,
            moka,
        })
    }

    fn time(&self, who: Contender, work: Work, run: Run) -> Duration {
        let quick = |index: usize| self.quick.get(&(index as u64)).expect("a hit");
        let moka = |index: usize| self.moka.get(&(index as u64)).expect("a hit");
        let Work::Read(len) = work else {
            return match who {
                Contender::Terrapage => run.time(PAGES, 0, |_, index| {
                    black_box(self.cached.page(index as u32).expect("a hit").as_ptr());
                }),
                Contender::QuickCache => run.time(PAGES, 0, |_, index| {
                    black_box(quick(index).as_ptr());
                }),
                _ => run.time(PAGES, 0, |_, index| {
                    black_box(moka(index).as_ptr());
                }),
            };
        };
        let offsets = RESIDENT_BYTES - len + 1;
        match who {
            Contender::Terrapage => run.time(offsets, len, |buf, offset| {
                black_box(self.cached.read_at(buf, offset as u64).expect("a hit"));
            }),
            Contender::QuickCache => run.time(offsets, len, |buf, at| read_pages(quick, buf, at)),
            Contender::Moka => run.time(offsets, len, |buf, at| read_pages(moka, buf, at)),
            Contender::Pread => run.time(offsets, len, |buf, offset| {
                black_box(
                    self.data
                        .as_file()
                        .read_at(buf, offset as u64)
                        .expect("a read"),
                );
            }),
            Contender::Mmap => run.time(offsets, len, |buf, offset| {
                buf.copy_from_slice(&self.map[offset..offset + buf.len()]);
            }),
        }
    }
}

/// A read of at most two pages from a general-purpose cache.
#[inline]
fn read_pages(get: impl Fn(usize) -> Arc<[u8]>, buf: &mut [u8], offset: usize) {
    let (index, start) = (offset / PAGE_BYTES, offset % PAGE_BYTES);
    let (head, tail) = buf.split_at_mut(buf.len().min(PAGE_BYTES - start));
    head.copy_from_slice(&get(index)[start..start + head.len()]);
    if !tail.is_empty() {
        tail.copy_from_slice(&get(index + 1)[..tail.len()]);
    }
}

#[derive(Clone, Copy)]
struct Run {
    threads: u32,
    /// For each thread.
    operations: u64,
    seed: u64,
}

impl Run {
    /// The mean time that the threads take to call `operation` with a buffer of `len` bytes and
    /// random numbers below `bound`.
    fn time(
        self,
        bound: usize,
        len: usize,
        operation: impl Fn(&mut [u8], usize) + Sync,
    ) -> Duration {
        let barrier = Barrier::new(self.threads as usize);
        let work = |thread: u32| {
            let mut random = Uniform::new(self.seed * 64 + u64::from(thread), bound);
            let mut buf = vec![0; len];
            barrier.wait();
            let start = Instant::now();
            for _ in 0..self.operations {
                operation(&mut buf, random.next());
                black_box(buf.as_ptr());
            }
            start.elapsed()
        };
        std::thread::scope(|scope| {
            let spawn = |thread| scope.spawn(move || work(thread));
            let threads: Vec<_> = (0..self.threads).map(spawn).collect();
            let times = threads
                .into_iter()
                .map(|thread| thread.join().expect("no panic"));
            times.sum::<Duration>() / self.threads
        })
    }
}

fn print_ratios(field: &Field) {
    println!("\n| Work | Threads | terrapage | quick_cache | moka | pread | mmap |");
    println!("|---|---|---|---|---|---|---|");
    for (work, name) in WORKS {
        for threads in [1, 2] {
            let contenders = work.contenders();
            let operations = if matches!(work, Work::Read(4096)) {
                30_000
            } else {
                200_000
            };
            let rounds = Rounds::run(contenders.len(), 15, |who, round| {
                let seed = round * 8 + who as u64;
                let run = Run {
                    threads,
                    operations,
                    seed,
                };
                // The first run brings the contender's tables back into the processor's caches.
                field.time(
                    contenders[who].0,
                    work,
                    Run {
                        operations: 20_000,
                        seed: !seed >> 8,
                        ..run
                    },
                );
                field.time(contenders[who].0, work, run).as_nanos() as f64 / operations as f64
            });
            print!("| {name} | {threads} | {:.1} ns |", rounds.median(0));
            for (who, (contender, _)) in CONTENDERS.iter().enumerate().skip(1) {
                match contender {
                    _ if who >= contenders.len() => print!(" |"),
                    Contender::Mmap => {
                        print!(
                            " {:.0} ns; {:.2}x its time |",
                            rounds.median(who),
                            rounds.ratio(0, who)
                        );
                    }
                    _ => print!(
                        " {:.0} ns; {:.2}x as fast |",
                        rounds.median(who),
                        rounds.ratio(who, 0)
                    ),
                }
            }
            println!();
        }
    }
}

fn main() -> terrapage::Result<()> {
    let field = Field::new()?;
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .sample_size(20)
        .configure_from_args();
    let mut seed = 0;
    for (work, name) in WORKS {
        for threads in [1, 2] {
            let mut group = criterion.benchmark_group(format!("{name}, threads {threads}"));
            for &(who, name) in work.contenders() {
                group.bench_function(name, |bencher| {
                    bencher.iter_custom(|operations| {
                        seed += 1;
                        field.time(
                            who,
                            work,
                            Run {
                                threads,
                                operations,
                                seed,
                            },
                        )
                    });
                });
            }
        }
    }
    criterion.final_summary();
    if support::is_selected("ratios") {
        print_ratios(&field);
    }
    assert_eq!(field.cached.cache().stats().evictions, 0);
    Ok(())
}
