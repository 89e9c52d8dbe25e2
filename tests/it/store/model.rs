//! A storage equals plain maps, whatever is committed, rolled back, reopened or read meanwhile.

use std::sync::{Arc, mpsc};
use std::thread;

use fastrand::Rng;
use terrapage::progress::Progress;
use terrapage::store::{BlockStorage, Snapshot};
use terrapage::{FileCache, MemoryFile};

use super::workload::{Contents, Key, Scale, Wide};
use super::{cache, cache_of, commit, new_storage};

/// A run of transactions on one opening of the file, with a reader in another thread.
fn session<K: Key>(storage: &BlockStorage, committed: &mut Contents<K>, scale: Scale, seed: u64) {
    let (sender, receiver) = mpsc::sync_channel::<(Snapshot, Contents<K>)>(1);
    let read = move || {
        let (rng, mut open) = (&mut Rng::with_seed(seed), Vec::new());
        for view in receiver {
            open.push(view);
            for (snapshot, contents) in &open {
                contents.assert_in(snapshot);
                contents.probe(snapshot, rng).unwrap();
            }
            open.retain(|_| rng.u8(..3) != 0);
        }
    };
    thread::scope(|scope| {
        scope.spawn(read);
        let (rng, sender) = (&mut Rng::with_seed(!seed), sender);
        for _ in 0..8 {
            let (mut transaction, mut draft) = (storage.begin_write().unwrap(), committed.clone());
            draft.change(&mut transaction, scale, rng.u64(..)).unwrap();
            draft.probe(&transaction, rng).unwrap();
            committed.assert_in(&storage.begin_read());
            if rng.u8(..4) == 0 {
                transaction.rollback();
            } else {
                transaction.commit().unwrap();
                *committed = draft;
                (sender.send((storage.begin_read(), committed.clone()))).unwrap();
            }
            let usage = storage.verify(&Progress::default()).unwrap();
            assert_eq!(usage.blocks, committed.blocks.len() as u64);
        }
    });
}

fn check<K: Key>(seed: u64, scale: Scale, caches: &[FileCache]) {
    let (file, mut committed) = (Arc::new(MemoryFile::new()), Contents::<K>::empty());
    let mut rng = Rng::with_seed(seed);
    for cache in caches {
        let mut storage = BlockStorage::open_or_create(file.clone(), cache).unwrap();
        committed.assert_in(&storage.begin_read());
        session(&storage, &mut committed, scale, rng.u64(..));
        if rng.u8(..3) == 0 {
            storage.compact(&Progress::default()).unwrap();
            storage.verify(&Progress::default()).unwrap();
        }
    }
}

fn scale(changes: usize, keys: u64) -> Scale {
    let block_bytes = 200_000;
    Scale {
        changes,
        keys,
        block_bytes,
    }
}

#[test]
fn an_index_of_numbers_equals_a_btree_map() {
    for seed in 0..4 {
        check::<u64>(seed, scale(1500, 6000), &[cache(), cache(), cache()]);
    }
}

#[test]
fn a_tall_index_equals_a_btree_map() {
    for seed in 10..14 {
        check::<Wide>(seed, scale(2000, 4000), &[cache(), cache(), cache()]);
    }
}

#[test]
fn a_file_works_with_any_page_size_and_down_to_one_slot() {
    let shapes = [
        (1, 512),
        (64, 2048),
        (1, 4096),
        (3, 64 << 10),
        (1, 16 << 20),
    ];
    let caches = shapes.map(|(slots, page_size)| cache_of(slots, page_size));
    check::<Wide>(20, scale(150, 600), &caches);
}

#[test]
fn writers_in_many_threads_take_turns() {
    let (_, storage) = new_storage();
    let counter = commit(&storage, |transaction| transaction.allocate(&[0]));
    let count = || {
        for _ in 0..50 {
            commit(&storage, |transaction| {
                let old = transaction.read(counter)?[0];
                transaction.replace(counter, &[old + 1])
            });
        }
    };
    thread::scope(|scope| [(); 4].map(|()| scope.spawn(count)).map(drop));
    assert_eq!(storage.begin_read().read(counter).unwrap(), [200]);

    let open = storage.try_begin_write().unwrap().unwrap();
    assert!(storage.try_begin_write().unwrap().is_none());
    thread::spawn(|| open.commit().unwrap()).join().unwrap();
    assert!(storage.try_begin_write().unwrap().is_some());
}
