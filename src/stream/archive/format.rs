//! Tells archives by their first bytes.

use crate::{
    error::Result,
    file::{File, FileExt},
    stream::DataStream,
};

/// A kind of archive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ArchiveFormat {
    /// ZIP or ZIP64. Reading it needs the `zip` feature.
    Zip,
    /// Gzip, which holds one entry in any number of members.
    Gzip,
}

impl ArchiveFormat {
    /// How many bytes [`of_bytes`](Self::of_bytes) looks at. It may grow with the formats.
    pub const SIGNATURE_LEN: usize = 4;

    /// The format of data that begins with `start`, or `None` if it is no archive.
    pub fn of_bytes(start: &[u8]) -> Option<Self> {
        match start {
            [0x1F, 0x8B, 8, ..] => Some(Self::Gzip),
            // An entry; the end of an empty archive; two marks of archives that might have been split.
            [b'P', b'K', 3, 4, ..]
            | [b'P', b'K', 5, 6, ..]
            | [b'P', b'K', 7, 8, ..]
            | [b'P', b'K', b'0', b'0', ..] => Some(Self::Zip),
            _ => None,
        }
    }

    /// The format of `file` by its content, or `None` if it is no archive. Fails only if the file
    /// cannot be read.
    pub fn of(file: &dyn File) -> Result<Option<Self>> {
        let mut stream =
            DataStream::from_file(file.read_only()).with_buffer_len(Self::SIGNATURE_LEN);
        Ok(Self::of_bytes(stream.peek(Self::SIGNATURE_LEN)?))
    }
}
