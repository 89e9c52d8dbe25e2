//! What the commands say of an output, before it is written and after.

use std::fmt;

use anyhow::Result;
use serde::Serialize;
use terrapage::terrain::job;
use terrapage::terrain::{Crs, Unit};

use crate::report::{brief, counted, grouped};
use crate::{interrupt, progress, size::Size, warnings};

/// What is known of an output before it is written.
#[derive(Serialize)]
pub struct Planned {
    output: String,
    width: u32,
    height: u32,
    #[serde(rename = "type")]
    sample_type: String,
    /// The unit of the heights, if it is known.
    unit: Option<String>,
    crs: Option<String>,
    /// West, south, east and north.
    bounds: Option<[f64; 4]>,
    step: Option<[f64; 2]>,
    datum_operations: Vec<Operation>,
    /// The files of a split output, starting in the north-west.
    split_files: Vec<SplitFile>,
    #[serde(skip)]
    is_regridded: bool,
}

#[derive(Serialize)]
struct Operation {
    name: String,
    /// In metres.
    accuracy: Option<f64>,
    guess: bool,
}

#[derive(Serialize)]
struct SplitFile {
    output: String,
    width: u32,
    height: u32,
}

#[derive(Serialize)]
struct ImportSetting {
    field: String,
    value: String,
}

/// What was written.
#[derive(Serialize)]
pub struct Written {
    #[serde(flatten)]
    planned: Planned,
    bytes: Size,
    /// The numbers of levels and of tiles, if the output is a dataset.
    levels: Option<u8>,
    tiles: Option<u64>,
    /// If the output is a game engine's heightmap: its lowest and highest height, the heights that 0 and
    /// 65535 stand for if it has 16 bits, and its number of voids.
    min: Option<f64>,
    max: Option<f64>,
    height_at_0: Option<f64>,
    height_at_65535: Option<f64>,
    voids: Option<u64>,
    import_settings: Vec<ImportSetting>,
    web_tiles: Option<WebTiles>,
}

#[derive(Serialize)]
struct WebTiles {
    kind: String,
    count: u64,
    min_zoom: u8,
    max_zoom: u8,
    /// The most that encoding changes a height at the last zoom.
    max_error: f64,
    void_height: f64,
}

impl From<&job::Planned> for Planned {
    fn from(planned: &job::Planned) -> Self {
        let (map, bounds) = (planned.description(), planned.description().bounds());
        let operations = planned.operations().iter().map(|it| Operation {
            name: it.name.clone(),
            accuracy: it.accuracy,
            guess: it.is_guess,
        });
        let split_files = planned.targets().map(|(target, it)| SplitFile {
            output: target.to_string(),
            width: it.width,
            height: it.height,
        });
        Self {
            crs: map.crs.as_ref().map(Crs::to_string),
            bounds: map
                .georeference
                .map(|_| [bounds.west, bounds.south, bounds.east, bounds.north]),
            step: map
                .georeference
                .map(|it| [it.step_x.abs(), it.step_y.abs()]),
            datum_operations: operations.collect(),
            split_files: if split_files.len() > 1 {
                split_files.collect()
            } else {
                Vec::new()
            },
            is_regridded: planned.is_regridded(),
            output: planned.target().to_string(),
            width: planned.description().width,
            height: planned.description().height,
            sample_type: planned.sample_type().to_string(),
            unit: planned.description().unit.map(|unit| unit.to_string()),
        }
    }
}

/// An output that is whole, but has not got its name.
pub struct Staged(Planned, job::Staged);

impl Staged {
    /// Writes `output`, with a progress bar.
    pub fn new(output: job::Planned) -> Result<Self> {
        interrupt::watch_signals()?;
        Ok(Self(
            Planned::from(&output),
            progress::shown(|progress| output.stage(progress))?,
        ))
    }

    pub fn publish(self) -> Result<Written> {
        warnings::check()?;
        let (planned, written) = (self.0, self.1.publish()?);
        let (min, max) = written.range.unzip();
        let (height_at_0, height_at_65535) = written.stretch.map(|it| it.heights).unzip();
        Ok(Written {
            planned,
            bytes: Size(written.bytes),
            levels: written.levels,
            tiles: written.tiles,
            min,
            max,
            height_at_0,
            height_at_65535,
            voids: written.voids,
            web_tiles: written.web_tiles.map(|it| WebTiles {
                kind: it.kind.to_string(),
                count: it.count,
                min_zoom: *it.zooms.start(),
                max_zoom: *it.zooms.end(),
                max_error: it.max_error,
                void_height: it.void_height,
            }),
            import_settings: written
                .import_settings
                .into_iter()
                .map(|it| ImportSetting {
                    field: it.field,
                    value: it.value,
                })
                .collect(),
        })
    }
}

impl fmt::Display for Planned {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (output, width, height) = (&self.output, self.width, self.height);
        write!(f, "{output}")?;
        if let Some(last) = self.split_files.last() {
            write!(
                f,
                " and {} up to {}, each of {} x {}",
                counted(self.split_files.len() as u64 - 1, "more file"),
                last.output,
                last.width,
                last.height
            )?;
        }
        write!(f, ": {width} x {height} samples of {}", self.sample_type)
    }
}

impl fmt::Display for Written {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(WebTiles {
            kind,
            count,
            min_zoom,
            max_zoom,
            max_error,
            void_height,
        }) = &self.web_tiles
        {
            let tiles = counted(*count, &format!("{kind} tile"));
            writeln!(
                f,
                "Wrote {}: {tiles} at zooms {min_zoom} to {max_zoom}, {}.",
                self.planned.output, self.bytes
            )?;
            return writeln!(
                f,
                "At zoom {max_zoom}, encoding changes heights by at most {} m. Voids are at {void_height} m.",
                brief(*max_error)
            );
        }
        write!(f, "Wrote {}", self.planned)?;
        if let Some((levels, tiles)) = self.levels.zip(self.tiles) {
            write!(
                f,
                ", {} in {}",
                counted(tiles, "tile"),
                counted(levels.into(), "level")
            )?;
        }
        writeln!(f, ", {}.", self.bytes)?;
        if let (true, Some([x, y]), Some(bounds)) = (
            self.planned.is_regridded,
            self.planned.step,
            self.planned.bounds,
        ) {
            let system = self
                .planned
                .crs
                .as_ref()
                .map(|crs| format!(" in {crs}"))
                .unwrap_or_default();
            writeln!(
                f,
                "Bounds: {}{system}. Step: {} x {}.",
                bounds.map(brief).join(","),
                brief(x),
                brief(y)
            )?;
        }
        let range = self
            .min
            .zip(self.max)
            .map(|(min, max)| format!("Height range: {} to {}.", brief(min), brief(max)));
        let values = self
            .height_at_0
            .zip(self.height_at_65535)
            .filter(|_| range.is_some() || self.voids.is_none());
        let values = values.map(|(low, high)| {
            format!(
                "0 stands for {}, and 65535 for {}.",
                brief(low),
                brief(high)
            )
        });
        if range.is_some() || values.is_some() {
            writeln!(
                f,
                "{}",
                Vec::from_iter(range.into_iter().chain(values)).join(" ")
            )?;
        }
        if let Some(unit) = self
            .planned
            .unit
            .as_ref()
            .filter(|unit| **unit != Unit::METRE.to_string())
        {
            writeln!(f, "Its unit is the {unit}.")?;
        }
        if let Some(voids @ 1..) = self.voids {
            writeln!(
                f,
                "Voids, written as {}: {}.",
                if self.height_at_0.is_some() {
                    "0"
                } else {
                    "NaN"
                },
                grouped(voids)
            )?;
        }
        if !self.import_settings.is_empty() {
            writeln!(f, "Import it with:")?;
        }
        self.import_settings
            .iter()
            .try_for_each(|it| writeln!(f, "  {:<24}{}", it.field, it.value))
    }
}
