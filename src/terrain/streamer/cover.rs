//! From the held tiles to the patches of one view.

use super::balance::{self, AROUND};
use super::held::Held;
use super::node::Node;
use super::selection::{Neighbours, Patch, ViewSelection};
use super::space::{Offset, Space};
use super::tile::Tile;
use super::view::View;
use super::{TileMap, TileSet};
use crate::terrain::model::TileId;

/// A tile has fully morphed from its parent's shape to its own once its need is this high. Its children are
/// wanted from a need of 2 on.
const MORPHED_NEED: f64 = 1.5;

/// Tables that keep their memory from frame to frame.
#[derive(Default)]
pub(super) struct Scratch {
    /// Each patch with the bits of its distance, which sort as the distances do.
    patches: Vec<(u64, Patch)>,
    drawable: TileSet,
    /// The level of the patch in each region.
    levels: TileMap<u8>,
}

pub(super) struct Walk<'a> {
    pub space: &'a Space,
    pub view: &'a View,
    pub held: &'a Held,
    /// The view's planned tiles, if neighbours are kept within one level.
    pub balanced: Option<&'a TileSet>,
    pub scratch: &'a mut Scratch,
}

impl Walk<'_> {
    /// Fills `cover`, which is empty.
    pub fn cover(mut self, roots: &[Node], cover: &mut ViewSelection) {
        if let Some(wants) = self.balanced {
            balance::drawable(self.space, wants, self.held, &mut self.scratch.drawable);
        }
        for root in roots.iter().filter(|root| self.view.sees(root)) {
            match self.held.get(root.id) {
                Some(tile) => self.cover_tile(tile, root, 0.0),
                None => cover.holes += 1,
            }
        }
        let Scratch {
            patches, levels, ..
        } = self.scratch;
        patches.sort_unstable_by_key(|(distance, patch)| (*distance, patch.region));
        cover
            .patches
            .extend(patches.drain(..).map(|(_, patch)| patch));
        if self.balanced.is_some() {
            levels.clear();
            levels.extend(
                cover
                    .patches
                    .iter()
                    .map(|patch| (patch.region, patch.tile.id().level)),
            );
            for patch in &mut cover.patches {
                let level = patch.tile.id().level;
                let beside = AROUND
                    .map(|offset| level_beside(self.space, levels, patch.region, offset, level));
                patch.neighbours = Some(Neighbours::new(beside));
            }
        }
    }

    fn cover_tile(&mut self, tile: &Tile, node: &Node, morph: f32) {
        let (view, held) = (self.view, self.held);
        let mut seen = tile.children().iter().filter(|child| view.sees(child));
        let quarters = [(); 4].map(|()| {
            let child = seen.next()?;
            let need = view.need(child);
            let is_drawable = self
                .balanced
                .map_or(need > 1.0, |_| self.scratch.drawable.contains(&child.id));
            Some((
                child,
                need,
                is_drawable.then(|| held.get(child.id)).flatten(),
            ))
        });
        let quarters = quarters.iter().flatten();
        // No rule has kept a quarter that is out of sight or empty within a level of its neighbours, and on a
        // globe it may lie far behind the horizon.
        let may_overshoot = self.balanced.is_none() && self.space.globe.is_none();
        let has_all = || {
            let children = tile
                .id()
                .children()
                .filter(|&child| self.space.contains(child));
            quarters.clone().count() == children.count()
        };
        if quarters.clone().all(|(.., finer)| finer.is_none()) && (may_overshoot || has_all()) {
            return self.add(
                tile,
                node,
                quarters.clone().any(|&(_, need, _)| need > 1.0),
                morph,
            );
        }
        for &(child, need, finer) in quarters {
            match finer {
                Some(finer) => self.cover_tile(
                    finer,
                    child,
                    ((MORPHED_NEED - need) / (MORPHED_NEED - 1.0)).clamp(0.0, 1.0) as f32,
                ),
                None => self.add(tile, child, need > 1.0, morph),
            }
        }
    }

    fn add(&mut self, tile: &Tile, region: &Node, is_stand_in: bool, morph: f32) {
        let (window, samples) = (tile.window(), region.footprint.coarsened(tile.id().level));
        let mut bounds = region.bounds;
        (bounds.min[2], bounds.max[2]) = tile.bounds().heights();
        let patch = Patch {
            tile: tile.clone(),
            region: region.id,
            samples: samples.relative_to(window.x, window.y),
            bounds,
            is_stand_in,
            morph,
            neighbours: None,
        };
        self.scratch
            .patches
            .push((self.view.distance_to_patch(region, bounds).to_bits(), patch));
    }
}

/// The coarsest level that is drawn at `offset` from `region`. The region is that of a patch of `level`, or a
/// part of it.
fn level_beside(
    space: &Space,
    levels: &TileMap<u8>,
    region: TileId,
    offset: Offset,
    level: u8,
) -> Option<u8> {
    // A neighbour is a tile or a quarter of one, of the level above, of this one or of the one below.
    let beside = space.neighbour(region, offset)?;
    let around = std::iter::successors(Some(beside), |it| Some(it.parent()));
    around
        .take_while(|it| it.level <= level + 1)
        .find_map(|it| levels.get(&it).copied())
        .or_else(|| {
            let parts = region.children().filter(|&part| {
                part.level + 2 >= level
                    && balance::faces(space, part, offset)
                    && space.contains(part)
            });
            parts
                .filter_map(|part| level_beside(space, levels, part, offset, level))
                .max()
        })
}
