//! `terrapage completions`: a script that completes the command in a shell.

use std::io::{self, Write};

use anyhow::Result;
use clap_complete::Shell;

use crate::report;

/// Print a script that completes commands and flags in a shell
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The shell
    shell: Shell,
}

const EXAMPLES: &str = "\
Examples:
  terrapage completions bash > ~/.local/share/bash-completion/completions/terrapage
  terrapage completions fish > ~/.config/fish/completions/terrapage.fish";

pub fn run(args: Args, mut command: clap::Command) -> Result<()> {
    // The generator panics where it cannot write, as on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "terrapage", &mut script);
    report::written(io::stdout().write_all(&script))
}
