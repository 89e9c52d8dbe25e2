//! ESRI and GRASS ASCII grids, as people save them.

use terrapage::stream::Encoding;
use terrapage::terrain::SampleType;

use super::files::{ESRI_GRID, GRASS_GRID};
use super::{Folder, assert_refused, gzip, open, place, some, values};

#[track_caller]
fn check_is_clean_grid(saved: impl AsRef<[u8]>) {
    let what = saved.as_ref().escape_ascii().to_string();
    let map = open("grid.txt", saved).unwrap_or_else(|error| panic!("{error} for {what}"));
    let mut expected = some([1.5, 2.0, -3.25, 4.0, 0.0, 600.0]);
    expected[4] = None;
    assert_eq!(values(&map), expected, "{what}");
    assert_eq!(place(&map), [100.5, 201.0, 0.5, -0.5], "{what}");
    assert_eq!(map.description().sample_type, SampleType::F32, "{what}");
}

#[test]
fn grids_read_the_same_however_they_were_saved() {
    for clean in [ESRI_GRID, GRASS_GRID] {
        check_is_clean_grid(clean);
        check_is_clean_grid(clean.to_uppercase());
        check_is_clean_grid(clean.trim_end());
        check_is_clean_grid(format!("2024 survey\n\n# by drone\n{clean}\n\n\x1A"));
        check_is_clean_grid(gzip(clean.as_bytes()));
        check_is_clean_grid([b"H\xF6he\n", clean.as_bytes()].concat());
        for (from, to) in [
            ("\n", "\r\n"),
            ("\n", "\r"),
            ("\n", " \n\n  "),
            ("\n", " "),
            (" ", "\t \t"),
            (" ", ";"),
            (".", ","),
            (" 2 -3.25\n4", "\n2\n-3.25 +4"),
        ] {
            check_is_clean_grid(clean.replace(from, to));
        }
        for encoding in [Encoding::UTF_8, Encoding::UTF_16LE, Encoding::UTF_16BE] {
            let bytes = encoding.encode(clean).unwrap();
            check_is_clean_grid([encoding.bom(), &bytes].concat());
            check_is_clean_grid(bytes);
        }
    }
}

#[test]
fn every_way_to_write_the_header_gives_one_place() {
    for (from, to) in [
        ("xllcorner 100.5", "xllcenter 100.75"),
        ("yllcorner 200", "yllcenter = 200.25"),
        ("cellsize 0.5", "dx 0.5\ndy 5e-1"),
        ("ncols 3\nnrows 2", "nrows 2.0\nncols 3\nncols 3"),
        ("NODATA_value", "nodata"),
        ("NODATA_value", "NODATA value"),
    ] {
        check_is_clean_grid(ESRI_GRID.replace(from, to));
    }
    check_is_clean_grid(GRASS_GRID.replace("100.5", "100:30E").replace(": ", ":"));
    let oblong = open("a.asc", ESRI_GRID.replace("cellsize 0.5", "dx 2\ndy 3")).unwrap();
    assert_eq!(place(&oblong), [100.5, 206.0, 2.0, -3.0]);
}

#[test]
fn every_way_to_write_a_void_gives_one() {
    let unnamed = ESRI_GRID.replace("NODATA_value -9999\n", "");
    for void in ["nan", "-NaN", "null", "*", "NA", "-1.#IND", "inf"] {
        check_is_clean_grid(unnamed.replace("-9999", void));
        check_is_clean_grid(ESRI_GRID.replace("-9999", void));
    }
    for inexact in ["-9999.9", "-3.4028234663852886e+38", "-3.40282e+38"] {
        check_is_clean_grid(ESRI_GRID.replace("-9999", inexact));
    }
    check_is_clean_grid(
        GRASS_GRID
            .replace("rows", "null: x\nrows")
            .replace('*', "x"),
    );
    let limits = ESRI_GRID.replacen("-9999", "-3.4028235e+38", 1);
    let limits = open("a.asc", limits.replace("-9999", "-3.402823e38")).unwrap();
    assert_eq!(values(&limits)[4], None);
}

#[test]
fn the_type_holds_every_cell_wherever_it_comes() {
    let header = "ncols 20000\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n";
    for (last, value, sample_type) in [
        ("16777217", Some(16_777_217.0), SampleType::I32),
        ("null", None, SampleType::I32),
        ("0.25", Some(0.25), SampleType::F32),
        ("4294967297", Some(4_294_967_297.0), SampleType::F64),
    ] {
        // Long enough for words to be cut by the ends of buffers.
        let cells = String::from_iter((0..19_999).map(|value| format!("{value} ")));
        let map = open("a.asc", format!("{header}{cells}{last}")).unwrap();
        assert_eq!(map.description().sample_type, sample_type);
        assert_eq!(values(&map), [some(0..19_999), vec![value]].concat());
    }
}

#[test]
fn faults_are_named() {
    for (from, to, cause) in [
        (" 6e2\n", "", "ends after 5 of the 6 values"),
        ("6e2", "6e2 7", "more values than the 3 x 2"),
        ("6e2", "6x", "row 2, column 3: \"6x\" is not a number"),
        ("6e2", "1,234", "another decimal mark"),
        ("1.5 2 -3.25", "1.5,2,-3.25", "separate values with spaces"),
        ("nrows 2\n", "", "no nrows"),
        ("nrows 2", "nrows 2\nnrows 3", "nrows twice"),
        ("nrows 2", "nrows -2", "nrows is \"-2\""),
        ("nrows 2", "nrows 0", "empty"),
        ("nrows 2", "nrows 1000000000", "do not fit"),
        ("nrows 2", "nrows 99999999999", "a side"),
        ("cellsize 0.5", "cellsize 0", "above 0"),
        ("cellsize 0.5\n", "", "no cellsize"),
        ("xllcorner 100.5\n", "", "no xllcorner"),
        ("value -9999", "value -9.999,0", "not a number"),
        ("1.5 2 -3.25\n4 -9999 6e2\n", "", "no values follow"),
    ] {
        assert_refused(open("a.asc", ESRI_GRID.replace(from, to)), "a.asc", cause);
    }
}

#[test]
fn a_prj_gives_the_system_in_any_letter_case() {
    let wkt = r#"LOCAL_CS["quarry",UNIT["metre",1]]"#;
    let saved = Encoding::UTF_16LE
        .encode(&format!("\u{FEFF}{wkt}\r\n"))
        .unwrap();
    for (name, text, expected) in [
        ("Pit.prj", wkt.as_bytes(), Some(wkt)),
        ("pIT.PrJ", &saved, Some(wkt)),
        ("Pit.prj", b"a project of another program", None),
    ] {
        let folder = Folder::of(&[("Pit.asc", ESRI_GRID.as_bytes()), (name, text)]);
        let crs = folder.open("Pit.asc").unwrap().description().crs.clone();
        assert_eq!(crs.as_ref().and_then(|crs| crs.wkt()), expected);
    }
}

#[test]
fn titles_and_typed_numbers_are_not_misread() {
    for clean in [ESRI_GRID, GRASS_GRID] {
        check_is_clean_grid(format!(
            "North Slope DEM\n2019 survey\nNo data at sea\n{clean}"
        ));
    }
    for (from, to) in [
        ("cellsize 0.5", "cellsize ,5"),
        ("nrows 2", "nrows,2"),
        ("nrows 2", "nrows , 2"),
        ("value -9999", "value -9 999"),
        ("NODATA_value", "No data value"),
        ("NODATA_value", "\x1B[1;31mNODATA_value\x1B[0m"),
    ] {
        check_is_clean_grid(ESRI_GRID.replace(from, to));
    }
    let line = "ncols 2 nrows 1 xllcorner 0 yllcorner 0 cellsize 1 100 200";
    assert_eq!(values(&open("a.asc", line).unwrap()), some([100, 200]));
}

#[test]
fn a_prj_in_arc_seconds_gives_degrees_and_one_cut_short_an_error() {
    let with = |prj: &str| {
        Folder::of(&[("a.asc", ESRI_GRID.as_bytes()), ("a.prj", prj.as_bytes())]).open("a.asc")
    };
    let map = with("Projection GEOGRAPHIC\r\nDatum WGS84\r\nUnits   DS\r\n").unwrap();
    assert_eq!(place(&map), [100.5, 201.0, 0.5, -0.5].map(|it| it / 3600.0));
    assert_eq!(super::epsg(&map), Some(4326));
    let whole = r#"LOCAL_CS["pit :-)",UNIT["metre",1]]"#;
    assert!(with(whole).is_ok());
    for len in 9..whole.len() {
        assert_refused(with(&whole[..len]), "a.asc", "a.prj: a bracket");
    }
}
