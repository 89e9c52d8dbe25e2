//! `terrapage info`: what an elevation file holds.

use std::{collections::BTreeMap, ffi::OsString, fmt};

use anyhow::Result;
use serde::Serialize;
use terrapage::FileCache;
use terrapage::terrain::{Crs, Dataset, Description, Statistics};

use crate::flags::{parse_path, read::ReadFlags};
use crate::report::{Format, brief, counted, grouped};
use crate::{progress, terrain_input};

/// Describe an elevation file, or the merge of a folder of them
#[derive(clap::Args, Debug)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct Args {
    /// An elevation file, a folder, a wildcard or a URL
    input: OsString,
    /// Also read every sample, for the voids and the range and mean of the heights
    #[arg(long)]
    stats: bool,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    read: ReadFlags,
}

const EXAMPLES: &str = "\
Examples:
  terrapage info N27E086.hgt --stats
  terrapage info https://example.org/alps.tpg --json";

#[derive(Serialize)]
struct Info {
    input: String,
    format: Option<&'static str>,
    width: u32,
    height: u32,
    #[serde(rename = "type")]
    sample_type: String,
    layers: Vec<String>,
    crs: Option<String>,
    epsg: Option<u32>,
    corner_x: Option<f64>,
    corner_y: Option<f64>,
    step_x: Option<f64>,
    step_y: Option<f64>,
    /// JSON has no NaN, so that too is `null` there.
    nodata: Option<f64>,
    scale: f64,
    offset: f64,
    unit: Option<String>,
    /// `up` or `down`.
    direction: Option<String>,
    vertical_datum: Option<String>,
    metadata: BTreeMap<String, String>,
    #[serde(flatten)]
    pyramid: Option<Pyramid>,
    #[serde(flatten)]
    heights: Option<Heights>,
}

#[derive(Serialize)]
struct Pyramid {
    guid: String,
    revision: u64,
    tile_size: u32,
    levels: u8,
    tiles: u64,
    version: u32,
    adaptive: bool,
    max_error: Option<f64>,
}

#[derive(Serialize)]
struct Heights {
    voids: u64,
    min: Option<f64>,
    max: Option<f64>,
    mean: Option<f64>,
}

pub fn run(args: Args) -> Result<()> {
    let map = terrain_input::open(&args.input, &args.read, &FileCache::builder().build()?)?;
    let measure = || progress::shown(|progress| Statistics::of(&*map, progress));
    args.format.print_with_warnings(&Info {
        input: parse_path(&args.input)?.to_string(),
        pyramid: map.to_dataset()?.as_ref().map(Pyramid::of).transpose()?,
        heights: args.stats.then(measure).transpose()?.map(Heights::from),
        ..Info::from(map.description())
    })
}

impl From<&Description> for Info {
    fn from(map: &Description) -> Self {
        Self {
            input: map.name.clone(),
            format: map.format,
            width: map.width,
            height: map.height,
            sample_type: map.sample_type.to_string(),
            layers: map.layers.iter().map(|layer| layer.to_string()).collect(),
            crs: map.crs.as_ref().map(Crs::to_string),
            epsg: map.crs.as_ref().and_then(Crs::epsg),
            corner_x: map.georeference.map(|place| place.corner_x),
            corner_y: map.georeference.map(|place| place.corner_y),
            step_x: map.georeference.map(|place| place.step_x),
            step_y: map.georeference.map(|place| place.step_y),
            nodata: map.nodata,
            scale: map.scale,
            offset: map.offset,
            unit: map.unit.map(|unit| unit.to_string()),
            direction: map.direction.map(|it| it.to_string()),
            vertical_datum: map.vertical_datum.clone(),
            metadata: map.metadata.clone(),
            pyramid: None,
            heights: None,
        }
    }
}

impl Pyramid {
    fn of(dataset: &Dataset) -> Result<Self> {
        Ok(Self {
            guid: dataset.guid().to_string(),
            revision: dataset.revision(),
            tile_size: dataset.tiling().tile_size(),
            levels: dataset.tiling().levels(),
            tiles: dataset.tile_count()?,
            version: dataset.version(),
            adaptive: dataset.is_adaptive(),
            max_error: dataset.max_error(),
        })
    }
}

impl From<Statistics> for Heights {
    fn from(statistics: Statistics) -> Self {
        Self {
            voids: statistics.voids,
            min: statistics.range.map(|range| range.0),
            max: statistics.range.map(|range| range.1),
            mean: statistics.mean,
        }
    }
}

impl fmt::Display for Info {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.input)?;
        // A file's own text must not steer the terminal.
        let mut row = |name: &str, text: String| {
            let line = format!("  {name:<9} {text}").replace(char::is_control, " ");
            writeln!(f, "{line}")
        };
        row(
            "Format",
            self.format.unwrap_or("several files, merged").into(),
        )?;
        row(
            "Size",
            format!(
                "{} x {} samples of {}",
                self.width, self.height, self.sample_type
            ),
        )?;
        row("Layers", self.layers.join(", "))?;
        row("System", self.crs.clone().unwrap_or("unknown".into()))?;
        let axes = [
            ("X", self.corner_x, self.step_x, self.width),
            ("Y", self.corner_y, self.step_y, self.height),
        ];
        for (name, corner, step, len) in axes {
            if let Some((corner, step)) = corner.zip(step) {
                let [from, to, step] = [corner, corner + step * f64::from(len), step].map(brief);
                row(name, format!("{from} to {to}, in steps of {step}"))?;
            }
        }
        if let Some(nodata) = self.nodata {
            row("No data", brief(nodata))?;
        }
        if (self.scale, self.offset) != (1.0, 0.0) {
            row(
                "Height",
                format!("sample x {} + {}", self.scale, self.offset),
            )?;
        }
        for (name, text) in [
            ("Unit", &self.unit),
            ("Positive", &self.direction),
            ("Datum", &self.vertical_datum),
        ] {
            text.iter().try_for_each(|text| row(name, text.clone()))?;
        }
        if let Some(pyramid) = &self.pyramid {
            let (tiles, levels) = (
                counted(pyramid.tiles, "tile"),
                counted(pyramid.levels.into(), "level"),
            );
            row(
                "Pyramid",
                format!("{tiles} of {0} x {0} in {levels}", pyramid.tile_size),
            )?;
            let detail = if pyramid.adaptive { ", adaptive" } else { "" };
            row("Version", format!("{}{detail}", pyramid.version))?;
            if let Some(error) = pyramid.max_error {
                row("Error", format!("at most {}", brief(error)))?;
            }
            row(
                "GUID",
                format!("{}, revision {}", pyramid.guid, pyramid.revision),
            )?;
        }
        if let Some(heights) = &self.heights {
            row("Voids", grouped(heights.voids).to_string())?;
            if let (Some(min), Some(max), Some(mean)) = (heights.min, heights.max, heights.mean) {
                row(
                    "Heights",
                    format!("{} to {}, with a mean of {mean:.3}", brief(min), brief(max)),
                )?;
            }
        }
        (self.metadata.iter())
            .try_for_each(|(key, value)| row("Metadata", format!("{key} = {value}")))
    }
}
