//! What a coordinate system is, whichever way it was written, so that two can be compared.

use super::projection::{Parameter, Projection};
use super::{registry, vertical};

/// The facts that a text or a set of keys gives. What it leaves open is `None`.
#[derive(Clone, Debug, Default)]
pub(super) struct Definition {
    pub name: Option<String>,
    /// The EPSG code that is stated for the horizontal system.
    pub code: Option<u32>,
    pub is_geographic: bool,
    pub datum: Option<Datum>,
    /// The semi-major axis in metres, and the flattening.
    pub ellipsoid: Option<(f64, f64)>,
    /// The seven numbers of a Helmert shift to WGS 84, in metres, arc seconds and parts per million.
    pub shift: Option<[f64; 7]>,
    /// The longitude of the prime meridian, in degrees.
    pub meridian: f64,
    pub projection: Option<Projection>,
    /// The metres in a unit, or the radians if the system is geographic.
    pub unit: Option<f64>,
    pub vertical: Option<VerticalCrs>,
    /// The metres in a unit of height, if that is stated apart from a code.
    pub height_unit: Option<f64>,
    /// Whether the vertical axis is stated to point down.
    pub is_depth: bool,
    /// Whatever was not understood, which must then be equal to the letter.
    pub rest: String,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Datum {
    /// The EPSG code of the geographic system on this datum whose longitudes count from Greenwich.
    Code(u32),
    Named(String),
}

#[derive(Clone, Debug)]
pub(super) enum VerticalCrs {
    Code(u32),
    /// The system's name, and the metres in its unit.
    Named(String, f64),
}

impl Datum {
    /// `None` for the names that programs give to a datum that they do not know.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.strip_prefix("D_").unwrap_or(name);
        let name = simplified(meaningful(name)?);
        Some(registry::of_datum_named(&name).map_or(Self::Named(name), Self::of_system))
    }

    /// The datum of the geographic system with this EPSG `code`.
    pub fn of_system(code: u32) -> Self {
        Self::Code(registry::on_greenwich(code).0)
    }
}

impl VerticalCrs {
    pub fn named(name: &str, metres_per_unit: f64) -> Option<Self> {
        let code = vertical::code_of(meaningful(name)?, metres_per_unit);
        Some(code.map_or_else(|| Self::Named(name.to_owned(), metres_per_unit), Self::Code))
    }

    /// Heights above the ellipsoid of the horizontal `datum`.
    pub fn on_ellipsoid(datum: &str, metres_per_unit: f64) -> Self {
        match simplified(datum).as_str() {
            "wgs84" | "wgs1984" => Self::Code(super::keys::ELLIPSOIDAL.into()),
            _ => Self::Named(format!("{datum} ellipsoid"), metres_per_unit),
        }
    }

    fn is_same_as(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Code(own), Self::Code(other)) => own == other,
            (Self::Named(own, own_unit), Self::Named(other, unit)) => {
                simplified(own) == simplified(other) && is_close(*own_unit, *unit)
            }
            _ => false,
        }
    }
}

impl Definition {
    /// The definition of a text that cannot be parsed, and so can only be compared letter by letter.
    pub fn opaque(text: &str) -> Self {
        Self {
            rest: text.split_whitespace().collect(),
            ..Self::default()
        }
    }

    /// The stated code, or that of the system that this defines.
    pub fn epsg(&self) -> Option<u32> {
        self.code.or_else(|| registry::identify(self))
    }

    /// What the registry says of its code, or else its own facts. A GeoTIFF may give a code and then another unit.
    pub fn completed(&self) -> Self {
        let Some(known) = self.code.and_then(registry::define) else {
            let mut own = self.clone();
            if let Some(Datum::Code(datum)) = own.datum {
                own.ellipsoid = own.ellipsoid.or_else(|| registry::define(datum)?.ellipsoid);
            }
            return own;
        };
        Self {
            unit: self.unit.filter(|_| !known.is_geographic).or(known.unit),
            ..known
        }
    }

    /// The unit in degrees or in metres.
    pub fn relative_unit(&self) -> f64 {
        match self.is_geographic {
            true => self.unit.map_or(1.0, f64::to_degrees),
            false => self.unit.unwrap_or(1.0),
        }
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        if let (Some(own), Some(other)) = (&self.vertical, &other.vertical)
            && !own.is_same_as(other)
        {
            return false;
        }
        if let (Some(own), Some(code)) = (self.code, other.code)
            && registry::canonical(own) == registry::canonical(code)
            && self.unit.is_some() == other.unit.is_some()
        {
            return is_close(self.relative_unit(), other.relative_unit());
        }
        let [own, other] = [self, other].map(|it| {
            Self {
                code: it.code.map(registry::canonical),
                ..it.clone()
            }
            .completed()
        });
        match own.code.is_some() && own.code == other.code {
            true => own.unit.zip(other.unit).is_none_or(|(a, b)| is_close(a, b)),
            false => own.has_facts_of(&other),
        }
    }

    /// Whether both define the same horizontal system, whatever their codes stand for.
    pub fn has_facts_of(&self, other: &Self) -> bool {
        let same_projection = match (&self.projection, &other.projection) {
            (Some(own), Some(other)) => own.is_same_as(other),
            // A system that has a code and no more could be anything.
            (None, None) => self.is_geographic && self.datum.is_some() || self.code == other.code,
            _ => false,
        };
        self.is_geographic == other.is_geographic
            && same_projection
            && is_close(self.relative_unit(), other.relative_unit())
            && self.has_datum_of(other)
            && (self.meridian - other.meridian).abs() < 1e-7
            && self.rest == other.rest
    }

    pub fn has_datum_of(&self, other: &Self) -> bool {
        let same_ellipsoid = match (self.ellipsoid, other.ellipsoid) {
            (Some(own), Some(other)) => is_close(own.0, other.0) && is_close(own.1, other.1),
            (own, other) => self.datum.is_some() || own == other,
        };
        let is_registered = matches!(self.datum, Some(Datum::Code(_)));
        let same_shift = is_registered
            || self
                .shift
                .zip(other.shift)
                .is_none_or(|(own, other)| own == other);
        self.datum == other.datum && same_ellipsoid && same_shift
    }

    /// A few words that tell one system without a code from another.
    pub fn summary(&self) -> String {
        let mut parts = vec!["no EPSG code".to_owned()];
        if let Some(projection) = &self.projection {
            let longitude = projection.get(Parameter::Longitude);
            let latitude = projection.get(Parameter::Latitude);
            parts.push(format!(
                "{} from {longitude}, {latitude}",
                projection.name()
            ));
        }
        match (&self.datum, self.ellipsoid) {
            (Some(Datum::Code(code)), _) => parts.push(format!("datum of EPSG:{code}")),
            (Some(Datum::Named(name)), _) => parts.push(format!("datum {name}")),
            (None, Some((axis, _))) => parts.push(format!("radius {axis} m")),
            (None, None) => {}
        }
        if !self.is_geographic && self.relative_unit() != 1.0 {
            parts.push(format!("unit {:.7} m", self.relative_unit()));
        }
        parts.join("; ")
    }
}

/// Programs print these numbers with 10 to 17 digits. The margin is a centimetre in 10,000 km.
pub(super) fn is_close(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-9 * a.abs().max(1.0)
}

/// The flattening, from its inverse, which is 0 for a sphere.
pub(super) fn flattening(inverse: f64) -> f64 {
    if inverse == 0.0 { 0.0 } else { inverse.recip() }
}

/// The letters and digits of `name`, in lower case. A plus stays, as it tells CH1903+ from CH1903.
pub(super) fn simplified(name: &str) -> String {
    let kept = name.chars().filter(|&c| c.is_alphanumeric() || c == '+');
    kept.flat_map(char::to_lowercase).collect()
}

/// `name`, unless it only stands in for one.
pub(super) fn meaningful(name: &str) -> Option<&str> {
    let simple = simplified(name);
    let stand_ins = ["unknown", "unnamed", "notspecified", "gcsunknown"];
    let is_stand_in = stand_ins.iter().any(|start| simple.starts_with(start));
    (!simple.is_empty() && !is_stand_in).then_some(name)
}
