//! `terrapage cache`: what a disk cache holds, and emptying it.

use std::{fmt, path::PathBuf};

use anyhow::Result;
use serde::Serialize;
use terrapage::file::DiskCache;

use crate::report::{Format, counted};
use crate::{failure, flags, size::Size};

/// Show or empty the disk cache that --disk-cache fills
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

const EXAMPLES: &str = "\
Examples:
  terrapage cache info ~/.cache
  terrapage cache clear ~/.cache";

#[derive(clap::Subcommand, Debug)]
enum Action {
    /// Tell how much the disk cache holds
    #[command(after_help = "Example:\n  terrapage cache info ~/.cache --json")]
    Info(Place),
    /// Delete all that the disk cache holds, and no other file
    #[command(after_help = "Example:\n  terrapage cache clear ~/.cache")]
    Clear(Place),
}

#[derive(clap::Args, Debug)]
struct Place {
    /// The folder that --disk-cache names [env: TERRAPAGE_DISK_CACHE]
    dir: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
}

/// The fields are the JSON keys.
#[derive(Serialize)]
struct Summary {
    folder: String,
    cleared: bool,
    blocks: u64,
    bytes: Size,
    capacity_bytes: Size,
}

pub fn run(args: Args) -> Result<()> {
    let cleared = matches!(args.action, Action::Clear(_));
    let (Action::Info(place) | Action::Clear(place)) = args.action;
    let folder = place.dir.or_else(flags::access::folder_of_environment);
    let folder = folder.ok_or_else(|| failure::usage("give the disk cache's folder"))?;
    let usage = if cleared {
        DiskCache::clear(&folder)
    } else {
        DiskCache::usage(&folder)
    }?;
    place.format.print(&Summary {
        folder: folder.display().to_string(),
        cleared,
        blocks: usage.blocks,
        bytes: Size(usage.file_bytes),
        capacity_bytes: Size(usage.capacity_bytes),
    })
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (folder, bytes, blocks) = (&self.folder, self.bytes, counted(self.blocks, "block"));
        match self.cleared {
            true => writeln!(
                f,
                "Deleted {blocks}, {bytes}, from the disk cache in {folder}."
            ),
            false => writeln!(
                f,
                "The disk cache in {folder} has {blocks}, {bytes} of {}.",
                self.capacity_bytes
            ),
        }
    }
}
