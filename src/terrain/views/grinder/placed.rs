//! One heightmap as seen from the grid of another.

use std::{ops::Range, sync::Arc};

use crate::error::{Error, Result};
use crate::terrain::model::interpolate::{self, Tap};
use crate::terrain::model::{
    Description, Georeference, Heightmap, HeightmapExt, Layer, Raster, SampleType, Window,
};
use crate::terrain::views::reduced;

/// Grids that nowhere differ by more than this many samples are one. It allows for coordinates
/// that were printed with seven digits or stored as `f32`.
const TOLERANCE: f64 = 0.02;

/// Where two maps meet on a sample's centre, rounding must not make both leave that sample out.
const EDGE_MARGIN: f64 = 1e-3;

/// Takes places along one axis of the target's grid to those of the source's.
#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    /// Where the source's outer corner lies, in the target's samples.
    origin: f64,
    /// The target's samples in one of the source's.
    stretch: f64,
    len: u32,
}

impl Axis {
    /// Each grid is a corner and a step, and the source has `len` samples.
    pub fn new(target: (f64, f64), source: (f64, f64), len: u32) -> Self {
        let (origin, stretch) = ((source.0 - target.0) / target.1, source.1 / target.1);
        let exact = (origin.round(), stretch.signum());
        let far_error = origin - exact.0 + (stretch - exact.1) * f64::from(len);
        let (origin, stretch) = match (origin - exact.0).abs().max(far_error.abs()) <= TOLERANCE {
            true => exact,
            false => (origin, stretch),
        };
        Self {
            origin,
            stretch,
            len,
        }
    }

    /// The target's index of the source's first sample, if the two are one grid.
    pub fn shift(self) -> Option<i64> {
        (self.stretch == 1.0 && self.origin.fract() == 0.0).then_some(self.origin as i64)
    }

    /// The target's samples whose centres lie in the source.
    pub fn span(self) -> Range<i64> {
        let far = self.origin + self.stretch * f64::from(self.len);
        let [start, end] = [self.origin.min(far), self.origin.max(far)]
            .map(|edge| (edge - 0.5 - EDGE_MARGIN).ceil() as i64);
        start..end
    }

    /// The source's samples around the centre of a target's sample within the span.
    fn tap(self, index: i64) -> Tap {
        Tap::at((index as f64 + 0.5 - self.origin) / self.stretch, self.len)
    }

    /// The source's samples that `indices`, which are within the span and not empty, draw on.
    fn reach(self, indices: Range<i64>) -> Range<i64> {
        let (a, b) = (self.tap(indices.start), self.tap(indices.end - 1));
        a.samples[0].min(b.samples[0])..a.samples[1].max(b.samples[1]) + 1
    }
}

pub(super) struct Placed {
    map: Arc<dyn Heightmap>,
    x: Axis,
    y: Axis,
    /// The target's samples that it covers. A map that was reduced overhangs those.
    columns: Range<i64>,
    rows: Range<i64>,
}

impl Placed {
    /// `map`, which lies at `place`, on the grid `target`.
    pub fn new(mut map: Arc<dyn Heightmap>, mut place: Georeference, target: Georeference) -> Self {
        let axes = |map: &Description, place: Georeference| {
            let x = Axis::new(
                (target.corner_x, target.step_x),
                (place.corner_x, place.step_x),
                map.width,
            );
            let y = Axis::new(
                (target.corner_y, target.step_y),
                (place.corner_y, place.step_y),
                map.height,
            );
            [x, y]
        };
        let [columns, rows] = axes(map.description(), place).map(Axis::span);
        // Interpolation would skip most samples of a much finer map, so that is averaged first.
        let fineness = (target.step_x / place.step_x)
            .abs()
            .min((target.step_y / place.step_y).abs());
        let window = map.description().window();
        let level = ((fineness + TOLERANCE).log2() as u8).min(reduced::coarsest_level(window));
        if level > 0 {
            map = reduced::computed(map, level);
            place = place.coarsened(level);
        }
        let [x, y] = axes(map.description(), place);
        Self {
            map,
            x,
            y,
            columns,
            rows,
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

    /// The number of the target's samples that it would cover if the target had no edge.
    pub fn area(&self) -> u64 {
        Window::spanning(self.columns.clone(), self.rows.clone()).area()
    }

    pub fn may_have_data(&self, window: Window) -> Result<bool> {
        self.map.may_have_data(self.reach(window))
    }

    fn reach(&self, window: Window) -> Window {
        Window::spanning(self.x.reach(window.columns()), self.y.reach(window.rows()))
    }

    /// A `window` that lies within it, in the sample type, scale and offset of `target`.
    pub fn read(&self, layer: Layer, window: Window, target: &Description) -> Result<Raster> {
        let samples = self.map.read(layer, self.reach(window))?;
        let is_aligned = self.x.shift().and(self.y.shift()).is_some();
        match layer {
            Layer::Elevation if is_aligned => self.rescaled(samples, target),
            Layer::Elevation => {
                // In the wider of the two types, so that it is rounded only once.
                let wide = samples.sample_type().union(target.sample_type);
                let is_rescaled = self.rescaling(target) != (1.0, 0.0);
                let wide = if is_rescaled { SampleType::F64 } else { wide };
                self.rescaled(
                    self.resampled(&samples.converted(wide, 1.0, 0.0)?, layer, window)?,
                    target,
                )
            }
            _ if is_aligned => Ok(samples),
            _ => self.resampled(&samples, layer, window),
        }
    }

    fn resampled(&self, samples: &Raster, layer: Layer, window: Window) -> Result<Raster> {
        let reach = self.reach(window);
        let columns = Vec::from_iter(
            window
                .columns()
                .map(|x| self.x.tap(x).counted_from(reach.x)),
        );
        let rows = Vec::from_iter(window.rows().map(|y| self.y.tap(y).counted_from(reach.y)));
        interpolate::resample(samples, layer, &columns, &rows)
    }

    fn rescaling(&self, target: &Description) -> (f64, f64) {
        let own = self.description();
        (
            own.scale / target.scale,
            (own.offset - target.offset) / target.scale,
        )
    }

    fn rescaled(&self, samples: Raster, target: &Description) -> Result<Raster> {
        let (scale, offset) = self.rescaling(target);
        if (samples.sample_type(), scale, offset) == (target.sample_type, 1.0, 0.0) {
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
