//! Fetching ahead of the workers, for a map whose reads are slow.
//!
//! A worker loads one tile at a time, a tile is asked for only once its parent is in, and the plan ends where the
//! budget does. Behind a far server, a view would so take a round trip for each level and for each few tiles. Here the
//! map is told of all the tiles that will probably be wanted, so that it fetches them together into its own caches.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use crate::terrain::model::TileId;
use crate::terrain::streamer::TileSet;
use crate::terrain::streamer::node::Node;
use crate::terrain::streamer::space::Space;
use crate::terrain::streamer::view::View;

/// The most tiles in a forecast. With their neighbours, that is about as many as a small page cache keeps
/// until the workers come to them.
const TILES_MAX: usize = 32;

/// What the frame thread knows of the tiles to come.
pub struct Forecast {
    /// The tiles that are not held, but whose parents are planned and held, or that have none.
    pub(in crate::terrain::streamer) frontier: Vec<Node>,
    /// The frame's views, and then the predicted ones, the nearest first.
    pub(in crate::terrain::streamer) views: Vec<View>,
}

impl Forecast {
    /// The tiles to prefetch, by level, without those that `done` lists from the last forecast. Afterwards
    /// `done` has all the tiles of this forecast.
    pub(in crate::terrain::streamer) fn batches(
        self,
        space: &Space,
        done: &mut TileSet,
    ) -> BTreeMap<u8, Vec<TileId>> {
        let (tiles, mut batches) = (self.tiles(space), BTreeMap::<u8, Vec<TileId>>::new());
        for &id in tiles.difference(done) {
            batches.entry(id.level).or_default().push(id);
        }
        *done = tiles;
        batches
    }

    /// The tiles that will be wanted soonest. It reads nothing, so below the frontier each tile is taken to
    /// have its parent's heights, and half its error.
    fn tiles(self, space: &Space) -> TileSet {
        let (mut nodes, mut tiles, mut candidates) =
            (self.frontier, TileSet::default(), BinaryHeap::new());
        let is_root = |node: &Node| node.id.level + 1 == space.tiling.levels();
        let rank = |node: &Node| {
            let first = self
                .views
                .iter()
                .position(|view| is_root(node) || view.need(node) > 1.0 && view.sees(node))?;
            Some((Reverse(first), node.id))
        };
        let mut ranked = 0;
        while tiles.len() < TILES_MAX {
            candidates.extend((ranked..nodes.len()).filter_map(|at| Some((rank(&nodes[at])?, at))));
            ranked = nodes.len();
            let Some((_, at)) = candidates.pop() else {
                break;
            };
            let (id, heights) = (nodes[at].id, nodes[at].bounds.heights());
            let error = if is_root(&nodes[at]) {
                space.spacing(id.level)
            } else {
                nodes[at].error / 2.0
            };
            let children = id.children().filter(|&child| space.contains(child));
            nodes.extend(children.map(|child| Node {
                error,
                ..Node::new(space, child, heights)
            }));
            tiles.insert(id);
        }
        tiles
    }
}
