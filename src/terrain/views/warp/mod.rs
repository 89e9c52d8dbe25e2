//! A map resampled onto any grid, in any system.

mod kernel;
mod locator;
mod pass;
mod reach;
mod sampling;

use std::sync::Arc;

pub use kernel::Resampling;
pub(super) use locator::Locator;

use super::levels;
use crate::error::Result;
use crate::terrain::model::{
    Description, Heightmap, Layer, LevelRequest, LoadRequest, Precision, Raster, Window,
    WindowSummary,
};
use pass::Pass;
use reach::Reach;

pub(super) struct Warped {
    pub source: Arc<dyn Heightmap>,
    /// Its samples stand for the same heights as the source's, though their type may be wider.
    pub description: Description,
    pub locator: Locator,
    pub resampling: Resampling,
    /// The precision with which it reads the source's levels for its own level 0.
    pub precision: Precision,
}

impl Warped {
    fn request(&self, layer: Layer, level: u8, window: Window) -> LevelRequest {
        let precision = if level == 0 {
            self.precision
        } else {
            Precision::Approximate
        };
        LevelRequest {
            layer,
            level,
            window,
            precision,
        }
    }

    fn pass(&self, request: LevelRequest) -> Pass<'_> {
        Pass {
            source: &*self.source,
            locator: self.locator.coarsened(request.level),
            resampling: if request.layer == Layer::Material {
                Resampling::Nearest
            } else {
                self.resampling
            },
            request,
        }
    }

    fn resample(&self, request: LevelRequest) -> Result<Raster> {
        self.pass(request)
            .run(self.description.sample_type_of(request.layer))
    }

    fn reach(&self, window: Window) -> Reach {
        Reach::of(&self.locator, window, self.source.description().window())
    }

    /// All of the source's samples that `window` may draw on.
    fn bounds_of(&self, window: Window) -> Vec<Window> {
        match self.reach(window) {
            Reach {
                windows,
                is_certain: true,
                ..
            } => windows,
            _ => vec![self.source.description().window()],
        }
    }
}

impl Heightmap for Warped {
    fn description(&self) -> &Description {
        &self.description
    }

    fn load(&self, LoadRequest { layer, window }: LoadRequest) -> Result<Raster> {
        self.resample(self.request(layer, 0, window))
    }

    fn may_have_data(&self, window: Window) -> Result<bool> {
        self.bounds_of(window)
            .into_iter()
            .try_fold(false, |any, part| {
                Ok(any || self.source.may_have_data(part)?)
            })
    }

    fn load_level(&self, request: LevelRequest) -> Result<Option<Raster>> {
        (request.precision == Precision::Approximate)
            .then(|| self.resample(request))
            .transpose()
    }

    fn preload_windows(&self, layer: Layer, level: u8, windows: &[Window]) -> Result<()> {
        let mut batches = Vec::from_iter(
            windows
                .iter()
                .flat_map(|&window| self.pass(self.request(layer, level, window)).batches()),
        );
        batches.sort_by_key(|batch| batch.level);
        batches
            .chunk_by(|a, b| a.level == b.level)
            .try_for_each(|batches| {
                let own = self
                    .source
                    .description()
                    .window()
                    .coarsened(batches[0].level);
                let reaches = Vec::from_iter(
                    batches
                        .iter()
                        .filter_map(|batch| batch.reach.intersection(own)),
                );
                levels::preload(&*self.source, layer, batches[0].level, &reaches)
            })
    }

    fn window_summary(&self, window: Window) -> Result<Option<WindowSummary>> {
        let Some(reach) = self.bounds_of(window).into_iter().reduce(Window::hull) else {
            return Ok(Some(WindowSummary::VOID));
        };
        let known = self
            .source
            .window_summary(reach)?
            .filter(|_| self.resampling != Resampling::Cubic);
        Ok(known.map(|known| WindowSummary {
            may_have_voids: true,
            is_exact: false,
            ..known
        }))
    }

    fn finest_level_in(&self, window: Window) -> Result<u8> {
        let (Reach { windows, span, .. }, mut finest) = (self.reach(window), u8::MAX);
        for part in windows {
            let step = 2_f64.powi(self.source.finest_level_in(part)?.into());
            finest = finest.min((step / span + super::axis::TOLERANCE).log2() as u8);
        }
        Ok(finest)
    }
}
