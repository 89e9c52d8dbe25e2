//! Finding a slot for an absent page, waiting for one, and keeping to the weight limit.

use std::time::Instant;

use super::Engine;
use super::attached::Attached;
use super::counters::Event;
use super::held::Held;
use super::search::{Search, Strain};
use crate::cache::policy::Arrival;
use crate::cache::slots::arena::Content;
use crate::cache::slots::id::{PageId, PageIndex, SlotIndex};
use crate::cache::slots::signal::Epoch;
use crate::error::{Error, ErrorKind};

/// How far a miss goes to get a slot.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Need {
    /// It writes dirty pages back, and waits.
    Slot,
    /// The same, but the caller can go around the cache, and would rather do so than depend on a
    /// slow or failing source.
    SlotOrDetour,
    /// It takes only a slot that is free or clean now, for a page of a batch.
    Spare {
        /// Whether nobody has asked to read the page yet.
        ahead: bool,
        /// Whether the batch holds latches already, so that no user's code may run.
        latched: bool,
    },
}

impl Need {
    pub(crate) fn is_spare(self) -> bool {
        matches!(self, Self::Spare { .. })
    }

    pub(crate) fn arrival(self) -> Arrival {
        match self {
            Self::Spare { ahead: true, .. } => Arrival::Ahead,
            _ => Arrival::Demand,
        }
    }
}

/// Why an access gave no page.
pub(crate) enum Miss {
    /// There was no slot within what the caller [needed](Need).
    NoRoom,
    Failed(Error),
}

impl From<Error> for Miss {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<Miss> for Error {
    fn from(miss: Miss) -> Self {
        match miss {
            Miss::NoRoom => Self::new(ErrorKind::CacheFull, "the cache is full"),
            Miss::Failed(error) => error,
        }
    }
}

pub(crate) enum Installed<'a, P: Content + ?Sized> {
    /// The page is now in a slot, empty. Other misses on it wait for this latch (invariant 1).
    New(Held<'a, P>),
    Present(SlotIndex),
}

/// The waits of one miss (invariant 8).
#[derive(Default)]
struct Patience {
    since: Option<Instant>,
    /// The epoch through which a whole wait passed, with no I/O in the way.
    pinned_at: Option<Epoch>,
}

impl<P: Content + ?Sized> Engine<P> {
    /// Gives the page a slot, unless it has one.
    #[inline(always)]
    pub(crate) fn install(
        &self,
        source: &Attached<P>,
        id: PageId,
        need: Need,
    ) -> Result<Installed<'_, P>, Miss> {
        if self.is_frozen() {
            return self.miss_while_frozen(id, need);
        }
        // The processor gets here while it still waits for the table, but not past a lock.
        self.history.warm(id.to_bits());
        if let Some(slot) = self.slots.table.find(id) {
            return Ok(Installed::Present(slot));
        }
        let weight = source.hooks.weight(id.index());
        if let Some(installed) = self.replace_reserved(source, id, weight, need) {
            return Ok(installed);
        }
        let mut search = Search::new(Some(source.id), need);
        if need.arrival() == Arrival::Ahead
            && let Some(index) = id.index().get().checked_sub(1)
        {
            let before = self.slots.table.find(source.page(PageIndex::masked(index)));
            search.neighbour = before.map(|slot| SlotIndex::new(slot.get() + 1));
        }
        let installed = self.find_room(id, weight, &mut search);
        if search.strain >= Strain::Evicting {
            self.room_was_needed();
        }
        if search.strain == Strain::NeedsWriter {
            self.call_writer();
        }
        if need == Need::SlotOrDetour && matches!(installed, Err(Miss::NoRoom)) {
            source.count(Event::Miss, 1);
        }
        installed
    }

    #[inline(always)]
    fn find_room(
        &self,
        id: PageId,
        weight: u64,
        search: &mut Search,
    ) -> Result<Installed<'_, P>, Miss> {
        let arrival = search.need.arrival();
        let mut patience = Patience::default();
        let mut directory = self.lock_for_miss(arrival);
        loop {
            if let Some(slot) = self.slots.table.find(id) {
                return Ok(Installed::Present(slot));
            }
            if directory.weights.has_room_for(weight)
                && let Some(installed) = self.map(&mut directory, id, weight, arrival)
            {
                if search.strain == Strain::Evicting && arrival == Arrival::Demand {
                    self.reserve_victims(&mut directory, id.source(), weight);
                }
                return Ok(installed);
            }
            let epoch = self.slots.watchers.room.epoch();
            if let Some(victim) = self.choose_victim(&mut directory, search) {
                directory = self.evict(directory, victim, search);
                continue;
            }
            if search.need.is_spare() {
                return Err(Miss::NoRoom);
            }
            // If only weight is lacking, pinned pages hold it, and invariant 4 excuses those.
            if let Some(installed) = self.map(&mut directory, id, weight, arrival) {
                return Ok(installed);
            }
            drop(directory);
            self.await_room(epoch, search, &mut patience)?;
            directory = self.directory.lock();
        }
    }

    /// Decides, after a search that found nothing, whether to wait and search again.
    #[cold]
    fn await_room(
        &self,
        epoch: Epoch,
        search: &mut Search,
        patience: &mut Patience,
    ) -> Result<(), Miss> {
        let waited = patience.since.get_or_insert_with(Instant::now).elapsed();
        let stalled = waited >= self.settings.stall_timeout;
        let slots = self.settings.slots;
        let is_pinned = !search.met.io && patience.pinned_at == Some(epoch);
        let failure = search.failures.last();
        if is_pinned && failure.is_none() {
            let error = full(format!(
                "all {slots} slots hold pages that are locked, in use or vetoed"
            ));
            return Err(error
                .with_remedy("let go of some, or make the cache larger")
                .into());
        }
        if search.need == Need::SlotOrDetour
            && (stalled || search.met.other_source || failure.is_some())
        {
            return Err(Miss::NoRoom);
        }
        if let Some((_, failure)) = failure
            && (is_pinned || !search.met.io && !search.met.latch)
        {
            return Err(full(format!("dirty pages cannot be stored: {failure}")).into());
        }
        if stalled {
            return Err(full(format!("no slot came free in {waited:.1?}")).into());
        }
        self.call_writer();
        let timeout = (self.settings.full_timeout).min(self.settings.stall_timeout - waited);
        let woken = self.slots.watchers.room.wait(epoch, timeout).is_some();
        patience.pinned_at = (!woken && !search.met.io).then_some(epoch);
        // A veto may have been lifted meanwhile.
        search.passed_over.clear();
        Ok(())
    }

    /// Changes the weight of a latched page. If that calls for a trim, it comes as the latch ends.
    pub(crate) fn set_weight(&self, slot: SlotIndex, weight: u64) {
        if self.facts.weight(slot) == weight {
            return;
        }
        let Some(mut directory) = self.try_directory() else {
            return;
        };
        let weights = &mut directory.weights;
        weights.set(slot, weight);
        if weights.is_over() {
            self.slots.watch(slot);
        }
    }

    /// Evicts until the weight sum is within the limit, or all that is left is pinned. Those pages
    /// are watched, so that letting go of one brings on another trim (invariant 4).
    pub(crate) fn trim(&self) {
        let mut search = Search::new(None, Need::Slot);
        let Some(mut directory) = self.try_directory() else {
            return;
        };
        while directory.weights.is_over()
            && let Some(victim) = self.choose_victim(&mut directory, &mut search)
        {
            directory = self.evict(directory, victim, &mut search);
        }
        directory.weights.held_back = !search.passed_over.is_empty();
        self.give_memory_back(directory);
        if search.strain == Strain::NeedsWriter {
            self.call_writer();
        }
    }

    #[cold]
    fn trim_now(&self) {
        // A trim calls sources, and a second panic would abort. The next caller does it.
        if !std::thread::panicking() && self.slots.watchers.take_trim_due() {
            self.trim();
        }
    }
}

/// Runs a trim that has become due, when dropped. Every operation that takes latches ends with
/// one, at a point where it holds none: a trim may write back pages of any source.
pub(crate) struct TrimOnDrop<'a, P: Content + ?Sized>(pub(crate) &'a Engine<P>);

impl<P: Content + ?Sized> Drop for TrimOnDrop<'_, P> {
    #[inline]
    fn drop(&mut self) {
        if self.0.slots.watchers.is_trim_due() {
            self.0.trim_now();
        }
    }
}

fn full(cause: String) -> Error {
    Error::new(ErrorKind::CacheFull, cause).context("the cache is full")
}
