//! What a frame gets: the patches to draw, and the news since the frame before.

use std::time::Duration;

use super::balance::AROUND;
use super::space::Bounds;
use super::tile::Tile;
use crate::error::Error;
use crate::terrain::model::{TileId, Window};

/// A piece of the picture: all of a tile, or one quarter of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Patch {
    /// The tile that has the heights.
    pub tile: Tile,
    /// The ground to draw, named by a tile's ID: that of `tile` itself, or of one of its children.
    pub region: TileId,
    /// The region in the tile's own columns and rows, as [`Tile::height`] counts them.
    pub samples: Window,
    /// The box over the region's ground, with the range of heights of the whole tile.
    pub bounds: Bounds,
    /// Whether a finer tile is wanted for any part of the patch, but is still loading or does not fit the budget.
    pub is_stand_in: bool,
    /// The geomorphing factor: how much of its parent's shape to give the tile. It is 1 when the tile takes
    /// its parent's place, and 0 once the camera is a third nearer. Blending by it keeps detail from popping
    /// up. It is 0 for the coarsest level.
    pub morph: f32,
    /// The levels of the patches around this one, if the streamer is
    /// [balanced](super::StreamerBuilder::balanced).
    pub neighbours: Option<Neighbours>,
}

/// The levels of the patches around a patch, in the same view. Each differs from the patch's own level by at
/// most one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Neighbours([Option<u8>; 8]);

impl Neighbours {
    /// In the order of `AROUND`.
    pub(super) fn new(levels: [Option<u8>; 8]) -> Self {
        Self(levels)
    }

    /// The coarsest level that is drawn beyond one edge or corner of the patch, or `None` if nothing is drawn
    /// there. `columns` and `rows` give the direction: -1 is towards the first column or row, 1 is towards
    /// the last, and 0 is neither. On a north-up map, `level(0, -1)` is the level beyond the northern edge.
    pub fn level(&self, columns: i8, rows: i8) -> Option<u8> {
        self.0[AROUND
            .iter()
            .position(|&offset| offset == [columns, rows])?]
    }
}

/// What to draw in one view.
#[derive(Debug, Default)]
pub struct ViewSelection {
    pub(super) patches: Vec<Patch>,
    pub(super) holes: usize,
}

impl ViewSelection {
    /// The patches, the nearest first. Apart from [`holes`](Self::holes), they cover all the
    /// terrain in view exactly once.
    pub fn patches(&self) -> &[Patch] {
        &self.patches
    }

    /// The number of regions in view that have nothing to draw. It is 0 once the coarsest level has arrived.
    pub fn holes(&self) -> usize {
        self.holes
    }

    /// Whether every tile that the view wants is drawn.
    pub fn is_full_detail(&self) -> bool {
        self.holes == 0 && !self.patches.iter().any(|patch| patch.is_stand_in)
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
    /// What to draw in each view. Entries beyond `views` are unused, and are kept for their memory.
    pub(super) covers: Vec<ViewSelection>,
    /// The number of views, or `None` until the selection has been made.
    pub(super) views: Option<usize>,
    pub(super) arrived: Vec<Tile>,
    pub(super) left: Vec<TileId>,
    pub(super) failures: Vec<Failure>,
}

impl Selection {
    /// The patches of the first view, the nearest first. Apart from [`holes`](Self::holes), they cover all the
    /// terrain in that view exactly once.
    pub fn patches(&self) -> &[Patch] {
        self.views().first().map_or(&[], ViewSelection::patches)
    }

    /// What to draw for each of the cameras, in their order.
    pub fn views(&self) -> &[ViewSelection] {
        &self.covers[..self.views.unwrap_or(0)]
    }

    /// The tiles that are newly held and are to be uploaded, the coarsest first. A tile is listed here no
    /// later than the frame in which it is first in a patch. A tile that was loaded ahead may never be in a
    /// patch. After a [new revision](super::RevisionSender), a tile that has changed is listed again, and
    /// replaces the earlier tile with the same ID.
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

    /// The number of regions, in all views, that have nothing to draw. It is 0 once the coarsest level has
    /// arrived.
    pub fn holes(&self) -> usize {
        self.views().iter().map(ViewSelection::holes).sum()
    }

    /// Whether every tile that the views want is drawn.
    pub fn is_full_detail(&self) -> bool {
        self.views.is_some() && self.views().iter().all(ViewSelection::is_full_detail)
    }

    pub(super) fn clear(&mut self) {
        for cover in &mut self.covers {
            cover.patches.clear();
            cover.holes = 0;
        }
        self.views = None;
        self.arrived.clear();
        self.left.clear();
        self.failures.clear();
    }
}
