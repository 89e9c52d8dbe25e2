//! Points with their heights on standard output: as the rows that they came in, or as one JSON object.

use std::io::{self, BufWriter, Stdout, Write};

use anyhow::Result;
use csv::ByteRecord;
use serde::Serialize;

use super::columns::{number, simplified};
use super::points::{Batch, Points};
use crate::report::{Format, written};
use crate::warnings;

/// A spreadsheet computes a cell that starts with one of these.
const FORMULA_STARTS: &[u8] = b"=+-@\t\r";

pub struct Listing {
    out: BufWriter<Stdout>,
    /// The separator of cells, or `None` for JSON.
    separator: Option<u8>,
    /// What comes before the first point. It waits, so that a refusal prints nothing.
    opening: Option<Vec<u8>>,
}

#[derive(Serialize)]
struct Entry {
    x: f64,
    y: f64,
    height: Option<f64>,
}

impl Listing {
    pub fn new(format: Format, input: &str, points: &Points) -> Self {
        let ((separator, header), mut opening) = (points.layout(), Vec::new());
        if format.is_json() {
            opening.extend(
                format!(
                    "{{\n  \"input\": {},\n  \"points\": [",
                    serde_json::Value::from(input)
                )
                .bytes(),
            );
        } else if let Some(header) = header {
            header
                .iter()
                .for_each(|cell| push_cell(cell, separator, &mut opening));
            opening.extend(free_name(&header).bytes().chain(*b"\n"));
        }
        let out = BufWriter::with_capacity(1 << 16, io::stdout());
        Self {
            out,
            separator: Some(separator).filter(|_| !format.is_json()),
            opening: Some(opening),
        }
    }

    pub fn add(
        &mut self,
        mut batch: Batch,
        heights: impl Iterator<Item = Option<f64>>,
        has_decimal_commas: bool,
    ) -> Result<()> {
        warnings::check()?;
        let mut line = Vec::new();
        for (at, height) in heights.enumerate() {
            // To a tenth of a millimetre. Adding 0 turns -0 into 0.
            let height = height.map(|it| {
                if it.abs() < 1e11 {
                    (it * 1e4).round() / 1e4 + 0.0
                } else {
                    it
                }
            });
            line.clear();
            match self.opening.take() {
                Some(opening) => line = opening,
                None => line.extend(self.separator.is_none().then_some(b',')),
            }
            if let Some(separator) = self.separator {
                batch
                    .next_row()?
                    .for_each(|cell| push_cell(cell, separator, &mut line));
                match height {
                    Some(height) if has_decimal_commas => {
                        push_cell(
                            height.to_string().replace('.', ",").as_bytes(),
                            separator,
                            &mut line,
                        );
                        line.pop();
                    }
                    Some(height) => write!(line, "{height}")?,
                    None => {}
                }
                line.push(b'\n');
            } else {
                line.extend(b"\n    ");
                serde_json::to_writer(
                    &mut line,
                    &Entry {
                        x: batch.places[at].0,
                        y: batch.places[at].1,
                        height,
                    },
                )?;
            }
            self.out
                .write_all(&line)
                .or_else(|error| written(Err(error)))?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        warnings::check()?;
        let mut rest = self.opening.take().unwrap_or_default();
        if self.separator.is_none() {
            let said = serde_json::to_string_pretty(&warnings::said())?;
            writeln!(rest, "\n  ],{}", said.trim_start_matches('{'))?;
        }
        written(self.out.write_all(&rest).and_then(|()| self.out.flush()))
    }
}

/// What the new column is called.
fn free_name(header: &ByteRecord) -> String {
    let mut names = ["height".to_owned(), "terrain_height".to_owned()]
        .into_iter()
        .chain((2..).map(|it| format!("terrain_height_{it}")));
    names
        .find(|name| {
            !header
                .iter()
                .any(|own| simplified(own) == simplified(name.as_bytes()))
        })
        .unwrap_or_default()
}

/// Appends `cell` and the separator. A cell that looks like a formula gets an apostrophe in front, so that
/// spreadsheets show it as text.
fn push_cell(cell: &[u8], separator: u8, line: &mut Vec<u8>) {
    let start = cell.iter().find(|&&byte| byte != b' ');
    let is_formula =
        start.is_some_and(|byte| FORMULA_STARTS.contains(byte)) && number(cell).is_none();
    // A spreadsheet may split at another separator than ours, and find a formula behind it.
    let hides_formula = || {
        cell.windows(2)
            .any(|pair| b",;\t".contains(&pair[0]) && FORMULA_STARTS.contains(&pair[1]))
    };
    let is_quoted = cell
        .iter()
        .any(|&byte| byte == separator || matches!(byte, b'"' | b'\n' | b'\r'))
        || hides_formula();
    line.extend(is_quoted.then_some(b'"'));
    line.extend(is_formula.then_some(b'\''));
    match is_quoted {
        true => line.extend(
            cell.iter()
                .flat_map(|&byte| std::iter::repeat_n(byte, 1 + usize::from(byte == b'"')))
                .chain(*b"\""),
        ),
        false => line.extend_from_slice(cell),
    }
    line.push(separator);
}
