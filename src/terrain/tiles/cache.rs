//! The one cache of decoded tiles, and each map's part of it.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use crate::cache::{LoadMode, ObjectCache, ObjectSource, PageIndex, Source};
use crate::error::{Error, Result};
use crate::sys::process::PerProcess;
use crate::terrain::model::Raster;

/// Room for 16 chunks of 512 x 512 floats, or for the tiles of 256 x 256 integers that a camera needs.
const SHARED_CAPACITY_BYTES: usize = 16 << 20;

/// With tiles of 4 KiB or more, such as strips of one row, the bytes run out before the slots do.
const BYTES_PER_SLOT: usize = 4096;

/// A slot for each thread that is decoding, and a table of at most a few megabytes.
const SLOTS: std::ops::RangeInclusive<usize> = 1024..=1 << 16;

/// More than a tile takes beside its samples.
const TILE_OVERHEAD_BYTES: usize = 128;

/// Memory for decoded tiles: those of datasets, and the strips and tiles of GeoTIFFs.
///
/// Maps use the [shared](Self::shared) one unless they are given another. This is a handle: clones
/// are cheap, and are the same cache. A map's tiles leave it with the map.
///
/// ```
/// # use terrapage::terrain::{Dataset, HeightmapExt, MemoryHeightmap, Raster, SampleType};
/// # let map = MemoryHeightmap::new("flat", Raster::zeroed(100, 100, SampleType::I16)?);
/// # let (file, cache) = (terrapage::MemoryFile::new(), terrapage::FileCache::builder().build()?);
/// # let dataset = Dataset::builder().create(&map, std::sync::Arc::new(file), &cache)?;
/// use terrapage::terrain::TileCache;
///
/// let tiles = TileCache::new(256 << 20)?;
/// let dataset = dataset.with_tile_cache(&tiles);
/// dataset.height_at(10.0, 10.0)?;
/// dataset.height_at(20.0, 20.0)?;
/// assert_eq!(tiles.decodes(), 1);
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone)]
pub struct TileCache {
    rasters: ObjectCache<Arc<Raster>>,
    capacity_bytes: usize,
    /// A statistic, so relaxed.
    decodes: Arc<AtomicU64>,
}

impl TileCache {
    /// Makes a cache whose tiles take up to `capacity_bytes`. A capacity of 0 keeps nothing.
    pub fn new(capacity_bytes: usize) -> Result<Self> {
        let slots = (capacity_bytes / BYTES_PER_SLOT).clamp(*SLOTS.start(), *SLOTS.end());
        let builder = ObjectCache::builder().slots(slots).io_threads(0);
        Ok(Self {
            rasters: builder.max_weight(capacity_bytes as u64).build()?,
            capacity_bytes,
            decodes: Arc::default(),
        })
    }

    /// The cache of 16 MiB that all maps of this process share by default.
    pub fn shared() -> Result<Self> {
        static SHARED: PerProcess<TileCache> = PerProcess::new();
        SHARED
            .get_or_try_init(|| Self::new(SHARED_CAPACITY_BYTES))
            .cloned()
    }

    /// The most memory that its tiles take.
    pub fn capacity_bytes(&self) -> usize {
        self.capacity_bytes
    }

    /// The memory that its tiles take now.
    pub fn bytes(&self) -> usize {
        self.rasters.stats().weight as usize
    }

    /// How many times a map has decoded a tile in order to keep it here.
    pub fn decodes(&self) -> u64 {
        self.decodes.load(Relaxed)
    }
}

impl fmt::Debug for TileCache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TileCache")
            .field("capacity_bytes", &self.capacity_bytes)
            .finish_non_exhaustive()
    }
}

/// The tiles of one map in a [`TileCache`], by numbers of the map's choosing.
///
/// It only saves work. Where the cache has no source ID left or cannot serve, a tile is decoded anyway.
pub(in crate::terrain) struct DecodedTiles {
    cache: TileCache,
    /// Attached at the first use, as most overviews have none.
    source: OnceLock<Option<Source<Arc<Raster>>>>,
}

impl DecodedTiles {
    pub fn new(cache: &TileCache) -> Self {
        Self {
            cache: cache.clone(),
            source: OnceLock::new(),
        }
    }

    pub fn cache(&self) -> &TileCache {
        &self.cache
    }

    /// Whether its tiles can be kept at all.
    pub fn is_attached(&self) -> bool {
        let attach =
            || (self.cache.capacity_bytes > 0).then(|| self.cache.rasters.attach(Filled).ok())?;
        self.source.get_or_init(attach).is_some()
    }

    /// How many tiles of `tile_bytes` can be loaded ahead of their use, and still be there for it.
    pub fn room_ahead(&self, tile_bytes: usize) -> usize {
        match self.is_attached() {
            true => self.cache.capacity_bytes / 2 / (tile_bytes + TILE_OVERHEAD_BYTES),
            false => 0,
        }
    }

    /// Whether the tile is there or being decoded. This does not count as a use of it.
    pub fn contains(&self, number: u64) -> bool {
        self.place(number)
            .is_some_and(|(source, index)| source.contains(index))
    }

    /// The tile, if it is there.
    #[inline]
    pub fn get(&self, number: u64) -> Option<Arc<Raster>> {
        let (source, index) = self.place(number)?;
        source.try_read(index).map(|tile| Arc::clone(&tile))
    }

    /// The tile, which `decode` makes if it is not there. Other threads that want it meanwhile wait.
    pub fn get_or_decode(
        &self,
        number: u64,
        decode: impl FnOnce() -> Result<Raster>,
    ) -> Result<Arc<Raster>> {
        if let Some(tile) = self.get(number) {
            return Ok(tile);
        }
        let mut guard = self.cache.rasters.begin();
        let place = self.is_attached().then(|| self.place(number)).flatten();
        let mut slot =
            place.and_then(|(source, index)| guard.access(source, index, LoadMode::Manual).ok());
        if let Some(slot) = slot.as_mut().filter(|slot| slot.is_complete()) {
            return slot.get().cloned();
        }
        let tile = Arc::new(decode()?);
        self.cache.decodes.fetch_add(1, Relaxed);
        if let Some(slot) = &mut slot {
            slot.fill(Arc::clone(&tile));
        }
        Ok(tile)
    }

    #[inline]
    fn place(&self, number: u64) -> Option<(&Source<Arc<Raster>>, PageIndex)> {
        Some((self.source.get()?.as_ref()?, PageIndex::new(number).ok()?))
    }
}

/// A source whose tiles are put in by hand. A tile weighs next to nothing until then, so that a decoder never
/// waits for room, even while it decodes the tiles that another is made of.
struct Filled;

impl ObjectSource<Arc<Raster>> for Filled {
    fn load(&self, index: PageIndex) -> Result<Arc<Raster>> {
        Err(Error::invalid_input(format!(
            "tile {index} has not been decoded"
        )))
    }

    fn loaded_weight(&self, tile: &Arc<Raster>) -> Option<u64> {
        Some((tile.heap_bytes() + TILE_OVERHEAD_BYTES) as u64)
    }
}
