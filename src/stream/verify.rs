//! Holds a stream to the length and checksum that its container states.

use flate2::Crc;

use super::{
    DataStream, corrupt,
    device::{Access, Device},
};
use crate::error::{Error, ErrorKind, Remedy, Result, Setting};

impl DataStream<'_> {
    /// A read-only stream of the rest, which fails unless that is exactly `len` bytes.
    ///
    /// It reports `len` as its [length](Self::len). The read that gives the last byte also reaches
    /// the end of this stream, and so fails if a checksum there is wrong.
    pub fn expect_len(self, len: u64) -> Result<Self> {
        self.verified(len, None)
    }

    pub(super) fn verified(self, len: u64, crc: Option<u32>) -> Result<Self> {
        self.adapt(Access::READ, |inner| {
            let crc = crc.map(|stated| (stated, Crc::new()));
            Ok(Verifier { inner, len, crc })
        })
    }
}

struct Verifier<'a> {
    inner: DataStream<'a>,
    len: u64,
    crc: Option<(u32, Crc)>,
}

impl Device for Verifier<'_> {
    fn read(&mut self, buf: &mut [u8], offset: u64) -> Result<usize> {
        let count = self.inner.read_some(buf)?;
        if let Some((_, crc)) = &mut self.crc {
            crc.update(&buf[..count]);
        }
        let (end, len) = (offset + count as u64, self.len);
        if end < len && count > 0 {
            return Ok(count);
        }
        if end < len {
            return Err(corrupt(format!(
                "the data ends after {end} of its {len} bytes"
            )));
        }
        if end > len || !self.inner.peek(1)?.is_empty() {
            return Err(corrupt(format!(
                "the data is longer than its stated {len} bytes"
            )));
        }
        match &self.crc {
            Some((stated, crc)) if crc.sum() != *stated => Err(corrupt(format!(
                "the data is damaged: its CRC-32 is {:08x}, but should be {stated:08x}",
                crc.sum()
            ))),
            _ => Ok(count),
        }
    }

    fn len(&mut self) -> Result<Option<u64>> {
        Ok(Some(self.len))
    }
}

pub(super) fn within_expansion_limit(len: u64, limit: u64) -> Result<()> {
    if len <= limit {
        return Ok(());
    }
    let message = format!("it unpacks to more than the expansion limit of {limit} bytes");
    let remedy =
        Remedy::new("if you trust the file, raise the limit").about(Setting::ExpansionLimit);
    Err(Error::new(ErrorKind::TooLarge, message).with_remedy(remedy))
}
