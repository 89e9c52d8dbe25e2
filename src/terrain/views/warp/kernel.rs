//! Values between the samples of a source, and means over them.
//!
//! As everywhere, a place is a void if the sample that it lies in is one, and the weights of other voids are shared
//! out among the rest. A mean is a void only if all its samples are.

use super::locator::Position;
use crate::terrain::model::Window;

/// How heights are found where a new grid's samples are not the old one's. Voids never enter a height.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Resampling {
    /// Bilinear, and averaged where a new sample spans one and a half old ones or more.
    #[default]
    Auto,
    /// The height of the old sample that the new sample's centre lies in.
    Nearest,
    /// Bilinear interpolation between the four nearest samples.
    Bilinear,
    /// A Catmull-Rom spline through the sixteen nearest samples, which may overshoot. Beside a void it is
    /// bilinear.
    Cubic,
    /// The mean over the new sample's area.
    Average,
}

/// How the values of one cell are computed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kernel {
    Nearest,
    Bilinear,
    Cubic,
    /// The mean over this many columns and rows of the source.
    Mean([f64; 2]),
}

/// A position this near to a sample's centre or edge is on it, whatever rounding it has suffered.
const SNAP: f64 = 1e-6;

impl Kernel {
    /// The kernel for new samples that each span `spans` columns and rows of the source.
    pub fn of(resampling: Resampling, spans: [f64; 2]) -> Self {
        match resampling {
            Resampling::Nearest => Self::Nearest,
            Resampling::Cubic => Self::Cubic,
            Resampling::Average => Self::Mean(spans.map(|span| span.max(1e-3))),
            // A mean over one sample's width is linear interpolation.
            Resampling::Auto if spans[0].max(spans[1]) >= 1.5 => {
                Self::Mean(spans.map(|span| span.max(1.0)))
            }
            Resampling::Auto | Resampling::Bilinear => Self::Bilinear,
        }
    }

    /// How far from a position it looks.
    pub fn radii(self) -> [f64; 2] {
        match self {
            Self::Nearest => [0.01; 2],
            Self::Bilinear => [0.51; 2],
            Self::Cubic => [1.51; 2],
            Self::Mean(spans) => spans.map(|span| span / 2.0 + 0.01),
        }
    }
}

/// A window of the source as floats, among which NaN is a void. Positions are counted from its corner.
pub(super) struct Patch {
    pub window: Window,
    pub values: Vec<f64>,
}

impl Patch {
    #[inline(always)]
    pub fn row(&self, y: usize) -> &[f64] {
        let width = self.window.width as usize;
        &self.values[y * width..][..width]
    }

    #[inline(always)]
    pub fn nearest(&self, [u, v]: Position) -> f64 {
        self.row((v + SNAP) as usize)[(u + SNAP) as usize]
    }

    #[inline(always)]
    pub fn bilinear(&self, at: Position) -> f64 {
        let [(x, across), (y, down)] = at.map(tap);
        let width = self.window.width as usize;
        let around = &self.values[y * width + x..][..width + 2];
        let corners = [around[0], around[1], around[width], around[width + 1]];
        let value = mix(
            mix(corners[0], corners[1], across),
            mix(corners[2], corners[3], across),
            down,
        );
        if value.is_nan() {
            self.beside_voids(at, corners, across, down)
        } else {
            value
        }
    }

    #[cold]
    fn beside_voids(&self, at: Position, corners: [f64; 4], across: f64, down: f64) -> f64 {
        let nearest = self.nearest(at);
        let weights = [
            (1.0 - across) * (1.0 - down),
            across * (1.0 - down),
            (1.0 - across) * down,
            across * down,
        ];
        let valid = corners.into_iter().zip(weights).filter(|it| !it.0.is_nan());
        // As differences, so that level ground comes back exactly.
        let (sum, total) = valid.fold((0.0, 0.0), |all, (value, weight)| {
            (all.0 + (value - nearest) * weight, all.1 + weight)
        });
        nearest + sum / total
    }

    pub fn cubic(&self, at: Position) -> f64 {
        let [(x, across), (y, down)] = at.map(tap);
        let rows = [0, 1, 2, 3].map(|row| spline(&self.row(y + row - 1)[x - 1..], across));
        Some(spline(&rows, down))
            .filter(|value| !value.is_nan())
            .unwrap_or_else(|| self.bilinear(at))
    }

    /// The mean from one position to another.
    pub fn mean(&self, start: Position, end: Position) -> f64 {
        let [columns, rows] =
            [0, 1].map(|axis| (start[axis] + SNAP) as usize..(end[axis] - SNAP) as usize + 1);
        let share =
            |axis: usize, at: usize| end[axis].min(at as f64 + 1.0) - start[axis].max(at as f64);
        let (mut sum, mut total) = (0.0, 0.0);
        for y in rows {
            let (mut row_sum, mut row_total) = (0.0, 0.0);
            for (x, &value) in columns
                .clone()
                .zip(self.row(y).get(columns.clone()).unwrap_or_default())
            {
                if !value.is_nan() {
                    let weight = if x == columns.start || x + 1 == columns.end {
                        share(0, x)
                    } else {
                        1.0
                    };
                    (row_sum, row_total) = (row_sum + value * weight, row_total + weight);
                }
            }
            (sum, total) = (sum + row_sum * share(1, y), total + row_total * share(1, y));
        }
        sum / total
    }
}

/// The sample before a position, and the share of the next.
#[inline(always)]
pub(super) fn tap(at: f64) -> (usize, f64) {
    // A patch is small, and a cast to 32 bits is the cheapest.
    let first = (at - (0.5 - SNAP)) as i32;
    let share = at - 0.5 - f64::from(first);
    (first as usize, if share > SNAP { share } else { 0.0 })
}

#[inline(always)]
pub(super) fn mix(first: f64, second: f64, share: f64) -> f64 {
    first + (second - first) * share
}

/// The Catmull-Rom spline at `t`, between the second and the third of four values.
fn spline(values: &[f64], t: f64) -> f64 {
    let [a, c, d] = [0, 2, 3].map(|at| values[at] - values[1]);
    values[1] + 0.5 * t * (c - a + t * (2.0 * a + 4.0 * c - d + t * (d - a - 3.0 * c)))
}
