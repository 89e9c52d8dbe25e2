//! Points as rows of text: CSV with any usual separator, or bare pairs of numbers.

use std::io::{Chain, Read};

use anyhow::{Context, Result, anyhow, bail, ensure};
use csv::{ByteRecord, Reader, ReaderBuilder};

use super::columns::{Columns, is_blank, number};
use super::points::{Limited, Point};

/// The separators in the order in which they are tried. The comma comes after those with which it may be a
/// decimal comma.
const SEPARATORS: [u8; 5] = *b"\t;|, ";

/// A row that is put after the last. A quote that is left open swallows it.
const END: &[u8] = b"\n\0\n";

/// The header is looked for in so many lines, of which CR LF makes two.
const PREAMBLE_LINES_MAX: usize = 400;

pub struct Table {
    reader: Reader<Chain<Limited, &'static [u8]>>,
    pub separator: u8,
    pub header: Option<ByteRecord>,
    pub columns: Columns,
    pub has_decimal_commas: bool,
    /// The number of lines before the first row.
    lines_skipped: u64,
    has_cr: bool,
    has_ended: bool,
}

impl Table {
    /// For a text that starts with `head`. `from` gives all of it from an offset on.
    pub fn new(head: &[u8], lonlat: bool, from: impl FnOnce(usize) -> Limited) -> Result<Self> {
        // Other text may stand above a header, but not above bare numbers, whose header it would be.
        let (mut start, mut title) = (0, None);
        for line in head
            .split_inclusive(|&byte| byte == b'\n' || byte == b'\r')
            .take(PREAMBLE_LINES_MAX)
        {
            let text = line.trim_ascii();
            // NumPy puts its header behind a comment's mark.
            let mark = if text.starts_with(b"# ") {
                line.iter().take_while(|byte| b"# ".contains(byte)).count()
            } else {
                0
            };
            let (is_comment, at) = (text.starts_with(b"#"), start + mark);
            let is_filler = text.iter().all(|byte| SEPARATORS.contains(byte))
                || text.to_ascii_lowercase().starts_with(b"sep=");
            for separator in SEPARATORS.into_iter().filter(|_| !is_filler) {
                let mut first = ByteRecord::new();
                read(
                    &mut reader(
                        separator,
                        if is_comment {
                            &line[mark..]
                        } else {
                            &head[at..]
                        },
                    ),
                    separator,
                    &mut first,
                )?;
                // A comment that speaks of the columns is not their header, which a row of numbers would follow.
                let named = Columns::named(&first, lonlat)?.filter(|_| {
                    !is_comment || is_numbers(&head[start + line.len()..], separator, first.len())
                });
                if let Some(columns) = named.or_else(|| {
                    Columns::unnamed(&first, lonlat).filter(|_| !is_comment && title.is_none())
                }) {
                    let mut reader = reader(separator, from(at).chain(END));
                    if named.is_some() {
                        read(&mut reader, separator, &mut first)?;
                    }
                    let lines_skipped =
                        head[..at].iter().filter(|&&byte| byte == b'\n').count() as u64;
                    let header = named.map(|_| first);
                    return Ok(Self {
                        reader,
                        separator,
                        header,
                        columns,
                        has_decimal_commas: false,
                        lines_skipped,
                        has_cr: line.ends_with(b"\r"),
                        has_ended: false,
                    });
                }
            }
            title = title.or((!is_comment && !is_filler).then_some(text));
            start += line.len();
        }
        let title = quoted(title.context("it has no rows")?);
        bail!(
            "its first row, {title}, names no coordinates; call two columns lon and lat, x and y, or easting and northing"
        )
    }

    /// Fills `row`, with as many cells as the header has.
    pub fn next(&mut self, row: &mut ByteRecord) -> Result<Option<Point>> {
        loop {
            if self.has_ended {
                return Ok(None);
            }
            ensure!(
                read(&mut self.reader, self.separator, row)?,
                "a quote in its last row is never closed"
            );
            let position = row.position().map_or(1, |it| it.line());
            // The reader has passed the row's end, unless that is CR LF.
            let line = self.lines_skipped
                + (self.reader.position().line() - u64::from(!self.has_cr)).max(position);
            self.has_ended = row.as_slice() == b"\0";
            let is_comment = row.as_slice().starts_with(b"#")
                && row.get(self.columns.x).and_then(number).is_none();
            let is_empty = row.len() <= 1 && matches!(row.as_slice().trim_ascii(), b"" | b"\x1A");
            if !(self.has_ended || is_comment || is_empty) {
                return self
                    .point(row)
                    .map(Some)
                    .map_err(|error| error.context(format!("line {line}")));
            }
        }
    }

    fn point(&mut self, row: &mut ByteRecord) -> Result<Point> {
        ensure!(
            !row.as_slice().contains(&0),
            "a quote is never closed, or it is not text"
        );
        if let Some(len) = self
            .header
            .as_ref()
            .map(ByteRecord::len)
            .filter(|&len| len != row.len())
        {
            let is_empty = row
                .iter()
                .skip(len)
                .all(|cell| cell.trim_ascii().is_empty());
            ensure!(
                is_empty,
                "it has {} cells, and the header only {len}; quote cells that hold the separator",
                row.len()
            );
            row.truncate(len);
            (row.len()..len).for_each(|_| row.push_field(b""));
        }
        let cells = [self.columns.x, self.columns.y].map(|at| row.get(at).unwrap_or_default());
        let [x, y] = cells.map(|cell| match number(cell) {
            None if !is_blank(cell) => Err(anyhow!(
                "{} is no coordinate; give a decimal number",
                quoted(cell)
            )),
            found => Ok(found),
        });
        self.has_decimal_commas |= cells.iter().any(|cell| cell.contains(&b','));
        let place = x?.zip(y?);
        if let Some((x, y)) =
            place.filter(|&(x, y)| self.columns.is_lonlat && (x.abs() > 360.0 || y.abs() > 90.0))
        {
            let cause = if x.abs() <= 90.0 && y.abs() <= 360.0 {
                "; they look swapped"
            } else {
                ""
            };
            bail!("{x} and {y} are no longitude and latitude{cause}");
        }
        Ok(Point {
            place,
            ..Point::default()
        })
    }
}

/// Whether `text` starts with a row of `len` cells, of which some are numbers.
fn is_numbers(text: &[u8], separator: u8, len: usize) -> bool {
    let mut row = ByteRecord::new();
    read(&mut reader(separator, text), separator, &mut row).is_ok()
        && row.len() == len
        && row.iter().any(|cell| number(cell).is_some())
}

fn reader<R: Read>(separator: u8, text: R) -> Reader<R> {
    ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text)
}

/// Several spaces are one separator.
fn read(reader: &mut Reader<impl Read>, separator: u8, row: &mut ByteRecord) -> Result<bool> {
    let is_read = reader.read_byte_record(row)?;
    if separator == b' ' && row.iter().any(<[u8]>::is_empty) {
        let position = row.position().cloned();
        *row = row.iter().filter(|cell| !cell.is_empty()).collect();
        row.set_position(position);
    }
    Ok(is_read)
}

fn quoted(text: &[u8]) -> String {
    format!(
        "{:?}",
        String::from_iter(String::from_utf8_lossy(text).chars().take(60))
    )
}
