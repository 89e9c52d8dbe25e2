//! The map that an output holds, as views over the inputs.

use std::{slice, sync::Arc};

use super::{Conversion, Map, Output};
use crate::error::{Error, ErrorKind, Result, Setting};
use crate::file::free_space;
use crate::fs::Target;
use crate::terrain::export::{ExportFormat, keeps_values};
use crate::terrain::formats::grouped;
use crate::terrain::model::{DatumOperation, Description, Heightmap, Unit};
use crate::terrain::views::grinder::{grid, units};
use crate::terrain::views::regrid::gather::gathered;
use crate::terrain::views::{Adjusted, Filled, Regrid, at_level};
use crate::terrain::web::{Tileset, TilesetBuilder};

/// The heights that an output holds, before any shading.
#[derive(Debug)]
pub(in crate::terrain) struct Shape {
    pub map: Map,
    pub operations: Vec<DatumOperation>,
    /// The samples that the inputs cover, if the grid is a new one.
    pub covered: Option<f64>,
    /// The metres between the samples of a landscape.
    pub engine_step: Option<f64>,
    /// The web tiles, if the output is tiled. `map` is then their last zoom.
    pub tileset: Option<Tileset>,
}

impl Shape {
    pub fn of(conversion: &Conversion, output: &Output) -> Result<Self> {
        if let Some(settings) = output.tileset() {
            return Self::of_tiles(conversion, output, &settings);
        }
        let (inputs, merged) = (&conversion.inputs, &conversion.merged);
        let settled = output.engine.map(|engine| {
            engine.regrid(
                output.regrid.clone().unwrap_or_default(),
                inputs,
                output.split.unwrap_or((1, 1)),
            )
        });
        let (regrid, engine_step) = settled.transpose()?.unzip();
        let mut shape = match regrid.or_else(|| output.regrid.clone()) {
            Some(regrid) => {
                // Whole metres would make terraces of gentle slopes.
                let is_finer_than_samples = output.shading.is_some()
                    || output.format.is_some_and(ExportFormat::is_for_engines)
                        && !keeps_values(merged.description());
                let map = if is_finer_than_samples {
                    regrid.floats()
                } else {
                    regrid
                }
                .apply(inputs)?;
                let covered = map.covered_area() / 4_f64.powi(output.level.into());
                Self {
                    operations: map.operations(),
                    covered: Some(covered),
                    engine_step,
                    tileset: None,
                    map: Arc::new(map),
                }
            }
            None => {
                grid::common_crs(&Vec::from_iter(inputs.iter().map(|map| map.description())))?;
                Self {
                    map: Arc::clone(merged),
                    operations: Vec::new(),
                    covered: None,
                    engine_step,
                    tileset: None,
                }
            }
        };
        shape.map = at_level(shape.map, output.level)?;
        if let Some(unit) = output.unit.or(output.engine.and(Some(Unit::METRE))) {
            shape.map = Arc::new(Adjusted::new(shape.map).converted_to(unit));
            units::report(&[merged.description()], shape.map.description());
        }
        if let Some(distance) = output.fill.or(output.engine.and(Some(None))) {
            if distance.is_none() {
                shape.warn_of_fill_beyond_inputs();
            }
            shape.map = filled(conversion, shape.map, distance)?;
            shape.covered = shape.covered.filter(|_| distance.is_some());
        }
        Ok(shape)
    }

    fn warn_of_fill_beyond_inputs(&self) {
        /// A reprojection that turns a square by 45 degrees leaves half of the grid empty.
        const COVERED_SHARE_MIN: f64 = 0.45;
        let area = self.map.description().window().area() as f64;
        if let Some(share) = self
            .covered
            .map(|it| it / area)
            .filter(|&it| it < COVERED_SHARE_MIN)
        {
            let doubt = format!(
                "the inputs cover only {:.0}% of the grid, so filling makes up all the other ground",
                100.0 * share
            );
            Error::invalid_input(doubt).with_remedy("add the missing inputs, choose smaller bounds, or limit the distance of the fill").warn();
        }
    }

    fn of_tiles(
        conversion: &Conversion,
        output: &Output,
        settings: &TilesetBuilder,
    ) -> Result<Self> {
        let inputs = &conversion.inputs;
        let tileset = match output.fill {
            None => settings
                .build(inputs)?
                .with_levels_of(&conversion.originals),
            Some(distance) => {
                // A merge keeps neither the datums of its parts nor their credits.
                let maps = over_fills(
                    conversion,
                    &settings.converted(inputs)?,
                    output.regrid.as_ref(),
                    distance,
                )?;
                settings.clone().crediting(inputs).build(&maps)?
            }
        };
        Ok(Self {
            map: tileset.finest_map()?,
            operations: tileset.operations.clone(),
            covered: None,
            engine_step: None,
            tileset: Some(tileset),
        })
    }

    /// Fails if `written` cannot fit on the disk of `target`, however well it packs.
    pub(super) fn check_room(
        &self,
        written: &Description,
        output: &Output,
        target: &Target,
    ) -> Result<()> {
        /// Of a sample's size. Interpolated ground takes a fifth or more.
        const PACKED_SHARE_MIN: f64 = 0.02;
        let (area, packed) = (
            written.window().area() as f64,
            written.sample_type.size() as f64 * PACKED_SHARE_MIN,
        );
        let needed = match output.format {
            // Without a new grid or a fill, an output has no more heights than its inputs.
            _ if output.dataset.is_adaptive
                || output.is_web_tiles()
                || self.covered.is_none() && output.fill.is_none() && output.engine.is_none() =>
            {
                0.0
            }
            Some(ExportFormat::Raw16 | ExportFormat::AsciiGrid) => 2.0 * area,
            Some(ExportFormat::Raw32) => 4.0 * area,
            _ if self.covered.is_none() && output.fill.flatten().is_some() => 0.0,
            _ => packed * self.covered.unwrap_or(area),
        } as u64;
        let path = target.canonical_path();
        match path
            .parent()
            .and_then(|folder| free_space(folder).ok())
            .filter(|&room| room < needed)
        {
            Some(room) => {
                let (width, height, needed, room) = (
                    written.width,
                    written.height,
                    grouped(needed),
                    grouped(room),
                );
                let message = format!(
                    "{width} x {height} samples take {needed} bytes or more, and the disk has {room}"
                );
                Err(Error::new(ErrorKind::TooLarge, message)
                    .settled_by(Setting::Step, "choose smaller bounds or a larger step"))
            }
            None => Ok(()),
        }
    }
}

fn filled(conversion: &Conversion, map: Map, distance: Option<u32>) -> Result<Map> {
    let filled = Filled::new(map, &conversion.opener.settings.cache)?;
    Ok(Arc::new(
        distance
            .into_iter()
            .try_fold(filled, Filled::max_distance)?,
    ))
}

/// The maps that tiles with filled voids are made of: the inputs, and under them a filled merge of the inputs
/// of each grid. One merge of all inputs might be far finer than most of them, or be in a system that cannot
/// hold them.
fn over_fills(
    conversion: &Conversion,
    inputs: &[Map],
    crop: Option<&Regrid>,
    distance: Option<u32>,
) -> Result<Vec<Map>> {
    let (runs, mut all) = (gathered(inputs, false)?, Vec::new());
    for run in &runs {
        // Only to save work: the tiles are cropped in any case.
        let cropped = crop.and_then(|it| it.quietly(slice::from_ref(run)).ok());
        let cropped = cropped
            .filter(|it| it.description().window().area() < run.description().window().area());
        all.push(filled(
            conversion,
            cropped.map_or_else(|| Arc::clone(run), |it| Arc::new(it) as Map),
            distance,
        )?);
    }
    if runs.len() > 1 || crop.is_some_and(Regrid::blends) {
        all.extend_from_slice(inputs);
    }
    Ok(all)
}
