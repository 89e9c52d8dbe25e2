//! The library's warnings and notes, which wait here for a thread that has the GIL.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::{cell::RefCell, mem};

use pyo3::prelude::*;
use terrapage::terrain::options::Options;

/// Each with whether it is a warning. Every call into the library is followed by one that takes them.
static WAITING: Mutex<Vec<(bool, String)>> = Mutex::new(Vec::new());

/// Spares most calls the lock. It is changed only under that, so relaxed.
static HAS_ANY: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// The warnings of this thread, while it builds a part.
    static OWN: RefCell<Option<Vec<String>>> = const { RefCell::new(None) };
}

/// Runs `work`, which is given a function that takes the warnings of this thread. No other thread gets its messages.
pub fn apart<R>(work: impl FnOnce(&dyn Fn() -> Vec<String>) -> R) -> R {
    OWN.set(Some(Vec::new()));
    let result = work(&|| OWN.replace(Some(Vec::new())).unwrap_or_default());
    OWN.set(None);
    result
}

#[pyfunction]
pub fn take_messages() -> Vec<(bool, String)> {
    if !HAS_ANY.load(Relaxed) {
        return Vec::new();
    }
    let mut waiting = WAITING.lock().unwrap_or_else(PoisonError::into_inner);
    HAS_ANY.store(false, Relaxed);
    mem::take(&mut waiting)
}

pub fn listen() {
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
        if self.enabled(record.metadata()) {
            let message =
                Options::with_hint(record.args(), record.key_values().get("setting".into()));
            let is_warning = record.level() <= log::Level::Warn;
            let keep = |own: &RefCell<Option<Vec<_>>>| {
                own.borrow_mut()
                    .as_mut()
                    .map(|own| own.extend(is_warning.then(|| message.clone())))
            };
            if let Ok(Some(())) = OWN.try_with(keep) {
                return;
            }
            let mut waiting = WAITING.lock().unwrap_or_else(PoisonError::into_inner);
            waiting.push((is_warning, message));
            HAS_ANY.store(true, Relaxed);
        }
    }

    fn flush(&self) {}
}
