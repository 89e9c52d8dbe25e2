//! Hits of the disk cache beside those of foyer's disk cache, both from files that the system has cached.

#[expect(dead_code, reason = "each benchmark uses a part")]
mod support;

use std::{path::Path, sync::Arc, thread, time::Instant};

use foyer::{
    BlockEngineConfig, DeviceBuilder, FsDeviceBuilder, HybridCache, HybridCacheBuilder,
    HybridCachePolicy, Load,
};
use terrapage::{File, MemoryFile, file::DiskCache};
use tokio::runtime::Runtime;

use support::{Rounds, Uniform, is_selected};

const DATA_BYTES: usize = 256 << 20;
const CAPACITY_BYTES: usize = 4 * DATA_BYTES;
const READS: usize = 20_000;
const ROUNDS: u64 = 5;
/// foyer is also given this many reads at once, which is how its users reach its throughput.
const TASKS: usize = 32;

type Foyer = HybridCache<u64, Vec<u8>>;

fn main() {
    if !is_selected("disk_cache") {
        return;
    }
    println!(
        "| A hit of | Threads | terrapage | foyer 0.22 | With {TASKS} at once | Faster by |\n|---{}|",
        "|--:".repeat(5)
    );
    let mut data = vec![0; DATA_BYTES];
    fastrand::Rng::with_seed(1).fill(&mut data);
    let data: Arc<[u8]> = data.into();
    for len in [16 << 10, 64 << 10] {
        let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let cached = filled_tier(folder.path(), &data);
        let runtime = Runtime::new().unwrap();
        let foyer = runtime.block_on(filled_foyer(&folder.path().join("foyer"), &data, len));
        for threads in [1, 2] {
            let rounds = Rounds::run(3, ROUNDS, |who, round| {
                let start = Instant::now();
                match who {
                    0 => read_tier(&*cached, &data, len, threads, round),
                    _ => runtime.block_on(read_foyer(
                        &foyer,
                        &data,
                        len,
                        [threads, TASKS][who - 1],
                        round,
                    )),
                }
                start.elapsed().as_secs_f64() * 1e6 / READS as f64
            });
            let [own, peer, batched] = [0, 1, 2].map(|who| rounds.median(who));
            let (kib, ratio) = (len >> 10, rounds.ratio(1, 0).min(rounds.ratio(2, 0)));
            println!(
                "| {kib} KiB | {threads} | {own:.1} us | {peer:.1} us | {batched:.1} us | {ratio:.1}x |"
            );
        }
        runtime.block_on(foyer.close()).unwrap();
    }
}

/// The source is emptied afterwards, so that a miss would fail.
fn filled_tier(folder: &Path, data: &[u8]) -> Arc<dyn File> {
    let disk_cache = DiskCache::builder(folder)
        .capacity_bytes(CAPACITY_BYTES as u64)
        .open()
        .unwrap();
    let source = Arc::new(MemoryFile::from(data.to_vec()));
    let file = disk_cache.wrap_unchanging(source.clone(), "data").unwrap();
    file.read_exact_at(&mut vec![0; data.len()], 0).unwrap();
    source.set_len(0).unwrap();
    file
}

async fn filled_foyer(folder: &Path, data: &[u8], len: usize) -> Foyer {
    let device = FsDeviceBuilder::new(folder)
        .with_capacity(CAPACITY_BYTES)
        .build()
        .unwrap();
    let builder = HybridCacheBuilder::new().with_policy(HybridCachePolicy::WriteOnInsertion);
    let storage = builder
        .memory(1)
        .storage()
        .with_engine_config(BlockEngineConfig::new(device));
    let foyer: Foyer = storage.build().await.unwrap();
    for (key, bytes) in (0..).zip(data.chunks(len)) {
        foyer.insert(key, bytes.to_vec());
        // It drops what its queue has no room for.
        if key % 64 == 63 {
            foyer.storage().wait().await;
        }
    }
    foyer
}

fn read_tier(file: &dyn File, data: &[u8], len: usize, threads: usize, round: u64) {
    thread::scope(|scope| {
        for reader in 0..threads {
            scope.spawn(move || {
                let (mut keys, mut buf) = (
                    Uniform::new(round * 64 + reader as u64, data.len() / len),
                    vec![0; len],
                );
                for offset in (0..READS / threads).map(|_| keys.next() * len) {
                    file.read_exact_at(&mut buf, offset as u64).unwrap();
                    assert_eq!(buf[..8], data[offset..][..8]);
                }
            });
        }
    });
}

/// Asks its disk cache directly, so that no time goes into its cache in memory.
async fn read_foyer(foyer: &Foyer, data: &Arc<[u8]>, len: usize, tasks: usize, round: u64) {
    let readers = Vec::from_iter((0..tasks).map(|reader| {
        let (foyer, data) = (foyer.clone(), data.clone());
        tokio::spawn(async move {
            let mut keys = Uniform::new(round * 64 + reader as u64, data.len() / len);
            for _ in 0..READS / tasks {
                let key = keys.next();
                let Load::Entry { value, .. } = foyer.storage().load(&(key as u64)).await.unwrap()
                else {
                    panic!("foyer's disk lacks {key}");
                };
                assert_eq!(value[..8], data[key * len..][..8]);
            }
        })
    }));
    for reader in readers {
        reader.await.unwrap();
    }
}
