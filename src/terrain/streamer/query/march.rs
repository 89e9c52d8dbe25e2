//! A straight line through one tile's heights: block by block, and then cell by cell.

use std::iter;
use std::ops::Range;

use glam::{DVec2, DVec3, DVec4};

use crate::terrain::model::Window;
use crate::terrain::streamer::heights::{Cell, Heights};
use crate::terrain::streamer::space::corners;

/// The cells along the side of a block. A tile of the default size has as many blocks a side.
const BLOCK: usize = 16;

/// The highest sample of each block of cells, so that a ray passes over most of a tile in a few steps.
pub struct Peaks {
    columns: usize,
    highest: Vec<f32>,
}

impl Peaks {
    pub(in crate::terrain::streamer) fn of(heights: &Heights) -> Self {
        let (width, rows) = (
            heights.window.width as usize,
            heights.window.height as usize,
        );
        let (mut highest, mut band) = (
            Vec::with_capacity(Self::len(heights.window)),
            vec![0.0; width],
        );
        // A block's last cell reaches to the first sample of the next.
        let spans = |len: usize| {
            (0..len)
                .step_by(BLOCK)
                .map(move |first| first..len.min(first + BLOCK + 1))
        };
        for span in spans(rows) {
            band.fill(f32::NEG_INFINITY);
            for row in heights.values[span.start * width..span.end * width].chunks_exact(width) {
                band.iter_mut()
                    .zip(row)
                    .for_each(|(top, &it)| *top = if it > *top { it } else { *top });
            }
            highest.extend(
                spans(width)
                    .map(|span| band[span].iter().copied().fold(f32::NEG_INFINITY, f32::max)),
            );
        }
        Self {
            columns: width.div_ceil(BLOCK),
            highest,
        }
    }

    /// The number of blocks in `window`.
    pub fn len(window: Window) -> usize {
        (window.width as usize).div_ceil(BLOCK) * (window.height as usize).div_ceil(BLOCK)
    }

    /// The highest sample of the block at `place`, which counts from the first sample.
    fn at(&self, place: DVec2) -> f64 {
        let index = |at: f64, len: usize| (at as usize / BLOCK).min(len - 1);
        let row = index(place.y, self.highest.len() / self.columns);
        self.highest[row * self.columns + index(place.x, self.columns)].into()
    }
}

/// The points `start + t * delta`.
#[derive(Clone, Copy)]
pub struct Line {
    pub start: DVec3,
    pub delta: DVec3,
}

impl Line {
    pub fn at(&self, t: f64) -> DVec3 {
        self.start + t * self.delta
    }

    /// The part of `span` that lies in a box, if any does.
    pub fn clip(&self, [min, max]: [DVec3; 2], mut span: Range<f64>) -> Option<Range<f64>> {
        for axis in 0..3 {
            let (start, delta) = (self.start[axis], self.delta[axis]);
            if delta != 0.0 {
                let (a, b) = ((min[axis] - start) / delta, (max[axis] - start) / delta);
                span = span.start.max(a.min(b))..span.end.min(a.max(b));
            } else if !(min[axis]..=max[axis]).contains(&start) {
                return None;
            }
        }
        (span.start <= span.end).then_some(span)
    }

    /// Cuts `span` where x or y passes a multiple of `side` from `origin`. Each piece comes with the place in its middle.
    fn pieces(
        self,
        span: Range<f64>,
        origin: DVec2,
        side: f64,
    ) -> impl Iterator<Item = (Range<f64>, DVec2)> {
        let (from, delta) = (
            (self.at(span.start).truncate() - origin) / side,
            self.delta.truncate() / side,
        );
        let period = delta.abs().recip();
        let to_go = DVec2::select(
            delta.cmplt(DVec2::ZERO),
            from - from.ceil() + 1.0,
            from.floor() + 1.0 - from,
        );
        let (mut next, mut start) = (to_go * period, Some(span.start));
        iter::from_fn(move || {
            let (piece_start, axis) = (start?, usize::from(next.y < next.x));
            let end = span.end.min(span.start + next[axis]);
            next[axis] += period[axis];
            start = Some(end).filter(|&end| end < span.end);
            Some((
                piece_start..end,
                self.at(piece_start.midpoint(end)).truncate(),
            ))
        })
    }

    fn lowest_in(&self, span: &Range<f64>) -> f64 {
        self.at(span.start).z.min(self.at(span.end).z)
    }

    /// The first `t` in `span` at which a line of places and heights is on the surface or under it, and the cell there.
    pub(in crate::terrain::streamer) fn march(
        self,
        heights: &Heights,
        peaks: &Peaks,
        span: Range<f64>,
    ) -> Option<(f64, Cell)> {
        let [first, _] = corners(heights.window);
        let is_in_reach = |span: &Range<f64>, highest: f64| self.lowest_in(span) <= highest;
        (self.pieces(span, first, BLOCK as f64))
            .filter(|(span, place)| is_in_reach(span, peaks.at(*place - first)))
            .flat_map(|(span, _)| self.pieces(span, first, 1.0))
            .filter(|(span, place)| {
                heights
                    .around(*place)
                    .iter()
                    .any(|&it| is_in_reach(span, it.into()))
            })
            // A void takes the quarter of the cell that is nearest to it.
            .flat_map(|(span, _)| self.pieces(span, first, 0.5))
            .filter(|&(_, place)| !heights.is_void_at(place))
            .find_map(|(span, place)| {
                let cell = heights.cell(place);
                Some((self.enter(&cell, span)?, cell))
            })
    }

    /// The first `t` in `span` at which it is on the surface of `cell` or under it.
    fn enter(&self, cell: &Cell, span: Range<f64>) -> Option<f64> {
        let (from, delta) = (self.at(span.start) - cell.first.extend(0.0), self.delta);
        let along = |of: DVec4| {
            let across = of.w * (from.x * delta.y + from.y * delta.x);
            [
                of.dot(DVec4::new(1.0, from.x, from.y, from.x * from.y)),
                of.y * delta.x + of.z * delta.y + across,
                of.w * delta.x * delta.y,
            ]
        };
        // The line's height over the surface, times the weight, which is positive.
        let ([w0, w1, w2], [s0, s1, s2]) = (along(cell.weight), along(cell.sum));
        let clearance = [
            from.z * w0 - s0,
            from.z * w1 + delta.z * w0 - s1,
            from.z * w2 + delta.z * w1 - s2,
            delta.z * w2,
        ];
        first_root(clearance, span.end - span.start).map(|root| span.start + root)
    }
}

/// The least x from 0 to `end` at which the cubic of these factors, the constant first, is 0 or less.
fn first_root([d, c, b, a]: [f64; 4], end: f64) -> Option<f64> {
    /// This many halvings take the longest ray down to the last digit.
    const HALVINGS_MAX: usize = 100;
    let is_under = |x: f64| d + x * (c + x * (b + x * a)) <= 0.0;
    // Between its turning points it is monotonic. In this form they stay exact as the leading factors vanish.
    let q = -(b + (b * b - 3.0 * a * c).sqrt().copysign(b));
    let (one, other) = (q / (3.0 * a), c / q);
    let stops = [0.0, one.min(other), one.max(other), end].into_iter();
    let (mut over, mut under) = (
        0.0_f64,
        stops
            .filter(|x| (0.0..=end).contains(x))
            .find(|&x| is_under(x))?,
    );
    for _ in 0..HALVINGS_MAX {
        match over.midpoint(under) {
            middle if middle == over || middle == under => break,
            middle if is_under(middle) => under = middle,
            middle => over = middle,
        }
    }
    Some(under)
}
