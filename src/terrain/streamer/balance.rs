//! The rule that keeps neighbouring patches within one level of each other.
//!
//! A tile's *uncles* are the neighbours of its parent that it touches, at an edge or at a corner. A tile is drawn only
//! if its parent is, and each uncle that is in view. Whatever lies beside it is then of its parent's level or finer.

use std::cmp::Reverse;

use super::TileSet;
use super::held::Held;
use super::node::Node;
use super::space::{Offset, Space};
use crate::terrain::model::TileId;

/// Whether `tile` lies along the side or in the corner of its parent that `offset` leads out of.
pub(super) fn faces(space: &Space, tile: TileId, [x, y]: Offset) -> bool {
    let all = space.tiles(tile.level);
    let is_outermost = |step: i8, at: u32, all: std::ops::Range<i64>| match step {
        ..0 => at.is_multiple_of(2) || i64::from(at) == all.start,
        0 => true,
        1.. => !at.is_multiple_of(2) || i64::from(at) + 1 == all.end,
    };
    is_outermost(x, tile.x, all.columns()) && is_outermost(y, tile.y, all.rows())
}

/// The steps to all eight neighbours.
pub(super) const AROUND: [Offset; 8] = [
    [-1, -1],
    [0, -1],
    [1, -1],
    [-1, 0],
    [1, 0],
    [-1, 1],
    [0, 1],
    [1, 1],
];

pub(super) fn uncles(space: &Space, tile: TileId) -> impl Iterator<Item = TileId> {
    let outwards = AROUND
        .into_iter()
        .filter(move |&offset| faces(space, tile, offset));
    outwards.filter_map(move |offset| space.neighbour(tile.parent(), offset))
}

/// The node of `id`, if its parent is held and it has data.
pub(super) fn node_of(held: &Held, id: TileId) -> Option<&Node> {
    held.get(id.parent())?
        .children()
        .iter()
        .find(|node| node.id == id)
}

/// Fills `drawable` with those of the tiles that a view `wants` which can be drawn now. For each of them, its
/// uncles in view are included too.
pub(super) fn drawable(space: &Space, wants: &TileSet, held: &Held, drawable: &mut TileSet) {
    let mut tiles = Vec::from_iter(wants.iter().copied().filter(|&id| held.get(id).is_some()));
    tiles.sort_unstable_by_key(|id| Reverse(id.level));
    drawable.clear();
    for id in tiles {
        let is_ready = |other: TileId| drawable.contains(&other) || !wants.contains(&other);
        if is_ready(id.parent()) && uncles(space, id).all(is_ready) {
            drawable.insert(id);
        }
    }
}
