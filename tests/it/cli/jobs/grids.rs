//! The flags and the fields of the grid and of the heights.

use serde_json::json;

use super::{Sandbox, hill};
use crate::cli::convert::asc;

#[test]
fn inputs_in_two_systems_are_merged_once_one_is_named_and_the_datum_shift_is_printed() {
    let sandbox = hill(40, 30);
    let report = sandbox.noted("convert hill.asc --crs EPSG:2056 --step 2 -o swiss.tif");
    assert_eq!(
        report["datum_operations"],
        json!([{"name": "CH1903+ to WGS 84 (1)", "accuracy": 1.0, "guess": false}])
    );
    assert!(
        report["notes"][0]
            .as_str()
            .unwrap()
            .ends_with("CH1903+ to WGS 84 (1), accurate to 1 m")
    );
    sandbox.refuses(
        "convert hill.asc swiss.tif -o both.tif",
        1,
        "reproject them into one (--crs)",
    );
    for grid in [
        "--crs hill.prj",
        "--crs local",
        "--like hill.asc",
        "--crs 4326 --order finest",
    ] {
        sandbox.noted(&format!(
            "convert hill.asc swiss.tif {grid} -o both.tif --force"
        ));
        let height = sandbox.noted("sample both.tif 9.003 46.955 --lonlat")["height"]
            .as_f64()
            .unwrap();
        assert!((height - 154.0).abs() < 1.0, "{grid}: {height}");
    }
    sandbox.refuses("convert swiss.tif hill.asc --crs local --strict -o x.tif --bounds-lonlat 46.954,9.001,46.955,9.002", 1, "swapped");
}

/// Two tiles side by side: `west.tif` has an EPSG `code`, and `east.asc` the text of a `prj`.
fn neighbours(code: u32, (x, y): (i32, i32), prj: &str) -> Sandbox {
    let tile = |x, row| asc(x, y, &[row, row]);
    let sandbox = Sandbox::with("west.asc", &tile(x, "1 2"));
    sandbox.noted(&format!("convert west.asc --source-crs {code} -o west.tif"));
    sandbox.put("east.asc", tile(x + 20, "3 4"));
    sandbox.put("east.prj", prj);
    sandbox
}

#[test]
fn a_code_and_esris_text_for_it_are_one_system() {
    let text = r#"PROJCS["CH1903+_LV95",GEOGCS["GCS_CH1903+",DATUM["D_CH1903+",
        SPHEROID["Bessel_1841",6377397.155,299.1528128]],PRIMEM["Greenwich",0],UNIT["Degree",0.0174532925199433]],
        PROJECTION["Hotine_Oblique_Mercator_Azimuth_Center"],PARAMETER["Azimuth",90],PARAMETER["Scale_Factor",1],
        PARAMETER["Longitude_Of_Center",7.43958333333333],PARAMETER["Latitude_Of_Center",46.9524055555556],
        PARAMETER["False_Easting",2600000],PARAMETER["False_Northing",1200000],UNIT["Meter",1]]"#;
    let sandbox = neighbours(2056, (2_600_000, 1_200_000), text);
    sandbox.noted("convert west.tif east.asc -o both.tif");
    let both = sandbox.json("info both.tif");
    assert_eq!([&both["epsg"], &both["width"]], [2056, 4]);
}

#[test]
fn two_realizations_of_a_datum_are_refused_until_a_system_is_named() {
    let text = r#"PROJCS["NAD83(2011) / UTM zone 18N",AUTHORITY["EPSG","6347"]]"#;
    let sandbox = neighbours(26918, (500_000, 4_400_000), text);
    sandbox.refuses("convert west.tif east.asc -o both.tif", 1, "(--crs)");
    for flag in ["--crs", "--source-crs"] {
        sandbox.noted(&format!(
            "convert west.tif east.asc {flag} 26918 -o both.tif --force"
        ));
        for (x, expected) in [(500_005, 1.0), (500_035, 4.0)] {
            let report = sandbox.noted(&format!("sample both.tif {x} 4400005"));
            assert_eq!(report["height"].as_f64(), Some(expected), "{flag}");
        }
    }
}

#[test]
fn a_finer_input_that_is_hidden_by_one_in_another_system_is_warned_of() {
    let sandbox = hill(40, 30);
    sandbox.noted("convert hill.asc --crs 2056 --bounds-lonlat 9.002,46.9548,9.003,46.9552 --step 1 -o fine.tif");
    let output = sandbox
        .command("convert fine.tif hill.asc --crs local -o x.tif")
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("fine.tif: it does not show"));
}

#[test]
fn a_source_system_is_assigned_or_overrides() {
    let sandbox = hill(8, 8);
    assert_eq!(
        sandbox.noted("convert hill.asc --source-crs 32633 -o a.tif")["crs"],
        "EPSG:32633"
    );
    std::fs::remove_file(sandbox.path("hill.prj")).unwrap();
    sandbox.refuses("convert hill.asc --crs 4326 -o b.tif", 1, "(--source-crs)");
    let west =
        sandbox.noted("convert hill.asc --source-crs EPSG:32631 --crs 4326 -o b.tif")["bounds"][0]
            .as_f64()
            .unwrap();
    assert!((west - 3.0).abs() < 1e-3);
}

#[test]
fn a_local_system_comes_back_from_every_format_that_has_a_place() {
    let sandbox = hill(40, 30);
    for name in ["a.tif", "a.tpg", "a.asc"] {
        let written = sandbox.noted(&format!("convert hill.asc --crs local -o {name}"));
        assert_eq!(sandbox.json(&format!("info {name}"))["crs"], written["crs"]);
        assert!(
            (sandbox.noted(&format!("sample {name} 9.003 46.955 --lonlat"))["height"]
                .as_f64()
                .unwrap()
                - 154.0)
                .abs()
                < 1.0
        );
    }
}

#[test]
fn flags_that_are_wrong_or_contradict_each_other_are_refused_before_the_work() {
    let sandbox = hill(8, 8);
    let cases = [
        (
            "--crs EPSG:99999 -o x.tif",
            2,
            "EPSG:99999 is no horizontal",
        ),
        ("--crs missing.prj -o x.tif", 2, "missing.prj"),
        ("--crs hill.asc -o x.tif", 2, "is no coordinate system"),
        (
            "--bounds 1,2,3 -o x.tif",
            2,
            "give west, south, east and north",
        ),
        ("--bounds 5,0,1,9 -o x.tif", 2, "reversed"),
        ("--bounds 0,0,9,9 -o x.tif", 1, "miss the data"),
        (
            "--bounds 5200000,500000,5200050,500050 -o x.tif",
            1,
            "look swapped",
        ),
        (
            "--bounds 0,0,9,9 --bounds-lonlat 0,0,9,9 -o x.tif",
            2,
            "cannot be used with",
        ),
        (
            "--bounds 0,0,9,9 --step 1 --samples 4x4 -o x.tif",
            2,
            "give two of them",
        ),
        (
            "--like hill.asc --step 2 -o x.tif",
            2,
            "cannot be used with",
        ),
        ("--step 2,5 -o x.tif", 2, "decimal point"),
        ("--step 2 --level 1 -o x.tif", 2, "a level contradicts"),
        ("--step 1e-7 -o x.tpg", 1, "and the disk has"),
        ("--heights geoid -o x.tif", 2, "--geoid"),
        ("--fill 5000 -o x.tif", 2, "from 1 to 1000"),
        ("--range 0,9 -o x.tif", 2, "a range is only for"),
        ("--range 9,0 -o x.png", 2, "from a lower height"),
        ("--layer slope -o x.tpg", 2, "a .png or a .tif"),
        ("--split 20x20 -o x.png", 2, "1 to 256 parts"),
        ("--split 8x1 -o x.png", 1, "too few"),
        ("--engine godot -o x.png", 2, "Godot imports heights from"),
        ("--engine unity --unit ft -o x.raw", 2, "heights in metres"),
        (
            "--engine unity --crs 4326 -o x.raw",
            1,
            "needs a grid in metres",
        ),
        (
            "--engine unity --samples 1024x1024 -o x.raw",
            1,
            "a square of 33",
        ),
        (
            "--engine unreal --samples 1025x1025 -o x.png",
            1,
            "whole components",
        ),
    ];
    for (flags, status, cause) in cases {
        sandbox.refuses(&format!("convert hill.asc {flags}"), status, cause);
    }
}

fn with_geoid(sandbox: &Sandbox) {
    sandbox.put(
        "egm96.asc",
        "ncols 2\nnrows 2\nxllcorner 8\nyllcorner 46\ncellsize 1\n48 48\n48 48\n",
    );
    sandbox.put("egm96.prj", r#"GEOGCS["WGS 84",AUTHORITY["EPSG","4326"]]"#);
}

#[test]
fn a_geoid_closes_the_step_between_two_vertical_datums() {
    let sandbox = hill(8, 8);
    with_geoid(&sandbox);
    sandbox.noted("convert hill.asc --geoid egm96.asc --heights ellipsoid --bounds 500000,5200000,500020,5200020 -o gps.tif");
    assert_eq!(sandbox.text("sample gps.tif 500005 5200005"), "148\n");
    sandbox.refuses("convert hill.asc gps.tif --strict -o x.tif", 1, "strict");
    sandbox.noted("convert hill.asc gps.tif --geoid egm96.asc --heights geoid -o x.tif");
    assert_eq!(
        [500_005, 500_035].map(|x| sandbox.text(&format!("sample x.tif {x} 5200005"))),
        ["100\n", "103\n"]
    );
    assert_eq!(sandbox.json("info x.tif")["vertical_datum"], "EGM96");
}

#[test]
fn a_recipe_writes_what_the_flags_write() {
    let sandbox = hill(40, 30);
    with_geoid(&sandbox);
    let pairs = [
        (
            "tif",
            "--crs 2056 --step 7x9 --resampling cubic --fill 3",
            r#"crs = 2056, step = 7, step_y = 9, resampling = "cubic", fill = 3"#,
        ),
        (
            "r32",
            "--crs hill.prj --bounds 500010,5200010,500100,5200100 --fill --feather 2",
            "crs_file = <hill.prj>, bounds = [500010, 5200010, 500100, 5200100], fill = true, feather = 2",
        ),
        (
            "raw",
            "--engine unity --range 0,500 --bounds-lonlat 9.001,46.954,9.003,46.956",
            r#"engine = "unity", range = [0, 500], bounds_lonlat = [9.001, 46.954, 9.003, 46.956]"#,
        ),
        (
            "png",
            "--crs local --samples 20x10 --layer relief",
            r#"crs = "local", samples = [20, 10], layer = "relief""#,
        ),
        ("asc", "--like hill.asc", "like = <hill.asc>"),
    ];
    let outputs = pairs
        .map(|(ending, _, fields)| format!("{{Output: <r.{ending}>, {fields}}}"))
        .join(", ");
    let source =
        r#"{Source: <hill.asc>, crs = "EPSG:25832", geoid = <egm96.asc>, heights = "ellipsoid"}"#;
    sandbox.put(
        "r.tps",
        format!(
            "sources = [{source}]; outputs = [{outputs}, {{Output: <s.r16>, split = [2, 1]}}];"
        ),
    );
    sandbox.noted("run r.tps");
    for (ending, flags, _) in pairs {
        sandbox.noted(&format!("convert hill.asc --source-crs 25832 --geoid egm96.asc --heights ellipsoid {flags} -o c.{ending}"));
        assert!(
            sandbox.read(&format!("c.{ending}")) == sandbox.read(&format!("r.{ending}")),
            "{flags}"
        );
    }
    assert_eq!(sandbox.words("s_x1_y0.r16").len(), 21 * 30);
}

#[test]
fn a_recipe_may_still_have_members_that_are_named_as_the_new_fields() {
    let sandbox = hill(8, 8);
    sandbox.put("r.tps", "step = 1; heights = 2; sources = [{Source: <hill.asc>, offset = heights}]; outputs = [{Output: <a.tif>, level = step}];");
    assert_eq!(sandbox.json("run r.tps")["outputs"][0]["width"], 4);
}
