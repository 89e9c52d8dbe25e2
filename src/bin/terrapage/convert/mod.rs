//! `terrapage convert`: merges elevation files into one.

mod report;

use std::{ffi::OsString, fmt, path::PathBuf, time::Instant};

use anyhow::Result;
use serde::Serialize;

use crate::flags::convert::{ConvertFlags, warn_of_expansion};
use crate::flags::read::Lists;
use crate::report::{Format, counted};
use crate::{access, output, progress};
pub use report::{Planned, Staged, Written};

/// Merge, reproject and crop elevation files, into a dataset, a GeoTIFF, web tiles, a game engine's landscape or a picture
#[derive(clap::Args, Debug)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct Args {
    /// Files, folders, wildcards or URLs; later ones win where they have data
    #[arg(required_unless_present = "lists", value_name = "INPUT")]
    inputs: Vec<OsString>,
    #[command(flatten)]
    lists: Lists,
    /// The file to write: .tpg, .tif, .asc, a 16-bit .png, .r16 or .raw, floats in .r32 or .exr, or web tiles in .pmtiles,
    /// .mbtiles or with --tiles a folder
    #[arg(short, long, value_name = "OUTPUT")]
    output: PathBuf,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    flags: ConvertFlags,
}

const EXAMPLES: &str = "\
Examples:
  terrapage convert downloads/ -o alps.tpg
  terrapage convert 'srtm/N4*.hgt.zip' lidar.tif -o merged.tif
  terrapage convert srtm/ lidar/ --adaptive --max-error 0.05 -o valley.tpg
  terrapage convert srtm/ lidar.tif --crs EPSG:32632 --feather 20 -o patched.tif
  terrapage convert alps.tpg --bounds-lonlat 7.5,45.9,7.8,46.1 --engine unreal -o matterhorn.png
  terrapage convert alps.tpg --level 2 --layer hillshade -o shade.png
  terrapage convert srtm/ -o alps.pmtiles
  terrapage convert srtm/ --tiles quantized-mesh --geoid egm96_15.gtx -o cesium/";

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
    let (flags, opener) = (
        &args.flags,
        access::opener(&args.flags.resources.build_cache()?),
    );
    let output = flags.output(&args.output, &opener)?;
    output.check(&[]).map_err(output::with_force)?;
    let sources = flags
        .read
        .conversion(&args.lists.before(&args.inputs, &opener)?, opener.clone())?;
    let sources = flags.sources(sources, &output, &opener)?;
    let conversion = progress::shown(|progress| sources.build(progress))?;
    let planned = conversion.plan(output).map_err(output::with_force)?;
    warn_of_expansion(&conversion, &planned, |level| {
        format!("write a .tpg with --adaptive, or use --level {level}, or leave that input out")
    });
    let written = Staged::new(planned)?.publish()?;
    let totals = Totals {
        input_count: conversion.inputs().len(),
        skipped_count: conversion.skipped().len(),
        seconds: start.elapsed().as_secs_f64(),
    };
    args.format
        .print_with_warnings(&Summary { totals, written })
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
