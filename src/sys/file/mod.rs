//! Calls on open files. `portable` has each of them, and `linux` does some of them better; tests run
//! both. `unix` and `windows` have the same calls.

mod folder;
#[cfg(target_os = "linux")]
mod linux;
mod locks;

#[cfg(any(test, not(target_os = "linux")))]
mod portable;
mod positional;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

pub(crate) use folder::{create_folder, sync_folder};
#[cfg(target_os = "linux")]
pub(crate) use linux::*;
pub(crate) use locks::{LockOutcome, Role, try_lock_as, unlock};
#[cfg(not(target_os = "linux"))]
pub(crate) use portable::*;
pub(crate) use positional::{read_at, write_all_at};
#[cfg(unix)]
pub(crate) use unix::*;
#[cfg(windows)]
pub(crate) use windows::*;

/// What direct I/O asks of a request. Both are powers of two.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Alignment {
    /// Divides the address of each buffer.
    pub memory: usize,
    /// Divides the offset, and the length of each buffer.
    pub sector: usize,
}

/// Whether a descriptor's requests pass through the system's cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Caching {
    Buffered,
    Direct,
}

#[cfg(any(test, not(target_os = "linux")))]
fn unsupported() -> std::io::Error {
    use crate::error::{Error, ErrorKind};
    Error::new(ErrorKind::Unsupported, "this system has no way to do that").into()
}
