//! One heightmap as seen from the grid of another, and from that grid's levels.

use std::{ops::Range, sync::Arc};

use crate::error::{Error, Result};
use crate::terrain::model::{
    Description, Georeference, Heightmap, Layer, LevelRequest, Precision, Raster, SampleType,
    Window, WindowSummary,
};
use crate::terrain::views::axis::{Axes, TOLERANCE};
use crate::terrain::views::levels;

pub(super) struct Placed {
    map: Arc<dyn Heightmap>,
    place: Georeference,
    target: Georeference,
    /// The factor that turns its heights into the unit and the direction of the target's.
    unit_factor: f64,
    /// The target's samples that it covers.
    columns: Range<i64>,
    rows: Range<i64>,
}

impl Placed {
    /// `map`, which lies at `place`, on the grid of `merged`.
    pub fn new(map: Arc<dyn Heightmap>, place: Georeference, merged: &Description) -> Self {
        let target = merged.georeference.unwrap_or_default();
        let axes = Axes::new(target, place, map.description().window());
        Self {
            unit_factor: map.description().metres_up() / merged.metres_up(),
            map,
            place,
            target,
            columns: axes.x.span(),
            rows: axes.y.span(),
        }
    }

    pub fn description(&self) -> &Description {
        self.map.description()
    }

    /// Its samples in `target`, if any.
    pub fn within(&self, target: Window) -> Option<Window> {
        let clip = |own: &Range<i64>, to: Range<i64>| own.start.max(to.start)..own.end.min(to.end);
        Window::spanning(
            clip(&self.columns, target.columns()),
            clip(&self.rows, target.rows()),
        )
        .intersection(target)
    }

    /// The samples of `level` of `target` whose centres it covers. One that overhangs the target has its
    /// centre on the edge.
    pub fn centres(&self, level: u8, target: Window) -> Window {
        let (own, side) = (self.within(target).unwrap_or_default(), 1_i64 << level);
        let span = |own: Range<i64>, end: i64| {
            let first_from = |at: i64| (at - side / 2 + side - 1) >> level;
            first_from(own.start)..if own.end == end {
                (end + side - 1) >> level
            } else {
                first_from(own.end)
            }
        };
        Window::spanning(
            span(own.columns(), target.columns().end),
            span(own.rows(), target.rows().end),
        )
    }

    /// The number of the target's samples that it would cover if the target had no edge.
    pub fn area(&self) -> u64 {
        Window::spanning(self.columns.clone(), self.rows.clone()).area()
    }

    /// The target's samples in one of its own, along both axes.
    fn stretch(&self) -> [f64; 2] {
        [
            self.place.step_x / self.target.step_x,
            self.place.step_y / self.target.step_y,
        ]
        .map(f64::abs)
    }

    /// The target's coarsest level that is as fine as its samples.
    pub fn level(&self) -> u8 {
        let [x, y] = self.stretch();
        (x.min(y) + TOLERANCE).log2() as u8
    }

    /// The level of its own map that the target's `level` is read from, and how that level lies on the
    /// target's.
    fn source(&self, level: u8) -> (u8, Axes) {
        // Interpolation would skip most samples of a much finer map, so that is averaged first.
        let [x, y] = self.stretch();
        let (fineness, samples) = (
            2_f64.powi(level.into()) / x.max(y),
            self.description().window(),
        );
        let own = ((fineness + TOLERANCE).log2() as u8).min(levels::coarsest(samples));
        (
            own,
            Axes::new(
                self.target.coarsened(level),
                self.place.coarsened(own),
                samples.coarsened(own),
            ),
        )
    }

    /// Its own samples that `window` of the target draws on.
    fn reach(&self, window: Window) -> Window {
        let (own, axes) = self.source(0);
        self.description().footprint(own, axes.reach(window))
    }

    pub fn may_have_data(&self, window: Window) -> Result<bool> {
        self.map.may_have_data(self.reach(window))
    }

    /// The target's coarsest level that is as fine as its detail in `window`.
    pub fn finest_level_in(&self, window: Window) -> Result<u8> {
        let ([x, y], own) = (
            self.stretch(),
            self.map.finest_level_in(self.reach(window))?,
        );
        Ok((x.min(y) * 2_f64.powi(own.into()) + TOLERANCE).log2() as u8)
    }

    /// The summary of a `window` that lies within it, in the sample type, scale and offset of `target`.
    pub fn summary(&self, window: Window, target: &Description) -> Result<Option<WindowSummary>> {
        let (scale, offset) = self.rescaling(target);
        let summary = self.map.window_summary(self.reach(window))?;
        summary.map_or(Ok(None), |it| {
            it.converted(target.sample_type, scale, offset)
        })
    }

    pub fn preload(&self, layer: Layer, level: u8, windows: &[Window]) -> Result<()> {
        let (own, axes) = self.source(level);
        let reaches = Vec::from_iter(windows.iter().map(|&window| axes.reach(window)));
        levels::preload(&*self.map, layer, own, &reaches)
    }

    /// Reads a window that it touches, in the sample type, scale and offset of `target`.
    pub fn read(&self, request: LevelRequest, target: &Description) -> Result<Raster> {
        let LevelRequest {
            layer,
            level,
            window,
            ..
        } = request;
        let (own, axes) = self.source(level);
        let mut samples = levels::read(&*self.map, request.at(own, axes.reach(window)))?;
        if layer == Layer::Elevation && !axes.copies(window) {
            // In the wider of the two types, so that it is rounded only once.
            let wide = match self.rescaling(target) {
                (1.0, 0.0) => samples.sample_type().union(target.sample_type),
                _ => SampleType::F64,
            };
            samples = samples.converted(wide, 1.0, 0.0)?;
        }
        self.rescaled(layer, axes.resample(samples, layer, window)?, target)
    }

    /// The target's column and row of its first sample at `level`, if the two levels are one grid.
    pub fn shift_at(&self, level: u8) -> Option<(i64, i64)> {
        let (x, y) = Axes::new(self.target, self.place, self.description().window()).shift()?;
        ((x | y).trailing_zeros() >= level.into()).then_some((x >> level, y >> level))
    }

    /// As [`read`](Self::read), if it has the exact level ready and on the target's grid.
    pub fn read_stored(
        &self,
        request: LevelRequest,
        target: &Description,
    ) -> Result<Option<Raster>> {
        debug_assert_eq!(request.precision, Precision::Exact);
        let (level, own) = (request.level, self.description());
        let Some((x, y)) = self.shift_at(level) else {
            return Ok(None);
        };
        let stored = levels::ready(
            &*self.map,
            request.at(level, request.window.relative_to(x, y)),
        );
        let stored = stored.map_err(|error| error.context(&own.name))?;
        stored
            .map(|samples| self.rescaled(request.layer, samples, target))
            .transpose()
    }

    fn rescaling(&self, target: &Description) -> (f64, f64) {
        let own = self.description();
        (
            own.scale * self.unit_factor / target.scale,
            (own.offset * self.unit_factor - target.offset) / target.scale,
        )
    }

    fn rescaled(&self, layer: Layer, samples: Raster, target: &Description) -> Result<Raster> {
        if layer == Layer::Displacement {
            return samples.converted(SampleType::F32, self.unit_factor, 0.0);
        }
        let (scale, offset) = self.rescaling(target);
        if layer != Layer::Elevation
            || (samples.sample_type(), scale, offset) == (target.sample_type, 1.0, 0.0)
        {
            return Ok(samples);
        }
        let (voids, range) = (samples.void_count(), samples.range().unwrap_or_default());
        let converted = samples.converted(target.sample_type, scale, offset)?;
        if converted.void_count() > voids {
            let own = self.description();
            let [low, high] = [range.0, range.1].map(|sample| own.to_height(sample));
            let message = format!(
                "it has heights from {low} to {high}, and the {} samples of {} cannot hold them all",
                target.sample_type, target.name
            );
            return Err(Error::invalid_input(message).context(&own.name));
        }
        Ok(converted)
    }
}
