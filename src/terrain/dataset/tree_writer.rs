//! Stores packed tiles, and puts together the few tiles above them.

use super::changes::Changes;
use super::index::{Entry, Index, Key};
use super::pack::{Packed, Packer, Parent};
use super::runs::Runs;
use crate::error::Result;
use crate::store::Transaction;
use crate::terrain::model::TileId;

/// Takes the subtrees of one layer in Z-order: each with [`begin`](Self::begin), [`store`](Self::store) for its tiles,
/// and [`end`](Self::end).
pub(super) struct TreeWriter<'a> {
    packer: Packer<'a>,
    index: Index,
    transaction: &'a mut Transaction,
    /// Tiles that may still get a child. Each is an ancestor of the next.
    open: Vec<Parent>,
    /// Only for a new dataset: an update's blocks go wherever there is room.
    runs: Option<Runs>,
    written: &'a mut (dyn FnMut(Key) + Send),
}

impl<'a> TreeWriter<'a> {
    /// `written` is told of each block that is written or removed.
    pub fn new(
        packer: Packer<'a>,
        index: Index,
        transaction: &'a mut Transaction,
        written: &'a mut (dyn FnMut(Key) + Send),
    ) -> Result<Self> {
        /// Leaves are counted up to this many. More of them need all the room that is set aside for the index.
        const COUNTED_MAX: usize = 8192;
        if packer.old.is_none() {
            let leaves = packer.tops(0).take(COUNTED_MAX);
            // A third more for the coarser levels. A chunk has 64 KiB, and a tile packs to about half.
            let tiles = leaves.map(|leaf| leaf.and(Ok(1))).sum::<Result<u64>>()? * 4 / 3;
            transaction.reserve_nodes(tiles * packer.tile_bytes().div_ceil(128 << 10) as u64)?;
        }
        Ok(Self {
            packer,
            index,
            transaction,
            open: Vec::new(),
            runs: packer.old.is_none().then(Runs::default),
            written,
        })
    }

    /// Stores the open tiles that are not above `top`.
    pub fn begin(&mut self, top: TileId) -> Result<()> {
        self.close_unless(|tile| {
            let levels = tile.level.saturating_sub(top.level);
            levels > 0 && (top.x >> levels, top.y >> levels) == (tile.x, tile.y)
        })
    }

    pub fn store(
        &mut self,
        Packed {
            key,
            bytes,
            summary,
        }: Packed,
    ) -> Result<()> {
        (self.written)(key);
        let summary = match summary {
            None if key.tile.level > 0 => {
                self.index
                    .summary_below(self.transaction, key.layer, key.tile)?
            }
            own => own,
        };
        // A cut has left it no data.
        let Some(summary) = summary else {
            return self.index.remove(self.transaction, key);
        };
        let block = match &mut self.runs {
            Some(runs) => runs.allocate(self.transaction, key.tile.level, &bytes)?,
            None => self.transaction.allocate(&bytes)?,
        };
        self.index
            .replace(self.transaction, key, Entry { block, summary })
    }

    /// `half` is the share that `top` has in its parent, unless it has no data.
    pub fn end(&mut self, top: TileId, half: Option<Changes>) -> Result<()> {
        let above = top.parent();
        let Some(half) = half.filter(|_| self.index.tiling.contains(above)) else {
            return Ok(());
        };
        let open = self.open.pop_if(|parent| parent.tile == above);
        let mut parent = open.map_or_else(|| self.packer.open(above), Ok)?;
        self.packer.add(&mut parent, top, &half);
        self.open.push(parent);
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.close_unless(|_| false)?;
        self.runs
            .map_or(Ok(()), |mut runs| runs.finish(self.transaction))
    }

    /// Stores the open tiles from the finest up, until one `stays`.
    fn close_unless(&mut self, stays: impl Fn(TileId) -> bool) -> Result<()> {
        while let Some(parent) = self.open.pop_if(|parent| !stays(parent.tile)) {
            let (packer, top) = (self.packer, parent.tile);
            let half = packer.close(parent, &mut |tile| self.store(tile))?;
            self.end(top, Some(half))?;
        }
        Ok(())
    }
}
