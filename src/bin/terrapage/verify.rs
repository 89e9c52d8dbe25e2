//! `terrapage verify`: checks every block of a dataset.

use std::{ffi::OsString, fmt};

use anyhow::Result;
use serde::Serialize;
use terrapage::{FileCache, terrain::Dataset};

use crate::input::Input;
use crate::report::{Format, counted};
use crate::{progress, size::Size};

/// Check every block of a .tpg dataset, and unpack every tile
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A .tpg file or its URL
    dataset: OsString,
    #[command(flatten)]
    format: Format,
}

const EXAMPLES: &str = "\
Example:
  terrapage verify alps.tpg";

#[derive(Serialize)]
struct Summary {
    dataset: String,
    tiles: u64,
    blocks: u64,
    bytes: Size,
    free_bytes: Size,
}

pub fn run(args: Args) -> Result<()> {
    let input = Input::parse(&args.dataset)?;
    let dataset = Dataset::open(input.open()?, &FileCache::builder().build()?)?;
    let verified = progress::shown(|progress| dataset.verify(progress))?;
    args.format.print(&Summary {
        dataset: input.to_string(),
        tiles: verified.tiles,
        blocks: verified.usage.blocks,
        bytes: Size(verified.usage.file_bytes),
        free_bytes: Size(verified.usage.free_bytes),
    })
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tiles = counted(self.tiles, "tile");
        writeln!(
            f,
            "{} is sound: {tiles} in {}, of which {} are free.",
            self.dataset, self.bytes, self.free_bytes
        )
    }
}
