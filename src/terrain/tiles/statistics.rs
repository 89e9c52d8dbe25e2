//! What all the heights of a map amount to.

use crate::error::Result;
use crate::progress::Progress;
use crate::terrain::model::sample::{Number, with_sample_type};
use crate::terrain::model::{Heightmap, HeightmapExt, Layer, Raster, Tiling, hull, in_order};

/// The range and the mean of a map's heights, and the number of its voids.
///
/// ```
/// use terrapage::progress::Progress;
/// use terrapage::terrain::{MemoryHeightmap, Raster, Statistics};
///
/// let map = MemoryHeightmap::new("bank", Raster::from_samples(3, 1, &[2.0, f32::NAN, 5.0])?);
/// let statistics = Statistics::of(&map, &Progress::default())?;
/// assert_eq!((statistics.voids, statistics.range, statistics.mean), (1, Some((2.0, 5.0)), Some(3.5)));
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// The number of voids.
    pub voids: u64,
    /// The lowest and the highest height, with scale and offset applied, unless all are voids.
    pub range: Option<(f64, f64)>,
    /// The mean height, with scale and offset applied, unless all are voids.
    pub mean: Option<f64>,
}

impl Statistics {
    /// Reads all of `map`'s elevation, with a thread for each processor.
    pub fn of(map: &dyn Heightmap, progress: &Progress) -> Result<Self> {
        let (description, tally) = (
            map.description(),
            Tally::of(map, in_order::default_threads(), progress)?,
        );
        Ok(Self {
            voids: description.window().area() - tally.valid,
            range: tally.range.map(|range| description.to_heights(range)),
            mean: (tally.valid > 0).then(|| description.to_height(tally.sum / tally.valid as f64)),
        })
    }
}

/// The count, range and sum of the samples that are not voids, before scale and offset.
#[derive(Default)]
pub(in crate::terrain) struct Tally {
    pub valid: u64,
    pub range: Option<(f64, f64)>,
    sum: f64,
}

impl Tally {
    pub fn of(map: &dyn Heightmap, threads: usize, progress: &Progress) -> Result<Self> {
        map.description().check()?;
        let tiling = Tiling::new(map.description(), Tiling::TILE_SIZE_DEFAULT, 1)?;
        let tiles = tiling.survey(0, map, "reading the heights", progress)?;
        let read = |tile| {
            let window = tiling.window(tile);
            Ok((
                window,
                Self::of_raster(&map.read(Layer::Elevation, window)?),
            ))
        };
        let mut all = Self::default();
        let tile_bytes = tiling.tile_size().pow(2) as usize * size_of::<f64>();
        in_order::run(tiles, threads, tile_bytes, read, |(window, part)| {
            all.add(&part);
            progress.advance(window.area())
        })?;
        Ok(all)
    }

    fn of_raster(raster: &Raster) -> Self {
        let sum = with_sample_type!(raster.sample_type(), T => {
            let samples = raster.typed::<T>().iter().map(|sample| sample.to_f64());
            match raster.voids() {
                None => samples.sum(),
                Some(voids) => samples.zip(voids).map(|(value, &void)| if void { 0.0 } else { value }).sum(),
            }
        });
        Self {
            valid: (raster.len() - raster.void_count()) as u64,
            range: raster.range(),
            sum,
        }
    }

    fn add(&mut self, part: &Self) {
        self.valid += part.valid;
        self.sum += part.sum;
        self.range = hull(self.range.into_iter().chain(part.range));
    }
}
