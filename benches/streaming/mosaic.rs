//! The datasets that are flown over: mosaics of 3-arc-second tiles, real or synthetic.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use terrapage::terrain::{
    Crs, Dataset, Description, Georeference, Heightmap, HeightmapExt, Layer, LoadRequest, Opener,
    Raster, SampleType,
};
use terrapage::{DiskFile, FileCache, FileFlags, Result};

/// A tile has one more row and column, which it shares with its neighbours.
const DEGREE: usize = 1200;
const SIDE: usize = DEGREE + 1;
/// Those of the samples that are all land. Sea would pack to nothing, and flatter the figures.
const REAL_TILES: [&str; 4] = [
    "N27E086.hgt",
    "N00E010.hgt",
    "N42E001.hgt.zip",
    "N00E011.hgt.zip",
];

struct Mosaic {
    description: Description,
    tiles: Vec<Vec<i16>>,
}

impl Heightmap for Mosaic {
    fn description(&self) -> &Description {
        &self.description
    }

    fn load(&self, LoadRequest { window, .. }: LoadRequest) -> Result<Raster> {
        let mut samples = Vec::with_capacity(window.area() as usize);
        for y in window.rows().map(|y| y as usize) {
            samples.extend(window.columns().map(|x| x as usize).map(|x| {
                let tile = &self.tiles[(x / DEGREE + 3 * (y / DEGREE)) % self.tiles.len()];
                tile[y % DEGREE * SIDE + x % DEGREE]
            }));
        }
        Ok(
            Raster::from_samples(window.width, window.height, &samples)?
                .with_nodata(Some(-32768.0)),
        )
    }
}

/// The dataset of so many degrees east and north. It is made once, and kept in the build folder.
pub fn dataset([east, north]: [u32; 2]) -> Result<PathBuf> {
    let samples = std::env::var_os("TERRAPAGE_SAMPLES").map(PathBuf::from);
    let kind = samples.as_ref().map_or("synthetic", |_| "real");
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{kind}-{east}x{north}.tpg"));
    let cache = FileCache::builder().build()?;
    let file = DiskFile::open(&path, FileFlags::READ);
    if file.is_ok_and(|file| Dataset::open(Arc::new(file), &cache).is_ok()) {
        return Ok(path);
    }
    let tiles = match samples {
        Some(folder) => (REAL_TILES.iter())
            .map(|name| real_tile(&folder.join("terrain").join(name)))
            .collect::<Result<_>>()?,
        None => (0..4).map(synthetic_tile).collect(),
    };
    let [width, height] = [east, north].map(|degrees| degrees * DEGREE as u32 + 1);
    let mut description = Description::new(kind, width, height, SampleType::I16);
    let (step, top) = (1.0 / DEGREE as f64, 30.0 + f64::from(north) / 2.0);
    description.georeference = Some(Georeference::from_centre(80.0, top, step, -step));
    description.crs = Some(Crs::from_epsg(4326));
    let file = Arc::new(DiskFile::open(&path, FileFlags::CREATE)?);
    Dataset::builder().create(&Mosaic { description, tiles }, file, &cache)?;
    Ok(path)
}

fn real_tile(path: &Path) -> Result<Vec<i16>> {
    let cache = FileCache::builder().build()?;
    let file = Arc::new(DiskFile::open(path, FileFlags::READ)?);
    let tile = Opener::new(&cache).open_file(file)?;
    let raster = tile.read(Layer::Elevation, tile.description().window())?;
    let samples = raster
        .values()
        .map(|it| it.map_or(i16::MIN, |it| it as i16));
    Ok(samples.collect())
}

/// Hills with noise on them, which packs about as badly as mountains do.
fn synthetic_tile(seed: u64) -> Vec<i16> {
    let mut random = fastrand::Rng::with_seed(seed);
    let wave = |at: usize, length: f32| (at as f32 / length + seed as f32).sin();
    let mut height = |x, y| {
        let hills = 900.0 * wave(x, 95.0) * wave(y, 64.0) + 200.0 * wave(x + y, 11.0);
        1500 + hills as i16 + random.i16(-8..=8)
    };
    (0..SIDE * SIDE)
        .map(|at| height(at % SIDE, at / SIDE))
        .collect()
}
