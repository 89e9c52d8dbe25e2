//! Which cells of a table are its coordinates, and the numbers in them.

use anyhow::{Result, ensure};
use csv::ByteRecord;

/// The names that a column of x and a column of y may have, in order of preference.
const DEGREES: [&str; 2] = [
    "longitude lon long lng decimallongitude gpslongitude",
    "latitude lat decimallatitude gpslatitude",
];
const OTHERS: [&str; 2] = [
    "x pointx xcoord xcoordinate coordx easting eastings east e",
    "y pointy ycoord ycoordinate coordy northing northings north n",
];

/// Words that may stand beside a name, as in `Longitude (deg)`.
const ASIDES: &str = "deg degree degrees dd decimal wgs84 wgs 84 m ft utm";

#[derive(Clone, Copy)]
pub struct Columns {
    pub x: usize,
    pub y: usize,
    pub is_lonlat: bool,
}

impl Columns {
    /// The coordinate columns that `header` names, if it names a pair. If it has both degrees and other
    /// coordinates, `lonlat` chooses the degrees.
    pub fn named(header: &ByteRecord, lonlat: bool) -> Result<Option<Self>> {
        let names = Vec::from_iter(header.iter().map(simplified));
        let find = |aliases: &str| {
            let Some(alias) = aliases
                .split(' ')
                .find(|alias| names.iter().any(|name| name == alias))
            else {
                return Ok(None);
            };
            ensure!(
                names.iter().filter(|name| *name == alias).count() == 1,
                "two columns are named {alias}; rename one"
            );
            Ok(names.iter().position(|name| name == alias))
        };
        for (aliases, is_lonlat) in if lonlat {
            [(DEGREES, true), (OTHERS, true)]
        } else {
            [(OTHERS, false), (DEGREES, true)]
        } {
            if let Some((x, y)) = find(aliases[0])?.zip(find(aliases[1])?) {
                return Ok(Some(Self { x, y, is_lonlat }));
            }
        }
        Ok(None)
    }

    /// The first two columns, if `row` starts with two numbers.
    pub fn unnamed(row: &ByteRecord, is_lonlat: bool) -> Option<Self> {
        (number(row.get(0)?).is_some() && number(row.get(1)?).is_some()).then_some(Self {
            x: 0,
            y: 1,
            is_lonlat,
        })
    }
}

/// The words of a column's name in lower case, up to any bracket.
pub fn simplified(name: &[u8]) -> String {
    let name = String::from_utf8_lossy(name).to_lowercase();
    let words = name
        .split(['(', '['])
        .next()
        .unwrap_or_default()
        .split(|c: char| !c.is_ascii_alphanumeric());
    let words = Vec::from_iter(words.filter(|word| !word.is_empty()));
    let kept = words
        .iter()
        .filter(|word| words.len() == 1 || !ASIDES.split(' ').any(|aside| aside == **word));
    kept.copied().collect()
}

/// The finite number in a cell, with a decimal point or comma.
pub fn number(cell: &[u8]) -> Option<f64> {
    let plain = str::from_utf8(cell).ok().and_then(|text| text.parse().ok());
    let tidied = || {
        // In Windows-1252 a space that does not break and a degree sign are one byte each, and no UTF-8.
        let text = str::from_utf8(cell).map_or_else(
            |_| cell.iter().copied().map(char::from).collect(),
            str::to_owned,
        );
        let text = text.trim_matches(|c: char| {
            c.is_whitespace() || matches!(c, '°' | '"' | '\u{200B}' | '\u{FEFF}')
        });
        text.replace('\u{2212}', "-").replace(',', ".").parse().ok()
    };
    plain
        .or_else(tidied)
        .filter(|number: &f64| number.is_finite())
}

/// Whether a cell stands for no value.
pub fn is_blank(cell: &[u8]) -> bool {
    ["", "na", "n/a", "#n/a", "nan", "null", "none"]
        .iter()
        .any(|blank| cell.trim_ascii().eq_ignore_ascii_case(blank.as_bytes()))
}
