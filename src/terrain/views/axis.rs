//! How the samples of one grid lie on another.

use std::ops::Range;

use crate::error::Result;
use crate::terrain::model::interpolate::{self, Tap};
use crate::terrain::model::{Georeference, Layer, Raster, Window};

/// Grids that nowhere differ by more than this many samples are one. It allows for coordinates
/// that were printed with seven digits or stored as `f32`.
pub(in crate::terrain) const TOLERANCE: f64 = 0.02;

/// Where two maps meet on a sample's centre, rounding must not make both leave that sample out.
const EDGE_MARGIN: f64 = 1e-3;

/// Takes places along one axis of the target's grid to those of the source's.
#[derive(Clone, Copy, Debug)]
pub(in crate::terrain) struct Axis {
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

    /// The source's samples around the centre of a target's sample.
    fn tap(self, index: i64) -> Tap {
        Tap::at((index as f64 + 0.5 - self.origin) / self.stretch, self.len)
    }

    /// The source's samples that `indices`, which are not empty, draw on.
    fn reach(self, indices: Range<i64>) -> Range<i64> {
        let (a, b) = (self.tap(indices.start), self.tap(indices.end - 1));
        a.samples[0].min(b.samples[0])..a.samples[1].max(b.samples[1]) + 1
    }
}

/// Takes windows of a target's grid to those of a source's.
#[derive(Clone, Copy, Debug)]
pub(in crate::terrain) struct Axes {
    pub x: Axis,
    pub y: Axis,
}

impl Axes {
    /// The axes from the grid at `target` to a source that lies at `source` and has the size of `samples`.
    pub fn new(target: Georeference, source: Georeference, samples: Window) -> Self {
        Self {
            x: Axis::new(
                (target.corner_x, target.step_x),
                (source.corner_x, source.step_x),
                samples.width,
            ),
            y: Axis::new(
                (target.corner_y, target.step_y),
                (source.corner_y, source.step_y),
                samples.height,
            ),
        }
    }

    /// The target's column and row of the source's first sample, if the two are one grid.
    pub fn shift(self) -> Option<(i64, i64)> {
        self.x.shift().zip(self.y.shift())
    }

    /// The source's samples that `window` draws on. Beyond the source, those at its edge stand in.
    pub fn reach(self, window: Window) -> Window {
        Window::spanning(self.x.reach(window.columns()), self.y.reach(window.rows()))
    }

    /// Whether `window` can be copied from the source sample for sample, with no interpolation.
    pub fn copies(self, window: Window) -> bool {
        self.shift().is_some() && self.reach(window).area() == window.area()
    }

    /// The samples of `window`, from the `samples` of its reach.
    pub fn resample(self, samples: Raster, layer: Layer, window: Window) -> Result<Raster> {
        if self.copies(window) {
            return Ok(samples);
        }
        let reach = self.reach(window);
        let columns = Vec::from_iter(
            window
                .columns()
                .map(|x| self.x.tap(x).counted_from(reach.x)),
        );
        let rows = Vec::from_iter(window.rows().map(|y| self.y.tap(y).counted_from(reach.y)));
        interpolate::resample(&samples, layer, &columns, &rows)
    }
}
