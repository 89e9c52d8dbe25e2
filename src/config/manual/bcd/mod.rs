//! The `.bcd` file, as docs/format.md describes it: here its header, and below it the body.

mod read;
mod write;

use twox_hash::XxHash3_64;

use super::ConfigDoc;
use crate::{
    config::flaw,
    error::{Error, ErrorKind, Result, corrupt},
};

/// As that of PNG, it shows when a transfer has changed line ends or dropped the top bit.
const SIGNATURE: &[u8; 8] = b"\x89BCD\r\n\x1A\n";
const VERSION: u32 = 1;
const HEADER_LEN: usize = 24;

/// Twice the longest XML, as a text of many short nodes grows by being compiled.
const LEN_MAX: usize = 8 << 20;

/// The first byte of a node.
mod tag {
    pub const PARAGRAPH: u8 = 1;
    pub const BULLETED_LIST: u8 = 2;
    pub const NUMBERED_LIST: u8 = 3;
    pub const CODE_BLOCK: u8 = 4;
    pub const RULE: u8 = 5;

    pub const TEXT: u8 = 16;
    pub const BOLD: u8 = 17;
    pub const ITALIC: u8 = 18;
    pub const CODE: u8 = 19;
    pub const LINK: u8 = 20;
    pub const BREAK: u8 = 21;
}

impl ConfigDoc {
    /// The bytes of a `.bcd` file, which are the same for equal documentation.
    ///
    /// More than 8 MiB is [`ErrorKind::TooLarge`], as no reader would take it.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let body = write::body(self);
        flaw::check_len(HEADER_LEN + body.len(), LEN_MAX)?;
        let parts: [&[u8]; _] = [
            SIGNATURE,
            &VERSION.to_be_bytes(),
            &(body.len() as u32).to_be_bytes(),
            &XxHash3_64::oneshot(&body).to_be_bytes(),
            &body,
        ];
        Ok(parts.concat())
    }

    /// Reads the bytes of a `.bcd` file, such as `include_bytes!` gives.
    ///
    /// Fails with [`ErrorKind::Corrupt`] if they are damaged, [`ErrorKind::Unsupported`] for a
    /// later version, and [`ErrorKind::TooLarge`] beyond the limits on size and nesting.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        flaw::check_len(bytes.len(), LEN_MAX)?;
        let mut reader = read::Reader::new(bytes);
        if reader.array().ok().as_ref() != Some(SIGNATURE) {
            return Err(corrupt(match bytes.trim_ascii_start().starts_with(b"<") {
                true => "this is XML, which must be compiled to a .bcd file first",
                false => "this is not a .bcd file: it does not start with the signature of one",
            }));
        }
        let version = u32::from_be_bytes(reader.array()?);
        if version != VERSION {
            let message = format!(
                "this .bcd file has version {version}, and only {VERSION} can be read; \
                 compile its XML again"
            );
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        let stated = u32::from_be_bytes(reader.array()?) as usize;
        let checksum = u64::from_be_bytes(reader.array()?);
        let body = &bytes[HEADER_LEN..];
        if body.len() != stated {
            return Err(corrupt(format!(
                "{stated} bytes should follow the header, but {} do",
                body.len()
            )));
        }
        if XxHash3_64::oneshot(body) != checksum {
            return Err(corrupt("the checksum does not match; the file is damaged"));
        }
        reader.body()
    }
}
