//! Patches the version-1 storage, repairs its checksums, then reads, writes and compacts it.
//!
//! Nothing may panic or hang, and a file that passes verification must work and pass it again.

#![no_main]

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use terrapage::progress::Progress;
use terrapage::store::{BlockId, BlockIndex, BlockStorage, RootSlot, SimpleBlockIndex, Snapshot};
use terrapage::{ErrorKind, FileCache, MemoryFile, Result};
use twox_hash::XxHash3_64;

const SAMPLE: &[u8] = include_bytes!("../../tests/fixtures/storage-v1.bin");
const BODY: usize = 16384;

type Profile = BlockIndex<(u8, i32), f64>;

static CACHES: LazyLock<[FileCache; 2]> = LazyLock::new(|| {
    [2048, 16384].map(|size| {
        let builder = FileCache::builder().page_size(size).read_ahead(false);
        builder.slots(64).dirty_percent(100).build().unwrap()
    })
});

/// Where the header and the nodes of the sample start.
static TARGETS: LazyLock<Vec<usize>> = LazyLock::new(|| {
    let nodes = (BODY..SAMPLE.len() - 32).step_by(4096);
    let nodes = nodes.filter(|&at| number(&SAMPLE[at + 8..at + 16]) == at);
    [0].into_iter().chain(nodes).collect()
});

fn number(bytes: &[u8]) -> usize {
    (bytes.iter()).fold(0, |number, &byte| number << 8 | usize::from(byte))
}

fn stamp(file: &mut [u8], covered: Range<usize>, at: usize) {
    let sum = XxHash3_64::oneshot(&file[covered]).max(1);
    file[at..at + 8].copy_from_slice(&sum.to_be_bytes());
}

/// Repairs the link at `link`, and all below it. `budget` ends cycles.
fn repair(file: &mut [u8], link: usize, budget: &mut usize) -> Option<()> {
    *budget = budget.checked_sub(1)?;
    let node = number(&file[link..link + 8]);
    let head = file.get(node..node.checked_add(4096)?)?;
    let [count, level, key, value] = [24, 26, 28, 30].map(|at| number(&head[at..at + 2]));
    let width = key + if level == 0 { value } else { 16 };
    let end = Some(32 + count * width).filter(|&end| end <= 4096 && width != 0)? + node;
    for entry in (node + 32..end).step_by(width) {
        match (level, key, value) {
            (1.., _, _) => repair(file, entry + key, budget),
            (0, 1, 33) if file[entry + 1] == 2 => repair(file, entry + 2, budget),
            (0, 16, 28) => repair_chunk(file, entry + key),
            _ => None,
        };
    }
    stamp(file, node + 8..end, node);
    file.copy_within(node..node + 8, link + 8);
    Some(())
}

fn repair_chunk(file: &mut [u8], at: usize) -> Option<()> {
    let (offset, len) = (number(&file[at..at + 8]), number(&file[at + 8..at + 12]));
    let end = offset.checked_add(len).filter(|&end| end <= file.len())?;
    stamp(file, offset..end, at + 12);
    Some(())
}

fn read_all(snapshot: &Snapshot) -> Result<()> {
    for id in (0..9).map(BlockId::new) {
        if snapshot.contains(id)? {
            assert_eq!(snapshot.read(id)?.len() as u64, snapshot.block_len(id)?);
            snapshot.read_at(id, &mut [0; 100], 65_500)?;
        }
    }
    let profile = Profile::open(snapshot, RootSlot::new(0))?;
    profile.find(snapshot, &(1, 7))?;
    profile.at_or_below(snapshot, &(1, 113))?;
    (profile.range(snapshot, ..)?).try_for_each(|entry| entry.map(drop))?;
    (profile.range(snapshot, (1, -9)..)?.rev()).try_for_each(|entry| entry.map(drop))
}

fn write_some(storage: &BlockStorage) -> Result<()> {
    let mut transaction = storage.begin_write()?;
    let to = &mut transaction;
    let id = to.allocate(&[1; 3000])?;
    to.append(id, &[2; 100])?;
    to.free(BlockId::new(6))?;
    to.replace(BlockId::new(5), &[3; 500])?;
    let profile = Profile::open(to, RootSlot::new(0))?;
    profile.insert(to, &(0, 0), &0.0)?;
    (170..200).try_for_each(|x| profile.delete(to, &(1, x)).map(drop))?;
    profile.load(to, (0..320).map(|x| ((9, x), 0.0)))?;
    SimpleBlockIndex::<BlockId>::open(to, RootSlot::new(1))?.destroy(to)?;
    transaction.commit()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&options, patches)) = input.split_first() else {
        return;
    };
    let mut file = SAMPLE.to_vec();
    for &[target, place, scale, byte] in patches.as_chunks().0 {
        let start = TARGETS[usize::from(target) % TARGETS.len()];
        let within = usize::from(place) + usize::from(scale.saturating_sub(240)) * 256;
        file[start + within] = byte;
    }
    if options & 1 == 0 {
        for tree in (40..200).step_by(32) {
            repair(&mut file, tree, &mut 50);
        }
        stamp(&mut file, 0..504, 504);
    }
    file.copy_within(..512, 8192);

    let file = Arc::new(MemoryFile::from(file).with_len_max(1 << 22));
    let Ok(mut storage) = BlockStorage::open(file, &CACHES[usize::from(options >> 7)]) else {
        return;
    };
    let is_sound = storage.verify(&Progress::default()).is_ok();
    let check = |outcome: Result<()>| match outcome {
        Err(error) if is_sound => assert_ne!(error.kind(), ErrorKind::Corrupt, "{error}"),
        _ => {}
    };
    check(read_all(&storage.begin_read()));
    check(write_some(&storage));
    check(storage.verify(&Progress::default()).map(drop));
    check(storage.compact(&Progress::default()));
    check(storage.verify(&Progress::default()).map(drop));
});
