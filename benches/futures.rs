//! Async reads on one thread of tokio: hits beside foyer's and moka's async caches, and cold reads from
//! many tasks beside `read_batch`.

mod support;

use std::{hint::black_box, sync::Arc, time::Instant};

use support::{Rounds, Uniform, data_file, is_selected};
use terrapage::file::{AsyncFile, ReadRequest};
use terrapage::{CachedFile, DiskFile, File, FileCache, FileFlags, Result};
use tokio::runtime::Runtime;

const MIB: usize = 1 << 20;
const PAGE_BYTES: usize = 16 << 10;

fn hits(runtime: &Runtime) -> Result<()> {
    const BYTES: usize = 256 * MIB;
    const PAGES: usize = BYTES / PAGE_BYTES;
    const READS: usize = 200_000;
    let data = data_file(BYTES, 16 * MIB);
    let cache = FileCache::builder().capacity_bytes(BYTES).build()?;
    let file = AsyncFile::new(CachedFile::new(
        Arc::new(DiskFile::open(data.path(), FileFlags::READ)?),
        &cache,
    )?);
    // Twice the room, so that no shard of a peer has to evict.
    let foyer: foyer_memory::Cache<usize, Box<[u8]>> =
        foyer_memory::CacheBuilder::new(2 * PAGES).build();
    let moka = moka::future::Cache::<usize, Arc<[u8]>>::new(2 * PAGES as u64);
    for index in 0..PAGES {
        let page = file.blocking().page(index as u32)?;
        foyer.insert(index, (*page).into());
        runtime.block_on(moka.insert(index, (*page).into()));
    }
    runtime.block_on(moka.run_pending_tasks());
    let rounds = Rounds::run(3, 15, |who, round| {
        let (mut random, mut buf) = (Uniform::new(round * 3 + who as u64, BYTES / 64), [0; 64]);
        let start = Instant::now();
        runtime.block_on(async {
            for offset in (0..READS).map(|_| random.next() * 64) {
                let (index, at) = (offset / PAGE_BYTES, offset % PAGE_BYTES);
                match who {
                    0 => _ = file.read_at(&mut buf, offset as u64).await.expect("a hit"),
                    // Its lookup is no future, and is faster than the call that is one.
                    1 => {
                        buf.copy_from_slice(&foyer.get(&index).expect("a hit").value()[at..][..64])
                    }
                    _ => buf.copy_from_slice(&moka.get(&index).await.expect("a hit")[at..][..64]),
                }
                black_box(&buf);
            }
        });
        start.elapsed().as_nanos() as f64 / READS as f64
    });
    for (who, name) in [(1, "foyer 0.22"), (2, "moka 0.12")] {
        let (ours, theirs, ratio) = (rounds.median(0), rounds.median(who), rounds.ratio(who, 0));
        println!(
            "| Random 64 B hits | {ours:.0} ns | {name}: {theirs:.0} ns | {ratio:.2}x as fast |"
        );
    }
    Ok(())
}

/// Every page is read at most once, so there are no hits.
fn cold(runtime: &Runtime) {
    const TASKS: usize = 64;
    const READS: usize = 16_384;
    let data = data_file(1024 * MIB, 16 * MIB);
    let rounds = Rounds::run(2, 7, |who, round| {
        let mut offsets = Vec::from_iter((0..1024 * MIB as u64).step_by(PAGE_BYTES));
        fastrand::Rng::with_seed(round).shuffle(&mut offsets);
        offsets.truncate(READS);
        let disk = DiskFile::open(data.path(), FileFlags::READ | FileFlags::DIRECT)
            .expect("the data file");
        assert!(disk.is_direct());
        let cache = FileCache::builder().build().expect("a cache");
        let file = Arc::new(AsyncFile::new(
            CachedFile::new(Arc::new(disk), &cache).expect("a file"),
        ));
        let start = Instant::now();
        if who == 0 {
            let tasks = Vec::from_iter(offsets.chunks(READS / TASKS).map(|own| {
                let (file, own) = (Arc::clone(&file), own.to_vec());
                runtime.spawn(async move {
                    let mut buf = vec![0; PAGE_BYTES];
                    for offset in own {
                        file.read_exact_at(&mut buf, offset).await.expect("a read");
                    }
                })
            }));
            tasks
                .into_iter()
                .for_each(|task| runtime.block_on(task).expect("no panic"));
        } else {
            let mut buf = vec![0; TASKS * PAGE_BYTES];
            for batch in offsets.chunks(TASKS) {
                let pairs = buf.chunks_mut(PAGE_BYTES).zip(batch);
                let mut reads = Vec::from_iter(pairs.map(|(buf, &at)| ReadRequest::new(buf, at)));
                file.blocking().read_batch(&mut reads);
                reads
                    .into_iter()
                    .for_each(|read| _ = read.into_result().expect("a read"));
            }
        }
        (READS * PAGE_BYTES / MIB) as f64 / start.elapsed().as_secs_f64()
    });
    let (ours, theirs, ratio) = (rounds.median(0), rounds.median(1), rounds.ratio(0, 1));
    println!(
        "| Random 16 KiB reads, direct, {TASKS} tasks | {ours:.0} MiB/s | `read_batch` of {TASKS}: {theirs:.0} MiB/s | {ratio:.2}x |"
    );
}

fn main() -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().build()?;
    println!("| Work | terrapage | Peer | Ratio |\n|---|---|---|---|");
    if is_selected("hits") {
        hits(&runtime)?;
    }
    if is_selected("cold") {
        cold(&runtime);
    }
    Ok(())
}
