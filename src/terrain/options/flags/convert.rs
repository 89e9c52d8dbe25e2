//! The flags of a conversion, and the conversion that they stand for.

use std::{
    ffi::{OsStr, OsString},
    path::Path,
};

use super::read::{ReadFlags, parse_unit};
use super::shape::{GridFlags, ShapeFlags, parse_surface};
use super::{local, parse_path, resources::Resources, size::Size, tiles::TileFlags, usage};
use crate::error::Result;
use crate::fs::Existing;
use crate::terrain::dataset::{Dataset, DatasetBuilder};
use crate::terrain::formats::grouped;
use crate::terrain::job::{Conversion, ConversionBuilder, Output, Planned};
use crate::terrain::model::Unit;
use crate::terrain::open::{Found, Opener};
use crate::terrain::views::{Geoid, HeightReference};

/// The `--force` flag, to be flattened into a command's arguments.
#[derive(clap::Args, Clone, Copy, Debug)]
pub struct Overwrite {
    /// Replace the output file if it exists
    #[arg(long)]
    force: bool,
}

impl Overwrite {
    pub fn existing(self) -> Existing {
        if self.force {
            Existing::Replace
        } else {
            Existing::Refuse
        }
    }
}

/// All that `convert` takes, but for its files and the way to them.
#[derive(clap::Args, Debug)]
pub struct ConvertFlags {
    /// Read a coarser level; 0 is the full resolution, and each level halves it
    #[arg(long, value_name = "N", default_value_t = 0)]
    level: u8,
    /// Convert heights or depths to heights in this unit: m, ft, us-ft, cm and more [default: that of the inputs,
    /// or metres if they differ]
    #[arg(long, value_name = "UNIT", value_parser = parse_unit)]
    unit: Option<Unit>,
    #[command(flatten)]
    pub resources: Resources,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    grid: GridFlags,
    #[command(flatten)]
    shape: ShapeFlags,
    /// A grid of the geoid's heights, such as egm96_15.gtx, for --heights or a quantized mesh
    #[arg(long, value_name = "GRID", help_heading = "Heights")]
    geoid: Option<OsString>,
    /// Convert the inputs to heights above the ellipsoid, or above the geoid (sea level)
    #[arg(long, value_name = "SURFACE", requires = "geoid", value_parser = parse_surface, help_heading = "Heights")]
    heights: Option<HeightReference>,
    #[command(flatten)]
    pub read: ReadFlags,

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

pub fn open_geoid(grid: &OsStr, opener: &Opener) -> Result<Geoid> {
    Ok(Geoid::new(opener.open(&parse_path(grid)?)?))
}

impl ConvertFlags {
    /// The output called `name`, with settings that have been checked. `opener` reads the files that flags name.
    pub fn output(&self, name: &Path, opener: &Opener) -> Result<Output> {
        let output = self
            .unit
            .into_iter()
            .fold(self.in_its_format(name, opener)?, Output::unit)
            .existing(self.overwrite.existing())
            .level(self.level);
        let regrid = self
            .grid
            .regrid(self.grid.read_like(opener)?.as_ref(), opener)?;
        let output = self.shape.applied_to(output, regrid);
        output.check_settings().map_err(usage)?;
        Ok(output)
    }

    /// `sources` with the settings that `output` needs.
    pub fn sources(
        &self,
        sources: ConversionBuilder,
        output: &Output,
        opener: &Opener,
    ) -> Result<ConversionBuilder> {
        let mut sources = sources.threads(self.resources.threads());
        if output.reprojects() {
            sources = sources.allow_mixed_crs();
        }
        let for_mesh = self
            .is_geoid_for_mesh()
            .then_some(HeightReference::Ellipsoid);
        let Some((reference, grid)) = self.heights.or(for_mesh).zip(self.geoid.as_ref()) else {
            return Ok(sources);
        };
        // As one of the files, the grid is safe from `--force`.
        let file = Found {
            files: vec![parse_path(grid)?],
            ..Default::default()
        };
        Ok(sources
            .found(file)
            .heights(reference, open_geoid(grid, opener)?))
    }

    /// A mesh needs the geoid too, to convert the height of voids.
    fn is_geoid_for_mesh(&self) -> bool {
        self.tiles.is_mesh() && self.heights != Some(HeightReference::Geoid)
    }

    fn in_its_format(&self, name: &Path, opener: &Opener) -> Result<Output> {
        let DatasetFlags {
            adaptive,
            max_error,
            tile_size,
        } = self.dataset;
        let (path, name) = (local(name)?, name.display());
        let output = self.tiles.output(path.clone()).map_err(usage)?;
        let fault = if adaptive && output.is_web_tiles() {
            "web tiles follow the detail of their source without --adaptive"
        } else if !(output.is_dataset() || output.is_web_tiles())
            && (adaptive || max_error.is_some())
        {
            "--adaptive and --max-error are only for a .tpg, and the latter for web tiles"
        } else if !(output.is_dataset() || output.is_web_tiles()) && tile_size.is_some() {
            "--tile-size is only for a .tpg and web tiles"
        } else if self.geoid.is_some() && self.heights.is_none() && !self.tiles.is_mesh() {
            "--geoid needs --heights, to say which way they are converted"
        } else if output.is_web_tiles() {
            let geoid = self.geoid.as_ref().filter(|_| self.is_geoid_for_mesh());
            let geoid = geoid.map(|grid| open_geoid(grid, opener)).transpose()?;
            return Output::web_tiles(path, self.tiles.settings(tile_size, max_error, geoid));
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
        Err(usage(format_args!("{name}: {fault}")))
    }
}

/// Warns of an output that will be far larger than its inputs. `ways_out` writes the advice, which is to use an
/// adaptive dataset or the coarser level that it is passed.
pub fn warn_of_expansion(
    conversion: &Conversion,
    planned: &Planned,
    ways_out: impl FnOnce(u8) -> String,
) {
    if let Some(expansion) = planned.expansion() {
        let finest = &conversion.inputs()[expansion.finest_input]
            .description()
            .name;
        log::warn!(
            "{}: at the step of {finest}, it will have {} times the samples of the inputs, and take roughly {}; {}",
            planned.target(),
            grouped(expansion.factor.round() as u64),
            Size(expansion.bytes),
            ways_out(expansion.level)
        );
    }
}
