//! Where a rectangle of one system lies in another.

use crate::terrain::model::{Bounds, Transformer};

/// The places along each edge that are transformed, and across the inside.
const EDGE_STEPS: u32 = 128;
const INSIDE_STEPS: u32 = 16;

#[derive(Clone, Copy, Debug)]
pub(super) struct Outline {
    /// Bounds that hold the whole transformed rectangle.
    pub outer: Bounds,
    /// Bounds that lie wholly within the transformed rectangle. If it is turned or bent too far to leave
    /// much, they are `outer`.
    pub inner: Bounds,
}

impl Outline {
    /// The outline of `area` in the target system of `transformer`, or `None` if no part of it has
    /// coordinates there. An area across the antimeridian stays in one piece.
    pub fn of(area: Bounds, transformer: Option<&Transformer>) -> Option<Self> {
        let Some(transformer) = transformer else {
            return Some(Self {
                outer: area,
                inner: area,
            });
        };
        let mut area = area;
        if transformer.from.turn() == Some(360.0) && area.size().0 >= 360.0 {
            // The edges of a map of the world are where the new system cuts it.
            let middle = transformer.to.central_longitude();
            (area.west, area.east) = (middle - 179.999_999, middle + 179.999_999);
        }
        let (turn, middle) = (
            transformer.to.turn(),
            transformer.forward_clamped(area.middle()),
        );
        let moved = |place: (f64, f64)| {
            let (x, y) = transformer.forward_clamped(place)?;
            Some((
                x + turn
                    .zip(middle)
                    .map_or(0.0, |(turn, middle)| turn * ((middle.0 - x) / turn).round()),
                y,
            ))
        };
        let edge = |from: (f64, f64), along: (f64, f64)| {
            let shares = (0..=EDGE_STEPS).map(|step| f64::from(step) / f64::from(EDGE_STEPS));
            Bounds::around(
                shares.filter_map(|t| moved(area.at(from.0 + along.0 * t, from.1 + along.1 * t))),
            )
        };
        let (across, up) = ((1.0, 0.0), (0.0, 1.0));
        let edges = [
            edge((0.0, 0.0), up),
            edge((0.0, 0.0), across),
            edge(across, up),
            edge(up, across),
        ];
        let poles = [90.0, -90.0]
            .into_iter()
            .filter_map(|latitude| transformer.from.project(0.0, latitude));
        let inside = lattice(area, INSIDE_STEPS).chain(poles.filter(|&pole| area.contains(pole)));
        let mut outer = (edges
            .into_iter()
            .chain([Bounds::around(inside.filter_map(moved))]))
        .flatten()
        .reduce(Bounds::hull)?;
        if let Some(turn) = turn.filter(|turn| outer.size().0 > 0.9 * turn) {
            (outer.west, outer.east) = (
                transformer.to.middle() - turn / 2.0,
                transformer.to.middle() + turn / 2.0,
            );
        }
        let inner = match edges {
            [Some(west), Some(south), Some(east), Some(north)] => {
                Bounds::new(west.east, south.north, east.west, north.south).intersection(outer)
            }
            _ => None,
        };
        Some(Self {
            outer,
            inner: inner
                .filter(|inner| inner.area() > outer.area() / 4.0)
                .unwrap_or(outer),
        })
    }
}

/// Places all over `area`, with so many `steps` from edge to edge.
pub(super) fn lattice(area: Bounds, steps: u32) -> impl Iterator<Item = (f64, f64)> {
    let shares = move || (0..=steps).map(move |step| f64::from(step) / f64::from(steps));
    shares().flat_map(move |up| shares().map(move |across| area.at(across, up)))
}
