//! Conversion between the coordinates of one system and longitude and latitude on its own datum.

use proj_core::{
    CrsDef, Datum, DatumToWgs84, Ellipsoid, GeographicCrsDef, LinearUnit, ProjectedCrsDef,
    Transform,
};

use super::definition::Definition;
use super::projection::{Method, Parameter};
use super::{Crs, registry};
use crate::error::{Error, ErrorKind, Result};

/// Where the square of web maps ends. The poles themselves lie at infinity.
const MERCATOR_LATITUDE_MAX: f64 = 85.051_128_779_806_6;

/// How far, in metres, a point may move when it is unprojected and projected again. Some inverses are series,
/// and lose a little far from their middle.
const RETURN_ERROR_MAX: f64 = 100.0;

/// A system that can be computed with. Longitudes and latitudes are degrees from Greenwich.
pub(in crate::terrain) struct Projector {
    pub(super) definition: Definition,
    pub(super) ellipsoid: Ellipsoid,
    /// From degrees to metres, and back.
    projection: Option<(Transform, Transform)>,
    turn: Option<f64>,
}

impl Projector {
    /// It fails, with the cause, for a system that is unknown or cannot be computed with.
    pub fn of(crs: &Crs) -> Result<Self> {
        let refusal = |cause: &str| {
            Error::new(
                ErrorKind::Unsupported,
                format!("coordinates in {crs} cannot be transformed: {cause}"),
            )
        };
        let definition = crs.definition().completed();
        let Some((axis, flattening)) = definition.ellipsoid else {
            return Err(crs
                .epsg
                .map_or_else(|| refusal("it names no ellipsoid"), registry::unknown));
        };
        if !definition.rest.is_empty() {
            return Err(refusal(&format!("it has {}", definition.rest.trim())));
        }
        let failed = |error: proj_core::Error| refusal(&error.to_string());
        let ellipsoid = Ellipsoid::from_a_f(axis, flattening).map_err(failed)?;
        let registered = || Some(registry::system(definition.code?)?.as_projected()?.method());
        let method = match &definition.projection {
            _ if definition.is_geographic => None,
            Some(own) => Some(own.to_registry(axis).ok_or_else(|| {
                refusal(&format!(
                    "its projection, {}, is not supported",
                    super::printable(own.name())
                ))
            })?),
            None => Some(registered().ok_or_else(|| refusal("it names no projection"))?),
        };
        let datum = Datum::new(ellipsoid, DatumToWgs84::Identity).map_err(failed)?;
        let both_ways = |method| {
            let degrees = CrsDef::Geographic(GeographicCrsDef::new(0, datum.clone(), ""));
            let metres = CrsDef::Projected(ProjectedCrsDef::new(
                0,
                datum.clone(),
                method,
                LinearUnit::metre(),
                "",
            ));
            Ok((
                Transform::from_crs_defs(&degrees, &metres)?,
                Transform::from_crs_defs(&metres, &degrees)?,
            ))
        };
        let projection = method.map(both_ways).transpose().map_err(failed)?;
        let mut plane = Self {
            definition,
            ellipsoid,
            projection,
            turn: None,
        };
        plane.turn = plane.measure_turn();
        Ok(plane)
    }

    fn method(&self) -> Option<Method> {
        self.definition.projection.as_ref()?.method.clone().ok()
    }

    fn measure_turn(&self) -> Option<f64> {
        if self.definition.is_geographic {
            return Some(360.0 / self.definition.relative_unit());
        }
        if !matches!(
            self.method()?,
            Method::Mercator | Method::WebMercator | Method::Equirectangular
        ) {
            return None;
        }
        let width = (self.project(180.0 - 45.0, 0.0)?.0 - self.project(-45.0, 0.0)?.0).abs();
        Some(2.0 * width)
    }

    /// The period after which x repeats, such as 360 in degrees. Only a system whose meridians are lines of
    /// constant x has one.
    pub fn turn(&self) -> Option<f64> {
        self.turn
    }

    /// The longitude of the central meridian.
    pub fn central_longitude(&self) -> f64 {
        self.definition.meridian
            + self
                .definition
                .projection
                .as_ref()
                .map_or(0.0, |it| it.get(Parameter::Longitude))
    }

    /// The x of the central meridian.
    pub fn middle(&self) -> f64 {
        let easting = self
            .definition
            .projection
            .as_ref()
            .map(|it| it.get(Parameter::Easting));
        easting.unwrap_or(0.0) / self.definition.relative_unit()
    }

    /// The latitude beyond which the projection is of no use.
    pub fn latitude_max(&self) -> f64 {
        match self.method() {
            Some(Method::Mercator | Method::WebMercator) => MERCATOR_LATITUDE_MAX,
            _ => 90.0,
        }
    }

    /// The longitude and latitude of a place, if it lies on the globe.
    pub fn unproject(&self, x: f64, y: f64) -> Option<(f64, f64)> {
        let unit = self.definition.relative_unit();
        let (longitude, latitude) = match &self.projection {
            Some((_, inverse)) => inverse.convert((x * unit, y * unit)).ok()?,
            None => (x * unit, y * unit),
        };
        // Beside the globe, and in the gap of a cone, an inverse gives places that lie elsewhere.
        if let Some((forward, _)) = self.projection.as_ref().filter(|_| self.turn.is_none()) {
            let (again_x, again_y) = forward.convert((longitude, latitude)).ok()?;
            if (again_x - x * unit).hypot(again_y - y * unit) > RETURN_ERROR_MAX {
                return None;
            }
        }
        let longitude = longitude + self.definition.meridian;
        (longitude.is_finite() && latitude.abs() <= 90.0 + 1e-9)
            .then(|| (wrapped(longitude), latitude.clamp(-90.0, 90.0)))
    }

    /// The coordinates of a place, if it has any.
    pub fn project(&self, longitude: f64, latitude: f64) -> Option<(f64, f64)> {
        let (degrees, unit) = (
            (wrapped(longitude - self.definition.meridian), latitude),
            self.definition.relative_unit(),
        );
        let (x, y) = match &self.projection {
            Some((forward, _)) => forward.convert(degrees).ok()?,
            None => degrees,
        };
        Some((x / unit, y / unit))
    }

    /// The metres east in a degree of longitude, and north in one of latitude.
    pub fn degree_at(&self, latitude: f64) -> (f64, f64) {
        let angle = latitude.to_radians();
        let radii = (
            self.ellipsoid.n_radius(angle) * angle.cos(),
            self.ellipsoid.m_radius(angle),
        );
        (radii.0.to_radians(), radii.1.to_radians())
    }

    /// The metres on the ground between two places that are at most a few hundred kilometres apart.
    pub fn distance(&self, from: (f64, f64), to: (f64, f64)) -> Option<f64> {
        let in_space = |(x, y): (f64, f64)| {
            let (longitude, latitude) = self
                .unproject(x, y)
                .map(|it| (it.0.to_radians(), it.1.to_radians()))?;
            let radius = self.ellipsoid.n_radius(latitude);
            let (out, up) = (
                radius * latitude.cos(),
                radius * (1.0 - self.ellipsoid.e2()) * latitude.sin(),
            );
            Some([out * longitude.cos(), out * longitude.sin(), up])
        };
        let (a, b) = (in_space(from)?, in_space(to)?);
        let (chord, radius) = (
            (a[0] - b[0]).hypot(a[1] - b[1]).hypot(a[2] - b[2]),
            self.ellipsoid.semi_major_axis(),
        );
        Some(2.0 * radius * (chord / radius / 2.0).min(1.0).asin())
    }
}

/// The same longitude from -180 to 180.
fn wrapped(longitude: f64) -> f64 {
    match longitude.abs() <= 180.0 {
        true => longitude,
        false => (longitude + 180.0).rem_euclid(360.0) - 180.0,
    }
}
