//! The object cache's source: from a map's tiles to padded heights. Only workers run it.

use std::iter;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::cache::{Eviction, ObjectSource, PageIndex};
use crate::error::{Error, ErrorKind, Result};
use crate::sys::lock::Mutex;
use crate::terrain::model::sample::with_sample_type;
use crate::terrain::model::{Layer, Raster, Sample, TileId, Window};
use crate::terrain::streamer::space::LocalFrame;
use crate::terrain::streamer::tile::{Contents, Node, Tile};
use crate::terrain::tiles::Tiles;

/// More than a tile takes beside its heights: its fields, its slot, and its entries in the tables.
const TILE_OVERHEAD_BYTES: usize = 1536;

/// What the frame thread may know of the cache without taking its lock.
#[derive(Default)]
pub struct Counts {
    pub decoded: AtomicU64,
    pub resident: AtomicU64,
}

pub struct Decoder {
    pub tiles: Tiles,
    pub frame: LocalFrame,
    pub padding: u32,
    pub counts: Arc<Counts>,
    /// Tiles that were evicted for a load, which takes over their memory. Were it freed, the
    /// allocator would keep it for the worker that once allocated it, well beyond the budget.
    pub evicted: Mutex<Vec<Tile>>,
}

impl Decoder {
    /// What every tile is charged, so that the budget is a number of tiles.
    pub fn tile_bytes(&self) -> usize {
        self.samples_max() * size_of::<f32>() + TILE_OVERHEAD_BYTES
    }

    fn samples_max(&self) -> usize {
        let largest = self.tiles.tiling().window(TileId::new(0, 0, 0));
        largest.grown(self.padding).area() as usize
    }

    /// An empty buffer with room for any tile.
    fn buffer(&self) -> Vec<f32> {
        let evicted = self.evicted.lock().pop();
        let contents = evicted.and_then(|tile| Arc::into_inner(tile.0));
        let mut buffer = contents.map(|it| it.heights).unwrap_or_default();
        buffer.clear();
        buffer.reserve_exact(self.samples_max());
        buffer
    }

    /// The number of tiles on each level, from the finest, as columns and in all.
    fn levels(&self) -> impl Iterator<Item = (u64, u64)> {
        let tiling = self.tiles.tiling();
        (0..tiling.levels()).map(move |level| {
            let (columns, rows) = tiling.tile_counts(level);
            (columns.into(), u64::from(columns) * u64::from(rows))
        })
    }

    pub fn tile_count(&self) -> u64 {
        self.levels().map(|(_, count)| count).sum()
    }

    /// Tiles are numbered row by row, and level by level.
    pub fn index_of(&self, id: TileId) -> Result<PageIndex> {
        let before = self.levels().take(id.level.into()).map(|(_, count)| count);
        let columns = u64::from(self.tiles.tiling().tile_counts(id.level).0);
        PageIndex::new(before.sum::<u64>() + u64::from(id.y) * columns + u64::from(id.x))
    }

    fn tile_at(&self, index: PageIndex) -> TileId {
        let mut rest = index.get();
        for (level, (columns, count)) in (0..).zip(self.levels()) {
            if rest < count {
                return TileId::new(level, (rest % columns) as u32, (rest / columns) as u32);
            }
            rest -= count;
        }
        unreachable!("every index comes from `index_of`")
    }

    /// The tiles of the coarsest level that may have data. One is read if the map knows no bounds.
    pub fn roots(&self) -> Result<Vec<Node>> {
        let root = |id| {
            self.node(id, || {
                Ok(self
                    .tiles
                    .read_tile(Layer::Elevation, id)?
                    .and_then(|it| it.range()))
            })
        };
        self.tiles
            .tiling()
            .roots()
            .map(root)
            .filter_map(Result::transpose)
            .collect()
    }

    /// That of `id`, if it may have data. `estimate` gives the range of the samples over it.
    fn node(
        &self,
        id: TileId,
        estimate: impl FnOnce() -> Result<Option<(f64, f64)>>,
    ) -> Result<Option<Node>> {
        let Some(mut heights) = self.tiles.height_bounds(id)? else {
            return Ok(None);
        };
        let is_estimate = !(heights.1 - heights.0).is_finite();
        if is_estimate {
            heights = self
                .tiles
                .description()
                .to_heights(estimate()?.unwrap_or_default());
        }
        let (footprint, has_detail) = (
            self.tiles.tiling().footprint(id),
            self.tiles.has_detail(id)?,
        );
        let [z0, z1] = [heights.0, heights.1].map(|height| self.frame.height_to_local(height));
        Ok(Some(Node {
            id,
            footprint,
            bounds: self.frame.bounds(footprint, (z0, z1)),
            is_estimate,
            has_detail,
        }))
    }

    fn decode(&self, id: TileId, mut heights: Vec<f32>) -> Result<Tile> {
        let (tiling, map) = (self.tiles.tiling(), self.tiles.description());
        let window = tiling.window(id);
        let padded = window.grown(self.padding);
        let inside = padded.intersection(tiling.level_window(id.level));
        let inside = inside.expect("a tile with a footprint has samples");
        let raster = self.tiles.read_window(Layer::Elevation, id.level, inside)?;
        let samples = raster.range();
        let node = self.node(id, || Ok(samples))?.ok_or_else(|| {
            Error::new(ErrorKind::Corrupt, format!("{id} has no data any more")).context(&map.name)
        })?;
        let child = |child| {
            let quarter = tiling
                .window(child)
                .coarsened(1)
                .relative_to(inside.x, inside.y);
            self.node(child, || Ok(raster.crop(quarter)?.range().or(samples)))
                .transpose()
        };
        let children = id.children().filter_map(child).collect::<Result<_>>()?;
        let to_height = |sample| self.frame.height_to_local(map.to_height(sample)) as f32;
        let place = padded.relative_to(inside.x, inside.y);
        with_sample_type!(raster.sample_type(), T => pad::<T>(&raster, place, to_height, &mut heights));
        let range = samples.map_or(node.bounds.heights(), |(low, high)| {
            let (low, high) = (f64::from(to_height(low)), f64::from(to_height(high)));
            (low.min(high), low.max(high))
        });

        let scale = (1_u64 << id.level) as f64;
        let centre = |first: i64| (first as f64 + 0.5) * scale;
        Ok(Tile(Arc::new(Contents {
            node,
            children,
            window,
            padding: self.padding,
            heights,
            bounds: self.frame.bounds(node.footprint, range),
            origin: self.frame.grid_to_local(centre(window.x), centre(window.y)),
            step: self.frame.step().map(|step| step * scale),
        })))
    }
}

/// Adds the heights of `place`, which holds all of `raster`, whose edges are repeated to fill it.
fn pad<T: Sample>(
    raster: &Raster,
    place: Window,
    to_height: impl Fn(f64) -> f32,
    heights: &mut Vec<f32>,
) {
    let (width, before) = (raster.width() as usize, place.x.unsigned_abs() as usize);
    for row in place.rows() {
        let start = row.clamp(0, i64::from(raster.height()) - 1) as usize * width;
        let first = heights.len() + before;
        heights.extend(iter::repeat_n(0.0, before));
        let samples = raster.typed::<T>()[start..][..width].iter();
        heights.extend(samples.map(|sample| to_height(sample.to_f64())));
        if let Some(voids) = raster.voids() {
            for (height, &void) in heights[first..].iter_mut().zip(&voids[start..]) {
                *height = if void { f32::NAN } else { *height };
            }
        }
        let (left, right) = (heights[first], heights[first + width - 1]);
        heights[first - before..first].fill(left);
        heights.resize(first - before + place.width as usize, right);
    }
}

impl ObjectSource<Tile> for Decoder {
    fn load(&self, index: PageIndex) -> Result<Tile> {
        let tile = self.decode(self.tile_at(index), self.buffer())?;
        self.counts.decoded.fetch_add(1, Relaxed);
        self.counts.resident.fetch_add(1, Relaxed);
        Ok(tile)
    }

    fn weight(&self, _: PageIndex) -> u64 {
        self.tile_bytes() as u64
    }

    fn evicted(&self, _: PageIndex, tile: &Tile, why: Eviction) {
        if why == Eviction::Pressure {
            self.evicted.lock().push(tile.clone());
        }
        self.counts.resident.fetch_sub(1, Relaxed);
    }
}
