//! Small numbers for threads, and state that is split by them so that threads share no cache line.

use std::cell::Cell;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};

use crossbeam_utils::CachePadded;

/// How many live threads can have a number of their own.
pub(crate) const NUMBERS: usize = 512;

/// `NONE` marks a thread for which no number was left, and `UNASKED` one that has not asked yet. Both are
/// above every real number.
const NONE: usize = NUMBERS;
const UNASKED: usize = NUMBERS + 1;

/// Every open file has a few sharded values, so more would cost megabytes.
const SHARDS_MAX: usize = 16;

static TAKEN: [AtomicU64; NUMBERS / 64] = [const { AtomicU64::new(0) }; NUMBERS / 64];
static NUMBERS_USED: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// It has no destructor, so that reading it is one instruction.
    static NUMBER: Cell<usize> = const { Cell::new(UNASKED) };
    static RETURN: Return = const { Return };
}

/// Gives the thread's number back as it ends.
struct Return;

impl Drop for Return {
    fn drop(&mut self) {
        let number = NUMBER.replace(NONE);
        if let Some(word) = TAKEN.get(number / 64) {
            // Release: pairs with `take_number`, so the next owner sees what this one has counted.
            word.fetch_and(!(1 << (number % 64)), Release);
        }
    }
}

/// A number below [`NUMBERS`] that no other live thread has. If none was left, the result is `NUMBERS` or
/// more.
#[inline]
pub(crate) fn thread_number() -> usize {
    match known_thread_number() {
        UNASKED => take_number(),
        number => number,
    }
}

/// As [`thread_number`], but it takes no number: a thread that has never asked also gets `NUMBERS` or more.
#[inline(always)]
pub(crate) fn known_thread_number() -> usize {
    NUMBER.get()
}

/// A bound above every thread number that has been given out.
pub(crate) fn numbers_used() -> usize {
    NUMBERS_USED.load(Relaxed)
}

#[cold]
fn take_number() -> usize {
    let take = |(position, word): (usize, &AtomicU64)| {
        let with_lowest = |bits: u64| Some(bits | bits.checked_add(1)?);
        let before = word.fetch_update(Acquire, Relaxed, with_lowest).ok()?;
        Some(position * 64 + before.trailing_ones() as usize)
    };
    // A thread that is ending could not give it back.
    let number = RETURN
        .try_with(|_| TAKEN.iter().enumerate().find_map(take))
        .ok()
        .flatten();
    NUMBERS_USED.fetch_max(number.map_or(0, |number| number + 1), Relaxed);
    NUMBER.set(number.unwrap_or(NONE));
    NUMBER.get()
}

/// A few values for each processor, each in its own cache line. Several threads may share one.
pub(crate) struct Sharded<T>(Box<[CachePadded<T>]>);

impl<T> Sharded<T> {
    pub(crate) fn new(mut make: impl FnMut() -> T) -> Self {
        Self((0..shard_count()).map(|_| make().into()).collect())
    }

    /// The shard that this thread uses.
    #[inline]
    pub(crate) fn own(&self) -> &T {
        #[cfg(not(shuttle))]
        let number = thread_number();
        #[cfg(shuttle)]
        let number = usize::from(shuttle::thread::current().id());
        &self.0[number & (self.0.len() - 1)]
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter().map(|shard| &**shard)
    }
}

impl<T: Default> Default for Sharded<T> {
    fn default() -> Self {
        Self::new(T::default)
    }
}

fn shard_count() -> usize {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    if cfg!(shuttle) {
        return 2;
    }
    if COUNT.load(Relaxed) == 0 {
        let processors = std::thread::available_parallelism().map_or(1, usize::from);
        // Background threads take numbers too.
        COUNT.store(
            (4 * processors).next_power_of_two().min(SHARDS_MAX),
            Relaxed,
        );
    }
    COUNT.load(Relaxed)
}
