//! From an offset in a source to its bytes in one cache line, for readers that take no latch.
//!
//! It is a direct-mapped table in which each source's pages lie side by side, so files that fit the
//! cache together do not collide, and its size does not depend on theirs.
//!
//! 1. A reader with a shared latch *publishes* a complete page, in place of any other in its entry.
//! 2. Whoever latches a published page exclusively *retracts* it before anything else: it clears the
//!    entry's key, and raises its version.
//! 3. A reader notes the version, checks the key, copies, and believes the copy only if the version
//!    is still the same.
//!
//! A reader would be misled only if it stood still for exactly 2^32 retractions of its entry.
//!
//! A processor overlaps the waits of as many reads as it has room for their instructions, so each
//! instruction of [`Reader::copy`] counts. That is why it works on *addresses*: a source's origin
//! plus an offset. Those of different sources never meet.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32 as PlainU32, AtomicU64 as PlainU64};

use super::id::{PageId, PageIndex, SlotIndex, SourceId};
use crate::sys::array::{Array, Pool};
use crate::sys::memory::{Region, prefetch};
use crate::sys::racy;
use crate::sys::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sys::sync::{AtomicU32, AtomicU64, fence};

/// Pages from this offset on are always read under their latch.
const OFFSET_END: u64 = 1 << 53;

#[derive(Default)]
#[repr(align(16))]
struct Entry {
    /// The page's address xor its offset in the arena, or 0. The entry's position tells the address's
    /// low bits, so one comparison of the high ones checks the page.
    key: AtomicU64,
    version: AtomicU32,
    /// When the policy last heard of a hit here. A hint, so relaxed.
    epoch: PlainU32,
}

pub(crate) struct Lookaside {
    /// A power of two, and no fewer than there are slots.
    entries: Arc<Array<Entry>>,
    page_shift: u32,
    /// The address of each source's offset 0, and at 0 the position of the next source. A source's
    /// is set before it has a page, and the latch of that orders it.
    origins: Box<[PlainU64]>,
}

impl Lookaside {
    /// For objects, whose `page_size` is 0, it holds nothing.
    pub(super) fn new(pool: &mut Pool, slots: usize, page_size: usize) -> Self {
        let (entries, sources) = match page_size {
            0 => (1, 0),
            _ => (slots.next_power_of_two(), SourceId::MAX.get()),
        };
        Self {
            entries: Arc::new(pool.array(entries, |_| Entry::default())),
            page_shift: page_size.checked_ilog2().unwrap_or(0),
            origins: (0..=sources).map(|_| PlainU64::new(0)).collect(),
        }
    }

    /// Places a source that has no page yet, and may come to have about so many `pages`.
    pub(super) fn place(&self, source: SourceId, pages: u64, arena: &Arc<Region>) -> Reader {
        let len = self.entries.len() as u64;
        assert!(
            len << self.page_shift <= OFFSET_END,
            "no mapping is that large"
        );
        // Sources of no useful size are spread out, by the golden ratio.
        let step = if (1..len).contains(&pages) {
            pages
        } else {
            len * 618 / 1000
        };
        let position = self.origins[0].fetch_add(step, Relaxed) % len;
        let origin =
            PageId::new(source, PageIndex::default()).to_bits() + (position << self.page_shift);
        self.origins[usize::from(source.get())].store(origin, Relaxed);
        Reader {
            origin,
            page_shift: self.page_shift,
            page_size: 1 << self.page_shift,
            position_mask: len - 1,
            span: len << self.page_shift,
            first_entry: self.entries.as_ptr(),
            first_byte: arena.as_ptr(),
            _owners: (self.entries.clone(), arena.clone()),
        }
    }

    /// The page's entry, and its key in `slot`.
    fn locate(&self, id: PageId, slot: SlotIndex) -> Option<(&Entry, u64)> {
        let offset = (id.index().get() < OFFSET_END >> self.page_shift)
            .then(|| id.index().get() << self.page_shift)?;
        let address = self
            .origins
            .get(usize::from(id.source().get()))?
            .load(Relaxed)
            + offset;
        let entry = &self.entries[(address >> self.page_shift) as usize & (self.entries.len() - 1)];
        Some((entry, address ^ (slot.get() as u64) << self.page_shift))
    }

    /// Publishes the page if its entry is free or it may `take_over`. `announce` comes first.
    #[inline]
    pub(super) fn publish(
        &self,
        id: PageId,
        slot: SlotIndex,
        take_over: bool,
        announce: impl FnOnce(),
    ) {
        if let Some((entry, key)) = self.locate(id, slot).filter(|_| racy::IS_SUPPORTED)
            && let present = entry.key.load(Relaxed)
            && (present == 0 || take_over && present != key)
        {
            announce();
            entry.key.store(key, Release);
        }
    }

    /// The version rises even if another page has the entry by now: a reader may have seen this one.
    pub(super) fn retract(&self, id: PageId, slot: SlotIndex) {
        let (entry, key) = self
            .locate(id, slot)
            .expect("a published page has an entry");
        let _ = entry.key.compare_exchange(key, 0, Relaxed, Relaxed);
        entry.version.fetch_add(1, Release);
        // Pairs with the fence in `copy`: who sees a later write to the page sees this version.
        fence(Release);
    }
}

/// One source's view of the table, with all that a hit needs at hand.
pub(crate) struct Reader {
    origin: u64,
    page_shift: u32,
    page_size: u64,
    position_mask: u64,
    /// The bytes of as many pages as there are entries.
    span: u64,
    first_entry: *const Entry,
    first_byte: *const u8,
    _owners: (Arc<Array<Entry>>, Arc<Region>),
}

// SAFETY: the pointers lead into what `_owners` keeps alive, which threads share.
unsafe impl Send for Reader {}
// SAFETY: as for `Send`.
unsafe impl Sync for Reader {}

/// A copy that has succeeded.
pub(crate) struct Copied<'a> {
    entry: &'a Entry,
    /// Its offset in the arena.
    pub(crate) place: u64,
}

impl Reader {
    /// The entry for `offset`, and its address.
    #[inline(always)]
    fn entry(&self, offset: u64) -> (&Entry, u64) {
        let address = self.origin.wrapping_add(offset);
        let position = address >> self.page_shift & self.position_mask;
        // SAFETY: the mask keeps the position within the entries, which `self` keeps alive.
        (
            unsafe { &*self.first_entry.add(position as usize) },
            address,
        )
    }

    pub(crate) fn slot_at(&self, place: u64) -> SlotIndex {
        SlotIndex::new((place >> self.page_shift) as usize)
    }

    /// Starts fetching the first and the last of `count` bytes at `offset`, if they are published.
    #[inline(always)]
    pub(crate) fn warm(&self, offset: u64, count: usize) {
        let (entry, address) = self.entry(offset);
        let place = entry.key.load(Relaxed) ^ address;
        if place < self.span {
            let first = self.first_byte.wrapping_add(place as usize);
            prefetch(first);
            prefetch(first.wrapping_add(count).wrapping_sub(1));
        }
    }

    /// Starts fetching the entry for `offset`.
    #[inline(always)]
    pub(crate) fn warm_entry(&self, offset: u64) {
        prefetch(self.entry(offset).0);
    }

    /// Fills `buf` from one published page, if `exists` agrees while the page is as it was found. That
    /// gets the end of the read, which is below 2^63. If it fails, `buf` is untouched or zeroed.
    #[inline(always)]
    pub(crate) fn copy(
        &self,
        buf: &mut [u8],
        offset: u64,
        exists: impl FnOnce(u64) -> bool,
    ) -> Option<Copied<'_>> {
        let ((entry, address), count) = (self.entry(offset), buf.len() as u64);
        // Acquire: pairs with `retract`, so a new version never comes with the old key.
        let version = entry.version.load(Acquire);
        // Acquire: pairs with `publish`, for the page's bytes.
        let place = entry.key.load(Acquire) ^ address;
        if place >= self.span {
            return None;
        }
        // The fetch starts ahead of the other checks, so that it overlaps the waits of more reads before it.
        let first = self.first_byte.wrapping_add(place as usize);
        prefetch(first);
        let is_in_one_page = (place.wrapping_add(count).wrapping_sub(1) ^ place) < self.page_size;
        if offset >= OFFSET_END || !is_in_one_page || !exists(offset + count) {
            return None;
        }
        // SAFETY: the key is of a page with this address, since the two agree in the high bits and the
        // position gives the others. So `place` lies in that page's slot, and the last byte does too.
        // The arena stays mapped. If `buf` lay in this slot, its latch would have retracted the page.
        unsafe { racy::copy(first, buf) };
        fence(Acquire);
        if entry.version.load(Relaxed) != version {
            wipe(buf);
            return None;
        }
        Some(Copied { entry, place })
    }
}

/// What was copied may be another file's, and the read that follows may fail or be short.
#[cold]
#[inline(never)]
fn wipe(buf: &mut [u8]) {
    buf.fill(0);
}

impl Copied<'_> {
    /// Notes a hit in `epoch`, and says whether it is the first.
    #[inline(always)]
    pub(crate) fn is_first_in(&self, epoch: u32) -> bool {
        let is_first = self.entry.epoch.load(Relaxed) != epoch;
        if is_first {
            self.entry.epoch.store(epoch, Relaxed);
        }
        is_first
    }
}
