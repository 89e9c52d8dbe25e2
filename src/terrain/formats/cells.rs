//! The cells of an ASCII grid, one after the other, however its lines are wrapped.

use std::io::BufRead;
use std::ops::ControlFlow;

use super::{Context, corrupt, grouped, header::number};
use crate::error::Result;

/// The largest double has 309 digits before its point.
const WORD_LEN_MAX: usize = 400;

#[derive(Clone, Copy)]
pub(super) enum Cell {
    Whole(f64),
    /// Written with a decimal mark or an exponent.
    Real(f64),
    Void,
}

impl Cell {
    #[inline]
    pub fn parse(word: &[u8]) -> Option<Self> {
        let (sign, digits) = match word {
            [b'-', digits @ ..] => (-1.0, digits),
            [b'+', digits @ ..] | digits => (1.0, digits),
        };
        // Any 18 digits fit.
        if (1..=18).contains(&digits.len()) && digits.iter().all(u8::is_ascii_digit) {
            let add = |sum, digit: &u8| 10 * sum + i64::from(digit - b'0');
            return Some(Self::Whole(sign * digits.iter().fold(0_i64, add) as f64));
        }
        let word = str::from_utf8(word).ok()?;
        match word.parse().ok().or_else(|| number(word)) {
            Some(value) if f64::is_finite(value) => Some(Self::Real(value)),
            Some(_) => Some(Self::Void),
            None => is_void_word(digits).then_some(Self::Void),
        }
    }
}

/// As GRASS, R, spreadsheets and Microsoft's C library write them.
fn is_void_word(word: &[u8]) -> bool {
    let word = word.to_ascii_lowercase();
    matches!(&word[..], b"*" | b"null" | b"na" | b"n/a" | b"#n/a")
        || word.starts_with(b"nan(")
        || word.starts_with(b"1.#")
}

/// Where the cells of a file lie, and how many there must be.
#[derive(Clone)]
pub(super) struct Cells {
    /// In the text as UTF-8.
    pub offset: usize,
    pub size: (u32, u32),
    /// The header's word for a void, unless that is a number.
    pub void_word: Option<String>,
}

impl Cells {
    /// Gives `take` each cell until it breaks. Fails if there are too few or too many.
    pub fn each(
        &self,
        context: &Context,
        mut take: impl FnMut(Cell) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let (width, height) = self.size;
        let (mut count, total) = (0, u64::from(width) * u64::from(height));
        let mut decimal_mark = None;
        let flow = each_word(context, self.offset, |word| {
            if count == total {
                return Err(corrupt(format!(
                    "there are more values than the {width} x {height} that the header states"
                )));
            }
            let cell = (self.cell(word, &mut decimal_mark)).map_err(|fault| {
                let (row, column) = (count / u64::from(width) + 1, count % u64::from(width) + 1);
                let word = String::from_utf8_lossy(&word[..word.len().min(40)]);
                corrupt(format!("row {row}, column {column}: {word:?} {fault}"))
            })?;
            count += 1;
            take(cell)
        })?;
        if flow.is_continue() && count < total {
            let (count, total) = (grouped(count), grouped(total));
            return Err(corrupt(format!(
                "the file ends after {count} of the {total} values of {width} x {height} samples; \
                 it may be cut short, or its header wrong"
            )));
        }
        Ok(())
    }

    #[inline]
    fn cell(&self, word: &[u8], decimal_mark: &mut Option<u8>) -> Result<Cell, &'static str> {
        let is_void = |void: &String| word.eq_ignore_ascii_case(void.as_bytes());
        match Cell::parse(word).filter(|_| word.len() <= WORD_LEN_MAX) {
            Some(Cell::Real(value)) => {
                let mark = word.iter().find(|byte| matches!(byte, b'.' | b','));
                match mark.is_some_and(|mark| decimal_mark.get_or_insert(*mark) != mark) {
                    true => Err("has another decimal mark than the values before it; \
                                 write numbers without separators for thousands"),
                    false => Ok(Cell::Real(value)),
                }
            }
            Some(cell) => Ok(cell),
            None if self.void_word.as_ref().is_some_and(is_void) => Ok(Cell::Void),
            None if word.contains(&b',') => Err("is not a number; separate values with spaces, \
                                                 and write them without separators for thousands"),
            None => Err("is not a number"),
        }
    }
}

/// Words end at spaces, semicolons and control characters, such as the end mark of DOS.
fn each_word(
    context: &Context,
    mut skipped: usize,
    mut take: impl FnMut(&[u8]) -> Result<ControlFlow<()>>,
) -> Result<ControlFlow<()>> {
    let mut text = context.stream()?.read_saved_text()?;
    // The start of a word that the end of the buffer has cut.
    let mut cut = Vec::new();
    while let buffer @ [_, ..] = text.fill_buf()? {
        context.spooler.progress.check()?;
        let (len, header_len) = (buffer.len(), skipped.min(buffer.len()));
        skipped -= header_len;
        let mut words = buffer[header_len..].split(|&byte| byte <= b' ' || byte == b';');
        let last = words.next_back().unwrap_or_default();
        for mut word in words {
            if !cut.is_empty() {
                cut.extend_from_slice(word);
                word = &cut;
            }
            if !word.is_empty() && take(word)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
            cut.clear();
        }
        cut.extend_from_slice(last);
        cut.truncate(WORD_LEN_MAX + 1);
        text.consume(len);
    }
    match cut.is_empty() {
        true => Ok(ControlFlow::Continue(())),
        false => take(&cut),
    }
}
