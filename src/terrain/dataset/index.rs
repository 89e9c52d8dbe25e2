//! The index of a dataset's blocks, and what it says of the ground below each.

use std::iter;

use super::tags;
use crate::error::Result;
use crate::store::{BlockId, BlockIndex, RootSlot, Snapshot, Transaction};
use crate::terrain::model::{Layer, Raster, TileId, Tiling, Window};

pub(super) const SLOT: RootSlot = RootSlot::new(1);

/// Added to the tag of a layer, in the key of a leaf.
const LEAF_TAG: u8 = 0x80;

/// In an adaptive dataset, the tag of the level that was level 0 when it was made. Finer ones count down.
const FIRST_LEVEL_TAG: u8 = 32;

/// The layer and kind, the level, and the position in Z-order.
type RawKey = (u8, u8, u64);

/// The block, the lowest and the highest sample, and what [`Index::encode`] makes of the rest.
type RawValue = (BlockId, (f64, f64, u64));

pub(super) type Tree = BlockIndex<RawKey, RawValue>;

/// What a block holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// All of a tile's samples.
    Tile,
    /// Samples of a tile and of a rim of one around it, which are interpolated for that tile and all
    /// below it. Coarser leaves show through its voids. Only an adaptive dataset has any.
    Leaf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Key {
    pub layer: Layer,
    pub kind: Kind,
    pub tile: TileId,
}

impl Key {
    pub fn tile(layer: Layer, tile: TileId) -> Self {
        Self {
            layer,
            kind: Kind::Tile,
            tile,
        }
    }

    pub fn leaf(layer: Layer, tile: TileId) -> Self {
        Self {
            layer,
            kind: Kind::Leaf,
            tile,
        }
    }

    /// The samples of its block, in those of its level.
    pub fn window(self, tiling: Tiling) -> Window {
        let own = tiling.window(self.tile);
        match self.kind {
            Kind::Tile => own,
            Kind::Leaf => own
                .grown(1)
                .intersection(tiling.level_window(self.tile.level))
                .unwrap_or_default(),
        }
    }
}

/// What the samples of level 0 below a tile have in common. Means and interpolated samples lie within
/// the same range, so it bounds the tile at every level of detail.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Summary {
    pub lowest: f64,
    pub highest: f64,
    /// How many are not voids. An adaptive dataset knows only whether all are, and otherwise says 0.
    pub valid: u64,
    /// The finest level with real detail.
    pub finest: u8,
}

impl Summary {
    /// The summary of a tile of level 0, or `None` if it has nothing but voids.
    pub fn of(tile: &Raster) -> Option<Self> {
        let (lowest, highest) = tile.range()?;
        Some(Self {
            lowest,
            highest,
            valid: (tile.len() - tile.void_count()) as u64,
            finest: 0,
        })
    }

    /// The summary of the leaf of `tile`, or `None` if it has nothing but voids.
    pub fn of_leaf(leaf: &Raster, tiling: Tiling, tile: TileId, finest: u8) -> Option<Self> {
        let valid = if leaf.void_count() == 0 {
            tiling.footprint(tile).area()
        } else {
            0
        };
        Some(Self {
            valid,
            finest: finest.clamp(tile.level, u8::MAX - FIRST_LEVEL_TAG),
            ..Self::of(leaf)?
        })
    }

    /// The summary of two areas together, which must not overlap.
    pub fn union(self, other: Self) -> Self {
        Self {
            lowest: self.lowest.min(other.lowest),
            highest: self.highest.max(other.highest),
            valid: self.valid.saturating_add(other.valid),
            finest: self.finest.min(other.finest),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub block: BlockId,
    pub summary: Summary,
}

/// A tile has an entry, or a leaf above it has, if any sample below that tile is not a void.
#[derive(Clone, Copy)]
pub(super) struct Index {
    pub tree: Tree,
    pub tiling: Tiling,
    /// Of an adaptive dataset: how many finer levels its updates have added.
    pub refinement: Option<u8>,
}

impl Index {
    pub fn find(&self, snapshot: &Snapshot, key: Key) -> Result<Option<Entry>> {
        if !self.tiling.contains(key.tile) || key.kind == Kind::Leaf && self.refinement.is_none() {
            return Ok(None);
        }
        let found = self.tree.find(snapshot, &self.raw_key(key))?;
        Ok(found.map(|value| self.decode(key.tile, value)))
    }

    /// Loads together the nodes that have the entries of `keys`.
    pub fn load_entries(&self, snapshot: &Snapshot, keys: impl Iterator<Item = Key>) -> Result<()> {
        self.tree
            .load_paths(snapshot, &Vec::from_iter(keys.map(|key| self.raw_key(key))))
    }

    /// Gives `key` its `entry`, and frees the block that it had.
    pub fn replace(&self, transaction: &mut Transaction, key: Key, entry: Entry) -> Result<()> {
        let old = self.tree.insert(
            transaction,
            &self.raw_key(key),
            &self.encode(key.tile, entry),
        )?;
        old.map_or(Ok(()), |(block, _)| transaction.free(block))
    }

    /// Takes the entry of `key` out, if it has one, and frees its block.
    pub fn remove(&self, transaction: &mut Transaction, key: Key) -> Result<()> {
        let old = self.tree.delete(transaction, &self.raw_key(key))?;
        old.map_or(Ok(()), |(block, _)| transaction.free(block))
    }

    /// Every entry, with its key if that has a place in the pyramid.
    pub fn entries<'a>(
        &'a self,
        snapshot: &'a Snapshot,
    ) -> Result<impl Iterator<Item = Result<Option<(Key, Entry)>>>> {
        Ok(self.tree.range(snapshot, ..)?.map(|found| {
            let ((tag, level, z_index), value) = found?;
            let is_leaf = tag & LEAF_TAG != 0 && self.refinement.is_some();
            let layer = tags::to_layer(if is_leaf { tag - LEAF_TAG } else { tag });
            let tile = level
                .checked_sub(self.level_tag(0))
                .map(|level| TileId::from_z_index(level, z_index));
            let kind = if is_leaf { Kind::Leaf } else { Kind::Tile };
            let place = layer.zip(tile.filter(|&tile| self.tiling.contains(tile)));
            Ok(place.map(|(layer, tile)| (Key { layer, kind, tile }, self.decode(tile, value))))
        }))
    }

    /// The leaves that `tile` is interpolated from, the finest first, up to one that has no void.
    pub fn leaves_over(
        &self,
        snapshot: &Snapshot,
        layer: Layer,
        tile: TileId,
    ) -> Result<Vec<(Key, Entry)>> {
        let mut leaves = Vec::new();
        let ancestors =
            iter::successors(self.refinement.and(Some(tile)), |tile| Some(tile.parent()));
        for key in ancestors
            .take_while(|&it| self.tiling.contains(it))
            .map(|it| Key::leaf(layer, it))
        {
            let entry = self.find(snapshot, key)?;
            leaves.extend(entry.map(|entry| (key, entry)));
            if entry.is_some_and(|entry| entry.summary.valid > 0) {
                break;
            }
        }
        Ok(leaves)
    }

    /// The summary in `tile`'s own entry, or else that of all the leaves over it.
    pub fn summary(
        &self,
        snapshot: &Snapshot,
        layer: Layer,
        tile: TileId,
    ) -> Result<Option<Summary>> {
        if let Some(entry) = self.find(snapshot, Key::tile(layer, tile))? {
            return Ok(Some(entry.summary));
        }
        let leaves = self.leaves_over(snapshot, layer, tile)?;
        let all = leaves
            .iter()
            .map(|(_, entry)| entry.summary)
            .reduce(Summary::union);
        Ok(all.map(|all| Summary {
            valid: all.valid.min(self.tiling.footprint(tile).area()),
            ..all
        }))
    }

    /// What the entry of `tile`, which is above level 0, must say.
    pub fn summary_below(
        &self,
        snapshot: &Snapshot,
        layer: Layer,
        tile: TileId,
    ) -> Result<Option<Summary>> {
        let children = self
            .tiling
            .children(tile)
            .map(|child| self.summary(snapshot, layer, child));
        let children = children.collect::<Result<Vec<_>>>()?;
        let all = children.into_iter().flatten().reduce(Summary::union);
        let is_known =
            |valid| self.refinement.is_none() || valid == self.tiling.footprint(tile).area();
        Ok(all.map(|all| Summary {
            valid: if is_known(all.valid) { all.valid } else { 0 },
            ..all
        }))
    }

    /// Whether `tile` may have data. It may lie above the coarsest level, whose tiles below it are then one
    /// run of the index.
    pub fn may_have_data(&self, snapshot: &Snapshot, layer: Layer, tile: TileId) -> Result<bool> {
        let top = self.tiling.levels() - 1;
        if tile.level <= top {
            return Ok(self.summary(snapshot, layer, tile)?.is_some());
        }
        for key in [Key::tile(layer, tile), Key::leaf(layer, tile)] {
            let (tag, _, z_index) = self.raw_key(key);
            let [first, end] = [0, 1].map(|next| {
                (
                    tag,
                    self.level_tag(top),
                    (z_index + next) << (2 * (tile.level - top)),
                )
            });
            if self
                .tree
                .at_or_above(snapshot, &first)?
                .is_some_and(|(key, _)| key < end)
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn level_tag(&self, level: u8) -> u8 {
        level + self.refinement.map_or(0, |added| FIRST_LEVEL_TAG - added)
    }

    fn raw_key(&self, Key { layer, kind, tile }: Key) -> RawKey {
        let tag = tags::of_layer(layer) + if kind == Kind::Leaf { LEAF_TAG } else { 0 };
        (tag, self.level_tag(tile.level), tile.z_index())
    }

    /// An adaptive dataset stores no count, which a finer level would change.
    fn encode(&self, tile: TileId, Entry { block, summary }: Entry) -> RawValue {
        let is_solid = summary.valid == self.tiling.footprint(tile).area();
        let rest = match self.refinement {
            None => summary.valid,
            Some(_) => u64::from(self.level_tag(summary.finest)) << 8 | u64::from(is_solid),
        };
        (block, (summary.lowest, summary.highest, rest))
    }

    fn decode(&self, tile: TileId, (block, (lowest, highest, rest)): RawValue) -> Entry {
        let (valid, finest) = match self.refinement {
            None => (rest, 0),
            Some(_) => (
                (rest & 1) * self.tiling.footprint(tile).area(),
                ((rest >> 8) as u8).saturating_sub(self.level_tag(0)),
            ),
        };
        Entry {
            block,
            summary: Summary {
                lowest,
                highest,
                valid,
                finest,
            },
        }
    }
}
