//! How many more samples an output has than its inputs, when one of those is much finer than others.

use super::{Conversion, Map, Output, shape::Shape};
use crate::error::Result;
use crate::terrain::export::ExportFormat;
use crate::terrain::model::Description;
use crate::terrain::views::grinder::grid::sample_area;

/// A larger expansion is warned of. One input with a quarter of the others' step expands them this much, and is
/// usual.
const FACTOR_MAX: f64 = 16.0;

/// The packed size of interpolated ground with its coarser levels, as a share of its unpacked size. It was 0.2
/// to 0.4 for SRTM under finer floats.
const PACKED_SHARE: f64 = 0.3;

/// An output with over 16 times the samples of its inputs, since coarse ones are interpolated onto the grid
/// of the finest. The ways out are an [adaptive](crate::terrain::DatasetBuilder::adaptive) dataset, a
/// coarser [level](Output::level), or leaving that input out.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Expansion {
    /// The number of the output's samples, divided by the number of the inputs' samples.
    pub factor: f64,
    /// A rough estimate of the output's size.
    pub bytes: u64,
    /// The first level at which the output would have no more samples than the inputs.
    pub level: u8,
    /// The position of the finest input among the [inputs](Conversion::inputs).
    pub finest_input: usize,
}

impl Expansion {
    /// The expansion of `output`, which is to hold `shape`, if it is large enough to warn of.
    pub(super) fn of(
        conversion: &Conversion,
        output: &Output,
        shape: &Shape,
    ) -> Result<Option<Self>> {
        let (map, grid) = (shape.map.description(), output.regrid.as_ref());
        if output.engine.is_some()
            || output.is_web_tiles()
            || grid.is_some_and(|it| it.step.is_some() || it.samples.is_some() || it.like.is_some())
        {
            return Ok(None);
        }
        let maps = || conversion.inputs.iter().map(|input| input.description());
        let area = |map: &Description| map.window().area() as f64;
        let grid = sample_area(conversion.merged.description()) * 4_f64.powi(output.level.into());
        // Space between the inputs costs nothing in a file of tiles.
        let on_own_grid = || {
            maps()
                .map(|it| area(it) * sample_area(it) / grid)
                .sum::<f64>()
                .min(area(map))
        };
        let covered = shape.covered.unwrap_or_else(on_own_grid);
        let factor = covered
            / conversion
                .inputs
                .iter()
                .map(stored_samples)
                .sum::<Result<f64>>()?;
        if factor <= FACTOR_MAX || output.dataset.is_adaptive {
            return Ok(None);
        }
        let bytes = match output.format {
            None | Some(ExportFormat::GeoTiff) => {
                covered * map.sample_type.size() as f64 * PACKED_SHARE
            }
            Some(ExportFormat::Png) => covered,
            Some(ExportFormat::Raw16) => 2.0 * area(map),
            Some(ExportFormat::Raw32 | ExportFormat::Exr) => 4.0 * area(map),
            Some(ExportFormat::AsciiGrid) => 8.0 * area(map),
        };
        let finest = maps()
            .map(|it| it.step_in_metres(0.0))
            .map(|(x, y)| (x * y).abs())
            .enumerate()
            .min_by(|a, b| a.1.total_cmp(&b.1));
        Ok(Some(Self {
            factor,
            bytes: bytes as u64,
            level: output.level + factor.log(4.0).ceil() as u8,
            finest_input: finest.map_or(0, |(at, _)| at),
        }))
    }
}

fn stored_samples(input: &Map) -> Result<f64> {
    let all = input.description().window().area();

    let dataset = input.to_dataset()?.filter(|dataset| dataset.is_adaptive());
    Ok(match dataset {
        Some(dataset) => all.min(
            dataset
                .tile_count()?
                .max(1)
                .saturating_mul(dataset.tiling().tile_size().pow(2).into()),
        ),
        None => all,
    } as f64)
}
