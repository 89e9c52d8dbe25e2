//! How a failure or a panic becomes a status and a message.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{self, AssertUnwindSafe};

use terrapage::terrain::options::Options;
use terrapage::{Error, ErrorKind, Remedy, Result};

/// How a call has ended. Later releases may add values, so take any but TP_OK for a failure.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum tp_status {
    /// The call has succeeded.
    TP_OK = 0,
    /// An argument or an option is out of range.
    TP_INVALID_INPUT = 1,
    /// There is no such file.
    TP_NOT_FOUND = 2,
    /// The file cannot be written.
    TP_READ_ONLY = 3,
    /// Stored data is damaged or cut short.
    TP_CORRUPT = 4,
    /// Input is larger than a stated limit allows.
    TP_TOO_LARGE = 5,
    /// A format, a version or a feature is not supported.
    TP_UNSUPPORTED = 6,
    /// Somebody else has changed a file since it was opened.
    TP_CHANGED = 7,
    /// The cache has no page to give, or already has 1,023 files.
    TP_CACHE_FULL = 8,
    /// A wait ran out of time.
    TP_TIMED_OUT = 9,
    /// A device, a server or a callback has failed.
    TP_IO = 10,
    /// A bug in the library. Free the handle that the call was given, and report the message.
    TP_BUG = 11,
}

thread_local! {
    static MESSAGE: RefCell<CString> = RefCell::default();
}

/// The message of the last call that has failed on this thread. The text lasts until another call fails on
/// this thread.
#[unsafe(no_mangle)]
pub extern "C" fn tp_error_message() -> *const c_char {
    MESSAGE
        .try_with(|message| message.borrow().as_ptr())
        .unwrap_or(c"".as_ptr())
}

/// The library's release, such as "0.2.0". The text lasts for ever.
#[unsafe(no_mangle)]
pub extern "C" fn tp_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Runs the body of an exported function.
#[inline]
pub(crate) fn guarded(body: impl FnOnce() -> Result<()>) -> tp_status {
    match panic::catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => tp_status::TP_OK,
        Ok(Err(error)) => reported(&error),
        Err(panic) => {
            let cause = panic
                .downcast_ref::<&str>()
                .copied()
                .or(panic.downcast_ref::<String>().map(String::as_str));
            failed(
                tp_status::TP_BUG,
                &format!(
                    "a bug in terrapage, please report it: {}",
                    cause.unwrap_or("a panic")
                ),
            )
        }
    }
}

/// Makes `error` this thread's last, and returns its status.
#[cold]
pub(crate) fn reported(error: &Error) -> tp_status {
    failed(status_of(error), &message_of(error))
}

#[cold]
fn failed(status: tp_status, message: &str) -> tp_status {
    // It is gone only in the destructors of a thread that is ending.
    let _ = MESSAGE.try_with(|own| own.replace(c_text(message)));
    status
}

fn status_of(error: &Error) -> tp_status {
    match error.kind() {
        ErrorKind::InvalidInput => tp_status::TP_INVALID_INPUT,
        ErrorKind::NotFound => tp_status::TP_NOT_FOUND,
        ErrorKind::ReadOnly => tp_status::TP_READ_ONLY,
        ErrorKind::Corrupt => tp_status::TP_CORRUPT,
        ErrorKind::TooLarge => tp_status::TP_TOO_LARGE,
        ErrorKind::Unsupported => tp_status::TP_UNSUPPORTED,
        ErrorKind::Changed => tp_status::TP_CHANGED,
        ErrorKind::CacheFull => tp_status::TP_CACHE_FULL,
        ErrorKind::TimedOut => tp_status::TP_TIMED_OUT,
        _ => tp_status::TP_IO,
    }
}

fn message_of(error: &Error) -> String {
    Options::with_hint(error, error.remedy().and_then(Remedy::setting))
}

/// A zero within `text` would cut it short.
pub(crate) fn c_text(text: &str) -> CString {
    CString::new(text.replace('\0', "\u{FFFD}")).unwrap_or_default()
}

#[cold]
pub(crate) fn invalid(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidInput, message)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn panic_becomes_a_status_with_its_message() {
        assert_eq!(guarded(|| panic!("level {}\0", 7)), tp_status::TP_BUG);
        assert!(MESSAGE.with_borrow(|it| it.to_string_lossy().ends_with("level 7\u{FFFD}")));
    }
}
