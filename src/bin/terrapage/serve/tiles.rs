//! Finished tiles, in an object cache whose threads make them. So each is made once, however many ask for it.

use std::sync::Arc;

use std::time::{Duration, Instant};

use axum::body::Bytes;
use axum::http::HeaderValue;
use prometheus_client::metrics::gauge::Gauge;
use terrapage::cache::{ObjectCache, ObjectSource, PageIndex, Prefetch, Priority, Source};
use terrapage::terrain::web::Tileset;
use tokio::sync::Semaphore;

use super::metrics::Metrics;
use super::reply::{Refusal, etag_of};
use crate::failure::say;

/// A mesh takes about this much, and a picture more.
const BYTES_PER_SLOT: usize = 8 << 10;

/// What a tile takes beside its file.
const OVERHEAD_BYTES: usize = 256;

/// Requests that wait for a tile to be made. More are refused.
const WAITING_MAX: usize = 256;
const WAIT_MAX: Duration = Duration::from_secs(120);

/// How often a request looks for a tile that is being made for another.
const POLL: Duration = Duration::from_millis(2);

/// Slow clients may hold this much of tiles that have left the cache. Beyond it, no new one is made.
const HELD_BYTES_MAX: usize = 32 << 20;

/// The bits that a tile's column and its row each take in a page's index. Zooms end at 24, and take 5 more
/// bits.
const SIDE_BITS: u32 = 24;

/// A tile's file and its `ETag`. A tile without data has no bytes.
#[derive(Clone)]
pub struct Tile {
    pub bytes: Bytes,
    pub etag: HeaderValue,
}

pub struct Layer {
    pub tileset: Tileset,
    pub tiles: Source<Tile>,
}

pub struct TileStore {
    cache: ObjectCache<Tile>,
    waiting: Semaphore,

    metrics: Arc<Metrics>,
}

impl TileStore {
    pub fn new(
        capacity_bytes: usize,
        threads: usize,
        metrics: &Arc<Metrics>,
    ) -> terrapage::Result<Self> {
        let builder = ObjectCache::builder()
            .slots(capacity_bytes / BYTES_PER_SLOT)
            .max_weight(capacity_bytes as u64);
        let cache = builder.io_threads(threads.min(256)).build()?;
        Ok(Self {
            cache,
            waiting: Semaphore::new(WAITING_MAX),

            metrics: Arc::clone(metrics),
        })
    }

    pub fn attach(&self, tileset: Tileset) -> terrapage::Result<Layer> {
        let tiles = self.cache.attach(Maker {
            tileset: tileset.clone(),
            metrics: Arc::clone(&self.metrics),
        })?;
        Ok(Layer { tileset, tiles })
    }

    /// A tile that the layer contains. A hit never waits. If the future is dropped before the work begins, none is done.
    pub async fn get(&self, layer: &Layer, zoom: u8, x: u32, y: u32) -> Result<Tile, Refusal> {
        let index = PageIndex::new(
            (u64::from(zoom) << SIDE_BITS | u64::from(x)) << SIDE_BITS | u64::from(y),
        )?;
        if let Some(tile) = self.ready(layer, index)? {
            self.metrics.hits.inc();
            return Ok(tile);
        }
        self.metrics.misses.inc();
        let has_room =
            self.metrics.tile_bytes.get() as u64 <= self.cache.max_weight() + HELD_BYTES_MAX as u64;
        let _place = self
            .waiting
            .try_acquire()
            .ok()
            .filter(|_| has_room)
            .ok_or_else(Refusal::busy)?;
        tokio::time::timeout(WAIT_MAX, self.made(layer, index))
            .await
            .map_err(|_| Refusal::busy())?
    }

    async fn made(&self, layer: &Layer, index: PageIndex) -> Result<Tile, Refusal> {
        loop {
            if !layer.tiles.contains(index) {
                let wanted = Wanted(layer.tiles.prefetch(index..=index, Priority::NORMAL));
                wanted.0.clone().await?;
            }
            if let Some(tile) = self.ready(layer, index)? {
                return Ok(tile);
            }
            tokio::time::sleep(POLL).await;
        }
    }

    fn ready(&self, layer: &Layer, index: PageIndex) -> terrapage::Result<Option<Tile>> {
        Ok(self
            .cache
            .begin()
            .try_read(&layer.tiles, index)?
            .map(|tile| Tile::clone(&tile)))
    }
}

/// A prefetch that ends with its request.
struct Wanted(Prefetch);

impl Drop for Wanted {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

struct Maker {
    tileset: Tileset,
    metrics: Arc<Metrics>,
}

impl ObjectSource<Tile> for Maker {
    fn load(&self, index: PageIndex) -> terrapage::Result<Tile> {
        let [zoom, x, y] = [2, 1, 0]
            .map(|field| (index.get() >> (field * SIDE_BITS)) as u32 & ((1 << SIDE_BITS) - 1));
        let start = Instant::now();
        let made = self.tileset.tile(zoom as u8, x, y);
        self.metrics.making.observe(start.elapsed().as_secs_f64());
        let file = made.inspect_err(|error| {
            say(
                "warning",
                format_args!("{} tile {zoom}/{x}/{y}: {error}", self.tileset.kind()),
            )
        })?;
        let file = file.unwrap_or_default().into_boxed_slice();
        self.metrics.tile_bytes.inc_by(file.len() as i64);
        Ok(Tile {
            etag: etag_of(&file),
            bytes: Bytes::from_owner(Counted(file, self.metrics.tile_bytes.clone())),
        })
    }

    fn loaded_weight(&self, tile: &Tile) -> Option<u64> {
        Some((tile.bytes.len() + OVERHEAD_BYTES) as u64)
    }
}

/// A tile's file, which counts in a gauge until the cache and every answer have let go of it.
struct Counted(Box<[u8]>, Gauge);

impl AsRef<[u8]> for Counted {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.1.dec_by(self.0.len() as i64);
    }
}
