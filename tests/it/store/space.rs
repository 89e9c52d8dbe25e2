//! How much room things take, and that room is used again.

use std::sync::Arc;

use fastrand::Rng;
use terrapage::progress::Progress;
use terrapage::store::{BlockId, BlockIndex, BlockStorage, Transaction};
use terrapage::{ErrorKind, File, MemoryFile, Result};

use super::workload::{Contents, Scale};
use super::{SLOT, assert_fails, cache, commit, new_storage, noise};

/// 40 blocks of about 20 kB, and 10,000 entries.
struct Data {
    blocks: Vec<BlockId>,
    index: BlockIndex<u64, u64>,
}

impl Data {
    const BYTES: u64 = 1_000_000;

    fn create(transaction: &mut Transaction) -> Result<Self> {
        let index = BlockIndex::create(transaction, SLOT)?;
        index.load(transaction, (0..10_000).map(|key| (key, 0)))?;
        let blocks = (0..40).map(|_| transaction.allocate(&[0; 20_000]));
        let blocks = blocks.collect::<Result<_>>()?;
        Ok(Self { blocks, index })
    }

    fn rewrite_some(&self, transaction: &mut Transaction, rng: &mut Rng) -> Result<()> {
        for _ in 0..4 {
            let bytes = vec![1; rng.usize(..40_000)];
            transaction.replace(self.blocks[rng.usize(..40)], &bytes)?;
            self.index.insert(transaction, &rng.u64(..10_000), &1)?;
        }
        Ok(())
    }
}

#[test]
fn rewriting_does_not_grow_the_file_without_bound_even_under_readers() {
    let ((file, storage), rng) = (new_storage(), &mut Rng::with_seed(1));
    let data = commit(&storage, Data::create);
    let mut rewrite = |copies_max: u64, readers: usize| {
        let mut passing = Vec::new();
        for round in 0..1500 {
            commit(&storage, |transaction| data.rewrite_some(transaction, rng));
            passing.push(storage.begin_read());
            passing.drain(..passing.len().saturating_sub(readers));
            let len = file.len().unwrap();
            assert!(len < copies_max * Data::BYTES, "{len} in round {round}");
        }
        storage.verify(&Progress::default()).unwrap();
    };
    rewrite(2, 0);
    let lasting = storage.begin_read();
    let seen = lasting.read(data.blocks[0]).unwrap();
    rewrite(4, 3);
    assert_eq!(lasting.read(data.blocks[0]).unwrap(), seen);
}

#[test]
fn rewriting_within_one_transaction_does_not_grow_the_file_without_bound() {
    let ((_, storage), rng) = (new_storage(), &mut Rng::with_seed(2));
    let data = commit(&storage, Data::create);
    commit(&storage, |transaction| {
        (0..1000).try_for_each(|_| data.rewrite_some(transaction, rng))
    });
    assert!(storage.verify(&Progress::default()).unwrap().file_bytes < 3 * Data::BYTES);
}

#[test]
fn small_blocks_do_not_spoil_the_holes_that_large_ones_leave() {
    let (_, storage) = new_storage();
    let large = vec![1; 64 << 10];
    let blocks: Vec<_> = commit(&storage, |to| (0..8).map(|_| to.allocate(&large)).collect());
    for &block in blocks.iter().cycle().take(2000) {
        commit(&storage, |transaction| {
            transaction.allocate(&[2; 112])?;
            transaction.replace(block, &large)?;
            transaction.allocate(&[3; 112])
        });
    }
    let usage = storage.verify(&Progress::default()).unwrap();
    assert!(usage.file_bytes < 2 * usage.block_bytes, "{usage:?}");
}

#[test]
fn deletes_merge_nodes_and_give_their_space_back() {
    let (_, storage) = new_storage();
    let index = commit(&storage, |to| BlockIndex::<u64, u64>::create(to, SLOT));
    let fill = |to: &mut Transaction| index.load(to, (100_000..200_000).map(|key| (key, 0)));
    commit(&storage, fill);
    let full = storage.verify(&Progress::default()).unwrap();
    assert!(full.node_bytes < 100_000 * 17);

    commit(&storage, |transaction| {
        let mut keys = (100_000..200_000).filter(|key| key % 100 != 0);
        keys.try_for_each(|key| index.delete(transaction, &key).map(drop))
    });
    commit(&storage, |_| Ok(()));
    assert!(storage.verify(&Progress::default()).unwrap().node_bytes < full.node_bytes / 20);

    commit(&storage, |transaction| index.clear(transaction));
    commit(&storage, fill);
    assert!(storage.verify(&Progress::default()).unwrap().file_bytes < full.file_bytes * 5 / 4);
}

#[test]
fn small_blocks_share_pages() {
    let (_, storage) = new_storage();
    commit(&storage, |transaction| {
        (0..10_000).try_for_each(|_| transaction.allocate(&[1; 30]).map(drop))
    });
    assert!(storage.verify(&Progress::default()).unwrap().file_bytes < 10_000 * 100);
}

#[test]
fn blocks_written_in_sequence_lie_together_in_new_space_and_in_old() {
    let (file, storage) = new_storage();
    for seed in [0, 1000] {
        let tiles = (0..300).map(|n| noise(seed + n, [48, 12_000][n as usize % 2]));
        let tiles: Vec<_> = tiles.collect();
        let ids: Vec<_> = commit(&storage, |transaction| {
            (tiles.iter().map(|tile| transaction.allocate(tile))).collect()
        });
        let (bytes, mut end, mut gaps) = (file.to_vec(), 0, 0);
        for tile in &tiles {
            let mut starts = (end..bytes.len()).chain(0..end).step_by(16);
            let start = starts.find(|&at| bytes[at..].starts_with(tile)).unwrap();
            gaps += usize::from(start != end);
            end = start + tile.len();
        }
        assert!(gaps < 15, "{gaps}");
        commit(&storage, |transaction| {
            transaction.allocate(&[0; 10_000])?;
            ids.iter().try_for_each(|&id| transaction.free(id))
        });
    }
}

#[test]
fn compaction_shrinks_the_file_and_keeps_block_ids() {
    let ((file, mut storage), mut contents) = (new_storage(), Contents::<u64>::empty());
    let scale = Scale {
        changes: 2000,
        keys: 5000,
        block_bytes: 200_000,
    };
    for seed in 0..6 {
        commit(&storage, |to| contents.change(to, scale, seed));
    }
    let newest = commit(&storage, |transaction| transaction.allocate(&[]));
    commit(&storage, |transaction| transaction.free(newest));
    let loose = storage.verify(&Progress::default()).unwrap();

    let reader = storage.begin_read();
    assert_fails(
        storage.compact(&Progress::default()),
        ErrorKind::InvalidInput,
        "while a snapshot",
    );
    let copy = storage.compact_into(Arc::new(MemoryFile::new()), &cache(), &Progress::default());
    drop(reader);
    storage.compact(&Progress::default()).unwrap();
    let len = file.len().unwrap();
    storage.compact(&Progress::default()).unwrap();
    assert_eq!(file.len().unwrap(), len);
    assert_eq!(
        storage.verify(&Progress::default()).unwrap().file_bytes,
        len
    );

    let check = |storage: &BlockStorage| {
        contents.assert_in(&storage.begin_read());
        let tight = storage.verify(&Progress::default()).unwrap();
        assert!(tight.file_bytes <= loose.file_bytes - loose.free_bytes + 16384);
        assert!(tight.free_bytes < 16384 && loose.free_bytes > 200_000);
        assert!(commit(storage, |transaction| transaction.allocate(&[])) > newest);
    };
    check(&storage);
    check(&copy.unwrap());
}
