//! What is known of a tile before it is loaded.

use super::space::{Bounds, Sector, Space};
use crate::terrain::model::{TileId, Window, hull};

/// A tile that may have data, with a box around it and all below it.
#[derive(Clone, Debug)]
pub(super) struct Node {
    pub id: TileId,
    /// The samples of level 0 under it.
    pub footprint: Window,
    /// Its box in the flat frame, even on a globe.
    pub bounds: Bounds,
    /// Its bounding volume on a globe, if there is one.
    pub sector: Option<Box<Sector>>,
    /// Whether the box has only the heights of a coarser level, which finer ones may exceed by any amount.
    pub is_estimate: bool,
    /// How far off its parent is over this node's ground, in metres by the streamer's metric. If the tile has
    /// no more detail than its parent, only the curve of a globe counts.
    pub error: f64,
}

impl Node {
    /// A node whose heights are known to lie in this range, with an error of 0.
    pub fn new(space: &Space, id: TileId, heights: (f64, f64)) -> Self {
        let footprint = space.footprint(id);
        Self {
            id,
            footprint,
            bounds: space.frame.bounds(footprint, heights),
            sector: (space.globe.as_ref())
                .map(|globe| Box::new(Sector::new(globe, footprint, heights))),
            is_estimate: false,
            error: 0.0,
        }
    }
}

/// The lowest and the highest height of `nodes`, or 0 if there are none.
pub(super) fn heights_of(nodes: &[Node]) -> (f64, f64) {
    hull(nodes.iter().map(|node| node.bounds.heights())).unwrap_or_default()
}
