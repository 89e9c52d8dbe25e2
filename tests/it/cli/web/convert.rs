//! `convert` and recipes, to web tiles and from them.

use std::fs;

use super::{TILE, sandbox};
use crate::http::server::{Reply, Server};

#[test]
fn recipe_says_whatever_the_flags_do() {
    let sandbox = sandbox();
    let flags = "--tiles terrain-rgb --zoom 6-8 --tile-format png --tile-size 128 --max-error 2 --void-height -5 --attribution USGS";
    let report = sandbox.noted(&format!("convert {TILE} -o a.pmtiles {flags}"));
    let tiles = &report["web_tiles"];
    assert_eq!(
        (&tiles["min_zoom"], &tiles["max_zoom"], &tiles["max_error"]),
        (&6.into(), &8.into(), &1.6.into())
    );
    let by_flags = sandbox.read("a.pmtiles");
    let fields = r#"tiles = "terrain-rgb", zoom = [6, 8], tile_format = "png", tile_size = 128, max_error = 2, void_height = -5, attribution = "USGS""#;
    fs::write(
        sandbox.path("r.tps"),
        format!("sources = [<./{TILE}>]; outputs = [{{Output: <./a.pmtiles>, {fields}}}];"),
    )
    .unwrap();
    sandbox.noted("run r.tps --force");
    assert!(sandbox.read("a.pmtiles") == by_flags);
}

#[test]
fn mesh_warns_unless_it_has_a_geoid() {
    let sandbox = sandbox();
    let mesh = format!("convert {TILE} --tiles quantized-mesh --zoom 0-7 -o mesh/");
    sandbox.refuses(&format!("{mesh} --strict"), 1, "strict");
    let grid = [
        [-90.0_f64, -180.0, 90.0, 90.0]
            .map(f64::to_be_bytes)
            .concat(),
        [3_i32, 4].map(i32::to_be_bytes).concat(),
        [48_f32.to_be_bytes(); 12].concat(),
    ];
    fs::write(sandbox.path("geoid.gtx"), grid.concat()).unwrap();
    sandbox.noted(&format!("{mesh} --geoid geoid.gtx"));
    let output =
        r#"{Output: <./other>, tiles = "quantized-mesh", zoom = [0, 7], geoid = <./geoid.gtx>}"#;
    fs::write(
        sandbox.path("r.tps"),
        format!("sources = [<./{TILE}>]; outputs = [{output}];"),
    )
    .unwrap();
    sandbox.noted("run r.tps");
    for root in ["mesh/0/0/0.terrain", "other/0/0/0.terrain"] {
        assert_eq!(sandbox.read(root)[24..28], 48_f32.to_le_bytes());
    }
}

#[test]
fn settings_that_cannot_be_met_are_refused_before_any_work() {
    let sandbox = sandbox();
    for (flags, status, cause) in [
        ("-o a.pmtiles --zoom 9-3", 2, "from 9 to 3"),
        ("-o a.pmtiles --zoom 0-22", 2, "zooms up to 21"),
        ("-o a.pmtiles --zoom high", 2, "as in 5-12"),
        ("-o a.pmtiles --tile-size 500", 2, "not 500"),
        ("-o a.pmtiles --tiles quantized-mesh", 2, "write a folder"),
        ("-o a --tiles quantized-mesh --zoom 3-9", 2, "give 0-9"),
        (
            "-o a --tiles quantized-mesh --tile-format png",
            2,
            "no tile format",
        ),
        (
            "-o a.pmtiles --tiles terrain-rgb --max-error 0.01",
            2,
            "below 0.05 m",
        ),
        (
            "-o a.pmtiles --void-height -40000",
            2,
            "between -32768 and 32768",
        ),
        ("-o a.pmtiles --crs 32632", 2, "a grid of their own"),
        ("-o a.pmtiles --level 1", 2, "choose their zooms"),
        ("-o a.pmtiles --geoid g.gtx", 2, "needs --heights"),
        ("-o a.tif --tiles terrarium", 2, "go into a .pmtiles"),
        ("-o a.tif --zoom 3-4", 2, "are for web tiles"),
        (
            "-o a.tif --tile-size 256",
            2,
            "only for a .tpg and web tiles",
        ),
        ("-o . --tiles terrarium --force", 1, "in use"),
        (
            "-o N47E008.hgt --tiles terrarium --force",
            1,
            "this is a file",
        ),
    ] {
        sandbox.refuses(&format!("convert {TILE} {flags}"), status, cause);
    }
    fs::write(
        sandbox.path("a.asc"),
        "ncols 1\nnrows 1\nxllcorner 500000\nyllcorner 0\ncellsize 1\n5",
    )
    .unwrap();
    sandbox.refuses(
        "convert a.asc -o a.pmtiles",
        1,
        "names no coordinate system; say which it is in (--source-crs)",
    );
}

#[test]
fn zooms_that_would_not_fit_the_disk_are_refused() {
    let mut random = fastrand::Rng::with_seed(1);
    let rows = Vec::from_iter(
        (0..180)
            .map(|_| Vec::from_iter((0..360).map(|_| random.u16(..9000).to_string())).join(" ")),
    );
    let sandbox = sandbox();
    fs::write(
        sandbox.path("a.asc"),
        format!(
            "ncols 360\nnrows 180\nxllcorner -180\nyllcorner -90\ncellsize 1\n{}",
            rows.join("\n")
        ),
    )
    .unwrap();
    sandbox.refuses(
        "convert a.asc --source-crs 4326 -o a.pmtiles --tile-size 64 --zoom 0-24",
        1,
        "a lower last zoom (--zoom)",
    );
}

#[test]
fn remote_archive_is_read_in_a_few_ranges_or_copied_once() {
    let sandbox = sandbox();
    for name in ["a.pmtiles", "a.mbtiles"] {
        sandbox.noted(&format!(
            "convert {TILE} -o {name} --tile-size 128 --tile-format png --max-error 0"
        ));
        let (archive, before) = (sandbox.read(name), sandbox.names());
        let len = archive.len();
        let server = Server::start(move |seen| Reply::file(seen, &archive));
        let report = sandbox.noted(&format!(
            "sample {} 8.5 47.5 --lonlat",
            server.url(&format!("/{name}"))
        ));
        assert!(
            (report["height"].as_f64().unwrap() - 700.0).abs() < 0.1,
            "{report}"
        );
        let ranges = Vec::from_iter(server.seen().iter().filter_map(|seen| seen.range()));
        let sent: usize = ranges.iter().map(|it| it.len()).sum();
        assert!(
            ranges.len() <= 5 && (name == "a.pmtiles" || sent < len + 40_000),
            "{name}: {ranges:?}"
        );
        assert_eq!(sandbox.names(), before);
    }
}

#[cfg(unix)]
#[test]
fn signal_removes_an_unfinished_folder_and_the_next_run_that_of_a_killed_one() {
    let sandbox = sandbox();
    let has_tiles = || {
        sandbox
            .names()
            .iter()
            .any(|name| sandbox.path(name).join("new/9").exists())
    };
    for (signal, left) in [("-TERM", 1), ("-KILL", 3)] {
        let mut command = sandbox.command(&format!(
            "convert {TILE} --tiles terrarium --tile-size 64 --zoom 0-16 -o tiles"
        ));
        let mut child = command.stderr(std::process::Stdio::null()).spawn().unwrap();
        while !has_tiles() {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        assert!(
            std::process::Command::new("sh")
                .args(["-c", &format!("kill {signal} {}", child.id())])
                .status()
                .unwrap()
                .success()
        );
        child.wait().unwrap();
        assert_eq!(sandbox.names().len(), left, "{:?}", sandbox.names());
    }
    sandbox.noted(&format!("convert {TILE} -o a.pmtiles --zoom 5-5"));
    assert_eq!(sandbox.names(), [TILE, "a.pmtiles"]);
}

#[cfg(unix)]
#[test]
#[ignore = "needs TERRAPAGE_SAMPLES and .ci/install-tools"]
fn other_decoders_find_the_heights_of_real_terrain() {
    let sandbox = super::Sandbox::with("N27E086.hgt", &crate::cli::sample("terrain/N27E086.hgt"));
    for output in [
        "a.pmtiles",
        "a.mbtiles --tiles terrain-rgb --tile-format png",
        "mesh --tiles quantized-mesh",
    ] {
        assert!(
            sandbox
                .command(&format!("convert N27E086.hgt -o {output}"))
                .output()
                .unwrap()
                .status
                .success()
        );
    }
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/it/cli/web/decoders.py");
    let output = std::process::Command::new("python3")
        .arg(script)
        .current_dir(sandbox.path(""))
        .output()
        .unwrap();
    println!("{}", String::from_utf8_lossy(&output.stdout));
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
}

#[test]
fn filled_tiles_credit_all_inputs() {
    let sandbox = sandbox();
    for name in ["a", "b"] {
        sandbox.noted(&format!(
            "convert {TILE} --zoom 5-5 --attribution by-{name} -o {name}.pmtiles"
        ));
    }
    let mut command = sandbox
        .command("convert a.pmtiles b.pmtiles --tiles terrarium --zoom 5-5 --fill=2 -o tiles");
    assert!(command.output().unwrap().status.success());
    assert!(String::from_utf8_lossy(&sandbox.read("tiles/tiles.json")).contains("by-a; by-b"));
}

#[test]
fn attribution_stays_text() {
    let sandbox = sandbox();
    sandbox.noted(&format!(
        "convert {TILE} --tiles terrarium --zoom 5-5 --attribution <A&B> -o tiles"
    ));
    assert!(String::from_utf8_lossy(&sandbox.read("tiles/tiles.json")).contains("&lt;A&amp;B&gt;"));
}
