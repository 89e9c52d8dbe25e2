//! The `terrapage` command. It uses only the library's public API, and the flags that it shares with the bindings.
//!
//! Exit status: 0 done, 1 failed, 2 wrong usage.

// What the commands share.
mod access;
mod failure;
mod input;
mod interrupt;
mod latency;
mod output;
mod progress;
mod report;
mod route;
mod secrets;
mod settings;
mod synthetic;
mod sys;
mod terrain_input;
mod viewer;
mod warnings;

// The commands.
mod bench;
mod cache;
mod completions;
mod convert;
mod copy;
mod fly;
mod info;
mod recipe;
mod replay;
mod sample;
mod serve;
mod update;
mod verify;
mod view;

#[cfg(test)]
mod released;

use std::process::ExitCode;

use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};
use terrapage::{ErrorKind, terrain::options::flags};

use flags::{access::Access, resources, size};

/// A page cache engine for terrain file I/O.
#[derive(Parser)]
#[command(version, max_term_width = 100, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "\
Example:
  terrapage fly N27E086.hgt --out everest.png

Sizes are written like 16k, 64MiB or 1.5G; every unit is a power of 1024.
Exit status: 0 done, 1 failed, 2 wrong usage.";

#[derive(Subcommand)]
enum Command {
    Convert(Box<convert::Args>),
    Run(recipe::RunArgs),
    Recipe(recipe::Args),
    Update(update::Args),
    Verify(verify::Args),
    Info(info::Args),
    Sample(sample::Args),
    Serve(serve::Args),
    View(view::Args),
    Fly(fly::Args),
    Replay(replay::Args),
    Bench(bench::Args),
    Copy(copy::Args),
    Cache(cache::Args),
    Completions(completions::Args),
}

/// The commands that get the flags of [`Access`].
const READERS: [&str; 11] = [
    "convert", "run", "update", "verify", "info", "sample", "serve", "view", "fly", "bench", "copy",
];

fn command() -> clap::Command {
    Cli::command().mut_subcommands(|it| match READERS.contains(&it.get_name()) {
        true => {
            // Adding the flags would clear the command's own description.
            let about = it.get_about().cloned().unwrap_or_default();
            Access::augment_args(it).about(about)
        }
        false => it,
    })
}

fn main() -> ExitCode {
    warnings::listen();
    sys::survive_size_limit();
    failure::exit_status(|| match command().try_get_matches() {
        Ok(matches) => run_matched(&matches),
        Err(error) if error.use_stderr() => Err(error.into()),
        Err(help) => report::written(help.print()),
    })
}

fn run_matched(matches: &clap::ArgMatches) -> anyhow::Result<()> {
    let (cli, (name, own)) = (command(), matches.subcommand().unwrap_or(("", matches)));
    let command = cli.find_subcommand(name).unwrap_or(&cli);
    warnings::name_settings_of(command);
    if matches!(own.try_get_one("strict"), Ok(Some(&true))) {
        warnings::be_strict();
    }
    let access = READERS
        .contains(&name)
        .then(|| Access::from_arg_matches(own))
        .transpose()?
        .map(|it| Access {
            needs_originals: name == "verify",
            ..it
        });
    // A recipe may add to them.
    access
        .clone()
        .filter(|_| name != "run")
        .map(access::install)
        .transpose()?;
    let parsed = Cli::from_arg_matches(matches)?;
    let outcome = run(parsed.command, access.unwrap_or_default());
    // A warning cancels the work of a strict run, and is then the cause to name.
    let is_cancelled = |error: &anyhow::Error| {
        error
            .chain()
            .any(|it| it.downcast_ref().map(terrapage::Error::kind) == Some(ErrorKind::Cancelled))
    };
    if outcome.as_ref().err().is_none_or(is_cancelled) {
        warnings::check()?;
    }
    outcome.map_err(|error| failure::with_flag(error, command))
}

fn run(command: Command, access: Access) -> anyhow::Result<()> {
    match command {
        Command::Convert(args) => convert::run(*args),
        Command::Run(args) => recipe::run_recipe(args, access),
        Command::Recipe(args) => recipe::run(args),
        Command::Update(args) => update::run(args),
        Command::Verify(args) => verify::run(args),
        Command::Info(args) => info::run(args),
        Command::Sample(args) => sample::run(args),
        Command::Serve(args) => serve::run(args),
        Command::View(args) => view::run(args),
        Command::Fly(args) => fly::run(args),
        Command::Replay(args) => replay::run(args),
        Command::Bench(args) => bench::run(args, access.disk_cache.as_deref()),
        Command::Copy(args) => copy::run(args),
        Command::Cache(args) => cache::run(args),
        Command::Completions(args) => completions::run(args, self::command()),
    }
}
