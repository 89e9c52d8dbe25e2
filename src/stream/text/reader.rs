//! [`TextReader`]: characters and lines from a stream.

use std::{
    fmt,
    io::{self, BufRead, Read},
};

use super::{Encoding, decoder::Decoder};
use crate::{
    error::{Error, ErrorKind, Result},
    stream::{DataStream, corrupt, device::Access, whole::IN_MEMORY_LEN_MAX},
};

/// A row of an ASCII grid that circles the Earth at one arc second is about 10 MB.
const DEFAULT_LINE_LEN_MAX: usize = 64 << 20;

/// The text in a stream. As a [`Read`] and [`BufRead`], it gives UTF-8.
///
/// Bytes that the encoding does not allow are [`Corrupt`](ErrorKind::Corrupt), with their line and
/// offset, after all the text before them has been read.
///
/// ```
/// use terrapage::stream::{DataStream, Encoding};
///
/// let saved = b"\xEF\xBB\xBFncols 2\r\nnrows 1";
/// let mut text = DataStream::from_bytes(saved).read_bom(Encoding::ASCII)?;
/// assert_eq!(text.encoding(), Encoding::UTF_8);
/// assert_eq!(text.next_line()?, Some("ncols 2"));
/// assert_eq!(text.next_char()?, Some('n'));
/// assert_eq!(text.into_string()?, "rows 1");
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct TextReader<'a> {
    stream: DataStream<'a>,
    encoding: Encoding,
    /// `None` after the end.
    decoder: Option<Decoder>,
    /// `text[start..]` is unread. After a read of bytes, `start` may lie within a character.
    text: String,
    start: usize,
    line: String,
    line_len_max: usize,
    /// Whether the last line ended with CR, so that an LF which follows belongs to it.
    skips_line_feed: bool,
    decoded: LineCount,
    is_lossy: bool,
    /// What comes after `text`.
    failure: Option<Error>,
}

#[derive(Default)]
struct LineCount {
    ends: u64,
    previous: u8,
}

impl LineCount {
    fn add(&mut self, text: &str) {
        let Some(&last) = text.as_bytes().last() else {
            return;
        };
        let ends_line = |before, byte| (byte == b'\r') | ((byte == b'\n') & (before != b'\r'));
        let pairs = text.as_bytes().array_windows();
        self.ends += u64::from(ends_line(self.previous, text.as_bytes()[0]));
        self.ends += pairs
            .filter(|&&[before, byte]| ends_line(before, byte))
            .count() as u64;
        self.previous = last;
    }
}

impl<'a> DataStream<'a> {
    /// The rest of the stream as text in `encoding`. A byte-order mark is a character like others.
    pub fn read_text(self, encoding: Encoding) -> Result<TextReader<'a>> {
        self.require(Access::READ)?;
        Ok(TextReader {
            stream: self,
            encoding,
            decoder: Some(Decoder::new(encoding)),
            text: String::new(),
            start: 0,
            line: String::new(),
            line_len_max: DEFAULT_LINE_LEN_MAX,
            skips_line_feed: false,
            decoded: LineCount::default(),
            is_lossy: false,
            failure: None,
        })
    }

    /// The rest of the stream as text, in the encoding of its byte-order mark, which is skipped.
    /// With no mark, the text is in `fallback`.
    pub fn read_bom(mut self, fallback: Encoding) -> Result<TextReader<'a>> {
        let marked = Encoding::from_bom(self.peek(Encoding::BOM_LEN_MAX)?);
        self.consume(marked.map_or(0, |encoding| encoding.bom().len()));
        self.read_text(marked.unwrap_or(fallback))
    }

    /// Text as editors save it. Keys and numbers are ASCII, so a wrong code page does no harm.
    #[cfg(any(feature = "http", feature = "terrain"))]
    pub(crate) fn read_saved_text(mut self) -> Result<TextReader<'a>> {
        let unmarked = match self.peek(4)? {
            [1..0x80, 0, 1..0x80, 0, ..] => Encoding::UTF_16LE,
            [0, 1..0x80, 0, 1..0x80, ..] => Encoding::UTF_16BE,
            _ => Encoding::UTF_8,
        };
        Ok(self.read_bom(unmarked)?.lossy())
    }
}

impl TextReader<'_> {
    /// Reads malformed bytes as U+FFFD, and not as an error.
    #[must_use]
    pub fn lossy(mut self) -> Self {
        self.is_lossy = true;
        self
    }

    /// Sets the length in UTF-8 past which a line is [`ErrorKind::TooLarge`]: 64 MiB unless set.
    #[must_use]
    pub fn with_line_len_max(mut self, len: usize) -> Self {
        self.line_len_max = len;
        self
    }

    /// The encoding that is being read.
    pub fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// The next character, or `None` at the end.
    pub fn next_char(&mut self) -> Result<Option<char>> {
        let next = self.unread_text()?.chars().next();
        self.start += next.map_or(0, char::len_utf8);
        Ok(next)
    }

    /// The next line without its LF, CR or CRLF, or `None` at the end.
    pub fn next_line(&mut self) -> Result<Option<&str>> {
        self.line.clear();
        while !self.unread_text()?.is_empty() {
            let unread = &self.text[self.start..];
            let end = unread
                .bytes()
                .position(|byte| matches!(byte, b'\n' | b'\r'));
            let part = &unread[..end.unwrap_or(unread.len())];
            if self.line.len() + part.len() > self.line_len_max {
                return Err(self.give_up("a line", self.line_len_max as u64));
            }
            self.line.push_str(part);
            self.start += part.len();
            if let Some(end) = end {
                self.skips_line_feed = unread.as_bytes()[end] == b'\r';
                self.start += 1;
                return Ok(Some(&self.line));
            }
        }
        Ok(Some(self.line.as_str()).filter(|line| !line.is_empty()))
    }

    /// The rest of the text, with its line ends as they are. More than 4 GiB is refused.
    pub fn into_string(mut self) -> Result<String> {
        let mut all = String::new();
        while let unread = self.unread_text()?
            && !unread.is_empty()
        {
            if (all.len() + unread.len()) as u64 > IN_MEMORY_LEN_MAX {
                return Err(self.give_up("the text", IN_MEMORY_LEN_MAX));
            }
            all.push_str(unread);
            self.start = self.text.len();
        }
        Ok(all)
    }

    #[cold]
    fn give_up(&mut self, what: &str, len_max: u64) -> Error {
        let message = format!("{what} is longer than the limit of {len_max} bytes");
        let error = self.stream.named(Error::new(ErrorKind::TooLarge, message));
        self.start = self.text.len();
        self.failure.insert(error).clone()
    }

    fn unread_text(&mut self) -> Result<&str> {
        self.fill()?;
        self.text.get(self.start..).ok_or_else(|| {
            let message = "cannot read text: a read of bytes has stopped within a character";
            self.stream.named(Error::invalid_input(message))
        })
    }

    /// Leaves nothing unread only at the end.
    fn fill(&mut self) -> Result<()> {
        loop {
            if let Some(&next) = self.text.as_bytes().get(self.start) {
                if !(std::mem::take(&mut self.skips_line_feed) && next == b'\n') {
                    return Ok(());
                }
                self.start += 1;
            } else if !self.decode_more()? {
                return Ok(());
            }
        }
    }

    /// Replaces `text` with the next piece, which may be empty. Returns false at the end.
    fn decode_more(&mut self) -> Result<bool> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        let Some(decoder) = &mut self.decoder else {
            return Ok(false);
        };
        let input = self.stream.peek(Decoder::INPUT_LEN_MIN)?;
        self.text.clear();
        self.start = 0;
        let step = decoder.step(input, &mut self.text);
        if input.is_empty() && step.malformed.is_none() {
            self.decoder = None;
        }
        self.stream.consume(step.consumed);
        self.decoded.add(&self.text);
        match step.malformed {
            None => {}
            Some(_) if self.is_lossy => self.text.push(char::REPLACEMENT_CHARACTER),
            Some(back) => {
                self.failure = Some(self.stream.named(corrupt(format!(
                    "line {}: the bytes at offset {} are not {}; the text may be in another encoding",
                    self.decoded.ends + 1,
                    self.stream.position().saturating_sub(back as u64),
                    self.encoding,
                ))));
            }
        }
        Ok(true)
    }
}

impl BufRead for TextReader<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.fill()?;
        Ok(&self.text.as_bytes()[self.start..])
    }

    fn consume(&mut self, count: usize) {
        self.start += count.min(self.text.len() - self.start);
    }
}

impl Read for TextReader<'_> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buf)?;
        self.consume(count);
        Ok(count)
    }
}

impl fmt::Debug for TextReader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "TextReader({}, {:?})", self.encoding, self.stream)
    }
}
