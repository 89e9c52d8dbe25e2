//! The slots, and the latches through which their contents are reached.
//!
//! A [`Shared`] or [`Exclusive`] exists only while the slot's [`State`] counts it, and only they
//! turn the arena's pointers into references. Nothing here knows a source.

#![expect(unsafe_code, reason = "a latch stands in for the borrow checker")]

pub(super) mod arena;
pub(super) mod hits;
pub(super) mod id;
pub(super) mod lookaside;
pub(super) mod set;
pub(super) mod signal;
pub(super) mod state;
pub(super) mod table;
pub(super) mod watch;

use std::{io, mem, ops::Range};

use crate::sys::array::{Array, Pool};
use crate::sys::memory::{PageSize, prefetch, prefetch_item};

use crate::sys::sync::{AtomicU64, Ordering};
use arena::{Content, Stored};
use id::{PageId, SlotIndex, SourceId};
use lookaside::{Lookaside, Reader};
use set::SlotSet;
use state::{Seen, State};
use table::Table;
use watch::Watchers;

pub(crate) struct Slots<P: Content + ?Sized> {
    /// As many as the arena has cells, so finding a state checks the bounds of both.
    states: Array<State>,
    arena: P::Arena,
    /// The valid bytes of each incomplete page, as two `u32`. The slot's latch protects them.
    /// A complete page has no use for that, and keeps its [notes](Shared::notes) here.
    valid: Array<AtomicU64>,
    pub(crate) table: Table,
    lookaside: Lookaside,
    /// Slots with changes that their source has not stored. One is inserted under its exclusive
    /// latch, and removed under that or by its one write-back; the latch orders it for the next.
    pub(crate) dirty: SlotSet,
    pub(crate) watchers: Watchers,
}

impl<P: Content + ?Sized> Slots<P> {
    pub(crate) fn new(pool: &mut Pool, count: usize, page_size: usize) -> io::Result<Self> {
        Ok(Self {
            arena: P::arena(count, page_size)?,
            states: pool.array(count, |_| State::vacant()),
            valid: pool.array(count, |_| AtomicU64::default()),
            table: Table::new(pool, count),
            lookaside: Lookaside::new(pool, count, page_size),
            dirty: SlotSet::new(count),
            watchers: Watchers::default(),
        })
    }

    #[inline]
    fn state(&self, slot: SlotIndex) -> &State {
        &self.states[slot.get()]
    }

    pub(crate) fn peek(&self, slot: SlotIndex) -> Seen {
        self.state(slot).peek()
    }

    /// Starts fetching the slot's state, and its object if it has one.
    pub(crate) fn warm_state(&self, slot: SlotIndex) {
        prefetch_item(&self.states, slot.get());
        prefetch_item(&self.valid, slot.get());
        if !P::IS_BYTES {
            prefetch(P::cell(&self.arena, slot).cast::<u8>());
        }
    }

    /// Asks to hear when the slot is let go, and returns its state.
    pub(crate) fn watch(&self, slot: SlotIndex) -> Seen {
        self.state(slot).watch()
    }

    /// Asks new readers to give way.
    pub(crate) fn want(&self, slot: SlotIndex) {
        self.state(slot).want();
    }

    pub(crate) fn unwant(&self, slot: SlotIndex) {
        self.state(slot).unwant();
    }

    /// The fast path: shares a complete page, if `is_right_page` agrees once the
    /// page can no longer change.
    #[inline(always)]
    pub(crate) fn hit(
        &self,
        slot: SlotIndex,
        is_right_page: impl FnOnce() -> bool,
    ) -> Option<Shared<'_, P>> {
        let state = self.states.get(slot.get())?;
        if state.enter().is_plain_hit() && is_right_page() {
            let slots = self;
            return Some(Shared { slots, state, slot });
        }
        self.back_out(slot);
        None
    }

    #[cold]
    fn back_out(&self, slot: SlotIndex) {
        drop(self.shared(slot));
    }

    /// The caller has added a reader to the state.
    #[inline]
    fn shared(&self, slot: SlotIndex) -> Shared<'_, P> {
        Shared {
            slots: self,
            state: self.state(slot),
            slot,
        }
    }

    pub(crate) fn try_share(&self, slot: SlotIndex) -> Option<Shared<'_, P>> {
        self.state(slot).try_share().then(|| self.shared(slot))
    }

    pub(crate) fn try_store(&self, slot: SlotIndex) -> Option<Storing<'_, P>> {
        let taken = self.state(slot).try_share_for_store();
        taken.then(|| Storing(self.shared(slot)))
    }

    #[inline]
    pub(crate) fn try_lock(&self, slot: SlotIndex) -> Option<Exclusive<'_, P>> {
        if self.state(slot).try_lock()?.is_published() {
            self.retract(slot);
        }
        Some(Exclusive { slots: self, slot })
    }

    #[inline(never)]
    fn retract(&self, slot: SlotIndex) {
        let id = self
            .table
            .page_in(slot)
            .expect("a published slot has a page");
        self.lookaside.retract(id, slot);
    }

    /// Takes a place behind the slot's writer, and ahead of the next.
    pub(crate) fn try_queue(&self, slot: SlotIndex) -> Option<Queued<'_, P>> {
        self.state(slot)
            .try_queue()
            .then(|| Queued(self.shared(slot)))
    }

    /// Gives the memory of adjacent empty slots back to the system.
    pub(crate) fn decommit(&self, run: &mut [Exclusive<'_, P>]) {
        let first = run.first().map_or(0, |latch| latch.slot.get());
        let is_due = |(latch, at): (&Exclusive<'_, P>, usize)| {
            std::ptr::eq(latch.slots, self) && latch.slot.get() == at
        };
        assert!(
            run.iter().zip(first..).all(is_due),
            "a run is of adjacent slots"
        );
        // SAFETY: the latches of exactly these slots are borrowed mutably.
        unsafe { P::decommit(&self.arena, first..first + run.len()) }
    }

    pub(crate) fn advise(&self, size: PageSize) {
        P::advise(&self.arena, size);
    }

    /// Latches a slot that was taken from the free list.
    pub(crate) fn occupy(&self, slot: SlotIndex) -> Exclusive<'_, P> {
        assert!(self.state(slot).occupy(), "a free slot is vacant");
        Exclusive { slots: self, slot }
    }

    /// The valid bytes of an incomplete page.
    pub(crate) fn valid(&self, slot: SlotIndex) -> Range<usize> {
        let packed = self.valid[slot.get()].load(Ordering::Relaxed);
        (packed >> u32::BITS) as usize..packed as u32 as usize
    }

    #[inline]
    fn tell_watchers(&self, slot: SlotIndex, seen: Seen) {
        if seen.is_watched() {
            self.wake(slot);
        }
    }

    #[cold]
    fn wake(&self, slot: SlotIndex) {
        self.state(slot).unwatch();
        self.watchers.wake(slot);
    }
}

impl Slots<[u8]> {
    /// Starts fetching the first and last of `count` bytes at `start` in the slot.
    /// Unlike the copy that will follow, this need not wait for the latch's atomic operation.
    #[inline(always)]
    pub(crate) fn warm(&self, slot: SlotIndex, start: usize, count: usize) {
        let page = <[u8]>::cell(&self.arena, slot);
        let first = page.cast::<u8>().wrapping_add(start);
        prefetch(first);
        prefetch(first.wrapping_add(count).wrapping_sub(1));
    }

    /// Makes the latch-free reader for a source that has no page in the cache yet. `pages` estimates its
    /// size.
    pub(crate) fn reader(&self, source: SourceId, pages: u64) -> Reader {
        self.lookaside.place(source, pages, &self.arena.region)
    }
}

/// A reader that is counted, and waits for a writer to leave.
pub(crate) struct Queued<'a, P: Content + ?Sized>(Shared<'a, P>);

impl<'a, P: Content + ?Sized> Queued<'a, P> {
    pub(crate) fn try_enter(self) -> Result<Shared<'a, P>, Self> {
        match self.0.state.has_no_writer() {
            true => Ok(self.0),
            false => Err(self),
        }
    }
}

/// A latch that lets its holder read the slot, beside other readers.
pub(crate) struct Shared<'a, P: Content + ?Sized> {
    slots: &'a Slots<P>,
    state: &'a State,
    slot: SlotIndex,
}

impl<P: Content + ?Sized> Shared<'_, P> {
    #[inline]
    pub(crate) fn slot(&self) -> SlotIndex {
        self.slot
    }

    #[inline]
    pub(crate) fn cell(&self) -> &P::Cell {
        // SAFETY: the slot has a state, so it is within the arena. That state counted this reader
        // at a moment without `EXCLUSIVE`, which cannot be set until the count is 0 again; so no
        // `&mut` exists. (`back_out` and `Queued` have a `Shared` before that moment, and do not use it.)
        unsafe { &*P::cell(&self.slots.arena, self.slot) }
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.state.peek().is_complete()
    }

    pub(crate) fn take_mark(&self) -> bool {
        self.state.take_mark()
    }

    /// Lets readers without a latch find this page, which is complete and is `id`. Only with `take_over`
    /// does it displace another.
    #[inline]
    pub(crate) fn publish(&self, id: PageId, take_over: bool) {
        debug_assert!(self.is_complete() && self.slots.table.holds(self.slot, id));
        (self.slots.lookaside).publish(id, self.slot, take_over, || self.state.set_published());
    }

    /// The word in which users of a complete page note what they have checked in it.
    #[inline]
    pub(crate) fn notes(&self) -> &AtomicU64 {
        &self.slots.valid[self.slot.get()]
    }
}

impl<P: Content + ?Sized> Drop for Shared<'_, P> {
    #[inline]
    fn drop(&mut self) {
        let seen = self.state.leave();
        if seen.is_watched() && seen.had_one_holder() {
            self.slots.wake(self.slot);
        }
    }
}

/// The shared latch of a slot's one write-back: readers go on, and writers wait.
pub(crate) struct Storing<'a, P: Content + ?Sized>(Shared<'a, P>);

impl<'a, P: Content + ?Sized> std::ops::Deref for Storing<'a, P> {
    type Target = Shared<'a, P>;

    fn deref(&self) -> &Shared<'a, P> {
        &self.0
    }
}

impl<P: Content + ?Sized> Drop for Storing<'_, P> {
    fn drop(&mut self) {
        self.slots.tell_watchers(self.slot, self.state.end_io());
    }
}

/// A latch that lets its holder change the slot, alone.
pub(crate) struct Exclusive<'a, P: Content + ?Sized> {
    slots: &'a Slots<P>,
    slot: SlotIndex,
}

impl<'a, P: Content + ?Sized> Exclusive<'a, P> {
    #[inline]
    fn state(&self) -> &State {
        self.slots.state(self.slot)
    }

    #[inline]
    pub(crate) fn slot(&self) -> SlotIndex {
        self.slot
    }

    #[inline]
    pub(crate) fn cell(&self) -> &P::Cell {
        // SAFETY: as in `cell_mut`; the borrow of `self` keeps that from being called meanwhile.
        unsafe { &*P::cell(&self.slots.arena, self.slot) }
    }

    #[inline]
    pub(crate) fn cell_mut(&mut self) -> &mut P::Cell {
        // SAFETY: the slot has a state, so it is within the arena. This latch either set
        // `EXCLUSIVE` with no readers, or cleared the `VACANT` that such a latch left as it ended.
        // Readers counted since then saw `EXCLUSIVE`, and back out without touching the cell.
        unsafe { &mut *P::cell(&self.slots.arena, self.slot) }
    }

    #[inline]
    pub(crate) fn is_complete(&self) -> bool {
        self.state().peek().is_complete()
    }

    /// Whether nothing in the slot is valid.
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        !self.is_complete() && self.slots.valid(self.slot).is_empty()
    }

    /// As [`Shared::notes`].
    #[inline]
    pub(crate) fn notes(&self) -> &AtomicU64 {
        &self.slots.valid[self.slot.get()]
    }

    /// Every load ends here, so the page starts with no notes.
    pub(crate) fn set_complete(&mut self) {
        self.notes().store(0, Ordering::Relaxed);
        self.state().set_complete();
    }

    /// Sets the valid bytes of an incomplete page. A page is at most 16 MiB, so they fit.
    pub(crate) fn set_valid(&mut self, valid: Range<usize>) {
        let packed = (valid.start as u64) << u32::BITS | valid.end as u64;
        self.slots.valid[self.slot.get()].store(packed, Ordering::Relaxed);
    }

    /// Forgets the contents, stored or not. This may run an object's `Drop`, and so comes last.
    pub(crate) fn clear(&mut self) {
        self.slots.dirty.remove(self.slot);
        self.state().set_incomplete();
        self.set_valid(0..0);
        P::clear(self.cell_mut());
    }

    /// Says that the holder waits for a device, until the page is complete, `end_io`, or the
    /// end of the latch.
    pub(crate) fn begin_io(&self) {
        self.state().begin_io();
    }

    pub(crate) fn end_io(&self) {
        self.state().end_io();
    }

    pub(crate) fn mark(&self) {
        self.state().mark();
    }

    pub(crate) fn downgrade(self) -> Shared<'a, P> {
        let (slots, slot) = self.into_parts();
        slots.tell_watchers(slot, slots.state(slot).downgrade());
        slots.shared(slot)
    }

    /// Tells those who wait for the slot's last page that it has another.
    #[inline]
    pub(crate) fn pass_on(&self) {
        self.slots.tell_watchers(self.slot, self.state().pass_on());
    }

    /// Ends the latch and leaves the slot vacant.
    pub(crate) fn vacate(self) {
        let (slots, slot) = self.into_parts();
        slots.tell_watchers(slot, slots.state(slot).vacate());
    }

    #[inline]
    fn into_parts(self) -> (&'a Slots<P>, SlotIndex) {
        let parts = (self.slots, self.slot);
        mem::forget(self);
        parts
    }
}

impl<P: Content + ?Sized> Drop for Exclusive<'_, P> {
    #[inline]
    fn drop(&mut self) {
        self.slots.tell_watchers(self.slot, self.state().unlock());
    }
}
