//! Recounts the engine's state, for tests and fuzzers.

use std::collections::BTreeSet;

use super::Engine;
use super::directory::Directory;
use crate::cache::slots::arena::Content;
use crate::cache::slots::id::SlotIndex;

type Checked = Result<(), String>;

macro_rules! ensure {
    ($holds:expr, $($broken:tt)+) => {
        if !$holds {
            return Err(format!($($broken)+));
        }
    };
}

impl<P: Content + ?Sized> Engine<P> {
    pub(crate) fn is_pinned(&self, slot: SlotIndex) -> bool {
        let seen = self.slots.peek(slot);
        self.facts.is_locked(slot) || !seen.is_idle() && !seen.is_vacant()
    }

    pub(crate) fn validate(&self) -> Checked {
        self.background().wait_for_idle();
        let directory = self.directory.lock();
        self.validate_table(&directory)?;
        self.validate_slots(&directory)?;
        self.validate_weights(&directory)?;
        (directory.policy).validate(|slot| self.slots.table.page_in(slot).is_some())
    }

    fn all_slots(&self) -> impl Iterator<Item = SlotIndex> {
        (0..self.settings.slots).map(SlotIndex::new)
    }

    /// Invariant 1: a lookup of each page leads to its slot, so no page has two.
    fn validate_table(&self, directory: &Directory<P>) -> Checked {
        let (resident, chained) = (
            self.slots.table.pages().count(),
            self.slots.table.count_chained(),
        );
        ensure!(
            resident == directory.resident && resident == chained,
            "{resident} slots have a page, but {} are counted and {chained} chained",
            directory.resident
        );
        for (id, slot) in self.slots.table.pages() {
            let found = self.slots.table.find(id);
            ensure!(
                found == Some(slot),
                "{id} is in {slot:?} but is found in {found:?}"
            );
            let attached = directory.sources.get(id.source()).is_some();
            ensure!(attached, "{id} has outlived its source");
        }
        Ok(())
    }

    /// Invariants 3, 5 and 9: every slot is in use or free, and every dirty one can be found.
    fn validate_slots(&self, directory: &Directory<P>) -> Checked {
        let free: BTreeSet<_> = directory.free.iter().collect();
        ensure!(free.len() == directory.free.len(), "a slot is free twice");
        for slot in self.all_slots() {
            let (seen, used) = (
                self.slots.peek(slot),
                self.slots.table.page_in(slot).is_some(),
            );
            ensure!(
                seen.is_vacant() != used,
                "{slot:?} disagrees with the table"
            );
            let taken = used || self.facts.is_locked(slot);
            ensure!(taken || free.contains(&slot), "{slot:?} has leaked");
            ensure!(
                !taken || !free.contains(&slot),
                "{slot:?} is both taken and free"
            );
            let empty = !seen.is_complete() && self.slots.valid(slot).is_empty();
            ensure!(used || empty, "{slot:?} has no page, but valid bytes");
            ensure!(
                !empty || !self.slots.dirty.contains(slot),
                "{slot:?} is empty but dirty"
            );
        }
        let (marked, counted) = (self.slots.dirty.iter().count(), self.slots.dirty.len());
        ensure!(
            marked == counted,
            "{marked} pages are dirty, but {counted} are counted"
        );
        Ok(())
    }

    /// Invariant 4: over the limit, no page is left that could simply be dropped.
    fn validate_weights(&self, directory: &Directory<P>) -> Checked {
        let weights = &directory.weights;
        let of_pages = self
            .slots
            .table
            .pages()
            .map(|(_, slot)| u128::from(weights.of(slot)));
        let (sum, counted) = (of_pages.sum::<u128>(), weights.sum());
        ensure!(
            sum == counted,
            "the pages weigh {sum}, but {counted} is counted"
        );
        if weights.is_over() && !weights.held_back && !self.slots.watchers.is_trim_due() {
            for (id, slot) in self.slots.table.pages() {
                let must_stay = self.is_pinned(slot) || self.slots.dirty.contains(slot);
                ensure!(
                    must_stay,
                    "{id} stays, though {sum} is over the limit of {}",
                    weights.max
                );
            }
        }
        Ok(())
    }
}
