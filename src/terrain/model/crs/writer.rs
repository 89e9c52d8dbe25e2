//! Well-known text of version 1, in GDAL's dialect, for systems that came without any.

use super::definition::{Datum, Definition};
use super::projection::{Method, Parameter, Projection};
use super::{Crs, registry};

impl Crs {
    /// The system as well-known text: the text that it was read from, or else one that other programs read as
    /// the same system. It is `None` if no such text can be written.
    pub fn to_wkt(&self) -> Option<String> {
        self.wkt
            .clone()
            .or_else(|| text(&self.definition().completed()))
    }

    /// Metres east and north of a place on its datum, in transverse Mercator. Within 100 km of the place they are
    /// true to 0.02%.
    pub(in crate::terrain) fn local(&self, longitude: f64, latitude: f64) -> Option<Self> {
        // Ten metres are near enough to the middle, and make a text that people can read.
        let [longitude, latitude] = [longitude, latitude].map(|angle| (angle * 1e4).round() / 1e4);
        let origin = [
            (Parameter::Longitude, longitude),
            (Parameter::Latitude, latitude),
        ];
        let local = Definition {
            name: Some("Local".to_owned()),
            projection: Some(Projection::new(Ok(Method::TransverseMercator), &origin)),
            is_geographic: false,
            ..self.base()
        };
        text(&local).map(|text| Self::from_wkt(&text))
    }

    /// The geographic system that people mean by longitude and latitude on a map in this system. That is WGS
    /// 84, unless this system's datum is tied to no other, as on another planet.
    pub fn lonlat(&self) -> Self {
        let base = self.base();
        let is_on_earth = base
            .ellipsoid
            .is_none_or(|(axis, _)| (axis / 6_378_137.0 - 1.0).abs() < 0.01);
        let own = (!is_on_earth).then(|| text(&base)).flatten();
        own.map_or_else(
            || Self::from_epsg(registry::WGS_84),
            |text| Self::from_wkt(&text),
        )
    }

    /// The geographic system on this system's datum, in degrees from Greenwich.
    fn base(&self) -> Definition {
        let Definition {
            datum,
            ellipsoid,
            shift,
            ..
        } = self.definition().completed();
        Definition {
            datum,
            ellipsoid,
            shift,
            is_geographic: true,
            ..Definition::default()
        }
    }
}

fn text(system: &Definition) -> Option<String> {
    let authority = |code: Option<u32>| {
        code.map(|code| format!(r#",AUTHORITY["EPSG","{code}"]"#))
            .unwrap_or_default()
    };
    let (axis, flattening) = system.ellipsoid.filter(|_| system.rest.is_empty())?;
    let inverse = if flattening == 0.0 {
        0.0
    } else {
        brief(flattening.recip())
    };
    let (datum, base) = match &system.datum {
        Some(Datum::Code(code)) => (registry::system(*code)?.name().to_owned(), Some(*code)),
        Some(Datum::Named(name)) => (name.clone(), None),
        None => ("unknown".to_owned(), None),
    };
    let datum_code = authority(base.and_then(proj_core::lookup_datum_code_for_crs));
    let shift = system
        .shift
        .map(|shift| format!(",TOWGS84{shift:?}"))
        .unwrap_or_default();
    let (meridian, angle) = (
        system.meridian,
        if system.is_geographic {
            system.relative_unit()
        } else {
            1.0
        },
    );
    let code = authority(base.filter(|_| meridian == 0.0 && angle == 1.0));
    let (prime, angles) = (
        if meridian == 0.0 {
            "Greenwich"
        } else {
            "other"
        },
        angle.to_radians(),
    );
    let unit_name = if angle == 1.0 { "degree" } else { "grad" };
    let geographic = format!(
        r#"GEOGCS["{datum}",DATUM["{datum}",SPHEROID["unnamed",{axis},{inverse}]{shift}{datum_code}],PRIMEM["{prime}",{meridian}],UNIT["{unit_name}",{angles}]{code}]"#
    );
    if system.is_geographic {
        return Some(geographic);
    }
    let (projection, unit) = (system.projection.as_ref()?, system.relative_unit());
    let (method, parameters) = spelling(projection)?;
    let offsets = [
        ("false_easting", Parameter::Easting),
        ("false_northing", Parameter::Northing),
    ];
    let values = parameters
        .iter()
        .map(|&(name, role)| (name, projection.get(role)));
    let values = values.chain(offsets.map(|(name, role)| (name, projection.get(role) / unit)));
    let values = String::from_iter(
        values.map(|(name, value)| format!(r#",PARAMETER["{name}",{}]"#, brief(value))),
    );
    let name = system
        .name
        .as_deref()
        .unwrap_or("unnamed")
        .replace('"', "'");
    let (unit_name, code) = (
        if unit == 1.0 { "metre" } else { "unknown" },
        authority(system.code),
    );
    Some(format!(
        r#"PROJCS["{name}",{geographic},PROJECTION["{method}"]{values},UNIT["{unit_name}",{unit}]{code}]"#
    ))
}

/// To 14 digits, which hides the noise of a division.
fn brief(number: f64) -> f64 {
    format!("{number:.13e}").parse().unwrap_or(number)
}

/// The name of the projection's method in well-known text, and the names of its parameters other than the
/// false easting and northing.
fn spelling(
    projection: &Projection,
) -> Option<(&'static str, &'static [(&'static str, Parameter)])> {
    use {Method::*, Parameter::*};
    const ORIGIN: (&str, Parameter) = ("latitude_of_origin", Latitude);
    const MERIDIAN: (&str, Parameter) = ("central_meridian", Longitude);
    const LATITUDE: (&str, Parameter) = ("latitude_of_center", Latitude);
    const LONGITUDE: (&str, Parameter) = ("longitude_of_center", Longitude);
    const SCALE: (&str, Parameter) = ("scale_factor", Scale);
    const FIRST: (&str, Parameter) = ("standard_parallel_1", Parallel1);
    const SECOND: (&str, Parameter) = ("standard_parallel_2", Parallel2);
    const AZIMUTH: (&str, Parameter) = ("azimuth", Azimuth);
    const HOTINE: [(&str, Parameter); 5] = [
        LATITUDE,
        LONGITUDE,
        AZIMUTH,
        ("rectified_grid_angle", GridAngle),
        SCALE,
    ];
    let is_scaled = projection.get(Scale) != 1.0;
    let is_tangent = [Parallel1, Parallel2]
        .iter()
        .all(|&it| projection.get(it) == projection.get(Latitude));
    Some(match *projection.method.as_ref().ok()? {
        TransverseMercator => ("Transverse_Mercator", &[ORIGIN, MERIDIAN, SCALE]),
        LambertConic if is_tangent => ("Lambert_Conformal_Conic_1SP", &[ORIGIN, MERIDIAN, SCALE]),
        LambertConic if is_scaled => return None,
        LambertConic => (
            "Lambert_Conformal_Conic_2SP",
            &[ORIGIN, MERIDIAN, FIRST, SECOND],
        ),
        LambertAzimuthal => ("Lambert_Azimuthal_Equal_Area", &[LATITUDE, LONGITUDE]),
        Albers => (
            "Albers_Conic_Equal_Area",
            &[LATITUDE, LONGITUDE, FIRST, SECOND],
        ),
        PolarStereographic => ("Polar_Stereographic", &[ORIGIN, MERIDIAN, SCALE]),
        ObliqueStereographic => ("Oblique_Stereographic", &[ORIGIN, MERIDIAN, SCALE]),
        HotineA => ("Hotine_Oblique_Mercator", &HOTINE),
        HotineB => ("Hotine_Oblique_Mercator_Azimuth_Center", &HOTINE),
        Cassini => ("Cassini_Soldner", &[ORIGIN, MERIDIAN]),
        Mercator if is_scaled => ("Mercator_1SP", &[MERIDIAN, SCALE]),
        Mercator => ("Mercator_2SP", &[FIRST, MERIDIAN]),
        WebMercator => ("Mercator_Auxiliary_Sphere", &[MERIDIAN, FIRST]),
        Equirectangular => ("Equirectangular", &[ORIGIN, MERIDIAN, FIRST]),
        Krovak => (
            "Krovak",
            &[
                LATITUDE,
                LONGITUDE,
                AZIMUTH,
                ("pseudo_standard_parallel_1", Parallel1),
                SCALE,
            ],
        ),
        EqualEarth => ("Equal_Earth", &[MERIDIAN]),
        Polyconic => ("Polyconic", &[ORIGIN, MERIDIAN]),
        AzimuthalEquidistant => ("Azimuthal_Equidistant", &[LATITUDE, LONGITUDE]),
    })
}
