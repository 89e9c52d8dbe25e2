//! The keys and values of a text header, as people type them and as their locale prints them.

use super::corrupt;
use crate::error::{Error, ErrorKind, Result};
use crate::terrain::model::{Description, Georeference};

/// What may stand between a key and its value. Spreadsheets add the last two.
const SEPARATORS: [char; 7] = [' ', '\t', '\u{A0}', ':', '=', ';', ','];

/// The values of a header, by keys in lower case.
#[derive(Default)]
pub(super) struct Header(Vec<(String, String)>);

impl Header {
    /// Reads the `keys`, each of which has one word as its value, and skips all other lines.
    /// Returns also where the first word after a key lies that `is_data`.
    pub fn of_words(
        text: &str,
        keys: &[&str],
        is_data: impl Fn(&Self, &str) -> bool,
    ) -> (Self, Option<usize>) {
        let mut header = Self::default();
        let mut line_end = 0;
        for mut line in text.split_inclusive(['\n', '\r']) {
            line_end += line.len();
            let keys_before = header.len();
            loop {
                line = line.trim_start_matches(|c: char| c.is_whitespace() || c == ';');
                let (key, rest) = first_key(line);
                // GRASS has a key `null`, which is also a void.
                let is_key = rest.trim_start().starts_with(':');
                if !is_key && !header.0.is_empty() && is_data(&header, first_word(line).0) {
                    return (header, Some(line_end - line.len()));
                }
                if key != "nodata" && !keys.contains(&key.as_str()) {
                    break;
                }
                let (mut value, mut rest) = first_value(rest);
                if key == "nodata" && value.eq_ignore_ascii_case("value") {
                    (value, rest) = first_value(rest);
                }
                if !is_key && is_prose(line, &key, value) {
                    break;
                }
                let mut value = value.to_owned();
                // In a file that is all one line, the numbers after the last value are cells.
                if header.len() == keys_before || !is_data(&header, first_word(rest.trim_start()).0)
                {
                    rest = join_thousands(&mut value, rest);
                }
                header.insert(&key, value.trim_end_matches(','));
                line = rest;
            }
        }
        (header, None)
    }

    pub fn insert(&mut self, key: &str, value: &str) {
        self.0.push((key.to_owned(), value.trim().to_owned()));
    }

    /// The number of its keys.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn has(&self, key: &str) -> bool {
        self.values(key).next().is_some()
    }

    fn values<'a>(&'a self, key: &str) -> impl Iterator<Item = &'a str> {
        (self.0.iter().filter(move |(own, _)| own == key)).map(|(_, value)| value.as_str())
    }

    /// Fails if `key` has two different values.
    pub fn text(&self, key: &str) -> Result<Option<&str>> {
        let mut values = self.values(key);
        let first = values.next();
        match (first, values.find(|&other| Some(other) != first)) {
            (Some(first), Some(other)) => Err(corrupt(format!(
                "the header gives {key} twice, as {first:?} and as {other:?}"
            ))),
            _ => Ok(first),
        }
    }

    /// What `parse` makes of the value of `key`, which must be what is `expected`.
    pub fn parsed<T>(
        &self,
        key: &str,
        expected: &str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Option<T>> {
        let fault = |text| corrupt(format!("the header's {key} is {text:?}, not {expected}"));
        (self.text(key)?)
            .map(|text| parse(&text.to_ascii_lowercase()).ok_or_else(|| fault(text)))
            .transpose()
    }

    pub fn number(&self, key: &str) -> Result<Option<f64>> {
        self.parsed(key, "a number", number)
    }

    pub fn count(&self, key: &str) -> Result<Option<u64>> {
        self.parsed(key, "a whole number", |text| {
            // `1.000` is a thousand in half of the world.
            let is_grouped = (text.rfind(['.', ','])).is_some_and(|at| text.len() - at == 4);
            let count = number(text).filter(|count| count.fract() == 0.0 && *count >= 0.0);
            count.filter(|_| !is_grouped).map(|count| count as u64)
        })
    }

    /// The numbers of columns and rows, under these `keys`.
    pub fn size(&self, keys: [&str; 2]) -> Result<(u32, u32)> {
        let side = |key| self.count(key)?.ok_or_else(|| missing(key));
        let (width, height, limit) = (side(keys[0])?, side(keys[1])?, Description::SIDE_MAX);
        if width.max(height) > limit.into() {
            let message = format!("{width} x {height} samples are more than {limit} a side");
            return Err(Error::new(ErrorKind::TooLarge, message));
        }
        Ok((width as u32, height as u32))
    }

    /// The steps in ESRI's keys, both positive as a rule.
    pub fn esri_steps(&self) -> Result<[Option<f64>; 2]> {
        let step = |keys: [&str; 3]| {
            let key = keys.into_iter().find(|key| self.has(key));
            let positive = |text: &str| number(text).filter(|&step| step > 0.0);
            key.map_or(Ok(None), |key| {
                self.parsed(key, "a number above 0", positive)
            })
        };
        Ok([
            step(["dx", "xdim", "cellsize"])?,
            step(["dy", "ydim", "cellsize"])?,
        ])
    }

    /// The place of a grid of `height` rows in ESRI's keys, each axis by a corner or a centre.
    pub fn esri_place(&self, height: u32, [step_x, step_y]: [f64; 2]) -> Result<Georeference> {
        let edge = |keys: &[(&str, f64)]| {
            let &(key, shift) = (keys.iter().find(|(key, _)| self.has(key))).unwrap_or(&keys[0]);
            Ok::<_, Error>(self.number(key)?.ok_or_else(|| missing(key))? + shift)
        };
        let (half_x, half_y, rows) = (step_x / 2.0, step_y / 2.0, f64::from(height) * step_y);
        let west = edge(&[
            ("xllcorner", 0.0),
            ("xllcenter", -half_x),
            ("xllcentre", -half_x),
            ("ulxmap", -half_x),
        ])?;
        let north = edge(&[
            ("yllcorner", rows),
            ("yllcenter", rows - half_y),
            ("yllcentre", rows - half_y),
            ("ulymap", half_y),
        ])?;
        Ok(Georeference::new(west, north, step_x, -step_y))
    }
}

/// The key that `line` starts with, in lower case and as one word, and what follows it.
fn first_key(line: &str) -> (String, &str) {
    let end = |from: usize| {
        let len = line[from..].find(|c: char| !c.is_ascii_alphabetic() && c != '_');
        len.map_or(line.len(), |len| from + len)
    };
    let spelt = |end: usize| {
        line[..end]
            .replace(|c: char| !c.is_ascii_alphabetic(), "")
            .to_ascii_lowercase()
    };
    let first = end(0);
    let second = end(line.len() - line[first..].trim_start_matches([' ', '\t', '-']).len());
    let is_split = matches!(spelt(first).as_str(), "byte" | "pixel" | "no");
    let end = if is_split { second } else { first };
    match spelt(end) {
        key if key.starts_with("nodata") => ("nodata".to_owned(), &line[end..]),
        key => (key, &line[end..]),
    }
}

/// The word after the separators that `text` starts with, and what follows it.
fn first_value(text: &str) -> (&str, &str) {
    let value = text.trim_start_matches(SEPARATORS);
    // After another separator, the comma of `,5` is a decimal one.
    let before = text[..text.len() - value.len()].strip_suffix(',');
    let before = before.filter(|it| !it.is_empty() && !it.contains(','));
    match before.filter(|_| value.starts_with(|c: char| c.is_ascii_digit())) {
        Some(before) => first_word(&text[before.len()..]),
        None => first_word(value),
    }
}

/// Whether `line` only happens to start with a key, as "North Slope" and "No data at sea" do.
fn is_prose(line: &str, key: &str, value: &str) -> bool {
    let is_word = matches!(key, "north" | "south" | "east" | "west" | "rows" | "type")
        || first_word(line).0.eq_ignore_ascii_case("no");
    is_word && value.starts_with(char::is_alphabetic) && number(value).is_none()
}

/// Adds to `value` the groups of three digits that `rest` starts with, as in `4 200 000,5`, and
/// returns what follows them.
fn join_thousands<'a>(value: &mut String, mut rest: &'a str) -> &'a str {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let first = value.trim_start_matches(['-', '+', '\u{2212}']);
    let mut is_open = (1..=3).contains(&first.len()) && is_digits(first);
    while is_open {
        let (group, after) = first_word(rest.trim_start());
        let whole = group.split(['.', ',']).next().unwrap_or_default();
        if whole.len() != 3 || !is_digits(whole) {
            break;
        }
        value.push_str(group);
        (rest, is_open) = (after, whole == group);
    }
    rest
}

/// `text` with spaces in place of a terminal's colour codes, so that offsets in it stay.
pub(super) fn uncoloured(text: &str) -> String {
    let mut parts = text.split("\x1B[");
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let rest = part.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';');
        let rest = rest.strip_prefix(['m', 'K']).unwrap_or(rest);
        plain.push_str(&" ".repeat(2 + part.len() - rest.len()));
        plain.push_str(rest);
    }
    plain
}

fn first_word(text: &str) -> (&str, &str) {
    let end = text.find(|c: char| c.is_whitespace() || c == ';');
    text.split_at(end.unwrap_or(text.len()))
}

/// A number with a decimal point or a decimal comma, and perhaps a typeset minus.
pub(super) fn number(text: &str) -> Option<f64> {
    let text = text.trim();
    let plain = || text.replacen(',', ".", 1).replace('\u{2212}', "-");
    text.parse().or_else(|_| plain().parse()).ok()
}

#[cold]
pub(super) fn missing(key: &str) -> Error {
    corrupt(format!("the header has no {key}"))
}
