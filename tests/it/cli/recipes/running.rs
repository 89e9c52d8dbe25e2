//! What a sound recipe does.

use serde_json::json;

use super::{MERGED, Sandbox, asc, downloads};
use crate::cli::sample;
use crate::http::server::{Reply, Server};

#[test]
fn a_recipe_of_plain_paths_writes_what_convert_does() {
    let sandbox = downloads();
    let names = ["tif", "asc", "png", "r16"].map(|ending| format!("out.{ending}"));
    sandbox.put("r.tps", format!("sources = [<in>]; outputs = {names:?};"));
    let ran = sandbox.json("run r.tps");
    assert_eq!(
        (&ran["input_count"], &ran["skipped_count"]),
        (&json!(2), &json!(1))
    );
    for (at, name) in names.iter().enumerate() {
        let bytes = sandbox.read(name);
        let converted = sandbox.json(&format!("convert in -o {name} --force"));
        assert_eq!(bytes, sandbox.read(name), "{name}");
        for (key, value) in ran["outputs"][at].as_object().unwrap() {
            assert_eq!(*value, converted[key], "{name}: {key}");
        }
    }
    assert_eq!(sandbox.heights("out.tif"), MERGED);
}

#[test]
fn sources_are_corrected_and_later_ones_win() {
    let sandbox = downloads();
    for (sources, first_row) in [
        ("<in/b.asc>, <in/a.asc>", [1.0, 2.0, 3.0, 40.0]),
        (
            "<in/a.asc>, {Source: <in/b.asc>, void = 0}",
            [1.0, 2.0, 3.0, 40.0],
        ),
        (
            "{Source: <in/*.asc>, offset = -0.5}",
            [0.5, 1.5, -0.5, 39.5],
        ),
        (
            "<in/a.asc>, {Source: <in/b.asc>, scale = 0.5, offset = 100, void = 0}",
            [1.0, 2.0, 3.0, 120.0],
        ),
    ] {
        sandbox.put(
            "r.tps",
            format!("sources = [{sources}]; outputs = [<out.tpg>];"),
        );
        sandbox.text("run r.tps --force");
        assert_eq!(sandbox.heights("out.tpg")[0], first_row, "{sources}");
    }
}

#[test]
fn each_output_has_its_own_level_and_tiling() {
    let sandbox = Sandbox::with("wide.r16", &[7; 2 * 128 * 32]);
    sandbox.put(
        "r.tps",
        "sources = [{Source: <wide.r16>, size = [128, 32]}];
         outputs = [{Output: <a.tpg>, tile_size = 16, levels = 2}, {Output: <b.tpg>, level = 2}];",
    );
    sandbox.text("run r.tps");
    for (name, expected) in [("a.tpg", [128, 16, 2, 20]), ("b.tpg", [32, 256, 1, 1])] {
        let info = sandbox.json(&format!("info {name}"));
        let found = ["width", "tile_size", "levels", "tiles"].map(|key| info[key].clone());
        assert_eq!(found, expected.map(|number| json!(number)), "{name}");
    }
}

#[test]
fn a_source_may_be_a_url_of_a_coloured_png() {
    let mut picture = Vec::new();
    let mut encoder = png::Encoder::new(&mut picture, 2, 1);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header().unwrap();
    writer.write_image_data(&[128, 5, 128, 129, 0, 0]).unwrap();
    writer.finish().unwrap();
    let server = Server::start(move |seen| Reply::file(seen, &picture));
    let sandbox = Sandbox::new();
    let url = server.url("/tile.png?token=secret");
    let recipe = |fields| format!("sources = [{{Source: <{url}>{fields}}}]; outputs = [<a.tif>];");

    sandbox.put("r.tps", recipe(""));
    sandbox.refuses("run r.tps", 1, "`{Source: ..., encoding = Terrarium}`");
    let refusal = sandbox.command("run r.tps").output().unwrap().stderr;
    assert!(!String::from_utf8_lossy(&refusal).contains("secret"));

    sandbox.put("r.tps", recipe(", encoding = Terrarium"));
    sandbox.text("run r.tps");
    assert_eq!(sandbox.heights("a.tif"), [[5.5, 256.0]]);
}

#[test]
fn the_cache_is_as_the_recipe_or_the_command_says() {
    let sandbox = downloads();
    let small_pages = "cache = {Cache: '1MiB', page_size = 4096, read_ahead = false};";
    for (members, flags, expected) in [
        ("threads = 3;", "", [64 << 20, 16 << 10, 3]),
        ("cache = 2 ** 16;", "--threads 1", [64 << 10, 16 << 10, 1]),
        (
            "cache = '2M'; threads = 3;",
            "--set cache=3M",
            [3 << 20, 16 << 10, 3],
        ),
        (small_pages, "--threads 2", [1 << 20, 4096, 2]),
        (small_pages, "--cache 8k --threads 2", [8 << 10, 4096, 2]),
    ] {
        sandbox.put(
            "r.tps",
            format!("sources = [<in>]; outputs = [<a.tpg>]; {members}"),
        );
        let ran = sandbox.json(&format!("run r.tps --force {flags}"));
        let found = ["cache_bytes", "page_size", "threads"].map(|key| ran[key].clone());
        assert_eq!(
            found,
            expected.map(|number| json!(number)),
            "{members} {flags}"
        );
    }
}

#[test]
fn check_tells_what_would_be_written_and_writes_nothing() {
    let sandbox = downloads();
    sandbox.put("old.tif", "as it was");
    sandbox.put(
        "r.tps",
        "sources = [<in>]; outputs = [<old.tif>, {Output: <a.png>, 1}];",
    );
    let before = sandbox.names();
    let text = sandbox.text("run r.tps --check --force");
    assert!(
        text.ends_with("Would write a.png: 2 x 1 samples of uint16.\n"),
        "{text}"
    );
    let checked = sandbox.json("run r.tps --check --force");
    let first = json!({"output": "old.tif", "width": 4, "height": 2, "type": "int32", "unit": null, "crs": null,
        "bounds": [500.0, 0.0, 540.0, 20.0], "step": [10.0, 10.0], "datum_operations": [], "split_files": []});
    assert_eq!(
        (&checked["check"], &checked["outputs"][0]),
        (&json!(true), &first)
    );
    assert_eq!(sandbox.names(), before);
    assert_eq!(sandbox.read("old.tif"), b"as it was");
}

#[test]
fn dotted_paths_start_at_the_script_and_others_where_the_command_runs() {
    let sandbox = downloads();
    sandbox.put("job/in/a.asc", asc(0, &["7 8"]));
    sandbox.put(
        "job/r.tps",
        "a = <./in/a.asc>; sources = [a]; outputs = [<./x.tif>, <y.tif>];",
    );
    sandbox.text("run job/r.tps");
    assert_eq!(sandbox.heights("job/x.tif"), [[7.0, 8.0]]);
    sandbox.text("run job/r.tps --set a=./in --force");
    assert_eq!(sandbox.heights("y.tif"), MERGED);
}

#[test]
fn a_recipe_reads_the_same_however_windows_saved_it() {
    let sandbox = downloads();
    let text =
        "// Höhen\r\nsources = [<.\\in\\a.asc>,\r\n 'in\\b.asc'];\r\noutputs = [<.\\ü.tif>];\r\n";
    let marked = format!("\u{FEFF}{text}");
    for bytes in [
        text.as_bytes().to_vec(),
        marked.as_bytes().to_vec(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ] {
        sandbox.put("r.tps", bytes);
        sandbox.text("run r.tps");
        assert_eq!(sandbox.heights("ü.tif"), MERGED);
        std::fs::remove_file(sandbox.path("ü.tif")).unwrap();
    }
}

#[test]
#[ignore = "needs TERRAPAGE_SAMPLES"]
fn two_srtm_tiles_merge_to_the_same_samples_as_with_convert() {
    let sandbox = Sandbox::new();
    for name in ["N41E001.hgt.zip", "N42E001.hgt.zip"] {
        sandbox.put(name, sample(&format!("terrain/{name}")));
    }
    sandbox.put(
        "r.tps",
        "sources = for lat in [41, 42] =>
             {Source: <./N> + lat + 'E001.hgt.zip', entry = 'N' + lat + 'E001.hgt'};
         outputs = [<./ran.tif>];",
    );
    let ran = sandbox.json("run r.tps");
    let (width, height) = (&ran["outputs"][0]["width"], &ran["outputs"][0]["height"]);
    assert_eq!(height.as_u64(), width.as_u64().map(|side| 2 * side - 1));
    sandbox.text("convert N41E001.hgt.zip N42E001.hgt.zip -o converted.tif");
    assert!(sandbox.read("ran.tif") == sandbox.read("converted.tif"));
}
