//! What the number of a height means: its unit, and which way it counts.

use std::{fmt, str::FromStr};

use crate::error::{Error, Result};

/// The length that heights are counted in.
///
/// ```
/// use terrapage::terrain::Unit;
///
/// assert_eq!("ftUS".parse::<Unit>()?, Unit::US_FOOT);
/// assert_eq!((Unit::FOOT.metres(), Unit::FOOT.to_string()), (0.3048, "foot".into()));
/// assert!("kelvin".parse::<Unit>().is_err());
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    metres: f64,
}

/// The metres in a unit, GDAL's name for it, and its spellings with nothing but letters in lower case.
#[rustfmt::skip]
const NAMED: [(f64, &str, &str); 10] = [
    (1.0, "metre", "m metre metres meter meters metro metros masl"),
    (Unit::FOOT.metres, "foot", "ft foot feet internationalfoot internationalfeet footintl intlfoot fti"),
    (Unit::US_FOOT.metres, "US survey foot", "usft ftus usfoot usfeet footus feetus ussurveyfoot ussurveyfeet ussurveyft surveyfoot surveyfeet"),
    (0.1, "decimetre", "dm decimetre decimetres decimeter decimeters"),
    (0.01, "centimetre", "cm centimetre centimetres centimeter centimeters"),
    (0.001, "millimetre", "mm millimetre millimetres millimeter millimeters"),
    (1000.0, "kilometre", "km kilometre kilometres kilometer kilometers"),
    (0.0254, "inch", "in inch inches"),
    (0.9144, "yard", "yd yard yards"),
    (1.8288, "fathom", "fath fathom fathoms"),
];

impl Unit {
    /// The metre.
    pub const METRE: Self = Self { metres: 1.0 };
    /// The international foot, of 0.3048 m.
    pub const FOOT: Self = Self { metres: 0.3048 };
    /// The US survey foot, of 1200/3937 m.
    pub const US_FOOT: Self = Self {
        metres: 1200.0 / 3937.0,
    };

    /// The unit that is so many `metres` long, or `None` unless that is from a micrometre to 1000 km. A
    /// length that is a common unit's to seven digits gives that unit.
    pub fn from_metres(metres: f64) -> Option<Self> {
        let mut lengths = NAMED.iter().map(|named| named.0);
        let metres = lengths
            .find(|length| (metres / length - 1.0).abs() < 1e-7)
            .unwrap_or(metres);
        (1e-6..=1e6).contains(&metres).then_some(Self { metres })
    }

    /// Its length in metres.
    pub const fn metres(self) -> f64 {
        self.metres
    }

    /// Its name in the plural, for messages.
    pub(crate) fn plural(self) -> String {
        match self.to_string() {
            name if name.ends_with(" m") => format!("units of {name}"),
            name if name.ends_with("foot") => name.replace("foot", "feet"),
            name => name + if self.metres == 0.0254 { "es" } else { "s" },
        }
    }

    /// Whether both are one unit, or two of the feet, which people do not tell apart.
    pub(crate) fn is_about(self, other: Self) -> bool {
        (self.metres / other.metres - 1.0).abs() < 2e-5
    }
}

/// Takes names and symbols such as `m`, `feet`, `us-ft` and `metres above sea level`, and lengths such as
/// `0.3047972654 m`.
impl FromStr for Unit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let named = |words: &str| {
            let letters = words
                .to_lowercase()
                .replace('è', "e")
                .replace(|c: char| !c.is_alphanumeric(), "");
            let found = NAMED
                .iter()
                .find(|named| named.2.split(' ').any(|it| it == letters));
            found.map(|named| Self { metres: named.0 })
        };
        let multiple = || {
            let (count, unit) = text.trim().split_once(' ')?;
            Self::from_metres(count.parse::<f64>().ok()? * named(unit)?.metres)
        };
        let before_datum = || {
            let lower = text.to_lowercase();
            let ends = [
                " above",
                " (",
                " a.s.l",
                " asl",
                " amsl",
                " msl",
                " relative",
            ]
            .map(|it| lower.find(it));
            named(&lower[..ends.into_iter().flatten().min()?])
        };
        named(text)
            .or_else(multiple)
            .or_else(before_datum)
            .ok_or_else(|| {
                Error::invalid_input(format!("{text:?} is no known unit of length"))
                    .with_remedy("give m, ft or us-ft")
            })
    }
}

/// Its name as GDAL spells it, or else its length, as in `0.3047972654 m`.
impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match NAMED.iter().find(|named| named.0 == self.metres) {
            Some(named) => f.pad(named.1),
            None => f.pad(&format!("{} m", self.metres)),
        }
    }
}

/// Which way a map's values grow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// The values are heights: they grow upwards.
    Up,
    /// The values are depths: they grow downwards.
    Down,
}

/// `up` or `down`.
impl fmt::Display for Direction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Up { "up" } else { "down" })
    }
}
