//! Writes a heightmap's tiles and all levels above them, in one pass and in fixed memory.
//!
//! Tiles are visited in Z-order, so that a tile is complete as soon as its last child is, and only
//! one tile of each level is ever open. Threads take small subtrees, the *branches*. The few tiles
//! above those, the *crown*, are put together as the branches are stored.

use super::catalog::Catalog;
use super::cut::Changes;
use super::index::{Entry, Key, Tree};
use super::pack::{Packed, Packer, Parent};
use super::runs::Runs;
use super::{Dataset, DatasetBuilder};
use crate::error::Result;
use crate::progress::Progress;
use crate::store::Transaction;
use crate::terrain::model::{Heightmap, TileId, Visit, in_order};
use crate::terrain::views::grinder::Mosaic;

/// The most that the samples of a branch take. Larger ones leave less to the crown, which one
/// thread builds, but fewer of them fit in memory.
const BRANCH_BYTES_MAX: usize = 2 << 20;

/// The fields that it shares with [`Packer`] are explained there.
pub(super) struct Build<'a> {
    pub map: &'a dyn Heightmap,
    pub changed: &'a dyn Heightmap,
    pub cuts: Option<&'a Mosaic>,
    pub old: Option<&'a Dataset>,
    pub rounds: bool,
    pub catalog: &'a Catalog,
    pub tree: Tree,
    pub settings: &'a DatasetBuilder,
}

struct Branch {
    top: TileId,
    /// Children before their parents.
    tiles: Vec<Packed>,
    /// The top's share of its parent, unless it has no data.
    half: Option<Changes>,
}

impl Build<'_> {
    /// Commits, and tells `written` of each block that it has written or removed.
    pub fn run(
        &self,
        mut transaction: Transaction,
        written: &mut (dyn FnMut(Key) + Send),
    ) -> Result<()> {
        for layer in self.map.description().layers.iter() {
            let packer = Packer {
                map: self.map,
                changed: self.changed,
                cuts: self.cuts,
                old: self.old,
                index: self.catalog.index(self.tree),
                quantizer: self.catalog.quantizer_of(layer),
                rounds: self.rounds,
                layer,
            };
            let mut crown = Crown {
                packer,
                transaction: &mut transaction,
                open: Vec::new(),
                runs: self.old.is_none().then(Runs::default),
                written,
            };
            self.write_layer(packer, &mut crown)?;
        }
        self.settings.progress.check()?;
        transaction.commit()?;
        Ok(())
    }

    fn write_layer(&self, packer: Packer<'_>, crown: &mut Crown<'_>) -> Result<()> {
        let (tiling, progress) = (self.catalog.tiling, &self.settings.progress);
        let sample_bytes = self.map.description().sample_type_of(packer.layer).size();
        let tile_bytes = tiling.tile_size().pow(2) as usize * sample_bytes;
        let level = ((BRANCH_BYTES_MAX / tile_bytes).max(1).ilog(4) as u8).min(tiling.levels() - 1);
        let branches = || {
            tiling.visit(tiling.levels() - 1, move |tile| {
                match packer.choose(tile)? {
                    Visit::Descend if tile.level == level => Ok(Visit::Take),
                    visit => Ok(visit),
                }
            })
        };
        // A leaf above the branches is as much work as one tile of level 0.
        let steps = move |top: TileId| match top.level == level {
            true => tiling.footprint(top).area(),
            false => tiling.window(top).area(),
        };
        progress.begin("looking for data", None)?;
        let total = branches()
            .map(|top| progress.advance(1).and(top.map(steps)))
            .sum::<Result<u64>>()?;
        if self.old.is_none() {
            // Branches may be nearly empty, so their tiles are counted. More than these need all the room that is set aside.
            const COUNTED_MAX: usize = 8192;
            let leaves = tiling
                .visit(tiling.levels() - 1, |tile| packer.choose(tile))
                .take(COUNTED_MAX);
            // A third more for the coarser levels. A chunk has 64 KiB, and a tile packs to about half.
            let tiles = leaves.map(|leaf| leaf.and(Ok(1))).sum::<Result<u64>>()? * 4 / 3;
            crown
                .transaction
                .reserve_nodes(tiles * tile_bytes.div_ceil(128 << 10) as u64)?;
        }
        progress.begin(&format!("packing the {}", packer.layer), Some(total))?;
        let work = |top| {
            let mut tiles = Vec::new();
            let half = grow(packer, top, &mut tiles, progress)?;
            Ok(Branch { top, tiles, half })
        };
        let branch_bytes = (tile_bytes << (2 * level)) * 4 / 3;
        in_order::run(
            branches(),
            self.settings.threads,
            branch_bytes,
            work,
            |branch| {
                let top = branch.top;
                crown.add(branch)?;
                progress.advance(steps(top))
            },
        )?;
        crown.close_unless(|_| false)?;
        crown
            .runs
            .as_mut()
            .map_or(Ok(()), |runs| runs.finish(crown.transaction))
    }
}

/// Packs `tile` and all below it, and returns its share of its parent.
fn grow(
    packer: Packer<'_>,
    tile: TileId,
    packed: &mut Vec<Packed>,
    progress: &Progress,
) -> Result<Option<Changes>> {
    match packer.choose(tile)? {
        Visit::Skip => Ok(None),
        Visit::Take => progress.check().and_then(|()| packer.read(tile, packed)),
        Visit::Descend => {
            let mut parent = None;
            for child in packer.index.tiling.children(tile) {
                if let Some(half) = grow(packer, child, packed, progress)? {
                    let parent = match &mut parent {
                        Some(parent) => parent,
                        None => parent.insert(packer.open(tile)?),
                    };
                    packer.add(parent, child, &half);
                }
            }
            parent
                .map(|parent| packer.close(parent, packed))
                .transpose()
        }
    }
}

struct Crown<'a> {
    packer: Packer<'a>,
    transaction: &'a mut Transaction,
    /// Tiles that may still get a child. Each is an ancestor of the next.
    open: Vec<Parent>,
    /// Only for a new dataset: an update's blocks go wherever there is room.
    runs: Option<Runs>,
    written: &'a mut (dyn FnMut(Key) + Send),
}

impl Crown<'_> {
    fn add(&mut self, branch: Branch) -> Result<()> {
        let top = branch.top;
        self.close_unless(|tile| {
            let levels = tile.level.saturating_sub(top.level);
            levels > 0 && (top.x >> levels, top.y >> levels) == (tile.x, tile.y)
        })?;
        self.take(branch)
    }

    /// Stores the open tiles from the finest up, until one `stays`.
    fn close_unless(&mut self, stays: impl Fn(TileId) -> bool) -> Result<()> {
        while let Some(parent) = self.open.pop_if(|parent| !stays(parent.tile)) {
            let (top, mut tiles) = (parent.tile, Vec::new());
            let half = Some(self.packer.close(parent, &mut tiles)?);
            self.take(Branch { top, tiles, half })?;
        }
        Ok(())
    }

    fn take(&mut self, branch: Branch) -> Result<()> {
        branch.tiles.iter().try_for_each(|tile| self.store(tile))?;
        let above = branch.top.parent();
        let Some(half) = branch
            .half
            .filter(|_| self.packer.index.tiling.contains(above))
        else {
            return Ok(());
        };
        let open = self.open.pop_if(|parent| parent.tile == above);
        let mut parent = open.map_or_else(|| self.packer.open(above), Ok)?;
        self.packer.add(&mut parent, branch.top, &half);
        self.open.push(parent);
        Ok(())
    }

    fn store(
        &mut self,
        &Packed {
            key,
            ref bytes,
            summary,
        }: &Packed,
    ) -> Result<()> {
        let index = self.packer.index;
        (self.written)(key);
        let summary = match summary {
            None if key.tile.level > 0 => {
                index.summary_below(self.transaction, key.layer, key.tile)?
            }
            own => own,
        };
        // A cut has left it no data.
        let Some(summary) = summary else {
            return index.remove(self.transaction, key);
        };
        let block = match &mut self.runs {
            Some(runs) => runs.allocate(self.transaction, key.tile.level, bytes)?,
            None => self.transaction.allocate(bytes)?,
        };
        index.replace(self.transaction, key, Entry { block, summary })
    }
}
