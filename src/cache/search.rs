//! The search for a page that can be evicted.
//!
//! The policy says which pages are worth least; this says which can go. A miss leaves dirty victims
//! to the background writer and looks for a clean one. It writes its own source's pages when the
//! writer has fallen behind, and another source's only when nothing else can go, so that it is not
//! held up by someone else's device.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::arena::Content;
use super::attached::{Attached, is_nested};
use super::directory::{Directory, Sources};
use super::engine::Engine;
use super::held::Held;
use super::id::{PageId, SlotIndex, SourceId};
use super::room::Need;
use super::slot::{Exclusive, Storing};
use crate::error::Error;

/// A search stops writing a source's pages after this many failures: enough to get past a bad spot,
/// and few enough that a dead device does not cost a time-out for every slot.
const FAILURES_MAX: usize = 4;

/// A miss that can go around the cache does so once it has passed this many pages that wait for
/// another source's device. Looking further would cost more than its own read.
const STUCK_MAX: usize = 32;

/// What one miss or trim has learned so far.
pub(super) struct Search {
    caller: Option<SourceId>,
    pub(super) need: Need,
    /// Whether a victim has been looked for at all.
    pub(super) began: bool,
    /// Slots whose page was vetoed, or could not be stored.
    pub(super) passed_over: BTreeSet<SlotIndex>,
    /// The victim that was just written back, to be tried again first.
    pub(super) cleaned: Option<SlotIndex>,
    /// The source of each write that has failed.
    pub(super) failed: Vec<SourceId>,
    pub(super) failure: Option<Error>,
    met_dirty: bool,
    /// Whether the pages that are due should wait no longer for others to join them.
    pub(super) needs_writer: bool,
    /// The pages passed that wait for another source's busy or failing device.
    stuck: usize,
    /// Whether the search should end with no victim.
    given_up: bool,
    /// Whether the last look met a latched page.
    pub(super) met_latch: bool,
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
            failed: Vec::new(),
            failure: None,
            met_dirty: false,
            needs_writer: false,
            stuck: 0,
            given_up: false,
            met_latch: false,
            met_io: false,
            met_other_source: false,
        }
    }

    fn note_stuck(&mut self) {
        self.met_other_source = true;
        self.stuck += 1;
        self.given_up |= self.need == Need::SlotOrDetour && self.stuck >= STUCK_MAX;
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
    /// Clean, and no user's code runs as it goes, so the miss lock can be kept.
    Quiet(PageId, Exclusive<'a, P>),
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
            if victim.is_some() || search.given_up || spare && pass == Pass::Last {
                break;
            }
            (search.met_latch, search.met_io, search.met_other_source) = (false, false, false);
            directory.policy.victim(&self.usage, arrival, |slot| {
                victim = claim(slot, pass, search);
                victim.is_some() || search.given_up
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
            search.met_latch = true;
            search.met_io |= seen.is_in_io();
            if seen.is_in_io() && !search.is_own(id) {
                search.note_stuck();
            }
            return None;
        }
        let source = sources.owner(id.source());
        if !self.slots.dirty.contains(slot) {
            if source.hears_evictions && matches!(search.need, Need::Spare { latched: true, .. }) {
                search.given_up = true;
                return None;
            }
            let latch = self.slots.try_lock(slot)?;
            let still_clean = !self.slots.dirty.contains(slot);
            return still_clean.then(|| match P::IS_BYTES && !source.hears_evictions {
                true => Victim::Quiet(id, latch),
                false => Victim::Clean(source.clone(), Held::new(self, id, latch)),
            });
        }
        if self.may_store(source, pass, search) {
            let latch = self.slots.try_store(slot)?;
            return Some(Victim::Dirty(source.clone(), id, latch));
        }
        self.leave_to_writer(source, slot, search);
        None
    }

    fn may_store(&self, source: &Attached<P>, pass: Pass, search: &Search) -> bool {
        let failures = search.failed.iter().filter(|&&id| id == source.id).count();
        if search.need.is_spare() || failures >= FAILURES_MAX {
            return false;
        }
        if search.caller == Some(source.id) {
            return pass == Pass::Last || self.is_writer_behind() || source.is_failing();
        }
        // A trim has no source of its own, and no read that waits for it.
        let nobody_else_will = pass == Pass::Last
            || self.settings.io_threads == 0
            || search.caller.is_none() && self.is_writer_behind();
        let better_to_detour = search.need == Need::SlotOrDetour && source.is_failing();
        nobody_else_will && !source.is_busy() && !is_nested() && !better_to_detour
    }

    fn leave_to_writer(&self, source: &Attached<P>, slot: SlotIndex, search: &mut Search) {
        search.met_dirty = true;
        search.met_io |= source.is_busy();
        if search.caller != Some(source.id) {
            search.met_other_source = true;
            if source.is_busy() || source.is_failing() {
                search.note_stuck();
            }
        }
        if !source.is_backing_off() {
            let has_waited = !self.writer.due.insert(slot);
            let is_batch = self.writer.due.len() >= self.settings.background_pages;
            search.needs_writer |= has_waited || is_batch;
        }
        search.given_up |= search.need.is_spare() && self.is_writer_behind();
    }
}
