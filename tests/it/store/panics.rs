//! A panic in a user's code harms neither the last commit nor the next transaction.

use std::panic::{AssertUnwindSafe, catch_unwind};

use terrapage::progress::Progress;
use terrapage::store::{BlockIndex, IndexFormat, Transaction};
use terrapage::{ErrorKind, Result};

use super::{SLOT, assert_fails, commit, new_storage};

const BAD: u64 = 2000;

struct Touchy(u64);

impl IndexFormat for Touchy {
    const WIDTH: usize = u64::WIDTH;

    fn encode(&self, bytes: &mut [u8]) {
        assert_ne!(self.0, BAD);
        self.0.encode(bytes);
    }

    fn decode(bytes: &[u8]) -> Self {
        Self(u64::decode(bytes))
    }
}

type Index = BlockIndex<u64, Touchy>;
type Change<'a> = &'a dyn Fn(&mut Transaction) -> Result<()>;

fn entry(key: u64) -> (u64, Touchy) {
    (key, Touchy(key))
}

fn panics(work: impl FnOnce() -> Result<()>) -> bool {
    catch_unwind(AssertUnwindSafe(work)).is_err()
}

#[test]
fn a_panic_that_drops_the_transaction_rolls_it_back() {
    let (_, storage) = new_storage();
    let index = commit(&storage, |to| Index::create(to, SLOT));
    let changes: [Change<'_>; 3] = [
        &|to| (0..).try_for_each(|key| index.insert(to, &key, &Touchy(key)).map(drop)),
        &|to| index.load(to, (0..).map(entry)),
        &|to| index.load(to, (0..).inspect(|&key| assert!(key < 1000)).map(entry)),
    ];
    for change in changes {
        assert!(panics(|| change(&mut storage.begin_write()?)));
        commit(&storage, |to| to.allocate(b"after"));
        assert_eq!(
            storage.verify(&Progress::default()).unwrap().index_entries,
            0
        );
    }
}

#[test]
fn a_transaction_that_outlives_a_panic_is_whole_or_can_only_be_rolled_back() {
    let (_, storage) = new_storage();
    let mut transaction = storage.begin_write().unwrap();
    let index = Index::create(&mut transaction, SLOT).unwrap();
    assert!(panics(|| index.load(&mut transaction, (0..).map(entry))));
    let loaded = index.len(&transaction).unwrap();
    transaction.commit().unwrap();
    assert!((1..=BAD).contains(&loaded));

    let mut transaction = storage.begin_write().unwrap();
    assert!(panics(|| index
        .insert(&mut transaction, &0, &Touchy(BAD))
        .map(drop)));
    assert_fails(transaction.commit(), ErrorKind::InvalidInput, "rolled back");
    assert_eq!(
        storage.verify(&Progress::default()).unwrap().index_entries,
        loaded
    );
}
