//! Public elevation files, against what GDAL reads in them.

use std::{env, fs, path::PathBuf};

use terrapage::fs::Path;
use terrapage::progress::Progress;
use terrapage::terrain::{PngEncoding, Statistics};

use super::{Map, assert_close, epsg, opener, place};

pub fn folder() -> PathBuf {
    let samples = env::var_os("TERRAPAGE_SAMPLES").expect("TERRAPAGE_SAMPLES is not set");
    PathBuf::from(samples).join("terrain")
}

fn statistics(map: &Map) -> Statistics {
    Statistics::of(map, &Progress::default()).unwrap()
}

#[test]
#[ignore = "needs TERRAPAGE_SAMPLES"]
fn real_files_agree_with_the_table() {
    let table = fs::read_to_string(folder().join("EXPECTED.tsv")).unwrap();
    let rows = table
        .lines()
        .skip(1)
        .map(|row| Vec::from_iter(row.split('\t')));
    let is_tiff = |name: &str| name.to_lowercase().contains(".tif") || name.ends_with(".dem");
    let rows = Vec::from_iter(rows.filter(|row| !is_tiff(row[0])));
    assert!(rows.len() >= 14);
    for row in rows {
        let input = Path::from_std(folder().join(row[0]));
        let map = &opener().find(&[input], &Progress::default()).unwrap().maps[0];
        let (it, found) = (map.description(), statistics(map));
        let code = epsg(map).map(|code| code.to_string()).unwrap_or_default();
        let shape = format!("{} {} {} {code}", it.width, it.height, it.sample_type);
        assert_eq!(shape, row[1..5].join(" "), "{}", row[0]);
        let numbers = Vec::from_iter(row[5..].iter().filter_map(|cell| cell.parse::<f64>().ok()));
        let (corner, tally) = numbers.split_at(numbers.len() - 4);
        let placed = it.georeference.map(|_| place(map));
        assert_close(placed.as_slice().as_flattened(), corner, row[0]);
        let (low, high) = found.range.unwrap();
        assert_eq!([found.voids as f64, low, high], tally[..3], "{}", row[0]);
        assert!((found.mean.unwrap() - tally[3]).abs() < 1e-5, "{}", row[0]);
    }
}

#[test]
#[ignore = "needs TERRAPAGE_SAMPLES"]
fn real_game_and_web_heightmaps_have_their_sizes_and_earthly_heights() {
    let opener = opener().png_encoding(PngEncoding::Terrarium);
    let open = |name| opener.open(&Path::from_std(folder().join(name))).unwrap();
    assert_eq!(
        open("heightmap.r16").description().window().area(),
        256 * 256
    );
    let (low, high) = statistics(&open("terrarium.png")).range.unwrap();
    assert!(-11_000.0 < low && low < high && high < 9000.0);
}
