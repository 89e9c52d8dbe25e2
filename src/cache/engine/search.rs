//! The search for a page that can be evicted.
//!
//! The policy says which pages are worth least; this says which can go. A miss leaves dirty victims
//! to the background writer and looks for a clean one. It writes its own source's pages when the
//! writer has fallen behind, and another source's only when nothing else can go, so that it is not
//! held up by someone else's device.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Engine;
use super::attached::{Attached, is_nested};
use super::directory::{Directory, Sources};
use super::held::Held;
use super::room::Need;
use crate::cache::policy::Verdict;
use crate::cache::slots::arena::Content;
use crate::cache::slots::id::{PageId, SlotIndex, SourceId};
use crate::cache::slots::{Exclusive, Storing};
use crate::error::Error;

/// A search stops writing a source's pages after this many failures: enough to get past a bad spot,
/// and few enough that a dead device does not cost a time-out for every slot.
const FAILURES_MAX: usize = 4;

/// A miss that can go around the cache does so once it has passed this many pages that wait for
/// another source's device. Looking further would cost more than its own read.
const STUCK_MAX: usize = 32;

/// How hard room has been to find, which the background writer is told afterwards. It only rises.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Strain {
    /// No victim was needed.
    None,
    Evicting,
    /// A dirty page was left to the writer, and can wait for others to join it.
    PassedDirty,
    /// The pages that are due should wait no longer.
    NeedsWriter,
}

/// Why the last pass could not take the pages that it met, and so what a wait can achieve.
#[derive(Clone, Copy, Default)]
pub(crate) struct Obstacles {
    pub(crate) latch: bool,
    /// I/O that will set a page free by itself.
    pub(crate) io: bool,
    /// A page that depends on another source's device.
    pub(crate) other_source: bool,
}

/// What one miss or trim has learned so far.
pub(crate) struct Search {
    caller: Option<SourceId>,
    pub(crate) need: Need,
    pub(crate) strain: Strain,
    pub(crate) met: Obstacles,
    /// Slots whose page was vetoed, or could not be stored.
    pub(crate) passed_over: BTreeSet<SlotIndex>,
    /// Each write that has failed, and its source.
    pub(crate) failures: Vec<(SourceId, Error)>,
    /// The pages passed that wait for another source's busy or failing device.
    stuck: usize,
    /// The slot that would put the new page beside the one before it.
    pub(crate) neighbour: Option<SlotIndex>,
}

impl Search {
    pub(crate) fn new(caller: Option<SourceId>, need: Need) -> Self {
        Self {
            caller,
            need,
            strain: Strain::None,
            met: Obstacles::default(),
            passed_over: BTreeSet::new(),

            failures: Vec::new(),
            stuck: 0,
            neighbour: None,
        }
    }

    fn note_strain(&mut self, strain: Strain) {
        self.strain = self.strain.max(strain);
    }

    fn note_stuck(&mut self) {
        self.met.other_source = true;
        self.stuck += 1;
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
pub(crate) enum Victim<'a, P: Content + ?Sized> {
    /// Clean, and no user's code runs as it goes, so the miss lock can be kept.
    CleanWithoutHooks(PageId, Exclusive<'a, P>),
    Clean(Arc<Attached<P>>, Held<'a, P>),
    Dirty(Arc<Attached<P>>, PageId, Storing<'a, P>),
}

impl<P: Content + ?Sized> Victim<'_, P> {
    fn verdict(&self) -> Verdict {
        match self {
            Self::Dirty(..) => Verdict::Cleaning,
            _ => Verdict::Taken,
        }
    }
}

impl<P: Content + ?Sized> Engine<P> {
    #[inline(always)]
    pub(crate) fn choose_victim(
        &self,
        directory: &mut Directory<P>,
        search: &mut Search,
    ) -> Option<Victim<'_, P>> {
        search.note_strain(Strain::Evicting);
        let (policy, sources) = (&mut directory.policy, &directory.sources);
        let (mut victim, mut verdict) = (None, Verdict::Pinned);
        if let Some(slot) = search.neighbour.take() {
            policy.offer_neighbour(&self.usage, slot, |slot| {
                match self.claim(sources, slot, Pass::First, search) {
                    Ok(claimed) => victim.insert(claimed).verdict(),
                    Err(_) => Verdict::Enough,
                }
            });
            if victim.is_some() {
                return victim;
            }
        }
        for pass in [Pass::First, Pass::Last] {
            search.met = Obstacles {
                other_source: search.stuck >= STUCK_MAX,
                ..Obstacles::default()
            };
            policy.offer_victims(
                &self.usage,
                &self.slots.dirty,
                search.need.arrival(),
                |slot| {
                    verdict = match self.claim(sources, slot, pass, search) {
                        Ok(claimed) => victim.insert(claimed).verdict(),
                        Err(refusal) => refusal,
                    };
                    verdict
                },
            );
            if victim.is_some() || verdict == Verdict::Enough || search.need.is_spare() {
                break;
            }
        }
        if victim.is_none() && search.strain == Strain::PassedDirty {
            search.note_strain(Strain::NeedsWriter);
        }
        victim
    }

    #[inline(always)]
    fn claim(
        &self,
        sources: &Sources<P>,
        slot: SlotIndex,
        pass: Pass,
        search: &mut Search,
    ) -> Result<Victim<'_, P>, Verdict> {
        if self.should_give_up(search) {
            return Err(Verdict::Enough);
        }
        let is_pinned = self.facts.is_locked(slot) || search.passed_over.contains(&slot);
        if is_pinned {
            return Err(Verdict::Pinned);
        }
        let seen = match pass {
            Pass::First => self.slots.peek(slot),
            Pass::Last => self.slots.watch(slot),
        };
        let id = self.slots.table.page_in(slot);
        let Some(id) = id.filter(|_| seen.is_idle()) else {
            search.met.latch = true;
            search.met.io |= seen.is_in_io();
            if seen.is_in_io() && id.is_some_and(|id| !search.is_own(id)) {
                search.note_stuck();
            }
            return Err(Verdict::Pinned);
        };
        // Until it is latched, a thread that has reserved the page may replace it.
        let is_same = || self.slots.table.holds(slot, id);
        let source = sources.owner(id.source());
        if !self.slots.dirty.contains(slot) {
            if source.has_eviction_hooks && matches!(search.need, Need::Spare { latched: true, .. })
            {
                return Err(Verdict::Enough);
            }
            let latch = self
                .slots
                .try_lock(slot)
                .filter(|_| is_same() && !self.slots.dirty.contains(slot));
            let latch = latch.ok_or(Verdict::Pinned)?;
            return Ok(match self.facts.is_without_hooks(source.id) {
                true => Victim::CleanWithoutHooks(id, latch),
                false => Victim::Clean(source.clone(), Held::new(self, id, latch)),
            });
        }
        if self.may_store(source, pass, search) {
            let latch = self
                .slots
                .try_store(slot)
                .filter(|_| is_same())
                .ok_or(Verdict::Pinned)?;
            return Ok(Victim::Dirty(source.clone(), id, latch));
        }
        self.leave_to_writer(source, slot, search);
        Err(Verdict::Dirty)
    }

    /// Whether looking further would cost more than doing without a slot.
    fn should_give_up(&self, search: &Search) -> bool {
        match search.need {
            Need::Slot => false,
            Need::SlotOrDetour => search.stuck >= STUCK_MAX,
            Need::Spare { .. } => search.strain >= Strain::PassedDirty && self.is_writer_behind(),
        }
    }

    fn may_store(&self, source: &Attached<P>, pass: Pass, search: &Search) -> bool {
        let failures = search.failures.iter().filter(|(id, _)| *id == source.id);
        if search.need.is_spare() || failures.count() >= FAILURES_MAX {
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
        search.note_strain(Strain::PassedDirty);
        search.met.io |= source.is_busy();
        if search.caller != Some(source.id) {
            search.met.other_source = true;
            if source.is_busy() || source.is_failing() {
                search.note_stuck();
            }
        }
        if !source.is_backing_off() {
            let has_waited = !self.writer.due.insert(slot);
            let is_batch = self.writer.due.len() >= self.settings.background_pages;
            if has_waited || is_batch {
                search.note_strain(Strain::NeedsWriter);
            }
        }
    }
}
