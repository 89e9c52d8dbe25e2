//! What a second thread gains, hits in batches, and the memory that goes back.
//!
//! Each row takes turns with its peer. A filter picks rows by their first word.

mod support;

use std::hint::black_box;
use std::os::unix::fs::FileExt;
use std::sync::{Arc, Barrier};
use std::time::Instant;
use std::{io, thread};

use support::{Rounds, Uniform, data_file, is_selected};
use terrapage::cache::{ObjectSource, PageIndex};
use terrapage::file::ReadRequest;
use terrapage::{CachedFile, DiskFile, File, FileCache, FileFlags, ObjectCache, Result};

const MIB: usize = 1 << 20;
const PAGE_BYTES: usize = 16 << 10;

/// The seconds until all of `threads` have done `work`, which gets a seed of its own.
fn together(threads: u64, round: u64, work: impl Fn(u64) + Sync) -> f64 {
    let barrier = Barrier::new(threads as usize);
    let timed = |thread| {
        barrier.wait();
        let start = Instant::now();
        work(round * 8 + threads * 2 + thread);
        start.elapsed().as_secs_f64()
    };
    thread::scope(|scope| {
        let all = Vec::from_iter((0..threads).map(|thread| scope.spawn(move || timed(thread))));
        all.into_iter()
            .map(|thread| thread.join().expect("no panic"))
            .fold(0.0, f64::max)
    })
}

fn print_row(work: &str, rounds: &Rounds, peer: (usize, &str), unit: &str) {
    let (ours, theirs, ratio) = (
        rounds.median(0),
        rounds.median(peer.0),
        rounds.ratio(0, peer.0),
    );
    println!(
        "| {work} | {ours:.1} {unit} | {}: {theirs:.1} {unit} | {ratio:.2}x |",
        peer.1
    );
}

fn hits() -> Result<()> {
    const BYTES: usize = 256 * MIB;
    const READS: usize = 1 << 19;
    let data = data_file(BYTES, 16 * MIB);
    #[expect(unsafe_code, reason = "mmap is a peer")]
    // SAFETY: the file is this process's own, and nothing changes it from here on.
    let map = unsafe { memmap2::Mmap::map(data.as_file()) }?;
    let cache = FileCache::builder().capacity_bytes(BYTES).build()?;
    let file = CachedFile::new(
        Arc::new(DiskFile::open(data.path(), FileFlags::READ)?),
        &cache,
    )?;
    for (index, page) in (0_u32..).zip(map.chunks(PAGE_BYTES)) {
        assert!(*file.page(index)? == *page);
    }

    let in_batches = |seed| {
        let (mut random, mut bufs) = (Uniform::new(seed, BYTES - 63), [[0; 64]; 64]);
        for _ in 0..READS / 64 {
            let mut batch = bufs
                .each_mut()
                .map(|buf| ReadRequest::new(buf, random.next() as u64));
            file.read_batch(&mut batch);
            batch
                .into_iter()
                .for_each(|read| assert_eq!(read.into_result().expect("a hit"), 64));
            black_box(&bufs);
        }
    };
    let mapped = |seed| {
        let (mut random, mut bufs) = (Uniform::new(seed, BYTES - 63), [[0; 64]; 64]);
        for _ in 0..READS / 64 {
            bufs.iter_mut()
                .for_each(|buf| buf.copy_from_slice(&map[random.next()..][..64]));
            black_box(&bufs);
        }
    };
    for threads in [1, 2] {
        let rounds = Rounds::run(2, 15, |who, round| {
            let work: [&(dyn Fn(u64) + Sync); 2] = [&in_batches, &mapped];
            together(threads, 2 * round + who as u64, work[who]) * 1e9 / READS as f64
        });
        print_row(
            &format!("Random 64 B in batches of 64, threads: {threads}"),
            &rounds,
            (1, "mmap"),
            "ns",
        );
    }

    for (name, stride) in [("one page", 0), ("neighbouring pages", PAGE_BYTES as u64)] {
        let rounds = Rounds::run(2, 15, |who, round| {
            let read = |seed: u64| {
                let (mut random, mut buf) = (Uniform::new(seed, PAGE_BYTES - 63), [0; 64]);
                for offset in (0..4 * READS).map(|_| seed % 2 * stride + random.next() as u64) {
                    file.read_at(black_box(&mut buf), offset).expect("a hit");
                }
            };
            together(2 - who as u64, round, read) * 1e9 / (4 * READS) as f64
        });
        print_row(
            &format!("64 B from {name}, 2 threads"),
            &rounds,
            (1, "1 thread"),
            "ns",
        );
    }
    Ok(())
}

/// A terabyte, or objects, that take no time to load.
struct Nothing;

impl File for Nothing {
    fn len(&self) -> io::Result<u64> {
        Ok(1 << 40)
    }

    fn read_at(&self, buf: &mut [u8], _: u64) -> io::Result<usize> {
        Ok(buf.len())
    }

    fn fills_buffers(&self) -> bool {
        true
    }
}

impl ObjectSource<()> for Nothing {
    fn load(&self, _: PageIndex) -> Result<()> {
        Ok(())
    }
}

/// Rates on 2 threads and on 1. `count` says how many of the accesses count.
fn scaling(work: &str, pages: usize, count: impl Fn() -> u64, access: impl Fn(u64) + Sync) {
    const ACCESSES: usize = 200_000;
    let rounds = Rounds::run(2, 15, |who, round| {
        let (threads, before) = (2 - who as u64, count());
        let time = together(threads, round, |seed| {
            let mut random = Uniform::new(seed, pages);
            (0..ACCESSES).for_each(|_| access(random.next() as u64));
        });
        let counted = if before == u64::MAX {
            threads * ACCESSES as u64
        } else {
            count() - before
        };
        counted as f64 / time / 1e6
    });
    print_row(
        &format!("{work}, 2 threads"),
        &rounds,
        (1, "1 thread"),
        "M/s",
    );
}

fn misses() -> Result<()> {
    const PAGES: usize = 1 << 18;
    let objects = ObjectCache::<()>::builder()
        .slots(16_384)
        .build()?
        .attach(Nothing)?;
    scaling(
        "Misses on objects that cost nothing",
        PAGES,
        || objects.stats().misses,
        |page| {
            objects
                .cache()
                .begin()
                .read(&objects, page as u32)
                .expect("a page");
        },
    );

    let data = data_file(PAGES * 4096, 16 * MIB);
    let disk = DiskFile::open(data.path(), FileFlags::READ)?;
    for (name, file) in [
        (
            "a file that costs nothing",
            Arc::new(Nothing) as Arc<dyn File>,
        ),
        ("4 KiB pages of the OS cache", Arc::new(disk)),
    ] {
        let file = CachedFile::new(file, &FileCache::builder().page_size(4096).build()?)?;
        scaling(
            &format!("Misses on {name}"),
            PAGES,
            || file.stats().misses,
            |page| {
                file.read_at(black_box(&mut [0; 64]), page * 4096)
                    .expect("a read");
            },
        );
    }
    scaling(
        "For comparison, `pread` of those pages",
        PAGES,
        || u64::MAX,
        |page| {
            FileExt::read_at(data.as_file(), black_box(&mut [0; 4096]), page * 4096)
                .expect("a read");
        },
    );
    Ok(())
}

fn memory() -> Result<()> {
    let resident_mib = || -> Result<f64> {
        let status = std::fs::read_to_string("/proc/self/status")?;
        let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"));
        let kibibytes = line.and_then(|line| line.split_whitespace().next()?.parse::<f64>().ok());
        Ok(kibibytes.expect("the resident memory") / 1024.0)
    };
    let (data, before) = (data_file(1024 * MIB, MIB), resident_mib()?);
    let cache = FileCache::builder().capacity_bytes(512 * MIB).build()?;
    let file = CachedFile::new(
        Arc::new(DiskFile::open(data.path(), FileFlags::READ)?),
        &cache,
    )?;
    let mut random = Uniform::new(1, 1024 * MIB);
    for (step, mib) in [("full", 512), ("lowered", 32), ("raised again", 512)] {
        cache.set_max_bytes(mib * MIB);
        for _ in 0..100_000 {
            file.read_at(&mut [0], random.next() as u64)?;
        }
        cache.wait_for_idle();
        let held = resident_mib()? - before;
        println!(
            "| Memory of a cache of 512 MiB, {step} | {held:.1} MiB | the limit: {mib} MiB | {:.2}x |",
            held / mib as f64
        );
    }
    Ok(())
}

fn main() -> Result<()> {
    println!("| Work | terrapage | Peer | Ratio |\n|---|---|---|---|");
    let rows = [
        ("hits", hits as fn() -> Result<()>),
        ("misses", misses),
        ("memory", memory),
    ];
    rows.iter()
        .filter(|(name, _)| is_selected(name))
        .try_for_each(|(_, row)| row())
}
