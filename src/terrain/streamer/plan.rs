//! Which tiles should be held, from the most needed down, as far as the budget goes.
//!
//! The plan never has more tiles than the budget, so no load pushes out a tile that is wanted more,
//! and a budget that is too small costs detail and no I/O. It knows only the children of held tiles,
//! and so deepens as they arrive.

use std::collections::BinaryHeap;
use std::mem;

use super::TileMap;
use super::camera::View;
use super::held::Held;
use super::tile::Node;
use crate::terrain::model::TileId;

/// A planned tile gives way only to one that is needed this much more, so that a trembling camera
/// does not swap two tiles to and fro at the budget's edge. Below 2, it never passes a parent.
const INCUMBENCY: f64 = 1.25;

/// Which test a tile of the last plan must pass to stay in view.
type Sight = fn(&View, &Node) -> bool;

pub(super) struct Plan {
    capacity: usize,
    roots: Vec<Node>,
    /// Those of the view, then those of each look ahead.
    tiles: Vec<TileId>,
    in_view: usize,
    is_cut_short: bool,
    /// The index of each in `tiles`.
    members: TileMap<usize>,
    earlier_members: TileMap<usize>,
}

impl Plan {
    /// `capacity` is at least the number of roots.
    pub fn new(roots: Vec<Node>, capacity: usize) -> Self {
        Self {
            capacity,
            roots,
            tiles: Vec::new(),
            in_view: 0,
            is_cut_short: false,
            members: TileMap::default(),
            earlier_members: TileMap::default(),
        }
    }

    pub fn revise(&mut self, view: &View, ahead: &[View], held: &Held) {
        mem::swap(&mut self.members, &mut self.earlier_members);
        self.clear();
        self.is_cut_short = !self.add(view, View::sees, held);
        // A near tile at the picture's edge would push the least needed one out and back with each
        // tremble. This comes second, so that a view that fits never depends on the frames before.
        if self.is_cut_short {
            self.clear();
            self.add(view, View::nearly_sees, held);
        }
        self.in_view = self.tiles.len();
        for view in ahead {
            if self.tiles.len() < self.capacity {
                self.add(view, View::sees, held);
            }
        }
    }

    fn clear(&mut self) {
        self.members.clear();
        self.tiles.clear();
    }

    /// Adds the tiles that `view` wants, and says whether all fitted. It wants the roots even out of
    /// sight, so that there is always something to draw.
    fn add(&mut self, view: &View, keeps: Sight, held: &Held) -> bool {
        // The bits of positive floats are in the order of their values.
        let rank = |need: f64, id: TileId| (need.to_bits(), id);
        let roots = self.roots.iter().map(|root| rank(f64::INFINITY, root.id));
        let mut candidates = BinaryHeap::from_iter(roots);
        while let Some((_, id)) = candidates.pop() {
            if !self.contains(id) {
                if self.tiles.len() == self.capacity {
                    return false;
                }
                self.members.insert(id, self.tiles.len());
                self.tiles.push(id);
            }
            for child in held.get(id).into_iter().flat_map(|tile| tile.children()) {
                let need = view.need(child);
                let (bonus, sees): (_, Sight) = match self.earlier_members.contains_key(&child.id) {
                    true => (INCUMBENCY, keeps),
                    false => (1.0, View::sees),
                };
                if need > 1.0 && sees(view, child) {
                    candidates.push(rank(need * bonus, child.id));
                }
            }
        }
        true
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    pub fn roots(&self) -> &[Node] {
        &self.roots
    }

    pub fn tiles(&self) -> &[TileId] {
        &self.tiles
    }

    /// How many of the first tiles are for the view itself.
    pub fn in_view(&self) -> usize {
        self.in_view
    }

    /// Whether the view alone wants more than fits.
    pub fn is_cut_short(&self) -> bool {
        self.is_cut_short
    }

    /// Whether it is planned for the view itself.
    pub fn is_in_view(&self, id: TileId) -> bool {
        (self.members.get(&id)).is_some_and(|&index| index < self.in_view)
    }

    pub fn contains(&self, id: TileId) -> bool {
        self.members.contains_key(&id)
    }
}
