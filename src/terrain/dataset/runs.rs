//! Lays the tiles of each coarse level side by side in a new dataset, so that few requests fetch a level.
//!
//! Tiles are made with each parent after its children. In that order, the tiles of a coarse level would lie far apart.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::store::{BlockId, Transaction};

/// As much as one request to a server asks for.
const RUN_BYTES: usize = 1 << 20;
/// Bounds the work of summing up a run of tiny tiles.
const RUN_TILES_MAX: usize = 256;

/// For each level, the blocks that are in the index but still empty, with their bytes.
#[derive(Default)]
pub(super) struct Runs(BTreeMap<u8, Vec<(BlockId, Vec<u8>)>>);

impl Runs {
    /// Allocates a block for `bytes`. They are written to it by [`finish`](Self::finish) at the latest.
    pub fn allocate(
        &mut self,
        transaction: &mut Transaction,
        level: u8,
        bytes: &[u8],
    ) -> Result<BlockId> {
        if level == 0 {
            return transaction.allocate(bytes);
        }
        let (block, run) = (transaction.allocate(&[])?, self.0.entry(level).or_default());
        if run.iter().map(|(_, bytes)| bytes.len()).sum::<usize>() + bytes.len() > RUN_BYTES
            || run.len() == RUN_TILES_MAX
        {
            write(transaction, run)?;
        }
        run.push((block, bytes.to_vec()));
        Ok(block)
    }

    pub fn finish(&mut self, transaction: &mut Transaction) -> Result<()> {
        self.0
            .values_mut()
            .try_for_each(|run| write(transaction, run))
    }
}

fn write(transaction: &mut Transaction, run: &mut Vec<(BlockId, Vec<u8>)>) -> Result<()> {
    run.drain(..)
        .try_for_each(|(block, bytes)| transaction.replace(block, &bytes))
}
