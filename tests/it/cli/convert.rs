//! `convert`, `update`, `verify`, `info` and `sample`.

use std::fs;

use serde_json::json;

use super::Sandbox;

/// An ASCII grid of 10 m cells, with its lower left corner at `x` and `y`.
pub fn asc(x: i32, y: i32, rows: &[&str]) -> Vec<u8> {
    let (width, height) = (rows[0].split(' ').count(), rows.len());
    let header = format!(
        "ncols {width}\nnrows {height}\nxllcorner {x}\nyllcorner {y}\ncellsize 10\nNODATA_value -9999\n"
    );
    (header + &rows.join("\n") + "\n").into_bytes()
}

fn downloads() -> Sandbox {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("in")).unwrap();
    for (name, contents) in [
        ("in/a.asc", asc(-40, -20, &["1 2 3", "4 5 6"])),
        ("in/b.asc", asc(-20, -20, &["-9999 40", "70 -9999"])),
        ("in/readme.txt", b"Heights are in metres.".to_vec()),
    ] {
        fs::write(sandbox.path(name), contents).unwrap();
    }
    sandbox
}

#[track_caller]
fn rows_of(sandbox: &Sandbox, input: &str) -> Vec<String> {
    sandbox.text(&format!("convert {input} -o rows.asc --force"));
    let text = String::from_utf8(sandbox.read("rows.asc")).unwrap();
    text.lines()
        .skip(6)
        .map(|line| line.trim().to_owned())
        .collect()
}

const MERGED: [&str; 2] = ["1 2 3 40", "4 5 70 -9999"];

#[test]
fn a_folder_is_merged_and_survives_every_lossless_output() {
    let sandbox = downloads();
    let made = sandbox.json("convert in -o all.tpg --cache 16KiB --threads 3");
    for (key, value) in [
        ("input_count", 2),
        ("skipped_count", 1),
        ("width", 4),
        ("height", 2),
        ("tiles", 1),
    ] {
        assert_eq!(made[key], value, "{key}");
    }
    assert_eq!(made["bytes"], sandbox.read("all.tpg").len());
    assert!(
        sandbox
            .text("convert all.tpg -o ALL.TIF")
            .contains("4 x 2 samples of int32")
    );
    for input in ["in", "in/*.asc", "all.tpg", "ALL.TIF"] {
        assert_eq!(rows_of(&sandbox, input), MERGED, "{input}");
        let info = sandbox.json(&format!("info {input} --stats"));
        let found = [
            "corner_x", "corner_y", "step_y", "voids", "min", "max", "nodata",
        ]
        .map(|key| info[key].as_f64());
        assert_eq!(
            found,
            [-40.0, 0.0, -10.0, 1.0, 1.0, 70.0, -9999.0].map(Some),
            "{input}"
        );
    }
    assert_eq!(rows_of(&sandbox, "in/b.asc in/a.asc")[1], "4 5 6 -9999");
    assert_eq!(sandbox.json("verify all.tpg")["tiles"], 1);
    assert_eq!(sandbox.json("info all.tpg")["tile_size"], 256);
    assert!(
        sandbox
            .text("info all.tpg")
            .contains("-40 to 0, in steps of 10")
    );
}

#[test]
fn a_coarser_level_is_the_same_from_the_inputs_and_from_the_dataset() {
    let sandbox = downloads();
    sandbox.text("convert in -o all.tpg");
    for input in ["in", "all.tpg"] {
        assert_eq!(rows_of(&sandbox, &format!("{input} --level 1")), ["3 38"]);
    }
    sandbox.refuses(
        "convert all.tpg --level 3 -o x.tif",
        1,
        "there is no level 3",
    );
}

#[test]
fn sixteen_bits_come_with_their_height_range() {
    let sandbox = Sandbox::with("a.asc", &asc(0, 0, &["-10 90", "40 -10"]));
    let text = sandbox.text("convert a.asc -o a.r16");
    assert!(
        text.contains("0 stands for -10, and 65535 for 90"),
        "{text}"
    );
    assert_eq!(sandbox.read("a.r16"), [0, 0, 255, 255, 0, 128, 0, 0]);
    let made = sandbox.json("convert a.asc -o a.png");
    assert_eq!(
        (&made["height_at_0"], &made["height_at_65535"]),
        (&json!(-10.0), &json!(90.0))
    );
    assert_eq!(sandbox.text("sample a.png 1.5 0.5"), "65535\n");
}

#[test]
fn a_sample_is_bilinear_null_on_a_void_and_refused_outside() {
    let sandbox = downloads();
    assert_eq!(sandbox.json("sample in/a.asc -30 -.1e+2")["height"], 3.0);
    assert_eq!(sandbox.json("sample in -5 -15")["height"], json!(null));
    assert_eq!(sandbox.text("sample in -5 -15"), "void\n");
    sandbox.refuses("sample in/a.asc 5 -10", 1, "x runs from -40 to -10");
    sandbox.refuses("sample in/a.asc nan 0", 2, "give a number");
}

#[test]
fn an_update_patches_in_place_and_a_refused_one_changes_nothing() {
    let sandbox = downloads();
    sandbox.text("convert in -o all.tpg");
    fs::write(sandbox.path("patch.asc"), asc(-20, -20, &["-9999 8"])).unwrap();
    assert_eq!(sandbox.json("update all.tpg patch.asc")["tiles_written"], 1);
    assert_eq!(rows_of(&sandbox, "all.tpg"), [MERGED[0], "4 5 70 8"]);

    fs::write(sandbox.path("patch.asc"), asc(-10, -20, &["9 9"])).unwrap();
    let output = sandbox
        .command("update all.tpg patch.asc")
        .output()
        .unwrap();
    assert!(
        output.status.success() && String::from_utf8_lossy(&output.stderr).contains("was left out")
    );

    let revision = sandbox.json("info all.tpg")["revision"].clone();
    fs::write(sandbox.path("patch.asc"), asc(500, 0, &["1"])).unwrap();
    sandbox.refuses(
        "update all.tpg patch.asc",
        1,
        "patch.asc: it covers no sample",
    );
    sandbox.refuses("update all.tpg all.tpg", 1, "also among the inputs");
    sandbox.refuses(
        "update patch.asc in",
        1,
        "patch.asc: this is no .tpg dataset",
    );
    sandbox.refuses("update missing.tpg in", 1, "missing.tpg");
    assert_eq!(sandbox.json("info all.tpg")["revision"], revision);
    assert_eq!(rows_of(&sandbox, "all.tpg")[1], "4 5 70 9");
}

#[test]
fn damage_is_named_by_verify_and_stops_a_conversion() {
    let sandbox = downloads();
    sandbox.text("convert in -o all.tpg");
    let mut bytes = sandbox.read("all.tpg");
    let frame = bytes
        .windows(4)
        .position(|four| four == [0x28, 0xB5, 0x2F, 0xFD])
        .unwrap();
    bytes[frame + 7] ^= 1;
    fs::write(sandbox.path("all.tpg"), bytes).unwrap();
    sandbox.refuses("verify all.tpg", 1, "damaged at offset");
    for output in ["x.tpg", "x.tif", "x.asc"] {
        sandbox.refuses(
            &format!("convert all.tpg -o {output}"),
            1,
            "all.tpg: the file is damaged",
        );
    }
}

#[test]
fn a_bad_output_is_refused_and_nothing_is_replaced() {
    let sandbox = downloads();
    sandbox.text("convert in -o in/all.tpg");
    let before = (sandbox.read("in/all.tpg"), sandbox.read("in/a.asc"));
    sandbox.refuses("convert in/a.asc -o in/all.tpg", 1, "--force");
    sandbox.refuses("convert in -o in/all.tpg --force", 1, "this is the input");
    sandbox.refuses(
        "convert in/a.asc -o ./in/../in/a.asc --force",
        1,
        "this is the input",
    );
    sandbox.refuses("convert in -o all.jpg", 2, "must end in .tpg, .tif");
    sandbox.refuses("convert in -o nowhere/all.tpg", 1, "nowhere/all.tpg");
    sandbox.refuses("convert in -o x.tpg --cache 1k", 2, "page");
    sandbox.refuses("convert in -o x.tpg --threads 0", 2, "--threads");
    sandbox.refuses("convert in/readme.txt -o x.tpg", 1, "not an elevation file");
    assert_eq!(
        (sandbox.read("in/all.tpg"), sandbox.read("in/a.asc")),
        before
    );
}

#[test]
fn a_coordinate_system_goes_beside_an_ascii_grid_and_two_are_refused() {
    let sandbox = downloads();
    for (name, zone) in [("in/a.prj", 32), ("in/b.prj", 33)] {
        let text = format!(r#"PROJCS["WGS 84 / UTM zone {zone}N",AUTHORITY["EPSG","326{zone}"]]"#);
        fs::write(sandbox.path(name), text).unwrap();
    }
    sandbox.refuses("convert in -o x.tpg", 1, "a.asc is in EPSG:32632");
    sandbox.refuses("convert in -o x.tpg", 1, "b.asc is in EPSG:32633");
    sandbox.text("convert in/a.asc -o a.tpg");
    sandbox.text("convert a.tpg -o back.asc");
    assert_eq!(sandbox.json("info back.asc")["epsg"], 32632);
}

#[cfg(unix)]
#[test]
fn thousands_of_inputs_need_few_open_files() {
    let sandbox = Sandbox::new();
    for n in 0..1500 {
        fs::write(
            sandbox.path(&format!("{n}.asc")),
            asc(n % 50 * 10, n / 50 * 10, &[&n.to_string()]),
        )
        .unwrap();
    }
    let script = r#"ulimit -n 200 && "$0" convert . -o all.tpg"#;
    let mut shell = std::process::Command::new("sh");
    let output = shell
        .args(["-c", script, env!("CARGO_BIN_EXE_terrapage")])
        .current_dir(sandbox.path(""))
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    let info = sandbox.json("info all.tpg --stats");
    assert_eq!((&info["voids"], &info["mean"]), (&json!(0), &json!(749.5)));
}

#[test]
fn an_assumed_coordinate_system_gets_a_warning() {
    let sandbox = downloads();
    fs::write(
        sandbox.path("in/a.prj"),
        r#"PROJCS["UTM 32N",AUTHORITY["EPSG","32632"]]"#,
    )
    .unwrap();
    let output = sandbox.command("convert in -o x.tpg").output().unwrap();
    let warning = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && warning.contains("b.asc: it names no coordinate system"));
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_is_named_and_leaves_no_partial_output() {
    let sandbox = downloads();
    let script = r#"ulimit -f 40 && "$0" convert in -o all.tpg"#;
    let mut shell = std::process::Command::new("sh");
    let shell = shell.args(["-c", script, env!("CARGO_BIN_EXE_terrapage")]);
    let output = shell.current_dir(sandbox.path("")).output().unwrap();
    assert!(output.stderr.starts_with(b"error: all.tpg: "), "{output:?}");
    assert_eq!(
        (output.status.code(), sandbox.names()),
        (Some(1), vec!["in".to_owned()])
    );
}

#[cfg(unix)]
#[test]
fn ctrl_c_leaves_no_partial_output() {
    use std::os::unix::process::ExitStatusExt;

    // On the fine one's grid, the coarse one has 10^12 samples.
    let sandbox = Sandbox::with("fine.asc", &asc(0, 0, &["1"]));
    let coarse = String::from_utf8(asc(0, 0, &["1"]))
        .unwrap()
        .replace("cellsize 10", "cellsize 10000000");
    fs::write(sandbox.path("coarse.asc"), coarse).unwrap();
    let mut child = sandbox
        .command("convert coarse.asc fine.asc -o x.tpg")
        .spawn()
        .unwrap();
    crate::support::eventually(|| sandbox.names().len() > 2);
    let kill = format!("kill -INT {}", child.id());
    std::process::Command::new("sh")
        .args(["-c", &kill])
        .status()
        .unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(2));
    assert_eq!(sandbox.names(), ["coarse.asc", "fine.asc"]);
}

#[test]
fn what_may_spoil_a_merge_gets_a_warning() {
    let picture = b"ncols 1 nrows 1 nbits 8 xllcorner -40 yllcorner -20 cellsize 10";
    let albers = b"Projection ALBERS\nDatum NAD83\nUnits METERS\n";
    let mask = asc(-40, -20, &["1"]);
    type Files<'a> = &'a [(&'a str, &'a [u8])];
    let cases: [(Files<'_>, &str, &str); 4] = [
        (
            &[("c.tif.bz2", b"BZh91AY&SY")],
            "in",
            "c.tif.bz2: skipped, as it is a bzip2 file; unpack",
        ),
        (
            &[("c.hdr", picture), ("c.bil", b"x")],
            "in",
            "c.bil: it has 8-bit samples",
        ),
        (
            &[("a_num.asc", &mask)],
            "in/a.asc in/a_num.asc",
            "a_num.asc: it is read as heights",
        ),
        (
            &[("a.prj", albers)],
            "in/a.asc",
            "no coordinate system in the GeoTIFF",
        ),
    ];
    for (files, inputs, warning) in cases {
        let sandbox = downloads();
        for (name, contents) in files {
            fs::write(sandbox.path("in").join(name), contents).unwrap();
        }
        let output = sandbox
            .command(&format!("convert {inputs} -o a.tif"))
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.success() && message.starts_with("warning: "),
            "{message}"
        );
        assert_eq!(message.matches(warning).count(), 1, "{message}");
    }
}

#[test]
fn an_update_places_a_patch_by_sample_position_and_cuts_voids_if_asked() {
    let sandbox = Sandbox::with("level.r32", &super::terrains::r32(300, |_, _| 7.0));
    fs::write(
        sandbox.path("cave.r32"),
        super::terrains::r32(2, |x, _| [f32::NAN, 9.0][x as usize]),
    )
    .unwrap();
    sandbox.text("convert level.r32 -o level.tpg");
    sandbox.refuses("update level.tpg cave.r32", 1, "no georeference");
    sandbox.refuses("update level.tpg cave.r32 --at 3.5,1", 2, "whole numbers");
    let report = sandbox.json("update level.tpg cave.r32 --at 260,10");
    assert_eq!(
        report["changed_tiles"],
        serde_json::json!([[0, 1, 0], [1, 0, 0]])
    );
    let stats = || sandbox.json("info level.tpg --stats");
    assert!(stats()["voids"] == 0 && stats()["max"] == 9.0);
    sandbox.text("update level.tpg cave.r32 --at 260,10 --cut-voids");
    assert_eq!(stats()["voids"], 2);
}
