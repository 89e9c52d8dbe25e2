//! Writes a heightmap's tiles and all levels above them, in one pass and in fixed memory.
//!
//! Tiles are visited in Z-order, so that a tile is complete as soon as its last child is, and only
//! one tile of each level is ever open. Threads take small subtrees. The few tiles above those
//! are put together as the subtrees are stored.

use super::DatasetBuilder;
use super::changes::Changes;
use super::index::{Index, Key};
use super::pack::{Packed, Packer};
use super::tree_writer::TreeWriter;
use crate::error::Result;
use crate::store::Transaction;
use crate::terrain::model::{TileId, in_order};

/// The most that the samples of a subtree take. Larger ones leave fewer tiles above them, which one
/// thread builds, but fewer of them fit in memory.
const SUBTREE_BYTES_MAX: usize = 2 << 20;

struct PackedSubtree {
    top: TileId,
    /// Children before their parents.
    tiles: Vec<Packed>,
    /// The changes that the top tile makes to its quarter of its parent, unless it has no data.
    half: Option<Changes>,
}

impl DatasetBuilder {
    /// Writes the layer of `packer`, and tells `written` of each block that it has written or removed.
    pub(super) fn write_layer(
        &self,
        packer: Packer<'_>,
        index: Index,
        transaction: &mut Transaction,
        written: &mut (dyn FnMut(Key) + Send),
    ) -> Result<()> {
        let (tiling, progress, tile_bytes) = (index.tiling, &self.progress, packer.tile_bytes());
        let level =
            ((SUBTREE_BYTES_MAX / tile_bytes).max(1).ilog(4) as u8).min(tiling.levels() - 1);
        // A leaf above the subtrees is as much work as one tile of level 0.
        let steps = move |top: TileId| match top.level == level {
            true => tiling.footprint(top).area(),
            false => tiling.window(top).area(),
        };
        progress.begin("looking for data", None)?;
        let total = packer
            .tops(level)
            .map(|top| progress.advance(1).and(top.map(steps)))
            .sum::<Result<u64>>()?;
        let mut writer = TreeWriter::new(packer, index, transaction, written)?;
        progress.begin(&format!("packing the {}", packer.layer), Some(total))?;
        let work = |top| {
            let mut tiles = Vec::new();
            let mut keep = |tile| {
                tiles.push(tile);
                Ok(())
            };
            let half = packer.grow(top, &mut keep, progress)?;
            Ok(PackedSubtree { top, tiles, half })
        };
        let store = |PackedSubtree { top, tiles, half }| {
            writer.begin(top)?;
            tiles.into_iter().try_for_each(|tile| writer.store(tile))?;
            writer.end(top, half)?;
            progress.advance(steps(top))
        };
        let subtree_bytes = (tile_bytes << (2 * level)) * 4 / 3;
        in_order::run(packer.tops(level), self.threads, subtree_bytes, work, store)?;
        writer.finish()
    }
}
