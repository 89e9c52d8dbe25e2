//! Invariant 10, counted by the allocator. That must be a program's only one, hence a test of its own.

#![expect(unsafe_code, reason = "an allocator is an unsafe trait")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use terrapage::file::FileExt;
use terrapage::{File, FileCache};

static LIVE: AtomicUsize = AtomicUsize::new(0);
thread_local!(static CALLS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: every call is passed on to the system's allocator as it is.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LIVE.fetch_add(layout.size(), Relaxed);
        CALLS.set(CALLS.get() + 1);
        // SAFETY: the caller's duties are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        LIVE.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's duties are the same.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// A terabyte that reads and writes without touching a byte.
struct Void;

impl File for Void {
    fn len(&self) -> io::Result<u64> {
        Ok(1 << 40)
    }

    fn read_at(&self, buf: &mut [u8], _: u64) -> io::Result<usize> {
        Ok(buf.len())
    }

    fn can_write(&self) -> bool {
        true
    }

    fn write_all_at(&self, _: &[u8], _: u64) -> io::Result<()> {
        Ok(())
    }

    fn fills_buffers(&self) -> bool {
        true
    }
}

#[test]
fn i10_memory_is_one_percent_over_the_pages_and_stays_so() {
    // One page past a power of two is the worst case for the table.
    const SLOTS: usize = 16_385;
    const PAGE: u64 = 16 << 10;
    // The page of hit counters that each of this thread and four others touches.
    const COUNTERS: usize = 5 * 4096;
    // The engine maps this much for its arrays, and panics if they need more.
    const MAPPED: usize = 155 * SLOTS + 2560 + COUNTERS;
    let before = LIVE.load(Relaxed);
    let cache = FileCache::builder().slots(SLOTS).build().unwrap();
    let file = Void.cached(&cache).unwrap();
    let built = MAPPED + LIVE.load(Relaxed) - before;
    assert!(
        built <= cache.capacity_bytes() / 100,
        "{} bytes a slot",
        built / SLOTS
    );

    let mut random = fastrand::Rng::with_seed(10);
    let mut offset = || random.u64(..1 << 26) * PAGE;
    let calls = CALLS.get();
    for offset in (0..20_000).map(|_| offset()) {
        file.read_exact_at(&mut [0; 8], offset).unwrap();
        file.read_exact_at(&mut [0; 8], offset + 8).unwrap();
    }
    assert_eq!(CALLS.get(), calls, "a hit or a plain miss allocated");

    (0..20_000).for_each(|_| file.write_all_at(&[1; 8], offset()).unwrap());
    (0..20_000).for_each(|index| file.read_exact_at(&mut [0; 8], index * PAGE).unwrap());
    file.flush().unwrap();
    cache.wait_for_idle();
    let used = MAPPED + LIVE.load(Relaxed) - before;
    assert!(
        used <= cache.capacity_bytes() / 100,
        "{built} bytes grew to {used}"
    );
}
