//! Raw samples with an ESRI or an ENVI header.

use terrapage::stream::Encoding;
use terrapage::terrain::{HeightmapExt, Layer, SampleType, Window};

use super::files::{ENVI_HEADER, ESRI_HEADER};
use super::{Folder, Map, assert_refused, epsg, gzip, open, place, some, values, zip};

pub fn samples() -> Vec<u8> {
    [1_i16, 2, -3, 4, -9999, 600].map(i16::to_le_bytes).concat()
}

fn with_header(header: impl AsRef<[u8]>) -> Folder {
    Folder::of(&[("a.bil", &samples()), ("a.hdr", header.as_ref())])
}

#[track_caller]
pub fn check_is_clean_grid(map: terrapage::Result<Map>) {
    let (map, mut expected) = (map.unwrap(), some([1, 2, -3, 4, 0, 600]));
    expected[4] = None;
    assert_eq!(values(&map), expected);
    assert_eq!(place(&map), [100.5, 201.0, 0.5, -0.5]);
}

#[test]
fn headers_are_told_by_content_however_they_were_saved() {
    for clean in [ESRI_HEADER, ENVI_HEADER] {
        for saved in [
            clean.to_owned(),
            clean.to_lowercase(),
            clean.to_uppercase(),
            clean.replace('\n', " \r\n\r\n"),
            clean.replace('\n', "\r"),
            clean.replace(' ', " \t "),
            clean.replace('.', ","),
            format!("\u{FEFF}{}", clean.trim_end()),
        ] {
            check_is_clean_grid(with_header(saved).open("a.bil"));
        }
        let wide = Encoding::UTF_16LE.encode(&format!("\u{FEFF}{clean}"));
        check_is_clean_grid(with_header(wide.unwrap()).open("a.bil"));
    }
    let envi = with_header(ENVI_HEADER).open("a.bil").unwrap();
    assert_eq!(epsg(&envi), Some(32733));
}

#[test]
fn either_file_leads_to_the_other_wherever_they_lie() {
    let (samples, header) = (samples(), ENVI_HEADER.as_bytes());
    for (data, label) in [
        ("a.bil", "a.hdr"),
        ("A.DEM", "a.Hdr"),
        ("a.dat", "a.dat.hdr"),
        ("in/a", "in/a.hdr"),
    ] {
        let files = [(data, &samples[..]), (label, header)];
        check_is_clean_grid(Folder::of(&files).open(data));
        check_is_clean_grid(Folder::of(&files).open(label));
        check_is_clean_grid(open("both.zip", zip(&files)));
    }
    for (label, header) in [("a.hdr", header), ("a.hdr.gz", &gzip(header))] {
        let folder = Folder::of(&[("a.bil.gz", &gzip(&samples)), (label, header)]);
        check_is_clean_grid(folder.open("a.bil.gz"));
        check_is_clean_grid(folder.open(label));
    }
}

#[test]
fn a_flt_holds_floats_and_is_placed_by_its_lower_left_corner() {
    let header = b"ncols 2\nnrows 1\nxllcorner 7\nyllcorner 9\ncellsize 2\nNODATA_value -9999.9\n\
                   byteorder MSBFIRST";
    let data = [0.5_f32, -9999.9].map(f32::to_be_bytes).concat();
    let map = (Folder::of(&[("a.flt", &data), ("a.hdr", header)]).open("a.flt")).unwrap();
    assert_eq!(map.description().sample_type, SampleType::F32);
    assert_eq!(values(&map), [Some(0.5), None]);
    assert_eq!(place(&map), [7.0, 11.0, 2.0, -2.0]);
}

#[test]
fn a_band_is_picked_from_any_layout() {
    for (layout, data) in [
        ("layout bip", &b"..aAbBcCdD"[..]),
        ("layout bil", b"..abABcdCD"),
        ("layout bsq", b"..abcdABCD"),
        ("layout bip totalrowbytes 5", b"..aAbB.cCdD."),
        ("bandrowbytes 3 totalrowbytes 7", b"..ab.AB..cd.CD.."),
        ("layout bsq bandgapbytes 1", b"..abcd.ABCD"),
    ] {
        let header = format!("ncols 2 nrows 2 nbands 2 nbits 8 skipbytes 2 {layout}");
        let folder = || Folder::of(&[("a.bil", data), ("a.hdr", header.as_bytes())]);
        let band = |band| folder().with(|opener| opener.band(band)).open("a.bil");
        assert_eq!(values(&band(1).unwrap()), some(*b"abcd"), "{layout}");
        assert_eq!(values(&band(2).unwrap()), some(*b"ABCD"), "{layout}");
        let corner = band(2)
            .unwrap()
            .read(Layer::Elevation, Window::new(1, 1, 1, 1));
        assert_eq!(corner.unwrap().get(0, 0), Some(b'D'.into()));
        assert_refused(band(3), "a.bil", "bands 1 to 2");
        assert_refused(band(0), "a.bil", "no band 0");
    }
}

#[test]
fn faults_are_named() {
    assert_refused(open("a.bil", samples()), "a.bil", "a.hdr is missing");
    assert_refused(open("a.hdr", ESRI_HEADER), "a.hdr", "only a header");
    assert_refused(with_header("#?RADIANCE").open("a.bil"), "a.bil", "neither");
    for (clean, from, to, cause) in [
        (
            ESRI_HEADER,
            "NROWS 2",
            "NROWS 3",
            "need 18 bytes, but the file has 12",
        ),
        (ESRI_HEADER, "NROWS 2", "NROWS 1000000000", "cut short"),
        (
            ESRI_HEADER,
            "NROWS 2\n",
            "",
            "a.hdr: the header has no nrows",
        ),
        (ESRI_HEADER, "NBITS 16", "NBITS 4", "4-bit integers"),
        (ESRI_HEADER, "ORDER I", "ORDER VAX", "byteorder is \"VAX\""),
        (ENVI_HEADER, "type = 2", "type = 6", "data type 6"),
        (
            ENVI_HEADER,
            "offset = 0",
            "offset = 18446744073709551615",
            "cut short",
        ),
        (ENVI_HEADER, "units=Meters", "rotation=30", "rotated"),
        (ENVI_HEADER, "Meters}", "Meters", "no closing brace"),
        (ENVI_HEADER, "0.5, 0.5, ", "", "map info is malformed"),
    ] {
        assert_refused(
            with_header(clean.replace(from, to)).open("a.bil"),
            "a.bil",
            cause,
        );
    }
}

#[test]
fn typed_keys_and_numbers_read_like_clean_ones() {
    let utm = "UTM, 1.5, 1.5, 100.75, 200.75, 0.5, 0.5, 33, South, WGS-84";
    for (clean, from, to) in [
        (ESRI_HEADER, "XDIM 0.5", "XDIM ,5"),
        (ESRI_HEADER, "-9999", "-9\u{A0}999"),
        (ESRI_HEADER, "BYTEORDER", "BYTE ORDER"),
        (ESRI_HEADER, "BYTEORDER", "byte_order"),
        (ESRI_HEADER, "NODATA", "NO DATA"),
        (ENVI_HEADER, "map info", "\x1B[01;31m\x1B[Kmap info\x1B[m"),
        (ENVI_HEADER, utm, "Arbitrary, 1, 1, 100,5, 201, 0.5, 0.5"),
        (ENVI_HEADER, utm, "Arbitrary,1,1,100.5,201,0.5,0.5,0,North"),
    ] {
        check_is_clean_grid(with_header(clean.replace(from, to)).open("a.bil"));
    }
    let far = with_header(ESRI_HEADER.replace("200.75", "4 200 000,75"));
    assert_eq!(place(&far.open("a.bil").unwrap())[1], 4_200_001.0);
}

#[test]
fn without_a_corner_a_world_file_or_else_the_steps_place_a_grid() {
    let header = ESRI_HEADER.replace("ULXMAP 100.75\nULYMAP 200.75\n", "");
    let map = with_header(&header).open("a.bil").unwrap();
    assert_eq!(place(&map), [0.25, 0.75, 0.5, -0.5]);
    for name in ["a.blw", "a.bilw", "a.wld"] {
        let folder = with_header(&header);
        folder.put(name, b"0.5\n0\n0\n-0.5\n100.75\n200.75\n");
        check_is_clean_grid(folder.open("a.bil"));
    }
}

#[test]
fn a_raw_file_follows_a_header_that_is_no_other_files() {
    let folder = Folder::of(&[("a.r16", &samples()), ("a.hdr", ENVI_HEADER.as_bytes())]);
    check_is_clean_grid(folder.open("a.r16"));
    check_is_clean_grid(folder.open("a.hdr"));
    folder.put("a.bil", &samples());
    folder.put("a.r16", &[7, 0]);
    assert_eq!(values(&folder.open("a.r16").unwrap()), some([7]));
}
