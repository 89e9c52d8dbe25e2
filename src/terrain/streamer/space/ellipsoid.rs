//! The shape of a planet, and the space around it.

use glam::DVec3;

use crate::error::{Error, Result};

/// The surface of height 0 of a [globe](crate::terrain::streamer::StreamerBuilder::globe).
///
/// The space around it is in metres from its centre. z points to the north pole, x to longitude 0 and
/// y to 90 degrees east. Longitudes and latitudes are in degrees.
///
/// ```
/// use terrapage::terrain::streamer::{Camera, Ellipsoid};
///
/// let [_east, north, up] = Ellipsoid::axes_at(86.925, 27.7);
/// let mut camera = Camera::new(Ellipsoid::WGS84.to_geocentric(86.925, 27.7, 9000.0), north, [1280, 720]);
/// camera.up = up;
/// assert_eq!(Ellipsoid::WGS84.to_geodetic(camera.position)[2].round(), 9000.0);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ellipsoid {
    equatorial: f64,
    polar: f64,
}

impl Ellipsoid {
    /// The Earth, as GPS and most maps have it.
    pub const WGS84: Self = Self {
        equatorial: 6_378_137.0,
        polar: 6_356_752.314_245_179,
    };
    /// The sphere of the Moon's maps.
    pub const MOON: Self = Self {
        equatorial: 1_737_400.0,
        polar: 1_737_400.0,
    };
    /// The sphere of most maps of Mars.
    pub const MARS: Self = Self {
        equatorial: 3_396_190.0,
        polar: 3_396_190.0,
    };

    /// An ellipsoid with these radii in metres, which are equal for a sphere. It fails unless the equatorial
    /// radius is from 1 to 10<sup>10</sup>, and the polar radius is from half of the equatorial one to all of it.
    pub fn new(equatorial: f64, polar: f64) -> Result<Self> {
        if !(1.0..=1e10).contains(&equatorial) {
            let message = format!("a globe's radius is from 1 to 1e10 m, not {equatorial}");
            return Err(Error::invalid_input(message));
        }
        if !(equatorial / 2.0..=equatorial).contains(&polar) {
            let message = format!(
                "a polar radius of {polar} m is not from half of the equatorial one, {equatorial} m, to all of it"
            );
            return Err(Error::invalid_input(message));
        }
        Ok(Self { equatorial, polar })
    }

    /// The distance from its centre to the equator.
    pub fn equatorial_radius(self) -> f64 {
        self.equatorial
    }

    /// The distance from its centre to a pole.
    pub fn polar_radius(self) -> f64 {
        self.polar
    }

    /// The unit vectors to the east, to the north and up, at a longitude and a latitude.
    pub fn axes_at(longitude: f64, latitude: f64) -> [[f64; 3]; 3] {
        let ((y, x), (rise, run)) = (
            longitude.to_radians().sin_cos(),
            latitude.to_radians().sin_cos(),
        );
        [
            [-y, x, 0.0],
            [-rise * x, -rise * y, run],
            [run * x, run * y, rise],
        ]
    }

    /// The point `height` metres above a longitude and a latitude. [`to_geodetic`](Self::to_geodetic) is the
    /// inverse.
    pub fn to_geocentric(self, longitude: f64, latitude: f64, height: f64) -> [f64; 3] {
        let up = DVec3::from(Self::axes_at(longitude, latitude)[2]);
        (self.foot(up) + height * up).into()
    }

    /// The longitude, from -180 to 180, the latitude and the height of `point`.
    pub fn to_geodetic(self, [x, y, z]: [f64; 3]) -> [f64; 3] {
        /// Near the Earth, the second round of Bowring's iteration changes nothing.
        const ROUNDS_MAX: usize = 8;
        let (a, b, from_axis) = (self.equatorial, self.polar, (x * x + y * y).sqrt());
        let unit = |run: f64, rise: f64| glam::DVec2::new(run, rise).normalize_or(glam::DVec2::X);
        let mut normal = unit(b * b * from_axis, a * a * z);
        for _ in 0..ROUNDS_MAX {
            let (reduced, spread) = (unit(a * normal.x, b * normal.y), a * a - b * b);
            let next = unit(
                (from_axis - spread / a * reduced.x.powi(3)).max(0.0),
                z + spread / b * reduced.y.powi(3),
            );
            if std::mem::replace(&mut normal, next).abs_diff_eq(next, 1e-13) {
                break;
            }
        }
        let height = from_axis * normal.x + z * normal.y
            - ((a * normal.x).powi(2) + (b * normal.y).powi(2)).sqrt();
        [
            y.atan2(x).to_degrees(),
            normal.to_angle().to_degrees(),
            height,
        ]
    }

    pub(in crate::terrain::streamer) fn radii(self) -> DVec3 {
        DVec3::new(self.equatorial, self.equatorial, self.polar)
    }

    /// The point of its surface that faces `up`.
    pub(super) fn foot(self, up: DVec3) -> DVec3 {
        self.radii() * (self.radii() * up).normalize()
    }
}
