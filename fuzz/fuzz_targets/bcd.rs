//! A valid `.bcd` file with a piece replaced and its checksum made good: what loads is written
//! back byte for byte, and can be shown.

#![no_main]

use std::sync::LazyLock;

use terrapage::config::manual::ConfigDoc;
use twox_hash::XxHash3_64;

static VALID: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let xml = include_str!("../../tests/it/config_docs/sample.xml");
    ConfigDoc::from_xml(xml).unwrap().to_bytes().unwrap()
});

fn check(file: &[u8]) {
    if let Ok(doc) = ConfigDoc::from_bytes(file) {
        assert_eq!(doc.to_bytes().unwrap(), file);
        for text in doc.types().map(|doc| doc.text()) {
            for output in [text.to_text(40), text.to_markdown(), text.to_html()] {
                assert!(!output.contains(|c: char| c.is_control() && c != '\n'));
            }
        }
    }
}

fn check_body(body: &[u8]) {
    let len = (body.len() as u32).to_be_bytes();
    let checksum = XxHash3_64::oneshot(body).to_be_bytes();
    check(&[&VALID[..12], &len[..], &checksum[..], body].concat());
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    check(bytes);
    check_body(bytes);
    if let [high, low, insert @ ..] = bytes {
        let body = &VALID[24..];
        let (head, tail) =
            body.split_at(usize::from(u16::from_be_bytes([*high, *low])) % body.len());
        check_body(&[head, insert, tail.get(insert.len()..).unwrap_or(&[])].concat());
    }
});
