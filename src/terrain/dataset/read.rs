//! From a dataset's blocks to samples: fetched in batches, and decoded once while the cache has them.

use std::sync::Arc;

use super::index::{Entry, Key, Kind};
use super::{Dataset, codec, tags};
use crate::error::{ErrorKind, Result};
use crate::store::BlockId;
use crate::terrain::model::{Georeference, Layer, Raster, TileId, Window};
use crate::terrain::views::axis::Axes;

/// Blocks are fetched this many at once: twice the connections of an HTTP client.
const BATCH_BLOCKS_MAX: usize = 64;

/// The most bytes that the blocks of a batch take when unpacked. It is the size of the largest tile.
const BATCH_BYTES_MAX: usize = 8 << 20;

impl Dataset {
    /// As [`read_window`](Self::read_window), for a layer and a level that it has.
    pub(super) fn window(&self, layer: Layer, level: u8, window: Window) -> Result<Raster> {
        let (tiling, map) = (self.tiling(), self.description());
        let mut tiles = tiling.covering(level, window).peekable();
        if let Some(tile) = tiles.next_if(|&tile| tiling.window(tile) == window) {
            return self
                .whole_tile(layer, tile)?
                .map_or_else(|| map.void(layer, window), Ok);
        }
        let mut raster = map.void(layer, window)?;
        self.for_each_tile(layer, tiles, |tile, samples| {
            let place = tiling.window(tile).relative_to(window.x, window.y);
            raster.overlay(samples, place.x, place.y);
        })?;
        Ok(raster.tidied())
    }

    /// A tile that is read whole is seldom read again, so it is not put in the cache.
    pub(super) fn whole_tile(&self, layer: Layer, tile: TileId) -> Result<Option<Raster>> {
        let key = Key::tile(layer, tile);
        if let Some(samples) = self.decoded.get(self.number(key)) {
            return Ok(Some(Raster::clone(&samples)));
        }
        let samples = match self.find(key)? {
            Some(entry) => self.unpack(key, entry.block)?,
            None if self.is_adaptive() => {
                self.interpolate(layer, tile, &self.leaves_over(layer, tile)?)?
            }
            None => return Ok(None),
        };
        Ok(Some(samples).filter(|samples| !samples.is_void()))
    }

    /// Shows `visit` each of `tiles` that may have data, in any order, and leaves them in the cache.
    pub(super) fn for_each_tile(
        &self,
        layer: Layer,
        mut tiles: impl Iterator<Item = TileId>,
        mut visit: impl FnMut(TileId, &Raster),
    ) -> Result<()> {
        let batch_len = (BATCH_BYTES_MAX / self.tile_bytes(layer)).clamp(1, BATCH_BLOCKS_MAX);
        loop {
            let (mut stored, mut interpolated) = (Vec::new(), Vec::new());
            while stored.len() + interpolated.len() < batch_len
                && let Some(tile) = tiles.next()
            {
                let key = Key::tile(layer, tile);
                if let Some(samples) = self.decoded.get(self.number(key)) {
                    visit(tile, &samples);
                } else if let Some(entry) = self.find(key)? {
                    stored.push((key, entry));
                } else if let leaves @ [_, ..] = &self.leaves_over(layer, tile)?[..] {
                    interpolated.push((key, leaves.to_vec()));
                }
            }
            if stored.is_empty() && interpolated.is_empty() {
                return Ok(());
            }
            let leaves = interpolated.iter().flat_map(|(_, leaves)| leaves);
            for &leaf in leaves.filter(|(key, _)| !self.decoded.contains(self.number(*key))) {
                if stored.len() < batch_len && stored.iter().all(|(key, _)| *key != leaf.0) {
                    stored.push(leaf);
                }
            }
            for (&(key, _), bytes) in stored.iter().zip(self.fetch(&stored)?) {
                let samples = self
                    .decoded
                    .get_or_decode(self.number(key), || self.decode(key, &bytes))?;
                if key.kind == Kind::Tile {
                    visit(key.tile, &samples);
                }
            }
            for (key, leaves) in interpolated {
                let interpolate = || self.interpolate(layer, key.tile, &leaves);
                visit(
                    key.tile,
                    &*self.decoded.get_or_decode(self.number(key), interpolate)?,
                );
            }
        }
    }

    /// Lays `leaves`, of which the first is the finest, over one another at the level of `tile`.
    fn interpolate(&self, layer: Layer, tile: TileId, leaves: &[(Key, Entry)]) -> Result<Raster> {
        let window = self.tiling().window(tile);
        let mut raster = self.description().void(layer, window)?;
        for &(key, entry) in leaves.iter().rev() {
            let (axes, samples) = self.part_of_leaf(key, entry, tile.level, window)?;
            raster.overlay(&axes.resample(samples, layer, window)?, 0, 0);
        }
        Ok(raster.tidied())
    }

    /// How a leaf lies on `level`, and those of its samples that `window` there draws on.
    pub(super) fn part_of_leaf(
        &self,
        key: Key,
        entry: Entry,
        level: u8,
        window: Window,
    ) -> Result<(Axes, Raster)> {
        let (own, step) = (
            key.window(self.tiling()),
            2_f64.powi((key.tile.level - level).into()),
        );
        let place = Georeference::new(own.x as f64 * step, own.y as f64 * step, step, step);
        let axes = Axes::new(Georeference::default(), place, own);
        Ok((axes, self.leaf(key, entry)?.crop(axes.reach(window))?))
    }

    pub(super) fn leaf(&self, key: Key, entry: Entry) -> Result<Arc<Raster>> {
        self.decoded
            .get_or_decode(self.number(key), || self.unpack(key, entry.block))
    }

    pub(super) fn find(&self, key: Key) -> Result<Option<Entry>> {
        self.index.find(&self.snapshot, key)
    }

    pub(super) fn leaves_over(&self, layer: Layer, tile: TileId) -> Result<Vec<(Key, Entry)>> {
        self.index.leaves_over(&self.snapshot, layer, tile)
    }

    pub(super) fn tile_bytes(&self, layer: Layer) -> usize {
        self.tiling().tile_size().pow(2) as usize * self.description().sample_type_of(layer).size()
    }

    /// The number that the cache of decoded tiles knows a block by. A block that is too large is not cached.
    fn number(&self, Key { layer, kind, tile }: Key) -> u64 {
        let columns = self.tiling().tile_counts(tile.level).0;
        let position = u64::from(tile.y) * u64::from(columns) + u64::from(tile.x);
        position << 9
            | u64::from(tile.level) << 4
            | u64::from(tags::of_layer(layer)) << 1
            | u64::from(kind == Kind::Leaf)
    }

    fn fetch(&self, blocks: &[(Key, Entry)]) -> Result<Vec<Vec<u8>>> {
        let ids = Vec::from_iter(blocks.iter().map(|(_, entry)| entry.block));
        self.snapshot.locate_batch(&ids)?;
        blocks
            .iter()
            .try_for_each(|&(key, entry)| self.check_len(key, entry.block))?;
        self.snapshot.read_batch(&ids)
    }

    pub(super) fn unpack(&self, key: Key, block: BlockId) -> Result<Raster> {
        self.check_len(key, block)?;
        self.decode(key, &self.snapshot.read(block)?)
    }

    fn check_len(&self, key: Key, block: BlockId) -> Result<()> {
        let area = key.window(self.tiling()).area() as usize;
        let len_max = codec::encoded_len_max(area, self.description().sample_type_of(key.layer));
        if self.snapshot.block_len(block)? > len_max as u64 {
            return Err(self.error(
                ErrorKind::Corrupt,
                format!("{} is longer than any can be", key.tile),
            ));
        }
        Ok(())
    }

    fn decode(&self, key: Key, bytes: &[u8]) -> Result<Raster> {
        let Window { width, height, .. } = key.window(self.tiling());
        let sample_type = self.description().sample_type_of(key.layer);
        codec::decode(
            bytes,
            width,
            height,
            sample_type,
            self.catalog.quantizer_of(key.layer),
        )
        .map_err(|error| self.error(error.kind(), format!("{} {error}", key.tile)))
    }
}
