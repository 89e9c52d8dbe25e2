//! Coordinate systems: how files write them, whether two are one, and the way from one to another.

mod datum_shift;
mod definition;
mod keys;
mod projection;
mod projector;
mod registry;
mod text;
mod transformer;
mod vertical;
mod wkt;
mod writer;

use std::{collections::BTreeMap, fmt, str::FromStr};

use crate::error::{Error, ErrorKind, Result};
pub use datum_shift::DatumOperation;
use definition::{Datum, Definition, VerticalCrs};
use projection::Projection;
pub(in crate::terrain) use projector::Projector;
pub use transformer::Transformer;

/// A coordinate reference system, in the terms of the file that it came from.
///
/// ```
/// use terrapage::terrain::Crs;
///
/// let prj = Crs::from_wkt(
///     r#"GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],
///        PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]"#,
/// );
/// assert!(prj.is_geographic() && prj.is_same_as(&Crs::from_epsg(4326)));
/// assert_eq!(prj.to_string(), "EPSG:4326 (GCS_WGS_1984)");
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Crs {
    // Datasets store these three fields.
    pub(in crate::terrain) epsg: Option<u32>,
    pub(in crate::terrain) wkt: Option<String>,
    /// A GeoTIFF's own keys, which may define a system that has no code.
    pub(in crate::terrain) geo_keys: BTreeMap<u16, GeoKey>,
}

/// The value of a GeoTIFF key.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::terrain) enum GeoKey {
    Shorts(Vec<u16>),
    Doubles(Vec<f64>),
    Text(String),
}

impl Crs {
    /// The system with this EPSG code, such as 4326 for WGS 84 in degrees.
    pub fn from_epsg(code: u32) -> Self {
        Self {
            epsg: Some(code),
            wkt: None,
            geo_keys: BTreeMap::new(),
        }
    }

    /// The system that the text of a `.prj` file describes: well-known text of version 1, 2 or
    /// ESRI's kind, or the keyword lines of ArcInfo. Text that is none of these is kept as it is.
    ///
    /// A text that states no EPSG code gets that of the system in the registry which it defines, if there is one.
    pub fn from_wkt(text: &str) -> Self {
        let text = text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\u{feff}'));
        Self {
            epsg: text::define(text).and_then(|definition| definition.epsg()),
            wkt: Some(text.to_owned()),
            geo_keys: BTreeMap::new(),
        }
    }

    /// The system in a `.prj` file, and how many of its grid's units make one of the system's.
    pub(in crate::terrain) fn from_prj(text: &str) -> Result<(Self, f64)> {
        if wkt::is_cut_short(text) {
            let message = "a bracket in it is never closed; it may be cut short";
            return Err(Error::new(ErrorKind::Corrupt, message));
        }
        Ok(match text::seconds_as_degrees(text) {
            Some(text) => (Self::from_wkt(&text), 3600.0),
            None => (Self::from_wkt(text), 1.0),
        })
    }

    /// The system with this EPSG `code`, which may name a compound system. A `vertical` code, if given, sets
    /// its vertical part.
    fn registered(code: u32, vertical: Option<u32>) -> Result<Self> {
        let horizontal = registry::system(code)
            .ok_or_else(|| registry::unknown(code))?
            .epsg();
        let vertical = vertical.or_else(|| {
            proj_core::lookup_epsg(code)?
                .vertical_crs()
                .map(|it| it.epsg())
        });
        let vertical = vertical.map(|own| if own == 0 { code } else { own });
        let compound = vertical.and_then(|code| Self::compound(horizontal, code.try_into().ok()?));
        Ok(compound.unwrap_or_else(|| Self::from_epsg(horizontal)))
    }

    /// A UTM `zone`, negative in the south, on the datum of a `geographic` system, if EPSG has it.
    pub(in crate::terrain) fn utm(geographic: u32, zone: i32) -> Option<Self> {
        let wanted = Definition {
            datum: Some(Datum::Code(geographic)),
            projection: Some(Projection::utm(zone.unsigned_abs(), zone < 0)),
            ..Definition::default()
        };
        wanted.epsg().map(Self::from_epsg)
    }

    /// The EPSG code of the horizontal system, if it is known.
    pub fn epsg(&self) -> Option<u32> {
        self.epsg
    }

    /// The well-known text, if it came as such.
    pub fn wkt(&self) -> Option<&str> {
        self.wkt.as_deref()
    }

    /// Whether coordinates are longitudes and latitudes.
    pub fn is_geographic(&self) -> bool {
        self.definition().is_geographic
    }

    /// The metres in one unit of a coordinate, such as 0.3048 for feet, or `None` for longitudes
    /// and latitudes. It is 1 where no unit is known.
    pub fn metres_per_unit(&self) -> Option<f64> {
        let definition = self.definition();
        (!definition.is_geographic).then(|| definition.unit.unwrap_or(1.0))
    }

    pub(in crate::terrain) fn has_vertical(&self) -> bool {
        self.definition().vertical.is_some()
    }

    /// Whether a place has the same coordinates in both, however each is written.
    ///
    /// Names do not count. Vertical systems count only if both have one.
    pub fn is_same_as(&self, other: &Self) -> bool {
        self == other || self.definition().is_same_as(&other.definition())
    }

    fn definition(&self) -> Definition {
        let mut definition = match (&self.wkt, self.epsg) {
            (Some(text), _) => text::define(text).unwrap_or_else(|| Definition::opaque(text)),
            (None, Some(code)) if self.geo_keys.is_empty() => {
                let (is_geographic, unit) = registry::kind(code);
                Definition {
                    is_geographic,
                    unit,
                    ..Definition::default()
                }
            }
            (None, _) => keys::define(&self.geo_keys),
        };
        definition.code = self.epsg.or(definition.code);
        definition
    }
}

/// Parses a system as a user types it: `EPSG:32632`, `32632`, or well-known text. Unlike the constructors, it
/// refuses a code that the registry lacks, and text that defines no system.
impl FromStr for Crs {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        let upper = text.to_ascii_uppercase();
        let digits = upper
            .trim_start_matches("URN:OGC:DEF:CRS:")
            .trim_start_matches("EPSG");
        let (horizontal, vertical) = digits.split_once('+').unwrap_or((digits, ""));
        let number = |text: &str| {
            text.trim_start_matches("EPSG")
                .trim_matches([':', ' '])
                .parse::<u32>()
                .ok()
        };
        if let Some(code) =
            number(horizontal).filter(|_| vertical.is_empty() || number(vertical).is_some())
        {
            return Self::registered(code, number(vertical));
        }
        let (crs, units) = Self::from_prj(text)?;
        if units != 1.0 {
            return Err(Error::invalid_input(
                "a system in arc seconds counts only as the .prj beside its own grid",
            ));
        }
        if text::define(text).is_none() {
            let start = printable(&text.chars().take(40).collect::<String>());
            return Err(
                Error::invalid_input(format!("\"{start}\" is no coordinate system"))
                    .with_remedy("give an EPSG code, such as EPSG:32632, or well-known text"),
            );
        }
        Ok(crs)
    }
}

/// Its codes and its name, or what else tells it from other systems.
impl fmt::Display for Crs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let definition = self.definition();
        let name = definition.name.as_deref().map(printable);
        match (self.epsg, &name) {
            (Some(code), _) => write!(f, "EPSG:{code}")?,
            (None, Some(name)) => write!(f, "\"{name}\"")?,
            (None, None) if definition.is_geographic => f.write_str("longitude and latitude")?,
            (None, None) => f.write_str("an unnamed system")?,
        }
        match &definition.vertical {
            Some(VerticalCrs::Code(code)) => write!(f, " + EPSG:{code}")?,
            Some(VerticalCrs::Named(name, unit)) => {
                write!(f, " + \"{}\"", printable(name))?;
                if *unit != 1.0 {
                    write!(f, " in units of {unit:.7} m")?;
                }
            }
            None => {}
        }
        match (self.epsg, name) {
            (Some(_), Some(name)) => write!(f, " ({name})"),
            (Some(_), None) => Ok(()),
            (None, _) => write!(f, " ({})", printable(&definition.summary())),
        }
    }
}

/// `text` without what a terminal would act on.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}
