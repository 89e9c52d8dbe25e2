//! What a frame gets: the patches to draw, and the news since the frame before.

use std::time::Duration;

use super::camera::View;
use super::held::Held;
use super::space::Bounds;
use super::tile::{Node, Tile};
use crate::error::Error;
use crate::terrain::model::{TileId, Window};

/// A piece of the picture: all of a tile, or one quarter of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Patch {
    /// The tile that has the heights.
    pub tile: Tile,
    /// The ground to draw: that of the tile, or of one of its children.
    pub region: TileId,
    /// The region in the tile's own columns and rows, as [`Tile::height`] counts them.
    pub samples: Window,
    /// The region's ground, and the tile's range of heights.
    pub bounds: Bounds,
    /// Whether a finer tile is wanted for any of it, and is on its way or does not fit the budget.
    pub is_stand_in: bool,
}

impl Patch {
    fn new(tile: &Tile, region: &Node, is_stand_in: bool) -> Self {
        let (window, samples) = (tile.window(), region.footprint.coarsened(tile.id().level));
        let mut bounds = region.bounds;
        (bounds.min[2], bounds.max[2]) = tile.bounds().heights();
        Self {
            tile: tile.clone(),
            region: region.id,
            samples: samples.relative_to(window.x, window.y),
            bounds,
            is_stand_in,
        }
    }
}

/// A load that failed. The tile is tried again for as long as it is wanted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Failure {
    /// The tile that was being loaded.
    pub tile: TileId,
    /// Why it failed.
    pub error: Error,
    /// How often it has failed in a row.
    pub attempts: u32,
    /// The pause before the next attempt, which doubles from 0.1 s to 5 s.
    pub retry_in: Duration,
}

/// What to draw in one frame, and what has changed since the last selection that was returned.
#[derive(Debug, Default)]
pub struct Selection {
    patches: Vec<Patch>,
    pub(super) arrived: Vec<Tile>,
    pub(super) left: Vec<TileId>,
    pub(super) failures: Vec<Failure>,
    holes: usize,
    /// Whether it has been made for a view.
    is_made: bool,
}

impl Selection {
    /// The patches, the nearest first. Apart from [`holes`](Self::holes), they cover all the
    /// terrain in view exactly once.
    pub fn patches(&self) -> &[Patch] {
        &self.patches
    }

    /// The tiles that are newly held, to be uploaded, the coarsest first. A tile is listed here
    /// before or when it is first in a patch; one that was loaded ahead may never be.
    pub fn arrived(&self) -> &[Tile] {
        &self.arrived
    }

    /// The tiles that had arrived and are no longer held. None of them is in a patch.
    pub fn left(&self) -> &[TileId] {
        &self.left
    }

    /// The latest failure of each tile that has newly failed.
    pub fn failures(&self) -> &[Failure] {
        &self.failures
    }

    /// The regions in view that have nothing to draw: 0 once the coarsest level is in.
    pub fn holes(&self) -> usize {
        self.holes
    }

    /// Whether every tile that the view wants is drawn.
    pub fn is_full_detail(&self) -> bool {
        self.is_made && self.holes == 0 && !self.patches.iter().any(|patch| patch.is_stand_in)
    }

    pub(super) fn clear(&mut self) {
        self.patches.clear();
        self.arrived.clear();
        self.left.clear();
        self.failures.clear();
        (self.holes, self.is_made) = (0, false);
    }

    pub(super) fn cover(&mut self, roots: &[Node], view: &View, held: &Held) {
        for root in roots.iter().filter(|root| view.sees(root)) {
            match held.get(root.id) {
                Some(tile) => self.cover_tile(tile, view, held),
                None => self.holes += 1,
            }
        }
        // The bits of positive floats are in the order of their values.
        let nearness = |patch: &Patch| patch.bounds.distance(view.eye).to_bits();
        (self.patches).sort_by_cached_key(|patch| (nearness(patch), patch.region));
        self.is_made = true;
    }

    fn cover_tile(&mut self, tile: &Tile, view: &View, held: &Held) {
        let quarters = || {
            let seen = tile.children().iter().filter(|child| view.sees(child));
            seen.map(|child| {
                let is_wanted = view.need(child) > 1.0;
                (child, is_wanted, held.get(child.id).filter(|_| is_wanted))
            })
        };
        if quarters().all(|(.., finer)| finer.is_none()) {
            let is_stand_in = quarters().any(|(_, is_wanted, _)| is_wanted);
            return self
                .patches
                .push(Patch::new(tile, tile.node(), is_stand_in));
        }
        for (child, is_wanted, finer) in quarters() {
            match finer {
                Some(finer) => self.cover_tile(finer, view, held),
                None => self.patches.push(Patch::new(tile, child, is_wanted)),
            }
        }
    }
}
