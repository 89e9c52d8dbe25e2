//! Coordinate systems. They are carried and compared, never computed with.

use std::{collections::BTreeMap, fmt};

/// A coordinate reference system, in the terms of the file that it came from.
#[derive(Clone, Debug, PartialEq)]
pub struct Crs {
    // Datasets store these three fields.
    pub(super) epsg: Option<u32>,
    pub(super) wkt: Option<String>,
    /// A GeoTIFF's own keys, which may define a system that has no code.
    pub(super) geo_keys: BTreeMap<u16, GeoKey>,
}

/// The value of a GeoTIFF key.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum GeoKey {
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

    /// The system that this well-known text describes, as a `.prj` file does.
    pub fn from_wkt(text: &str) -> Self {
        Self {
            epsg: None,
            wkt: Some(text.trim().to_owned()),
            geo_keys: BTreeMap::new(),
        }
    }

    /// The EPSG code of the horizontal system, if it is known.
    pub fn epsg(&self) -> Option<u32> {
        self.epsg
    }

    /// The well-known text, if it came as such.
    pub fn wkt(&self) -> Option<&str> {
        self.wkt.as_deref()
    }

    /// Whether coordinates are longitudes and latitudes in degrees.
    pub fn is_geographic(&self) -> bool {
        self.epsg.is_some_and(|code| (4000..5000).contains(&code))
    }

    /// Whether a place has the same coordinates in both, however each is written.
    pub fn is_same_as(&self, other: &Self) -> bool {
        match (self.epsg, other.epsg) {
            (Some(own), Some(other)) => own == other,
            _ => self == other,
        }
    }
}

impl fmt::Display for Crs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.epsg {
            Some(code) => write!(f, "EPSG:{code}"),
            None => f.write_str("a system without an EPSG code"),
        }
    }
}
