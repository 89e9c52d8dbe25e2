//! `terrapage convert`: merges elevation files into one.

mod target;

use std::{ffi::OsString, fmt, path::PathBuf, time::Instant};

use anyhow::Result;
use serde::Serialize;

use crate::output::Overwrite;
use crate::report::{Format, counted};
use crate::resources::Resources;
use crate::terrain_input::{self, ReadFlags};
pub use target::{Target, Written};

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

#[derive(Serialize)]
struct Summary {
    inputs: usize,
    skipped: usize,
    #[serde(flatten)]
    written: Written,
    seconds: f64,
}

pub fn run(args: Args) -> Result<()> {
    let start = Instant::now();
    let cache = args.resources.build_cache()?;
    let target = Target::check(&args.output, args.overwrite)?.level(args.level);
    let found = args.read.find(&args.inputs, &cache)?;
    let target = target.sparing(&terrain_input::local_files(&found))?;
    let (inputs, skipped) = (found.maps.len(), found.strays.len());
    let map = terrain_input::merge(found.maps)?;
    let written = target.write(map, &cache, args.resources.threads())?;
    args.format.print(&Summary {
        inputs,
        skipped,
        written,
        seconds: start.elapsed().as_secs_f64(),
    })
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Read {} in {:.2} s",
            counted(self.inputs as u64, "input"),
            self.seconds
        )?;
        if self.skipped > 0 {
            write!(
                f,
                ", and skipped {}",
                counted(self.skipped as u64, "other file")
            )?;
        }
        write!(f, ".\n{}", self.written)
    }
}
