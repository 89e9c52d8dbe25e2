//! A map resampled onto any grid, in any system.

mod kernel;
mod locator;
mod pass;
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

pub(super) struct Warped {
    pub source: Arc<dyn Heightmap>,
    /// Its samples stand for the same heights as the source's, though their type may be wider.
    pub description: Description,
    pub locator: Locator,
    pub resampling: Resampling,
    /// That of its own samples.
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

    /// The source's samples that `window` may draw on, if any, and the most of them that one of its own spans along
    /// its shorter side.
    fn reach(&self, window: Window) -> Option<(Window, f64)> {
        const STEPS: usize = 4;
        let all = self.source.description().window();
        let at = |start: i64, len: u32, step: usize| {
            start as f64 + f64::from(len) * step as f64 / STEPS as f64
        };
        let places = (0..=STEPS).flat_map(|row| (0..=STEPS).map(move |column| (column, row)));
        let positions = places.map(|(x, y)| {
            self.locator.position(
                at(window.x, window.width, x),
                at(window.y, window.height, y),
            )
        });
        let Some(positions) = positions.collect::<Option<Vec<_>>>() else {
            return Some((all, f64::INFINITY));
        };
        let mut span = 0.0_f64;
        let [columns, rows] = [0, 1].map(|axis| {
            let values = || positions.iter().map(|it| it[axis]);
            let gap = |apart: usize| {
                let pairs = values().zip(values().skip(apart)).enumerate();
                let neighbours = pairs.filter(|(at, _)| apart > 1 || at % (STEPS + 1) < STEPS);
                // Where the source's columns go round the globe, its two ends are neighbours.
                let period = self
                    .locator
                    .period()
                    .filter(|_| axis == 0)
                    .unwrap_or(f64::INFINITY);
                neighbours
                    .map(|(_, (a, b))| (a - b).abs())
                    .map(|gap| gap.min((period - gap).abs()))
                    .fold(0.0, f64::max)
            };
            let (across, down) = (gap(1), gap(STEPS + 1));
            let own = (across / f64::from(window.width)).hypot(down / f64::from(window.height))
                * STEPS as f64;
            span = span.max(own);
            // For what bulges between the positions, and for the kernel.
            let margin = across.max(down) / 2.0 + own + 2.0;
            (values().fold(f64::MAX, f64::min) - margin).max(-1.0) as i64
                ..(values().fold(f64::MIN, f64::max) + margin) as i64 + 1
        });
        let crosses_seam = self
            .locator
            .period()
            .is_some_and(|period| period < f64::from(all.width) + 1.0)
            && (columns.start < 0 || columns.end > all.width.into());
        let columns = if crosses_seam { all.columns() } else { columns };
        Some((Window::spanning(columns, rows).intersection(all)?, span))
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
        self.reach(window)
            .map_or(Ok(false), |(reach, _)| self.source.may_have_data(reach))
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
        let Some((reach, _)) = self.reach(window) else {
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
        let Some((reach, span)) = self.reach(window) else {
            return Ok(u8::MAX);
        };
        Ok(
            (2_f64.powi(self.source.finest_level_in(reach)?.into()) / span + super::axis::TOLERANCE)
                .log2() as u8,
        )
    }
}
