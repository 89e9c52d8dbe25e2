//! The `.bcd` file.

use proptest::prelude::*;
use terrapage::config::document::Block;
use terrapage::config::manual::{ConfigDoc, MemberDoc, TypeDoc};
use terrapage::stream::DataStream;
use terrapage::{ErrorKind, guid::Guid};
use twox_hash::XxHash3_64;

use super::{XML, mutants, seeded, trees};
use crate::support::assert_fails;

/// Compiled from `sample.xml`. Never write it again: a new version gets a fixture of its own.
const VERSION_1: &[u8] = include_bytes!("../../fixtures/docs-v1.bcd");

/// `body` under a header that vouches for it.
fn sealed(body: &[u8]) -> Vec<u8> {
    let (len, checksum) = (body.len() as u32, XxHash3_64::oneshot(body));
    [
        &VERSION_1[..12],
        &len.to_be_bytes(),
        &checksum.to_be_bytes(),
        body,
    ]
    .concat()
}

#[test]
fn a_version_1_file_is_read_and_the_same_is_written_today() {
    let doc = ConfigDoc::from_xml(XML).unwrap();
    assert_eq!(ConfigDoc::from_bytes(VERSION_1).unwrap(), doc);
    assert_eq!(
        ConfigDoc::read(DataStream::from_bytes(VERSION_1)).unwrap(),
        doc
    );
    let mut written = Vec::new();
    doc.write(&mut written).unwrap();
    assert_eq!(written, VERSION_1);
}

#[test]
fn every_cut_and_every_changed_byte_is_noticed() {
    for at in 0..VERSION_1.len() {
        assert_fails(
            ConfigDoc::from_bytes(&VERSION_1[..at]),
            ErrorKind::Corrupt,
            "",
        );
        let mut changed = VERSION_1.to_vec();
        changed[at] ^= 2;
        let (kind, cause) = match at {
            0..8 => (ErrorKind::Corrupt, "not a .bcd file"),
            8..12 => (ErrorKind::Unsupported, "version"),
            12..16 => (ErrorKind::Corrupt, "should follow"),
            _ => (ErrorKind::Corrupt, "checksum"),
        };
        assert_fails(ConfigDoc::from_bytes(&changed), kind, cause);
    }
}

#[test]
fn damage_under_a_good_checksum_is_refused_or_is_written_back_the_same() {
    let mut accepted = 0;
    for file in mutants(&VERSION_1[24..], 2000).map(|body| sealed(&body)) {
        if let Ok(doc) = ConfigDoc::from_bytes(&file) {
            assert_eq!(doc.to_bytes().unwrap(), file);
            accepted += 1;
        }
    }
    assert!(accepted > 50);
}

#[test]
fn counts_nesting_and_size_past_the_limits_are_refused() {
    let one_type = [0_u32, 1, 0, 0].map(u32::to_be_bytes).concat();
    let with_text = |text: &[u8]| ConfigDoc::from_bytes(&sealed(&[&one_type, text].concat()));
    assert_fails(with_text(&[0xFF; 4]), ErrorKind::Corrupt, "beyond the end");
    let list_in_list = [0, 0, 0, 1, 2, 0, 0, 0, 1];
    assert_fails(
        with_text(&list_in_list.repeat(100_000)),
        ErrorKind::TooLarge,
        "nest",
    );
    assert_fails(
        ConfigDoc::from_bytes(&vec![0; 9 << 20]),
        ErrorKind::TooLarge,
        "8 MiB",
    );

    let with = |text| ConfigDoc::from_iter([TypeDoc::new("A", "en", text)]);
    let deepest = with(trees::nested(16).unwrap());
    assert_eq!(
        ConfigDoc::from_bytes(&deepest.to_bytes().unwrap()).unwrap(),
        deepest
    );
    let longest = with([Block::Code("x".repeat(8 << 20))].into());
    assert_fails(longest.to_bytes(), ErrorKind::TooLarge, "8 MiB");
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn what_is_built_in_code_is_read_back_exactly(
        module: Option<[u8; 16]>,
        parts in proptest::collection::vec((".{0,2}", ".{0,2}", trees::wild(), trees::wild()), 0..3),
    ) {
        let mut doc = module.into_iter().map(Guid::from_bytes).fold(ConfigDoc::new(), ConfigDoc::with_module);
        for (name, language, text, more) in parts {
            let member = MemberDoc::new(&language).with_text(&name, more).with_text("en", text.clone());
            doc.insert(TypeDoc::new(name, language, text).with_member(member).with_member(MemberDoc::new("b")));
        }
        prop_assert_eq!(ConfigDoc::from_bytes(&doc.to_bytes()?)?, doc);
    }
}
