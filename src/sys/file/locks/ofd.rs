//! A lock on one byte for each role.
//!
//! The locks belong to the open file description, so closing another descriptor of the same file
//! leaves them alone. An opener locks its own byte first and looks at its rivals' bytes second: two
//! that race may both be refused, never both admitted.

#![expect(unsafe_code, reason = "no safe wrapper offers these locks")]

use std::{fs, io, os::fd::AsRawFd};

use libc::{F_OFD_GETLK, F_OFD_SETLK, F_RDLCK, F_UNLCK, F_WRLCK, c_int, off_t};

use super::{LockOutcome, Role, flock};

/// The type of `F_RDLCK` and its like.
#[cfg(target_os = "linux")]
type Kind = c_int;
#[cfg(target_os = "macos")]
type Kind = libc::c_short;

/// The first locked byte. Where `off_t` has fewer than 64 bits, it lies equally far below the greatest
/// offset.
const FIRST_BYTE: off_t = off_t::MAX - (i64::MAX - super::FIRST_BYTE) as off_t;

/// Takes `role`, unless a process stands in its way.
pub(crate) fn try_lock_as(file: &fs::File, role: Role, writable: bool) -> io::Result<LockOutcome> {
    // A descriptor can only take the kind of lock that matches its access.
    let kind = if writable { F_WRLCK } else { F_RDLCK };
    match control(file, F_OFD_SETLK, kind, byte_of(role), 1) {
        Ok(_) => {}
        Err(error) if matches!(error.raw_os_error(), Some(libc::EAGAIN | libc::EACCES)) => {
            return Ok(holder(file, role)?.unwrap_or(LockOutcome::Rival(role)));
        }
        Err(error) if flock::is_unsupported(&error) => {
            return flock::try_lock_as(file, role, writable);
        }
        Err(error) => return Err(error),
    }
    for &rival in role.rivals() {
        // Another program's lock that let this one through is only a reader's.
        if let Some(found @ LockOutcome::Rival(_)) = holder(file, rival)? {
            return Ok(found);
        }
    }
    Ok(LockOutcome::Locked)
}

/// Finds out who else, if anybody, has locked the byte of `role`.
fn holder(file: &fs::File, role: Role) -> io::Result<Option<LockOutcome>> {
    let lock = control(file, F_OFD_GETLK, F_WRLCK, byte_of(role), 1)?;
    Ok(
        (Kind::from(lock.l_type) != F_UNLCK).then_some(match lock.l_start >= FIRST_BYTE {
            true => LockOutcome::Rival(role),
            false => LockOutcome::Foreign,
        }),
    )
}

/// Gives up the role. Closing is not enough while a forked child shares the description.
pub(crate) fn unlock(file: &fs::File) {
    if control(file, F_OFD_SETLK, F_UNLCK, FIRST_BYTE, 3).is_err() {
        flock::unlock(file);
    }
}

fn byte_of(role: Role) -> off_t {
    FIRST_BYTE + role as off_t
}

fn control(
    file: &fs::File,
    command: c_int,
    kind: Kind,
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
