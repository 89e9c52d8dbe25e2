//! One lock on the whole file, for systems without locks of an open file description. It keeps
//! writers apart, and knows nothing of readers.

use std::{fs, io};

use super::{LockOutcome, Role};

pub(crate) fn try_lock_as(file: &fs::File, role: Role, _writable: bool) -> io::Result<LockOutcome> {
    if role == Role::Reader {
        return Ok(LockOutcome::Unsupported);
    }
    match file.try_lock() {
        Ok(()) => Ok(LockOutcome::Locked),
        Err(fs::TryLockError::WouldBlock) => Ok(LockOutcome::Rival(Role::Writer)),
        Err(fs::TryLockError::Error(error)) if is_unsupported(&error) => {
            Ok(LockOutcome::Unsupported)
        }
        Err(fs::TryLockError::Error(error)) => Err(error),
    }
}

pub(crate) fn unlock(file: &fs::File) {
    // Closing the file is the next best way.
    let _ = file.unlock();
}

pub(super) fn is_unsupported(error: &io::Error) -> bool {
    let codes = [libc::EINVAL, libc::ENOTSUP, libc::EOPNOTSUPP];
    error.kind() == io::ErrorKind::Unsupported
        || error
            .raw_os_error()
            .is_some_and(|code| codes.contains(&code))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn second_writer_is_refused_until_the_first_withdraws() {
        let named = tempfile::NamedTempFile::new().unwrap();
        let [first, second] = [(); 2].map(|()| named.reopen().unwrap());
        let write = |file| try_lock_as(file, Role::Writer, true).unwrap();
        assert_eq!(write(&first), LockOutcome::Locked);
        assert_eq!(write(&second), LockOutcome::Rival(Role::Writer));
        unlock(&first);
        assert_eq!(write(&second), LockOutcome::Locked);
    }
}
