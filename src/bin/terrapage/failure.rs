//! How errors reach the user: as one plain message each, and an exit status.

use std::fmt::Display;
use std::io::{self, Write};
use std::panic::{self, UnwindSafe};
use std::process::ExitCode;

use crate::{flags, secrets::without_secrets, settings};

const WRONG_USAGE: u8 = 2;

/// An error that ends the program with the status for wrong usage.
pub fn usage(message: impl Display) -> anyhow::Error {
    flags::usage(message).into()
}

/// Ends the library's advice with the flag that it is about, if `command` has that flag.
pub fn with_flag(error: anyhow::Error, command: &clap::Command) -> anyhow::Error {
    let setting = (error.downcast_ref::<terrapage::Error>()).and_then(|it| it.remedy()?.setting());
    match setting.and_then(|setting| settings::flag(setting, command)) {
        Some(flag) => anyhow::anyhow!("{error:#} ({flag})"),
        None => error,
    }
}

/// Runs `command`, and reports how it failed, if it did.
pub fn exit_status(command: impl FnOnce() -> anyhow::Result<()> + UnwindSafe) -> ExitCode {
    panic::set_hook(Box::new(|fault| {
        say(
            "error",
            format_args!("a bug in terrapage, please report it: {fault}"),
        );
    }));
    let error = match panic::catch_unwind(command) {
        Ok(Ok(())) => return ExitCode::SUCCESS,
        Ok(Err(error)) => error,
        Err(_) => return ExitCode::FAILURE,
    };
    if let Some(error) = error.downcast_ref::<clap::Error>() {
        let message = error.to_string();
        let _ = match without_secrets(&message) {
            same if same == message => error.print(),
            cleaned => io::stderr().write_all(cleaned.as_bytes()),
        };
        return WRONG_USAGE.into();
    }
    say("error", format_args!("{error:#}"));
    match error.downcast_ref().is_some_and(flags::is_usage) {
        true => WRONG_USAGE.into(),
        false => ExitCode::FAILURE,
    }
}

/// Unlike `eprintln!`, this does not panic when standard error is closed.
pub fn say(level: &str, message: impl Display) {
    let message = without_secrets(&message.to_string());
    let _ = writeln!(io::stderr(), "{level}: {message}");
}
