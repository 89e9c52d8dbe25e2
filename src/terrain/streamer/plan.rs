//! Which tiles should be held, from the most needed down, as far as the budget goes.
//!
//! The plan never has more tiles than the budget, so no load pushes out a tile that is wanted more,
//! and a budget that is too small costs detail and no I/O. It knows only the children of held tiles,
//! and so deepens as they arrive.
//!
//! First come the roots, so that there is always something to draw. The points of interest follow, then all views
//! together, and then the views as they will be at each stop ahead.

use std::collections::BinaryHeap;
use std::mem;
use std::sync::Arc;

use super::held::Held;
use super::node::Node;
use super::query::Interest;
use super::space::Space;
use super::view::View;
use super::{TileMap, TileSet, balance};
use crate::terrain::model::TileId;

/// A planned tile gives way only to one that is needed this much more, so that a trembling camera
/// does not swap two tiles to and fro at the budget's edge. Below 2, it never passes a parent.
const HYSTERESIS: f64 = 1.25;

/// Which test a tile of the last plan must pass to stay in view.
type Sight = fn(&View, &Node) -> bool;

pub(super) struct Plan {
    /// The most tiles that the budget holds. It is at least the number of roots.
    pub capacity: usize,
    pub roots: Vec<Node>,
    pub interests: Vec<Interest>,
    /// The space in which neighbours are kept within one level, if they are.
    balance: Option<Arc<Space>>,
    list: List,
    in_view: usize,
    is_cut_short: bool,
    earlier_members: TileMap<usize>,
    /// In a balanced plan, the planned tiles of each view. `wants_ahead` is scratch space for the predicted
    /// views.
    wants: Vec<TileSet>,
    wants_ahead: Vec<TileSet>,
}

#[derive(Default)]
struct List {
    tiles: Vec<TileId>,
    /// The index of each in `tiles`.
    members: TileMap<usize>,
    limit: usize,
}

impl List {
    /// Adds `id` unless it is listed already. Returns `None` if it is new and does not fit.
    fn add(&mut self, id: TileId) -> Option<()> {
        if !self.members.contains_key(&id) {
            (self.tiles.len() < self.limit).then_some(())?;
            self.members.insert(id, self.tiles.len());
            self.tiles.push(id);
        }
        Some(())
    }

    /// Adds those of `nodes` that `interest` reaches, and all such below them.
    fn add_around(&mut self, interest: &Interest, nodes: &[Node], held: &Held) -> Option<()> {
        nodes
            .iter()
            .filter(|node| interest.reaches(node))
            .try_for_each(|node| {
                self.add(node.id)?;
                self.add_around(
                    interest,
                    held.get(node.id).map_or(&[], |tile| tile.children()),
                    held,
                )
            })
    }
}

impl Plan {
    pub fn new(roots: Vec<Node>, capacity: usize, balance: Option<Arc<Space>>) -> Self {
        Self {
            capacity,
            roots,
            interests: Vec::new(),
            balance,
            list: List::default(),
            in_view: 0,
            is_cut_short: false,
            earlier_members: TileMap::default(),
            wants: Vec::new(),
            wants_ahead: Vec::new(),
        }
    }

    /// Makes the plan for a frame. `ahead` has the predicted views of each stop, the nearest first.
    pub fn revise(&mut self, views: &[View], ahead: &[Vec<View>], held: &Held) {
        mem::swap(&mut self.list.members, &mut self.earlier_members);
        self.is_cut_short = self.begin(views, View::sees, held).is_none();
        // A near tile at the picture's edge would push the least needed one out and back with each
        // tremble. This comes second, so that a view that fits never depends on the frames before.
        if self.is_cut_short {
            self.begin(views, View::nearly_sees, held);
        }
        self.in_view = self.list.tiles.len();
        // The new versions of outdated tiles come before those ahead.
        self.list.limit = self.capacity.saturating_sub(held.outdated());
        mem::swap(&mut self.wants, &mut self.wants_ahead);
        for views in ahead {
            if self.list.tiles.len() < self.list.limit {
                self.add(views, View::sees, held);
            }
        }
        mem::swap(&mut self.wants, &mut self.wants_ahead);
    }

    /// Starts afresh with all that is needed now. `None` if that does not fit.
    fn begin(&mut self, views: &[View], keeps: Sight, held: &Held) -> Option<()> {
        self.list.members.clear();
        self.list.tiles.clear();
        // An outdated tile cannot be replaced without room for one more.
        self.list.limit = self.capacity - usize::from(held.outdated() > 0);
        self.roots
            .iter()
            .rev()
            .try_for_each(|root| self.list.add(root.id))?;
        let interests =
            (self.interests.iter()).try_for_each(|it| self.list.add_around(it, &self.roots, held));
        self.add(views, keeps, held).and(interests)
    }

    /// Adds the tiles that `views` want, the most needed first. `None` if they do not all fit.
    fn add(&mut self, views: &[View], keeps: Sight, held: &Held) -> Option<()> {
        self.wants.resize_with(views.len(), TileSet::default);
        self.wants.iter_mut().for_each(TileSet::clear);
        let mut descent = Descent {
            views,
            keeps,
            held,
            balance: self.balance.as_deref(),
            earlier: &self.earlier_members,
            list: &mut self.list,
            wants: &mut self.wants,
            planned: Vec::new(),
            candidates: BinaryHeap::new(),
        };
        for view in 0..views.len() {
            self.roots
                .iter()
                .try_for_each(|root| descent.take(root.id, view))?;
        }
        while let Some((id, view)) = descent
            .planned
            .pop()
            .or_else(|| descent.candidates.pop().map(|it| it.1))
        {
            descent.take(id, view)?;
        }
        Some(())
    }

    pub fn tiles(&self) -> &[TileId] {
        &self.list.tiles
    }

    /// The planned tiles of a view, if neighbours are kept within one level.
    pub fn balanced(&self, view: usize) -> Option<&TileSet> {
        self.balance.as_ref().map(|_| &self.wants[view])
    }

    /// How many of the first tiles are needed now, for a view or a point of interest.
    pub fn in_view(&self) -> usize {
        self.in_view
    }

    /// Whether more tiles are needed now than fit.
    pub fn is_cut_short(&self) -> bool {
        self.is_cut_short
    }

    /// Whether the tile is needed now, for a view or a point of interest.
    pub fn is_in_view(&self, id: TileId) -> bool {
        (self.list.members.get(&id)).is_some_and(|&index| index < self.in_view)
    }

    pub fn contains(&self, id: TileId) -> bool {
        self.list.members.contains_key(&id)
    }
}

/// A walk down the held tiles, for several views at once. A view is known by its index.
struct Descent<'a> {
    views: &'a [View],
    keeps: Sight,
    held: &'a Held,
    balance: Option<&'a Space>,
    earlier: &'a TileMap<usize>,
    list: &'a mut List,
    wants: &'a mut [TileSet],
    /// Wanted tiles that are in the list already, and so need no rank.
    planned: Vec<(TileId, usize)>,
    /// The other wanted tiles, ranked by need. The bits of positive floats sort as their values do.
    candidates: BinaryHeap<(u64, (TileId, usize))>,
}

impl Descent<'_> {
    /// Adds `id`, after the tiles that it cannot be drawn without, and queues those of its children that the
    /// view wants.
    fn take(&mut self, id: TileId, at: usize) -> Option<()> {
        let (view, held) = (&self.views[at], self.held);
        if let Some(space) = self.balance {
            if self.wants[at].contains(&id) {
                return Some(());
            }
            for uncle in balance::uncles(space, id) {
                let is_open =
                    !self.wants[at].contains(&uncle) && self.wants[at].contains(&uncle.parent());
                if is_open && balance::node_of(held, uncle).is_some_and(|node| view.sees(node)) {
                    self.take(uncle, at)?;
                }
            }
        }
        self.list.add(id)?;
        if self.balance.is_some() {
            self.wants[at].insert(id);
        }
        for child in held.get(id).into_iter().flat_map(|tile| tile.children()) {
            let need = view.need(child);
            if need <= 1.0 || need.is_nan() {
                continue;
            }
            let (bonus, sees): (_, Sight) = match self.earlier.contains_key(&child.id) {
                true => (HYSTERESIS, self.keeps),
                false => (1.0, View::sees),
            };
            if !sees(view, child) {
                continue;
            }
            match self.list.members.contains_key(&child.id) {
                true => self.planned.push((child.id, at)),
                false => self
                    .candidates
                    .push(((need * bonus).to_bits(), (child.id, at))),
            }
        }
        Some(())
    }
}
