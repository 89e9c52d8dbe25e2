//! Padded tiles of heights, normals, shaded relief or colours.

mod slope;

use std::sync::Arc;

use self::slope::Slopes;
use crate::cache::FileCache;
use crate::error::{Error, Result};
use crate::file::DiskFile;
use crate::terrain::dataset::{Dataset, DatasetBuilder};
use crate::terrain::model::{Heightmap, Layer, Raster, SampleType, TileId, Tiling, Window};
use crate::terrain::tiles::Tiles;
use crate::terrain::views::HeightmapGrinder;

/// What the pixels of a [`Pyramid`] show.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PixelLayer {
    /// Heights as `F32`, with scale and offset applied.
    #[default]
    Height,
    /// Unit normals as `U32` colours: red is east, green north and blue up, each from -1 at 0 to 1
    /// at 255. Slopes heed the unit and the direction of the heights.
    Normal,
    /// Brightness as `U8`, lit from 45 degrees above the north-west.
    ShadedRelief,
    /// A layer's samples as they are stored.
    Samples(Layer),
}

/// The settings for a [`Pyramid`], which has an example.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct PyramidBuilder {
    dataset: DatasetBuilder,
    padding: u32,
    pixels: PixelLayer,
}

impl PyramidBuilder {
    /// The tile size, the number of levels, the threads and the progress.
    pub fn dataset_settings(mut self, settings: DatasetBuilder) -> Self {
        self.dataset = settings;
        self
    }

    /// The pixels that a tile has of its neighbours on each side: up to the tile size, and none by
    /// default.
    pub fn padding(mut self, pixels: u32) -> Self {
        self.padding = pixels;
        self
    }

    /// What the pixels show. The default is heights.
    pub fn pixels(mut self, layer: PixelLayer) -> Self {
        self.pixels = layer;
        self
    }

    /// Builds the levels of `map` in a temporary file, which goes with the pyramid. It fails as
    /// [`build`](Self::build) and [`DatasetBuilder::create`] do.
    pub fn create(&self, map: &dyn Heightmap, cache: &FileCache) -> Result<Pyramid> {
        self.check(map, self.dataset.tile_size)?;
        self.build(
            &self
                .dataset
                .create(map, Arc::new(DiskFile::temporary()?), cache)?,
        )
    }

    /// The pyramid of a dataset that exists, with its tile size and levels. It fails for a padding
    /// of more than a tile, and if the dataset lacks the layer that the pixels are made of.
    pub fn build(&self, dataset: &Dataset) -> Result<Pyramid> {
        Ok(Pyramid {
            pictures: self.build_from(&Tiles::new(dataset.clone())?)?,
            dataset: dataset.clone(),
        })
    }

    /// Makes a pyramid that reads any map in place, without converting it to a dataset. It fails as
    /// [`build`](Self::build) does.
    pub fn build_from(&self, tiles: &Tiles) -> Result<MapPyramid> {
        self.check(tiles.map(), tiles.tiling().tile_size())?;
        Ok(MapPyramid {
            tiles: tiles.clone(),
            padding: self.padding,
            pixels: self.pixels,
        })
    }

    fn check(&self, map: &dyn Heightmap, tile_size: u32) -> Result<()> {
        let (map, padding) = (map.description(), self.padding);
        if padding > tile_size {
            let message =
                format!("a padding of {padding} is more than the tile size of {tile_size}");
            return Err(Error::invalid_input(message).context(&map.name));
        }
        map.check_layer(self.pixels.source())
    }
}

impl PixelLayer {
    fn source(self) -> Layer {
        match self {
            Self::Samples(layer) => layer,
            _ => Layer::Elevation,
        }
    }
}

/// A sparse quadtree of square pictures of a heightmap, as a renderer's textures are.
///
/// A `Pyramid` reads its samples from a dataset. A [`MapPyramid`] reads them from any map.
///
/// ```
/// use terrapage::FileCache;
/// use terrapage::terrain::{Dataset, MemoryHeightmap, PixelLayer, Pyramid, Raster, TileId, Window};
///
/// let hill = Raster::from_fn(Window::new(-100, -100, 200, 200), |x, y| Some((x * y) as f32 / 99.0))?;
/// let pyramid = Pyramid::builder()
///     .dataset_settings(Dataset::builder().tile_size(64))
///     .padding(1)
///     .pixels(PixelLayer::ShadedRelief)
///     .create(&MemoryHeightmap::new("hill", hill), &FileCache::builder().build()?)?;
///
/// assert_eq!(pyramid.tiling().levels(), 3);
/// assert_eq!(pyramid.read_tile(TileId::new(1, 0, 0))?.expect("it has data").width(), 66);
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Pyramid {
    dataset: Dataset,
    pictures: MapPyramid,
}

impl Pyramid {
    /// The settings for a new pyramid.
    pub fn builder() -> PyramidBuilder {
        PyramidBuilder::default()
    }

    /// The samples that its pixels are made of.
    pub fn dataset(&self) -> &Dataset {
        &self.dataset
    }

    /// Its levels and tiles.
    pub fn tiling(&self) -> Tiling {
        self.pictures.tiling()
    }

    /// The pixels of `tile`, as [`MapPyramid::read_tile`] describes them.
    pub fn read_tile(&self, tile: TileId) -> Result<Option<Raster>> {
        self.pictures.read_tile(tile)
    }
}

/// A [`Pyramid`] that is [built from any map](PyramidBuilder::build_from), and stores no levels.
#[derive(Clone, Debug)]
pub struct MapPyramid {
    tiles: Tiles,
    padding: u32,
    pixels: PixelLayer,
}

impl MapPyramid {
    /// Its levels and tiles.
    pub fn tiling(&self) -> Tiling {
        self.tiles.tiling()
    }

    /// The pixels of `tile`, or `None` if it has no data. Every tile has the tile size plus twice
    /// the padding along each side, with voids beyond the map. Where tiles overlap, they are equal.
    pub fn read_tile(&self, tile: TileId) -> Result<Option<Raster>> {
        let layer = self.pixels.source();
        if !self.tiles.may_have_data(tile)? {
            return Ok(None);
        }
        let (own, side) = (self.tiling().window(tile), self.tiling().tile_size());
        let window = Window::new(own.x, own.y, side, side).grown(self.padding);
        // A slope takes a sample on either side.
        let is_slope = matches!(self.pixels, PixelLayer::Normal | PixelLayer::ShadedRelief);
        let reach = window.grown(is_slope.into());
        let samples = self.tiles.read_window(layer, tile.level, reach)?;
        if samples.voids().is_some() && samples.crop(own.relative_to(reach.x, reach.y))?.is_void() {
            return Ok(None);
        }
        let map = self.tiles.description();
        let heights = |samples: Raster| samples.converted(SampleType::F32, map.scale, map.offset);
        let slopes =
            |samples| heights(samples).map(|heights| Slopes::new(heights, window, map, tile.level));
        Ok(Some(match self.pixels {
            PixelLayer::Samples(_) => samples,
            PixelLayer::Height => heights(samples)?,
            PixelLayer::Normal => slopes(samples)?.normal_map()?,
            PixelLayer::ShadedRelief => slopes(samples)?.shaded_relief()?,
        }))
    }
}

impl HeightmapGrinder {
    /// Merges the maps that have the layer which the pyramid's pixels are made of, as if they were
    /// [sorted](Self::sort), and builds the pyramid of that. It gives `None` if there is no such map.
    pub fn pyramid(&self, settings: &PyramidBuilder, cache: &FileCache) -> Result<Option<Pyramid>> {
        let merged = self.clone().sort().merge(settings.pixels.source())?;
        merged.map(|map| settings.create(&*map, cache)).transpose()
    }
}
