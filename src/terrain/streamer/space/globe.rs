//! A grid of longitudes and latitudes, laid on an ellipsoid.

use glam::{DVec2, DVec3};

use super::{Ellipsoid, Tangent, corners};
use crate::error::{Error, Result};
use crate::terrain::model::{Description, Georeference, Window};

/// The least width of a column, as a share of its width at the equator. Without it, columns at a pole would
/// be no distance apart, and any slope infinite.
const NARROWING_MAX: f64 = 1e-3;

#[derive(Clone, Copy, Debug)]
pub struct Globe {
    pub ellipsoid: Ellipsoid,
    place: Georeference,
    /// The samples from pole to pole, and of at most one turn around the map's middle.
    pub extent: Window,
    /// Whether they make the whole turn, to within half a sample.
    pub wraps: bool,
}

impl Globe {
    pub fn new(ellipsoid: Ellipsoid, map: &Description) -> Result<Self> {
        let is_in_degrees = map
            .crs
            .as_ref()
            .map_or_else(|| map.fits_degrees(), |crs| crs.is_geographic());
        let Some(place) = map.georeference.filter(|_| is_in_degrees) else {
            let refusal =
                Error::invalid_input("only a map of longitudes and latitudes can lie on a globe");
            return Err(match map.georeference {
                Some(_) => {
                    refusal.with_remedy("convert it to a geographic system, such as EPSG:4326")
                }
                None => refusal.with_remedy("give it a georeference in degrees"),
            });
        };
        let turn = (360.0 / place.step_x.abs()).round().max(1.0);
        let columns = turn.min(map.width.into()) as u32;
        let first = i64::from((map.width - columns) / 2);
        let [a, b] = [90.0, -90.0].map(|latitude| place.to_grid(0.0, latitude).1);
        // A row that only rounding lets in has no width.
        let rows = (a.min(b) + 1e-6).floor() as i64..(a.max(b) - 1e-6).ceil() as i64;
        let extent = Window::spanning(
            first..first + i64::from(columns),
            rows.start.max(0)..rows.end,
        )
        .intersection(map.window())
        .ok_or_else(|| Error::invalid_input("all of its rows lie beyond a pole"))?;
        Ok(Self {
            ellipsoid,
            place,
            extent,
            wraps: f64::from(columns) == turn,
        })
    }

    /// The columns in 360 degrees.
    pub fn turn(&self) -> f64 {
        360.0 / self.place.step_x.abs()
    }

    /// The longer side of a sample of level 0 at the equator.
    pub fn spacing(&self) -> f64 {
        let degrees = self.place.step_x.abs().max(self.place.step_y.abs());
        degrees.to_radians() * self.ellipsoid.equatorial_radius()
    }

    /// `place`, except that on a map that wraps, the end of the last column becomes exactly the start of the
    /// first.
    pub fn closed(&self, place: DVec2) -> DVec2 {
        let [first, end] = corners(self.extent);
        match self.wraps && place.x == end.x {
            true => place.with_x(first.x),
            false => place,
        }
    }

    /// The tangent space at any place in the grid. A place beyond a pole is moved to the pole.
    pub fn tangent(&self, place: DVec2) -> Tangent {
        let (longitude, latitude) = self.place.to_world(place.x, place.y);
        let [east, north, up] =
            Ellipsoid::axes_at(longitude, latitude.clamp(-90.0, 90.0)).map(DVec3::from);
        // The radii of curvature across the meridian, and along it.
        let (radii, reach) = (
            self.ellipsoid.radii(),
            (self.ellipsoid.radii() * up).length(),
        );
        let across = radii.x * radii.x / reach;
        let along = across * (radii.z / reach).powi(2);
        Tangent {
            foot: self.ellipsoid.foot(up),
            up,
            steps: [
                east * (across * north.z.max(NARROWING_MAX) * self.place.step_x.to_radians()),
                north * (along * self.place.step_y.to_radians()),
            ],
        }
    }

    /// The place of `point` in the grid, within half a turn of `column`, and its height.
    pub fn to_grid(self, point: DVec3, column: f64) -> DVec3 {
        let [longitude, latitude, height] = self.ellipsoid.to_geodetic(point.into());
        let (x, y) = self.place.to_grid(longitude, latitude);
        let turn = self.turn();
        DVec3::new(x - turn * ((x - column) / turn).round(), y, height)
    }
}
