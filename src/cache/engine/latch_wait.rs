//! Waiting for the latch of a page that someone else holds.
//!
//! A waiter holds no pin, so the page may leave its slot meanwhile; then the wait ends in `None`.
//! It waits for I/O as long as that takes, and for anything else until the stall time-out, which
//! turns a thread's wait for its own latch into an error.

use std::time::{Duration, Instant};

use super::Engine;
use super::held::Held;
use crate::cache::slots::arena::Content;
use crate::cache::slots::id::{PageId, SlotIndex};
use crate::cache::slots::state::Seen;
use crate::cache::slots::{Shared, Storing};
use crate::error::{Error, ErrorKind, Result};

/// Most latches are held for one copy, which is over in this many spins; a sleep costs more.
const SPINS: u32 = if cfg!(shuttle) { 0 } else { 64 };

/// How long a reader gives way to a waiting writer. It is ample for the readers of a frame to leave,
/// and bounded because this thread may itself be the reader that the writer waits for.
const GIVE_WAY: Duration = Duration::from_millis(100);

impl<P: Content + ?Sized> Engine<P> {
    pub(crate) fn wait_to_share(
        &self,
        id: PageId,
        slot: SlotIndex,
    ) -> Result<Option<Shared<'_, P>>> {
        if self.slots.peek(slot).is_wanted() {
            self.give_way(slot);
        }
        // After the spins it queues, or a writer that never rests could keep it out.
        let (mut spins, mut queued) = (0..SPINS, None);
        let attempt = || {
            if spins.next().is_some() {
                return self.slots.try_share(slot);
            }
            let place = queued.take().or_else(|| self.slots.try_queue(slot))?;
            place.try_enter().map_err(|place| queued = Some(place)).ok()
        };
        self.wait_for_latch(id, slot, attempt, Seen::admits_reader)
    }

    pub(crate) fn wait_to_store(
        &self,
        id: PageId,
        slot: SlotIndex,
    ) -> Result<Option<Storing<'_, P>>> {
        self.wait_for_latch(id, slot, || self.slots.try_store(slot), Seen::admits_store)
    }

    pub(crate) fn wait_to_hold(&self, id: PageId, slot: SlotIndex) -> Result<Option<Held<'_, P>>> {
        let mut asked = false;
        let is_free = |seen: Seen| {
            // Behind I/O, holding readers back would gain nothing.
            if !seen.is_idle() && !seen.is_in_io() {
                self.slots.want(slot);
                asked = true;
            }
            seen.is_idle()
        };
        let latch = self.wait_for_latch(id, slot, || self.slots.try_lock(slot), is_free);
        if asked {
            self.slots.unwant(slot);
            self.slots.watchers.latch(slot).notify();
        }
        Ok(latch?.map(|latch| Held::new(self, id, latch)))
    }

    pub(super) fn give_way(&self, slot: SlotIndex) {
        let signal = self.slots.watchers.latch(slot);
        let start = Instant::now();
        let mut epoch = signal.epoch();
        while self.slots.peek(slot).is_wanted() {
            match signal.wait(epoch, GIVE_WAY.saturating_sub(start.elapsed())) {
                Some(later) if start.elapsed() < GIVE_WAY => epoch = later,
                // The writer is behind a long read. Spare later readers this wait.
                _ => return self.slots.unwant(slot),
            }
        }
    }

    fn wait_for_latch<L>(
        &self,
        id: PageId,
        slot: SlotIndex,
        mut attempt: impl FnMut() -> Option<L>,
        mut is_free: impl FnMut(Seen) -> bool,
    ) -> Result<Option<L>> {
        let signal = self.slots.watchers.latch(slot);
        let mut spins = 0..SPINS;
        let mut stalled_since: Option<Instant> = None;
        loop {
            if let Some(latch) = attempt() {
                return Ok(self.slots.table.holds(slot, id).then_some(latch));
            }
            if spins.next().is_some() {
                std::hint::spin_loop();
                continue;
            }
            let epoch = signal.epoch();
            let seen = self.slots.watch(slot);
            if !self.slots.table.holds(slot, id) {
                return Ok(None);
            }
            if is_free(seen) {
                continue;
            }
            let mut patience = self.settings.stall_timeout;
            if seen.is_in_io() {
                stalled_since = None;
            } else {
                let waited = stalled_since.get_or_insert_with(Instant::now).elapsed();
                patience = patience
                    .checked_sub(waited)
                    .ok_or_else(|| stalled(id, waited))?;
                // A writer looks again, ever more rarely, since readers may have stopped giving way.
                patience = patience.min(waited.max(2 * GIVE_WAY));
            }
            signal.wait(epoch, patience);
        }
    }
}

#[cold]
fn stalled(id: PageId, waited: Duration) -> Error {
    let message = format!(
        "page {} has been in use for {waited:.1?}; does this thread still hold it?",
        id.index()
    );
    Error::new(ErrorKind::TimedOut, message)
}
