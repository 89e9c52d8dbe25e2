//! The files and arguments that `fly` takes, and those that it refuses.

use terrapage::terrain::{MemoryHeightmap, Raster, Window};

use super::Sandbox;
use super::terrains::{hills, map, r32, tpg};
use crate::http::server::{Reply, Server};
use crate::streams::zip::writer::Writer;
use crate::terrain::tiff::cog_of;

/// The columns and rows that `fly` finds.
fn size(sandbox: &Sandbox, arguments: &str) -> (u64, u64) {
    let report = sandbox.json(&format!("fly {arguments} --frames 1 --resolution 8x8"));
    ["width", "height"]
        .map(|key| report[key].as_u64().unwrap())
        .into()
}

#[test]
fn cut_off_tile_is_told_with_the_length_of_a_whole_one() {
    Sandbox::with("N47E008.hgt", &vec![0; 2_884_000]).refuses(
        "fly N47E008.hgt --out map.png",
        1,
        "N47E008.hgt: 2,884,000 bytes is not a square grid of 16-bit samples \
         (a 3-arc-second tile has 2,884,802); the download may be cut short",
    );
}

#[test]
fn files_folders_and_wildcards_are_merged() {
    let grid = |west: u32| {
        format!("ncols 2\nnrows 2\nxllcorner {west}\nyllcorner 0\ncellsize 10\n1 2\n3 4\n")
    };
    let sandbox = Sandbox::with("a.asc", grid(0).as_bytes());
    std::fs::write(sandbox.path("b.asc"), grid(20)).unwrap();
    for inputs in ["a.asc b.asc", ".", "*.asc"] {
        assert_eq!(size(&sandbox, inputs), (4, 2), "{inputs}");
    }
}

#[test]
fn flags_say_how_to_read_a_file() {
    let file = r32(6, hills);
    let sandbox = Sandbox::with("in.r32", &file);
    assert_eq!(size(&sandbox, "in.r32 --size 9x4"), (9, 4));
    sandbox.refuses("fly in.r32 --band 2", 1, "band");

    let zip = Writer::default()
        .add("a.r32", &file)
        .add("b.r32", &r32(5, hills));
    assert_eq!(
        size(
            &Sandbox::with("in.zip", &zip.finish()),
            "in.zip --entry b.r32"
        ),
        (5, 5)
    );

    let mut colours = Vec::new();
    let mut encoder = png::Encoder::new(&mut colours, 3, 2);
    encoder.set_color(png::ColorType::Rgb);
    encoder
        .write_header()
        .unwrap()
        .write_image_data(&[130, 9, 0].repeat(6))
        .unwrap();
    let sandbox = Sandbox::with("in.png", &colours);
    sandbox.refuses("fly in.png", 1, "--encoding");
    assert_eq!(size(&sandbox, "in.png --encoding terrarium"), (3, 2));
}

#[test]
fn damaged_archive_or_dataset_is_named() {
    let zip = Writer::default().add("a.r32", &r32(20, hills)).finish();
    for (name, whole) in [("in.zip", zip), ("in.tpg", tpg(&map(hills), 256, 1))] {
        let sandbox = Sandbox::with(name, &whole[..whole.len() / 2]);
        sandbox.refuses(&format!("fly {name}"), 1, &format!("{name}: "));
        sandbox.refuses(&format!("fly {name}"), 1, "cut short");
    }
}

#[test]
fn missing_file_and_empty_folder_are_named() {
    Sandbox::new().refuses("fly nowhere.hgt", 1, "nowhere.hgt: cannot open");
    Sandbox::new().refuses("fly .", 1, ".: it holds no files");
}

#[test]
fn settings_out_of_range_are_wrong_usage() {
    for (settings, cause) in [
        ("--cache -1G", "cannot be negative"),
        ("--cache 99999999T", "less than 16 EiB"),
        ("--cache 0", "holds no page"),
        ("--cache 1E", "can be mapped"),
        ("--page-size 3000", "not a power of two"),
        ("--frames 0", "1..=1000000"),
        ("--frames -5", "1..=1000000"),
        ("--threads 129", "1..=128"),
        ("--resolution 640x", "columns and the rows"),
        ("--resolution 9000x10", "at most 8192"),
        ("--fast", "unexpected argument"),
    ] {
        Sandbox::new().refuses(&format!("fly {settings}"), 2, cause);
    }
}

#[test]
fn a_cog_on_a_server_is_streamed_and_what_was_read_is_reported() {
    let heights = Raster::from_fn(Window::new(0, 0, 2600, 2600), |x, y| {
        Some((hills(x, y) * 9.0) as i16)
    });
    let bytes = cog_of(&MemoryHeightmap::new("hills", heights.unwrap()));
    let len = bytes.len() as u64;
    let server = Server::start(move |seen| match seen.target.ends_with(".tif") {
        true => Reply::file(seen, &bytes),
        false => Reply::new(404, ""),
    });
    let report = Sandbox::new().json(&format!(
        "fly {} --frames 1 --resolution 32x18",
        server.url("/hills.tif")
    ));
    let seen = server.seen();
    let ranges = seen
        .iter()
        .filter(|it| it.target.ends_with(".tif"))
        .filter_map(|it| it.range());
    let (sent, reported) = (
        ranges.map(|it| it.len() as u64).sum::<u64>(),
        report["bytes_loaded"].as_u64().unwrap(),
    );
    assert!(
        sent < len / 4 && sent.abs_diff(reported) < 200_000,
        "{sent} and {reported} of {len}"
    );
    assert_eq!(report["inputs_converted"], 0);
}

#[test]
fn what_a_conversion_has_read_is_reported_too() {
    let sandbox = Sandbox::with("in.r32", &r32(300, hills));
    let report = sandbox.json("fly in.r32 --frames 1 --resolution 8x8");
    let [all, first] =
        ["bytes_loaded", "bytes_loaded_opening"].map(|key| report[key].as_u64().unwrap());
    assert!(
        report["inputs_converted"] == 1 && first >= 360_000 && all > first,
        "{report}"
    );
}
