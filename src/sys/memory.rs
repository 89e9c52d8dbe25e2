//! Anonymous memory, committed as it is used, in huge pages where the system has them.

use std::io;

use memmap2::{MmapMut, MmapRaw};

/// The size of a huge page on x86-64, and on AArch64 with 4 KiB pages.
const HUGE_PAGE_BYTES: usize = 2 << 20;

/// Zeroed memory that starts on a huge-page boundary.
pub(crate) struct Region {
    mapping: MmapRaw,
    start: usize,
}

impl Region {
    pub(crate) fn new(len: usize) -> io::Result<Self> {
        // The padding is never touched, so it costs only addresses.
        let padded = len
            .checked_add(HUGE_PAGE_BYTES)
            .ok_or(io::ErrorKind::OutOfMemory)?;
        let mapping = MmapRaw::from(MmapMut::map_anon(padded)?);
        let start = mapping.as_ptr().addr().wrapping_neg() % HUGE_PAGE_BYTES;
        // Only advice: with small pages a hit costs a TLB miss more, and all else is the same.
        #[cfg(target_os = "linux")]
        let _ = mapping.advise_range(memmap2::Advice::HugePage, start, len);
        Ok(Self { mapping, start })
    }

    /// The first of the region's bytes.
    #[inline]
    pub(crate) fn as_ptr(&self) -> *mut u8 {
        self.mapping.as_mut_ptr().wrapping_add(self.start)
    }
}

/// As [`prefetch`], for `items[index]`.
#[inline(always)]
pub(crate) fn prefetch_item<T>(items: &[T], index: usize) {
    prefetch(items.as_ptr().wrapping_add(index));
}

/// Starts moving the cache line at `address` towards the processor, where that can be asked for.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    #[expect(unsafe_code, reason = "the instruction has no safe wrapper")]
    // SAFETY: every x86-64 processor has it. It neither reads nor faults, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
