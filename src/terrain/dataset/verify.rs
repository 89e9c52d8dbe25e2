//! Checking all of a dataset.

use super::Dataset;
use super::entry::{Key, Summary};
use crate::error::{ErrorKind, Result};
use crate::progress::Progress;
use crate::store::{BlockId, Usage};
use crate::terrain::model::{Layer, TileId};

/// What [`Dataset::verify`] found in a sound dataset.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verified {
    /// The number of tiles, in all levels and layers.
    pub tiles: u64,
    /// How the file's space is used.
    pub usage: Usage,
}

impl Dataset {
    /// Checks every block of the file against its checksum, then unpacks every tile and checks it
    /// against the index and its place in the pyramid.
    ///
    /// Fails with [`Corrupt`](ErrorKind::Corrupt) at the first damage.
    pub fn verify(&self, progress: &Progress) -> Result<Verified> {
        let usage = self.storage.verify(progress)?;
        let tiles = self.tile_count()?;
        progress.begin("unpacking tiles", Some(tiles))?;
        for entry in self.index.range(&self.snapshot, ..)? {
            let (key, (block, summary)) = entry?;
            if let Some(flaw) = self.flaw_of(key, block, summary)? {
                let tile = TileId::from_z_index(key.1, key.2);
                return Err(self.error(ErrorKind::Corrupt, format!("{tile} {flaw}")));
            }
            progress.advance(1)?;
        }
        Ok(Verified { tiles, usage })
    }

    fn flaw_of(
        &self,
        (layer, level, z_index): Key,
        block: BlockId,
        summary: Summary,
    ) -> Result<Option<&str>> {
        let (tile, tiling) = (TileId::from_z_index(level, z_index), self.tiling());
        let mut layers = self.description().layers.iter();
        let Some(layer) = layers.find(|&own| own as u8 == layer && tiling.contains(tile)) else {
            return Ok(Some("has no place in the pyramid"));
        };
        if !self.snapshot.contains(block)? {
            return Ok(Some("is missing"));
        }
        let samples = self.unpack(layer, tile, block)?;
        let expected = match level {
            0 => Summary::of(&samples),
            _ => self.summary_below(layer, tile)?,
        };
        if expected != Some(summary) {
            return Ok(Some(
                "does not have the range of heights that the index gives",
            ));
        }
        let is_orphan =
            tiling.contains(tile.parent()) && self.find(layer, tile.parent())?.is_none();
        Ok(is_orphan.then_some("has no parent"))
    }

    fn summary_below(&self, layer: Layer, tile: TileId) -> Result<Option<Summary>> {
        let children = tile
            .children()
            .filter_map(|child| self.find(layer, child).transpose());
        let children = children.collect::<Result<Vec<_>>>()?;
        Ok(children
            .into_iter()
            .map(|(_, summary)| summary)
            .reduce(Summary::union))
    }
}
