//! From named options to the command's flags, and from its messages back.

use clap::{Arg, Args, Command};

use super::Options;
use super::flags::{is_usage, usage};
use crate::error::{Error, Result};

impl Options {
    /// The flags `T`, as these options set them.
    pub(super) fn parse<T: Args>(&self) -> Result<T> {
        let (command, mut arguments) = (command::<T>(), Vec::new());
        for (name, value) in &self.0 {
            let flag = command
                .get_arguments()
                .find(|flag| name_of(flag) == *name && name != "strict");
            let flag =
                flag.ok_or_else(|| usage(format_args!("there is no option {name:?} here")))?;
            let (long, values) = (
                flag.get_long().unwrap_or_default(),
                flag.get_num_args().unwrap_or_default(),
            );
            match value.to_ascii_lowercase().as_str() {
                "true" if values.min_values() == 0 => arguments.push(format!("--{long}")),
                "false" if values.min_values() == 0 => {}
                _ if values.takes_values() => arguments.push(format!("--{long}={value}")),
                _ => return Err(usage(format_args!("{name} is true or false"))),
            }
        }
        let parsed = command
            .try_get_matches_from(arguments)
            .and_then(|matches| T::from_arg_matches(&matches));
        parsed.map_err(|error| {
            let text = error.to_string();
            let message = text
                .trim_start_matches("error: ")
                .split("\n\n")
                .next()
                .unwrap_or_default();
            without_flags::<T>(usage(
                Vec::from_iter(message.lines().map(str::trim)).join(" "),
            ))
        })
    }
}

/// `error`, with the names of options in place of those flags of `T` that it speaks of.
pub(super) fn without_flags<T: Args>(error: Error) -> Error {
    if !is_usage(&error) {
        return error;
    }
    let command = command::<T>();
    let mut flags = Vec::from_iter(command.get_arguments());
    // One may be the start of another.
    flags.sort_by_key(|flag| std::cmp::Reverse(name_of(flag).len()));
    usage(flags.into_iter().fold(error.to_string(), |message, flag| {
        let (name, bare) = (
            name_of(flag),
            format!("--{}", flag.get_long().unwrap_or_default()),
        );
        message
            .replace(&flag.to_string(), &name)
            .replace(&bare, &name)
    }))
}

fn command<T: Args>() -> Command {
    let mut command = T::augment_args(Command::new("options"))
        .no_binary_name(true)
        .disable_help_flag(true);
    command.build();
    command
}

fn name_of(flag: &Arg) -> String {
    flag.get_long().unwrap_or_default().replace('-', "_")
}
