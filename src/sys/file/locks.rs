//! Tells other processes the role in which a file is open, by a lock on one byte a role.
//!
//! The locks belong to the open file description, so closing another descriptor of the same file
//! leaves them alone, and the death of the process frees them. An opener locks its own byte first
//! and looks at its rivals' bytes second: two that race may both be refused, never both admitted.

#![expect(unsafe_code, reason = "no safe wrapper offers these locks")]

use std::{fs, io, os::fd::AsRawFd};

use libc::{F_OFD_GETLK, F_OFD_SETLK, F_RDLCK, F_UNLCK, F_WRLCK, c_int, off_t};

use super::Role;

/// The first of the three bytes: past any data, and so past other programs' record locks.
const FIRST_BYTE: off_t = off_t::MAX - 8;

/// Takes `role`, and returns the role of a process that stands in its way.
///
/// On a file system without locks, nobody does.
pub(crate) fn announce(file: &fs::File, role: Role, writable: bool) -> Option<Role> {
    // A descriptor can only take the kind of lock that matches its access.
    let kind = if writable { F_WRLCK } else { F_RDLCK };
    if let Err(error) = control(file, F_OFD_SETLK, kind, byte_of(role), 1) {
        return matches!(error.raw_os_error(), Some(libc::EAGAIN | libc::EACCES)).then_some(role);
    }
    role.rivals().iter().copied().find(|&rival| {
        // A lock that starts earlier is some other program's, on the whole file.
        control(file, F_OFD_GETLK, F_WRLCK, byte_of(rival), 1)
            .is_ok_and(|lock| c_int::from(lock.l_type) != F_UNLCK && lock.l_start >= FIRST_BYTE)
    })
}

/// Gives up the role. Closing is not enough while a forked child shares the description.
pub(crate) fn withdraw(file: &fs::File) {
    let _ = control(file, F_OFD_SETLK, F_UNLCK, FIRST_BYTE, 3);
}

fn byte_of(role: Role) -> off_t {
    FIRST_BYTE + role as off_t
}

fn control(
    file: &fs::File,
    command: c_int,
    kind: c_int,
    start: off_t,
    len: off_t,
) -> io::Result<libc::flock> {
    // SAFETY: `flock` holds only integers, for which zero is valid.
    let mut lock: libc::flock = unsafe { std::mem::zeroed() };
    lock.l_type = kind as _;
    lock.l_whence = libc::SEEK_SET as _;
    lock.l_start = start;
    lock.l_len = len;
    // SAFETY: the descriptor is open, and both commands use only the `flock` that they are given.
    match unsafe { libc::fcntl(file.as_raw_fd(), command, &raw mut lock) } {
        -1 => Err(io::Error::last_os_error()),
        _ => Ok(lock),
    }
}
