//! Arrays of fixed length that lie side by side in one [`Region`], and so share its huge pages.
//!
//! A cache has a dozen tables, each too small for a huge page of its own, and a miss visits them all.

#![expect(unsafe_code, reason = "several owners share one mapping")]

use std::ops::{Deref, DerefMut};
use std::{io, ptr::NonNull, sync::Arc, sync::atomic::AtomicU64};

use super::memory::{PageSize, Region};

/// Each array starts a cache line, so that writing one does not disturb the readers of another.
const ALIGN: usize = 128;

/// Hands out the parts of a region, each once.
pub(crate) struct Pool {
    region: Arc<Region>,
    len: usize,
    used: usize,
}

impl Pool {
    /// Maps a pool with room for `arrays` arrays that take `bytes` in total.
    pub(crate) fn new(arrays: usize, bytes: usize) -> io::Result<Self> {
        let len = bytes.saturating_add(arrays * ALIGN);
        let region = Arc::new(Region::new(len)?);
        Ok(Self {
            region,
            len,
            used: 0,
        })
    }

    /// The values that `item` gives for the indices below `len`. Panics if the pool has no room.
    pub(crate) fn array<T>(&mut self, len: usize, mut item: impl FnMut(usize) -> T) -> Array<T> {
        const { assert!(align_of::<T>() <= ALIGN) };
        let start = self.used.next_multiple_of(ALIGN);
        let end = start.saturating_add(len.saturating_mul(size_of::<T>()));
        assert!(end <= self.len, "a pool is made for its arrays");
        self.used = end;
        let first = self.region.as_ptr().wrapping_add(start).cast::<T>();
        for index in 0..len {
            // SAFETY: `start..end` is aligned, within the region, and part of no other array.
            unsafe { first.add(index).write(item(index)) };
        }
        let first = NonNull::new(first).expect("a mapping has an address");
        Array {
            items: NonNull::slice_from_raw_parts(first, len),
            _region: self.region.clone(),
        }
    }
}

/// As `Box<[T]>`, in a [`Pool`]'s memory, which stays mapped until its last array is dropped.
pub(crate) struct Array<T> {
    items: NonNull<[T]>,
    _region: Arc<Region>,
}

impl Array<AtomicU64> {
    /// Makes an array of `len` zeros that takes memory only where it is written.
    pub(crate) fn sparse(len: usize) -> io::Result<Self> {
        let region = Arc::new(Region::new(len.saturating_mul(size_of::<AtomicU64>()))?);
        region.advise(PageSize::Small);
        let first = NonNull::new(region.as_ptr().cast()).expect("a mapping has an address");
        Ok(Self {
            items: NonNull::slice_from_raw_parts(first, len),
            _region: region,
        })
    }
}

// SAFETY: it owns its items as a box does, and nothing else points to them.
unsafe impl<T: Send> Send for Array<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Sync> Sync for Array<T> {}

impl<T> Deref for Array<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `Pool::array` has written every item, or zeros are valid ones, and the region is
        // still mapped.
        unsafe { self.items.as_ref() }
    }
}

impl<T> DerefMut for Array<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and the items are reached only through `self`.
        unsafe { self.items.as_mut() }
    }
}

impl<T> Drop for Array<T> {
    fn drop(&mut self) {
        // SAFETY: as in `deref_mut`. The region is a field, and so is let go after this.
        unsafe { self.items.drop_in_place() };
    }
}

#[cfg(all(test, not(shuttle)))]
mod tests {
    use super::*;

    #[test]
    fn arrays_lie_apart_outlive_their_pool_and_drop_their_items() {
        let (mut pool, census) = (Pool::new(2, 3 + 5 * 8).unwrap(), Arc::new(()));
        let mut bytes = pool.array(3, |index| index as u8);
        let counted = pool.array(5, |_| census.clone());
        drop(pool);
        bytes[2] = 0xFF;
        assert_eq!(
            (&*bytes, Arc::strong_count(&census)),
            (&[0, 1, 0xFF][..], 6)
        );
        drop(counted);
        assert_eq!(Arc::strong_count(&census), 1);
    }

    #[test]
    #[should_panic = "a pool is made for its arrays"]
    fn an_array_past_the_end_is_refused() {
        Pool::new(1, 8).unwrap().array(usize::MAX / 4, |_| 0_u64);
    }
}
