//! The EPSG registry: what a code stands for, and which code a definition has.

use std::{collections::HashMap, sync::LazyLock};

use proj_core::{AxisOrder, CrsDef};

use super::definition::{Datum, Definition, is_close, simplified};
use super::projection::Projection;
use crate::error::Error;

pub(super) const WGS_84: u32 = 4326;

/// EPSG's codes of systems lie below this, so that they fit a GeoTIFF.
pub(super) const CODES_END: u32 = 32767;

/// The embedded registry has no prime meridians, and only names them in brackets. In degrees east of Greenwich.
const MERIDIANS: [(&str, f64); 12] = [
    ("Athens", 23.716_337_5),
    ("Bern", 7.439_583_333_333),
    ("Bogota", -74.080_916_666_667),
    ("Brussels", 4.367_975),
    ("Ferro", -17.666_666_666_667),
    ("Jakarta", 106.807_719_444_444),
    ("Lisbon", -9.131_906_111_111),
    ("Madrid", -3.687_375),
    ("Oslo", 10.722_916_666_667),
    ("Paris", 2.337_229_17),
    ("Rome", 12.452_333_333_333),
    ("Stockholm", 18.058_277_777_778),
];

/// The registry can only be asked by code, so it is listed once, in about 10 ms.
static INDEX: LazyLock<Index> = LazyLock::new(Index::new);

#[derive(Default)]
struct Index {
    /// The code of longitude and latitude on a datum, by the datum's own code, and by its simplified name.
    by_datum: HashMap<u32, u32>,
    by_name: HashMap<String, u32>,
    /// The codes of projected systems, by those of their longitudes and latitudes.
    projected: HashMap<u32, Vec<u32>>,
}

impl Index {
    fn new() -> Self {
        let mut index = Self::default();
        for (code, system) in
            (1..CODES_END).filter_map(|code| Some((code, proj_core::lookup_epsg(code)?)))
        {
            match system {
                CrsDef::Geographic(own) => {
                    index.by_datum.entry(own.datum().epsg()).or_insert(code);
                    index.by_name.entry(simplified(own.name())).or_insert(code);
                }
                CrsDef::Projected(own) => {
                    index
                        .projected
                        .entry(own.base_geographic_crs_epsg())
                        .or_default()
                        .push(code);
                }
                _ => {}
            }
        }
        index
    }
}

/// Maps the several codes that files use for one system to a single code. The registry either has only one of
/// them, or treats them as different systems.
pub(super) fn canonical(code: u32) -> u32 {
    match code {
        3785 | 102_100 | 102_113 | 900_913 => 3857,
        3067 => 25835,
        _ => code,
    }
}

/// The horizontal system of `code`, which may be that of a compound one.
pub(super) fn system(code: u32) -> Option<CrsDef> {
    let found = proj_core::lookup_epsg(code).or_else(|| proj_core::lookup_epsg(canonical(code)))?;
    found
        .horizontal_crs()
        .filter(|it| it.is_geographic() || it.is_projected())
}

pub(super) fn unknown(code: u32) -> Error {
    Error::invalid_input(format!(
        "EPSG:{code} is no horizontal coordinate system that is known here"
    ))
    .with_remedy("check the code; for a retired or very new one, give its well-known text, whose axes must point east and north")
}

/// Whether a bare code is that of longitude and latitude, and the metres in its unit otherwise.
pub(super) fn kind(code: u32) -> (bool, Option<f64>) {
    match code {
        // Most runs meet no others, and then never unpack the registry.
        WGS_84 => (true, None),
        3857 | 32601..=32660 | 32701..=32760 => (false, Some(1.0)),
        _ => match system(code) {
            Some(own) => (
                own.is_geographic(),
                own.as_projected().map(|it| it.linear_unit_to_meter()),
            ),
            // The registry leaves out retired codes. This block was meant for geographic ones.
            None => ((4001..5000).contains(&code) && code != 4088, None),
        },
    }
}

/// All that the registry says of the horizontal system of `code`.
pub(super) fn define(code: u32) -> Option<Definition> {
    let own = system(code)?;
    let (datum, meridian) = on_greenwich(own.base_geographic_crs_epsg()?);
    let ellipsoid = own.datum().ellipsoid();
    let projection = own
        .as_projected()
        .map(|it| Projection::from_registry(it.method()));
    let is_in_grads = own.is_geographic() && own.name().ends_with("(Paris)");
    Some(Definition {
        name: Some(own.name().to_owned()),
        code: Some(own.epsg()),
        is_geographic: own.is_geographic(),
        datum: Some(Datum::Code(datum)),
        ellipsoid: Some((ellipsoid.semi_major_axis(), ellipsoid.flattening())),
        meridian,
        unit: (own.as_projected().map(|it| it.linear_unit_to_meter()))
            .or(is_in_grads.then(|| 0.9_f64.to_radians())),
        projection: projection.flatten(),
        ..Definition::default()
    })
}

/// The code of degrees from Greenwich on the datum of a `geographic` system, and that system's prime meridian.
pub(super) fn on_greenwich(geographic: u32) -> (u32, f64) {
    let Some(own) = (geographic != WGS_84).then(|| system(geographic)).flatten() else {
        return (geographic, 0.0);
    };
    let bracketed = own
        .name()
        .strip_suffix(')')
        .and_then(|name| name.rsplit_once(" ("));
    let found = bracketed
        .and_then(|(name, city)| Some((name, MERIDIANS.iter().find(|it| it.0 == city)?.1)));
    match found {
        Some((name, meridian)) => (
            *INDEX.by_name.get(&simplified(name)).unwrap_or(&geographic),
            meridian,
        ),
        None => (of_datum(own.datum().epsg()).unwrap_or(geographic), 0.0),
    }
}

/// The code of longitude and latitude on the datum of this `code`.
pub(super) fn of_datum(code: u32) -> Option<u32> {
    INDEX.by_datum.get(&code).copied()
}

/// The code of longitude and latitude on the datum with this simplified `name`, in any dialect.
pub(super) fn of_datum_named(name: &str) -> Option<u32> {
    let name = name.strip_suffix("ensemble").unwrap_or(name);
    if matches!(name, "wgs1984" | "wgs84" | "worldgeodeticsystem1984") {
        return Some(WGS_84);
    }
    let mut spellings = [
        name.to_owned(),
        format!("d{name}"),
        format!("{name}ensemble"),
    ]
    .into_iter();
    let aliased =
        || spellings.find_map(|name| of_datum(proj_core::lookup_datum_code_for_name(&name)?));
    INDEX.by_name.get(name).copied().or_else(aliased)
}

/// The code of the system that `wanted` defines, if there is one.
pub(super) fn identify(wanted: &Definition) -> Option<u32> {
    let Some(Datum::Code(datum)) = wanted.datum else {
        return None;
    };
    if wanted.is_geographic && wanted.meridian == 0.0 {
        return (is_close(wanted.relative_unit(), 1.0) && wanted.rest.is_empty()).then_some(datum);
    }
    let bases = INDEX
        .projected
        .keys()
        .filter(|&&base| match wanted.meridian {
            0.0 => base == datum,
            _ => on_greenwich(base).0 == datum,
        });
    let codes = bases.flat_map(|base| INDEX.projected[base].iter().chain([base]));
    let equals = codes
        .filter_map(|&code| define(code))
        .filter(|known| wanted.has_facts_of(known));
    let best = equals.min_by_key(|known| {
        let [name, own] =
            [wanted, known].map(|it| simplified(it.name.as_deref().unwrap_or_default()));
        let is_north_first = known.code.and_then(proj_core::lookup_authority_axis_order)
            == Some(AxisOrder::NorthEast);
        (
            name != own,
            is_north_first,
            !own.contains("utm"),
            known.code,
        )
    });
    best?.code
}
