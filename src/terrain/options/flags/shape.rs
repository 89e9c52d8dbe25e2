//! The flags that say what becomes of the heights: their grid, their voids, and the engine or the picture they are for.

use std::ffi::OsString;

use crate::error::Result;
use crate::terrain::job::{Engine, Output};
use crate::terrain::model::{Bounds, Description};
use crate::terrain::open::Opener;
use crate::terrain::views::{HeightReference, Regrid, Resampling, Shading};

use super::parse_path;
use super::read::{GivenCrs, parse_crs, parse_number, parse_size};

const GRID: &str = "The grid";
const HEIGHTS: &str = "Heights";
const USES: &str = "Game engines and pictures";

/// A recipe's output has a field for each.
#[derive(clap::Args, Clone, Debug, Default)]
pub struct GridFlags {
    /// Reproject to this system: an EPSG code, WKT, a .prj file, or local for square metres around the data's middle
    #[arg(long, value_name = "CRS", value_parser = parse_system, help_heading = GRID)]
    pub crs: Option<System>,
    /// Crop to these outer edges, in the output's coordinates
    #[arg(long, value_name = "W,S,E,N", allow_hyphen_values = true, value_parser = parse_bounds, help_heading = GRID)]
    pub bounds: Option<Bounds>,
    /// Crop to these longitudes and latitudes
    #[arg(long, value_name = "W,S,E,N", allow_hyphen_values = true, value_parser = parse_bounds, conflicts_with = "bounds", help_heading = GRID)]
    pub bounds_lonlat: Option<Bounds>,
    /// The size of a sample in the output's units, or XxY for oblong ones [default: that of the finest input]
    #[arg(long, value_name = "SIZE", value_parser = parse_step, help_heading = GRID)]
    pub step: Option<(f64, f64)>,
    /// The output's columns and rows, such as 1025x1025
    #[arg(long, value_name = "WxH", value_parser = parse_size, help_heading = GRID)]
    pub samples: Option<(u32, u32)>,
    /// Take the system, the bounds and the size from this elevation file
    #[arg(long, value_name = "FILE", conflicts_with_all = ["crs", "bounds", "bounds_lonlat", "step", "samples"], help_heading = GRID)]
    pub like: Option<OsString>,
    /// nearest, bilinear, cubic or average [default: bilinear, and averaged where it reduces]
    #[arg(long, value_name = "METHOD", value_parser = parse_resampling, help_heading = GRID)]
    pub resampling: Option<Resampling>,
}

/// Likewise.
#[derive(clap::Args, Clone, Debug, Default)]
pub struct ShapeFlags {
    /// Close voids smoothly: all of them, or those within so many samples of a height
    #[arg(long, value_name = "SAMPLES", value_parser = parse_distance, help_heading = HEIGHTS)]
    pub fill: Option<Option<u32>>,
    /// Blend each input into those under it, over so many of the output's samples
    #[arg(long, value_name = "N", help_heading = HEIGHTS)]
    pub feather: Option<u32>,
    /// Make a landscape for unreal, unity or godot, and print what to type into its import dialog
    #[arg(long, value_name = "NAME", value_parser = parse_engine, help_heading = USES)]
    pub engine: Option<Engine>,
    /// The heights that a heightmap's values span, or a relief's tints [default: the lowest and the highest]
    #[arg(long, value_name = "MIN,MAX", allow_hyphen_values = true, value_parser = parse_range, help_heading = USES)]
    pub range: Option<(f64, f64)>,
    /// Write so many columns and rows of parts, which share one range and their edge samples
    #[arg(long, value_name = "CxR", value_parser = parse_size, help_heading = USES)]
    pub split: Option<(u32, u32)>,
    /// Write a hillshade, slope, aspect, normal or relief in place of heights, to a .png or a .tif
    #[arg(long, value_name = "NAME", value_parser = parse_layer, help_heading = USES)]
    pub layer: Option<Shading>,
}

#[derive(Clone, Debug)]
pub enum System {
    Local,
    Given(GivenCrs),
}

impl GridFlags {
    /// The header of the file that the grid is to be like.
    pub fn read_like(&self, opener: &Opener) -> Result<Option<Description>> {
        let read = |name: &OsString| Ok(opener.open(&parse_path(name)?)?.description().clone());
        self.like.as_ref().map(read).transpose()
    }

    /// The grid that these flags ask for, if they ask for any. It may be `like` that of another map.
    pub fn regrid(&self, like: Option<&Description>, opener: &Opener) -> Result<Option<Regrid>> {
        let mut regrid = None::<Regrid>;
        let mut set = |change: &dyn Fn(Regrid) -> Regrid| {
            regrid = Some(change(regrid.take().unwrap_or_default()))
        };
        match &self.crs {
            Some(System::Local) => set(&Regrid::local),
            Some(System::Given(given)) => {
                let crs = given.read(opener)?;
                set(&|it| it.crs(crs.clone()));
            }
            None => {}
        }
        self.bounds.inspect(|&bounds| set(&|it| it.bounds(bounds)));
        self.bounds_lonlat
            .inspect(|&bounds| set(&|it| it.bounds_lonlat(bounds)));
        self.step.inspect(|&(x, y)| set(&|it| it.step(x, y)));
        self.samples
            .inspect(|&(width, height)| set(&|it| it.samples(width, height)));
        like.inspect(|map| set(&|it| it.like(map)));
        self.resampling
            .inspect(|&method| set(&|it| it.resampling(method)));
        Ok(regrid)
    }
}

impl ShapeFlags {
    /// `output` as these flags say, on the grid of `regrid`.
    pub fn applied_to(&self, mut output: Output, mut regrid: Option<Regrid>) -> Output {
        if let Some(samples) = self.feather {
            regrid = Some(regrid.unwrap_or_default().feather(samples));
        }
        output = regrid.into_iter().fold(output, Output::regrid);
        output = self.fill.into_iter().fold(output, Output::fill);
        output = self.engine.into_iter().fold(output, Output::engine);
        output = self
            .range
            .into_iter()
            .fold(output, |it, (low, high)| it.range(low, high));
        output = self
            .split
            .into_iter()
            .fold(output, |it, (columns, rows)| it.split(columns, rows));
        self.layer.into_iter().fold(output, Output::shading)
    }
}

pub fn parse_system(text: &str) -> Result<System> {
    if text.trim().eq_ignore_ascii_case("local") {
        Ok(System::Local)
    } else {
        parse_crs(text).map(System::Given)
    }
}

/// Exactly `N` numbers, with commas or spaces between them.
fn numbers<const N: usize>(text: &str) -> Option<[f64; N]> {
    let words = text
        .trim_matches(['[', ']', '(', ')', ' '])
        .split([',', ';', ' '])
        .filter(|word| !word.is_empty());
    words
        .map(|word| parse_number(word).ok())
        .collect::<Option<Vec<_>>>()?
        .try_into()
        .ok()
}

fn parse_bounds(text: &str) -> Result<Bounds, &'static str> {
    let [west, south, east, north] =
        numbers(text).ok_or("give west, south, east and north, as in 86.8,27.9,87,28.1")?;
    Ok(Bounds::new(west, south, east, north))
}

fn parse_range(text: &str) -> Result<(f64, f64), &'static str> {
    numbers(text)
        .map(Into::into)
        .ok_or("give the lowest and the highest height, as in -50,3000")
}

/// A comma would leave it open whether 2,5 is one step or two.
fn parse_step(text: &str) -> Result<(f64, f64), &'static str> {
    let (x, y) = text.split_once(['x', 'X', '×']).unwrap_or((text, text));
    let side = |text| parse_number(text).ok().filter(|&side| side > 0.0);
    side(x).zip(side(y)).ok_or(
        "give a number above 0 with a decimal point and no unit, such as 2.5, or two as in 20x30",
    )
}

fn parse_distance(text: &str) -> Result<u32, &'static str> {
    text.trim()
        .parse()
        .map_err(|_| "give a whole number of samples, or else put --fill after the inputs")
}

pub fn chosen<T: Copy>(text: &str, choices: &[(&str, T)]) -> Option<T> {
    choices
        .iter()
        .find(|choice| choice.0.eq_ignore_ascii_case(text.trim()))
        .map(|choice| choice.1)
}

pub fn parse_resampling(text: &str) -> Result<Resampling, &'static str> {
    use Resampling::*;
    let choices = [
        ("nearest", Nearest),
        ("near", Nearest),
        ("bilinear", Bilinear),
        ("cubic", Cubic),
        ("average", Average),
    ];
    chosen(text, &choices).ok_or("give nearest, bilinear, cubic or average")
}

pub fn parse_engine(text: &str) -> Result<Engine, &'static str> {
    chosen(
        text,
        &[
            ("unreal", Engine::Unreal),
            ("unity", Engine::Unity),
            ("godot", Engine::Godot),
        ],
    )
    .ok_or("give unreal, unity or godot")
}

pub fn parse_layer(text: &str) -> Result<Shading, &'static str> {
    use Shading::*;
    let choices = [
        ("hillshade", Hillshade),
        ("slope", Slope),
        ("aspect", Aspect),
        ("normal", Normal),
        ("relief", Relief),
    ];
    chosen(text, &choices).ok_or("give hillshade, slope, aspect, normal or relief")
}

pub fn parse_surface(text: &str) -> Result<HeightReference, &'static str> {
    chosen(
        text,
        &[
            ("ellipsoid", HeightReference::Ellipsoid),
            ("geoid", HeightReference::Geoid),
        ],
    )
    .ok_or("give ellipsoid or geoid")
}
