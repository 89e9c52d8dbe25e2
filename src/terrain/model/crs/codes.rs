//! The little that is known here of the EPSG registry: the systems that elevation data comes in.

use std::ops::RangeInclusive;

use super::definition::{Parameter, Projection, is_close};

pub(super) const TRANSVERSE_MERCATOR: &str = "transverse Mercator";
const ALBERS: &str = "Albers equal-area";
const LAMBERT_AZIMUTHAL: &str = "Lambert azimuthal equal-area";
const LAMBERT_CONIC: &str = "Lambert conformal conic";

pub(super) const FOOT: f64 = 0.3048;
pub(super) const US_FOOT: f64 = 1200.0 / 3937.0;

/// The code of longitude and latitude on a datum, and the datum's simplified names.
const DATUMS: [(u32, &str); 18] = [
    (
        4326,
        "wgs1984 wgs84 worldgeodeticsystem1984 worldgeodeticsystem1984ensemble",
    ),
    (4322, "wgs1972 wgs72 worldgeodeticsystem1972"),
    (4267, "northamerican1927 northamericandatum1927 nad27"),
    (4269, "northamerican1983 northamericandatum1983 nad83"),
    (6318, "nad19832011 nad83nationalspatialreferencesystem2011"),
    (
        4617,
        "northamerican1983csrs nad83canadianspatialreferencesystem",
    ),
    (
        4258,
        "etrs1989 etrs89 europeanterrestrialreferencesystem1989",
    ),
    (4230, "european1950 europeandatum1950 ed50"),
    (4277, "osgb1936 ordnancesurveyofgreatbritain1936"),
    (
        4171,
        "rgf1993 reseaugeodesiquefrancais1993 reseaugeodesiquefrancais1993v1",
    ),
    (4283, "gda1994 gda94 geocentricdatumofaustralia1994"),
    (7844, "gda2020 geocentricdatumofaustralia2020"),
    (4167, "nzgd2000 newzealandgeodeticdatum2000"),
    (
        4674,
        "sirgas2000 sistemadereferenciageocentricoparalasamericas2000",
    ),
    (4612, "jgd2000 japanesegeodeticdatum2000"),
    (6668, "jgd2011 japanesegeodeticdatum2011"),
    (4490, "china2000"),
    (4173, "irenet95"),
];

/// A datum, whether south of the equator, its UTM zones, and what a zone's code is above the zone.
const UTM_ZONES: [(u32, bool, RangeInclusive<u32>, u32); 13] = [
    (4326, false, 1..=60, 32600),
    (4326, true, 1..=60, 32700),
    (4322, false, 1..=60, 32200),
    (4322, true, 1..=60, 32300),
    (4267, false, 1..=22, 26700),
    (4269, false, 1..=23, 26900),
    (6318, false, 1..=19, 6329),
    (4258, false, 28..=38, 25800),
    (4230, false, 28..=38, 23000),
    (4283, true, 48..=58, 28300),
    (7844, true, 46..=59, 7800),
    (4674, false, 11..=22, 31954),
    (4674, true, 17..=25, 31960),
];

/// A code, its datum, its method, and its values of [`GRID_PARAMETERS`].
#[rustfmt::skip]
const GRIDS: [(u32, u32, &str, [f64; 7]); 9] = [
    (27700, 4277, TRANSVERSE_MERCATOR, [49.0, -2.0, 0.0, 0.0, 4e5, -1e5, 0.999_601_271_7]),
    (2157, 4173, TRANSVERSE_MERCATOR, [53.5, -8.0, 0.0, 0.0, 6e5, 7.5e5, 0.999_82]),
    (2193, 4167, TRANSVERSE_MERCATOR, [0.0, 173.0, 0.0, 0.0, 1.6e6, 1e7, 0.9996]),
    (3035, 4258, LAMBERT_AZIMUTHAL, [52.0, 10.0, 0.0, 0.0, 4.321e6, 3.21e6, 1.0]),
    (2154, 4171, LAMBERT_CONIC, [46.5, 3.0, 44.0, 49.0, 7e5, 6.6e6, 1.0]),
    (5070, 4269, ALBERS, [23.0, -96.0, 29.5, 45.5, 0.0, 0.0, 1.0]),
    (3857, 4326, "mercatorauxiliarysphere", [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0]),
    (3413, 4326, "stereographicnorthpole", [0.0, -45.0, 70.0, 0.0, 0.0, 0.0, 1.0]),
    (3031, 4326, "stereographicsouthpole", [0.0, 0.0, -71.0, 0.0, 0.0, 0.0, 1.0]),
];

const GRID_PARAMETERS: [Parameter; 7] = {
    use Parameter::*;
    [
        Latitude, Longitude, Parallel1, Parallel2, Easting, Northing, Scale,
    ]
};

/// A method, its number in a GeoTIFF, and its simplified names in the dialects of well-known text.
const METHODS: [(&str, u16, &str); 5] = [
    (TRANSVERSE_MERCATOR, 1, "transversemercator gausskruger"),
    (
        LAMBERT_CONIC,
        8,
        "lambertconformalconic lambertconformalconic2sp lambertconicconformal2sp",
    ),
    (LAMBERT_AZIMUTHAL, 10, "lambertazimuthalequalarea"),
    (ALBERS, 11, "albers albersconicequalarea albersequalarea"),
    ("sinusoidal", 24, "sinusoidal"),
];

const NAVD88: &str = "navd88 navd1988 northamericanverticaldatum1988";
const NGVD29: &str = "ngvd29 ngvd1929 nationalgeodeticverticaldatum1929";

/// The code of a vertical system, its datum's simplified names, and the metres in its unit.
const VERTICALS: [(u32, &str, f64); 7] = [
    (5773, "egm96", 1.0),
    (3855, "egm2008", 1.0),
    (5703, NAVD88, 1.0),
    (6360, NAVD88, US_FOOT),
    (8228, NAVD88, FOOT),
    (7968, NGVD29, 1.0),
    (5702, NGVD29, US_FOOT),
];

fn is_among(names: &str, name: &str) -> bool {
    names.split(' ').any(|own| own == name)
}

pub(super) fn datum(name: &str) -> Option<u32> {
    let name = name.strip_suffix("ensemble").unwrap_or(name);
    let found = DATUMS.iter().find(|(_, names)| is_among(names, name));
    found.map(|&(code, _)| code)
}

pub(super) fn method_named(name: &str) -> &str {
    let found = METHODS.iter().find(|(.., names)| is_among(names, name));
    found.map_or(name, |(method, ..)| method)
}

pub(super) fn method_numbered(number: u16) -> String {
    let found = METHODS.iter().find(|(_, own, _)| *own == number);
    found.map_or_else(|| format!("projection {number}"), |it| it.0.to_owned())
}

/// The code of a UTM zone on `datum`.
pub(super) fn utm(datum: u32, zone: u32, is_south: bool) -> Option<u32> {
    let mut rows = UTM_ZONES.iter();
    let found = rows.find(|row| (row.0, row.1) == (datum, is_south) && row.2.contains(&zone));
    found.map(|(.., base)| base + zone)
}

/// The code of `projection` on `datum`, in metres.
pub(super) fn projected(datum: u32, projection: &Projection) -> Option<u32> {
    let zone = ((projection.get(Parameter::Longitude) + 183.0) / 6.0).round() as u32;
    let sides = [false, true].into_iter();
    let mut sides =
        sides.filter(|&is_south| projection.is_same_as(&Projection::utm(zone, is_south)));
    let utm = sides.find_map(|is_south| utm(datum, zone, is_south));
    let grid = GRIDS.iter().find(|&&(_, own, method, values)| {
        let known = Projection::new(method, GRID_PARAMETERS.into_iter().zip(values));
        own == datum && projection.is_same_as(&known)
    });
    utm.or(grid.map(|&(code, ..)| code))
}

/// The code of the vertical system with this simplified name.
pub(super) fn vertical(name: &str, metres_per_unit: f64) -> Option<u32> {
    let name = name.split("height").next().unwrap_or(name);
    let name = name.strip_suffix("geoid").unwrap_or(name);
    let mut rows = VERTICALS.iter();
    let found = rows.find(|row| is_among(row.1, name) && is_close(metres_per_unit, row.2));
    found.map(|&(code, ..)| code)
}

/// One code for those that give a place the same two coordinates.
pub(super) fn canonical(code: u32) -> u32 {
    match code {
        4979 => 4326,
        4937 => 4258,
        6319 => 6318,
        3785 | 900_913 => 3857,
        // The same zones with the northing first, which a raster's georeference takes no note of.
        3040..=3049 => code - 3040 + 25828,
        3067 => 25835,
        _ => code,
    }
}

/// Whether a bare code is that of longitude and latitude. Files say so themselves.
pub(super) fn is_geographic(code: u32) -> bool {
    // The block from 4000 was meant for them. It filled up, in part with projected systems.
    #[rustfmt::skip]
    let is_projected = matches!(code,
        4026 | 4037..=4038 | 4048..=4051 | 4056..=4063 | 4071 | 4082..=4083 | 4087..=4088
        | 4093..=4096 | 4217 | 4390..=4462 | 4467 | 4471 | 4474 | 4484..=4489 | 4491..=4554 | 4559
        | 4568..=4589 | 4647 | 4652..=4656 | 4766..=4800 | 4812 | 4822 | 4826 | 4839 | 4855..=4880);
    #[rustfmt::skip]
    let is_later = matches!(code,
        3824 | 3889 | 3906 | 5013 | 5252 | 5264 | 5324 | 5340 | 5354 | 5360 | 5365 | 5371 | 5373
        | 5381 | 5393 | 5489 | 5593 | 6318..=6319 | 6322 | 6325 | 6365 | 6668 | 6706 | 6783 | 7798
        | 7843..=7844 | 7912 | 8232 | 8237 | 8240 | 8246 | 8249 | 8252 | 8255 | 8988..=9000
        | 9053..=9057 | 9755 | 9777 | 9782 | 9990);
    (4001..5000).contains(&code) && !is_projected || is_later
}
