//! Misses without the miss lock.
//!
//! A thread that has had to wait for that lock *reserves* a batch of victims while it holds it. Its next
//! misses each replace one of them in its slot, under that slot's latch alone, and the policy hears
//! of them all when the thread comes for more.
//!
//! A reservation is only advice. The page stays in the cache until it is replaced, a hit on it
//! cancels that, and any search may still take it. A replacement keeps the slot's weight, so nothing
//! changes that the miss lock protects.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use super::attached::Attached;
use super::directory::Directory;
use super::hooks::Eviction;
use super::room::{Installed, Need};
use super::{Engine, held::Held};
use crate::cache::policy::{Arrival, Departure, Replacement, Stamp, Verdict};
use crate::cache::slots::arena::Content;
use crate::cache::slots::id::{PageId, SlotIndex, SourceId};
use crate::sys::sync::{Mutex, MutexGuard};

/// The victims of one batch. The lock is then held for a few microseconds.
const BATCH_LEN: usize = 32;

/// How many batches a thread reserves after one wait for the lock. A thread that is alone again soon gets the
/// policy's exact order.
const BATCHES_PER_WAIT: u32 = 64;

/// How often a thread tries for the lock before it sleeps. Sleeping takes longer than a batch holds the lock.
const SPINS: u32 = if cfg!(shuttle) { 0 } else { 200 };

#[derive(Clone, Copy)]
struct Reservation {
    slot: SlotIndex,
    victim: PageId,
    stamp: Stamp,
    /// The page for which it was taken, whether or not that worked.
    successor: Option<PageId>,
}

#[derive(Default)]
struct Batch {
    reservations: Vec<Reservation>,
    taken: usize,
}

/// What the threads of one shard have reserved.
pub(super) struct Reserve {
    /// Never waited for, and never held during a callback.
    batch: Mutex<Batch>,
    /// 0 if there is nothing to take or to report. A hint, so relaxed.
    batches_left: AtomicU32,
    replacements: AtomicU64,
}

impl Reserve {
    pub(super) fn new(slots: usize) -> Self {
        Self {
            batch: Mutex::new(Batch {
                reservations: Vec::with_capacity(BATCH_LEN.min(slots)),
                taken: 0,
            }),
            batches_left: AtomicU32::new(0),
            replacements: AtomicU64::new(0),
        }
    }

    #[inline]
    fn batch(&self) -> Option<MutexGuard<'_, Batch>> {
        (self.batches_left.load(Relaxed) != 0).then(|| self.batch.try_lock())?
    }
}

impl<P: Content + ?Sized> Engine<P> {
    pub(crate) fn replacements(&self) -> u64 {
        self.reserves
            .iter()
            .map(|reserve| reserve.replacements.load(Relaxed))
            .sum()
    }

    /// Takes the miss lock, and tells the policy what this thread has replaced.
    #[inline]
    pub(super) fn lock_for_miss(&self, arrival: Arrival) -> MutexGuard<'_, Directory<P>> {
        let reserve = self.reserves.own();
        let free = self.directory.try_lock();
        if arrival == Arrival::Demand && (free.is_none() || cfg!(shuttle)) {
            reserve.batches_left.store(BATCHES_PER_WAIT, Relaxed);
        }
        let mut directory = free.unwrap_or_else(|| self.wait_for_miss_lock());
        if arrival == Arrival::Demand
            && let Some(mut batch) = reserve.batch()
        {
            self.report(&mut directory, &mut batch);
            reserve.batches_left.store(
                reserve.batches_left.load(Relaxed).saturating_sub(1),
                Relaxed,
            );
        }
        directory
    }

    #[cold]
    fn wait_for_miss_lock(&self) -> MutexGuard<'_, Directory<P>> {
        let attempt = |_| {
            // Each try takes the lock's cache line from its holder.
            (0..8).for_each(|_| std::hint::spin_loop());
            self.directory.try_lock()
        };
        (0..SPINS)
            .find_map(attempt)
            .unwrap_or_else(|| self.directory.lock())
    }

    fn report(&self, directory: &mut Directory<P>, batch: &mut Batch) {
        batch.taken = 0;
        for Reservation {
            slot,
            victim,
            stamp,
            successor,
        } in batch.reservations.drain(..)
        {
            match successor.filter(|&id| self.slots.table.holds(slot, id)) {
                Some(id) => {
                    let (evicted, key) = (victim.to_bits(), id.to_bits());
                    directory.policy.replace(
                        &self.usage,
                        Replacement {
                            slot,
                            evicted,
                            key,
                            stamp,
                        },
                    );
                }
                None => directory.policy.cancel_reservation(&self.usage, slot),
            }
        }
    }

    /// Reserves victims for more pages of `source` that have this `weight`, if the lock is contended.
    #[inline]
    pub(super) fn reserve_victims(
        &self,
        directory: &mut Directory<P>,
        source: SourceId,
        weight: u64,
    ) {
        let Some(mut batch) = self.reserves.own().batch() else {
            return;
        };
        let room = self
            .settings
            .reserved_pages_max
            .saturating_sub(directory.policy.reserved());
        let len_max = BATCH_LEN.min(batch.reservations.len() + room);
        directory
            .policy
            .offer_victims(&self.usage, &self.slots.dirty, Arrival::Demand, |slot| {
                let is_wanted = |victim: &PageId| {
                    batch.reservations.len() < len_max
                        && (victim.source() == source
                            || self.facts.is_without_hooks(victim.source()))
                        && self.is_replaceable(slot, weight)
                };
                let Some(victim) = self.slots.table.page_in(slot).filter(is_wanted) else {
                    return Verdict::Enough;
                };
                let stamp = self.usage.stamp(slot);
                batch.reservations.push(Reservation {
                    slot,
                    victim,
                    stamp,
                    successor: None,
                });
                self.slots.warm_state(slot);
                self.slots.table.warm(slot);
                self.slots.table.warm_bucket(victim);
                Verdict::Reserved
            });
    }

    /// Whether the slot's page is unlocked, clean and of this `weight`. The answer is exact under the slot's
    /// exclusive latch.
    #[inline]
    fn is_replaceable(&self, slot: SlotIndex, weight: u64) -> bool {
        !self.facts.is_locked(slot)
            && !self.slots.dirty.contains(slot)
            && self.facts.weight(slot) == weight
    }

    /// Gives the absent page the slot of a reserved victim, if there is one that can still go.
    #[inline]
    pub(super) fn replace_reserved(
        &self,
        source: &Attached<P>,
        id: PageId,
        weight: u64,
        need: Need,
    ) -> Option<Installed<'_, P>> {
        let reserve = self.reserves.own();
        let mut victim = self.take_reserved(reserve, source, id, weight, need)?;
        let (old, slot) = (victim.id, victim.slot());
        self.history.warm(old.to_bits());
        if old.source() == source.id && source.has_eviction_hooks && !victim.is_empty() {
            if !source.hooks.may_evict(old.index()) {
                return None;
            }
            source
                .hooks
                .evicted(old.index(), P::page(victim.cell()), Eviction::Pressure);
        }
        victim.clear();
        let latch = victim.into_latch();
        reserve.replacements.fetch_add(1, Relaxed);
        source.note_mapped(id.index());
        self.slots.table.unlink(old, slot);
        if let Err(other) = self.slots.table.insert(id, slot) {
            self.free_slot(&mut self.directory.lock(), old, latch, Departure::Evicted);
            return Some(Installed::Present(other));
        }
        latch.pass_on();
        Some(Installed::New(Held::new(self, id, latch)))
    }

    /// Latches the next reserved victim that has not been used since.
    #[inline]
    fn take_reserved(
        &self,
        reserve: &Reserve,
        source: &Attached<P>,
        id: PageId,
        weight: u64,
        need: Need,
    ) -> Option<Held<'_, P>> {
        let mut batch = reserve
            .batch()
            .filter(|_| need.arrival() == Arrival::Demand)?;
        let may_call = !matches!(need, Need::Spare { latched: true, .. });
        loop {
            let position = batch.taken;
            let Reservation {
                slot,
                victim,
                stamp,
                ..
            } = *batch.reservations.get(position)?;
            batch.taken += 1;
            let can_go = || {
                self.slots.table.holds(slot, victim)
                    && self.is_replaceable(slot, weight)
                    && (self.facts.is_without_hooks(victim.source())
                        || may_call && victim.source() == source.id)
            };
            if self.usage.stamp(slot) == stamp
                && let Some(latch) = self.slots.try_lock(slot).filter(|_| can_go())
            {
                batch.reservations[position].successor = Some(id);
                return Some(Held::new(self, victim, latch));
            }
        }
    }
}
