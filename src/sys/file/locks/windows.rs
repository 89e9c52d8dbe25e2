//! Locks on two bytes. Everybody takes the first, shared unless the role is `Sole`, and a writer takes
//! the second too. Such locks bar reads, which is harmless so far out.

#![expect(unsafe_code, reason = "the standard library locks only whole files")]

use std::os::windows::io::{AsRawHandle, RawHandle};
use std::{fs, io};

use super::{FIRST_BYTE, LockOutcome, Role};
use crate::sys::file::windows::checked;

const SHARING_BYTE: i64 = FIRST_BYTE;
const WRITER_BYTE: i64 = FIRST_BYTE + 1;

const SHARED: u32 = 0;
const FAIL_IMMEDIATELY: u32 = 1;
const EXCLUSIVE: u32 = 2;

const ERROR_INVALID_FUNCTION: i32 = 1;
const ERROR_LOCK_VIOLATION: i32 = 33;
const ERROR_NOT_SUPPORTED: i32 = 50;

/// `OVERLAPPED`.
#[derive(Default)]
#[repr(C)]
struct Overlapped {
    internal: [usize; 2],
    offset: [u32; 2],
    event: usize,
}

#[link(name = "kernel32")]
unsafe extern "system" {
    fn LockFileEx(
        file: RawHandle,
        flags: u32,
        _: u32,
        len: u32,
        len_high: u32,
        at: *mut Overlapped,
    ) -> i32;
    fn UnlockFile(file: RawHandle, at: u32, at_high: u32, len: u32, len_high: u32) -> i32;
}

pub(crate) fn try_lock_as(file: &fs::File, role: Role, _writable: bool) -> io::Result<LockOutcome> {
    // Each lock, and the role of whoever holds it back.
    let locks: &[_] = match role {
        Role::Reader => &[(SHARING_BYTE, SHARED, Role::Sole)],
        Role::Writer => &[
            (SHARING_BYTE, SHARED, Role::Sole),
            (WRITER_BYTE, EXCLUSIVE, Role::Writer),
        ],
        Role::Sole => &[(SHARING_BYTE, EXCLUSIVE, Role::Reader)],
    };
    for &(byte, mode, rival) in locks {
        let mut at = Overlapped {
            offset: halves(byte),
            ..Overlapped::default()
        };
        // SAFETY: the handle is open and synchronous, so the call is done with `at` when it returns.
        let returned = unsafe {
            LockFileEx(
                file.as_raw_handle(),
                mode | FAIL_IMMEDIATELY,
                0,
                1,
                0,
                &mut at,
            )
        };
        if let Err(error) = checked(returned) {
            return match error.raw_os_error() {
                Some(ERROR_LOCK_VIOLATION) => Ok(LockOutcome::Rival(rival)),
                Some(ERROR_INVALID_FUNCTION | ERROR_NOT_SUPPORTED) => Ok(LockOutcome::Unsupported),
                _ => Err(error),
            };
        }
    }
    Ok(LockOutcome::Locked)
}

/// Gives up the role. Closing does that too, but only when the system gets round to it.
pub(crate) fn unlock(file: &fs::File) {
    for [low, high] in [WRITER_BYTE, SHARING_BYTE].map(halves) {
        // SAFETY: the handle is open. The call fails harmlessly for a byte that it has not locked.
        unsafe { UnlockFile(file.as_raw_handle(), low, high, 1, 0) };
    }
}

fn halves(offset: i64) -> [u32; 2] {
    [offset as u32, (offset >> 32) as u32]
}
