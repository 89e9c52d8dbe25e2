//! The object cache of a streamer's tiles, in which a tile may have an old and a new version at once.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::Decoder;
use crate::cache::{Eviction, LoadMode, ObjectCache, ObjectSource, PageIndex, PageLock, Source};
use crate::error::{Error, Result};
use crate::sys::lock::Mutex;
use crate::terrain::model::TileId;
use crate::terrain::streamer::TileMap;
use crate::terrain::streamer::tile::Tile;

/// What the frame thread may know of the cache without taking its lock.
#[derive(Default)]
pub struct Counts {
    pub decoded: AtomicU64,
    pub resident: AtomicU64,
}

/// A tile, kept in the object cache.
pub struct Pinned {
    /// Dropped before the lock, so that the eviction that may follow frees the heights.
    pub tile: Tile,
    _lock: PageLock<Tile>,
}

pub struct Store {
    source: Source<Tile>,
    ledger: Arc<TileSource>,
}

/// The cache's source. Its tiles are put in by hand.
struct TileSource {
    tile_bytes: usize,
    counts: Arc<Counts>,
    pages: Mutex<Pages>,
    /// Tiles that were evicted for a load, which takes over their memory. Were it freed, the
    /// allocator would keep it for the worker that once allocated it, well beyond the budget.
    evicted: Mutex<Vec<Tile>>,
}

#[derive(Default)]
struct Pages {
    /// The page of the current version of each tile that is cached or being loaded.
    by_tile: TileMap<PageIndex>,
    /// The next page number. No page is given out twice.
    count: u64,
}

impl Store {
    pub fn new(capacity: usize, tile_bytes: usize, counts: Arc<Counts>) -> Result<Self> {
        let cache = ObjectCache::<Tile>::builder()
            .slots(capacity)
            .max_weight(capacity as u64 * tile_bytes as u64)
            .io_threads(0)
            .build()?;
        let ledger = Arc::new(TileSource {
            tile_bytes,
            counts,
            pages: Mutex::default(),
            evicted: Mutex::default(),
        });
        Ok(Self {
            source: cache.attach(ledger.clone())?,
            ledger,
        })
    }

    /// The page that has the current version of `id`, or is to get it.
    pub fn page_of(&self, id: TileId) -> Result<PageIndex> {
        let pages = &mut *self.ledger.pages.lock();
        let unused = PageIndex::new(pages.count)?;
        pages.count += 1;
        Ok(*pages.by_tile.entry(id).or_insert(unused))
    }

    /// Forgets the cached versions of outdated tiles. They are never found again, and so are evicted in time.
    pub fn forget(&self, is_outdated: impl Fn(TileId) -> bool) {
        self.ledger
            .pages
            .lock()
            .by_tile
            .retain(|&id, _| !is_outdated(id));
    }

    /// The tile in `page`, which `decoder` makes if it is not there.
    pub fn pin(&self, id: TileId, page: PageIndex, decoder: &Decoder) -> Result<Pinned> {
        let load = || {
            let mut guard = self.source.cache().begin();
            let mut slot = guard.access(&self.source, page, LoadMode::Manual)?;
            if !slot.is_complete() {
                let evicted = self.ledger.evicted.lock().pop();
                slot.fill(decoder.decode(id, evicted.and_then(|tile| Arc::into_inner(tile.0)))?);
                self.ledger.counts.decoded.fetch_add(1, Relaxed);
                self.ledger.counts.resident.fetch_add(1, Relaxed);
            }
            Ok(Pinned {
                tile: slot.get()?.clone(),
                _lock: slot.lock_page(),
            })
        };
        load().inspect_err(|_| self.ledger.close(id, page))
    }
}

impl TileSource {
    fn close(&self, id: TileId, page: PageIndex) {
        let by_tile = &mut self.pages.lock().by_tile;
        if by_tile.get(&id) == Some(&page) {
            by_tile.remove(&id);
        }
    }
}

impl ObjectSource<Tile> for TileSource {
    fn load(&self, index: PageIndex) -> Result<Tile> {
        Err(Error::invalid_input(format!(
            "tile {index} has not been decoded"
        )))
    }

    fn weight(&self, _: PageIndex) -> u64 {
        self.tile_bytes as u64
    }

    fn evicted(&self, page: PageIndex, tile: &Tile, why: Eviction) {
        self.close(tile.id(), page);
        if why == Eviction::Pressure {
            self.evicted.lock().push(tile.clone());
        }
        self.counts.resident.fetch_sub(1, Relaxed);
    }
}
