//! A slot's state word: its latch and its flags, so that one atomic operation takes a page and one
//! lets it go.
//!
//! ```text
//!      31       30      29      28    27     26        25       24      23       0
//! [PUBLISHED|MARKED|WATCHED|WANTED| IO |INCOMPLETE|VACANT|EXCLUSIVE|  readers   ]
//!
//!              occupy                     downgrade
//!    vacant  ---------->  exclusive  ----------------->  shared (n readers)
//!            <----------   ^     |                         ^     |
//!              vacate      |     | unlock          enter,  |     | leave
//!                 try_lock |     v               try_share |     |
//!                           idle  -------------------------+     |
//!                                 <------------------------------+
//! ```
//!
//! A hit adds itself to the readers first and looks afterwards, so a stray reader may be counted
//! in any state, on its way out again. That is why no change is a plain store.
//!
//! Every way in is `Acquire` and every way out `Release`. Since all changes are read-modify-writes,
//! an entry synchronises with every earlier exit, not only the last.

use crate::sys::sync::{AtomicU32, Ordering};

const READER: u32 = 1;
const READERS: u32 = (1 << 24) - 1;
/// No reader is let in past this many, so forgotten guards cannot overflow the count. The room
/// above is for strays, one a thread; Linux allows 2^22 threads.
const CROWDED: u32 = 1 << 23;
const EXCLUSIVE: u32 = 1 << 24;
/// The slot holds no page. It stays `EXCLUSIVE`, though nobody has the latch.
const VACANT: u32 = 1 << 25;
/// The page cannot be read yet: it is empty, or only a range of it is valid.
const INCOMPLETE: u32 = 1 << 26;
/// A holder is loading or storing the page, and will be as slow as its device.
const IO: u32 = 1 << 27;
/// A writer waits for the readers to leave; new ones give way.
const WANTED: u32 = 1 << 28;
/// Someone waits to hear that the slot was let go.
const WATCHED: u32 = 1 << 29;
/// The first read of this page continues a read-ahead.
const MARKED: u32 = 1 << 30;
/// Readers without a latch may be copying the page; see [`lookaside`](super::lookaside).
const PUBLISHED: u32 = 1 << 31;

/// Anything that keeps a hit off the fast path.
const SLOW_PATH_BITS: u32 = CROWDED | EXCLUSIVE | INCOMPLETE | WANTED | MARKED;

/// The word as it was at one moment.
#[derive(Clone, Copy)]
pub(crate) struct Seen(u32);

impl Seen {
    #[inline]
    fn has(self, bits: u32) -> bool {
        self.0 & bits != 0
    }

    #[inline]
    pub(crate) fn is_plain_hit(self) -> bool {
        !self.has(SLOW_PATH_BITS)
    }

    #[inline]
    pub(crate) fn admits_reader(self) -> bool {
        !self.has(EXCLUSIVE | CROWDED)
    }

    /// One write-back at a time, beside any readers.
    pub(crate) fn admits_store(self) -> bool {
        !self.has(EXCLUSIVE | CROWDED | IO)
    }

    #[inline]
    pub(crate) fn is_idle(self) -> bool {
        !self.has(EXCLUSIVE | READERS)
    }

    pub(crate) fn is_vacant(self) -> bool {
        self.has(VACANT)
    }

    #[inline]
    pub(crate) fn is_complete(self) -> bool {
        !self.has(INCOMPLETE)
    }

    pub(crate) fn is_in_io(self) -> bool {
        self.has(IO)
    }

    #[inline]
    pub(crate) fn is_wanted(self) -> bool {
        self.has(WANTED)
    }

    #[inline]
    pub(crate) fn is_watched(self) -> bool {
        self.has(WATCHED)
    }

    /// Whether the reader that saw this as it left was the slot's last holder.
    #[inline]
    pub(crate) fn had_one_holder(self) -> bool {
        self.0 & (EXCLUSIVE | READERS) == READER
    }

    #[inline]
    pub(crate) fn is_published(self) -> bool {
        self.has(PUBLISHED)
    }
}

/// Methods that return [`Seen`] give the word as it was before the change.
pub(crate) struct State(AtomicU32);

impl State {
    pub(crate) fn vacant() -> Self {
        Self(AtomicU32::new(EXCLUSIVE | VACANT | INCOMPLETE))
    }

    /// Exact for the bits that the caller's latch protects; otherwise a hint.
    #[inline]
    pub(crate) fn peek(&self) -> Seen {
        Seen(self.0.load(Ordering::Relaxed))
    }

    /// Counts a reader, whatever the state. Unless the result
    /// [is a plain hit](Seen::is_plain_hit), the caller must leave.
    #[inline]
    pub(crate) fn enter(&self) -> Seen {
        Seen(self.0.fetch_add(READER, Ordering::Acquire))
    }

    #[inline]
    pub(crate) fn leave(&self) -> Seen {
        Seen(self.0.fetch_sub(READER, Ordering::Release))
    }

    #[inline]
    fn try_add(&self, bits: u32, admits: impl Fn(Seen) -> bool) -> bool {
        let add = |word| admits(Seen(word)).then(|| word + bits);
        (self.0)
            .fetch_update(Ordering::Acquire, Ordering::Relaxed, add)
            .is_ok()
    }

    #[inline]
    pub(crate) fn try_share(&self) -> bool {
        self.try_add(READER, Seen::admits_reader)
    }

    pub(crate) fn try_share_for_store(&self) -> bool {
        self.try_add(READER + IO, Seen::admits_store)
    }

    #[inline]
    pub(crate) fn try_lock(&self) -> Option<Seen> {
        let lock = |word| {
            Seen(word)
                .is_idle()
                .then_some((word | EXCLUSIVE) & !PUBLISHED)
        };
        self.0
            .fetch_update(Ordering::Acquire, Ordering::Relaxed, lock)
            .ok()
            .map(Seen)
    }

    /// Counts a reader even behind a writer, so that no other writer comes first.
    pub(crate) fn try_queue(&self) -> bool {
        self.try_add(READER, |seen| !seen.has(CROWDED))
    }

    /// Whether a queued reader may go in.
    pub(crate) fn has_no_writer(&self) -> bool {
        !Seen(self.0.load(Ordering::Acquire)).has(EXCLUSIVE)
    }

    /// The caller's latch orders it for the next writer.
    #[inline]
    pub(crate) fn set_published(&self) {
        if !self.peek().is_published() {
            self.0.fetch_or(PUBLISHED, Ordering::Relaxed);
        }
    }

    /// The exclusive latch passes to another page. Release: pairs with `watch`.
    #[inline]
    pub(crate) fn pass_on(&self) -> Seen {
        Seen(self.0.fetch_and(!MARKED, Ordering::Release))
    }

    #[inline]
    pub(crate) fn unlock(&self) -> Seen {
        Seen(self.0.fetch_and(!(EXCLUSIVE | IO), Ordering::Release))
    }

    #[inline]
    pub(crate) fn downgrade(&self) -> Seen {
        self.change(|word| (word & !(EXCLUSIVE | IO)) + READER)
    }

    /// Takes the latch of a vacant slot. Fails if the slot is not vacant.
    #[inline]
    pub(crate) fn occupy(&self) -> bool {
        Seen(self.0.fetch_and(!VACANT, Ordering::Acquire)).is_vacant()
    }

    #[inline]
    pub(crate) fn vacate(&self) -> Seen {
        self.change(|word| word & !(IO | MARKED) | VACANT | INCOMPLETE)
    }

    #[inline]
    fn change(&self, change: impl Fn(u32) -> u32) -> Seen {
        let change = |word| Some(change(word));
        let (Ok(old) | Err(old)) =
            (self.0).fetch_update(Ordering::Release, Ordering::Relaxed, change);
        Seen(old)
    }

    /// Ends a load too. The exclusive latch, which the caller holds, publishes this.
    #[inline]
    pub(crate) fn set_complete(&self) {
        self.0.fetch_and(!(INCOMPLETE | IO), Ordering::Relaxed);
    }

    #[inline]
    pub(crate) fn set_incomplete(&self) {
        self.0.fetch_or(INCOMPLETE, Ordering::Relaxed);
    }

    #[inline]
    pub(crate) fn begin_io(&self) {
        self.0.fetch_or(IO, Ordering::Relaxed);
    }

    /// Release: the next `try_share_for_store` sees what this write-back did to the dirty set.
    pub(crate) fn end_io(&self) -> Seen {
        Seen(self.0.fetch_and(!IO, Ordering::Release))
    }

    /// Release: pairs with `unwatch`, so the epoch that the watcher noted is older than the
    /// notification. Acquire: pairs with every way out, so the watcher sees a changed page ID.
    pub(crate) fn watch(&self) -> Seen {
        Seen(self.0.fetch_or(WATCHED, Ordering::AcqRel))
    }

    pub(crate) fn unwatch(&self) {
        self.0.fetch_and(!WATCHED, Ordering::Acquire);
    }

    /// `WANTED` only decides who goes first, so it orders nothing.
    pub(crate) fn want(&self) {
        self.0.fetch_or(WANTED, Ordering::Relaxed);
    }

    pub(crate) fn unwant(&self) {
        self.0.fetch_and(!WANTED, Ordering::Relaxed);
    }

    pub(crate) fn mark(&self) {
        self.0.fetch_or(MARKED, Ordering::Relaxed);
    }

    /// Clears the mark, and tells one caller that it was there.
    #[inline]
    pub(crate) fn take_mark(&self) -> bool {
        self.peek().has(MARKED) && Seen(self.0.fetch_and(!MARKED, Ordering::Relaxed)).has(MARKED)
    }
}

#[cfg(all(test, not(shuttle)))]
mod tests {
    use super::*;

    #[test]
    fn forgotten_readers_cannot_carry_into_the_flags() {
        let state = State(AtomicU32::new(CROWDED - 1));
        assert!(state.enter().is_plain_hit());
        assert!(!state.enter().is_plain_hit());
        state.leave();
        assert!(!state.try_share() && !state.try_share_for_store() && !state.try_queue());
        assert!(state.try_lock().is_none());
        assert_eq!(state.peek().0, CROWDED);
    }
}
