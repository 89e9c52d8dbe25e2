//! A decoded tile, as a renderer gets it.

use std::{fmt, sync::Arc};

use super::space::Bounds;
use crate::terrain::model::{TileId, Window};

/// A tile that may have data, with a box around it and all below it.
#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub id: TileId,
    /// The samples of level 0 under it.
    pub footprint: Window,
    pub bounds: Bounds,
    /// Whether the box has only the heights of a coarser level, which finer ones may exceed by any amount.
    pub is_estimate: bool,
    /// Whether the tile shows more than its parent.
    pub has_detail: bool,
}

/// The heights of one tile, with a rim of its neighbours'. Columns and rows count from the tile's
/// own first sample, so those of the rim before it are negative.
///
/// This is a handle, and clones are cheap. One that is kept after the tile has
/// [left](super::Selection::left) keeps its memory too, beyond the budget.
#[derive(Clone)]
pub struct Tile(pub(super) Arc<Contents>);

pub(super) struct Contents {
    pub node: Node,
    /// They come with the tile, so that the frame thread never asks the map.
    pub children: Vec<Node>,
    pub window: Window,
    pub padding: u32,
    pub heights: Vec<f32>,
    pub bounds: Bounds,
    /// The centre of column 0 and row 0.
    pub origin: [f64; 2],
    pub step: [f64; 2],
}

impl Tile {
    /// Which tile it is.
    pub fn id(&self) -> TileId {
        self.0.node.id
    }

    /// Its own samples in the grid of its level. At the map's far edges it is smaller than others.
    pub fn window(&self) -> Window {
        self.0.window
    }

    /// The width of the rim in samples. Beyond the map, the rim repeats the map's last sample.
    pub fn padding(&self) -> u32 {
        self.0.padding
    }

    /// The heights row by row, rim included, with scale and offset applied. A void is NaN.
    pub fn heights(&self) -> &[f32] {
        &self.0.heights
    }

    /// The length of a row of [`heights`](Self::heights).
    #[inline]
    pub fn stride(&self) -> usize {
        (self.0.window.width + 2 * self.0.padding) as usize
    }

    /// The height of a sample, or `None` for a void and beyond the rim.
    #[inline]
    pub fn height(&self, column: i32, row: i32) -> Option<f32> {
        let index = |at: i32| usize::try_from(i64::from(at) + i64::from(self.0.padding)).ok();
        let column = index(column).filter(|&column| column < self.stride())?;
        let at = index(row)?
            .checked_mul(self.stride())?
            .checked_add(column)?;
        self.0.heights.get(at).copied().filter(|z| !z.is_nan())
    }

    /// The x and y of a sample's centre.
    #[inline]
    pub fn position(&self, column: i32, row: i32) -> [f64; 2] {
        let Contents { origin, step, .. } = &*self.0;
        [
            origin[0] + f64::from(column) * step[0],
            origin[1] + f64::from(row) * step[1],
        ]
    }

    /// The change of x from one column to the next, and of y from one row to the next.
    pub fn step(&self) -> [f64; 2] {
        self.0.step
    }

    /// The ground that it covers, and a range that holds its heights and its rim's.
    pub fn bounds(&self) -> Bounds {
        self.0.bounds
    }

    /// The height at `x` and `y`, bilinear over those of the four samples around it that are not
    /// voids. `None` if the nearest one is a void, or lies beyond the rim.
    pub fn height_at(&self, x: f64, y: f64) -> Option<f32> {
        let Contents { origin, step, .. } = &*self.0;
        let pair = |at: f64| {
            let (first, share) = (at.floor() as i32, at - at.floor());
            [(first, 1.0 - share), (first.saturating_add(1), share)]
        };
        let at = [(x - origin[0]) / step[0], (y - origin[1]) / step[1]];
        let nearest = |at: f64, len: u32| {
            /// Half a sample, and what rounding may add on a tile's very edge.
            const REACH: f64 = 0.500_001;
            let rim = f64::from(self.0.padding);
            let within = at.clamp(-rim, f64::from(len) - 1.0 + rim);
            ((at - within).abs() <= REACH).then_some((within + 0.5).floor() as i32)
        };
        let Window { width, height, .. } = self.0.window;
        self.height(nearest(at[0], width)?, nearest(at[1], height)?)?;
        let (mut sum, mut weights) = (0.0, 0.0);
        for (row, down) in pair(at[1]) {
            for (column, across) in pair(at[0]) {
                if let Some(height) = self.height(column, row) {
                    sum += down * across * f64::from(height);
                    weights += down * across;
                }
            }
        }
        (weights > 0.0).then(|| (sum / weights) as f32)
    }

    pub(super) fn node(&self) -> &Node {
        &self.0.node
    }

    pub(super) fn children(&self) -> &[Node] {
        &self.0.children
    }
}

impl fmt::Debug for Tile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Tile").field(&self.id()).finish()
    }
}
