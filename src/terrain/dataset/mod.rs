//! The `.tpg` file: a sparse pyramid of packed tiles in a block storage.

mod arithmetic;
mod build;
mod builder;
mod catalog;
mod changes;
mod codec;
mod decimal;
pub(super) mod encoding;
mod heightmap;
mod index;
mod modelled;
mod pack;
#[cfg(feature = "options")]
pub(super) mod parts;
mod predictor;
mod quantizer;
mod read;
mod runs;
pub(super) mod tags;
mod tree_writer;
mod update;
mod verify;
mod weights;

use std::{collections::BTreeSet, fmt, sync::Arc};

use self::catalog::Catalog;
use self::index::{Index, Key, Tree};
use crate::cache::{FileCache, Prefetch, Priority};
use crate::error::{Error, ErrorKind, Result};
use crate::file::File;
use crate::guid::Guid;
use crate::store::{BlockStorage, Snapshot};
use crate::terrain::model::{Description, Layer, Raster, TileId, Tiling, Visit, Window};
use crate::terrain::tiles::{DecodedTiles, TileCache};
pub use builder::DatasetBuilder;
pub use update::{PatchVoids, Updated};
pub use verify::Verified;

const FORMAT: &str = "terrapage dataset";

/// A heightmap stored as a sparse pyramid of packed tiles, which is read through a
/// cache from any [`File`], local or remote.
///
/// It is a [`Heightmap`](crate::terrain::Heightmap) at level 0. A handle is cheap to clone and to share
/// between threads, and stays at the revision that it has.
///
/// ```
/// use std::sync::Arc;
/// use terrapage::terrain::{Dataset, Layer, MemoryHeightmap, Raster, TileId, Window};
/// use terrapage::{FileCache, MemoryFile};
///
/// let slope = Raster::from_fn(Window::new(0, 0, 600, 400), |x, _| Some(x as i16))?;
/// let (file, cache) = (Arc::new(MemoryFile::new()), FileCache::builder().build()?);
/// Dataset::builder().create(&MemoryHeightmap::new("slope", slope), file.clone(), &cache)?;
///
/// let dataset = Dataset::open(file, &cache)?;
/// assert_eq!(dataset.tiling().levels(), 3);
/// assert_eq!(dataset.tile_range(TileId::new(1, 1, 0))?, Some((512.0, 599.0)));
/// let tile = dataset.read_tile(Layer::Elevation, TileId::new(0, 1, 1))?.expect("it has data");
/// assert_eq!((tile.width(), tile.height(), tile.get(0, 0)), (256, 144, Some(256.0)));
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone)]
pub struct Dataset {
    storage: Arc<BlockStorage>,
    catalog: Arc<Catalog>,
    snapshot: Arc<Snapshot>,
    index: Index,
    decoded: Arc<DecodedTiles>,
}

impl Dataset {
    /// The settings for a new dataset.
    pub fn builder() -> DatasetBuilder {
        DatasetBuilder::default()
    }

    /// Opens the dataset in `file`, which it puts behind `cache` itself. It reads no tile.
    ///
    /// Fails with [`Corrupt`](ErrorKind::Corrupt) if the file is no dataset or is cut short, and
    /// with [`Unsupported`](ErrorKind::Unsupported) if it is of a newer version.
    pub fn open(file: Arc<dyn File>, cache: &FileCache) -> Result<Self> {
        let storage = BlockStorage::open(Arc::clone(&file), cache).map_err(|error| {
            let mut start = [0; 4];
            let is_alien = error.kind() == ErrorKind::Corrupt
                && file.read_exact_at(&mut start, 0).is_ok()
                && !BlockStorage::has_signature(&start);
            match is_alien {
                true => Error::new(error.kind(), "this is no .tpg dataset")
                    .with_remedy("convert it to one first")
                    .context(file.name()),
                false => error,
            }
        });
        Self::latest_in(Arc::new(storage?), &TileCache::shared()?)
    }

    fn latest_in(storage: Arc<BlockStorage>, tiles: &TileCache) -> Result<Self> {
        let (snapshot, name) = (storage.begin_read(), storage.name());
        let named = |error: Error| error.context(&name);
        let catalog = Catalog::load(&snapshot, name.clone()).map_err(named)?;
        Ok(Self {
            index: catalog.index(Tree::open(&snapshot, index::SLOT).map_err(named)?),
            catalog: Arc::new(catalog),
            snapshot: Arc::new(snapshot),
            decoded: Arc::new(DecodedTiles::new(tiles)),
            storage,
        })
    }

    /// The same dataset, with its decoded tiles in `cache` in place of the [shared](TileCache::shared) one.
    #[must_use]
    pub fn with_tile_cache(self, cache: &TileCache) -> Self {
        Self {
            decoded: Arc::new(DecodedTiles::new(cache)),
            ..self
        }
    }

    /// The version of its format: 2 if it is adaptive or has an error, and otherwise 1.
    pub fn version(&self) -> u32 {
        self.catalog.version()
    }

    /// Whether it [stores each region only as finely as its source](DatasetBuilder::adaptive).
    pub fn is_adaptive(&self) -> bool {
        self.catalog.refinement.is_some()
    }

    /// The [most that a height may be off](DatasetBuilder::max_error), or `None` if the dataset is lossless.
    pub fn max_error(&self) -> Option<f64> {
        self.catalog.quantizer.map(|quantizer| quantizer.max_error)
    }

    /// The identifier that the dataset was given when it was made. Updates and copies keep it.
    pub fn guid(&self) -> Guid {
        self.catalog.guid
    }

    /// A number that rises with each update.
    pub fn revision(&self) -> u64 {
        self.snapshot.commit_number()
    }

    /// The size, sample type and place of level 0.
    pub fn description(&self) -> &Description {
        &self.catalog.description
    }

    /// Its levels and tiles.
    pub fn tiling(&self) -> Tiling {
        self.catalog.tiling
    }

    /// The number of tiles that are stored, in all levels and layers.
    pub fn tile_count(&self) -> Result<u64> {
        self.index.tree.len(&self.snapshot)
    }

    /// The lowest and the highest height in `tile` and all tiles below it, with scale and offset
    /// applied, or `None` if there is no data. It reads the index, not the tile.
    ///
    /// In an adaptive dataset, the range may also hold the samples just around the tile. For a tile that is
    /// interpolated, it reads those that it is interpolated from.
    pub fn tile_range(&self, tile: TileId) -> Result<Option<(f64, f64)>> {
        let found = self.summary(Layer::Elevation, tile)?;
        Ok(found.map(|it| self.description().to_heights((it.lowest, it.highest))))
    }

    /// Whether `tile` has any data in `layer`. It reads what [`tile_range`](Self::tile_range) does.
    pub fn has_tile(&self, layer: Layer, tile: TileId) -> Result<bool> {
        Ok(self.summary(layer, tile)?.is_some())
    }

    /// The samples of `tile`, or `None` if it has no data. A tile at the map's edge is cut to the map, and so
    /// may be smaller than the others.
    pub fn read_tile(&self, layer: Layer, tile: TileId) -> Result<Option<Raster>> {
        match self.tiling().contains(tile) {
            true => self.whole_tile(layer, tile),
            false => Ok(None),
        }
    }

    /// Any `window` of the samples at `level`, with voids where there is no data. It fails for a
    /// layer or a level that the dataset lacks.
    pub fn read_window(&self, layer: Layer, level: u8, window: Window) -> Result<Raster> {
        self.check_level(level)?;
        self.description().check_layer(layer)?;
        self.window(layer, level, window)
    }

    /// Asks for the tiles of a `window` of the samples at `level` to be loaded into the page cache
    /// in the background. It waits only for the index.
    pub fn prefetch(
        &self,
        layer: Layer,
        level: u8,
        window: Window,
        priority: Priority,
    ) -> Result<Vec<Prefetch>> {
        self.check_level(level)?;
        self.description().check_layer(layer)?;
        let (tiling, mut blocks) = (self.tiling(), BTreeSet::new());
        let wanted = window
            .intersection(tiling.level_window(level))
            .unwrap_or_default()
            .refined(level);
        // Below a leaf, no tile has a block of its own.
        let choose = |tile: TileId| {
            let footprint = tiling.footprint(tile);
            if footprint.intersection(wanted).is_none()
                || !self.index.may_have_data(&self.snapshot, layer, tile)?
            {
                return Ok(Visit::Skip);
            }
            let is_last = tile.level == level
                || tiling.contains(tile) && self.find(Key::tile(layer, tile))?.is_none();
            Ok(if is_last { Visit::Take } else { Visit::Descend })
        };
        for tile in tiling.visit(tiling.levels() - 1, choose) {
            let tile = tile?;
            match self.find(Key::tile(layer, tile))? {
                Some(entry) => blocks.extend([entry.block]),
                None => blocks.extend(
                    self.leaves_over(layer, tile)?
                        .iter()
                        .map(|(_, entry)| entry.block),
                ),
            }
        }
        let mut requests = Vec::new();
        for block in blocks {
            requests.extend(self.snapshot.prefetch(block, priority)?);
        }
        Ok(requests)
    }

    fn check_level(&self, level: u8) -> Result<()> {
        let last = self.tiling().levels() - 1;
        if level > last {
            let message = format!("there is no level {level}; the coarsest is {last}");
            return Err(self.error(ErrorKind::InvalidInput, message));
        }
        Ok(())
    }

    #[cold]
    fn error(&self, kind: ErrorKind, message: String) -> Error {
        Error::new(kind, message).context(&self.description().name)
    }
}

impl fmt::Debug for Dataset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dataset")
            .field("name", &self.description().name)
            .field("guid", &self.guid())
            .field("tiling", &self.tiling())
            .finish_non_exhaustive()
    }
}
