//! GUIDs: their spellings, bytes, order and origins.

use std::collections::HashSet;

use terrapage::{
    ErrorKind,
    codec::{Aes, CodecMode},
    guid::Guid,
};
use uuid::Uuid;

use crate::streams::assert_fails;

const TEXT: &str = "00112233-4455-6677-8899-aabbccddeeff";
const GUID: Guid = Guid::new(0x0011_2233_4455_6677, 0x8899_AABB_CCDD_EEFF);

#[test]
fn all_four_spellings_parse_in_either_case() {
    for (open, close) in [("", ""), ("{", "}"), ("\"", "\""), ("'", "'")] {
        for digits in [TEXT, &TEXT.to_uppercase()] {
            assert_eq!(
                format!("{open}{digits}{close}").parse::<Guid>().unwrap(),
                GUID
            );
        }
    }
    assert_eq!(format!("{GUID} {GUID:#}"), format!("{{{TEXT}}} {TEXT}"));
    assert_eq!(
        Guid::ZERO.to_string(),
        "{00000000-0000-0000-0000-000000000000}"
    );
}

#[test]
fn anything_else_names_the_cause() {
    for (text, cause) in [
        (String::new(), "groups of 8, 4, 4, 4 and 12"),
        (TEXT.replace('-', ""), "groups of"),
        (TEXT.replace("3-4", "-34"), "groups of"),
        (format!("{TEXT}-"), "groups of"),
        (TEXT.repeat(1000), "\"... is not a GUID"),
        ("'".into(), "does not end with '"),
        (format!("{{{TEXT}'"), "opens with { but does not end with }"),
        (format!("{TEXT}}}"), "'}' is no hex digit"),
        (format!("\"{{{TEXT}}}\""), "'{' is no hex digit"),
        (format!(" {TEXT}"), "' ' is no hex digit"),
        (TEXT.replace("00", "+0"), "'+' is no hex digit"),
        (TEXT.replace("ff", "é"), "'é' is no hex digit"),
    ] {
        assert_fails(text.parse::<Guid>(), ErrorKind::InvalidInput, cause);
    }
}

#[test]
fn bytes_and_uuids_are_in_the_order_of_the_text() {
    let bytes = std::array::from_fn(|index| index as u8 * 0x11);
    assert_eq!((GUID.to_bytes(), Guid::from_bytes(bytes)), (bytes, GUID));
    assert_eq!(Guid::try_from(&bytes[..]).unwrap(), GUID);
    assert_fails(
        Guid::try_from(&bytes[1..]),
        ErrorKind::InvalidInput,
        "not 15",
    );
    let uuid = Uuid::parse_str(TEXT).unwrap();
    assert_eq!((Uuid::from(GUID), Guid::from(uuid)), (uuid, GUID));
}

#[test]
fn guids_sort_as_their_text_does() {
    let halves = [u64::MAX, 0, 1 << 63, 1];
    let mut guids = halves
        .map(|first| halves.map(|second| Guid::new(first, second)))
        .concat();
    guids.sort();
    assert!(guids.iter().map(Guid::to_string).is_sorted());
}

#[test]
fn generated_guids_differ_and_are_never_zero() {
    let guids: HashSet<_> = (0..10_000).map(|_| Guid::generate()).collect();
    assert!(guids.len() == 10_000 && !guids.contains(&Guid::ZERO));
}

#[test]
fn a_digest_is_fixed_and_depends_on_order_and_boundaries() {
    // From Python's `uuid5`.
    let expected = "{f177e07d-3579-59a7-9370-b4f6083f49ba}";
    assert_eq!(Guid::digest(["alps", "Zürich"]).to_string(), expected);
    let lists: [&[&str]; 6] = [&[], &[""], &["", ""], &["ab"], &["a", "b"], &["b", "a"]];
    assert_eq!(HashSet::from(lists.map(Guid::digest)).len(), lists.len());
}

#[test]
fn a_codec_processes_the_bytes_as_one_block() {
    let aes = |mode| Aes::new(mode, &Vec::from_iter(0..16)).unwrap();
    let coded = GUID.process(&aes(CodecMode::Encode)).unwrap();
    assert_eq!(coded.to_string(), "{69c4e0d8-6a7b-0430-d8cd-b78070b4c55a}");
    assert_eq!(coded.process(&aes(CodecMode::Decode)).unwrap(), GUID);
}

#[cfg(feature = "serde")]
#[test]
fn json_holds_the_text() {
    let json = serde_json::to_string(&GUID).unwrap();
    assert_eq!(json, format!("\"{{{TEXT}}}\""));
    assert_eq!(serde_json::from_str::<Guid>(&json).unwrap(), GUID);
    assert!(serde_json::from_str::<Guid>("\"{}\"").is_err());
}
