//! Taking a victim from the policy, and getting it out of its slot.
//!
//! The policy says which pages are worth least; this says which can go. A miss leaves dirty victims
//! to the background writer and looks for a clean one. It writes its own source's pages when the
//! writer has fallen behind, and another source's only when nothing else can go, so that it is not
//! held up by someone else's device.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::arena::Content;
use super::attached::Attached;
use super::directory::{Directory, Sources};
use super::engine::Engine;
use super::held::Held;
use super::id::{PageId, SlotIndex, SourceId};
use super::policy::Departure;
use super::room::Need;
use super::slot::Storing;
use super::source::Eviction;
use crate::error::Error;
use crate::sys::sync::MutexGuard;

/// A search stops writing after this many failures: enough to get past a bad spot, and few enough
/// that a dead device does not cost a time-out for every slot.
const FAILURES_MAX: u32 = 4;

/// What one miss or trim has learned so far.
pub(super) struct Search {
    caller: Option<SourceId>,
    pub(super) need: Need,
    /// Whether a victim has been looked for at all.
    pub(super) began: bool,
    /// Slots whose page was vetoed, or could not be stored.
    pub(super) passed_over: BTreeSet<SlotIndex>,
    /// The victim that was just written back, to be tried again first.
    cleaned: Option<SlotIndex>,
    failures: u32,
    pub(super) failure: Option<Error>,
    met_dirty: bool,
    /// Whether the pages that are due should wait no longer for others to join them.
    pub(super) needs_writer: bool,
    /// Whether the last look met a page that I/O will set free by itself.
    pub(super) met_io: bool,
    /// Whether the last look met a page that depends on another source's device.
    pub(super) met_other_source: bool,
}

impl Search {
    pub(super) fn new(caller: Option<SourceId>, need: Need) -> Self {
        Self {
            caller,
            need,
            began: false,
            passed_over: BTreeSet::new(),
            cleaned: None,
            failures: 0,
            failure: None,
            met_dirty: false,
            needs_writer: false,
            met_io: false,
            met_other_source: false,
        }
    }

    fn is_own(&self, id: PageId) -> bool {
        self.caller == Some(id.source())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    First,
    /// Watches every slot that it cannot take, so that a wait can follow.
    Last,
}

/// The source comes first, so that it is dropped while the latch still keeps it attached.
pub(super) enum Victim<'a, P: Content + ?Sized> {
    Clean(Arc<Attached<P>>, Held<'a, P>),
    Dirty(Arc<Attached<P>>, PageId, Storing<'a, P>),
}

impl<P: Content + ?Sized> Engine<P> {
    pub(super) fn choose_victim(
        &self,
        directory: &mut Directory<P>,
        search: &mut Search,
    ) -> Option<Victim<'_, P>> {
        search.began = true;
        let (locks, sources) = (&directory.locks, &directory.sources);
        let claim = |slot: SlotIndex, pass, search: &mut Search| {
            let pinned = locks[slot.get()] != 0 || search.passed_over.contains(&slot);
            (!pinned).then(|| self.claim(sources, slot, pass, search))?
        };
        let mut victim = (search.cleaned.take()).and_then(|slot| claim(slot, Pass::First, search));
        let (spare, arrival) = (search.need.is_spare(), search.need.arrival());
        for pass in [Pass::First, Pass::Last] {
            if victim.is_some() || spare && pass == Pass::Last {
                break;
            }
            (search.met_io, search.met_other_source) = (false, false);
            directory.policy.victim(&self.usage, arrival, |slot| {
                victim = claim(slot, pass, search);
                victim.is_some() || spare && search.met_dirty && self.is_writer_behind()
            });
        }
        search.needs_writer |= victim.is_none() && search.met_dirty;
        victim
    }

    fn claim(
        &self,
        sources: &Sources<P>,
        slot: SlotIndex,
        pass: Pass,
        search: &mut Search,
    ) -> Option<Victim<'_, P>> {
        let id = self.table.page_in(slot)?;
        let seen = match pass {
            Pass::First => self.slots.peek(slot),
            Pass::Last => self.slots.watch(slot),
        };
        if !seen.is_idle() {
            search.met_io |= seen.is_in_io();
            search.met_other_source |= seen.is_in_io() && !search.is_own(id);
            return None;
        }
        let source = sources.owner(id.source());
        if !self.slots.dirty.contains(slot) {
            let latch = self.slots.try_lock(slot)?;
            let still_clean = !self.slots.dirty.contains(slot);
            return still_clean.then(|| Victim::Clean(source.clone(), Held::new(self, id, latch)));
        }
        if self.may_store(source, pass, search) {
            let latch = self.slots.try_store(slot)?;
            return Some(Victim::Dirty(source.clone(), id, latch));
        }
        search.met_io |= source.is_busy();
        search.met_other_source |= !search.is_own(id);
        search.met_dirty = true;
        // A failing source's pages would only hold the others' places.
        if !source.is_failing() {
            let has_waited = !self.writer.due.insert(slot);
            search.needs_writer |=
                has_waited || self.writer.due.len() >= self.settings.background_pages;
        }
        None
    }

    fn may_store(&self, source: &Attached<P>, pass: Pass, search: &Search) -> bool {
        if search.need.is_spare() || search.failures >= FAILURES_MAX {
            return false;
        }
        let nobody_else_will = pass == Pass::Last || self.settings.io_threads == 0;
        if search.caller == Some(source.id) {
            return nobody_else_will || self.is_writer_behind() || source.is_failing();
        }
        let better_to_detour = search.need == Need::SlotOrDetour && source.is_failing();
        nobody_else_will && !source.is_busy() && !better_to_detour
    }

    /// Frees the victim's slot, or cleans its page, or notes that it must stay. Returns with the
    /// miss lock, so that the slot goes to the caller.
    pub(super) fn evict(
        &self,
        victim: Victim<'_, P>,
        search: &mut Search,
    ) -> MutexGuard<'_, Directory<P>> {
        match victim {
            Victim::Clean(source, page) => {
                if let Some(page) = Self::empty_victim(page, source, search) {
                    let (id, latch) = (page.id, page.into_latch());
                    let mut directory = self.directory.lock();
                    self.unmap(&mut directory, id, latch, Departure::Evicted);
                    directory.evictions += 1;
                    return directory;
                }
            }
            Victim::Dirty(source, id, latch) => self.clean_victim(id, latch, source, search),
        }
        self.directory.lock()
    }

    /// Parameters are dropped last to first: here and below, the source before the latch.
    fn empty_victim<'a>(
        mut page: Held<'a, P>,
        source: Arc<Attached<P>>,
        search: &mut Search,
    ) -> Option<Held<'a, P>> {
        let index = page.id.index();
        if !page.is_empty() {
            if !source.hooks.may_evict(index) {
                search.passed_over.insert(page.slot());
                return None;
            }
            (source.hooks).evicted(index, P::page(page.cell()), Eviction::Pressure);
        }
        page.clear();
        Some(page)
    }

    fn clean_victim(
        &self,
        id: PageId,
        latch: Storing<'_, P>,
        source: Arc<Attached<P>>,
        search: &mut Search,
    ) {
        let slot = latch.slot();
        if !source.hooks.may_evict(id.index()) {
            search.passed_over.insert(slot);
            return;
        }
        let followers = self.dirty_followers(id);
        let run = followers.iter().map(|(id, latch)| (*id, latch));
        let stored = self.store_for_owner(&source, [(id, &latch)].into_iter().chain(run));
        match stored {
            Err(error) if self.slots.dirty.contains(slot) => {
                search.passed_over.insert(slot);
                search.failures += 1;
                search.failure = Some(error);
            }
            _ => search.cleaned = Some(slot),
        }
    }
}
