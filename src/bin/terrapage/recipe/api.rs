//! `terrapage recipe api`: all that a recipe can rely on, as a snapshot to keep and compare.

use std::io::{self, Write};
use std::{fmt, path::PathBuf};

use anyhow::{Result, ensure};
use serde::Serialize;
use terrapage::config::api::{self, ApiEntry};

use super::types;
use crate::report::{self, Format, counted};

/// Print a snapshot of the recipe types and functions, or compare them with an earlier one
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES, mut_arg("json", |json| json.requires("diff")))]
pub struct Args {
    /// List the changes since this snapshot, and fail if one of them may break a recipe
    #[arg(long, value_name = "FILE")]
    diff: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
}

const EXAMPLES: &str = "\
Examples:
  terrapage recipe api > api.txt
  terrapage recipe api --diff api.txt";

#[derive(Serialize)]
struct Comparison {
    snapshot: String,
    breaking_count: usize,
    changes: Vec<Change>,
}

#[derive(Serialize)]
struct Change {
    kind: String,
    name: String,
    breaking: bool,
    text: String,
}

pub fn run(args: Args) -> Result<()> {
    let current = ApiEntry::describe("Recipes", &types::registry()?)?;
    let Some(path) = args.diff else {
        let text = current.to_string();
        return report::written(writeln!(io::stdout(), "{}", text.trim_end()));
    };
    let earlier = ApiEntry::load(&path)?;
    let changes = Vec::from_iter(earlier.diff(&current).changes().iter().map(Change::of));
    let comparison = Comparison {
        snapshot: path.display().to_string(),
        breaking_count: changes.iter().filter(|change| change.breaking).count(),
        changes,
    };
    args.format.print(&comparison)?;
    ensure!(
        comparison.breaking_count == 0,
        "{}: {} since this snapshot may break a recipe",
        comparison.snapshot,
        counted(comparison.breaking_count as u64, "change")
    );
    Ok(())
}

impl Change {
    fn of(change: &api::Change<'_>) -> Self {
        Self {
            kind: change.kind().to_string(),
            name: change.path(),
            breaking: change.is_breaking(),
            text: change.to_string(),
        }
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.changes.is_empty() {
            return writeln!(f, "No changes since {}.", self.snapshot);
        }
        (self.changes.iter()).try_for_each(|change| writeln!(f, "{}", change.text))
    }
}
