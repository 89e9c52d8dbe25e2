//! The tiles that the frame thread holds, and the news of their coming and going.

use std::cmp::Reverse;

use super::load::workers::Pinned;
use super::plan::Plan;
use super::tile::Tile;
use super::{TileMap, TileSet};
use crate::terrain::model::TileId;

/// While there is room, a tile is held this many frames past its last use, so that a glance aside
/// costs no second upload. Two seconds at 60 Hz.
const LINGER_FRAMES: u64 = 120;

struct Entry {
    pinned: Pinned,
    /// The last frame that had it in its plan, or saw it arrive.
    used: u64,
    /// Whether the renderer has heard of it.
    announced: bool,
}

#[derive(Default)]
pub(super) struct Held {
    entries: TileMap<Entry>,
    /// Announced tiles that have gone since the last announcement.
    left: TileSet,
    /// Tiles on their way back to the workers, who unpin them.
    pub returned: Vec<Pinned>,
}

impl Held {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn get(&self, id: TileId) -> Option<&Tile> {
        self.entries.get(&id).map(|entry| &entry.pinned.tile)
    }

    /// Those that the renderer has heard of.
    pub fn announced(&self) -> impl Iterator<Item = &Tile> {
        let entries = self.entries.values().filter(|entry| entry.announced);
        entries.map(|entry| &entry.pinned.tile)
    }

    pub fn insert(&mut self, pinned: Pinned, frame: u64) {
        let id = pinned.tile.id();
        let entry = Entry {
            pinned,
            used: frame,
            // A tile that left and came back within one wait is no news.
            announced: self.left.remove(&id),
        };
        let earlier = self.entries.insert(id, entry);
        debug_assert!(earlier.is_none(), "a held tile is never requested");
    }

    /// Lets go of unplanned tiles, the longest unused first, until all of the plan fits.
    pub fn make_room(&mut self, plan: &Plan, frame: u64) {
        let mut spare = Vec::new();
        for (&id, entry) in &mut self.entries {
            match plan.contains(id) {
                true => entry.used = frame,
                false => spare.push((entry.used, id)),
            }
        }
        // Among equals the finest comes first, so a child goes before its parent.
        spare.sort_unstable();
        let excess = (plan.tiles().len() + spare.len()).saturating_sub(plan.capacity());
        let expired = spare.partition_point(|&(used, _)| used + LINGER_FRAMES <= frame);
        for (_, id) in &spare[..excess.max(expired)] {
            let entry = self.entries.remove(id).expect("a spare tile is held");
            self.left.extend(entry.announced.then_some(*id));
            self.returned.push(entry.pinned);
        }
    }

    /// Adds the changes since the last announcement to the lists.
    pub fn announce(&mut self, arrived: &mut Vec<Tile>, left: &mut Vec<TileId>) {
        for entry in self.entries.values_mut().filter(|entry| !entry.announced) {
            entry.announced = true;
            arrived.push(entry.pinned.tile.clone());
        }
        arrived.sort_unstable_by_key(|tile| Reverse(tile.id()));
        left.extend(self.left.drain());
        left.sort_unstable();
    }
}
