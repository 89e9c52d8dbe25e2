//! The points of a file, line by line.

use super::Fault;
use super::dialect::Dialect;
use super::fields::{Separator, comment, is_skipped, shown};
use super::numbers::Number;
use crate::error::ErrorKind;
use crate::stream::TextReader;
use crate::terrain::formats::{Context, unsupported};

/// Far more than 64 columns of numbers take.
const LINE_LEN_MAX: usize = 16 << 10;

/// The dialect is told from so many lines, or from so many bytes if that is less.
const SAMPLE_LINES_MAX: usize = 1000;
const SAMPLE_LEN_MAX: usize = 64 << 10;

/// So many lines take about a millisecond.
const LINES_BETWEEN_CHECKS: u64 = 8192;

#[derive(Clone, Copy)]
pub(super) struct Point {
    pub x: f64,
    pub y: f64,
    /// NaN for a void.
    pub height: f32,
}

fn text_of(context: &Context) -> Result<TextReader<'static>, Fault> {
    Ok(context
        .stream()?
        .read_saved_text()?
        .with_line_len_max(LINE_LEN_MAX))
}

fn next_line<'a>(text: &'a mut TextReader<'_>, number: u64) -> Result<Option<&'a str>, Fault> {
    text.next_line().map_err(|error| match error.kind() {
        ErrorKind::TooLarge => Fault::bad_line(number, error.message()),
        _ => Fault::Failed(error),
    })
}

pub(super) fn dialect_of(context: &Context) -> Result<Dialect, Fault> {
    let (mut text, mut lines, mut len) = (text_of(context)?, Vec::new(), 0);
    while lines.len() < SAMPLE_LINES_MAX
        && len < SAMPLE_LEN_MAX
        && let Some(line) = next_line(&mut text, lines.len() as u64 + 1)?
    {
        len += line.len();
        lines.push(line.to_owned());
    }
    Dialect::of(&Vec::from_iter(lines.iter().map(String::as_str)))
}

/// Gives `take` each point, in the order of the file.
pub(super) fn each(
    context: &Context,
    dialect: &Dialect,
    mut take: impl FnMut(Point) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let (mut text, mut parser) = (text_of(context)?, Parser::default());
    while let Some(line) = next_line(&mut text, parser.line_number + 1)? {
        parser.line_number += 1;
        if parser.line_number.is_multiple_of(LINES_BETWEEN_CHECKS) {
            context.spooler.progress.check()?;
        }
        if parser.line_number <= dialect.lines_above as u64 || is_skipped(line) {
            continue;
        }
        match parser.point(dialect, line) {
            Ok(point) => take(point)?,
            Err(_)
                if dialect.header.as_deref()
                    == Some(line.trim_start_matches('\u{FEFF}').trim()) => {}
            Err(cause) => return Err(Fault::bad_line(parser.line_number, &cause)),
        }
    }
    parser.check_mark(dialect)
}

/// What the lines so far have shown.
#[derive(Default)]
struct Parser {
    line_number: u64,
    mark: Option<u8>,
    /// Whether some number's mark can only be a decimal one.
    is_mark_certain: bool,
    /// The first number with a mark, and its line.
    first_marked: Option<(u64, String)>,
    /// Whether there is a height such as `987`, beside which `1.012` may be a thousand and twelve.
    has_bare_hundreds: bool,
    last_id: Option<f64>,
}

impl Parser {
    #[inline]
    fn point(&mut self, dialect: &Dialect, line: &str) -> Result<Point, String> {
        let (columns, (count_min, count_max)) = (&dialect.columns, dialect.field_counts);
        let (mut own, mut id, mut count) = ([""; 3], None, 0);
        for field in dialect.separator.split(line) {
            if let Some(role) = columns.at.iter().position(|&at| at == count) {
                own[role] = field;
            } else if columns.counter == Some(count) {
                id = Some(field);
            } else if count >= count_max && !field.is_empty() {
                // A remark may follow, but a further number may be the rest of the height.
                if comment(field).is_some() || !field.starts_with(|c: char| c.is_ascii_digit()) {
                    break;
                }
                return Err(format!(
                    "{} has more numbers than the other lines",
                    shown(line)
                ));
            }
            count += 1;
        }
        if count < count_min {
            return Err(format!(
                "{} has {count} of {count_min} fields; the file may be cut short",
                shown(line)
            ));
        }
        let (x, y, z) = (
            self.number(own[0])?,
            self.number(own[1])?,
            self.number(own[2])?,
        );
        if let Some(role) = [x, y].iter().position(|it| it.value.is_nan()) {
            return Err(format!("{} is not a coordinate", shown(own[role])));
        }
        id.map_or(Ok(()), |id| self.count(id))?;
        self.has_bare_hundreds |= z.mark.is_none() && (100.0..1000.0).contains(&z.value.abs());
        let height = z.value as f32;
        Ok(Point {
            // Adding 0 turns -0 into 0.
            x: x.value + 0.0,
            y: y.value + 0.0,
            height: if height.abs() < 3.4e38 {
                height
            } else {
                f32::NAN
            },
        })
    }

    #[inline]
    fn number(&mut self, field: &str) -> Result<Number, String> {
        let number =
            Number::parse(field).ok_or_else(|| format!("{} is not a number", shown(field)))?;
        if let Some(mark) = number.mark {
            if *self.mark.get_or_insert(mark) != mark {
                return Err(format!(
                    "{} has another decimal mark than the numbers before it; \
                     write numbers without separators for thousands",
                    shown(field)
                ));
            }
            self.is_mark_certain |= !number.is_ambiguous;
            (self.first_marked).get_or_insert_with(|| (self.line_number, shown(field)));
        }
        Ok(number)
    }

    fn count(&mut self, field: &str) -> Result<(), String> {
        let id = Number::parse(field).map_or(f64::NAN, |id| id.value);
        match self.last_id.replace(id) {
            Some(last) if id != last + 1.0 => Err(format!(
                "{} does not count on, so the first of four numbers may be no id; \
                 name the columns in a header",
                shown(field)
            )),
            _ => Ok(()),
        }
    }

    /// Fails if every mark in the file may set thousands apart, and there is reason to think so.
    fn check_mark(&self, dialect: &Dialect) -> Result<(), Fault> {
        // Semicolons are what spreadsheets write where the comma is the decimal mark.
        let is_unusual = self.mark == Some(b',') && dialect.separator != Separator::Byte(b';');
        match &self.first_marked {
            Some((line, number))
                if !self.is_mark_certain && (is_unusual || self.has_bare_hundreds) =>
            {
                let error = unsupported(format!(
                    "line {line}: {number} may have a decimal mark or a separator for thousands, \
                     and no other number tells"
                ));
                Err(Fault::Doubtful(error.with_remedy(
                    "write all heights with a decimal point, and no separators for thousands",
                )))
            }
            _ => Ok(()),
        }
    }
}
