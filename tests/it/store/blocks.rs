//! Reading and writing blocks, and root slots.

use std::io::{Read, Seek, SeekFrom};
use std::sync::Arc;
use std::time::Duration;

use terrapage::cache::Priority;
use terrapage::progress::Progress;
use terrapage::store::{BlockId, BlockIndex, BlockStorage, RootSlot};
use terrapage::testing::{FaultyFile, OperationKind};
use terrapage::{ErrorKind, File, MemoryFile};

use super::{SLOT, assert_fails, cache, cache_of, commit, new_storage, noise};

const CHUNK: usize = 64 << 10;

#[test]
fn any_part_of_a_block_of_any_length_can_be_read() {
    let (_, storage) = new_storage();
    let edges = [
        0,
        1,
        17,
        CHUNK - 1,
        CHUNK,
        CHUNK + 1,
        3 * CHUNK,
        70 * CHUNK + 5,
    ];
    for len in edges {
        let bytes = noise(len as u64, len);
        let id = commit(&storage, |transaction| transaction.allocate(&bytes));
        let snapshot = storage.begin_read();
        assert_eq!(snapshot.block_len(id).unwrap(), len as u64);
        assert!(snapshot.read(id).unwrap() == bytes);
        for (offset, count) in edges.iter().flat_map(|&at| edges.map(|count| (at, count))) {
            let mut buf = vec![0; count];
            let count = snapshot.read_at(id, &mut buf, offset as u64).unwrap();
            assert!(buf[..count] == bytes[offset.min(len)..(offset + buf.len()).min(len)]);
        }
        assert_eq!(snapshot.read_at(id, &mut [0], u64::MAX).unwrap(), 0);
    }
}

#[test]
fn a_batch_gives_its_blocks_in_the_order_asked_for() {
    let (_, storage) = new_storage();
    let blocks = [17, 0, 2 * CHUNK + 5, CHUNK].map(|len| noise(len as u64, len));
    let ids = (blocks.each_ref()).map(|bytes| commit(&storage, |to| to.allocate(bytes)));
    let (snapshot, order) = (storage.begin_read(), [2, 1, 3, 0, 2]);
    let read = snapshot.read_batch(&order.map(|at| ids[at])).unwrap();
    assert!(read == order.map(|at| blocks[at].clone()));
    let unknown = snapshot.read_batch(&[ids[0], BlockId::new(99)]);
    assert_fails(unknown, ErrorKind::InvalidInput, "there is no block 99");
}

#[test]
fn a_block_far_larger_than_the_cache_is_written_and_read_in_pieces() {
    let file = Arc::new(MemoryFile::new());
    let storage = BlockStorage::create(file.clone(), &cache_of(4, 16 << 10)).unwrap();
    let bytes = noise(1, 10_000_000);
    let id = commit(&storage, |transaction| {
        let id = transaction.allocate(&[])?;
        (bytes.chunks(50_001)).try_for_each(|piece| transaction.append(id, piece))?;
        Ok(id)
    });
    assert!(file.len().unwrap() < 10_200_000);

    let snapshot = storage.begin_read();
    let (mut reader, mut read) = (snapshot.block_reader(id).unwrap(), Vec::new());
    reader.read_to_end(&mut read).unwrap();
    assert!(read == bytes);
    assert_eq!(reader.seek(SeekFrom::End(-3)).unwrap(), 9_999_997);
    assert_eq!(reader.read(&mut read).unwrap(), 3);
    assert_eq!(read[..3], bytes[9_999_997..]);
    assert!(reader.seek(SeekFrom::Current(-20_000_000)).is_err());
}

#[test]
fn a_missing_block_is_refused_and_the_transaction_goes_on() {
    let (_, storage) = new_storage();
    let (freed, kept) = commit(&storage, |transaction| {
        let (freed, kept) = (transaction.allocate(b"a")?, transaction.allocate(b"b")?);
        transaction.free(freed)?;
        for id in [freed, BlockId::new(0), BlockId::new(u64::MAX)] {
            let refused = |outcome| assert_fails(outcome, ErrorKind::InvalidInput, "there is no");
            refused(transaction.read(id).map(drop));
            refused(transaction.replace(id, b"c"));
            refused(transaction.append(id, b"c"));
            refused(transaction.free(id));
            refused(transaction.set_root(SLOT, Some(id)));
        }
        Ok((freed, kept))
    });
    let snapshot = storage.begin_read();
    assert!(snapshot.contains(kept).unwrap() && !snapshot.contains(freed).unwrap());
}

#[test]
fn all_root_slots_can_be_filled_and_emptied() {
    let (file, storage) = new_storage();
    let slots = || (0..=255).map(RootSlot::new);
    commit(&storage, |transaction| {
        slots().try_for_each(|slot| {
            let id = transaction.allocate(&[slot.get()])?;
            transaction.set_root(slot, Some(id))
        })
    });
    commit(&storage, |transaction| {
        let created = BlockIndex::<u8, u8>::create(transaction, SLOT);
        assert_fails(created, ErrorKind::InvalidInput, "root slot 0 is in use");
        (slots().step_by(2)).try_for_each(|slot| transaction.set_root(slot, None))
    });
    let snapshot = BlockStorage::open(file, &cache()).unwrap().begin_read();
    for slot in slots() {
        let bytes = (snapshot.root(slot).unwrap()).map(|id| snapshot.read(id).unwrap());
        assert_eq!(bytes, (slot.get() % 2 == 1).then(|| vec![slot.get()]));
    }
}

#[test]
fn a_prefetched_block_is_read_without_the_file() {
    let (file, bytes) = (Arc::new(FaultyFile::new()), noise(1, 200_000));
    let storage = BlockStorage::create(file.clone(), &cache()).unwrap();
    let id = commit(&storage, |transaction| transaction.allocate(&bytes));
    let snapshot = (BlockStorage::open(file.clone(), &cache()).unwrap()).begin_read();
    for request in snapshot.prefetch(id, Priority::HIGH).unwrap() {
        assert!(request.wait_timeout(Duration::from_secs(60)));
    }
    file.clear_log();
    assert!(snapshot.read(id).unwrap() == bytes);
    assert_eq!(file.count(OperationKind::Read), 0);
}

#[test]
fn verification_and_compaction_report_their_progress_and_can_be_cancelled() {
    let (file, mut storage) = new_storage();
    let id = commit(&storage, |to| {
        BlockIndex::<u32, u8>::create(to, SLOT)?.load(to, (0..5000).map(|key| (key, 0)))?;
        to.allocate(&[1; 300_000])
    });
    commit(&storage, |to| to.replace(id, &[2; 300_000]));
    let len = file.len().unwrap();
    let until_half = || {
        Progress::observed("upkeep", |progress| {
            if progress.status().fraction() > Some(0.5) {
                progress.cancel();
            }
        })
    };
    assert_fails(
        storage.verify(&until_half()),
        ErrorKind::Cancelled,
        "upkeep",
    );
    assert_fails(
        storage.compact(&until_half()),
        ErrorKind::Cancelled,
        "upkeep",
    );
    assert_eq!(file.len().unwrap(), len);

    let progress = Progress::default();
    storage.compact(&progress).unwrap();
    assert_eq!(progress.status().total(), Some(progress.status().done()));
    assert_eq!(storage.verify(&progress).unwrap().block_bytes, 300_000);
    assert_eq!(progress.status().total(), Some(progress.status().done()));
}

#[test]
fn freeing_a_block_empties_its_root_slots_and_replacing_it_does_not() {
    let ((_, storage), slots) = (new_storage(), [0, 9].map(RootSlot::new));
    let block = commit(&storage, |to| to.allocate(b"old"));
    let roots = || slots.map(|slot| storage.begin_read().root(slot).unwrap());
    for slot in slots {
        commit(&storage, |to| to.set_root(slot, Some(block)));
    }
    commit(&storage, |to| to.replace(block, b"new"));
    assert_eq!(roots(), [Some(block); 2]);
    commit(&storage, |to| to.free(block));
    assert_eq!(roots(), [None; 2]);
}
