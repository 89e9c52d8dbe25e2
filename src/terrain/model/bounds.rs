//! Rectangles of coordinates.

use std::fmt;

use super::{Description, Georeference, Window};

/// The outer edges of an area, in the coordinates of some system.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bounds {
    /// The least x.
    pub west: f64,
    /// The least y.
    pub south: f64,
    /// The greatest x. In degrees, an area across the antimeridian may end at 190 or at -170.
    pub east: f64,
    /// The greatest y.
    pub north: f64,
}

impl Bounds {
    /// Makes bounds from their four edges.
    pub const fn new(west: f64, south: f64, east: f64, north: f64) -> Self {
        Self {
            west,
            south,
            east,
            north,
        }
    }

    /// The smallest bounds that hold all `places`, or `None` if there are no places.
    pub(crate) fn around(places: impl IntoIterator<Item = (f64, f64)>) -> Option<Self> {
        places
            .into_iter()
            .map(|(x, y)| Self::new(x, y, x, y))
            .reduce(Self::hull)
    }

    pub(crate) fn hull(self, other: Self) -> Self {
        Self::new(
            self.west.min(other.west),
            self.south.min(other.south),
            self.east.max(other.east),
            self.north.max(other.north),
        )
    }

    pub(crate) fn intersection(self, other: Self) -> Option<Self> {
        let (west, south) = (self.west.max(other.west), self.south.max(other.south));
        Some(Self::new(
            west,
            south,
            self.east.min(other.east),
            self.north.min(other.north),
        ))
        .filter(|it| it.is_ordered())
    }

    pub(crate) fn is_ordered(self) -> bool {
        self.west < self.east && self.south < self.north
    }

    pub(crate) fn contains(self, (x, y): (f64, f64)) -> bool {
        (self.west..=self.east).contains(&x) && (self.south..=self.north).contains(&y)
    }

    pub(crate) fn size(self) -> (f64, f64) {
        (self.east - self.west, self.north - self.south)
    }

    pub(crate) fn area(self) -> f64 {
        self.size().0 * self.size().1
    }

    /// The point at these fractions of the width and the height, measured from the south-west corner.
    pub(crate) fn at(self, across: f64, up: f64) -> (f64, f64) {
        (
            self.west + self.size().0 * across,
            self.south + self.size().1 * up,
        )
    }

    pub(crate) fn middle(self) -> (f64, f64) {
        self.at(0.5, 0.5)
    }

    /// Bounds of this size around the same middle.
    pub(crate) fn resized(self, (width, height): (f64, f64)) -> Self {
        let (x, y) = self.middle();
        Self::new(
            x - width / 2.0,
            y - height / 2.0,
            x + width / 2.0,
            y + height / 2.0,
        )
    }

    pub(crate) fn shifted(self, east: f64) -> Self {
        Self::new(self.west + east, self.south, self.east + east, self.north)
    }

    /// These bounds, moved east or west to lie nearest to `x`. They move by whole multiples of `turn`, the
    /// period after which x repeats, and not at all without one.
    pub(crate) fn nearest_to(self, x: f64, turn: Option<f64>) -> Self {
        self.shifted(turn.map_or(0.0, |turn| turn * ((x - self.middle().0) / turn).round()))
    }

    /// The samples that these bounds touch in the grid that lies at `place`.
    pub(crate) fn window_on(self, place: Georeference) -> Window {
        /// In samples. Bounds that were printed from a grid's own edges take in no further row.
        const SLACK: f64 = 1e-3;
        let (a, b) = (
            place.to_grid(self.west, self.south),
            place.to_grid(self.east, self.north),
        );
        let span = |a: f64, b: f64| {
            let [start, end] = [(a.min(b) + SLACK).floor(), (a.max(b) - SLACK).ceil()]
                .map(|at| at.clamp(-1e15, 1e15) as i64);
            start..end.max(start + 1)
        };
        Window::spanning(span(a.0, b.0), span(a.1, b.1))
    }
}

/// West, south, east and north, with commas between them.
impl fmt::Display for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Adding 0 turns -0 into 0.
        let [west, south, east, north] =
            [self.west, self.south, self.east, self.north].map(|at| (at * 1e6).round() / 1e6 + 0.0);
        write!(f, "{west},{south},{east},{north}")
    }
}

impl Description {
    /// The outer edges of the map. Without a georeference, they are counted in columns and rows.
    pub fn bounds(&self) -> Bounds {
        let place = self.georeference.unwrap_or_default();
        let (x, y) = place.to_world(self.width.into(), self.height.into());
        Bounds::new(
            x.min(place.corner_x),
            y.min(place.corner_y),
            x.max(place.corner_x),
            y.max(place.corner_y),
        )
    }

    /// The same map, cut down or grown to `window`.
    pub(crate) fn cropped(&self, window: Window) -> Self {
        Self {
            width: window.width,
            height: window.height,
            georeference: self.georeference.map(|place| place.starting_at(window)),
            ..self.clone()
        }
    }
}
