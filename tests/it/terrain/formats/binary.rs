//! SRTM tiles, DTED, `.bt` and raw heightmaps.

use terrapage::terrain::{HeightmapExt, Layer, SampleType, Window};

use super::files::{bt, dted};
use super::{Folder, Map, assert_close, assert_refused, epsg, gzip, open, place, some, values};

/// A 3-arc-second tile at sea level, whose first row starts with -2 m and a void.
pub fn tile() -> Vec<u8> {
    let mut tile = vec![0; 2 * 1201 * 1201];
    tile[..4].copy_from_slice(&[0xFF, 0xFE, 0x80, 0x00]);
    tile
}

#[track_caller]
pub fn check_is_tile(map: &Map, west: f64, south: f64) {
    let start = map.read(Layer::Elevation, Window::new(0, 0, 3, 2)).unwrap();
    let expected = [vec![Some(-2.0), None], some([0; 4])].concat();
    assert_eq!(Vec::from_iter(start.values()), expected);
    let step = 1.0 / 1200.0;
    let expected = [west - step / 2.0, south + 1.0 + step / 2.0, step, -step];
    assert_close(&place(map), &expected, &map.description().name);
    assert_eq!(epsg(map), Some(4326));
}

#[test]
fn the_name_of_a_tile_gives_its_south_west_sample() {
    for (name, west, south) in [
        ("S29W072.hgt", -72.0, -29.0),
        ("s01w001.HGT", -1.0, -1.0),
        ("N27E086.SRTMGL3.hgt", 86.0, 27.0),
        ("N10E010/NASADEM_HGT_n00w180 (1).hgt", -180.0, 0.0),
        ("N47E008", 8.0, 47.0),
    ] {
        check_is_tile(&open(name, tile()).unwrap(), west, south);
    }
    let nameless = open("N10E010/tile.hgt", tile()).unwrap();
    assert_eq!(nameless.description().georeference, None);
}

#[test]
fn what_is_no_whole_tile_is_refused_for_what_it_is() {
    for (bytes, cause) in [
        (&tile()[..2_884_000], "2,884,000 bytes is not a square grid"),
        (
            &tile()[..2 << 20],
            "1024 x 1024 samples, which no SRTM tile has",
        ),
        (b"", "empty"),
        (b"\n<!DOCTYPE html>", "web page"),
        (b"\x28\xB5\x2F\xFD", "zstd"),
    ] {
        assert_refused(open("N47E008.hgt", bytes), "N47E008.hgt", cause);
    }
}

#[test]
fn dted_has_signs_and_magnitudes_in_rising_columns() {
    let file = dted(&[[1, 2], [0x8003, 0xFFFF], [-5_i16 as u16, 8848]]);
    for label in [String::new(), format!("{:80}{:80}", "VOL1", "HDR1")] {
        let map = open("cell", [label.as_bytes(), &file].concat()).unwrap();
        let expected = [vec![Some(2.0), None], some([8848, 1, -3, -5])].concat();
        assert_eq!(values(&map), expected);
        let (dx, dy) = (1.0 / 120.0, 1.0 / 240.0);
        assert_close(
            &place(&map),
            &[-72.0 - dx / 2.0, -29.0 + 1.5 * dy, dx, -dy],
            "",
        );
    }
    assert_refused(open("a.dt1", &file[..3450]), "a.dt1", "cut short");
    assert_refused(open("a.dt1", &file[..100]), "a.dt1", "cut short");
}

#[test]
fn any_window_of_a_bt_is_turned_into_rows() {
    let (width, height) = (37, 21);
    let file = bt(width, height, &Vec::from_iter(0..(width * height) as i16));
    let map = open("a.btz", gzip(&file)).unwrap();
    assert_eq!(place(&map), [0.0, 210.0, 10.0, -10.0]);
    assert_eq!((epsg(&map), map.description().scale), (Some(26910), 0.3048));
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..50 {
        let (x, y) = (random.u32(..width), random.u32(..height));
        let (columns, rows) = (x..random.u32(x + 1..=width), y..random.u32(y + 1..=height));
        let window = Window::new(x.into(), y.into(), columns.end - x, rows.end - y);
        let expected = rows.flat_map(|y| columns.clone().map(move |x| x * height + height - 1 - y));
        let found = map.read(Layer::Elevation, window).unwrap();
        assert_eq!(Vec::from_iter(found.values()), some(expected));
    }
    assert_refused(open("a.bt", &file[..999]), "a.bt", "cut short");
    let absurd = gzip(&bt(1 << 29, 1 << 29, &[]));
    assert_refused(open("a.btz", absurd), "a.btz", "the file has at most");
}

#[test]
fn raw_files_are_square_unless_their_size_is_given() {
    let words = Vec::from_iter([1_u16, 2, 3, 4, 5, 65535].map(u16::to_le_bytes).concat());
    assert_eq!(values(&open("a.r16", &words[..8]).unwrap()), some(1..=4));
    assert_refused(open("a.r16", &words), "a.r16", "give its size");
    let sized = |name, width, height| {
        let folder = Folder::of(&[(name, &words)]);
        folder
            .with(|opener| opener.raw_size(width, height))
            .open(name)
    };
    for name in ["a.R16", "a.raw", "a"] {
        assert_eq!(
            values(&sized(name, 3, 2).unwrap()),
            some([1, 2, 3, 4, 5, 65535])
        );
    }
    assert_refused(sized("a.r16", 2, 2), "a.r16", "is not 2 x 2");
    assert_refused(sized("a.r16", u32::MAX, u32::MAX), "a.r16", "is not");

    let floats = [0.5_f32, f32::NAN, -1.0, 2.0]
        .map(f32::to_le_bytes)
        .concat();
    let map = open("a.r32.gz", gzip(&floats)).unwrap();
    assert_eq!(map.description().sample_type, SampleType::F32);
    assert_eq!(values(&map), [Some(0.5), None, Some(-1.0), Some(2.0)]);
}

#[test]
fn a_bt_without_its_prj_has_its_own_zone() {
    // The last is zone 33 north as GDAL writes it.
    for (zone, datum, code) in [
        (10, 6269, 26910),
        (-33, 6326, 32733),
        (-23, 6674, 31983),
        (-33, 8326, 32633),
    ] {
        let mut file = bt(1, 1, &[0]);
        file[24..28].copy_from_slice(&[zone, datum].map(i16::to_le_bytes).concat());
        file[60] = 1;
        assert_eq!(epsg(&open("a.bt", file).unwrap()), Some(code));
    }
}
