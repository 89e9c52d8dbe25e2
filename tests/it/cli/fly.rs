//! What `fly` streams and reports.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::{fs, sync::Arc};

use serde_json::Value;
use terrapage::stream::Framing;
use terrapage::terrain::{MemoryHeightmap, Raster, Window};

use super::terrains::{SIDE, hills, map, r32, tpg};
use super::{Sandbox, sample};
use crate::http::server::{Reply, Server};
use crate::streams::{packed, zip::writer::Writer};

const SMALL: &str = "--frames 8 --resolution 128x72";

fn many_tiles() -> Vec<u8> {
    tpg(&map(hills), 32, u8::MAX)
}

fn number(report: &Value, key: &str) -> f64 {
    (report[key].as_f64()).unwrap_or_else(|| panic!("{key} in {report}"))
}

fn check_every_setting(sandbox: &Sandbox, arguments: &str) {
    let first = sandbox.json(&format!("fly {arguments}"));
    let needed = &first["cache_bytes_needed"];
    assert!(2.0 * needed.as_f64().unwrap() <= number(&first, "cache_bytes"));
    for settings in [
        "--no-cache --threads 3",
        &format!("--cache {needed} --threads 1"),
        "--cache 1G --page-size 512 --threads 16",
        "--page-size 16M",
    ] {
        let report = sandbox.json(&format!("fly {arguments} {settings}"));
        for key in ["checksum", "tiles", "bytes", "frames"] {
            assert_eq!(report[key], first[key], "{key} with {settings}");
        }
        assert_eq!(report["detail_lowered"], false, "{settings}");
    }
}

#[test]
fn checksum_is_the_same_whatever_the_settings() {
    let sandbox = Sandbox::with("in.tpg", &many_tiles());
    check_every_setting(&sandbox, &format!("in.tpg {SMALL}"));
}

#[test]
#[ignore = "needs TERRAPAGE_SAMPLES"]
fn everest_has_one_checksum_whatever_the_settings() {
    let sandbox = Sandbox::with("N27E086.hgt", &sample("terrain/N27E086.hgt"));
    check_every_setting(&sandbox, "N27E086.hgt --frames 4");
}

#[test]
fn checksum_is_the_same_plain_packed_remote_and_converted() {
    let (plain, converted) = (r32(SIDE, hills), tpg(&map(hills), 256, u8::MAX));
    let zip = Writer::default()
        .add("readme.txt", b"Hills")
        .add("in.r32", &plain);
    let files = [
        ("in.r32.gz", packed(&plain, Framing::Gzip, 1)),
        ("in.zip", zip.finish()),
        ("in.tpg", converted.clone()),
        ("unnamed", converted),
    ];
    let sandbox = Sandbox::with("in.r32", &plain);
    let checksum = |input: &str| sandbox.json(&format!("fly {input} {SMALL}"))["checksum"].take();
    let expected = checksum("in.r32");
    for (name, bytes) in files {
        fs::write(sandbox.path(name), &bytes).unwrap();
        let server = Server::start(move |seen| Reply::file(seen, &bytes));
        assert_eq!(checksum(name), expected, "{name}");
        assert_eq!(
            checksum(&server.url(&format!("/{name}"))),
            expected,
            "{name}"
        );
    }
}

#[test]
fn checksum_notices_one_sample() {
    let checksum = |bump: f32| {
        let file = r32(SIDE, |x, y| {
            hills(x, y) + bump * f32::from((x, y) == (170, 140))
        });
        Sandbox::with("in.r32", &file).json(&format!("fly in.r32 {SMALL}"))["checksum"].take()
    };
    assert_ne!(checksum(0.0), checksum(0.001));
}

#[test]
fn cache_too_small_for_a_view_lowers_the_detail_and_says_so() {
    let sandbox = Sandbox::with("in.tpg", &many_tiles());
    let full = sandbox.json(&format!("fly in.tpg {SMALL}"));
    for settings in ["--cache 64k", "--cache 16k", "--cache 512 --page-size 512"] {
        let report = sandbox.json(&format!("fly in.tpg {SMALL} {settings}"));
        assert_eq!(report["detail_lowered"], true, "{settings}");
        assert_eq!(report["cache_bytes_needed"], Value::Null);
        assert!((8.0..number(&full, "tiles")).contains(&number(&report, "tiles")));
    }
    let text = sandbox.text(&format!("fly in.tpg {SMALL} --cache 64k"));
    assert!(text.contains("lowered to fit the cache"), "{text}");
}

#[test]
fn figures_describe_the_flight() {
    let sandbox = Sandbox::with("in.tpg", &many_tiles());
    let fly = |settings| sandbox.json(&format!("fly in.tpg {SMALL} {settings}"));
    let report = fly("--cache 4M --threads 2");
    let figure = |key| number(&report, key);
    assert_eq!(
        ["width", "frames", "threads", "cache_bytes", "page_size"].map(figure),
        [300.0, 8.0, 2.0, 4_194_304.0, 16_384.0]
    );
    assert_eq!(
        (&report["input"], &report["synthetic"]),
        (&"in.tpg".into(), &false.into())
    );
    assert!(0.0 < figure("frame_ms_p50") && figure("frame_ms_p50") <= figure("frame_ms_p99"));
    assert!(
        figure("bytes") <= figure("tiles") * 34.0 * 34.0 * 4.0 && figure("tiles_loaded") > 20.0
    );
    assert!(report.get("holes").is_none());

    let few_pages = fly("--cache 1M --page-size 256k");
    assert!(number(&few_pages, "bytes_loaded") >= figure("bytes_loaded"));
    assert!(figure("misses") > 0.0, "the cache starts cold");
    assert!(figure("hit_ratio") > 0.9);
    let direct = fly("--no-cache");
    assert_eq!(
        (number(&direct, "hit_ratio"), &direct["cache_bytes"]),
        (0.0, &Value::Null)
    );
}

#[test]
fn realtime_lap_has_no_holes_and_reports_the_streamer() {
    let report =
        Sandbox::with("in.tpg", &many_tiles()).json(&format!("fly in.tpg {SMALL} --realtime"));
    assert_eq!(
        (&report["holes"], &report["failed_loads"]),
        (&0.into(), &0.into())
    );
    assert!(number(&report, "stream_ms_p99") > 0.0);
    // The first frame has only the coarsest level.
    assert!((0.0..1.0).contains(&number(&report, "full_detail_ratio")));
}

#[test]
fn server_that_fails_mid_flight_ends_a_waiting_lap_and_coarsens_a_realtime_one() {
    // Far more than comes with the index, which is fetched in one request.
    let large = Raster::from_fn(Window::new(0, 0, 1000, 1000), |x, y| Some(hills(x, y))).unwrap();
    let file = tpg(&MemoryHeightmap::new("large", large), 32, u8::MAX);
    let left = Arc::new(AtomicUsize::new(usize::MAX));
    let answers = left.clone();
    let server = Server::start(move |seen| {
        match answers.fetch_update(SeqCst, SeqCst, |left| left.checked_sub(1)) {
            Ok(_) => Reply::file(seen, &file),
            Err(_) => Reply::new(403, "no more"),
        }
    });
    // With one page, only the coarsest tile is ever loaded: this counts the requests of the start.
    let fly = format!(
        "fly {} --resolution 128x72 --threads 1",
        server.url("/in.tpg")
    );
    let sandbox = Sandbox::new();
    sandbox.text(&format!("{fly} --frames 1 --cache 16k"));
    let at_start = server.seen().len();

    left.store(at_start + 3, SeqCst);
    sandbox.refuses(
        &format!("{fly} --no-cache --frames 8 --out map.png"),
        1,
        "403",
    );

    left.store(at_start + 3, SeqCst);
    let command = format!("{fly} --no-cache --frames 30 --realtime --json");
    let output = sandbox.command(&command).output().unwrap();
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(
        (
            number(&report, "holes"),
            number(&report, "full_detail_ratio")
        ),
        (0.0, 0.0)
    );
    let warnings = String::from_utf8_lossy(&output.stderr)
        .matches("403 Forbidden")
        .count();
    assert_eq!(warnings, usize::from(number(&report, "failed_loads") > 0.0));
}

#[test]
fn synthetic_terrain_is_named_so_and_leaves_nothing() {
    let sandbox = Sandbox::new();
    let text = sandbox.text("fly --frames 1 --resolution 32x18");
    assert!(
        text.starts_with("Terrain     synthetic") && text.contains("3601 x 3601"),
        "{text}"
    );
    assert_eq!(sandbox.names(), [""; 0]);
}
