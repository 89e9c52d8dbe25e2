//! Recipes: `terrapage run` carries one out, and `terrapage recipe` helps with writing them.
//!
//! `types` says what a recipe may hold. `members`, `resources`, `sources` and `outputs` each check
//! one part against the files, and point their complaints into the script.

mod api;
mod docs;
mod eval;
mod members;
mod outputs;
mod resources;
mod run;
mod shape;
mod sources;
mod tiles;
mod types;
mod units;

use anyhow::Result;

pub use run::{Args as RunArgs, run as run_recipe};

/// Try out expressions, and look up what a recipe can say
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "\
Examples:
  terrapage recipe docs Source
  terrapage recipe eval '2 * 1201 ** 2'";

#[derive(clap::Subcommand, Debug)]
enum Command {
    Eval(eval::Args),
    Docs(docs::Args),
    Api(api::Args),
}

pub fn run(args: Args) -> Result<()> {
    match args.command {
        Command::Eval(args) => eval::run(args),
        Command::Docs(args) => docs::run(args),
        Command::Api(args) => api::run(args),
    }
}

fn warn_at(span: Option<&terrapage::config::Span>, message: &str) {
    let place = span.map(|span| {
        format!(
            "{}:{}:{}: ",
            span.source().name(),
            span.line(),
            span.column()
        )
    });
    log::warn!("{}{message}", place.unwrap_or_default());
}

/// Mistakes in a script as an error that does not start with `error:`, since that is put in front.
fn failed(mistakes: terrapage::config::Diagnostics) -> anyhow::Error {
    terrapage::Error::from(mistakes).into()
}
