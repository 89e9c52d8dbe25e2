//! A cache in a forked child.
//!
//! The child *adopts* a cache in which nothing was being changed at the fork, and runs it with threads
//! of its own. Any other is *frozen*: what the parent's threads had locked stays locked, so resident
//! pages can be read and nothing else happens. In both, no inherited source stores a page.

use super::Engine;
use super::directory::Directory;
use super::room::{Installed, Miss, Need};
use crate::cache::slots::arena::Content;
use crate::cache::slots::id::{PageId, SlotIndex};
use crate::error::{Error, Result};
use crate::sys::process::inherited;
use crate::sys::sync::MutexGuard;

impl<P: Content + ?Sized> Engine<P> {
    /// Everything that takes the miss lock or an exclusive latch asks this first.
    #[inline]
    pub(crate) fn is_frozen(&self) -> bool {
        !self.adoption.is_usable(|| self.adopt())
    }

    pub(crate) fn ensure_not_frozen(&self) -> Result<()> {
        match self.is_frozen() {
            true => Err(frozen()),
            false => Ok(()),
        }
    }

    /// The miss lock, unless the cache is frozen.
    pub(crate) fn try_directory(&self) -> Option<MutexGuard<'_, Directory<P>>> {
        (!self.is_frozen()).then(|| self.directory.lock())
    }

    #[cold]
    fn adopt(&self) -> bool {
        let Some(directory) = self.directory.try_lock() else {
            return false;
        };
        let is_at_rest = |slot| {
            let seen = self.slots.peek(SlotIndex::new(slot));
            seen.is_vacant() || seen.admits_store()
        };
        self.writer.forget_calls();
        directory.shrinks == 0
            && (0..self.settings.slots).all(is_at_rest)
            && directory.sources.iter().all(|source| source.is_at_rest())
    }

    /// What a miss comes to in a frozen cache.
    #[cold]
    pub(crate) fn miss_while_frozen(
        &self,
        id: PageId,
        need: Need,
    ) -> Result<Installed<'_, P>, Miss> {
        if let Some(slot) = self.slots.table.find(id) {
            let seen = self.slots.peek(slot);
            if seen.admits_reader() && seen.is_complete() {
                return Ok(Installed::Present(slot));
            }
            if self.slots.dirty.contains(slot) {
                return Err(frozen().into());
            }
        }
        match need {
            Need::Slot => Err(frozen().into()),
            _ => Err(Miss::NoRoom),
        }
    }
}

fn frozen() -> Error {
    inherited("the cache, which was in use at the fork,")
}
