//! Warnings and notes: said once each as they come, listed in JSON, and with `--strict` a reason to stop.

use std::sync::LazyLock;

use anyhow::{Result, bail};
use parking_lot::Mutex;
use serde::Serialize;
use terrapage::progress::Progress;

use crate::{failure::say, flags, report::counted, secrets::without_secrets, settings};

/// The most warnings, and the most notes, that are kept for the JSON. Any more are still printed.
const KEPT_MAX: usize = 10_000;

/// The fields are JSON keys.
#[derive(Clone, Default, Serialize)]
pub struct Said {
    warnings: Vec<String>,
    /// What was done to the heights, and is no cause for doubt.
    notes: Vec<String>,
}

#[derive(Default)]
struct State {
    said: Said,
    is_strict: bool,
    command: Option<clap::Command>,
    /// The work that is under way.
    progress: Progress,
}

static STATE: LazyLock<Mutex<State>> = LazyLock::new(Mutex::default);

/// Sends warnings, and the library's own notes, to standard error.
pub fn listen() {
    if log::set_logger(&Listener).is_ok() {
        log::set_max_level(log::LevelFilter::Info);
    }
}

/// Has warnings name the flags of `command`, or a recipe's fields.
pub fn name_settings_of(command: &clap::Command) {
    STATE.lock().command = Some(command.clone());
}

pub fn be_strict() {
    STATE.lock().is_strict = true;
}

/// Turns `--strict` off again, as the server does once it has started.
pub fn be_lenient() {
    STATE.lock().is_strict = false;
}

pub fn is_strict() -> bool {
    STATE.lock().is_strict
}

/// Has a warning under `--strict` cancel `progress`, so that its work leaves nothing behind.
pub fn watch(progress: &Progress) {
    let mut state = STATE.lock();
    state.progress = progress.clone();
    state.cancel_if_strict();
}

/// Fails if there has been a warning under `--strict`.
pub fn check() -> Result<()> {
    let state = STATE.lock();
    match state.said.warnings.len() as u64 {
        count @ 1.. if state.is_strict => bail!(
            "stopped for the {} above, as the run is strict",
            counted(count, "warning")
        ),
        _ => Ok(()),
    }
}

pub fn said() -> Said {
    STATE.lock().said.clone()
}

impl State {
    fn cancel_if_strict(&self) {
        if self.is_strict && !self.said.warnings.is_empty() {
            self.progress.cancel();
        }
    }
}

struct Listener;

impl log::Log for Listener {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        metadata.level() <= log::Level::Warn || metadata.target().starts_with("terrapage")
    }

    fn log(&self, record: &log::Record<'_>) {
        if !self.enabled(record.metadata()) {
            return;
        }
        let mut message = without_secrets(&record.args().to_string()).to_string();
        let setting = record
            .key_values()
            .get("setting".into())
            .and_then(flags::for_setting);
        let mut state = STATE.lock();
        if let Some(hint) = setting
            .zip(state.command.as_ref())
            .and_then(|((it, _), command)| settings::hint(it, command))
        {
            message += &format!(" ({hint})");
        }
        let (kind, list) = match record.level() {
            log::Level::Info => ("note", &mut state.said.notes),
            _ => ("warning", &mut state.said.warnings),
        };
        if !list.contains(&message) {
            say(kind, &message);
            list.extend((list.len() < KEPT_MAX).then_some(message));
        }
        state.cancel_if_strict();
    }

    fn flush(&self) {}
}
