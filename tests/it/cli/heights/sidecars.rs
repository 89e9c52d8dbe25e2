//! `.aux.xml`, `.msk`, `.ovr` and `.hdr` files, and whom they belong to.

use super::*;
use crate::http::server::{Reply, Server};

const HEADER: &str =
    "ncols 8\nnrows 8\nnbits 16\npixeltype signedint\nbyteorder I\nulxmap 5\nulymap 5\n";

fn samples() -> Vec<u8> {
    (0..64_i16)
        .flat_map(|at| (100 + at % 8 + at / 8).to_le_bytes())
        .collect()
}

fn pam(file: &str, band: &str) -> String {
    format!(r#"<PAMDataset>{file}<PAMRasterBand band="1">{band}</PAMRasterBand></PAMDataset>"#)
}

fn mask() -> Vec<u8> {
    Tiff::new(8, 8)
        .with(|it| (it.format, it.sample) = ((1, 1), |_, x, _| u64::from(x > 0) * 255))
        .bytes()
}

#[test]
fn an_aux_xml_gives_the_void_the_scale_the_unit_and_the_place() {
    let band = "<NoDataValue>1.00000000000000E+02</NoDataValue><Offset>500</Offset><Scale>0.1</Scale><UnitType>ft</UnitType>";
    let text = pam(
        "<SRS>EPSG:32618</SRS><GeoTransform> 6e5, 10, 0, 41e5, 0, -10</GeoTransform>",
        band,
    );
    let saved_on_windows = format!(
        "\u{FEFF}<?xml version=\"1.0\"?>\r\n{}",
        text.replace("><", ">\r\n<")
    );
    for text in [text, saved_on_windows] {
        let tagged = ramp(0.0).text(42113, "114").bytes();
        let sandbox = Sandbox::of(&[
            ("a.tif", &tagged),
            ("b.bil", &samples()),
            ("b.hdr", HEADER.as_bytes()),
        ]);
        // As in GDAL, a TIFF's own place gives way, and a header's does not.
        for (name, corner) in [("a.tif", 6e5), ("b.bil", 4.5)] {
            sandbox.put(&format!("{name}.aux.xml"), &text);
            let report = sandbox.holds(name, 1, (510.1, 511.4));
            assert_eq!(
                (&report["corner_x"], &report["epsg"], &report["unit"]),
                (&corner.into(), &32618.into(), &"foot".into())
            );
        }
    }
}

#[test]
fn a_damaged_aux_xml_is_an_error_and_one_of_statistics_changes_nothing() {
    let sandbox = Sandbox::with("a.tif", &ramp(0.0).bytes());
    let deep = format!("<PAMDataset>{}", "<a>".repeat(100_000));
    for (text, cause) in [
        (pam("", "<Scale>x</Scale>"), "not a number"),
        ("<PAMDataset><SRS>".into(), "cut short"),
        (deep, "32 deep"),
    ] {
        sandbox.put("a.tif.aux.xml", text);
        sandbox.refuses("info a.tif", 1, cause);
    }
    sandbox.put(
        "a.tif.aux.xml",
        pam(
            "",
            &format!(
                "<Histograms>{}</Histograms>",
                "<HistItem>1|2</HistItem>".repeat(200_000)
            ),
        ),
    );
    sandbox.holds("a.tif", 0, (100.0, 114.0));
}

#[test]
fn a_msk_hides_samples_and_an_ovr_gives_levels() {
    let overview = Tiff::new(4, 4).with(|it| it.sample = |_, _, _| 7).bytes();
    let sandbox = Sandbox::of(&[
        ("a.tif", &ramp(0.0).bytes()),
        ("b.bil", &samples()),
        ("b.hdr", HEADER.as_bytes()),
    ]);
    for name in ["a.tif", "b.bil"] {
        sandbox.put(&format!("{name}.ovr"), &overview);
        let report = sandbox.told(&format!(
            "convert {name} --level 1 -o half.tpg --force --strict"
        ));
        assert!(report["notes"].to_string().contains(".ovr"), "{report}");
        sandbox.holds("half.tpg", 0, (7.0, 7.0));

        // The overviews know nothing of the mask.
        sandbox.put(&format!("{name}.msk"), mask());
        sandbox.holds(name, 8, (101.0, 114.0));
        sandbox.text(&format!("convert {name} --level 1 -o half.tpg --force"));
        sandbox.holds("half.tpg", 0, (102.0, 113.0));
    }
    sandbox.put("a.tif.msk", &overview);
    sandbox.refuses("info a.tif", 1, "a.tif.msk: its size");
    let sandbox = Sandbox::of(&[("a.tif", &ramp(0.0).bytes()), ("a.tif.ovr", &mask())]);
    sandbox.warns("info a.tif", &["a.tif.ovr", "left out"]);
}

#[test]
fn a_server_is_asked_once_for_each_sidecar() {
    let server = Server::start(|seen| match seen.target.as_str() {
        "/a.tif" | "/b.tif" => Reply::file(
            seen,
            &ramp(0.0).keys(0, &[(1024, 1), (3072, 32618)]).bytes(),
        ),
        "/a.tif.aux.xml" => Reply::file(
            seen,
            format!("<?xml version='1.0'?>{}", pam("", "<Scale>2</Scale>")).as_bytes(),
        ),
        "/a.tif.msk" => Reply::file(seen, &mask()),
        "/a.tif.ovr" => Reply::file(seen, b"<html>Welcome</html>"),
        _ => Reply::new(404, ""),
    });
    let sandbox = Sandbox::new();
    sandbox.holds(&server.url("/a.tif"), 8, (202.0, 228.0));
    sandbox.text(&format!("convert {} -o b.tpg", server.url("/b.tif")));
    let asked = Vec::from_iter(
        server
            .seen()
            .into_iter()
            .map(|seen| seen.target)
            .filter(|it| it.starts_with("/b.tif.")),
    );
    assert_eq!(asked, ["/b.tif.aux.xml", "/b.tif.msk", "/b.tif.ovr"]);
}

#[test]
fn sidecars_of_an_older_output_are_told_of() {
    let sandbox = Sandbox::of(&[
        ("a.tif", &ramp(0.0).bytes()),
        ("b.tif.aux.xml", pam("", "<Scale>2</Scale>").as_bytes()),
    ]);
    sandbox.warns("convert a.tif -o b.tif", &["b.tif.aux.xml", "may not fit"]);
}

#[test]
fn a_header_belongs_to_the_one_file_that_it_fits() {
    let sandbox = Sandbox::of(&[
        ("q.bil", &samples()),
        ("q.hdr", HEADER.as_bytes()),
        ("q.dem", &[7; 4000]),
    ]);
    assert_eq!(
        sandbox.warns("info . --stats", &["q.dem", "belongs to q.bil"])["max"],
        114.0
    );
    sandbox.refuses("info q.dem", 1, "belongs to q.bil");
    sandbox.put("q.dem", super::formats::usgs_dem());
    assert_eq!(
        sandbox.warns("info . --stats", &["q.dem", "USGS"])["max"],
        114.0
    );

    sandbox.put("q.bil", samples().repeat(8));
    sandbox.warns("info q.bil", &["1,024 bytes", "describes only 128"]);
}

#[test]
fn envi_frames_are_skipped_and_arc_seconds_become_degrees() {
    let framed = Vec::from_iter(
        samples()
            .chunks(16)
            .flat_map(|row| [&[9; 4], row, &[9; 2]].concat()),
    );
    let header = "ENVI\nsamples = 8\nlines = 8\ndata type = 2\nbyte order = 0\nmajor frame offsets = {4, 2}\n\
        map info = {Geographic Lat/Lon, 1, 1, 28800, 169200, 1, 1, WGS-84, units=Seconds}\n";
    let report = Sandbox::of(&[("a.dat", &framed), ("a.hdr", header.as_bytes())]).holds(
        "a.dat",
        0,
        (100.0, 114.0),
    );
    assert_eq!(
        [&report["corner_x"], &report["corner_y"], &report["epsg"]].map(|it| it.as_f64().unwrap()),
        [8.0, 47.0, 4326.0]
    );
}

#[test]
fn gzipped_header_is_not_the_data_of_its_own_copy() {
    let header = b"nrows 1\nncols 1\n";
    let mut packed = flate2::GzBuilder::new()
        .filename("a.hdr")
        .write(Vec::new(), Default::default());
    std::io::Write::write_all(&mut packed, header).unwrap();
    let sandbox = Sandbox::of(&[("a.hdr", header), ("a.gz", &packed.finish().unwrap())]);
    sandbox.refuses("info a.hdr", 1, "a header again");
}
