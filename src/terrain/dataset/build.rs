//! Writes a heightmap's tiles and all levels above them, in one pass and in fixed memory.
//!
//! Tiles are visited in Z-order, so that a tile is complete as soon as its last child is, and only
//! one tile of each level is ever open. Threads take small subtrees, the *branches*. The few tiles
//! above those, the *crown*, are put together as the branches are stored.

use super::entry::{self, Summary, TileIndex};
use super::{Dataset, codec};
use crate::error::Result;
use crate::progress::Progress;
use crate::store::Transaction;
use crate::terrain::model::{Heightmap, HeightmapExt, Layer, Raster, TileId, Tiling, in_order};

/// The most that the samples of a branch take. Larger ones leave less to the crown, which one
/// thread builds, but fewer of them fit in memory.
const BRANCH_BYTES_MAX: usize = 2 << 20;

pub(super) struct Build<'a> {
    pub map: &'a dyn Heightmap,
    /// Only tiles where this may have data are written.
    pub changed: &'a dyn Heightmap,
    /// What the other tiles hold. It also stays where `map` has voids.
    pub old: Option<&'a Dataset>,
    pub tiling: Tiling,
    pub index: TileIndex,
    pub threads: usize,
    pub progress: &'a Progress,
}

struct Packed {
    tile: TileId,
    bytes: Vec<u8>,
    /// Above level 0, it comes from the children's entries.
    summary: Option<Summary>,
}

struct Branch {
    top: TileId,
    /// Children before their parents.
    tiles: Vec<Packed>,
    /// The top's share of its parent, unless it has no data.
    half: Option<Raster>,
}

impl Build<'_> {
    /// Commits, and returns how many tiles it wrote.
    pub fn run(&self, mut transaction: Transaction) -> Result<u64> {
        let mut written = 0;
        for layer in self.map.description().layers.iter() {
            let mut crown = Crown {
                build: self,
                layer,
                transaction: &mut transaction,
                open: Vec::new(),
                written: 0,
            };
            self.write_layer(&mut crown)?;
            written += crown.written;
        }
        self.progress.check()?;
        transaction.commit()?;
        Ok(written)
    }

    fn write_layer(&self, crown: &mut Crown<'_>) -> Result<()> {
        let layer = crown.layer;
        let sample_bytes = self.map.description().sample_type_of(layer).size();
        let tile_bytes = self.tiling.tile_size().pow(2) as usize * sample_bytes;
        let level =
            ((BRANCH_BYTES_MAX / tile_bytes).max(1).ilog(4) as u8).min(self.tiling.levels() - 1);
        let stage = format!("packing the {layer}");
        let branches = (self.tiling).survey(level, self.changed, &stage, self.progress)?;
        let work = |top| {
            let mut tiles = Vec::new();
            let half = self.grow(layer, top, &mut tiles)?;
            Ok(Branch { top, tiles, half })
        };
        let branch_bytes = (tile_bytes << (2 * level)) * 4 / 3;
        in_order::run(branches, self.threads, branch_bytes, work, |branch| {
            crown.add(branch)
        })?;
        crown.close_unless(|_| false)
    }

    /// Packs `tile` and all below it, and returns its share of its parent.
    fn grow(&self, layer: Layer, tile: TileId, packed: &mut Vec<Packed>) -> Result<Option<Raster>> {
        if tile.level == 0 {
            self.progress.check()?;
            let mut samples = self.map.read(layer, self.tiling.window(tile))?;
            if self.old.is_some() && samples.voids().is_some() {
                let mut old = self.start(layer, tile)?;
                old.overlay(&samples, 0, 0);
                samples = old.tidied();
            }
            let summary = Summary::of(&samples);
            return summary
                .map(|_| pack(layer, tile, samples, summary, packed))
                .transpose();
        }
        let mut samples = None;
        for child in self.tiling.children(tile) {
            if self.changed.may_have_data(self.tiling.footprint(child))?
                && let Some(half) = self.grow(layer, child, packed)?
            {
                let samples = match &mut samples {
                    Some(samples) => samples,
                    None => samples.insert(self.start(layer, tile)?),
                };
                self.place(&half, child, samples);
            }
        }
        samples
            .map(|samples| pack(layer, tile, samples.tidied(), None, packed))
            .transpose()
    }

    /// What `tile` holds before anything is put in.
    fn start(&self, layer: Layer, tile: TileId) -> Result<Raster> {
        let window = self.tiling.window(tile);
        match self.old {
            Some(old) => old.read_window(layer, tile.level, window),
            None => Raster::void(
                window.width,
                window.height,
                self.map.description().sample_type_of(layer),
            ),
        }
    }

    fn place(&self, half: &Raster, child: TileId, parent: &mut Raster) {
        let offset = |index: u32| i64::from(index % 2 * self.tiling.tile_size() / 2);
        parent.overlay(half, offset(child.x), offset(child.y));
    }
}

/// Adds `tile` to `packed`, and returns its share of its parent.
fn pack(
    layer: Layer,
    tile: TileId,
    samples: Raster,
    summary: Option<Summary>,
    packed: &mut Vec<Packed>,
) -> Result<Raster> {
    let half = samples.halved(layer)?;
    let bytes = codec::encode(samples)?;
    packed.push(Packed {
        tile,
        bytes,
        summary,
    });
    Ok(half)
}

struct Crown<'a> {
    build: &'a Build<'a>,
    layer: Layer,
    transaction: &'a mut Transaction,
    /// Tiles that may still get a child. Each is an ancestor of the next.
    open: Vec<(TileId, Raster)>,
    written: u64,
}

impl Crown<'_> {
    fn add(&mut self, branch: Branch) -> Result<()> {
        let top = branch.top;
        self.close_unless(|tile| {
            let levels = tile.level - top.level;
            (top.x >> levels, top.y >> levels) == (tile.x, tile.y)
        })?;
        self.take(branch)?;
        self.build
            .progress
            .advance(self.build.tiling.footprint(top).area())
    }

    /// Stores the open tiles from the finest up, until one `stays`.
    fn close_unless(&mut self, stays: impl Fn(TileId) -> bool) -> Result<()> {
        while let Some((top, samples)) = self.open.pop_if(|(tile, _)| !stays(*tile)) {
            let mut tiles = Vec::new();
            let half = Some(pack(self.layer, top, samples.tidied(), None, &mut tiles)?);
            self.take(Branch { top, tiles, half })?;
        }
        Ok(())
    }

    fn take(&mut self, branch: Branch) -> Result<()> {
        branch.tiles.iter().try_for_each(|tile| self.store(tile))?;
        let parent = branch.top.parent();
        let Some(half) = branch.half.filter(|_| self.build.tiling.contains(parent)) else {
            return Ok(());
        };
        let mut samples = match self.open.pop_if(|(tile, _)| *tile == parent) {
            Some((_, samples)) => samples,
            None => self.build.start(self.layer, parent)?,
        };
        self.build.place(&half, branch.top, &mut samples);
        self.open.push((parent, samples));
        Ok(())
    }

    fn store(&mut self, packed: &Packed) -> Result<()> {
        let (index, layer) = (self.build.index, self.layer);
        let mut summary = packed.summary;
        for child in self.build.tiling.children(packed.tile) {
            if let Some((_, part)) = index.find(self.transaction, &entry::key(layer, child))? {
                summary = Some(summary.map_or(part, |summary| summary.union(part)));
            }
        }
        let summary = summary.expect("a tile above level 0 is made only of a stored child");
        let block = self.transaction.allocate(&packed.bytes)?;
        let key = entry::key(layer, packed.tile);
        if let Some((old, _)) = index.insert(self.transaction, &key, &(block, summary))? {
            self.transaction.free(old)?;
        }
        self.written += 1;
        Ok(())
    }
}
