//! The index of a dataset's tiles.

use crate::store::{BlockId, BlockIndex, IndexFormat, RootSlot};
use crate::terrain::model::{Layer, Raster, TileId};

pub(super) const SLOT: RootSlot = RootSlot::new(1);

/// A tile is in it if any sample below that tile is not a void.
pub(super) type TileIndex = BlockIndex<Key, (BlockId, Summary)>;

/// The layer, the level, and the position in Z-order.
pub(super) type Key = (u8, u8, u64);

pub(super) fn key(layer: Layer, tile: TileId) -> Key {
    (layer as u8, tile.level, tile.z_index())
}

/// What the samples of level 0 below a tile have in common. Averages lie within the same range,
/// so it bounds the tile at every level of detail.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::terrain) struct Summary {
    pub lowest: f64,
    pub highest: f64,
    /// How many are not voids.
    pub valid: u64,
}

impl Summary {
    /// `None` if `tile` has nothing but voids.
    pub fn of(tile: &Raster) -> Option<Self> {
        let (lowest, highest) = tile.range()?;
        Some(Self {
            lowest,
            highest,
            valid: (tile.len() - tile.void_count()) as u64,
        })
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            lowest: self.lowest.min(other.lowest),
            highest: self.highest.max(other.highest),
            valid: self.valid.saturating_add(other.valid),
        }
    }
}

impl IndexFormat for Summary {
    const WIDTH: usize = <(f64, f64, u64)>::WIDTH;

    fn encode(&self, bytes: &mut [u8]) {
        (self.lowest, self.highest, self.valid).encode(bytes);
    }

    fn decode(bytes: &[u8]) -> Self {
        let (lowest, highest, valid) = IndexFormat::decode(bytes);
        Self {
            lowest,
            highest,
            valid,
        }
    }
}
