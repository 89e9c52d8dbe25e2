//! What a coordinate system says of heights: their unit, their direction and their datum.

use std::sync::LazyLock;

use super::definition::{Definition, VerticalCrs, is_close, meaningful, simplified};
use super::{Crs, keys, registry, text};
use crate::terrain::model::Direction::{self, Down, Up};
use crate::terrain::model::{Unit, vertical::Vertical};

/// A vertical system of the registry.
struct System {
    code: u32,
    datum: &'static str,
    /// The metres in its unit.
    unit: f64,
    direction: Direction,
}

static SYSTEMS: LazyLock<Vec<System>> = LazyLock::new(|| {
    let registered = (1..registry::CODES_END).filter_map(|code| {
        let own = proj_core::lookup_vertical_epsg(code)?;
        Some((code, own.name(), own.linear_unit_to_meter()))
    });
    let newer = [
        (10918, "COH88 2025 height", 1.0),
        (10919, "COH88 2025 height", Unit::US_FOOT.metres()),
    ];
    let all = registered.chain(newer).map(|(code, name, unit)| System {
        code,
        datum: before_axis(name),
        unit,
        direction: if name.contains("depth") || name.contains("wellbore") {
            Down
        } else {
            Up
        },
    });
    let ellipsoidal = System {
        code: keys::ELLIPSOIDAL.into(),
        datum: Crs::ELLIPSOID,
        unit: 1.0,
        direction: Up,
    };
    all.chain([ellipsoidal]).collect()
});

fn system(code: u32) -> (String, Option<Unit>, Direction) {
    match SYSTEMS.iter().find(|it| it.code == code) {
        Some(known) => (
            known.datum.to_owned(),
            Unit::from_metres(known.unit),
            known.direction,
        ),
        None => (format!("EPSG:{code}"), Some(Unit::METRE), Up),
    }
}

/// The name of a system, up to the word for its axis.
fn before_axis(name: &str) -> &str {
    let lower = name.to_ascii_lowercase();
    let end = ["height", "depth"]
        .iter()
        .filter_map(|word| lower.find(word))
        .min();
    name[..end.unwrap_or(name.len())].trim_matches([' ', '_', '-'])
}

/// The systems on the datum that `name` starts with, in any dialect.
fn systems_named(name: &str) -> impl Iterator<Item = &'static System> {
    let name = simplified(before_axis(name));
    let name = match name.strip_suffix("geoid").unwrap_or(&name) {
        "navd1988" | "northamericanverticaldatum1988" => "navd88",
        "ngvd1929" | "nationalgeodeticverticaldatum1929" => "ngvd29",
        other => other,
    };
    let name = name.to_owned();
    SYSTEMS
        .iter()
        .filter(move |it| simplified(it.datum) == name)
}

/// The code of the vertical system with this `name` and `unit`.
pub(super) fn code_of(name: &str, unit: f64) -> Option<u32> {
    let direction = if name.to_ascii_lowercase().contains("depth") {
        Down
    } else {
        Up
    };
    let found = systems_named(name).find(|it| it.direction == direction && is_close(it.unit, unit));
    found.map(|it| it.code)
}

/// The datum in the name of a system, such as `NAVD_1988 depth (ftUS)`.
fn datum_in(name: &str) -> Option<String> {
    let name = meaningful(before_axis(name))?;
    let known = systems_named(name).next().map(|it| it.datum.to_owned());
    Some(known.unwrap_or_else(|| name.replace(char::is_control, " ")))
}

impl Crs {
    /// The datum of heights that are not above sea level.
    pub(in crate::terrain) const ELLIPSOID: &str = "WGS 84 ellipsoid";

    /// The system of these two EPSG codes, if a GeoTIFF's keys can name it.
    pub(in crate::terrain) fn compound(horizontal: u32, vertical: u16) -> Option<Self> {
        let crs = Self::from_epsg(horizontal);
        Some(Self {
            geo_keys: keys::with_vertical(crs.to_geo_keys().ok()?, Some(vertical)),
            ..crs
        })
    }

    /// The unit, the direction and the datum of heights, as far as it states them.
    pub(in crate::terrain) fn heights(&self) -> Vertical {
        let Definition {
            vertical,
            height_unit,
            is_depth,
            ..
        } = self.definition();
        let unit = height_unit
            .or_else(|| text::z_unit(self.wkt()?))
            .and_then(Unit::from_metres);
        let (unit, direction, datum) = match vertical {
            Some(VerticalCrs::Code(code)) => {
                let (datum, usual, direction) = system(code);
                (
                    unit.or(usual),
                    Some(if is_depth { Down } else { direction }),
                    Some(datum),
                )
            }
            Some(VerticalCrs::Named(name, _)) => {
                let is_depth = is_depth || name.to_ascii_lowercase().contains("depth");
                (
                    unit,
                    Some(if is_depth { Down } else { Up }),
                    datum_in(&name),
                )
            }
            None => (unit, is_depth.then_some(Down), None),
        };
        Vertical {
            unit,
            direction,
            datum,
        }
    }

    /// The same horizontal system, with the vertical one that EPSG has for such heights, or else with none.
    pub(in crate::terrain) fn with_heights(&self, heights: &Vertical) -> Self {
        let (unit, direction) = (heights.unit_or_metre(), heights.direction_or_up());
        let datum = heights.datum.as_deref();
        let is_it =
            |it: &&System| (Unit::from_metres(it.unit), it.direction) == (Some(unit), direction);
        let found =
            datum.and_then(|datum| SYSTEMS.iter().filter(|it| it.datum == datum).find(is_it));
        let code = found.map(|it| it.code as u16);
        Self {
            epsg: self.epsg,
            wkt: self.wkt().map(text::horizontal),
            geo_keys: keys::with_vertical(self.geo_keys.clone(), code),
        }
    }

    /// The same horizontal system for a map with these `heights`, which a GeoTIFF's keys then name if they can.
    pub(in crate::terrain) fn labelled(&self, heights: &Vertical) -> Self {
        let mut crs = self.clone();
        if heights.datum.is_some() && self.wkt.is_none() {
            crs.geo_keys = self.to_geo_keys().unwrap_or_default();
        }
        match heights.datum.is_some() && self.heights() == *heights {
            true => self.clone(),
            false => crs.with_heights(heights),
        }
    }

    /// As [`is_same_as`](Self::is_same_as), but ignores the vertical systems.
    pub(in crate::terrain) fn is_horizontally_same_as(&self, other: &Self) -> bool {
        let horizontal = |crs: &Self| Definition {
            vertical: None,
            ..crs.definition()
        };
        self == other || horizontal(self).is_same_as(&horizontal(other))
    }
}
