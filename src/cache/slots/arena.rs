//! What a slot can hold, and the memory that holds it: bytes in one mapping, or one object a slot.
//!
//! An arena only hands out pointers. The latches in [`slots`](super) make them references.

#![expect(unsafe_code, reason = "slots share one allocation between threads")]

use std::{cell::UnsafeCell, io, ops::Range, ptr, sync::Arc};

use super::id::SlotIndex;
use crate::sys::memory::{PageSize, Region};

/// What a [`DataCache`](crate::cache::DataCache) keeps in a slot: `[u8]` for a page of bytes, or any sized
/// type that threads can share.
pub trait Content: Stored + Send + Sync + 'static {}

impl Content for [u8] {}
impl<T: Send + Sync + 'static> Content for T {}

/// The engine's side of [`Content`]. No other crate can name it, which seals that trait.
///
/// # Safety
///
/// For each slot below the count that the arena was made with, `cell` must give a pointer that is
/// valid and initialised for the arena's life, and that overlaps no other slot's.
pub unsafe trait Stored {
    type Arena: Send + Sync;
    /// A slot's memory, whether or not it holds a page.
    type Cell: ?Sized + Send + Sync;

    /// Whether a page is bytes of the cache's page size, and not an object.
    const IS_BYTES: bool;

    /// `page_size` is a power of two.
    fn arena(slots: usize, page_size: usize) -> io::Result<Self::Arena>;
    fn cell(arena: &Self::Arena, slot: SlotIndex) -> *mut Self::Cell;

    /// Gives the memory of `slots` back to the system, if the arena can.
    ///
    /// # Safety
    ///
    /// Nothing may refer to their cells.
    unsafe fn decommit(_: &Self::Arena, _slots: Range<usize>) {}

    fn advise(_: &Self::Arena, _: PageSize) {}

    /// The page in a cell that has been filled.
    fn page(cell: &Self::Cell) -> &Self;
    fn page_mut(cell: &mut Self::Cell) -> &mut Self;

    /// Lets go of whatever the cell owns.
    fn clear(cell: &mut Self::Cell);

    /// Runs `fill` on the cell. The bytes in `keep` are as before afterwards, even if it panics.
    fn fill_around<R>(
        cell: &mut Self::Cell,
        keep: Range<usize>,
        fill: impl FnOnce(&mut Self::Cell) -> R,
    ) -> R;
}

#[expect(missing_debug_implementations, reason = "no other crate can name it")]
pub struct ByteArena {
    pub(super) region: Arc<Region>,
    page_size: usize,
}

// SAFETY: the region has `slots * page_size` zeroed bytes, and each slot has its own `page_size`.
unsafe impl Stored for [u8] {
    type Arena = ByteArena;
    type Cell = [u8];

    const IS_BYTES: bool = true;

    fn arena(slots: usize, page_size: usize) -> io::Result<ByteArena> {
        let len = slots.checked_mul(page_size);
        let region = Region::new(len.ok_or(io::ErrorKind::OutOfMemory)?)?;
        Ok(ByteArena {
            region: Arc::new(region),
            page_size,
        })
    }

    #[inline]
    fn cell(arena: &ByteArena, slot: SlotIndex) -> *mut [u8] {
        let start = (arena.region.as_ptr()).wrapping_add(slot.get() * arena.page_size);
        ptr::slice_from_raw_parts_mut(start, arena.page_size)
    }

    #[inline]
    fn page(cell: &[u8]) -> &[u8] {
        cell
    }

    #[inline]
    fn page_mut(cell: &mut [u8]) -> &mut [u8] {
        cell
    }

    fn clear(_: &mut [u8]) {}

    unsafe fn decommit(arena: &ByteArena, slots: Range<usize>) {
        // SAFETY: as for the caller. Any bytes are a valid cell.
        unsafe {
            arena
                .region
                .decommit(slots.start * arena.page_size..slots.end * arena.page_size)
        }
    }

    fn advise(arena: &ByteArena, size: PageSize) {
        arena.region.advise(size);
    }

    #[inline(always)]
    fn fill_around<R>(cell: &mut [u8], keep: Range<usize>, fill: impl FnOnce(&mut [u8]) -> R) -> R {
        struct Restore<'a> {
            kept: Vec<u8>,
            keep: Range<usize>,
            cell: &'a mut [u8],
        }

        impl Drop for Restore<'_> {
            fn drop(&mut self) {
                self.cell[self.keep.clone()].copy_from_slice(&self.kept);
            }
        }

        if keep.is_empty() {
            return fill(cell);
        }
        let kept = cell[keep.clone()].to_vec();
        let restore = Restore { kept, keep, cell };
        fill(&mut *restore.cell)
    }
}

#[expect(missing_debug_implementations, reason = "no other crate can name it")]
pub struct ObjectArena<T>(Box<[UnsafeCell<Option<T>>]>);

// SAFETY: a shared arena gives out only raw pointers. Through them, several threads read an object
// (`T: Sync`), and one that did not make it may change or drop it (`T: Send`).
unsafe impl<T: Send + Sync> Sync for ObjectArena<T> {}

// SAFETY: each slot has its own element of the boxed slice, which starts as `None`.
unsafe impl<T: Send + Sync> Stored for T {
    type Arena = ObjectArena<T>;
    type Cell = Option<T>;

    const IS_BYTES: bool = false;

    fn arena(slots: usize, _: usize) -> io::Result<ObjectArena<T>> {
        let mut cells = Vec::new();
        cells.try_reserve_exact(slots)?;
        cells.resize_with(slots, || UnsafeCell::new(None));
        Ok(ObjectArena(cells.into()))
    }

    #[inline]
    fn cell(arena: &ObjectArena<T>, slot: SlotIndex) -> *mut Option<T> {
        arena.0[slot.get()].get()
    }

    #[inline]
    fn page(cell: &Option<T>) -> &T {
        cell.as_ref().expect("a complete page has its object")
    }

    #[inline]
    fn page_mut(cell: &mut Option<T>) -> &mut T {
        cell.as_mut().expect("a complete page has its object")
    }

    fn clear(cell: &mut Option<T>) {
        drop(cell.take());
    }

    fn fill_around<R>(
        cell: &mut Option<T>,
        _: Range<usize>,
        fill: impl FnOnce(&mut Option<T>) -> R,
    ) -> R {
        fill(cell)
    }
}
