//! What the readers of documentation and of API snapshots share: the limits on size, text from a
//! file however it was saved, and mistakes that point into it.

use std::{fmt, fs, ops::Range, path::Path};

use super::{
    diagnostic::{Diagnostic, Diagnostics, closest},
    document::printable,
    limits::SOURCE_LEN_MAX,
    source::Source,
};
use crate::{
    error::{Error, ErrorKind, Result},
    stream::{DataStream, Encoding},
};

/// The longest text in UTF-16, with its mark. It is also ample for what the text compiles to.
const FILE_LEN_MAX: usize = 2 * (SOURCE_LEN_MAX + 1);

/// Enough of a name to know it by, so that a message never holds a whole file.
const QUOTED_LEN_MAX: usize = 60;

/// A mistake whose place is still a range, so that the text is copied only if there is one.
pub struct Flaw(Range<usize>, Diagnostic);

impl Flaw {
    pub fn new(range: Range<usize>, message: impl fmt::Display) -> Self {
        Self(range, Diagnostic::new(message))
    }

    /// Of the kind of `error`.
    pub fn of(range: Range<usize>, error: impl Into<Diagnostic>) -> Self {
        Self(range, error.into())
    }

    pub fn suggest(self, name: &str, known: &[&str]) -> Self {
        let near = closest(name, known.iter().copied());
        let help = near.map(|near| format!("did you mean `{near}`?"));
        Self(self.0, self.1.with_any_help(help))
    }
}

/// Somebody's text, fit to stand in a message.
pub fn quoted(text: &str) -> String {
    let shown = &text[..text.floor_char_boundary(QUOTED_LEN_MAX)];
    let more = if shown.len() < text.len() { "..." } else { "" };
    let shown: String = shown.chars().map(printable).collect();
    format!("`{shown}{more}`")
}

/// Runs `parser` on `text`, without its byte-order mark. `name` stands for it in messages.
pub fn parse<T>(
    name: &str,
    text: &str,
    parser: impl FnOnce(&str) -> Result<T, Vec<Flaw>>,
) -> Result<T> {
    check_len(text.len(), SOURCE_LEN_MAX).map_err(|error| error.context(name))?;
    let text = text.trim_start_matches('\u{FEFF}');
    let flaws = match parser(text) {
        Ok(parsed) => return Ok(parsed),
        Err(flaws) => flaws,
    };
    let (whole, mut errors) = (
        Source::new(name, text.to_owned()).into_span()?,
        Diagnostics::new(),
    );
    for Flaw(range, error) in flaws {
        let range = text.floor_char_boundary(range.start)..text.ceil_char_boundary(range.end);
        errors.add(error.at(&whole.at(range)));
    }
    Err(errors.into())
}

pub fn check_len(len: usize, len_max: usize) -> Result<()> {
    if len > len_max {
        let message = format!(
            "{len} bytes are more than the limit of {} MiB",
            len_max >> 20
        );
        return Err(Error::new(ErrorKind::TooLarge, message));
    }
    Ok(())
}

/// As a reader and not as a `DiskFile`, so that it may be a pipe.
pub fn open(path: &Path) -> Result<DataStream<'static>> {
    let file = fs::File::open(path).map_err(|error| Error::from(error).context(path.display()))?;
    Ok(DataStream::from_reader(file).with_name(path.display().to_string()))
}

/// The name of `stream`, and the rest of it.
pub fn read(stream: DataStream<'_>) -> Result<(String, Vec<u8>)> {
    let name = stream.name().to_owned();
    Ok((name, stream.into_bytes_within(FILE_LEN_MAX as u64)?))
}

/// A file that starts with ASCII and holds no NUL shows wide units even without a mark.
pub fn unmarked_encoding(bytes: &[u8], fallback: Encoding) -> Encoding {
    match bytes {
        [1..=255, 0, 0, 0, ..] => Encoding::UTF_32LE,
        [0, 0, 0, 1..=255, ..] => Encoding::UTF_32BE,
        [1..=255, 0, ..] => Encoding::UTF_16LE,
        [0, 1..=255, ..] => Encoding::UTF_16BE,
        _ => fallback,
    }
}

/// The text of a file that starts with ASCII.
pub fn decode(name: &str, bytes: &[u8], fallback: Encoding) -> Result<String> {
    let stream = DataStream::from_bytes(bytes).with_name(name);
    stream
        .read_bom(unmarked_encoding(bytes, fallback))?
        .into_string()
}
