//! Gzip files as their tools write them.

use std::{
    io::Write,
    time::{Duration, UNIX_EPOCH},
};

use flate2::{Compression, GzBuilder};
use terrapage::{
    DiskFile, ErrorKind, FileFlags, MemoryFile, Result,
    stream::{Archive, ArchiveFormat},
};

use super::{assert_fails, bit_flips, hills, trickle};

fn member(header: GzBuilder, bytes: &[u8]) -> Vec<u8> {
    let mut encoder = header.write(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn plain(bytes: &[u8]) -> Vec<u8> {
    member(GzBuilder::new(), bytes)
}

fn unzipped(bytes: &[u8]) -> Result<Vec<u8>> {
    trickle(bytes).unzip(None)?.into_bytes()
}

#[test]
fn archives_are_told_by_content() {
    let format = |bytes: &[u8]| ArchiveFormat::of(&MemoryFile::from(bytes.to_vec())).unwrap();
    assert_eq!(format(&plain(b"")), Some(ArchiveFormat::Gzip));
    assert_eq!(format(b"PK\x03\x04"), Some(ArchiveFormat::Zip));
    for other in [&b""[..], b"PK", b"\x1F\x8B\x1F\x8C", b"ncols 5"] {
        assert_eq!(format(other), None);
    }
    assert_fails(unzipped(b""), ErrorKind::Corrupt, "it is empty");
    assert_fails(unzipped(b"<html>"), ErrorKind::Corrupt, "web page");
    assert_fails(
        unzipped(b"ncols 5"),
        ErrorKind::Corrupt,
        "starts with \"ncol",
    );
}

#[test]
fn members_in_a_row_read_as_one_and_zero_padding_is_ignored() {
    let joined = [plain(b"north"), plain(b""), plain(b"south"), vec![0; 700]].concat();
    assert_eq!(unzipped(&joined).unwrap(), b"northsouth");
}

#[test]
fn damage_to_a_later_member_is_never_short_data() {
    let (first, bytes) = (plain(&hills(40)), [hills(40), hills(50)].concat());
    let whole = [first.clone(), plain(&hills(50))].concat();
    for (offset, flipped) in bit_flips(&whole) {
        assert!(
            unzipped(&flipped).map_or(true, |read| read == bytes),
            "offset {offset}"
        );
    }
    // A cut between members leaves a file that is whole.
    for len in (0..whole.len()).filter(|&len| len != first.len()) {
        assert_eq!(
            unzipped(&whole[..len]).unwrap_err().kind(),
            ErrorKind::Corrupt
        );
    }
}

#[test]
fn a_bgzip_file_must_have_its_closing_member() {
    let block = |bytes: &[u8]| member(GzBuilder::new().extra(*b"BC\x02\0\0\0"), bytes);
    let blocks = [block(b"north"), block(b"south"), block(b"")];
    assert_eq!(unzipped(&blocks.concat()).unwrap(), b"northsouth");
    assert_fails(
        unzipped(&blocks[..2].concat()),
        ErrorKind::Corrupt,
        "cut short",
    );
}

#[test]
fn the_entry_has_the_name_and_time_in_the_header() {
    let header = GzBuilder::new().filename("../N47E008.hgt").mtime(86_400);
    let bytes = member(header.comment(vec![b'c'; 3000]), b"heights");
    let archive = Archive::open(MemoryFile::from(bytes.clone())).unwrap();
    let file = archive.file(Some("N47E008.hgt")).unwrap();
    assert_eq!(
        file.modified().unwrap(),
        Some(UNIX_EPOCH + Duration::from_secs(86_400))
    );
    assert_eq!(file.len().unwrap(), 7);

    let named = |name| trickle(&bytes).unzip(Some(name))?.into_bytes();
    assert_eq!(named("N47E008.hgt").unwrap(), b"heights");
    assert_fails(
        named("other"),
        ErrorKind::NotFound,
        "it holds \"N47E008.hgt\"",
    );
}

#[test]
fn an_entry_without_a_name_takes_that_of_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("s01w001.hgt.GZ");
    std::fs::write(&path, plain(b"heights")).unwrap();
    let archive = Archive::open(DiskFile::open(&path, FileFlags::READ).unwrap()).unwrap();
    assert_eq!(archive.entry(None).unwrap().name(), "s01w001.hgt");
    assert_eq!(archive.stream(None).unwrap().path(), Some(&*path));
}

#[test]
fn the_expansion_limit_counts_all_members() {
    let bomb = plain(&[0; 100_000]).repeat(10);
    let within = |limit| {
        trickle(&bomb)
            .with_expanded_len_max(limit)
            .unzip(None)?
            .into_file()
    };
    assert_eq!(within(1_000_000).unwrap().len().unwrap(), 1_000_000);
    assert_fails(
        within(999_999).map(drop),
        ErrorKind::TooLarge,
        "limit of 999999 bytes",
    );
}
