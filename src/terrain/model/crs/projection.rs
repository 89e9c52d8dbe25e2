//! Map projections, in one form whichever dialect named them and their numbers.

use proj_core::ProjectionMethod;

use super::definition::is_close;

/// The role of a number in a projection. Methods and dialects have several names for each.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Parameter {
    Latitude,
    Longitude,
    Parallel1,
    Parallel2,
    Easting,
    Northing,
    Azimuth,
    GridAngle,
    Scale,
}
use Parameter::*;

/// A method that can be computed with.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Method {
    TransverseMercator,
    LambertConic,
    LambertAzimuthal,
    Albers,
    PolarStereographic,
    ObliqueStereographic,
    /// With the false origin at the natural one.
    HotineA,
    /// With the false origin at the centre.
    HotineB,
    Cassini,
    Mercator,
    WebMercator,
    Equirectangular,
    Krovak,
    EqualEarth,
    Polyconic,
    AzimuthalEquidistant,
}
use Method::*;

/// A method, what messages call it, its numbers in a GeoTIFF, and its simplified names in well-known text.
#[rustfmt::skip]
const NAMES: [(Method, &str, &[u16], &str); 16] = [
    (TransverseMercator, "transverse Mercator", &[1], "transversemercator gausskruger"),
    (LambertConic, "Lambert conformal conic", &[8, 9], "lambertconformalconic lambertconformalconic1sp \
        lambertconformalconic2sp lambertconicconformal1sp lambertconicconformal2sp"),
    (LambertAzimuthal, "Lambert azimuthal equal-area", &[10], "lambertazimuthalequalarea"),
    (Albers, "Albers equal-area", &[11], "albers albersconicequalarea albersequalarea"),
    (PolarStereographic, "polar stereographic", &[15], "polarstereographic polarstereographicvarianta \
        polarstereographicvariantb stereographicnorthpole stereographicsouthpole"),
    (ObliqueStereographic, "oblique stereographic", &[16], "obliquestereographic doublestereographic"),
    (HotineA, "oblique Mercator A", &[3], "hotineobliquemercator hotineobliquemercatorvarianta \
        hotineobliquemercatorazimuthnaturalorigin rectifiedskeworthomorphicnaturalorigin"),
    (HotineB, "oblique Mercator B", &[9815], "hotineobliquemercatorazimuthcenter hotineobliquemercatorvariantb \
        rectifiedskeworthomorphiccenter"),
    (Cassini, "Cassini", &[18], "cassini cassinisoldner"),
    (Mercator, "Mercator", &[7], "mercator mercator1sp mercator2sp mercatorvarianta mercatorvariantb"),
    (WebMercator, "web Mercator", &[], "mercatorauxiliarysphere popularvisualisationpseudomercator"),
    (Equirectangular, "equirectangular", &[17], "equirectangular equidistantcylindrical \
        equidistantcylindricalspherical platecarree"),
    (Krovak, "Krovak", &[], "krovak krovaknorthorientated"),
    (EqualEarth, "Equal Earth", &[], "equalearth"),
    (Polyconic, "polyconic", &[22], "polyconic americanpolyconic"),
    (AzimuthalEquidistant, "azimuthal equidistant", &[12], "azimuthalequidistant"),
];

/// Angles are in degrees, and lengths in metres.
#[derive(Clone, Debug)]
pub(super) struct Projection {
    /// The method, or the name of an unsupported one, which can be compared but not computed with.
    pub method: Result<Method, String>,
    /// The value of each [`Parameter`], indexed by it.
    values: [f64; 9],
}

impl Projection {
    /// The projection whose method has this simplified `name`.
    pub fn named(name: &str, given: &[(Parameter, f64)]) -> Self {
        let is_polar = name == "stereographic"
            && given
                .iter()
                .any(|it| (it.0, it.1.abs()) == (Latitude, 90.0));
        let found = NAMES
            .iter()
            .find(|row| row.3.split(' ').any(|own| own == name));
        let method = found
            .map(|row| row.0)
            .or(is_polar.then_some(PolarStereographic));
        Self::new(method.ok_or_else(|| name.to_owned()), given)
    }

    /// The projection whose method has this `number` in a GeoTIFF.
    pub fn numbered(number: u16, given: &[(Parameter, f64)]) -> Self {
        match (NAMES.iter().find(|row| row.2.contains(&number)), number) {
            (Some(row), _) => Self::new(Ok(row.0), given),
            (None, 14) => Self::named("stereographic", given),
            (None, 24) => Self::named("sinusoidal", given),
            (None, _) => Self::new(Err(format!("projection {number}")), given),
        }
    }

    pub fn utm(zone: u32, is_south: bool) -> Self {
        let given = [
            (Longitude, f64::from(zone) * 6.0 - 183.0),
            (Scale, 0.9996),
            (Easting, 500_000.0),
            (Northing, if is_south { 1e7 } else { 0.0 }),
        ];
        Self::new(Ok(TransverseMercator), &given)
    }

    /// Fills in what dialects leave out, and moves what they give in two ways to one place.
    pub fn new(method: Result<Method, String>, given: &[(Parameter, f64)]) -> Self {
        let stated = |role| given.iter().rfind(|it| it.0 == role).map(|it| it.1);
        let mut values = [0.0; 9];
        let mut set = |role: Parameter, value| values[role as usize] = value;
        set(Scale, 1.0);
        given.iter().for_each(|&(role, value)| set(role, value));
        let (latitude, longitude) = (
            stated(Latitude).unwrap_or(0.0),
            stated(Longitude).unwrap_or(0.0),
        );
        set(
            Longitude,
            if longitude > 180.0 {
                longitude - 360.0
            } else {
                longitude
            },
        );
        match method {
            Ok(method @ (LambertConic | Albers)) => {
                let first =
                    stated(Parallel1).unwrap_or(if method == Albers { 0.0 } else { latitude });
                let second =
                    stated(Parallel2).unwrap_or(if method == Albers { 0.0 } else { first });
                // A cone cuts the globe at two parallels, in either order.
                set(Parallel1, first.min(second));
                set(Parallel2, first.max(second));
            }
            Ok(PolarStereographic) => {
                set(Latitude, stated(Parallel1).unwrap_or(latitude));
                set(Parallel1, 0.0);
            }
            // GDAL takes this latitude for the parallel of true scale.
            Ok(Mercator) => {
                set(Parallel1, stated(Parallel1).unwrap_or(latitude));
                set(Latitude, 0.0);
            }
            Ok(HotineA | HotineB) => {
                let azimuth = stated(Azimuth).unwrap_or(0.0);
                set(Azimuth, azimuth.rem_euclid(360.0));
                set(
                    GridAngle,
                    stated(GridAngle).unwrap_or(azimuth).rem_euclid(360.0),
                );
            }
            _ => {}
        }
        Self { method, values }
    }

    pub fn get(&self, parameter: Parameter) -> f64 {
        self.values[parameter as usize]
    }

    /// What messages call its method.
    pub fn name(&self) -> &str {
        match &self.method {
            Ok(method) => NAMES
                .iter()
                .find(|row| row.0 == *method)
                .map_or("", |row| row.1),
            Err(name) => name,
        }
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        let mut pairs = self.values.iter().zip(&other.values);
        self.method == other.method && pairs.all(|(&a, &b)| is_close(a, b))
    }

    /// Whether it has the method of `other`, and numbers that differ by more than any rounding.
    pub fn contradicts(&self, other: &Self) -> bool {
        let mut pairs = self.values.iter().zip(&other.values);
        // Mercator's scale may be given as a factor or as a parallel.
        self.method == other.method
            && self.method != Ok(Mercator)
            && pairs.any(|(a, b)| (a - b).abs() > 1e-6 * a.abs().max(1.0))
    }

    /// The registry's `method`, unless that is one of the rare ones that only a code can name.
    #[rustfmt::skip]
    pub fn from_registry(method: ProjectionMethod) -> Option<Self> {
        use ProjectionMethod as M;
        let (method, [latitude, longitude, easting, northing], rest): (_, _, &[_]) = match method {
            M::WebMercator => (WebMercator, [0.0; 4], &[]),
            M::TransverseMercator { lon0, lat0, k0, false_easting: x, false_northing: y } =>
                (TransverseMercator, [lat0, lon0, x, y], &[(Scale, k0)]),
            M::PolarStereographic { lon0, lat_ts, k0, false_easting: x, false_northing: y } =>
                (PolarStereographic, [lat_ts, lon0, x, y], &[(Scale, k0)]),
            M::LambertConformalConic { lon0, lat0, lat1, lat2, k0, false_easting: x, false_northing: y } =>
                (LambertConic, [lat0, lon0, x, y], &[(Parallel1, lat1), (Parallel2, lat2), (Scale, k0)]),
            M::AlbersEqualArea { lon0, lat0, lat1, lat2, false_easting: x, false_northing: y } =>
                (Albers, [lat0, lon0, x, y], &[(Parallel1, lat1), (Parallel2, lat2)]),
            M::LambertAzimuthalEqualArea { lon0, lat0, false_easting: x, false_northing: y } =>
                (LambertAzimuthal, [lat0, lon0, x, y], &[]),
            M::ObliqueStereographic { lon0, lat0, k0, false_easting: x, false_northing: y } =>
                (ObliqueStereographic, [lat0, lon0, x, y], &[(Scale, k0)]),
            M::HotineObliqueMercator {
                latc, lonc, azimuth, rectified_grid_angle: angle, k0, false_easting: x, false_northing: y, variant_b,
            } => (
                if variant_b { HotineB } else { HotineA },
                [latc, lonc, x, y],
                &[(Azimuth, azimuth), (GridAngle, angle), (Scale, k0)],
            ),
            M::CassiniSoldner { lon0, lat0, false_easting: x, false_northing: y } => (Cassini, [lat0, lon0, x, y], &[]),
            M::Mercator { lon0, lat_ts, k0, false_easting: x, false_northing: y } =>
                (Mercator, [0.0, lon0, x, y], &[(Parallel1, lat_ts), (Scale, k0)]),
            M::EquidistantCylindrical { lon0, lat_ts, false_easting: x, false_northing: y } =>
                (Equirectangular, [0.0, lon0, x, y], &[(Parallel1, lat_ts)]),
            M::KrovakNorthOrientated {
                lon0, lat0, co_latitude_cone_axis: axis, lat_pseudo_standard_parallel: parallel, k0,
                false_easting: x, false_northing: y,
            } => (Krovak, [lat0, lon0, x, y], &[(Azimuth, axis), (Parallel1, parallel), (Scale, k0)]),
            M::EqualEarth { lon0, false_easting: x, false_northing: y } => (EqualEarth, [0.0, lon0, x, y], &[]),
            M::AmericanPolyconic { lon0, lat0, false_easting: x, false_northing: y } =>
                (Polyconic, [lat0, lon0, x, y], &[]),
            M::AzimuthalEquidistant { lon0, lat0, false_easting: x, false_northing: y } =>
                (AzimuthalEquidistant, [lat0, lon0, x, y], &[]),
            _ => return None,
        };
        let origin = [(Latitude, latitude), (Longitude, longitude), (Easting, easting), (Northing, northing)];
        Some(Self::new(Ok(method), &[&origin, rest].concat()))
    }

    /// This projection as proj-core's method, on an ellipsoid with this semi-major `axis`. It is `None` if
    /// that method cannot express all the parameters.
    #[rustfmt::skip]
    pub fn to_registry(&self, axis: f64) -> Option<ProjectionMethod> {
        use ProjectionMethod as M;
        let mut own = self.clone();
        if own.method == Ok(Equirectangular) {
            own.values[Northing as usize] -= axis * self.get(Latitude).to_radians();
            own.values[Latitude as usize] = 0.0;
        }
        let [lat0, lon0, lat1, lat2, false_easting, false_northing, azimuth, angle, k0] = own.values;
        let method = match *own.method.as_ref().ok()? {
            WebMercator => M::WebMercator,
            TransverseMercator => M::TransverseMercator { lon0, lat0, k0, false_easting, false_northing },
            PolarStereographic => M::PolarStereographic { lon0, lat_ts: lat0, k0, false_easting, false_northing },
            LambertConic => M::LambertConformalConic { lon0, lat0, lat1, lat2, k0, false_easting, false_northing },
            Albers => M::AlbersEqualArea { lon0, lat0, lat1, lat2, false_easting, false_northing },
            LambertAzimuthal => M::LambertAzimuthalEqualArea { lon0, lat0, false_easting, false_northing },
            ObliqueStereographic => M::ObliqueStereographic { lon0, lat0, k0, false_easting, false_northing },
            method @ (HotineA | HotineB) => M::HotineObliqueMercator {
                latc: lat0, lonc: lon0, azimuth, rectified_grid_angle: angle, k0, false_easting, false_northing,
                variant_b: method == HotineB,
            },
            Cassini => M::CassiniSoldner { lon0, lat0, false_easting, false_northing },
            Mercator => M::Mercator { lon0, lat_ts: lat1, k0, false_easting, false_northing },
            Equirectangular => M::EquidistantCylindrical { lon0, lat_ts: lat1, false_easting, false_northing },
            Krovak => M::KrovakNorthOrientated {
                lon0, lat0, co_latitude_cone_axis: azimuth, lat_pseudo_standard_parallel: lat1, k0, false_easting,
                false_northing,
            },
            EqualEarth => M::EqualEarth { lon0, false_easting, false_northing },
            Polyconic => M::AmericanPolyconic { lon0, lat0, false_easting, false_northing },
            AzimuthalEquidistant => M::AzimuthalEquidistant { lon0, lat0, false_easting, false_northing },
        };
        Self::from_registry(method)?.is_same_as(&own).then_some(method)
    }
}
