//! After a power loss or a kill, the file holds the last acknowledged commit or the next, whole.

use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use terrapage::progress::Progress;
use terrapage::store::BlockStorage;
use terrapage::testing::FaultyFile;
use terrapage::{DiskFile, ErrorKind, File, FileCache, FileFlags, MemoryFile};

use super::workload::{Contents, Key, Scale, Wide};
use super::{assert_fails, cache, cache_of, commit, new_storage, open_bytes};

/// Keeps what a power loss could leave after each write, resize and sync, and before each sync.
#[derive(Default)]
struct Flickering {
    file: FaultyFile,
    survivors: Mutex<Vec<Vec<u8>>>,
}

impl Flickering {
    fn lose_power(&self, times: u64) {
        let mut survivors = self.survivors.lock().unwrap();
        let seeds = (0..times).map(|time| self.file.count_all() * 100 + time);
        survivors.extend(seeds.map(|seed| self.file.after_power_loss(seed).to_vec()));
    }

    fn take_survivors(&self) -> Vec<Vec<u8>> {
        std::mem::take(&mut self.survivors.lock().unwrap())
    }
}

impl File for Flickering {
    fn len(&self) -> io::Result<u64> {
        self.file.len()
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        self.file.read_at(buf, offset)
    }

    fn write_all_at(&self, buf: &[u8], offset: u64) -> io::Result<()> {
        // In two parts, so that even a header's sector is torn.
        let (first, second) = buf.split_at(buf.len().min(100));
        self.file.write_all_at(first, offset)?;
        self.file.write_all_at(second, offset + 100)?;
        self.lose_power(1);
        Ok(())
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        self.file.set_len(len).map(|()| self.lose_power(2))
    }

    fn sync(&self) -> io::Result<()> {
        self.lose_power(10);
        self.file.sync().map(|()| self.lose_power(1))
    }

    fn can_write(&self) -> bool {
        true
    }
}

/// Checks that `bytes` hold one of `allowed`, whole, and can be written again.
fn recover<K: Key>(bytes: Vec<u8>, allowed: [&Contents<K>; 2], cache: &FileCache) -> Contents<K> {
    let storage = open_bytes(bytes, cache).unwrap();
    let found = Contents::of(&storage.begin_read()).unwrap();
    assert!(allowed.contains(&&found));
    commit(&storage, |transaction| transaction.allocate(b"again"));
    storage.verify(&Progress::default()).unwrap();
    found
}

/// Each round goes on from one of the last round's crashes, so recoveries are interrupted too.
fn check_power_losses<K: Key>(scale: Scale, working_cache: &FileCache) {
    let (mut rng, cache) = (fastrand::Rng::with_seed(scale.keys), cache());
    let (mut bytes, mut before) = (new_storage().0.to_vec(), Contents::<K>::empty());
    let (mut kept, mut lost) = (0, 0);
    for round in 0..8 {
        let file = Arc::new(Flickering {
            file: FaultyFile::from(bytes),
            ..Flickering::default()
        });
        let mut storage = BlockStorage::open(file.clone(), working_cache).unwrap();
        let mut after = before.clone();
        let mut abandoned = storage.begin_write().unwrap();
        (before.clone().change(&mut abandoned, scale, rng.u64(..))).unwrap();
        abandoned.rollback();
        commit(&storage, |to| after.change(to, scale, rng.u64(..)));
        let mut survivors = file.take_survivors();
        for survivor in &survivors {
            match recover(survivor.clone(), [&before, &after], &cache) == after {
                true => kept += 1,
                false => lost += 1,
            }
        }

        file.lose_power(4);
        if round % 3 == 2 {
            storage.compact(&Progress::default()).unwrap();
        }
        for survivor in file.take_survivors() {
            recover(survivor, [&after, &after], &cache);
        }
        bytes = survivors.swap_remove(survivors.len() - rng.usize(1..=16));
        before = recover(bytes.clone(), [&before, &after], &cache);
    }
    assert!(kept > 50 && lost > 50, "{kept} and {lost}");
}

fn scale(changes: usize, keys: u64, block_bytes: usize) -> Scale {
    Scale {
        changes,
        keys,
        block_bytes,
    }
}

#[test]
fn power_loss_during_small_commits_leaves_one_of_them_whole() {
    check_power_losses::<u64>(scale(20, 100, 1000), &cache());
}

#[test]
fn power_loss_during_a_transaction_larger_than_the_cache_leaves_a_whole_commit() {
    check_power_losses::<Wide>(scale(60, 400, 5000), &cache_of(8, 4096));
}

#[test]
fn power_loss_while_large_blocks_are_rewritten_leaves_a_whole_commit() {
    check_power_losses::<u64>(scale(80, 2000, 300_000), &cache_of(4, 64 << 10));
}

#[test]
fn power_loss_in_any_of_many_commits_of_one_opening_leaves_a_whole_one() {
    let (cache, scale) = (cache(), scale(40, 300, 5000));
    for holds_snapshots in [false, true] {
        let file = Arc::new(Flickering::default());
        let storage = BlockStorage::create(file.clone(), &cache_of(8, 4096)).unwrap();
        file.take_survivors();
        let (mut after, mut held) = (Contents::<Wide>::empty(), None);
        for seed in 0..12 {
            let before = after.clone();
            if holds_snapshots && seed % 4 == 1 {
                held = Some((storage.begin_read(), before.clone()));
            }
            commit(&storage, |to| after.change(to, scale, seed));
            for survivor in file.take_survivors() {
                recover(survivor, [&before, &after], &cache);
            }
            if let Some((snapshot, contents)) = &held {
                contents.assert_in(snapshot);
            }
        }
    }
}

#[test]
fn power_loss_during_a_copy_leaves_all_of_it_or_no_storage() {
    let (storage, mut contents) = (new_storage().1, Contents::<Wide>::empty());
    commit(&storage, |to| contents.change(to, scale(200, 400, 5000), 1));
    let (target, cache) = (Arc::new(Flickering::default()), cache_of(8, 4096));
    (storage.compact_into(target.clone(), &cache, &Progress::default())).unwrap();
    let (mut whole, mut refused) = (0, 0);
    for survivor in target.take_survivors() {
        if open_bytes(survivor.clone(), &cache).is_ok() {
            recover(survivor, [&contents, &contents], &cache);
            whole += 1;
        } else {
            refused += 1;
        }
    }
    assert!(whole > 10 && refused > 10, "{whole} and {refused}");
}

#[test]
fn power_loss_during_creation_leaves_a_file_that_can_be_created_or_opened() {
    let (file, cache) = (Arc::new(Flickering::default()), cache());
    BlockStorage::create(file.clone(), &cache).unwrap();
    for bytes in file.take_survivors() {
        let storage = BlockStorage::open_or_create(Arc::new(MemoryFile::from(bytes)), &cache);
        assert_eq!(storage.unwrap().begin_read().commit_number(), 0);
    }
}

/// Tells a copy of this program to be the writer that gets killed, and names its file.
const VICTIM_FILE: &str = "TERRAPAGE_TEST_VICTIM_FILE";

fn open_for_writing(path: &Path) -> terrapage::Result<BlockStorage> {
    let file = Arc::new(DiskFile::open(path, FileFlags::UPDATE)?);
    BlockStorage::open_or_create(file, &cache_of(8, 16 << 10))
}

/// Makes the changes that follow from the commit's number, and returns that.
fn advance(storage: &BlockStorage, contents: &mut Contents<u64>) -> u64 {
    commit(storage, |transaction| {
        let number = transaction.commit_number();
        contents.change(transaction, scale(400, 3000, 100_000), number)?;
        Ok(number)
    })
}

#[test]
fn a_killed_process_leaves_a_whole_commit_and_keeps_other_writers_out_until_then() {
    if let Some(path) = std::env::var_os(VICTIM_FILE) {
        let storage = open_for_writing(path.as_ref()).unwrap();
        let mut contents = Contents::of(&storage.begin_read()).unwrap();
        // Printing panics once the test has gone, so this does not outlive it.
        loop {
            println!("\ncommitted {}", advance(&storage, &mut contents));
        }
    }
    let folder = tempfile::tempdir().unwrap();
    let (path, mut rng) = (folder.path().join("killed"), fastrand::Rng::with_seed(1));
    let (twin, mut expected) = (new_storage().1, Contents::empty());
    for _ in 0..20 {
        let mut victim = Command::new(std::env::current_exe().unwrap())
            .args(["a_killed_process_leaves_a_whole_commit", "--nocapture"])
            .env(VICTIM_FILE, &path)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let lines = BufReader::new(victim.stdout.take().unwrap()).lines();
        let mut commits =
            lines.filter_map(|line| line.ok()?.strip_prefix("committed ")?.parse().ok());
        let first: u64 = commits.next().unwrap();
        if cfg!(target_os = "linux") {
            assert_fails(open_for_writing(&path), ErrorKind::Io, "another process");
        }
        std::thread::sleep(Duration::from_micros(rng.u64(..30_000)));
        victim.kill().unwrap();
        victim.wait().unwrap();
        let acknowledged = commits.last().unwrap_or(first);

        let storage = open_for_writing(&path).unwrap();
        let found = storage.begin_read().commit_number();
        assert!((acknowledged..=acknowledged + 1).contains(&found));
        while twin.begin_read().commit_number() < found {
            advance(&twin, &mut expected);
        }
        expected.assert_in(&storage.begin_read());
        storage.verify(&Progress::default()).unwrap();
    }
}
