//! The `.tpg` file: a sparse pyramid of packed tiles in a block storage.

mod build;
mod builder;
mod catalog;
mod codec;
mod decimal;
mod entry;
mod level;
mod predictor;
mod recent;
mod update;
mod verify;

use std::{fmt, sync::Arc};

use self::catalog::Catalog;
use self::entry::{Summary, TileIndex};
use self::recent::Recent;
use crate::cache::{FileCache, Prefetch, Priority};
use crate::error::{Error, ErrorKind, Result};
use crate::file::File;
use crate::guid::Guid;
use crate::store::{BlockId, BlockStorage, Snapshot};
use crate::terrain::model::{Description, Heightmap, Layer, Raster, TileId, Tiling, Window};
pub use builder::DatasetBuilder;
pub use update::Updated;
pub use verify::Verified;

const FORMAT: &str = "terrapage dataset";

/// A window's tiles are fetched this many at once: more than a tile and its eight neighbours.
const BATCH_TILES_MAX: usize = 16;
/// And no more than make this many bytes unpacked, which is one of the largest.
const BATCH_BYTES_MAX: usize = 8 << 20;

/// A heightmap stored as a sparse pyramid of losslessly packed tiles, which is read through a
/// cache from any [`File`], local or remote.
///
/// It is a [`Heightmap`](super::Heightmap) at level 0. A handle is cheap to clone and to share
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
    index: TileIndex,
    recent: Arc<Recent>,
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
        Self::latest_in(Arc::new(storage?))
    }

    fn latest_in(storage: Arc<BlockStorage>) -> Result<Self> {
        let (snapshot, name) = (storage.begin_read(), storage.name());
        let named = |error: Error| error.context(&name);
        Ok(Self {
            catalog: Arc::new(Catalog::load(&snapshot, name.clone()).map_err(named)?),
            index: TileIndex::open(&snapshot, entry::SLOT).map_err(named)?,
            snapshot: Arc::new(snapshot),
            recent: Arc::default(),
            storage,
        })
    }

    /// What it was given when it was made. Updates and copies keep it.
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
        self.index.len(&self.snapshot)
    }

    /// The lowest and the highest height in `tile` and all tiles below it, with scale and offset
    /// applied, or `None` if there is no data. It reads the index, not the tile.
    pub fn tile_range(&self, tile: TileId) -> Result<Option<(f64, f64)>> {
        let found = self.find(Layer::Elevation, tile)?;
        Ok(found.map(|(_, it)| self.description().to_heights((it.lowest, it.highest))))
    }

    /// Whether `tile` has any data in `layer`. It reads the index, not the tile.
    pub fn has_tile(&self, layer: Layer, tile: TileId) -> Result<bool> {
        Ok(self.find(layer, tile)?.is_some())
    }

    /// The samples of `tile`, or `None` if it has no data. At the map's edge it is not whole.
    pub fn read_tile(&self, layer: Layer, tile: TileId) -> Result<Option<Raster>> {
        let found = self.find(layer, tile)?;
        found
            .map(|(block, _)| self.unpack(layer, tile, block))
            .transpose()
    }

    /// Any `window` of the samples at `level`, with voids where there is no data. It fails for a
    /// layer or a level that the dataset lacks.
    pub fn read_window(&self, layer: Layer, level: u8, window: Window) -> Result<Raster> {
        self.check_level(level)?;
        self.description().check_layer(layer)?;
        let (tiling, sample_type) = (self.tiling(), self.description().sample_type_of(layer));
        let void = || Raster::void(window.width, window.height, sample_type);
        let mut tiles = tiling.covering(level, window).peekable();
        if let Some(tile) = tiles.next_if(|&tile| tiling.window(tile) == window) {
            return self.read_tile(layer, tile)?.map_or_else(void, Ok);
        }
        let mut raster = void()?;
        let tile_bytes = tiling.tile_size().pow(2) as usize * sample_type.size();
        let batch_len = (BATCH_BYTES_MAX / tile_bytes).min(BATCH_TILES_MAX);
        while tiles.peek().is_some() {
            let (mut present, mut blocks) = (Vec::new(), Vec::new());
            for tile in tiles.by_ref().take(batch_len) {
                if let Some((block, _)) = self.find(layer, tile)? {
                    self.check_len(layer, tile, block)?;
                    present.push(tile);
                    blocks.push(block);
                }
            }
            for (tile, bytes) in present.into_iter().zip(self.snapshot.read_batch(&blocks)?) {
                let place = tiling.window(tile).relative_to(window.x, window.y);
                raster.overlay(&self.decode(layer, tile, &bytes)?, place.x, place.y);
            }
        }
        Ok(raster.tidied())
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
        let mut requests = Vec::new();
        let wanted = window.intersection(self.description().window().coarsened(level));
        let wanted = wanted.unwrap_or_default().refined(level);
        let has_data = |footprint: Window| match footprint.intersection(wanted) {
            Some(_) => Heightmap::may_have_data(self, footprint),
            None => Ok(false),
        };
        for tile in self.tiling().walk(level, has_data) {
            if let Some((block, _)) = self.find(layer, tile?)? {
                requests.extend(self.snapshot.prefetch(block, priority)?);
            }
        }
        Ok(requests)
    }

    /// That of all its heights, if one tile covers them.
    pub(super) fn summary(&self) -> Result<Option<Summary>> {
        let mut roots = self.tiling().roots();
        match (roots.next(), roots.next()) {
            (Some(root), None) => Ok(self
                .find(Layer::Elevation, root)?
                .map(|(_, summary)| summary)),
            _ => Ok(None),
        }
    }

    fn check_level(&self, level: u8) -> Result<()> {
        let last = self.tiling().levels() - 1;
        if level > last {
            let message = format!("there is no level {level}; the coarsest is {last}");
            return Err(self.error(ErrorKind::InvalidInput, message));
        }
        Ok(())
    }

    fn find(&self, layer: Layer, tile: TileId) -> Result<Option<(BlockId, Summary)>> {
        match self.tiling().contains(tile) {
            true => self.index.find(&self.snapshot, &entry::key(layer, tile)),
            false => Ok(None),
        }
    }

    fn unpack(&self, layer: Layer, tile: TileId, block: BlockId) -> Result<Raster> {
        self.check_len(layer, tile, block)?;
        self.decode(layer, tile, &self.snapshot.read(block)?)
    }

    fn check_len(&self, layer: Layer, tile: TileId, block: BlockId) -> Result<()> {
        let area = self.tiling().window(tile).area() as usize;
        let len_max = codec::encoded_len_max(area, self.description().sample_type_of(layer));
        if self.snapshot.block_len(block)? > len_max as u64 {
            let message = format!("{tile} is longer than any can be");
            return Err(self.error(ErrorKind::Corrupt, message));
        }
        Ok(())
    }

    fn decode(&self, layer: Layer, tile: TileId, bytes: &[u8]) -> Result<Raster> {
        let Window { width, height, .. } = self.tiling().window(tile);
        codec::decode(
            bytes,
            width,
            height,
            self.description().sample_type_of(layer),
        )
        .map_err(|error| self.error(error.kind(), format!("{tile} {error}")))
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
