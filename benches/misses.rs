//! The cost of misses and of writes, beside fio and the bare system calls, and the memory in use.
//!
//! Each row takes turns with its peer. A filter picks rows by their first word.

mod support;

use std::hint::black_box;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::Instant;

use support::{Rounds, Uniform, data_file, is_selected};
use terrapage::cache::{ObjectSource, PageIndex};
use terrapage::file::ReadRequest;
use terrapage::{CachedFile, DiskFile, File, FileCache, FileFlags, ObjectCache};

const MIB: usize = 1 << 20;
const PAGE_BYTES: usize = 16 << 10;
const FILE_BYTES: usize = 1024 * MIB;
const CACHE_BYTES: usize = 64 * MIB;

/// Set in a child process whose peak memory is measured: its cache's size and its file.
const CHILD: &str = "TERRAPAGE_BENCH_CHILD";

fn open(path: &Path, flags: FileFlags, cache_bytes: usize) -> CachedFile {
    let disk = DiskFile::open(path, flags).expect("the data file");
    assert_eq!(disk.is_direct(), flags.contains(FileFlags::DIRECT));
    cached(disk, cache_bytes)
}

fn cached(disk: DiskFile, cache_bytes: usize) -> CachedFile {
    let cache = FileCache::builder().capacity_bytes(cache_bytes).build();
    CachedFile::new(Arc::new(disk), &cache.expect("a cache")).expect("a cached file")
}

fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

/// fio's direct read rate in MiB/s.
fn fio(path: &Path, options: &str) -> f64 {
    let output = Command::new("fio")
        .args("--name=peer --direct=1 --readonly --output-format=json".split(' '))
        .args(options.split(' '))
        // Its buffers then lie in huge pages, as ours do. A virtual disk can be several times as
        // slow when each request is scattered over small ones.
        .arg("--iomem_align=4m")
        .env("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1")
        .arg(format!("--filename={}", path.display()))
        .output()
        .expect("fio, the peer of this row, is installed");
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).expect("fio's report");
    let rate = report["jobs"][0]["read"]["bw_bytes"].as_f64();
    rate.expect("fio's read rate") / MIB as f64
}

fn print_row(work: &str, rounds: &Rounds, peer: (usize, &str), unit: &str) {
    let (ours, theirs) = (rounds.median(0), rounds.median(peer.0));
    let (name, ratio) = (peer.1, rounds.ratio(0, peer.0));
    println!("| {work} | {ours:.0} {unit} | {name}: {theirs:.0} {unit} | {ratio:.2}x |");
}

/// Every page is read at most once, as fio does it, so there are no hits.
fn cold_random(path: &Path, depth: usize) {
    const BATCH: usize = 128;
    const BYTES: usize = 512 * MIB;
    let rounds = Rounds::run(2, 7, |who, round| {
        if who == 1 {
            let options = "--ioengine=io_uring --iodepth=32 --rw=randread --bs=16k --io_size=512m";
            return fio(path, options);
        }
        let mut pages: Vec<_> = (0..FILE_BYTES as u64).step_by(PAGE_BYTES).collect();
        fastrand::Rng::with_seed(round).shuffle(&mut pages);
        let disk =
            DiskFile::open(path, FileFlags::READ | FileFlags::DIRECT).expect("the data file");
        assert!(disk.is_direct() && disk.set_queue_depth(depth).is_ok());
        let file = cached(disk, CACHE_BYTES);
        let mut buf = vec![0; BATCH * PAGE_BYTES];
        let read = |offsets: &[u64]| {
            let mut requests: Vec<_> = (buf.chunks_mut(PAGE_BYTES).zip(offsets))
                .map(|(buf, &offset)| ReadRequest::new(buf, offset))
                .collect();
            file.read_batch(&mut requests);
            for request in requests {
                assert_eq!(request.into_result().expect("a read"), PAGE_BYTES);
            }
        };
        let time = seconds(|| pages[..BYTES / PAGE_BYTES].chunks(BATCH).for_each(read));
        assert_eq!(file.cache().stats().hits, 0);
        (BYTES / MIB) as f64 / time
    });
    let work = format!("Random 16 KiB reads, direct, batches of {BATCH}, depth {depth}");
    print_row(&work, &rounds, (1, "fio, io_uring, depth 32"), "MiB/s");
}

fn cold_scan(path: &Path) {
    let rounds = Rounds::run(3, 7, |who, _| match who {
        0 => {
            let file = open(path, FileFlags::READ | FileFlags::DIRECT, CACHE_BYTES);
            let mut buf = [0; 4096];
            let read = |offset| {
                file.read_exact_at(black_box(&mut buf), offset)
                    .expect("a read")
            };
            let time = seconds(|| (0..FILE_BYTES as u64).step_by(4096).for_each(read));
            (FILE_BYTES / MIB) as f64 / time
        }
        1 => fio(path, "--ioengine=psync --rw=read --bs=1m"),
        _ => fio(path, "--ioengine=io_uring --iodepth=8 --rw=read --bs=1m"),
    });
    let work = "Sequential 4 KiB reads, direct";
    print_row(work, &rounds, (1, "fio, 1 MiB reads"), "MiB/s");
    print_row(work, &rounds, (2, "fio, 1 MiB reads, depth 8"), "MiB/s");
}

fn small_writes() {
    const WRITES: usize = 4_000_000;
    const BYTES: usize = 256 * MIB;
    let data = data_file(BYTES, 4096);
    let rounds = Rounds::run(2, 3, |who, round| {
        let mut random = Uniform::new(round, BYTES - 63);
        let offsets = (0..WRITES).map(|_| random.next() as u64);
        let time = seconds(|| {
            if who == 0 {
                let file = open(data.path(), FileFlags::READ | FileFlags::WRITE, BYTES);
                offsets.for_each(|at| file.write_all_at(&[1; 64], at).expect("a write"));
                file.sync().expect("a sync");
            } else {
                let file = data.as_file();
                offsets.for_each(|at| file.write_all_at(&[2; 64], at).expect("a write"));
                file.sync_all().expect("a sync");
            }
        });
        WRITES as f64 / 1e3 / time
    });
    let work = "Writes: 4 million of 64 B into 256 MiB, then sync";
    print_row(work, &rounds, (1, "pwrite, fsync"), "k/s");
}

fn warm_misses(data: &std::fs::File, path: &Path) {
    const READS: usize = 20_000;
    let mut page = vec![0; PAGE_BYTES];
    for offset in (0..FILE_BYTES as u64).step_by(PAGE_BYTES) {
        data.read_exact_at(&mut page, offset).expect("a read");
    }
    for cache_bytes in [16 * MIB, CACHE_BYTES] {
        let file = open(path, FileFlags::READ, cache_bytes);
        let rounds = Rounds::run(2, 21, |who, round| {
            let mut random = Uniform::new(round * 2 + who as u64, FILE_BYTES / 64);
            let before = file.cache().stats();
            let time = seconds(|| {
                for offset in (0..READS).map(|_| random.next() * 64) {
                    let read = match who {
                        0 => file.read_at(&mut page[..64], offset as u64),
                        _ => data.read_at(&mut page, (offset - offset % PAGE_BYTES) as u64),
                    };
                    black_box(read.expect("a read"));
                }
            });
            // All the time is charged to the misses, so that the few hits flatter nothing.
            let misses = file.cache().stats().since(&before).misses as usize;
            time * 1e9 / [misses, READS][who] as f64
        });
        let work = format!("Warm miss, {} MiB cache", cache_bytes / MIB);
        print_row(&work, &rounds, (1, "pread of the page"), "ns");
    }
}

struct Nothing;

impl ObjectSource<()> for Nothing {
    fn load(&self, _: PageIndex) -> terrapage::Result<()> {
        Ok(())
    }
}

fn evictions() {
    const SLOTS: [usize; 2] = [163_840, 16_384];
    let sources = SLOTS.map(|slots| {
        let cache = ObjectCache::<()>::builder().slots(slots).build();
        cache
            .and_then(|cache| cache.attach(Nothing))
            .expect("a cache")
    });
    let rounds = Rounds::run(2, 9, |who, round| {
        let (source, cache) = (&sources[who], sources[who].cache());
        let mut random = Uniform::new(round, 10 * SLOTS[who]);
        let (before, mut guard) = (cache.stats(), cache.begin());
        let read = |_| drop(guard.read(source, random.next() as u32).expect("a page"));
        let time = seconds(|| (0..500_000).for_each(read));
        time * 1e9 / cache.stats().since(&before).misses as f64
    });
    let work = "Eviction and miss with no I/O, 163,840 slots";
    print_row(work, &rounds, (1, "16,384 slots"), "ns");
}

/// Scans, reads and writes all over the file, then prints the process's peak memory in KiB.
fn child(cache_bytes: usize, path: &Path) {
    let file = open(path, FileFlags::READ | FileFlags::WRITE, cache_bytes);
    let len = file.len().expect("a length");
    let mut buf = [0; 4096];
    for offset in (0..len).step_by(buf.len()) {
        file.read_exact_at(&mut buf, offset).expect("a read");
    }
    let mut random = Uniform::new(1, len as usize - buf.len());
    for _ in 0..50_000 {
        file.read_exact_at(&mut buf, random.next() as u64)
            .expect("a read");
        file.write_all_at(&buf, random.next() as u64)
            .expect("a write");
    }
    file.close().expect("a close");
    let status = std::fs::read_to_string("/proc/self/status").expect("Linux");
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    print!("{}", peak.expect("a peak").trim().trim_end_matches(" kB"));
}

fn memory() {
    let (small, large) = (data_file(128 * MIB, MIB), data_file(1280 * MIB, MIB));
    for (cache_mib, data) in [(64, &small), (64, &large), (640, &large)] {
        let output = Command::new(std::env::current_exe().expect("this program"))
            .env(CHILD, format!("{cache_mib} {}", data.path().display()))
            .output();
        let peak = String::from_utf8(output.expect("a child").stdout).expect("a number");
        let peak_mib = peak.parse::<f64>().expect("a number") / 1024.0;
        let budget_mib = f64::from(cache_mib) * 1.01 + 16.0;
        let file_mib = data.as_file().metadata().expect("a length").len() as usize / MIB;
        println!(
            "| Memory at its peak, {cache_mib} MiB cache, {file_mib} MiB file | {peak_mib:.1} MiB | \
             capacity + 1% + 16 MiB: {budget_mib:.1} MiB | {:.2}x |",
            peak_mib / budget_mib
        );
    }
}

fn main() {
    if let Ok(setting) = std::env::var(CHILD) {
        let (mib, path) = setting.split_once(' ').expect("a size and a path");
        return child(mib.parse::<usize>().expect("a size") * MIB, Path::new(path));
    }
    let data = std::cell::LazyCell::new(|| data_file(FILE_BYTES, 16 * MIB));
    let rows: [(&str, &dyn Fn()); 7] = [
        ("random", &|| cold_random(data.path(), 128)),
        ("random", &|| cold_random(data.path(), 32)),
        ("sequential", &|| cold_scan(data.path())),
        ("writes", &small_writes),
        ("warm", &|| warm_misses(data.as_file(), data.path())),
        ("eviction", &evictions),
        ("memory", &memory),
    ];
    println!("| Work | terrapage | Peer | Ratio |\n|---|---|---|---|");
    for (_, row) in rows.iter().filter(|(name, _)| is_selected(name)) {
        row();
    }
}
