//! Elevation files in ZIP and gzip files.

use std::sync::Arc;

use terrapage::MemoryFile;

use super::binary::{check_is_tile, tile};
use super::files::ESRI_GRID;
use super::{Folder, assert_refused, gzip, open, opener, some, values, zip};

#[test]
fn a_packed_tile_is_placed_by_the_name_that_tells() {
    let (tile, gzipped) = (tile(), gzip(&tile()));
    let noted = [
        ("__MACOSX/._N27E086.hgt", &b"notes"[..]),
        ("in/N27E086.hgt", &tile),
        ("in/N27E086.num", &[0; 99]),
    ];
    // The end of the last member does not give the whole length.
    let members = [gzip(&tile[..999]), gzip(&tile[999..])].concat();
    for (name, bytes) in [
        ("download", zip(&noted)),
        ("N27E086.SRTMGL3.hgt.zip", zip(&[("tile.hgt", &tile)])),
        ("N27E086.hgt.gz", members),
        (
            "all.zip",
            zip(&[("a.zip", &zip(&[("N27E086.hgt.gz", &gzipped)]))]),
        ),
    ] {
        check_is_tile(&open(name, bytes).unwrap(), 86.0, 27.0);
    }
    let cut = open("N27E086.hgt.gz", &gzipped[..gzipped.len() / 2]);
    assert_refused(cut, "N27E086.hgt.gz", "cut short");
}

#[test]
fn one_of_several_must_be_chosen() {
    let archive = zip(&[("b.r16", &[2, 0]), ("a.r16", &[1, 0]), ("c.txt", b"notes")]);
    let folder = || Folder::of(&[("all.zip", &archive), ("d.r16", &[4, 0])]);
    assert_refused(folder().open("all.zip"), "all.zip", "such as \"a.r16\"");
    let chosen = |entry, name| folder().with(|opener| opener.entry(entry)).open(name);
    assert_eq!(values(&chosen("b.r16", "all.zip").unwrap()), some([2]));
    assert_refused(
        chosen("c.txt", "all.zip"),
        "all.zip/c.txt",
        "not an elevation file",
    );
    assert_refused(chosen("e", "all.zip"), "all.zip", "no entry \"e\"");
    assert_refused(chosen("e", "d.r16"), "d.r16", "no archive");
}

#[test]
fn an_archive_without_heights_says_what_it_holds() {
    let notes = zip(&[("a.txt", b"a"), ("b.txt", b"b")]);
    assert_refused(open("a.zip", notes), "a.zip", "only \"a.txt\", \"b.txt\"");
    assert_refused(open("a.zip", zip(&[])), "a.zip", "no files");
    let nested = (0..5).fold(ESRI_GRID.as_bytes().to_vec(), |bytes, _| gzip(&bytes));
    assert_refused(open("a.gz", nested), "a.gz", "nested");
}

#[test]
fn an_open_file_needs_no_name() {
    let file = Arc::new(MemoryFile::from(gzip(ESRI_GRID.as_bytes())));
    assert_eq!(values(&opener().open_file(file).unwrap())[0], Some(1.5));
}

#[test]
fn maps_that_share_the_temporary_file_keep_their_own_samples() {
    // Each is larger than the cache, and takes over the room of one that was dropped.
    let folder = Folder::of(&[]);
    let unpacked = |byte: u8| {
        folder.put("a.r16.gz", &gzip(&vec![byte; 2 * 800 * 800]));
        (folder.open("a.r16.gz").unwrap(), f64::from(byte) * 257.0)
    };
    let mut maps = vec![unpacked(1), unpacked(2)];
    maps.remove(0);
    maps.extend([unpacked(3), unpacked(4)]);
    for (map, height) in maps {
        assert!(values(&map).iter().all(|&value| value == Some(height)));
    }
}
