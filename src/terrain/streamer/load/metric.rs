//! How far off a tile is in the place of one of its children.

use crate::terrain::model::Window;
use crate::terrain::streamer::heights::{Heights, range_of};

/// What the [screen-space error](crate::terrain::streamer::StreamerBuilder::screen_space_error) limits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorMetric {
    /// The distance between two samples, whatever the ground is like. A texture is then equally sharp everywhere.
    #[default]
    SampleSpacing,
    /// The geometric error: how far the tile's surface lies from that of level 0. Sea and plains then take
    /// few tiles.
    ///
    /// The error is an estimate, since the finer tiles are not read for it. It is the sharpest bend of the
    /// tile's own surface. If the [height bounds](crate::terrain::Tiles::height_bounds) are tight and exceed
    /// the tile's samples by more than that, it is that excess. Where there are voids, it is at least the
    /// distance between samples.
    Geometric,
}

/// The geometric error of the `part` of `heights` whose samples are `spacing` apart. `bounds` are those of level 0 there,
/// if they are known.
pub fn geometric(
    heights: &Heights,
    part: Window,
    spacing: f64,
    bounds: Option<(f64, f64)>,
    has_voids: bool,
) -> f64 {
    let Some(part) = part.grown(1).intersection(heights.window) else {
        return 0.0;
    };
    let rows = heights.rows(part);
    let flattened = match (bounds, range_of(rows.clone().flatten())) {
        (None, _) => 0.0,
        (Some(_), None) => f64::INFINITY,
        (Some(bounds), Some((low, high))) => (bounds.1 - high).max(low - bounds.0),
    };

    let along_rows = rows
        .clone()
        .filter(|row| row.len() > 2)
        .map(|row| bend(row, &row[1..], &row[2..]));
    let triples = rows
        .clone()
        .zip(rows.clone().skip(1))
        .zip(rows.clone().skip(2));
    let sharpest = along_rows
        .chain(triples.map(|((a, b), c)| bend(a, b, c)))
        .fold(0.0, f32::max);
    // A cliff is off by all its height, but only by a sample to the side.
    let rough = match has_voids || rows.flatten().any(|it| it.is_nan()) {
        true => spacing,
        false => spacing.min(sharpest.into()),
    };
    if flattened.is_finite() {
        rough.max(flattened)
    } else {
        rough
    }
}

/// The most that a sample of `middle` lies off the line between those `before` and `after` it.
fn bend(before: &[f32], middle: &[f32], after: &[f32]) -> f32 {
    let triples = before.iter().zip(middle).zip(after);
    // The bits of positive floats are in the order of their values, and integers are compared many at once.
    let bits =
        triples.map(|((before, middle), after)| (middle - 0.5 * (before + after)).abs().to_bits());
    f32::from_bits(bits.max().unwrap_or(0))
}
