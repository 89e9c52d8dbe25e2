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

pub const DEGREES: [u32; 2] = [8, 8];

/// What a mosaic is made of.
#[derive(Clone, Copy)]
pub enum Kind {
    /// Those of the samples that are all land. Sea would pack to nothing, and flatter the figures.
    Land,
    /// All samples of this step: mountains, plains, coasts and open sea.
    Mixed,
}

impl Kind {
    fn files(self) -> &'static [&'static str] {
        const FILES: [&str; 8] = [
            "N27E086.hgt",
            "N00E010.hgt",
            "N42E001.hgt.zip",
            "N00E011.hgt.zip",
            "N41E001.hgt.zip",
            "N43E007.hgt.zip",
            "S29W072.hgt.zip",
            "S46W066.hgt.gz",
        ];
        match self {
            Self::Land => &FILES[..4],
            Self::Mixed => &FILES,
        }
    }
}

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

/// The folder of the real elevation files, if there is one.
pub fn samples() -> Option<PathBuf> {
    std::env::var_os("TERRAPAGE_SAMPLES").map(|folder| Path::new(&folder).join("terrain"))
}

/// A file that `make` writes once, and that is kept in the build folder.
pub fn kept(
    name: &str,
    make: impl FnOnce(Arc<DiskFile>, &FileCache) -> Result<()>,
) -> Result<PathBuf> {
    let origin = samples().map_or("synthetic", |_| "real");
    let [path, draft] = ["", ".part"]
        .map(|end| Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{origin}-{name}{end}")));
    if !path.exists() {
        make(
            Arc::new(DiskFile::open(&draft, FileFlags::CREATE)?),
            &FileCache::builder().build()?,
        )?;
        std::fs::rename(draft, &path)?;
    }
    Ok(path)
}

/// The dataset of so many degrees east and north.
pub fn dataset(kind: Kind, [east, north]: [u32; 2]) -> Result<PathBuf> {
    kept(
        &format!("{}-{east}x{north}.tpg", kind.files().len()),
        |file, cache| {
            Dataset::builder()
                .create(&mosaic(kind, [east, north])?, file, cache)
                .map(drop)
        },
    )
}

pub fn mosaic(kind: Kind, [east, north]: [u32; 2]) -> Result<impl Heightmap> {
    let tiles = match samples() {
        Some(folder) => (kind.files().iter())
            .map(|name| real_tile(&folder.join(name)))
            .collect::<Result<_>>()?,
        None => (0..kind.files().len() as u64).map(synthetic_tile).collect(),
    };
    let [width, height] = [east, north].map(|degrees| degrees * DEGREE as u32 + 1);
    let mut description = Description::new("mosaic", width, height, SampleType::I16);
    let (step, top) = (1.0 / DEGREE as f64, 30.0 + f64::from(north) / 2.0);
    description.georeference = Some(Georeference::from_centre(80.0, top, step, -step));
    description.crs = Some(Crs::from_epsg(4326));
    Ok(Mosaic { description, tiles })
}

pub fn open(path: &Path) -> Result<Arc<dyn Heightmap>> {
    let file = Arc::new(DiskFile::open(path, FileFlags::READ)?);
    Opener::new(&FileCache::builder().build()?).open_file(file)
}

fn real_tile(path: &Path) -> Result<Vec<i16>> {
    let tile = open(path)?;
    let raster = tile.read(Layer::Elevation, tile.description().window())?;
    let samples = raster
        .values()
        .map(|it| it.map_or(i16::MIN, |it| it as i16));
    Ok(samples.collect())
}

/// Hills with noise on them, which packs about as badly as mountains do. From the fifth on, sea.
fn synthetic_tile(seed: u64) -> Vec<i16> {
    let mut random = fastrand::Rng::with_seed(seed);
    let wave = |at: usize, length: f32| (at as f32 / length + seed as f32).sin();
    let mut height = |x, y| {
        let hills = 900.0 * wave(x, 95.0) * wave(y, 64.0) + 200.0 * wave(x + y, 11.0);
        (1500 + hills as i16 + random.i16(-8..=8)) * i16::from(seed < 4)
    };
    (0..SIDE * SIDE)
        .map(|at| height(at % SIDE, at / SIDE))
        .collect()
}
