//! `terrapage convert`: merges elevation files into one.

mod report;
pub mod shape;
pub mod tiles;

use std::{
    ffi::{OsStr, OsString},
    fmt,
    path::PathBuf,
    time::Instant,
};

use anyhow::Result;
use serde::Serialize;
use terrapage::FileCache;
use terrapage::terrain::{Dataset, DatasetBuilder, Geoid, Surface, Unit, job::Output};

use crate::access;
use crate::output::{self, Overwrite};
use crate::report::{Format, counted};
use crate::resources::Resources;
use crate::terrain_input::{Lists, ReadFlags, parse_unit};
use crate::{failure, input::parse_path, progress};
pub use report::{Planned, Staged, Written, warn_of_expansion};
use shape::{ShapeFlags, parse_surface};
use tiles::TileFlags;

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
    /// Read a coarser level; 0 is the full resolution, and each level halves it
    #[arg(long, value_name = "N", default_value_t = 0)]
    level: u8,
    /// Convert heights or depths to heights in this unit: m, ft, us-ft, cm and more [default: that of the inputs,
    /// or metres if they differ]
    #[arg(long, value_name = "UNIT", value_parser = parse_unit)]
    unit: Option<Unit>,
    #[command(flatten)]
    resources: Resources,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    shape: ShapeFlags,
    /// A grid of the geoid's heights, such as egm96_15.gtx, for --heights or a quantized mesh
    #[arg(long, value_name = "GRID", help_heading = "Heights")]
    geoid: Option<OsString>,
    /// Convert the inputs to heights above the ellipsoid, or above the geoid (sea level)
    #[arg(long, value_name = "SURFACE", requires = "geoid", value_parser = parse_surface, help_heading = "Heights")]
    heights: Option<Surface>,
    #[command(flatten)]
    read: ReadFlags,

    #[command(flatten)]
    dataset: DatasetFlags,
    #[command(flatten)]
    tiles: TileFlags,
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "For a .tpg or web tiles")]
struct DatasetFlags {
    /// Store each region of a .tpg only as finely as its source, and interpolate finer levels as they are read
    #[arg(long)]
    adaptive: bool,

    /// Let no height be off by more than this, in the heights' unit, for a much smaller file [default: none for a .tpg; for web tiles it follows the zoom]
    #[arg(long, value_name = "E", value_parser = parse_error)]
    max_error: Option<f64>,

    /// The samples along a tile's side [default: 256 in a .tpg, 512 in web tiles, 64 in a mesh]
    #[arg(long, value_name = "N")]
    tile_size: Option<u32>,
}

pub fn parse_error(text: &str) -> Result<f64, &'static str> {
    let number = text
        .trim()
        .parse()
        .ok()
        .filter(|&it| Dataset::builder().max_error(it).check().is_ok());
    number.ok_or("give a number of 0 or more with a decimal point and no unit, such as 0.05")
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
    let cache = args.resources.build_cache()?;
    let output = args.checked_output(&cache)?;
    let mut sources = args
        .read
        .conversion(&args.lists.before(&args.inputs)?, access::opener(&cache))?
        .threads(args.resources.threads());
    if output.reprojects() {
        sources = sources.in_any_systems();
    }
    if let Some((surface, grid)) = args
        .heights
        .zip(args.geoid.as_ref())
        .filter(|_| !args.is_geoid_for_mesh())
    {
        sources = sources.heights(surface, open_geoid(grid, &cache)?);
    }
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

pub fn open_geoid(grid: &OsStr, cache: &FileCache) -> Result<Geoid> {
    Ok(Geoid::new(access::opener(cache).open(&parse_path(grid)?)?))
}

impl Args {
    /// A mesh converts the heights itself, so as to convert those of voids too.
    fn is_geoid_for_mesh(&self) -> bool {
        self.tiles.is_mesh() && self.heights != Some(Surface::Geoid)
    }

    /// The output with the settings of its format.
    fn output(&self, cache: &FileCache) -> Result<Output> {
        let DatasetFlags {
            adaptive,
            max_error,
            tile_size,
        } = self.dataset;
        let (path, name) = (output::local(&self.output)?, self.output.display());
        let output = self.tiles.output(path.clone()).map_err(failure::usage)?;
        let fault = if adaptive && output.is_tiled() {
            "web tiles follow the detail of their source without --adaptive"
        } else if !(output.is_dataset() || output.is_tiled()) && (adaptive || max_error.is_some()) {
            "--adaptive and --max-error are only for a .tpg, and the latter for web tiles"
        } else if !(output.is_dataset() || output.is_tiled()) && tile_size.is_some() {
            "--tile-size is only for a .tpg and web tiles"
        } else if self.geoid.is_some() && self.heights.is_none() && !self.tiles.is_mesh() {
            "--geoid needs --heights, to say which way they are converted"
        } else if output.is_tiled() {
            let geoid = self.geoid.as_ref().filter(|_| self.is_geoid_for_mesh());
            let geoid = geoid.map(|grid| open_geoid(grid, cache)).transpose()?;
            return Ok(Output::tiled(
                path,
                self.tiles.settings(tile_size, max_error, geoid),
            )?);
        } else {
            let settings = Dataset::builder()
                .adaptive(adaptive)
                .max_error(max_error.unwrap_or(0.0));
            return Ok(output.dataset(
                tile_size
                    .into_iter()
                    .fold(settings, DatasetBuilder::tile_size),
            ));
        };
        Err(failure::usage(format_args!("{name}: {fault}")))
    }

    fn checked_output(&self, cache: &FileCache) -> Result<Output> {
        let output = self.output(cache)?;
        let output = self
            .unit
            .into_iter()
            .fold(output, Output::unit)
            .existing(self.overwrite.existing())
            .level(self.level);
        let output = self
            .shape
            .applied_to(output, self.shape.read_like()?.as_ref());
        output.check_settings().map_err(failure::usage)?;
        output.check(&[]).map_err(output::with_force)?;
        Ok(output)
    }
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
