//! Values between samples.
//!
//! A place is a void if the sample that it lies in is one. Otherwise it is bilinear in the four
//! nearest samples, with the weights of voids shared out among the others. So voids neither grow
//! nor shrink, and never pull a height down.

use super::sample::with_sample_type;
use super::{Description, Layer, Raster, Sample, Window};
use crate::error::Result;

/// A place this near a sample's centre is on it, whatever rounding its coordinates have suffered.
const SNAP: f64 = 1e-6;

/// The two samples around a place on one axis.
#[derive(Clone, Copy, Debug)]
pub(in crate::terrain) struct Tap {
    /// Both are the same on a centre, and between the outermost centre and the edge.
    pub samples: [i64; 2],
    /// The weight of the second sample.
    weight: f64,
}

impl Tap {
    /// For a place on an axis of `len` samples, of which the first spans 0 to 1.
    pub fn at(place: f64, len: u32) -> Self {
        let centres = (place - 0.5).clamp(0.0, f64::from(len - 1));
        let first = (centres + SNAP).floor();
        let weight = Some(centres - first).filter(|&weight| weight > SNAP);
        Self {
            samples: [first as i64, first as i64 + i64::from(weight.is_some())],
            weight: weight.unwrap_or(0.0),
        }
    }

    pub fn counted_from(self, start: i64) -> Self {
        Self {
            samples: self.samples.map(|sample| sample - start),
            ..self
        }
    }

    fn nearest(self) -> usize {
        self.samples[usize::from(self.weight >= 0.5)] as usize
    }

    fn shares(self) -> impl Iterator<Item = (usize, f64)> {
        let [first, second] = self.samples.map(|sample| sample as usize);
        [(first, 1.0 - self.weight), (second, self.weight)]
            .into_iter()
            .filter(|(_, weight)| *weight > 0.0)
    }
}

/// A place among the samples of a map.
#[derive(Clone, Copy)]
pub(in crate::terrain) struct Between(Tap, Tap);

impl Between {
    /// The first sample spans 0 to 1 both ways.
    pub fn at(map: &Description, column: f64, row: f64) -> Self {
        Self(Tap::at(column, map.width), Tap::at(row, map.height))
    }

    /// The one to four samples that its height is made of.
    pub fn samples(self) -> Window {
        let [columns, rows] = [self.0, self.1].map(|tap| tap.samples[0]..tap.samples[1] + 1);
        Window::spanning(columns, rows)
    }

    /// The height at this place. `samples` holds a `window` of `map` that includes [`Self::samples`].
    pub fn height(self, map: &Description, samples: &Raster, window: Window) -> Option<f64> {
        let sample = value_at(
            samples,
            self.0.counted_from(window.x),
            self.1.counted_from(window.y),
        )?;
        Some(map.to_height(sample)).filter(|height| height.is_finite())
    }
}

/// `source` at every pair of `columns` and `rows`.
pub(in crate::terrain) fn resample(
    source: &Raster,
    layer: Layer,
    columns: &[Tap],
    rows: &[Tap],
) -> Result<Raster> {
    let mut result = Raster::zeroed(
        columns.len() as u32,
        rows.len() as u32,
        source.sample_type(),
    )?;
    with_sample_type!(source.sample_type(), T => {
        let (samples, voids) = result.parts_mut::<T>();
        let places = rows.iter().flat_map(|&row| columns.iter().map(move |&column| (column, row)));
        places.enumerate().for_each(|(at, (column, row))| match between(source, layer, column, row) {
            Some(value) => samples[at] = value,
            None => voids[at] = true,
        });
    });
    Ok(result.tidied())
}

/// The elevation of `source` at one place, unrounded.
pub(in crate::terrain) fn value_at(source: &Raster, column: Tap, row: Tap) -> Option<f64> {
    let get = |x: usize, y: usize| source.get(x as u32, y as u32);
    let nearest = get(column.nearest(), row.nearest())?;
    let (mut sum, mut total) = (0.0, 0.0);
    for (y, down) in row.shares() {
        for (x, across) in column.shares() {
            // As differences, so that level ground comes back exactly.
            if let Some(sample) = get(x, y) {
                sum += (sample - nearest) * down * across;
                total += down * across;
            }
        }
    }
    Some(nearest + sum / total)
}

#[inline]
fn between<T: Sample>(source: &Raster, layer: Layer, column: Tap, row: Tap) -> Option<T> {
    let (samples, width) = (source.typed::<T>(), source.width() as usize);
    let is_valid = |at: usize| source.voids().is_none_or(|voids| !voids[at]);
    let nearest = Some(row.nearest() * width + column.nearest()).filter(|&at| is_valid(at))?;
    let ([left, right], [upper, lower]) = (
        column.samples.map(|x| x as usize),
        row.samples.map(|y| y as usize * width),
    );
    let corners = [upper + left, upper + right, lower + left, lower + right];
    // The usual case, which needs no sum of weights.
    if layer == Layer::Elevation && corners[0] != corners[3] && corners.into_iter().all(is_valid) {
        let [a, b, c, d] = corners.map(|at| samples[at].to_f64());
        let (upper, lower) = (a + (b - a) * column.weight, c + (d - c) * column.weight);
        return T::from_f64(upper + (lower - upper) * row.weight);
    }
    let (mut shares, mut count) = ([(samples[nearest], 0.0); 4], 0);
    for (y, down) in row.shares() {
        for (x, across) in column.shares() {
            shares[count] = (samples[y * width + x], down * across);
            count += usize::from(is_valid(y * width + x));
        }
    }
    Some(weighted(layer, &shares[..count]))
}

/// The mean of at least one sample with a weight above 0, as suits `layer`. A single one comes
/// back bit for bit.
#[inline]
pub(in crate::terrain) fn weighted<T: Sample>(layer: Layer, shares: &[(T, f64)]) -> T {
    let first = shares[0];
    let mean = |part: &dyn Fn(f64) -> f64| {
        let add = |(sum, total): (f64, f64), &(value, weight): &(T, f64)| {
            (sum + part(value.to_f64()) * weight, total + weight)
        };
        let (sum, total) = shares.iter().fold((0.0, 0.0), add);
        sum / total
    };
    let value = match layer {
        _ if shares.len() == 1 => return first.0,
        Layer::Material => {
            return shares
                .iter()
                .fold(first, |best, &it| if it.1 > best.1 { it } else { best })
                .0;
        }
        Layer::Texture => {
            let channel =
                |shift: u32| mean(&|colour| f64::from(colour as u32 >> shift & 0xFF)).round() as u8;
            u32::from_le_bytes([0, 8, 16, 24].map(channel)).into()
        }
        Layer::Elevation | Layer::Displacement | Layer::Coverage => mean(&|value| value),
    };
    T::from_f64(value).unwrap_or(first.0)
}
