//! Bounds on a part of a globe, and the horizon that may hide it.

use glam::{DMat3, DVec2, DVec3};

use super::{Ellipsoid, Globe, corners};
use crate::terrain::model::Window;

/// A sector is measured at the corners of so many cells a side.
const CELLS: u32 = 4;

/// A box around the ground between two meridians and two parallels, and a cone around that.
#[derive(Clone, Debug)]
pub struct Sector {
    /// From the globe's axes to the box's: east, north and up at its middle.
    rotation: DMat3,
    /// The box's corners along those axes, from the globe's centre.
    min: DVec3,
    max: DVec3,
    /// The cone's axis, and the cosine and the sine of half its angle, where the ellipsoid is the unit sphere.
    axis: DVec3,
    spread: DVec2,
    /// The cosine of the latitude that is nearest the equator.
    pub narrowing: f64,
}

impl Sector {
    /// The sector around `footprint`, and the half sample beyond it that its samples affect, between two heights.
    pub fn new(globe: &Globe, footprint: Window, (low, high): (f64, f64)) -> Self {
        let [first, end] = corners(footprint);
        let (first, size) = (first - 0.5, end - first + 1.0);
        let at = |share: DVec2| globe.tangent(first + share * size);
        let (middle, radii) = (at(DVec2::splat(0.5)), globe.ellipsoid.radii());
        let east = middle.steps[0].normalize();
        let rotation = DMat3::from_cols(east, middle.up.cross(east), middle.up).transpose();
        let axis = (middle.foot / radii).normalize();

        let (mut min, mut max) = (DVec3::INFINITY, DVec3::NEG_INFINITY);
        let (mut chord, mut rises) = (0_f64, (1_f64, -1_f64));
        for (x, y) in Window::new(0, 0, CELLS + 1, CELLS + 1).places() {
            let tangent = at(DVec2::new(x as f64, y as f64) / f64::from(CELLS));
            for point in [low, high].map(|height| rotation * tangent.point(height)) {
                (min, max) = (min.min(point), max.max(point));
            }
            chord = chord.max(axis.distance(tangent.foot / radii));
            rises = (rises.0.min(tangent.up.z), rises.1.max(tangent.up.z));
        }
        // Between the places that were measured, the ground bulges.
        let cell = size / f64::from(CELLS) * globe.spacing() / radii.x;
        let bulge = cell.length_squared() / 8.0 * (radii.x * radii.x / radii.z + high.max(0.0));
        let is_convex = size.x <= globe.turn() / 2.0;
        let angle = if is_convex {
            2.0 * (chord / 2.0).min(1.0).asin()
        } else {
            std::f64::consts::PI
        };
        Self {
            rotation,
            min: min - bulge,
            max: max + bulge,
            axis,
            spread: DVec2::from_angle(angle),
            narrowing: (1.0 - 0_f64.clamp(rises.0, rises.1).powi(2)).sqrt(),
        }
    }

    /// The box's corners along its own axes, for ground that is up to `doubt` lower or higher.
    #[inline]
    pub fn corners(&self, doubt: f64) -> [DVec3; 2] {
        // The ground fans out upwards. A normal leans up to twice as far as its place on the unit sphere.
        let lean = if self.spread.x > 0.0 {
            (2.0 * self.spread.y).min(1.0)
        } else {
            1.0
        };
        let room = doubt * DVec3::new(lean, lean, 1.0);
        [self.min - room, self.max + room]
    }

    /// A point or a direction along the box's own axes.
    #[inline]
    pub fn aligned(&self, vector: DVec3) -> DVec3 {
        self.rotation * vector
    }
}

/// What the globe hides from an eye.
pub struct Horizon {
    /// The axis and the spread, as in a [`Sector`], of the cone that holds the visible part of the lowest ground.
    axis: DVec3,
    spread: DVec2,
    /// The radius of the lowest ground, where the ellipsoid is the unit sphere.
    lowest: f64,
    polar_radius: f64,
}

impl Horizon {
    /// The horizon for an eye at `eye`, or with `is_distant` for one infinitely far in that direction. An eye
    /// under the `lowest` ground has no horizon.
    pub fn new(ellipsoid: Ellipsoid, lowest: f64, eye: DVec3, is_distant: bool) -> Option<Self> {
        let (eye, polar_radius) = (eye / ellipsoid.radii(), ellipsoid.polar_radius());
        let lowest = 1.0 + lowest.min(0.0) / polar_radius;
        let cosine = if is_distant {
            0.0
        } else {
            lowest / eye.length()
        };
        (lowest > 0.0 && cosine < 1.0).then(|| Self {
            axis: eye.normalize_or_zero(),
            spread: of_cosine(cosine),
            lowest,
            polar_radius,
        })
    }

    /// Whether all of `sector` lies behind it, if none of that is above `height`.
    pub fn hides(&self, sector: &Sector, height: f64) -> bool {
        // High ground shows from as far beyond the horizon as its own horizon is from it.
        let own = of_cosine(self.lowest / (1.0 + height.max(0.0) / self.polar_radius));
        let reach = self.spread.rotate(own).rotate(sector.spread);
        let is_under_half_a_turn = sector.spread.x > 0.0 && reach.y > 0.0;
        is_under_half_a_turn && self.axis.dot(sector.axis) < reach.x
    }
}

/// The cosine and the sine of an angle of up to half a turn.
fn of_cosine(cosine: f64) -> DVec2 {
    DVec2::new(cosine, (1.0 - cosine * cosine).sqrt())
}
