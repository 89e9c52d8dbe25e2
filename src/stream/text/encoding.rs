//! [`Encoding`]: the ways in which text is stored as bytes.

use std::{fmt, str::FromStr};

use crate::{
    error::{Error, Result},
    stream::{ByteOrder, DataStream},
};

/// A character encoding. The default is UTF-8.
///
/// [`FromStr`] knows the names of the constants. With the `encodings` feature, it also knows the
/// labels of the WHATWG Encoding Standard, such as `shift_jis` and `windows-1251`. Unlike a browser,
/// it takes `ascii` and `latin1` at their word.
///
/// ```
/// use terrapage::stream::Encoding;
///
/// assert_eq!(Encoding::LATIN_1.encode("Zürich")?, b"Z\xFCrich");
/// assert_eq!("cp1251".parse::<Encoding>()?.decode(b"\xD3\xF0\xE0\xEB")?, "Урал");
/// // A byte-order mark overrules the encoding that was expected.
/// assert_eq!(Encoding::UTF_8.decode(b"\xFF\xFEK\x002\x00")?, "K2");
/// assert!(Encoding::ASCII.encode("Zürich").is_err());
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Encoding(pub(super) Scheme);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Scheme {
    /// Each byte up to `last` is the code point of that number.
    Direct {
        last: u8,
    },
    Utf8,
    Utf16(ByteOrder),
    Utf32(ByteOrder),
    /// An encoding of the WHATWG standard that is not one of Unicode's.
    #[cfg(feature = "encodings")]
    Legacy(&'static encoding_rs::Encoding),
}

impl Encoding {
    /// Seven bits a character.
    pub const ASCII: Self = Self(Scheme::Direct { last: 0x7F });
    /// ISO 8859-1: each byte is the code point of that number.
    pub const LATIN_1: Self = Self(Scheme::Direct { last: 0xFF });
    /// The code page of Windows in western Europe and the Americas. It needs the `encodings` feature.
    #[cfg(feature = "encodings")]
    pub const WINDOWS_1252: Self = Self(Scheme::Legacy(&encoding_rs::WINDOWS_1252_INIT));
    /// UTF-8.
    pub const UTF_8: Self = Self(Scheme::Utf8);
    /// Little-endian UTF-16, which Windows calls Unicode.
    pub const UTF_16LE: Self = Self(Scheme::Utf16(ByteOrder::Little));
    /// Big-endian UTF-16.
    pub const UTF_16BE: Self = Self(Scheme::Utf16(ByteOrder::Big));
    /// Little-endian UTF-32.
    pub const UTF_32LE: Self = Self(Scheme::Utf32(ByteOrder::Little));
    /// Big-endian UTF-32.
    pub const UTF_32BE: Self = Self(Scheme::Utf32(ByteOrder::Big));

    pub(super) const BOM_LEN_MAX: usize = 4;

    /// UTF-32LE comes first, because its mark starts with that of UTF-16LE.
    const MARKS: [(Self, &'static [u8]); 5] = [
        (Self::UTF_32LE, b"\xFF\xFE\0\0"),
        (Self::UTF_32BE, b"\0\0\xFE\xFF"),
        (Self::UTF_16LE, b"\xFF\xFE"),
        (Self::UTF_16BE, b"\xFE\xFF"),
        (Self::UTF_8, b"\xEF\xBB\xBF"),
    ];

    /// The encoding whose byte-order mark `bytes` start with, if any.
    pub fn from_bom(bytes: &[u8]) -> Option<Self> {
        let found = Self::MARKS.iter().find(|(_, bom)| bytes.starts_with(bom));
        found.map(|&(encoding, _)| encoding)
    }

    /// The byte-order mark, which is empty unless this is a Unicode encoding.
    pub fn bom(self) -> &'static [u8] {
        let found = Self::MARKS.iter().find(|(encoding, _)| *encoding == self);
        found.map_or(&[], |(_, bom)| bom)
    }

    /// The standard name.
    pub fn name(self) -> &'static str {
        match self.0 {
            Scheme::Direct { last: 0x7F } => "US-ASCII",
            Scheme::Direct { .. } => "ISO-8859-1",
            Scheme::Utf16(ByteOrder::Little) => "UTF-16LE",
            Scheme::Utf16(ByteOrder::Big) => "UTF-16BE",
            Scheme::Utf32(ByteOrder::Little) => "UTF-32LE",
            Scheme::Utf32(ByteOrder::Big) => "UTF-32BE",
            Scheme::Utf8 => "UTF-8",
            #[cfg(feature = "encodings")]
            Scheme::Legacy(encoding) => encoding.name(),
        }
    }

    /// The text in `bytes`, which are in this encoding unless a byte-order mark says otherwise.
    ///
    /// Fails as a [`TextReader`](super::TextReader) does.
    pub fn decode(self, bytes: &[u8]) -> Result<String> {
        let stream = DataStream::from_bytes(bytes).with_name("text");
        let buffer_len = bytes.len().min(DataStream::DEFAULT_BUFFER_LEN);
        stream
            .with_buffer_len(buffer_len)
            .read_bom(self)?
            .into_string()
    }

    /// The bytes of `text`, with no byte-order mark. Fails on a character that the encoding lacks.
    pub fn encode(self, text: &str) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let stream = DataStream::from_writer(&mut bytes).with_name("text");
        let mut writer = stream.write_text(self)?;
        writer.write_str(text)?;
        writer.finish()?;
        Ok(bytes)
    }
}

impl Default for Encoding {
    fn default() -> Self {
        Self::UTF_8
    }
}

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(label: &str) -> Result<Self> {
        let bare = label.trim().to_ascii_lowercase().replace(['-', '_'], "");
        Ok(match bare.as_str() {
            "ascii" | "usascii" => Self::ASCII,
            "latin1" | "iso88591" => Self::LATIN_1,
            "utf8" => Self::UTF_8,
            "utf16" | "utf16le" => Self::UTF_16LE,
            "utf16be" => Self::UTF_16BE,
            "utf32" | "utf32le" => Self::UTF_32LE,
            "utf32be" => Self::UTF_32BE,
            _ => from_web_label(label).map_err(|advice| {
                Error::invalid_input(format!("{label:?} is not a known encoding{advice}"))
            })?,
        })
    }
}

#[cfg(feature = "encodings")]
fn from_web_label(label: &str) -> Result<Encoding, &'static str> {
    match encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()) {
        Some(web) if web == encoding_rs::UTF_8 => Ok(Encoding::UTF_8),
        Some(web) if web == encoding_rs::UTF_16LE => Ok(Encoding::UTF_16LE),
        Some(web) if web == encoding_rs::UTF_16BE => Ok(Encoding::UTF_16BE),
        Some(web) => Ok(Encoding(Scheme::Legacy(web))),
        None => Err(", such as utf-8, utf-16le or windows-1252"),
    }
}

#[cfg(not(feature = "encodings"))]
fn from_web_label(_: &str) -> Result<Encoding, &'static str> {
    Err("; terrapage's `encodings` feature adds the legacy ones")
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
