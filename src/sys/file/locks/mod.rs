//! Tells other processes the role in which a file is open. The death of a process frees its locks.

#[cfg(unix)]
mod flock;
#[cfg(any(target_os = "linux", target_os = "macos"))]
mod ofd;
#[cfg(windows)]
mod windows;

#[cfg(all(unix, not(any(target_os = "linux", target_os = "macos"))))]
pub(crate) use flock::{try_lock_as, unlock};
#[cfg(any(target_os = "linux", target_os = "macos"))]
pub(crate) use ofd::{try_lock_as, unlock};
#[cfg(windows)]
pub(crate) use windows::{try_lock_as, unlock};

/// The first byte that is locked: past any data, and so past other programs' record locks.
#[cfg(any(target_os = "linux", target_os = "macos", windows))]
const FIRST_BYTE: i64 = i64::MAX - 8;

/// The part that an open file plays in the sharing rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Reader,
    Writer,
    /// Shares with nobody.
    Sole,
}

impl Role {
    /// The roles that cannot have the file open beside this one.
    pub fn rivals(self) -> &'static [Self] {
        match self {
            Self::Reader => &[Self::Sole],
            Self::Writer => &[Self::Sole, Self::Writer],
            Self::Sole => &[Self::Sole, Self::Writer, Self::Reader],
        }
    }
}

/// How an announcement ended, if it did not fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LockOutcome {
    Locked,
    /// The file system has no locks.
    Unsupported,
    /// A process has the file open in this role.
    Rival(Role),
    /// A program that knows nothing of roles has locked the whole file.
    #[cfg_attr(windows, expect(dead_code, reason = "there it passes for a rival"))]
    Foreign,
}
