//! Getting a victim out of its slot.

use std::sync::Arc;

use super::Engine;
use super::attached::{Attached, catch_panic};
use super::directory::Directory;
use super::held::Held;
use super::hooks::Eviction;
use super::search::{Search, Victim};
use crate::cache::policy::{Arrival, Departure};
use crate::cache::slots::Storing;
use crate::cache::slots::arena::Content;
use crate::cache::slots::id::PageId;
use crate::sys::sync::MutexGuard;

impl<P: Content + ?Sized> Engine<P> {
    /// Frees the victim's slot, or cleans its page, or notes that it must stay. The miss lock is let
    /// go for any callback, and held again on return, so that the slot goes to the caller.
    #[inline(always)]
    pub(crate) fn evict<'a>(
        &'a self,
        mut directory: MutexGuard<'a, Directory<P>>,
        victim: Victim<'_, P>,
        search: &mut Search,
    ) -> MutexGuard<'a, Directory<P>> {
        let (id, latch) = match victim {
            Victim::CleanWithoutHooks(id, mut latch) => {
                latch.clear();
                (id, latch)
            }
            Victim::Clean(source, page) => {
                drop(directory);
                let emptied = Self::empty_victim(page, source, search);
                let emptied = emptied.map(|page| (page.id, page.into_latch()));
                directory = self.directory.lock();
                match emptied {
                    Some(emptied) => emptied,
                    None => return directory,
                }
            }
            Victim::Dirty(source, id, latch) => {
                drop(directory);
                self.clean_victim(id, latch, source, search);
                return self.directory.lock();
            }
        };
        self.unmap(&mut directory, id, latch, Departure::Evicted);
        directory.evictions += 1;
        directory
    }

    /// Parameters are dropped last to first: here and below, the source before the latch.
    #[inline(always)]
    fn empty_victim<'a>(
        mut page: Held<'a, P>,
        source: Arc<Attached<P>>,
        search: &mut Search,
    ) -> Option<Held<'a, P>> {
        let index = page.id.index();
        let mut empty = || {
            if source.has_eviction_hooks && !page.is_empty() {
                if !source.hooks.may_evict(index) {
                    return false;
                }
                (source.hooks).evicted(index, P::page(page.cell()), Eviction::Pressure);
            }
            page.clear();
            true
        };
        let emptied = match search.need.arrival() {
            Arrival::Demand => empty(),
            // Nobody waits for this miss, so a panic goes to the source that it came from.
            Arrival::Ahead => catch_panic(empty).unwrap_or_else(|panic| {
                source.report_later(panic);
                false
            }),
        };
        if !emptied {
            search.passed_over.insert(page.slot());
        }
        drop(source);
        emptied.then_some(page)
    }

    fn clean_victim(
        &self,
        id: PageId,
        latch: Storing<'_, P>,
        source: Arc<Attached<P>>,
        search: &mut Search,
    ) {
        let slot = latch.slot();
        if source.has_eviction_hooks && !source.hooks.may_evict(id.index()) {
            search.passed_over.insert(slot);
            return;
        }
        let followers = self.dirty_followers(id);
        let run = followers.iter().map(|(id, latch)| (*id, latch));
        let stored = self.store_for_owner(&source, [(id, &latch)].into_iter().chain(run));
        if let Err(error) = stored
            && self.slots.dirty.contains(slot)
        {
            search.passed_over.insert(slot);
            search.failures.push((source.id, error));
        }
    }
}
