//! `fly` on zipped and gzipped tiles.

use terrapage::stream::Framing;

use super::{Sandbox, hgt, sample};
use crate::http::server::{Reply, Server};
use crate::streams::packed;
use crate::streams::zip::writer::{Style, Writer};

fn tile() -> Vec<u8> {
    hgt(|x, y| (x * 3 + y) as i16)
}

/// The name says nothing about the content.
fn checksum(file: &[u8], options: &str) -> serde_json::Value {
    Sandbox::with("in", file).json(&format!("fly in --frames 5 {options}"))["checksum"].clone()
}

#[test]
fn packed_tile_has_the_checksum_of_the_plain_one() {
    let (tile, stored) = (
        tile(),
        Style {
            is_stored: true,
            ..Style::default()
        },
    );
    let with_extras = (Writer::default().add("readme.txt", b"SRTM"))
        .add("__MACOSX/._N47E008.hgt", b"fork")
        .add("alps/N47E008.HGT", &tile);
    let plain = checksum(&tile, "");
    for file in [
        packed(&tile, Framing::Gzip, 1),
        with_extras.finish(),
        Writer::new(stored).add("only.raw", &tile).finish(),
    ] {
        for options in ["", "--no-cache --threads 2"] {
            assert_eq!(checksum(&file, options), plain);
        }
    }
}

#[test]
fn archive_on_a_server_is_fetched_in_large_ranges() {
    let gzip = packed(&tile(), Framing::Gzip, 0);
    let pages = gzip.len().div_ceil(256 << 10);
    let server = Server::start(move |seen| Reply::file(seen, &gzip));
    let report = Sandbox::new().json(&format!("fly {} --frames 5", server.url("/in")));
    assert_eq!(report["checksum"], checksum(&tile(), ""));
    // The length and the format take one request each.
    assert!(server.seen().len() <= pages + 2, "{:#?}", server.seen());
}

#[test]
fn one_of_several_tiles_must_be_chosen() {
    let two = |a, b| Writer::default().add(a, b"").add(b, &tile()).finish();
    let zip = two("a.hgt", "b.hgt");
    Sandbox::with("in", &zip).refuses(
        "fly in",
        1,
        "holds 2 tiles; choose one, as in --entry \"a.hgt\"",
    );
    Sandbox::with("in", &two("a", "b")).refuses("fly in", 1, "none of the archive's 2 files");
    assert_eq!(checksum(&zip, "--entry b.hgt"), checksum(&tile(), ""));
}

#[test]
fn damaged_archive_or_tile_is_refused() {
    let zip = |bytes: &[u8]| Writer::default().add("a.hgt", bytes).finish();
    let (whole, gzip) = (zip(&tile()), packed(&tile(), Framing::Gzip, 1));
    for (file, cause) in [
        (&whole[..whole.len() / 2], "cut short"),
        (&gzip[..gzip.len() - 1], "cut short"),
        (
            &zip(&tile()[..1000]),
            "in/a.hgt: 1,000 bytes is not a square grid",
        ),
        (&zip(&whole), "this is a zip archive"),
        (&Writer::default().finish(), "holds no files"),
        (
            &packed(&vec![0; 1 << 20], Framing::Gzip, 1).repeat(129),
            "expansion limit",
        ),
    ] {
        Sandbox::with("in", file).refuses("fly in", 1, cause);
    }
}

#[test]
#[ignore = "needs TERRAPAGE_SAMPLES"]
fn real_downloads_have_the_checksums_of_their_unpacked_tiles() {
    for name in ["N43E007.hgt.zip", "S29W072.hgt.zip", "S46W066.hgt.gz"] {
        let archive = sample(&format!("terrain/{name}"));
        let sandbox = Sandbox::with(name, &archive);
        sandbox.text(&format!("copy {name} plain --entry {}", &name[..11]));
        assert_eq!(checksum(&archive, ""), checksum(&sandbox.read("plain"), ""));
    }
}
