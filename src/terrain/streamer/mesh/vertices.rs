//! Where the vertices of a quarter lie.
//!
//! They are counted in *halves*: half samples from the level's corner, so that a centre is odd both ways.

use std::ops::Range;

use glam::{DVec2, DVec3};

use super::{Edges, Vertex};
use crate::terrain::model::Window;
use crate::terrain::streamer::heights::{Heights, range_of};
use crate::terrain::streamer::space::{Space, Tangent, corners, middle, scale};

type Halves = [i64; 2];

/// All that a tile's vertices are made of.
pub struct Ground<'a> {
    pub(super) space: &'a Space,
    level: u8,
    /// The tile's heights, with a rim of at least two samples.
    own: &'a Heights,
    /// The same ground at the next level, if there is one, with a rim of one.
    parent: Option<&'a Heights>,
    /// The samples that the tile's layers have.
    padded: Window,
    pub(super) origin: DVec3,
    /// The height that skirts reach down to.
    skirt_bottom: f64,
}

impl<'a> Ground<'a> {
    pub(in crate::terrain::streamer) fn new(
        space: &'a Space,
        level: u8,
        own: &'a Heights,
        parent: Option<&'a Heights>,
        padded: Window,
    ) -> Self {
        let (low, high) = range_of(
            own.values
                .iter()
                .chain(parent.iter().flat_map(|it| &it.values)),
        )
        .unwrap_or_default();
        Self {
            space,
            level,
            own,
            parent,
            padded,
            origin: space
                .tangent(middle(padded) * scale(level))
                .point(low.midpoint(high)),
            // A finer neighbour's edge may lie below all of this tile's samples, which are means.
            skirt_bottom: low - (high - low) - space.spacing(level),
        }
    }

    /// Whether the way from the columns to the rows is clockwise from above, as on a north-up map.
    pub(super) fn is_mirrored(&self) -> bool {
        let Tangent { up, steps, .. } = self.space.tangent(middle(self.space.extent));
        steps[0].cross(steps[1]).dot(up) < 0.0
    }

    /// Adds the centres of `quarter` row by row, its ring, and the ring's twins.
    pub(super) fn add_vertices(&self, quarter: Window, edges: Edges, vertices: &mut Vec<Vertex>) {
        vertices.extend(quarter.places().map(|(x, y)| {
            let at = [2 * x + 1, 2 * y + 1];
            let (height, place) = (height_at(self.own, at), to_place(at) / 2.0 - 0.5);
            let target = self
                .parent
                .map_or(height, |parent| parent.cell(place).at(place).0);
            self.vertex(at, height, target - height)
        }));
        vertices.extend(ring(quarter).map(|at| self.vertex(at, height_at(self.own, at), 0.0)));
        vertices.extend(ring(quarter).map(|at| match (edges, self.parent) {
            (Edges::Stitched, Some(parent)) => {
                let coarse = [
                    coarser(at[0], quarter.columns()),
                    coarser(at[1], quarter.rows()),
                ];
                self.vertex(coarse.map(|it| 2 * it), height_at(parent, coarse), 0.0)
            }
            _ => self.vertex(at, self.skirt_bottom, 0.0),
        }));
    }

    fn vertex(&self, at: Halves, height: f64, rise: f64) -> Vertex {
        let (place, scale) = (to_place(at), scale(self.level));
        let tangent = self.space.tangent(place * scale);
        let gradient = mean_around(at, |x, y| self.own.gradient(x, y)) / scale;
        let [first, end] = corners(self.padded);
        let uv = (place - first) / (end - first) * f64::from(u16::MAX) + 0.5;
        let is_void = height.is_nan();
        Vertex {
            position: if is_void {
                [0.0; 3]
            } else {
                (tangent.point(height) - self.origin).as_vec3().into()
            },
            morph: if rise.is_nan() {
                [0.0; 3]
            } else {
                (rise * tangent.up).as_vec3().into()
            },
            normal: packed(tangent.normal(gradient), is_void),
            uv: [uv.x as u16, uv.y as u16],
        }
    }
}

/// A unit normal in four bytes, of which the last tells a void.
pub fn packed(normal: DVec3, is_void: bool) -> [i8; 4] {
    let [x, y, z] = (127.0 * normal + 0.5 * normal.signum())
        .to_array()
        .map(|part| part as i8);
    [x, y, z, if is_void { 0 } else { 127 }]
}

fn to_place([x, y]: Halves) -> DVec2 {
    DVec2::new(x as f64, y as f64) / 2.0
}

/// The mean of what `value` gives for the one, two or four samples that touch `at`.
#[inline]
fn mean_around<T>([x, y]: Halves, value: impl Fn(i64, i64) -> T) -> T
where
    T: std::ops::Add<Output = T> + std::ops::Mul<f64, Output = T>,
{
    let mean = |at: i64, value: &dyn Fn(i64) -> T| match at & 1 {
        1 => value(at >> 1),
        _ => (value((at >> 1) - 1) + value(at >> 1)) * 0.5,
    };
    mean(y, &|row| mean(x, &|column| value(column, row)))
}

/// The height at `at`, or NaN beside a void.
fn height_at(heights: &Heights, at: Halves) -> f64 {
    mean_around(at, |x, y| f64::from(heights.get(x, y)))
}

/// The places along the outline of `quarter`: from its first corner along the first row, and on around.
fn ring(quarter: Window) -> impl Iterator<Item = Halves> {
    let [(left, right), (top, bottom)] =
        [quarter.columns(), quarter.rows()].map(|it| (2 * it.start, 2 * it.end));
    ((left..right).map(move |x| [x, top]))
        .chain((top..bottom).map(move |y| [right, y]))
        .chain((left + 1..=right).rev().map(move |x| [x, bottom]))
        .chain((top + 1..=bottom).rev().map(move |y| [left, y]))
}

/// The half of the next level that stands in for the half `at` of these `samples`. None is passed over, also where
/// the map's edge cuts through a coarser sample.
fn coarser(at: i64, samples: Range<i64>) -> i64 {
    let nearest = (at + 1) >> 1;
    if at <= 2 * samples.start + 1 {
        nearest - (samples.start & 1)
    } else if at == 2 * samples.end {
        nearest + (samples.end & 1)
    } else {
        nearest
    }
}
