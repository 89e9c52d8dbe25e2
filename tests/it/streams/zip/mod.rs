//! ZIP archives, whole and damaged.

mod real;
pub mod writer;

use std::time::{Duration, UNIX_EPOCH};

use terrapage::{
    ErrorKind, File, MemoryFile, Result,
    stream::{Archive, DataStream},
    testing::{Fault, FaultyFile, OperationKind},
};
use writer::{Style, Writer, crc32};

use super::{assert_fails, bit_flips, hills, trickle};

const STORED: Style = Style {
    is_stored: true,
    has_descriptor: false,
    is_zip64: false,
};

fn open(bytes: &[u8]) -> Result<Archive<'static>> {
    Archive::open(MemoryFile::from(bytes.to_vec()))
}

/// An entry, which must be the same as a stream and as a file.
fn read(bytes: &[u8], name: Option<&str>) -> Result<Vec<u8>> {
    let archive = open(bytes)?;
    let streamed = archive.stream(name).and_then(DataStream::into_bytes);
    let filed = archive
        .file(name)
        .and_then(|file| DataStream::from_file(file).into_bytes());
    assert!(streamed.as_ref().ok() == filed.as_ref().ok());
    streamed
}

fn names(bytes: &[u8]) -> Vec<String> {
    let archive = open(bytes).unwrap();
    archive
        .entries()
        .iter()
        .map(|entry| entry.name().into())
        .collect()
}

#[test]
fn every_style_lists_and_reads_from_a_file_or_a_pipe() {
    for style in Style::all() {
        let writer = Writer::new(style).add("b", &hills(3000)).add("empty", b"");
        let bytes = writer.add("a", b"last").finish();
        assert_eq!(names(&bytes), ["b", "empty", "a"], "{style:?}");
        assert_eq!(read(&bytes, None).unwrap(), hills(3000));
        assert_eq!(read(&bytes, Some("empty")).unwrap(), b"");
        let mut piped = trickle(&bytes).unzip(Some("a")).unwrap();
        assert_eq!(
            (piped.name(), piped.can_write()),
            ("unnamed stream/a", false)
        );
        assert_eq!(piped.len().unwrap(), Some(4));
        assert_eq!(piped.into_bytes().unwrap(), b"last");

        let archive = open(&bytes).unwrap();
        let time = UNIX_EPOCH + Duration::from_secs(1_232_019_800);
        let entry = archive.entry(None).unwrap();
        assert_eq!((entry.len(), entry.modified()), (Some(3000), Some(time)));
        let file = archive.file(None).unwrap();
        assert_eq!((file.can_write(), file.is_temporary()), (false, true));
        assert_eq!(file.name(), "memory file/b");
    }
}

#[test]
fn the_first_entry_is_the_first_real_file() {
    let mut writer = Writer::new(Style::default());
    for clutter in [
        "tiles/",
        "__MACOSX/tiles/._N47.hgt",
        "._N47.hgt",
        "tiles/.DS_Store",
    ] {
        writer = writer.add(clutter, b"");
    }
    writer.unix_mode = 0o120_777;
    let bytes = writer
        .add("link", b"../secret")
        .add("tiles/N47.hgt", b"heights")
        .finish();
    assert_eq!(read(&bytes, None).unwrap(), b"heights");
    assert!(
        open(&bytes)
            .unwrap()
            .entry(Some("link"))
            .unwrap()
            .is_symlink()
    );
    assert_fails(
        read(&bytes, Some("tiles/")),
        ErrorKind::Io,
        "is a directory",
    );
    let words = "no entry \"N47.hgt\"; it holds \"tiles/N47.hgt\"";
    assert_fails(read(&bytes, Some("N47.hgt")), ErrorKind::NotFound, words);
    let empty = Writer::new(STORED).finish();
    assert_fails(read(&empty, None), ErrorKind::NotFound, "holds no files");
}

#[test]
fn of_two_entries_with_one_name_the_later_counts() {
    let bytes = Writer::new(STORED)
        .add("a", b"old")
        .add("b", b"")
        .add("a", b"new")
        .finish();
    assert_eq!(read(&bytes, Some("a")).unwrap(), b"new");
    assert_eq!(read(&bytes, None).unwrap(), b"new");
}

#[test]
fn names_read_as_their_tools_meant_them() {
    let writer = Writer::new(STORED)
        .add("Zürich", b"")
        .add(b"Z\x81rich\xFE", b"");
    let mut writer = writer.add("alps\\N47.hgt", b"");
    let field = [
        &b"\x75\x70\x0D\0\x01"[..],
        &crc32(b"????").to_le_bytes(),
        "Урал".as_bytes(),
    ];
    writer.extra = field.concat();
    let mut writer = writer.add("????", b"");
    writer.extra = field.concat();
    let bytes = writer.add("renamed", b"").finish();
    assert_eq!(
        names(&bytes),
        ["Zürich", "Zürich■", "alps/N47.hgt", "Урал", "renamed"]
    );
}

#[test]
fn more_entries_than_sixteen_bits_can_count_are_all_listed() {
    for is_zip64 in [false, true] {
        let writer = Writer::new(Style { is_zip64, ..STORED });
        let writer = (0..66_000).fold(writer, |writer, n| writer.add(n.to_string(), &[n as u8]));
        assert_eq!(read(&writer.finish(), Some("65999")).unwrap(), [207]);
    }
}

#[test]
fn an_archive_that_is_cut_at_any_length_is_an_error() {
    let nested = Writer::new(STORED).add("inner", b"not this").finish();
    for style in Style::all() {
        let whole = Writer::new(style)
            .add("a", &hills(90))
            .add("b.zip", &nested)
            .finish();
        for len in 0..whole.len() {
            let error = read(&whole[..len], None).unwrap_err();
            assert_eq!(
                error.kind(),
                ErrorKind::Corrupt,
                "{style:?} at {len}: {error}"
            );
            assert!(error.to_string().starts_with("memory file"), "{error}");
        }
    }
}

#[test]
fn a_flipped_bit_never_changes_the_data() {
    for style in Style::all() {
        let whole = Writer::new(style)
            .add("a.hgt", &hills(60))
            .add("other", b"x")
            .finish();
        for (offset, flipped) in bit_flips(&whole) {
            for name in [None, Some("a.hgt")] {
                let is_right = read(&flipped, name).map_or(true, |read| read == hills(60));
                assert!(is_right, "{style:?} at {offset}");
            }
        }
    }
}

#[test]
fn an_entry_past_the_expansion_limit_is_refused_even_if_it_lies() {
    let mut bytes = Writer::new(Style::default())
        .add("bomb", &[0; 1 << 20])
        .finish();
    let stream = |bytes: &[u8]| open(bytes)?.with_expanded_len_max(1000).stream(None);
    assert_fails(
        stream(&bytes),
        ErrorKind::TooLarge,
        "bomb: it unpacks to more than",
    );
    let piped = trickle(&bytes).with_expanded_len_max(100).unzip(None);
    assert_fails(piped, ErrorKind::TooLarge, "limit of 100 bytes");

    let directory = bytes.windows(4).position(|w| w == b"PK\x01\x02").unwrap();
    bytes[directory + 24..][..4].copy_from_slice(&10_u32.to_le_bytes());
    assert_fails(
        stream(&bytes).unwrap().into_bytes(),
        ErrorKind::TooLarge,
        "limit",
    );
    assert_fails(
        read(&bytes, None),
        ErrorKind::Corrupt,
        "longer than its stated 10",
    );
}

#[test]
fn deflate64_reads_matches_that_deflate_cannot_express() {
    // One block of fixed codes: a literal, then length code 285, which here takes 16 extra bits.
    let fields = [
        "1",
        "10",
        "01110001",
        "11000101",
        "1111111111111111",
        "00000",
        "0000000",
    ];
    let mut data = [0; 6];
    for (index, bit) in fields.concat().bytes().enumerate() {
        data[index / 8] |= (bit - b'0') << (index % 8);
    }
    let expected = vec![b'A'; 1 + 3 + 0xFFFF];
    let mut writer = Writer::new(STORED);
    writer.method = Some(9);
    let mut bytes = writer.add("a", &data).finish();
    let directory = bytes.windows(4).position(|w| w == b"PK\x01\x02").unwrap();
    bytes[directory + 16..][..4].copy_from_slice(&crc32(&expected).to_le_bytes());
    bytes[directory + 24..][..4].copy_from_slice(&(expected.len() as u32).to_le_bytes());
    assert!(read(&bytes, None).unwrap() == expected);
    bytes[directory + 20] -= 2;
    assert_fails(read(&bytes, None), ErrorKind::Corrupt, "Deflate64");
}

#[test]
fn an_entry_that_cannot_be_read_says_why_and_spares_the_others() {
    let mut writer = Writer::new(STORED);
    writer.flags = 1;
    let mut writer = writer.add("secret", b"");
    writer.method = Some(12);
    let bytes = writer.add("bzip", b"").add("plain", b"fine").finish();
    assert_fails(
        read(&bytes, None),
        ErrorKind::Unsupported,
        "secret: the entry needs a password",
    );
    assert_fails(read(&bytes, Some("bzip")), ErrorKind::Unsupported, "BZIP2");
    assert_eq!(read(&bytes, Some("plain")).unwrap(), b"fine");
}

#[test]
fn a_failing_disk_is_not_taken_for_damage() {
    let bytes = Writer::new(Style::default()).add("a", &hills(90)).finish();
    let mut failures = 0;
    for nth in 1..12 {
        let file = FaultyFile::new();
        file.write_all_at(&bytes, 0).unwrap();
        file.inject(Fault::error().on(OperationKind::Read).from_nth(nth));
        if let Err(error) = Archive::open(&file).and_then(|zip| zip.stream(None)?.into_bytes()) {
            assert_eq!(error.kind(), ErrorKind::Io, "{error}");
            failures += 1;
        }
    }
    assert!((3..11).contains(&failures));
}

#[test]
fn entries_that_share_one_body_are_refused() {
    let writer = Writer::new(STORED).add("a", &hills(1000)).add("b", b"");
    let mut bytes = writer.finish();
    let is_header = |window: &[u8]| window == b"PK\x01\x02";
    let second = bytes.windows(4).rposition(is_header).unwrap();
    let first = bytes[..second].windows(4).rposition(is_header).unwrap();
    // Everything but the name.
    bytes.copy_within(first..first + 46, second);
    assert_fails(open(&bytes), ErrorKind::Corrupt, "entries overlap");
}
