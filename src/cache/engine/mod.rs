//! The parts of a cache, and the two changes that touch them all: a page entering a slot, and a
//! page leaving it.

pub(super) mod access;
pub(super) mod attached;
pub(super) mod background;
mod bad_page;
pub(super) mod batch;
pub(super) mod counters;
mod directory;
mod evict;
mod fork;
pub(super) mod held;
pub(super) mod hooks;
mod latch_wait;
pub(super) mod prefetch;
pub(super) mod release;
mod reserve;
pub(super) mod room;
mod search;
pub(super) mod settings;
mod shrink;
mod validate;
mod write_back;
mod writer;

use std::io;
use std::sync::{Arc, Weak};

use crossbeam_utils::CachePadded;

use crate::cache::policy::{Arrival, Departure, HistoryAddress, Usage};
use crate::cache::slots::arena::Content;
use crate::cache::slots::hits::Hits;
use crate::cache::slots::id::{PageId, SourceId};
use crate::cache::slots::signal::Signal;
use crate::sys::sharded::Sharded;
use directory::SlotFacts;
use reserve::Reserve;
use room::Installed;
use settings::Settings;

use crate::cache::slots::{Exclusive, Slots};
use crate::sys::array::Pool;
use crate::sys::process::{Adoption, PerProcess};
use crate::sys::sync::{AtomicU64, Mutex};
use attached::Attached;
use background::Background;
use directory::Directory;
use held::Held;

use writer::Writer;

/// The arrays that have an entry, or several, for each slot, and some room for their anchors.
const ARRAYS_MAX: usize = 20;

/// What those take at most. It is nearly all of the 1% of invariant 10.
const ARRAY_BYTES_PER_SLOT: usize = 155;

pub(crate) fn pool_for(slots: usize) -> io::Result<Pool> {
    // A model checker's atomics are larger.
    let bytes_per_slot = ARRAY_BYTES_PER_SLOT * size_of::<AtomicU64>() / size_of::<u64>();
    Pool::new(ARRAYS_MAX, slots.saturating_mul(bytes_per_slot))
}

/// The fields that change are padded, so that they share no cache line with those a hit reads.
pub(crate) struct Engine<P: Content + ?Sized> {
    pub(crate) hits: Hits,
    pub(crate) slots: Slots<P>,
    pub(crate) usage: Usage,
    pub(crate) history: HistoryAddress,
    pub(crate) settings: Settings,
    /// The miss lock.
    pub(crate) directory: CachePadded<Mutex<Directory<P>>>,
    pub(crate) facts: Arc<SlotFacts>,
    reserves: Sharded<Reserve>,
    /// The users' own wait and notify.
    pub(crate) notifications: CachePadded<Signal>,
    pub(crate) writer: CachePadded<Writer>,
    pub(crate) backgrounds: Arc<PerProcess<Background>>,
    pub(crate) adoption: Adoption,
    this: Weak<Self>,
}

impl<P: Content + ?Sized> Engine<P> {
    pub(crate) fn new(settings: Settings, max_weight: u64) -> io::Result<Arc<Self>> {
        let count = settings.slots;
        let pool = &mut pool_for(count)?;
        let slots = Slots::new(pool, count, settings.page_size)?;
        let (hits, facts) = (Hits::new()?, Arc::new(SlotFacts::new(pool, count)));
        let directory = Directory::new(pool, count, max_weight, facts.clone());
        Ok(Arc::new_cyclic(|this| Self {
            hits,
            facts,
            slots,
            usage: Usage::new(pool, count),
            history: directory.policy.address(),
            settings,
            directory: Mutex::new(directory).into(),
            reserves: Sharded::new(|| Reserve::new(count)),
            notifications: CachePadded::default(),
            writer: Writer::new(count).into(),
            backgrounds: Arc::default(),
            adoption: Adoption::new(),
            this: this.clone(),
        }))
    }

    /// The background work of this process.
    pub(crate) fn background(&self) -> &Background {
        self.backgrounds.get_or_default()
    }

    /// A reference for a background thread or a page lock.
    pub(crate) fn share_self(&self) -> Arc<Self> {
        self.this.upgrade().expect("the engine is in use")
    }

    /// The source of a latched page, or of a prefetch in flight.
    pub(crate) fn owner(&self, id: SourceId) -> Arc<Attached<P>> {
        self.directory.lock().sources.owner(id).clone()
    }

    /// Puts an absent page, still empty, into a free slot, if there is one.
    #[inline(always)]
    pub(crate) fn map(
        &self,
        directory: &mut Directory<P>,
        id: PageId,
        weight: u64,
        arrival: Arrival,
    ) -> Option<Installed<'_, P>> {
        let slot = directory.take_free()?;
        let latch = self.slots.occupy(slot);
        (directory.sources.owner(id.source())).note_mapped(id.index());
        if let Err(other) = self.slots.table.insert(id, slot) {
            latch.vacate();
            directory.free.push(slot);
            return Some(Installed::Present(other));
        }
        (directory.policy).admit(&self.usage, slot, id.to_bits(), arrival);
        directory.weights.set(slot, weight);
        directory.resident += 1;
        if directory.weights.is_over() {
            // Letting go of this page is the first chance to get back under the limit.
            self.slots.watch(slot);
        }
        self.warm_next_victims(directory);
        Some(Installed::New(Held::new(self, id, latch)))
    }

    /// Fetches what the next evictions will touch while this miss does its I/O. Copying a page
    /// pushes the tables out of the processor's caches, and waiting for them is most of what a miss
    /// costs beyond its read.
    ///
    /// It takes two misses: one fetches a slot's entries, and the next what its page's ID leads to.
    fn warm_next_victims(&self, directory: &mut Directory<P>) {
        if let Some(slot) = directory.policy.likely_victim()
            && let Some(id) = self.slots.table.page_in(slot)
        {
            self.history.warm(id.to_bits());
            self.slots.table.warm_bucket(id);
        }
        if let Some(slot) = directory.policy.look_ahead(&self.usage) {
            self.facts.warm(slot);
            self.slots.table.warm(slot);
            self.slots.warm_state(slot);
        }
    }

    /// Takes an emptied page out of its slot. A locked slot is freed by its last unlock.
    #[inline(always)]
    pub(crate) fn unmap(
        &self,
        directory: &mut Directory<P>,
        id: PageId,
        latch: Exclusive<'_, P>,
        departure: Departure,
    ) {
        debug_assert!(latch.is_empty() && !self.slots.dirty.contains(latch.slot()));
        self.slots.table.remove(id, latch.slot());
        self.free_slot(directory, id, latch, departure);
    }

    /// The rest of `unmap`, for a page that has left the table.
    #[inline(always)]
    fn free_slot(
        &self,
        directory: &mut Directory<P>,
        id: PageId,
        latch: Exclusive<'_, P>,
        departure: Departure,
    ) {
        let slot = latch.slot();
        (directory.policy).remove(&self.usage, slot, id.to_bits(), departure);
        directory.weights.set(slot, 0);
        directory.resident -= 1;
        latch.vacate();
        if !directory.is_locked(slot) {
            directory.free.push(slot);
        }
        self.slots.watchers.room.notify();
    }
}
