//! A storage on a web server.

use std::sync::Arc;

use terrapage::ErrorKind;
use terrapage::http::HttpFile;
use terrapage::progress::Progress;
use terrapage::store::{BlockId, BlockIndex, BlockStorage};

use super::{SLOT, assert_fails, cache, commit, new_storage, noise};
use crate::http::client;
use crate::http::server::{Reply, Seen, Server};

#[test]
fn a_block_is_found_and_read_over_http_with_a_few_small_requests() {
    let (file, storage) = new_storage();
    let index = commit(&storage, |to| {
        let index = BlockIndex::<u64, BlockId>::create(to, SLOT)?;
        for key in 0..2000 {
            let block = to.allocate(&noise(key, 5000))?;
            index.insert(to, &key, &block)?;
        }
        Ok(index)
    });
    let bytes = file.to_vec();
    let server = Server::start(move |seen| Reply::file(seen, &bytes));
    let file = HttpFile::open(&client(), &server.url("/tiles")).unwrap();
    let remote = BlockStorage::open(Arc::new(file), &cache()).unwrap();
    assert!(server.seen().len() <= 3, "{:#?}", server.seen());

    let snapshot = remote.begin_read();
    let block = index.find(&snapshot, &1234).unwrap().unwrap();
    assert!(snapshot.read(block).unwrap() == noise(1234, 5000));
    let seen = server.seen();
    let fetched: usize = seen.iter().filter_map(Seen::range).map(|r| r.len()).sum();
    assert!(seen.len() <= 8 && fetched < 256 << 10, "{seen:#?}");

    assert_fails(remote.begin_write(), ErrorKind::ReadOnly, "read-only");
    assert_eq!(
        remote.verify(&Progress::default()).unwrap(),
        storage.verify(&Progress::default()).unwrap()
    );
}
