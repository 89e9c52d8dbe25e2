//! Any bytes as documentation in XML, alone and spliced into a valid file: what is accepted
//! compiles to a `.bcd` file that loads as the same.

#![no_main]

use terrapage::{config::manual::ConfigDoc, stream::DataStream};

const VALID: &[u8] = include_bytes!("../../tests/it/config_docs/sample.xml");

fn check(xml: &[u8]) {
    if let Ok(doc) = ConfigDoc::read_xml(DataStream::from_bytes(xml)) {
        let compiled = doc.to_bytes().unwrap();
        assert_eq!(ConfigDoc::from_bytes(&compiled).unwrap(), doc);
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    check(bytes);
    check(&[b"<!DOCTYPE documentation [", bytes, b"]><documentation/>"].concat());
    if let [high, low, cut, insert @ ..] = bytes {
        let (head, tail) =
            VALID.split_at(usize::from(u16::from_be_bytes([*high, *low])) % VALID.len());
        check(&[head, insert, tail.get(usize::from(*cut)..).unwrap_or(&[])].concat());
    }
});
