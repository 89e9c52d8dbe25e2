//! Anonymous memory, committed as it is used, in huge pages where the system has them.

use std::{io, ops::Range};

use memmap2::{MmapMut, MmapRaw};

/// The size of a huge page on x86-64, and on AArch64 with 4 KiB pages.
const HUGE_PAGE_BYTES: usize = 2 << 20;

/// The pages that a [`Region`] asks for. A huge one is committed whole at its first use, and the
/// system fills in again what is given back of it.
#[derive(Clone, Copy, Debug)]
pub enum PageSize {
    Huge,
    Small,
}

/// Zeroed memory that starts on a huge-page boundary.
pub(crate) struct Region {
    mapping: MmapRaw,
    start: usize,
    len: usize,
}

impl Region {
    pub(crate) fn new(len: usize) -> io::Result<Self> {
        // The padding is never touched, so it costs only addresses.
        let padded = len
            .checked_add(HUGE_PAGE_BYTES)
            .ok_or(io::ErrorKind::OutOfMemory)?;
        let mapping = MmapRaw::from(MmapMut::map_anon(padded)?);
        let start = mapping.as_ptr().addr().wrapping_neg() % HUGE_PAGE_BYTES;
        let region = Self {
            mapping,
            start,
            len,
        };
        region.advise(PageSize::Huge);
        Ok(region)
    }

    /// Only advice: with small pages a hit costs a TLB miss more, and all else is the same.
    pub(crate) fn advise(&self, size: PageSize) {
        #[cfg(target_os = "linux")]
        let _ = self.mapping.advise_range(
            match size {
                PageSize::Huge => memmap2::Advice::HugePage,
                PageSize::Small => memmap2::Advice::NoHugePage,
            },
            self.start,
            self.len,
        );
        #[cfg(not(target_os = "linux"))]
        let _ = size;
    }

    /// Gives the system back its pages that lie wholly within `bytes`, where it takes them.
    ///
    /// # Safety
    ///
    /// This changes those bytes, so nothing may refer to them.
    #[expect(unsafe_code, reason = "it changes memory behind a shared reference")]
    pub(crate) unsafe fn decommit(&self, bytes: Range<usize>) {
        #[cfg(unix)]
        let page = rustix::param::page_size();
        #[cfg(windows)]
        let page = 4096;
        let (start, end) = (
            bytes.start.next_multiple_of(page),
            bytes.end.min(self.len) / page * page,
        );
        let Some(len @ 1..) = end.checked_sub(start) else {
            return;
        };
        let first = self.as_ptr().wrapping_add(start);
        // SAFETY: the range is within the mapping, which stays readable and writable.
        #[cfg(unix)]
        unsafe {
            #[cfg(target_os = "macos")]
            let advice = libc::MADV_FREE;
            #[cfg(not(target_os = "macos"))]
            let advice = libc::MADV_DONTNEED;
            libc::madvise(first.cast(), len, advice);
        }
        #[cfg(windows)]
        {
            #[link(name = "kernel32")]
            unsafe extern "system" {
                fn VirtualUnlock(first: *mut u8, len: usize) -> i32;
            }
            // SAFETY: as above. For pages that are not locked, this takes them out of the working set.
            unsafe { VirtualUnlock(first, len) };
        }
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
