//! `terrapage convert`: merges elevation files into one.

mod target;

use std::{ffi::OsString, fmt, path::PathBuf, time::Instant};

use anyhow::Result;
use serde::Serialize;

use crate::output::Overwrite;
use crate::report::{Format, counted};
use crate::resources::Resources;
use crate::terrain_input::{self, ReadFlags};
pub use target::{Planned, Target, Written};

/// Merge elevation files into a dataset, a Cloud-Optimized GeoTIFF or a heightmap for a game engine
#[derive(clap::Args, Debug)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct Args {
    /// Files, folders, wildcards or URLs; later ones win where they have data
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<OsString>,
    /// The file to write: .tpg, .tif, .asc, or a 16-bit .png or .r16
    #[arg(short, long, value_name = "OUTPUT")]
    output: PathBuf,
    /// Read a coarser level; 0 is the full resolution, and each level halves it
    #[arg(long, value_name = "N", default_value_t = 0)]
    level: u8,
    #[command(flatten)]
    resources: Resources,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    read: ReadFlags,
}

const EXAMPLES: &str = "\
Examples:
  terrapage convert downloads/ -o alps.tpg
  terrapage convert 'srtm/N4*.hgt.zip' lidar.tif -o merged.tif
  terrapage convert alps.tpg --level 2 -o landscape.r16";

/// What was read, and how long the whole command took.
#[derive(Serialize)]
pub struct Totals {
    pub input_count: usize,
    pub skipped_count: usize,
    pub seconds: f64,
}

#[derive(Serialize)]
struct Summary {
    #[serde(flatten)]
    totals: Totals,
    #[serde(flatten)]
    written: Written,
}

pub fn run(args: Args) -> Result<()> {
    let start = Instant::now();
    let cache = args.resources.build_cache()?;
    let target = Target::check(&args.output, args.overwrite, &[])?.level(args.level);
    let found = args.read.find(&args.inputs, &cache)?;
    let target = target.sparing(&terrain_input::local_files(&found))?;
    let (input_count, skipped_count) = (found.maps.len(), found.strays.len());
    let map = terrain_input::merge(found.maps)?;
    let written = target.write(map, &cache, args.resources.threads())?;
    let totals = Totals {
        input_count,
        skipped_count,
        seconds: start.elapsed().as_secs_f64(),
    };
    args.format.print(&Summary { totals, written })
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Read {}.\n{}", self.totals, self.written)
    }
}

impl fmt::Display for Totals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let inputs = counted(self.input_count as u64, "input");
        write!(f, "{inputs} in {:.2} s", self.seconds)?;
        match self.skipped_count as u64 {
            0 => Ok(()),
            skipped => write!(f, ", and skipped {}", counted(skipped, "other file")),
        }
    }
}
