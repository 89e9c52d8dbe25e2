//! Checking all of a dataset.

use std::sync::Arc;

use super::index::{Entry, Key, Kind, Summary};
use super::{Dataset, catalog};
use crate::error::{ErrorKind, Result};
use crate::progress::Progress;
use crate::store::{BlockSum, Usage};
use crate::terrain::model::{TileId, Visit};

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
    /// Checks every block of the file against its checksum, and unpacks every tile and checks it
    /// against the index and its place in the pyramid. It reads the file once.
    ///
    /// Fails with [`Corrupt`](ErrorKind::Corrupt) at the first damage.
    pub fn verify(&self, progress: &Progress) -> Result<Verified> {
        let verified = self.read_and_verify(progress);
        self.snapshot.end_full_read();
        verified
    }

    fn read_and_verify(&self, progress: &Progress) -> Result<Verified> {
        let (usage, blocks) = self.storage.verify_tables(progress)?;
        let snapshot = Arc::new(self.snapshot.afresh()?);
        let fresh = Self {
            snapshot,
            ..self.clone()
        };
        let tiles = fresh.tile_count()?;
        fresh.check_places()?;
        progress.begin("unpacking tiles", Some(tiles))?;
        let mut read = BlockSum::of_none(self.revision());
        if let Some(block) = fresh.snapshot.root(catalog::SLOT)? {
            fresh.snapshot.read(block)?;
            read.add(block);
        }
        for layer in self.description().layers.iter() {
            // A sparse pyramid that stops short may have far more roots than tiles.
            let top = self.tiling().levels() - 1;
            let choose = |tile: TileId| {
                Ok(match tile.level == top {
                    true => Visit::Take,
                    false if fresh.index.may_have_data(&fresh.snapshot, layer, tile)? => {
                        Visit::Descend
                    }
                    false => Visit::Skip,
                })
            };
            for root in self.tiling().visit(top, choose) {
                fresh.check_below(Key::tile(layer, root?), &mut read, progress)?;
            }
        }
        // Each byte has been read once, unless the file has other blocks too, or a later commit.
        if read != blocks {
            self.storage.verify(progress)?;
        }
        Ok(Verified { tiles, usage })
    }

    /// Makes sure that a descent from the top comes to every entry.
    fn check_places(&self) -> Result<()> {
        for found in self.index.entries(&self.snapshot)? {
            let placed = found?.filter(|(key, _)| self.description().layers.contains(key.layer));
            let Some((Key { layer, tile, .. }, _)) = placed else {
                return Err(self.error(
                    ErrorKind::Corrupt,
                    "a tile has no place in the pyramid".into(),
                ));
            };
            if self.tiling().contains(tile.parent())
                && self.find(Key::tile(layer, tile.parent()))?.is_none()
            {
                return Err(self.error(ErrorKind::Corrupt, format!("{tile} has no parent")));
            }
        }
        Ok(())
    }

    /// Unpacks all at `top` and below it, in the order in which they were written, and adds their blocks to `read`.
    fn check_below(&self, top: Key, read: &mut BlockSum, progress: &Progress) -> Result<()> {
        let Key { layer, tile, .. } = top;
        if self.find(top)?.is_some() {
            for child in self.tiling().children(tile) {
                self.check_below(Key::tile(layer, child), read, progress)?;
            }
        }
        for key in [Key::leaf(layer, tile), top] {
            let Some(entry) = self.find(key)? else {
                continue;
            };
            if let Some(flaw) = self.flaw_of(key, entry)? {
                return Err(self.error(ErrorKind::Corrupt, format!("{tile} {flaw}")));
            }
            read.add(entry.block);
            progress.advance(1)?;
        }
        Ok(())
    }

    fn flaw_of(&self, key: Key, Entry { block, summary }: Entry) -> Result<Option<&str>> {
        let (Key { layer, kind, tile }, tiling) = (key, self.tiling());
        if !self.snapshot.contains(block)? {
            return Ok(Some("is missing"));
        }
        let samples = self.unpack(key, block)?;
        let expected = match (kind, tile.level) {
            (Kind::Leaf, _) => Summary::of_leaf(&samples, tiling, tile, summary.finest),
            (Kind::Tile, 0) => Summary::of(&samples),
            (Kind::Tile, _) => self.index.summary_below(&self.snapshot, layer, tile)?,
        };
        Ok((expected != Some(summary))
            .then_some("does not have the range of heights that the index gives"))
    }
}
