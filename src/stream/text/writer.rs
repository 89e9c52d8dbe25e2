//! [`TextWriter`]: text into a stream.

use std::fmt;

use super::encoding::{Encoding, Scheme};
use crate::{
    error::{Error, Result},
    stream::{DataStream, device::Access},
};

/// Writes text in an encoding. `write!` and `writeln!` work on it, and line ends stay as given.
///
/// ```
/// use terrapage::stream::{DataStream, Encoding};
///
/// let mut bytes = Vec::new();
/// let mut text = DataStream::from_writer(&mut bytes).write_bom(Encoding::UTF_16BE)?;
/// write!(text, "K{}", 2)?;
/// text.finish()?;
/// assert_eq!(bytes, b"\xFE\xFF\0K\x002");
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Debug)]
pub struct TextWriter<'a> {
    stream: DataStream<'a>,
    encoding: Encoding,
}

impl<'a> DataStream<'a> {
    /// Goes on with text in `encoding`, with no byte-order mark.
    pub fn write_text(mut self, encoding: Encoding) -> Result<TextWriter<'a>> {
        self.require(Access::WRITE)?;
        if let Scheme::Utf16(order) | Scheme::Utf32(order) = encoding.0 {
            self.set_byte_order(order);
        }
        Ok(TextWriter {
            stream: self,
            encoding,
        })
    }

    /// Writes the [byte-order mark](Encoding::bom) of `encoding`, and goes on with text in it.
    pub fn write_bom(mut self, encoding: Encoding) -> Result<TextWriter<'a>> {
        self.write_bytes(encoding.bom())?;
        self.write_text(encoding)
    }
}

impl TextWriter<'_> {
    /// The encoding that is being written.
    pub fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// Writes `text`. If the encoding lacks one of its characters, it fails and writes none.
    pub fn write_str(&mut self, text: &str) -> Result<()> {
        let encoded: Result<Vec<u8>, char> = match self.encoding.0 {
            Scheme::Utf16(_) => {
                return (text.encode_utf16()).try_for_each(|unit| self.stream.write_value(unit));
            }
            Scheme::Utf32(_) => {
                return (text.chars()).try_for_each(|c| self.stream.write_value(u32::from(c)));
            }
            Scheme::Utf8 => {
                return self.stream.write_bytes(text.as_bytes());
            }
            #[cfg(feature = "encodings")]
            Scheme::Legacy(legacy) => encode_legacy(legacy, text),
            Scheme::Direct { last } => (text.chars())
                .map(|c| u8::try_from(c).ok().filter(|&byte| byte <= last).ok_or(c))
                .collect(),
        };
        let bytes = encoded.map_err(|missing| {
            let (encoding, code) = (self.encoding, u32::from(missing));
            let message = format!("{encoding} cannot hold {missing:?} (U+{code:04X}); use UTF-8");
            self.stream.named(Error::invalid_input(message))
        })?;
        self.stream.write_bytes(&bytes)
    }

    /// Writes formatted text, as one [`write_str`](Self::write_str). This is what `write!` calls.
    pub fn write_fmt(&mut self, arguments: fmt::Arguments<'_>) -> Result<()> {
        self.write_str(&fmt::format(arguments))
    }

    /// Hands what is buffered to the layer below.
    pub fn flush(&mut self) -> Result<()> {
        self.stream.flush_all()
    }

    /// Ends the output, as [`DataStream::finish`] does.
    pub fn finish(self) -> Result<()> {
        self.stream.finish()
    }
}

/// The bytes of `text`, or the first character that has none. An encoding with shift states ends
/// in its first one, so that pieces can be joined.
#[cfg(feature = "encodings")]
fn encode_legacy(
    encoding: &'static encoding_rs::Encoding,
    mut text: &str,
) -> Result<Vec<u8>, char> {
    use encoding_rs::EncoderResult;

    /// Room for any one character, with the escape sequences around it.
    const SLACK: usize = 16;
    let mut encoder = encoding.new_encoder();
    let mut bytes = Vec::new();
    loop {
        bytes.reserve(text.len() + SLACK);
        match encoder.encode_from_utf8_to_vec_without_replacement(text, &mut bytes, true) {
            (EncoderResult::InputEmpty, _) => return Ok(bytes),
            (EncoderResult::Unmappable(character), _) => return Err(character),
            (EncoderResult::OutputFull, consumed) => text = &text[consumed..],
        }
    }
}
