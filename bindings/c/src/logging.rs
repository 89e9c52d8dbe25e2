//! The library's warnings and notes, on their way to the caller.

use std::ffi::{c_char, c_void};
use std::io::{self, Write};
use std::sync::{PoisonError, RwLock};

use terrapage::terrain::options::Options;

use crate::status::c_text;

/// Receives a message: a warning about a doubtful input, or else a note on what was done to an input.
/// `message` lasts until the callback returns.
pub type tp_log_callback =
    Option<unsafe extern "C" fn(context: *mut c_void, is_warning: bool, message: *const c_char)>;

struct Listener(tp_log_callback, *mut c_void);

// SAFETY: the header has callbacks take calls from any thread.
unsafe impl Send for Listener {}
// SAFETY: and from several at once.
unsafe impl Sync for Listener {}

static LISTENER: RwLock<Listener> = RwLock::new(Listener(None, std::ptr::null_mut()));

/// Sends warnings and notes to `callback`, which must not call the library. If it is null, as at the start,
/// warnings go to standard error. Once this function returns, the earlier callback is called no more.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_set_log(callback: tp_log_callback, context: *mut c_void) {
    *LISTENER.write().unwrap_or_else(PoisonError::into_inner) = Listener(callback, context);
}

/// All that logs needs a cache, so making one calls this.
pub(crate) fn listen() {
    if log::set_logger(&Logger).is_ok() {
        log::set_max_level(log::LevelFilter::Info);
    }
}

struct Logger;

impl log::Log for Logger {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        metadata.target().starts_with("terrapage")
    }

    fn log(&self, record: &log::Record<'_>) {
        if !self.enabled(record.metadata()) {
            return;
        }
        let (message, is_warning) = (
            Options::with_hint(record.args(), record.key_values().get("setting".into())),
            record.level() <= log::Level::Warn,
        );
        match *LISTENER.read().unwrap_or_else(PoisonError::into_inner) {
            // SAFETY: the callback takes this context, and the text outlasts the call.
            Listener(Some(callback), context) => unsafe {
                callback(context, is_warning, c_text(&message).as_ptr())
            },
            _ if is_warning => drop(writeln!(io::stderr(), "terrapage: warning: {message}")),
            _ => {}
        }
    }

    fn flush(&self) {}
}
