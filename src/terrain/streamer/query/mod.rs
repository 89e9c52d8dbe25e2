//! Questions about the ground: heights, normals, rays and lines of sight.
//!
//! The ground is the bilinear surface through the samples of level 0, and all that lies under it.

mod cast;
mod exact;
mod interest;
mod march;
mod resident;

use glam::{DVec2, DVec3};

pub use exact::ExactQueries;
pub(super) use interest::Interest;
pub use interest::PointOfInterest;
pub(super) use march::Peaks;

use super::camera::unit;
use super::heights::Heights;
use super::space::{Space, corners, scale};
use crate::error::{Error, Result};
use crate::terrain::model::TileId;

/// In metres: beyond any map, and still short enough to be halved down to a micrometre.
const RAY_LENGTH_MAX: f64 = 1e12;

/// A line of sight leaves out this many metres at either end, so that a point on the ground can be seen.
const SIGHT_CLEARANCE: f64 = 1e-3;

/// A half-line or a segment in the streamer's space. Make one with [`new`](Self::new), then set fields.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ray {
    /// Where the ray starts. A ray that starts on the ground or under it hits at once.
    pub origin: [f64; 3],
    /// The ray's direction. It may have any length but 0.
    pub direction: [f64; 3],
    /// How far the ray goes, in metres. The default is infinity.
    pub length: f64,
}

impl Ray {
    /// A ray of infinite length.
    pub const fn new(origin: [f64; 3], direction: [f64; 3]) -> Self {
        Self {
            origin,
            direction,
            length: f64::INFINITY,
        }
    }

    /// The ray along a line of sight, or `None` if its ends are too close to tell apart.
    fn between(from: [f64; 3], to: [f64; 3]) -> Result<Option<Self>> {
        let (from, to) = (finite(from)?, finite(to)?);
        let length = from.distance(to) - 2.0 * SIGHT_CLEARANCE;
        Ok(unit(to - from)
            .filter(|_| length > 0.0)
            .map(|direction| Self {
                origin: (from + SIGHT_CLEARANCE * direction).into(),
                direction: direction.into(),
                length,
            }))
    }

    /// Its origin, its direction as a unit vector, and a finite length.
    fn checked(&self) -> Result<(DVec3, DVec3, f64)> {
        let flaw = match unit(self.direction) {
            None => format!("direction {:?} must be finite and not 0", self.direction),
            _ if self.length.is_nan() || self.length < 0.0 => {
                format!("length of {} is not 0 or more", self.length)
            }
            Some(direction) => {
                return Ok((
                    finite(self.origin)?,
                    direction,
                    self.length.min(RAY_LENGTH_MAX),
                ));
            }
        };
        Err(Error::invalid_input(format!("the ray's {flaw}")))
    }
}

fn finite(point: [f64; 3]) -> Result<DVec3> {
    let refusal = || Error::invalid_input(format!("the point {point:?} is not finite"));
    Some(DVec3::from(point))
        .filter(|it| it.is_finite())
        .ok_or_else(refusal)
}

/// Where a query met the ground.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// The point on the ground, in the streamer's space.
    pub position: [f64; 3],
    /// The surface's unit normal there.
    pub normal: [f64; 3],
    /// The height of the position: its z, or on a globe its height above the ellipsoid.
    pub height: f64,
    /// For a ray, the distance along it. For `ground_at`, the distance down from the given point, which is
    /// negative if that point is under the ground.
    pub distance: f64,
}

/// The answer to a query from the tiles in memory, and how precise it is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answer<T> {
    /// The best answer that there is now.
    pub value: T,
    /// Whether the value is what [`ExactQueries`] would give. It is never exact with a padding of 0, or while
    /// any held tile waits for a new revision.
    pub is_exact: bool,
    /// The distance in metres between the coarsest samples that the answer used. It is 0 if the height bounds
    /// alone gave the answer, and infinity if not even the coarsest level has arrived.
    pub spacing: f64,
}

/// The place in the grid of the ground under or over `point`, and the point's height. `None` beside the map.
fn locate(space: &Space, point: DVec3) -> Option<DVec3> {
    let ([first, end], mut place) = (corners(space.extent), space.to_grid(point));
    if space.wraps() {
        place.x = place.x.clamp(first.x, end.x);
    }
    // A pole, or a point on the edge, may have been rounded to just beyond it.
    let within = place.truncate().clamp(first, end);
    within
        .abs_diff_eq(place.truncate(), 1e-6)
        .then_some(within.extend(place.z))
}

/// The tile of level 0 that has a `place` which has been located.
fn tile_at(space: &Space, place: DVec3) -> TileId {
    let (tiles, tile_size) = (space.tiles(0), space.tiling.tile_size());
    let index = |at: f64, end: i64| (at as u32 / tile_size).min(end as u32 - 1);
    TileId::new(
        0,
        index(place.x, tiles.columns().end),
        index(place.y, tiles.rows().end),
    )
}

/// The ground at a `place` that has been located, in the `heights` of `level`.
fn ground_at(space: &Space, heights: &Heights, level: u8, place: DVec3) -> Option<Hit> {
    let own = to_level(place.truncate(), level);
    if heights.is_void_at(own) {
        return None;
    }
    let ((height, gradient), tangent) =
        (heights.cell(own).at(own), space.tangent(place.truncate()));
    Some(Hit {
        position: tangent.point(height).into(),
        normal: tangent.normal(gradient / scale(level)).into(),
        height,
        distance: place.z - height,
    })
}

/// A place in the grid, as the [`Heights`] of `level` count it.
fn to_level(place: DVec2, level: u8) -> DVec2 {
    place / scale(level) - 0.5
}
