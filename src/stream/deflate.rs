//! Compression with deflate (RFC 1951), bare or in its zlib or gzip frame.

use flate2::{Compress, Compression, FlushCompress, Status};

use super::{
    DataStream,
    device::{Access, Device},
};
use crate::error::{Error, ErrorKind, Result};

/// What surrounds deflated data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Framing {
    /// Nothing (RFC 1951). There is no checksum, so damage may go unnoticed.
    Raw,
    /// A 2-byte header and an Adler-32 checksum (RFC 1950).
    Zlib,
    /// A header and a CRC-32, as in a `.gz` file (RFC 1952). Members in a row read as one.
    Gzip,
}

/// The largest window that deflate has, 32 KiB.
pub(super) const WINDOW_BITS: u8 = 15;

impl DataStream<'_> {
    /// A write-only stream that compresses into this one.
    ///
    /// `level` is from 0, which only stores, to 9, which packs best; 6 is the usual choice. Any
    /// other is [`InvalidInput`](ErrorKind::InvalidInput).
    pub fn deflate(self, framing: Framing, level: u32) -> Result<Self> {
        self.adapt(Access::WRITE, |inner| {
            if level > 9 {
                let message = format!("the compression level is {level}, but must be from 0 to 9");
                return Err(Error::invalid_input(message));
            }
            let level = Compression::new(level);
            let engine = match framing {
                Framing::Gzip => Compress::new_gzip(level, WINDOW_BITS),
                _ => Compress::new(level, framing == Framing::Zlib),
            };
            Ok(Deflater {
                inner,
                engine,
                packed: vec![0; Self::DEFAULT_BUFFER_LEN],
            })
        })
    }
}

struct Deflater<'a> {
    inner: DataStream<'a>,
    engine: Compress,
    packed: Vec<u8>,
}

impl Deflater<'_> {
    fn pack(&mut self, mut bytes: &[u8], flush: FlushCompress) -> Result<()> {
        loop {
            let (taken, given) = (self.engine.total_in(), self.engine.total_out());
            let status = (self.engine.compress(bytes, &mut self.packed, flush))
                .map_err(|cause| Error::new(ErrorKind::Io, "cannot compress").with_cause(cause))?;
            bytes = &bytes[(self.engine.total_in() - taken) as usize..];
            let count = (self.engine.total_out() - given) as usize;
            self.inner.write_bytes(&self.packed[..count])?;
            let is_done = match flush {
                FlushCompress::Finish => status == Status::StreamEnd,
                _ => bytes.is_empty() && count < self.packed.len(),
            };
            if is_done {
                return Ok(());
            }
        }
    }
}

impl Device for Deflater<'_> {
    fn write(&mut self, buf: &[u8], _offset: u64) -> Result<()> {
        self.pack(buf, FlushCompress::None)
    }

    fn flush(&mut self) -> Result<()> {
        self.pack(&[], FlushCompress::Sync)?;
        self.inner.flush_all()
    }

    fn finish(&mut self) -> Result<()> {
        self.pack(&[], FlushCompress::Finish)?;
        self.inner.finish_in_place()
    }
}
