//! Tiles for web maps and globes.

mod archives;
mod meshes;
mod pictures;

use std::f64::consts::PI;
use std::{path::Path, sync::Arc};

use terrapage::terrain::job::{Conversion, Output, Written};
use terrapage::terrain::web::TilesetBuilder;
use terrapage::terrain::{Crs, Georeference, Heightmap, MemoryHeightmap, Opener, Raster, Window};
use terrapage::{FileCache, Result, progress::Progress};

type Map = Arc<dyn Heightmap>;

/// So many samples each way, `step` degrees apart, from the outer corner in the north-west.
fn map_of(
    corner: (f64, f64),
    step: f64,
    (width, height): (u32, u32),
    height_at: impl Fn(f64, f64) -> Option<f64>,
) -> Map {
    let place = Georeference::new(corner.0, corner.1, step, -step);
    let sample = |x: i64, y: i64| {
        let (lon, lat) = place.to_world(x as f64 + 0.5, y as f64 + 0.5);
        height_at(lon, lat).map(|it| it as f32)
    };
    let map = MemoryHeightmap::new(
        "hills",
        Raster::from_fn(Window::new(0, 0, width, height), sample).unwrap(),
    );
    Arc::new(
        map.described(|it| (it.georeference, it.crs) = (Some(place), Some(Crs::from_epsg(4326)))),
    )
}

/// It goes on smoothly across the antimeridian.
fn hills(lon: f64, lat: f64) -> Option<f64> {
    Some(
        1000.0
            + 700.0 * (lon.to_radians() * 900.0).sin() * (lat * 11.0).cos()
            + 40.0 * (lat * 97.0).sin(),
    )
}

fn alps() -> Map {
    map_of((8.0, 47.0), 0.002, (300, 200), hills)
}

/// The longitude and the latitude of a place that is given in tiles of `zoom`.
fn lonlat(zoom: u8, x: f64, y: f64) -> (f64, f64) {
    let count = f64::from(1 << zoom);
    (
        x / count * 360.0 - 180.0,
        (PI * (1.0 - 2.0 * y / count)).sinh().atan().to_degrees(),
    )
}

fn tile_at(zoom: u8, lon: f64, lat: f64) -> (u32, u32) {
    let count = f64::from(1 << zoom);
    (
        ((lon + 180.0) / 360.0 * count) as u32,
        ((1.0 - lat.to_radians().tan().asinh() / PI) / 2.0 * count) as u32,
    )
}

fn opener() -> Opener {
    Opener::new(&FileCache::builder().build().unwrap())
}

fn open(path: &Path) -> Result<Map> {
    opener().open(&terrapage::fs::Path::from_std(path))
}

fn write_with(maps: &[Map], threads: usize, output: Output) -> Result<Written> {
    let sources = maps
        .iter()
        .fold(Conversion::builder(&opener()), |all, map| {
            all.map(map.clone())
        });
    let progress = Progress::default();
    sources
        .threads(threads)
        .allow_mixed_crs()
        .build(&progress)?
        .plan(output)?
        .write(&progress)
}

fn write(maps: &[Map], path: &Path, settings: TilesetBuilder) -> Result<Written> {
    write_with(maps, 2, Output::web_tiles(path, settings)?)
}
