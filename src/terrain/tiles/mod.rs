//! The one way to the tiles of any map at any level.

mod cache;
mod sampler;
pub(super) mod statistics;

use std::{fmt, sync::Arc};

pub(super) use cache::DecodedTiles;
pub use cache::TileCache;
pub use sampler::Sampler;
pub use statistics::Statistics;

use crate::error::{Error, Result};
use crate::terrain::model::{
    Description, Heightmap, Layer, LevelRequest, Raster, TileId, Tiling, Window, WindowSummary,
};
use crate::terrain::views::levels;

/// A batch is fetched in parts of so many bytes of samples, which the shared cache holds until they are read.
const BATCH_BYTES_MAX: usize = 4 << 20;

/// A level that a map resamples draws on the ground up to so many of its samples away.
const REACH: u32 = 2;

/// Any heightmap as a pyramid of tiles. Clones are cheap.
///
/// | The map | Its coarser levels come from |
/// |---|---|
/// | A dataset | Its own tiles |
/// | A GeoTIFF with overviews | Those, resampled where their sides were rounded |
/// | A map with [`load_level`](Heightmap::load_level) | That |
/// | A merge, or another view | The levels of its inputs |
/// | Any other | The means of all samples below, which are read each time |
///
/// ```
/// use terrapage::terrain::{Layer, MemoryHeightmap, Raster, TileId, Tiles, Window};
///
/// let slope = Raster::from_fn(Window::new(0, 0, 600, 400), |x, _| Some(x as f32))?;
/// let tiles = Tiles::new(MemoryHeightmap::new("slope", slope))?;
/// assert_eq!(tiles.tiling().levels(), 3);
///
/// let batch = tiles.read_tiles(Layer::Elevation, &[TileId::new(1, 1, 0), TileId::new(1, 2, 0)])?;
/// assert_eq!(batch[0].as_ref().and_then(|tile| tile.get(0, 0)), Some(512.5));
/// assert_eq!(batch[1], None);
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone)]
pub struct Tiles {
    map: Arc<dyn Heightmap>,
    tiling: Tiling,
}

impl Tiles {
    /// Divides `map` into the tiles that it is stored in, or else into tiles of 256 samples a side. It reads
    /// nothing, and fails for a map whose description is out of range.
    pub fn new(map: impl Heightmap + 'static) -> Result<Self> {
        map.description().check()?;
        let usual = Tiling::new(map.description(), Tiling::TILE_SIZE_DEFAULT, u8::MAX)?;
        let stored = map
            .stored_tiling()
            .filter(|own| own.level_window(0) == usual.level_window(0));
        Ok(Self {
            tiling: stored.unwrap_or(usual),
            map: Arc::new(map),
        })
    }

    /// The same map in tiles of `samples` samples a side, with as many levels as it takes for one tile to
    /// cover the map. It fails unless `samples` is a power of two from 16 to 1024.
    pub fn with_tile_size(self, samples: u32) -> Result<Self> {
        let tiling = Tiling::new(self.description(), samples, u8::MAX)?;
        Ok(Self { tiling, ..self })
    }

    /// The map.
    pub fn map(&self) -> &Arc<dyn Heightmap> {
        &self.map
    }

    /// The size, sample type and place of level 0.
    pub fn description(&self) -> &Description {
        self.map.description()
    }

    /// Its levels and tiles.
    pub fn tiling(&self) -> Tiling {
        self.tiling
    }

    /// Whether `tile`, or any below it, may have data. A dataset knows, and a map that cannot tell
    /// without reading says `true`.
    pub fn may_have_data(&self, tile: TileId) -> Result<bool> {
        Ok(self.tiling.contains(tile) && self.map.may_have_data(self.tiling.footprint(tile))?)
    }

    /// Whether `tile` shows more than its parent does, and is not merely interpolated.
    pub fn has_detail(&self, tile: TileId) -> Result<bool> {
        Ok(self.tiling.contains(tile)
            && self.map.finest_level_in(self.tiling.footprint(tile))? <= tile.level)
    }

    /// A lower and an upper bound on the heights in `tile` and in every tile below it, with scale and offset
    /// applied, or `None` if there is no data.
    ///
    /// A dataset's bounds are tight. A map that has no [summary](Heightmap::window_summary) gives minus and
    /// plus infinity, since its overviews flatten peaks and so bound nothing.
    pub fn height_bounds(&self, tile: TileId) -> Result<Option<(f64, f64)>> {
        if !self.tiling.contains(tile) {
            return Ok(None);
        }
        let (map, window) = (self.description(), self.tiling.window(tile));
        let is_stored = self.map.stored_tiling() == Some(self.tiling);
        if !is_stored && !self.may_have_data(tile)? {
            return Ok(None);
        }
        let reach = window.grown(if is_stored { 0 } else { REACH });
        Ok(
            match self.map.window_summary(map.footprint(tile.level, reach))? {
                Some(WindowSummary { range, .. }) => range.map(|range| map.to_heights(range)),
                None => Some((f64::NEG_INFINITY, f64::INFINITY)),
            },
        )
    }

    /// The samples of `tile`, or `None` if it has no data. A tile at the map's edge is smaller than the
    /// others.
    pub fn read_tile(&self, layer: Layer, tile: TileId) -> Result<Option<Raster>> {
        Ok(self.read_tiles(layer, &[tile])?.pop().flatten())
    }

    /// As [`read_tile`](Self::read_tile) for each of `tiles`. The bytes of a level's tiles are fetched
    /// together, so that a server's delays overlap.
    pub fn read_tiles(&self, layer: Layer, tiles: &[TileId]) -> Result<Vec<Option<Raster>>> {
        let map = self.description();
        map.check_layer(layer)?;
        let tile_bytes = self.tiling.tile_size().pow(2) as usize * map.sample_type_of(layer).size();
        let mut order =
            Vec::from_iter((0..tiles.len()).filter(|&at| self.tiling.contains(tiles[at])));
        order.sort_by_key(|&at| tiles[at].level);
        let by_level = order.chunk_by(|&a, &b| tiles[a].level == tiles[b].level);
        let mut rasters = vec![None; tiles.len()];
        for batch in by_level.flat_map(|level| level.chunks((BATCH_BYTES_MAX / tile_bytes).max(1)))
        {
            let windows = Vec::from_iter(batch.iter().map(|&at| self.tiling.window(tiles[at])));
            let level = tiles[batch[0]].level;
            self.preload(layer, level, &windows)?;
            for (&at, window) in batch.iter().zip(windows) {
                let samples =
                    levels::read(&*self.map, LevelRequest::approximate(layer, level, window))?;
                rasters[at] = Some(samples).filter(|samples| !samples.is_void());
            }
        }
        Ok(rasters)
    }

    /// Any `window` of the samples at `level`, with voids where there is no data. It fails for a
    /// layer or a level that the pyramid lacks.
    pub fn read_window(&self, layer: Layer, level: u8, window: Window) -> Result<Raster> {
        let (map, last) = (self.description(), self.tiling.levels() - 1);
        if level > last {
            let message = format!("there is no level {level}; the coarsest is {last}");
            return Err(Error::invalid_input(message).context(&map.name));
        }
        map.check_layer(layer)?;
        Raster::check_area(window.width, window.height)?;
        self.preload(
            layer,
            level,
            window
                .intersection(self.tiling.level_window(level))
                .as_slice(),
        )?;
        levels::read(&*self.map, LevelRequest::approximate(layer, level, window))
    }

    pub(in crate::terrain) fn preload(
        &self,
        layer: Layer,
        level: u8,
        windows: &[Window],
    ) -> Result<()> {
        levels::preload(&*self.map, layer, level, windows)
            .map_err(|error| error.context(&self.description().name))
    }
}

impl fmt::Debug for Tiles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tiles")
            .field("name", &self.description().name)
            .field("tiling", &self.tiling)
            .finish()
    }
}
