//! Coordinate systems as the keys of a GeoTIFF, both ways.

use std::collections::BTreeMap;

use super::definition::{Datum, Definition, VerticalCrs, flattening, meaningful};
use super::projection::{Parameter, Projection};
use super::{Crs, GeoKey, registry, wkt};
use crate::error::{Error, ErrorKind, Result};
use crate::terrain::model::Unit;

type Keys = BTreeMap<u16, GeoKey>;

const MODEL: u16 = 1024;
const CITATION: u16 = 1026;
const GEOGRAPHIC: u16 = 2048;
const GEOGRAPHIC_CITATION: u16 = 2049;
const DATUM: u16 = 2050;
const ANGULAR_UNIT: u16 = 2054;
const ELLIPSOID: u16 = 2056;
const SEMI_MAJOR_AXIS: u16 = 2057;
const SEMI_MINOR_AXIS: u16 = 2058;
const INVERSE_FLATTENING: u16 = 2059;
const MERIDIAN: u16 = 2061;
const SHIFT: u16 = 2062;
const PROJECTED: u16 = 3072;
const PROJECTED_CITATION: u16 = 3073;
const PROJECTION: u16 = 3074;
const METHOD: u16 = 3075;
const LINEAR_UNIT: u16 = 3076;
const LINEAR_UNIT_SIZE: u16 = 3077;
const GRID_ANGLE: u16 = 3096;
const VERTICAL: u16 = 4096;
const VERTICAL_CITATION: u16 = 4097;
const VERTICAL_DATUM: u16 = 4098;
const VERTICAL_UNIT: u16 = 4099;

const MODEL_PROJECTED: u16 = 1;
const MODEL_GEOGRAPHIC: u16 = 2;
const USER_DEFINED: u16 = 32767;

/// Heights above the ellipsoid of WGS 84, which GeoTIFF 1.1 names by the three-dimensional system.
pub(super) const ELLIPSOIDAL: u16 = 4979;

/// Starts a citation that holds well-known text.
const TEXT_MARK: &str = "ESRI PE String = ";

impl Crs {
    /// No GeoTIFF has this key. It holds the minor revision of the keys unless that is 0, since
    /// GDAL heeds the vertical keys only from revision 1 on.
    pub(in crate::terrain) const REVISION_KEY: u16 = 0;

    /// The system that `geo_keys` define, if they define any.
    pub(in crate::terrain) fn from_geo_keys(geo_keys: Keys) -> Option<Self> {
        geo_keys.range(CITATION..).next()?;
        let stated = define(&geo_keys);
        let cited = [PROJECTED_CITATION, GEOGRAPHIC_CITATION, CITATION]
            .into_iter()
            .find_map(|key| Some(text(&geo_keys, key)?.split_once(TEXT_MARK)?.1));
        let is_defined = stated.code.is_some() || stated.projection.is_some();
        let crs = match cited.filter(|_| !is_defined) {
            Some(cited) => Self::from_wkt(cited.trim_end_matches('|')),
            None => Self {
                epsg: stated.epsg(),
                wkt: None,
                geo_keys: Keys::new(),
            },
        };
        Some(Self { geo_keys, ..crs })
    }

    /// The keys that it came as, or else those from which GDAL reads the same system.
    pub(in crate::terrain) fn to_geo_keys(&self) -> Result<Keys> {
        if !self.geo_keys.is_empty() {
            return Ok(self.geo_keys.clone());
        }
        let definition = self.definition();
        let as_short = |code: u32| u16::try_from(code).ok().filter(|&it| it < USER_DEFINED);
        let code = (self.epsg).and_then(|it| as_short(it).or(as_short(registry::canonical(it))));
        let (mut keys, mut shorts) = (Keys::new(), Vec::new());
        match (code, &self.wkt) {
            (Some(code), _) if definition.is_geographic => {
                shorts.extend([(MODEL, MODEL_GEOGRAPHIC), (GEOGRAPHIC, code)]);
            }
            (Some(code), _) => {
                shorts.extend([(MODEL, MODEL_PROJECTED), (PROJECTED, code)]);
                shorts.extend(
                    definition
                        .unit
                        .filter(|_| self.wkt.is_some())
                        .and_then(unit_code)
                        .map(|it| (LINEAR_UNIT, it)),
                );
            }
            (None, Some(text)) => {
                if wkt::Node::parse(text).is_none() {
                    log::warn!(
                        "other programs will find no coordinate system in the GeoTIFF, as the \
                         input's is not well-known text; save its .prj as such, as gdalsrsinfo does"
                    );
                }
                shorts.push((MODEL, USER_DEFINED));
                let citation = format!("{TEXT_MARK}{}", wkt::compact(text));
                keys.insert(PROJECTED_CITATION, GeoKey::Text(citation));
            }
            (None, None) => {
                let message = format!("a GeoTIFF cannot name the coordinate system {self}");
                return Err(Error::new(ErrorKind::Unsupported, message));
            }
        }
        if let Some(vertical) = definition.vertical.filter(|_| code.is_some()) {
            let code = match vertical {
                VerticalCrs::Code(code) => as_short(code),
                VerticalCrs::Named(name, unit) => {
                    match unit_code(unit) {
                        Some(unit) => shorts.push((VERTICAL_UNIT, unit)),
                        None => log::warn!("a GeoTIFF cannot name the unit of height of {self}"),
                    }
                    keys.insert(VERTICAL_CITATION, GeoKey::Text(name));
                    None
                }
            };
            shorts.extend([
                (VERTICAL, code.unwrap_or(USER_DEFINED)),
                (Self::REVISION_KEY, 1),
            ]);
        }
        keys.extend((shorts.into_iter()).map(|(key, value)| (key, GeoKey::Shorts(vec![value]))));
        Ok(keys)
    }

    /// Whether GDAL reads its keys as a horizontal system plus a vertical one.
    pub(in crate::terrain) fn has_compound_keys(&self) -> bool {
        let vertical = short(&self.geo_keys, VERTICAL);
        self.geo_keys.contains_key(&Self::REVISION_KEY)
            && self.geo_keys.range(VERTICAL..=VERTICAL_UNIT).count() > 0
            && !vertical.is_some_and(|code| registry::kind(code.into()).0)
    }
}

pub(super) fn define(keys: &Keys) -> Definition {
    let is_geographic = match short(keys, MODEL) {
        Some(MODEL_PROJECTED) => false,
        Some(MODEL_GEOGRAPHIC) => true,
        _ => keys.contains_key(&GEOGRAPHIC) && keys.range(PROJECTED..=METHOD).count() == 0,
    };
    let citations = match is_geographic {
        true => [CITATION, GEOGRAPHIC_CITATION],
        false => [CITATION, PROJECTED_CITATION],
    };
    let name = citations.into_iter().find_map(|key| {
        let first = text(keys, key)?.split(['|', '\n']).next()?;
        let name = first.split_once(" Name = ").map_or(first, |it| it.1);
        meaningful(name).filter(|name| !name.starts_with(TEXT_MARK))
    });
    let unit = match is_geographic {
        true => (short(keys, ANGULAR_UNIT) == Some(9105)).then_some(0.9_f64.to_radians()),
        false => linear_unit(keys),
    };
    let mut definition = Definition {
        name: name.map(str::to_owned),
        code: code(keys, if is_geographic { GEOGRAPHIC } else { PROJECTED }).map(u32::from),
        is_geographic,
        datum: datum(keys),
        ellipsoid: ellipsoid(keys),
        meridian: double(keys, MERIDIAN).unwrap_or(0.0),
        projection: projection(keys, unit.unwrap_or(1.0)).filter(|_| !is_geographic),
        shift: shift(keys),
        unit,
        vertical: vertical(keys),
        height_unit: short(keys, VERTICAL_UNIT).and_then(unit_size),
        is_depth: false,
        rest: String::new(),
    };
    let is_understood = |key| match key {
        PROJECTION => definition.projection.is_some(),
        ELLIPSOID => definition.ellipsoid.is_some() || definition.datum.is_some(),
        _ => definition.unit.is_some() || is_geographic,
    };
    let others = [PROJECTION, ELLIPSOID, LINEAR_UNIT].map(|key| {
        let code = code(keys, key).filter(|_| !is_understood(key));
        code.map(|code| format!("{key}={code} "))
    });
    // Programs disagree on whether a projection's angles are then in grads too.
    let angle = (!is_geographic && short(keys, ANGULAR_UNIT) == Some(9105))
        .then(|| "angles in grads".to_owned());
    definition.rest = others.into_iter().chain([angle]).flatten().collect();
    definition
}

fn datum(keys: &Keys) -> Option<Datum> {
    match (code(keys, GEOGRAPHIC), code(keys, DATUM)) {
        (Some(system), _) => Some(Datum::of_system(system.into())),
        (None, Some(datum)) => Some(
            registry::of_datum(datum.into())
                .map_or_else(|| Datum::Named(datum.to_string()), Datum::of_system),
        ),
        (None, None) => {
            let mut parts = text(keys, GEOGRAPHIC_CITATION)?.split('|');
            Datum::named(parts.find_map(|part| part.strip_prefix("Datum = "))?)
        }
    }
}

fn ellipsoid(keys: &Keys) -> Option<(f64, f64)> {
    let major = double(keys, SEMI_MAJOR_AXIS)?;
    let from_axes = || Some(1.0 - double(keys, SEMI_MINOR_AXIS)? / major);
    let stated = double(keys, INVERSE_FLATTENING).map(flattening);
    Some((major, stated.or_else(from_axes)?))
}

fn shift(keys: &Keys) -> Option<[f64; 7]> {
    match keys.get(&SHIFT)? {
        GeoKey::Doubles(values) => Some(std::array::from_fn(|at| {
            values.get(at).copied().unwrap_or(0.0)
        })),
        _ => None,
    }
}

/// The projection that `keys` define. Their lengths are in a unit of `unit` metres.
fn projection(keys: &Keys, unit: f64) -> Option<Projection> {
    match code(keys, PROJECTION).map(u32::from) {
        Some(code @ 16001..=16060) => return Some(Projection::utm(code - 16000, false)),
        Some(code @ 16101..=16160) => return Some(Projection::utm(code - 16100, true)),
        _ => {}
    }
    let method = code(keys, METHOD)?;
    let given = keys.keys().filter_map(|&key| {
        let parameter = match key {
            3078 => Parameter::Parallel1,
            3079 => Parameter::Parallel2,
            3080 | 3084 | 3088 | 3095 => Parameter::Longitude,
            3081 | 3085 | 3089 => Parameter::Latitude,
            3082 | 3086 | 3090 => Parameter::Easting,
            3083 | 3087 | 3091 => Parameter::Northing,
            3092 | 3093 => Parameter::Scale,
            3094 => Parameter::Azimuth,
            GRID_ANGLE => Parameter::GridAngle,
            _ => return None,
        };
        let is_length = matches!(parameter, Parameter::Easting | Parameter::Northing);
        // Some programs fill the keys of a role that they do not use with 0.
        let is_used = matches!((method, key), (8, 3078 | 3079) | (3 | 9815, GRID_ANGLE));
        let value = double(keys, key).filter(|&value| value != 0.0 || is_used)?;
        Some((parameter, if is_length { value * unit } else { value }))
    });
    Some(Projection::numbered(method, &Vec::from_iter(given)))
}

const UNITS: [(u16, f64); 4] = [
    (9001, 1.0),
    (9002, Unit::FOOT.metres()),
    (9003, Unit::US_FOOT.metres()),
    (9036, 1000.0),
];

fn unit_size(code: u16) -> Option<f64> {
    UNITS.iter().find(|unit| unit.0 == code).map(|unit| unit.1)
}

fn unit_code(size: f64) -> Option<u16> {
    let is_it = |unit: &&(u16, f64)| super::definition::is_close(unit.1, size);
    UNITS.iter().find(is_it).map(|unit| unit.0)
}

fn linear_unit(keys: &Keys) -> Option<f64> {
    (short(keys, LINEAR_UNIT).and_then(unit_size))
        .or(double(keys, LINEAR_UNIT_SIZE).filter(|&size| size > 0.0))
        // GeoTIFF 1.1 leaves out the unit of a system with a code.
        .or_else(|| registry::kind(code(keys, PROJECTED)?.into()).1)
}

fn vertical(keys: &Keys) -> Option<VerticalCrs> {
    let unit = short(keys, VERTICAL_UNIT).and_then(unit_size);
    let named = |name| VerticalCrs::named(name, unit.unwrap_or(1.0));
    // GeoTIFF 1.0 has codes of its own for ellipsoids, and names a system by its datum.
    match (code(keys, VERTICAL), code(keys, VERTICAL_DATUM)) {
        (Some(5030), _) => Some(VerticalCrs::Code(ELLIPSOIDAL.into())),
        (Some(5102), _) | (None, Some(5102)) => named("NGVD29"),
        // Lidar in feet often has the code for metres, and then its own unit.
        (Some(5103 | 5703), _) | (None, Some(5103)) => named("NAVD88"),
        (Some(code), _) => Some(VerticalCrs::Code(code.into())),
        (None, _) => named(text(keys, VERTICAL_CITATION)?),
    }
}

/// `keys` with the vertical system of this `code` in place of their own. No keys stay no keys.
pub(super) fn with_vertical(mut keys: Keys, code: Option<u16>) -> Keys {
    keys.retain(|key, _| !(VERTICAL..=VERTICAL_UNIT).contains(key));
    for key in [CITATION, PROJECTED_CITATION, GEOGRAPHIC_CITATION] {
        if let Some(GeoKey::Text(citation)) = keys.get_mut(&key) {
            *citation = match citation.split_once(TEXT_MARK) {
                Some((before, cited)) => {
                    format!("{before}{TEXT_MARK}{}", super::text::horizontal(cited))
                }
                None => citation.split(" + ").next().unwrap_or_default().to_owned(),
            };
        }
    }
    if let Some(code) = code.filter(|_| !keys.is_empty()) {
        keys.extend(
            [(VERTICAL, code), (Crs::REVISION_KEY, 1)]
                .map(|(key, it)| (key, GeoKey::Shorts(vec![it]))),
        );
    }
    keys
}

fn short(keys: &Keys, key: u16) -> Option<u16> {
    match keys.get(&key)? {
        GeoKey::Shorts(values) => values.first().copied(),
        _ => None,
    }
}

/// The EPSG code under `key`.
fn code(keys: &Keys, key: u16) -> Option<u16> {
    short(keys, key).filter(|code| (1..USER_DEFINED).contains(code))
}

fn double(keys: &Keys, key: u16) -> Option<f64> {
    match keys.get(&key)? {
        GeoKey::Doubles(values) => values.first().copied().filter(|it| it.is_finite()),
        _ => None,
    }
}

fn text(keys: &Keys, key: u16) -> Option<&str> {
    match keys.get(&key)? {
        GeoKey::Text(text) => Some(text),
        _ => None,
    }
}
