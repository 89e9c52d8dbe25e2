//! Landscapes for game engines: the grid that each accepts, and what to type into its import dialog.
//!
//! The rules are those of Unreal Engine's Landscape Technical Guide, of Unity's manual on heightmaps and its Terrain
//! Tools, and of the manual of Terrain3D, the usual terrain for Godot, which has none of its own.

mod dialog;
mod sizes;

use std::fmt;

pub use dialog::ImportSetting;

use super::Map;
use crate::error::{Error, Result, Setting};
use crate::terrain::export::ExportFormat;
use crate::terrain::model::Crs;
use crate::terrain::views::Regrid;
use crate::terrain::views::regrid::{frame, layout::rounded};

/// A game engine to make a landscape for. A landscape has square samples and heights in metres, no voids, and
/// one of the sizes that its engine accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Unreal Engine. It takes a `.png`, `.r16` or `.raw` of whole components, up to 32 of them a side.
    Unreal,
    /// Unity. It takes a square `.raw` or `.r16` with 33, 65, and so on up to 4097 samples a side, whose rows
    /// start in the south.
    Unity,
    /// Godot with Terrain3D. It takes an `.exr`, `.r16` or `.raw` of up to 16,384 samples a side.
    Godot,
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

impl Engine {
    /// Fails unless it imports heights in `format`.
    pub(super) fn check_format(self, format: Option<ExportFormat>) -> Result<()> {
        let (other, endings) = match self {
            Self::Unreal => (ExportFormat::Png, ".png, .r16 or .raw"),
            Self::Unity => (ExportFormat::Raw16, ".raw"),
            Self::Godot => (ExportFormat::Exr, ".exr, .r16 or .raw"),
        };
        match format == Some(ExportFormat::Raw16) || format == Some(other) {
            true => Ok(()),
            false => Err(Error::invalid_input(format!(
                "{self} imports heights from a {endings} file"
            ))),
        }
    }

    /// Completes `wanted` to a grid in the middle of the data, whose `parts` each have a size that the engine
    /// accepts. It also returns the step, since a map without a georeference has no place for that.
    pub(super) fn regrid(
        self,
        wanted: Regrid,
        maps: &[Map],
        parts: (u32, u32),
    ) -> Result<(Regrid, f64)> {
        let wanted = wanted.in_metres().floats();
        let (frame, area) = wanted.explained(|wanted| {
            let frame = wanted.frame(maps)?;
            frame.filled_area().map(|area| (frame, area))
        })?;
        if let Some(crs) = frame
            .crs
            .as_ref()
            .filter(|crs| crs.metres_per_unit() != Some(1.0))
        {
            return Err(Error::invalid_input(format!(
                "{self} needs a grid in metres, and {crs} is not"
            ))
            .settled_by(Setting::Crs, "leave out the system, or choose local"));
        }
        if !frame::is_in_true_metres(frame.crs.as_ref(), area) {
            let name = frame.crs.as_ref().map(Crs::to_string).unwrap_or_default();
            Error::invalid_input(format!(
                "the metres of {name} are not those on the ground here, so slopes will be wrong"
            ))
            .settled_by(Setting::Crs, "leave out the system, or choose local")
            .warn();
        }
        let (extent, parts) = (<[f64; 2]>::from(area.size()), <[u32; 2]>::from(parts));
        let given = wanted.step.map(|step| step.0);
        let samples = match wanted.samples {
            Some(samples) => samples.into(),
            None => self.choose_size(
                extent,
                parts,
                given.unwrap_or(frame.step()),
                given.is_some(),
            ),
        };
        self.check_size(samples, parts)?;
        // With few digits, since it has to be typed.
        let fitting = (extent[0] / f64::from(samples[0])).min(extent[1] / f64::from(samples[1]));
        let step = given.unwrap_or(rounded(fitting * (1.0 + 1e-9), 4, f64::floor));
        let bounds = area.resized((step * f64::from(samples[0]), step * f64::from(samples[1])));
        if !(0.9..1.01).contains(&(bounds.area() / area.area())) {
            let ((width, height), (all_x, all_y)) = (bounds.size(), area.size());
            log::info!(
                "to have a size that {self} accepts, the landscape is {width:.0} x {height:.0} m, in the middle of the {all_x:.0} x {all_y:.0} m of data"
            );
        }
        Ok((wanted.fixed(frame.crs, bounds, samples.into()), step))
    }

    /// What a part's name ends in. Its `row` is counted from the north, among so many `rows`.
    pub(super) fn suffix(engine: Option<Self>, column: u32, row: u32, rows: u32) -> String {
        match engine {
            Some(Self::Unity) => format!("_{column}_{}", rows - 1 - row),
            _ => format!("_x{column}_y{row}"),
        }
    }
}
