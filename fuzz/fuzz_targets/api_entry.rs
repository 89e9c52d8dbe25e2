//! Any bytes as an API snapshot, alone and within a valid one: what parses prints back to the
//! same tree, and has as many differences from another as that has from it.

#![no_main]

use terrapage::{config::api::ApiEntry, stream::DataStream};

const START: &[u8] = b"Api { io.(File.open).#1 @a [b] : c, d = 1\n, a { b @required ";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let read = |parts: &[&[u8]]| ApiEntry::read(DataStream::from_bytes(parts.concat()));
    let valid = read(&[START, b"} }"]).unwrap();
    for tree in [read(&[bytes]), read(&[START, bytes, b"\n} }"])]
        .into_iter()
        .flatten()
    {
        assert_eq!(tree.to_string().parse::<ApiEntry>().unwrap(), tree);
        assert!(tree.diff(&tree).is_empty());
        let (forth, back) = (valid.diff(&tree), tree.diff(&valid));
        assert_eq!(forth.changes().len(), back.changes().len());
        assert_eq!(forth.to_string().lines().count(), forth.changes().len());
    }
});
