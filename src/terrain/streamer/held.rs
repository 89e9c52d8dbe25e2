//! The tiles that the frame thread holds, and the news of their coming and going.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::mem;

use super::TileMap;
use super::load::Pinned;
use super::plan::Plan;
use super::tile::Tile;
use crate::terrain::model::TileId;

/// While there is room, a tile is held this many frames past its last use, so that a glance aside
/// costs no second upload. Two seconds at 60 Hz.
const LINGER_FRAMES: u64 = 120;

struct Version {
    pinned: Pinned,
    /// Whether a revision has changed the tile since it was loaded.
    is_outdated: bool,
}

struct Entry {
    version: Version,
    /// The last frame that had it in its plan, or saw it arrive.
    used: u64,
    /// The frame in which this version came.
    loaded: u64,
    announced: Announced,
}

/// Which version of a tile the renderer has heard of.
#[derive(Clone, Copy, PartialEq)]
enum Announced {
    None,
    Older,
    This,
}

#[derive(Default)]
pub(super) struct Held {
    entries: TileMap<Entry>,
    /// The new versions of outdated entries. They take over together, so that no old edge meets a new one.
    staged: TileMap<Version>,
    /// The number of outdated entries.
    outdated: usize,
    /// Announced tiles that have gone since the last announcement, and what the renderer would have if one came back.
    left: TileMap<Announced>,
    /// Tiles on their way back to the workers, who unpin them.
    pub returned: Vec<Pinned>,
}

impl Held {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn outdated(&self) -> usize {
        self.outdated
    }

    pub fn get(&self, id: TileId) -> Option<&Tile> {
        self.entries
            .get(&id)
            .map(|entry| &entry.version.pinned.tile)
    }

    /// Whether `id` is to be loaded, if it is planned.
    pub fn lacks(&self, id: TileId) -> bool {
        (self.entries.get(&id))
            .is_none_or(|entry| entry.version.is_outdated && !self.staged.contains_key(&id))
    }

    /// Puts the outdated tiles among `requests` in the order of their age. In the plan's order, a stream of edits would keep
    /// a full budget busy with the coarsest levels, which each of them changes.
    pub fn order_by_age(&self, requests: &mut VecDeque<TileId>) {
        if self.outdated == 0 {
            return;
        }
        let mut outdated = Vec::from_iter(
            requests
                .iter()
                .filter_map(|id| Some((self.entries.get(id)?.loaded, *id))),
        );
        outdated.sort_by_key(|&(loaded, _)| loaded);
        for (place, (_, id)) in requests
            .iter_mut()
            .filter(|id| self.entries.contains_key(id))
            .zip(outdated)
        {
            *place = id;
        }
    }

    /// The held tiles that the renderer has been told of.
    pub fn announced(&self) -> impl Iterator<Item = &Tile> {
        let entries = self
            .entries
            .values()
            .filter(|entry| entry.announced != Announced::None);
        entries.map(|entry| &entry.version.pinned.tile)
    }

    pub fn insert(&mut self, pinned: Pinned, is_outdated: bool, frame: u64) {
        let (id, version) = (
            pinned.tile.id(),
            Version {
                pinned,
                is_outdated,
            },
        );
        if self.entries.contains_key(&id) {
            debug_assert!(self.lacks(id), "a current tile is never requested");
            self.staged.insert(id, version);
            return;
        }
        let announced = match self.left.remove(&id) {
            // A tile that left and came back within one wait is no news.
            Some(Announced::This) if !is_outdated => Announced::This,
            Some(_) => Announced::Older,
            None => Announced::None,
        };
        self.outdated += usize::from(is_outdated);
        self.entries.insert(
            id,
            Entry {
                version,
                used: frame,
                loaded: frame,
                announced,
            },
        );
    }

    /// Notes which tiles a new revision has changed.
    pub fn outdate(&mut self, has_changed: impl Fn(TileId) -> bool) {
        let entries = self
            .entries
            .iter_mut()
            .map(|(id, entry)| (id, &mut entry.version));
        for (&id, version) in entries.chain(&mut self.staged) {
            version.is_outdated |= has_changed(id);
        }
        for (_, announced) in self.left.iter_mut().filter(|&(&id, _)| has_changed(id)) {
            *announced = Announced::Older;
        }
        self.outdated = self
            .entries
            .values()
            .filter(|entry| entry.version.is_outdated)
            .count();
    }

    /// Replaces outdated tiles with their staged versions, all at once. That happens when each outdated tile
    /// has a staged version or `is_late`, or when no further one fits beside the `plan`. Returns whether any
    /// was replaced.
    pub fn commit(&mut self, plan: &Plan, frame: u64, is_late: impl Fn(TileId) -> bool) -> bool {
        if self.staged.is_empty() {
            return false;
        }
        let is_awaited = |(&id, entry): (&TileId, &Entry)| {
            entry.version.is_outdated && self.lacks(id) && !is_late(id)
        };
        if plan.tiles().len() + self.staged.len() < plan.capacity
            && self.entries.iter().any(is_awaited)
        {
            return false;
        }
        for (id, version) in self.staged.drain() {
            let entry = self
                .entries
                .get_mut(&id)
                .expect("a staged tile goes with its entry");
            self.outdated -= usize::from(!version.is_outdated);
            self.returned
                .push(mem::replace(&mut entry.version, version).pinned);
            (entry.announced, entry.loaded) = (entry.announced.superseded(), frame);
        }
        true
    }

    /// Lets go of unplanned tiles, the longest unused first, until all of the plan fits. An outdated tile stays only
    /// if it is in view, and then needs room for its successor.
    pub fn make_room(&mut self, plan: &Plan, frame: u64) {
        let (mut spare, mut useless) = (Vec::new(), Vec::new());
        for (&id, entry) in &mut self.entries {
            match plan.contains(id) {
                _ if entry.version.is_outdated && !plan.is_in_view(id) => useless.push(id),
                true => entry.used = frame,
                false => spare.push((entry.used, id)),
            }
        }
        useless.into_iter().for_each(|id| self.remove(id));
        // Among equals the finest comes first, so a child goes before its parent.
        spare.sort_unstable();
        let excess =
            (plan.tiles().len() + self.outdated + spare.len()).saturating_sub(plan.capacity);
        let expired = spare.partition_point(|&(used, _)| used + LINGER_FRAMES <= frame);
        spare
            .into_iter()
            .take(excess.max(expired))
            .for_each(|(_, id)| self.remove(id));
    }

    fn remove(&mut self, id: TileId) {
        let Entry {
            version,
            mut announced,
            ..
        } = self
            .entries
            .remove(&id)
            .expect("only a held tile is let go");
        if version.is_outdated {
            (self.outdated, announced) = (self.outdated - 1, announced.superseded());
            self.returned
                .extend(self.staged.remove(&id).map(|staged| staged.pinned));
        }
        if announced != Announced::None {
            self.left.insert(id, announced);
        }
        self.returned.push(version.pinned);
    }

    /// Adds the changes since the last announcement to the lists.
    pub fn announce(&mut self, arrived: &mut Vec<Tile>, left: &mut Vec<TileId>) {
        for entry in self
            .entries
            .values_mut()
            .filter(|entry| entry.announced != Announced::This)
        {
            entry.announced = Announced::This;
            arrived.push(entry.version.pinned.tile.clone());
        }
        arrived.sort_unstable_by_key(|tile| Reverse(tile.id()));
        left.extend(self.left.drain().map(|(id, _)| id));
        left.sort_unstable();
    }
}

impl Announced {
    /// The state after a newer version of the tile has come to exist.
    fn superseded(self) -> Self {
        if self == Self::None {
            Self::None
        } else {
            Self::Older
        }
    }
}
