//! Telling a forked child from its parent, and state that each of them has to itself.
//!
//! A child has its parent's memory and descriptors, and none of its other threads. What those had
//! locked stays locked, and what they were to do is never done.

#![expect(unsafe_code, reason = "forks are heard of through the C library")]

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicPtr, AtomicU32};
use std::{marker::PhantomData, ptr, sync::OnceLock};

use crate::error::{Error, ErrorKind, Result};

/// Higher in a child than in its parent. It changes only while the child has one thread.
static GENERATION: AtomicU32 = AtomicU32::new(0);

/// Rises in both processes at every fork.
#[cfg(any(unix, feature = "terrain"))]
static FORKS: AtomicU32 = AtomicU32::new(0);

/// A count that changes at every fork, in both the parent and the child.
#[cfg(feature = "terrain")]
pub(crate) fn fork_count() -> u32 {
    #[cfg(unix)]
    watch_forks();
    FORKS.load(Relaxed)
}

/// The process in which something was made. Unlike a process ID, it takes no system call to check.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Process(u32);

impl Process {
    pub(crate) fn current() -> Self {
        #[cfg(unix)]
        watch_forks();
        Self(GENERATION.load(Relaxed))
    }

    #[inline]
    pub(crate) fn is_current(self) -> bool {
        self.0 == GENERATION.load(Relaxed)
    }

    /// Fails in a forked child, which has inherited `what`.
    #[inline]
    pub(crate) fn ensure_current(self, what: &str) -> Result<()> {
        match self.is_current() {
            true => Ok(()),
            false => Err(inherited(what)),
        }
    }
}

impl Default for Process {
    fn default() -> Self {
        Self::current()
    }
}

#[cold]
pub(crate) fn inherited(what: &str) -> Error {
    let message = format!("{what} belongs to the process that this one was forked from");
    Error::new(ErrorKind::Unsupported, message).with_remedy("make another after the fork")
}

/// Registers the fork handlers. It uses no `Once`, which a fork could catch half way. A handler that is
/// registered twice does no harm.
#[cfg(unix)]
fn watch_forks() {
    use std::sync::atomic::{AtomicBool, Ordering::Release};

    extern "C" fn before() {
        FORKS.fetch_add(1, Relaxed);
    }

    extern "C" fn in_child() {
        GENERATION.fetch_add(1, Relaxed);
    }

    static IS_WATCHING: AtomicBool = AtomicBool::new(false);
    // Acquire: pairs with the store below, so that the handler is in place before a caller goes on.
    if !IS_WATCHING.load(Acquire) {
        // SAFETY: each handler only adds to an atomic, which a child may do at once.
        let status = unsafe { libc::pthread_atfork(Some(before), None, Some(in_child)) };
        IS_WATCHING.store(status == 0, Release);
    }
}

/// Whether this process can use state that background threads share. A child can if none of them was
/// in the middle of a change at the fork.
pub(crate) struct Adoption(PerProcess<OnceLock<bool>>);

impl Adoption {
    pub(crate) fn new() -> Self {
        Self(PerProcess::with(true.into()))
    }

    /// Whether the state is usable here. In a forked child, the first call runs `adopt` to find out, and the
    /// child must ask before it changes the state.
    #[inline]
    pub(crate) fn is_usable(&self, adopt: impl FnOnce() -> bool) -> bool {
        *self.0.get_or_default().get_or_init(adopt)
    }
}

/// A value that each process makes for itself when it first asks.
///
/// A child neither uses nor drops its parent's, which may be locked or own threads.
pub(crate) struct PerProcess<T> {
    /// Null or from a box, which is freed only when `self` is dropped in the box's process.
    latest: AtomicPtr<(Process, T)>,
    /// Any thread may make the value, and another drop it.
    _owns: PhantomData<OnceLock<T>>,
}

impl<T> PerProcess<T> {
    pub(crate) const fn new() -> Self {
        Self {
            latest: AtomicPtr::new(ptr::null_mut()),
            _owns: PhantomData,
        }
    }

    /// Makes one that already holds `value` for this process.
    pub(crate) fn with(value: T) -> Self {
        let own = Self::new();
        own.get_or_init(|| value);
        own
    }

    /// This process's value, if it has made one.
    #[inline]
    pub(crate) fn get(&self) -> Option<&T> {
        // SAFETY: the box outlives the borrow of `self`. Acquire: pairs with `get_or_init`.
        let (process, value) = unsafe { self.latest.load(Acquire).as_ref() }?;
        process.is_current().then_some(value)
    }

    /// This process's value, which `make` creates if there is none. If threads race, each calls `make`, and
    /// all get the same one of the results.
    #[inline]
    pub(crate) fn get_or_init(&self, make: impl FnOnce() -> T) -> &T {
        self.get().unwrap_or_else(|| self.install(make()))
    }

    /// As [`get_or_init`](Self::get_or_init). After a failure, the next call tries again.
    #[cfg(any(feature = "http", feature = "terrain"))]
    pub(crate) fn get_or_try_init(&self, make: impl FnOnce() -> Result<T>) -> Result<&T> {
        self.get().map_or_else(|| Ok(self.install(make()?)), Ok)
    }

    #[cold]
    fn install(&self, value: T) -> &T {
        let new = Box::into_raw(Box::new((Process::current(), value)));
        let unless_made = |old: *mut (Process, T)| {
            // SAFETY: as in `get`.
            let is_made = unsafe { old.as_ref() }.is_some_and(|(process, _)| process.is_current());
            (!is_made).then_some(new)
        };
        // AcqRel: pairs with `get`, and with another thread's `install`.
        if self
            .latest
            .fetch_update(AcqRel, Acquire, unless_made)
            .is_err()
        {
            // SAFETY: it is the box from above, which nobody else has seen.
            drop(unsafe { Box::from_raw(new) });
        }
        self.get().expect("this process has made its value")
    }
}

impl<T: Default> PerProcess<T> {
    #[inline]
    pub(crate) fn get_or_default(&self) -> &T {
        self.get_or_init(T::default)
    }
}

impl<T> Default for PerProcess<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Drop for PerProcess<T> {
    fn drop(&mut self) {
        if self.get().is_some() {
            // SAFETY: it is from a box, and no borrow of it outlives `self`.
            drop(unsafe { Box::from_raw(*self.latest.get_mut()) });
        }
    }
}
