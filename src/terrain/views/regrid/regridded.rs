//! The merge of maps on a new grid.

use std::{fmt, sync::Arc};

use super::feathered::Feathered;
use super::frame::Frame;
use super::source::Source;
use super::{Regrid, layout};
use crate::error::{Error, Result};

use crate::terrain::model::{
    DatumOperation, Description, Heightmap, Layer, LevelRequest, LoadRequest, Raster, Window,
    WindowSummary,
};
use crate::terrain::views::grinder::{Mosaic, grid, units};

/// The merge of maps on a new grid, as [`Regrid::apply`] returns it. It is a heightmap that resamples its
/// inputs as it is read.
pub struct Regridded {
    /// As the mosaic's, but without a georeference if the input has none.
    description: Description,
    mosaic: Mosaic,
    /// The inputs that have a part in the grid.
    sources: Vec<Source>,
}

impl Regridded {
    /// It fails for a grid that misses the data.
    pub(super) fn new(
        settings: &Regrid,
        frame: &Frame,
        maps: &[Arc<dyn Heightmap>],
    ) -> Result<Self> {
        let merged = Self::laid(settings, frame, maps)?;
        let all = merged.mosaic.description();
        // A map that is all voids is no mistake in the bounds.
        let has_data = |it: &Source| {
            it.map
                .may_have_data(it.map.description().window())
                .unwrap_or(true)
        };
        if !merged.may_have_data(all.window())? && frame.sources.iter().any(has_data) {
            return Err(frame.missed(frame.wanted.map_or(all.bounds(), |it| it.outer)));
        }
        Ok(merged)
    }

    pub(super) fn laid(
        settings: &Regrid,
        frame: &Frame,
        maps: &[Arc<dyn Heightmap>],
    ) -> Result<Self> {
        let (place, size) = layout::lay_out(settings, frame)?;
        let inputs = Vec::from_iter(maps.iter().map(|map| map.description()));
        let mut description = grid::describe(&inputs, None, place, size)?;
        let heights = description.vertical();
        description.crs = frame.crs.as_ref().map(|crs| crs.labelled(&heights));
        if settings.has_floats
            && !(description.sample_type.is_float()
                && (description.scale, description.offset) == (1.0, 0.0))
        {
            description.sample_type = description.float_type_around(description.offset);
            (description.scale, description.offset, description.nodata) = (1.0, 0.0, None);
        }
        let (mut parts, mut is_used) = (Vec::new(), Vec::new());
        for source in &frame.sources {
            let (laid, feather) = (
                source.laid_on(&description, settings.feather + 1, settings.resampling),
                settings.feather,
            );
            let is_blended = feather > 0 && !parts.is_empty();
            is_used.push(!laid.is_empty());
            parts.extend(laid.into_iter().map(|(map, place)| {
                (
                    if is_blended {
                        Arc::new(Feathered::new(map, feather))
                    } else {
                        map
                    },
                    place,
                )
            }));
        }
        let mosaic = Mosaic::at(description.clone(), parts);
        if inputs[0].georeference.is_none() {
            description.georeference = None;
        }
        let sources = frame
            .sources
            .iter()
            .zip(is_used)
            .filter(|it| it.1)
            .map(|it| it.0.clone());
        Ok(Self {
            description,
            mosaic,
            sources: sources.collect(),
        })
    }

    /// The datum shifts that take the maps in other systems to the grid's datum, each listed once.
    pub fn operations(&self) -> Vec<DatumOperation> {
        let mut all = Vec::new();
        for operation in self
            .sources
            .iter()
            .filter_map(|it| Some(it.transformer.as_ref()?.operation()))
        {
            if !all.contains(operation) {
                all.push(operation.clone());
            }
        }
        all
    }

    pub(super) fn report(&self, maps: &[Arc<dyn Heightmap>]) {
        report_operations(&self.sources, &self.description);
        if maps.len() > 1 {
            units::report(
                &Vec::from_iter(maps.iter().map(|map| map.description())),
                &self.description,
            );
        }
    }

    /// The samples that its inputs' outlines cover.
    pub(in crate::terrain) fn covered_area(&self) -> f64 {
        let (all, sample) = (
            self.mosaic.description().bounds(),
            grid::sample_area(self.mosaic.description()),
        );
        let shares = self.sources.iter().filter_map(|it| {
            it.outline
                .outer
                .nearest_to(all.middle().0, it.turn)
                .intersection(all)
        });
        shares
            .map(|share| share.area())
            .sum::<f64>()
            .min(all.area())
            / sample
    }
}

/// Says how `sources` get to the system of `target`, once for each system and operation. A guess is a warning.
pub(in crate::terrain) fn report_operations(sources: &[Source], target: &Description) {
    let mut kinds = Vec::<(String, &DatumOperation, &str, usize)>::new();
    for source in sources {
        let own = source.map.description();
        let (Some(transformer), Some(from), Some(to)) =
            (&source.transformer, &own.crs, &target.crs)
        else {
            continue;
        };
        let text = format!(
            "reprojected from {from} to {to}: {}",
            transformer.operation()
        );
        match kinds.iter_mut().find(|kind| kind.0 == text) {
            Some(kind) => kind.3 += 1,
            None => kinds.push((text, transformer.operation(), &own.name, 0)),
        }
    }
    for (text, operation, first, more) in kinds {
        match operation.is_guess {
            true => Error::invalid_input(text)
                .context(units::and_more(first, more))
                .warn(),
            false => log::info!("{}: {text}", units::and_more(first, more)),
        }
    }
}

impl Heightmap for Regridded {
    fn description(&self) -> &Description {
        &self.description
    }

    fn load(&self, request: LoadRequest) -> Result<Raster> {
        self.mosaic.load(request)
    }

    fn may_have_data(&self, window: Window) -> Result<bool> {
        self.mosaic.may_have_data(window)
    }

    fn load_level(&self, request: LevelRequest) -> Result<Option<Raster>> {
        self.mosaic.load_level(request)
    }

    fn preload_windows(&self, layer: Layer, level: u8, windows: &[Window]) -> Result<()> {
        self.mosaic.preload_windows(layer, level, windows)
    }

    fn window_summary(&self, window: Window) -> Result<Option<WindowSummary>> {
        self.mosaic.window_summary(window)
    }

    fn finest_level_in(&self, window: Window) -> Result<u8> {
        self.mosaic.finest_level_in(window)
    }
}

impl fmt::Debug for Regridded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Regridded").field(&self.description).finish()
    }
}
