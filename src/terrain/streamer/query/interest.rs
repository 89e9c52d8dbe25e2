//! Places whose finest tiles stay in memory, wherever the cameras look.

use glam::DVec2;

use super::finite;
use crate::error::{Error, Result};
use crate::terrain::streamer::TileStreamer;
use crate::terrain::streamer::node::Node;
use crate::terrain::streamer::space::{Space, corners};

/// The most points of interest. Each costs the frame a walk down the pyramid.
const POINTS_MAX: usize = 1024;

/// The ground around a body or a player, for [`TileStreamer::set_points_of_interest`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PointOfInterest {
    /// A point in the streamer's space, at any height.
    pub position: [f64; 3],
    /// The radius in metres along the ground. For a moving body, add the distance that it covers while a tile
    /// loads.
    pub radius: f64,
}

impl PointOfInterest {
    /// The ground within `radius` of `position`.
    pub const fn new(position: [f64; 3], radius: f64) -> Self {
        Self { position, radius }
    }
}

/// A point of interest as an ellipse in the grid.
pub struct Interest {
    centre: DVec2,
    radii: DVec2,
    /// The columns in 360 degrees, on a globe.
    turn: Option<f64>,
}

impl Interest {
    fn new(point: &PointOfInterest, space: &Space) -> Result<Self> {
        let (centre, radius) = (
            space.to_grid(finite(point.position)?).truncate(),
            point.radius,
        );
        if !(radius.is_finite() && radius >= 0.0) {
            return Err(Error::invalid_input(format!(
                "a point of interest's radius of {radius} must be finite and not negative"
            )));
        }
        let step = |row: f64, axis: usize| space.tangent(centre.with_y(row)).steps[axis].length();
        let rows = radius / step(centre.y, 1);
        // On a globe, the columns are closest at the end that is nearer a pole.
        let columns = radius / step(centre.y - rows, 0).min(step(centre.y + rows, 0));
        let is_over_a_pole =
            space.globe.is_some() && DVec2::from_slice(&point.position).length() <= 2.0 * radius;
        Ok(Self {
            centre,
            // A ray looks into each tile that it passes within half a sample of.
            radii: DVec2::new(
                if is_over_a_pole {
                    f64::INFINITY
                } else {
                    columns
                },
                rows,
            ) + 1.0,
            turn: space.globe.map(|globe| globe.turn()),
        })
    }

    pub(in crate::terrain::streamer) fn reaches(&self, node: &Node) -> bool {
        let [first, end] = corners(node.footprint);
        let mut from_middle = self.centre - first.midpoint(end);
        if let Some(turn) = self.turn {
            from_middle.x -= turn * (from_middle.x / turn).round();
        }
        let gap = (from_middle.abs() - (end - first) / 2.0).max(DVec2::ZERO);
        (gap / self.radii).length_squared() <= 1.0
    }
}

impl TileStreamer {
    /// From the next frame on, keeps level 0 in memory around each of `points`, which replace the earlier
    /// points. Queries there are then exact. These tiles come before those of the views, out of the same
    /// budget, and the waiting calls wait for them too.
    ///
    /// It fails for more than 1024 points and for one that is out of range, and has then changed nothing.
    pub fn set_points_of_interest(&mut self, points: &[PointOfInterest]) -> Result<()> {
        if points.len() > POINTS_MAX {
            let message = format!(
                "a streamer has at most {POINTS_MAX} points of interest, not {}",
                points.len()
            );
            return Err(Error::invalid_input(message));
        }
        self.plan.interests = points
            .iter()
            .map(|point| Interest::new(point, &self.space))
            .collect::<Result<_>>()?;
        Ok(())
    }
}
