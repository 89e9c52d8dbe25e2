//! All the rest of a stream at once: copied, or turned into bytes or a file.

use std::{
    io::{self, Read, Write},
    sync::Arc,
    time::SystemTime,
};

use super::{DataStream, corrupt, data_stream::State, device::Access};
use crate::file::FileIdentity;
use crate::{
    error::{Error, ErrorKind, Result},
    file::{DiskFile, File, FileExt, MemoryFile, ReadRequest},
};

/// As much as a `MemoryFile` holds by default, and for the same reason.
pub(super) const IN_MEMORY_LEN_MAX: u64 = 4 << 30;

/// Less than this is not worth a file descriptor, and a thousand such files still fit in memory.
const SPOOLED_LEN_MIN: usize = 256 << 10;

impl<'a> DataStream<'a> {
    /// Writes the rest of this stream to `target`, and returns how many bytes that was.
    pub fn copy_to(&mut self, mut target: impl Write) -> Result<u64> {
        self.drain(|bytes| Ok(target.write_all(bytes)?))
    }

    /// Writes the rest of `source` to this stream, and returns how many bytes that was.
    ///
    /// If `source` fails, so does this stream from then on, so that its output never gets the
    /// ending of a whole one.
    pub fn copy_from(&mut self, mut source: impl Read) -> Result<u64> {
        self.require(Access::WRITE)?;
        io::copy(&mut source, self).or_else(|cause| {
            let error = Error::from(cause);
            // A failed stream holds no unwritten bytes.
            self.write_out()?;
            self.state = State::Failed(self.named(error.clone()));
            Err(error)
        })
    }

    pub(super) fn drain(&mut self, mut take: impl FnMut(&[u8]) -> Result<()>) -> Result<u64> {
        let from = self.position();
        while !self.peek(1)?.is_empty() {
            take(self.unread())?;
            self.start = self.end;
        }
        Ok(self.position() - from)
    }

    /// Fails unless the stream is at its end.
    ///
    /// Call it after the last value that you expect: a checksum is verified only at the end.
    pub fn expect_end(&mut self) -> Result<()> {
        if self.peek(1)?.is_empty() {
            return Ok(());
        }
        let message = format!(
            "the data should end at offset {}, but goes on",
            self.position()
        );
        Err(self.named(corrupt(message)))
    }

    /// Reads the rest of the stream. More than 4 GiB is [`ErrorKind::TooLarge`].
    pub fn into_bytes(self) -> Result<Vec<u8>> {
        self.into_bytes_within(IN_MEMORY_LEN_MAX)
    }

    /// Reads the rest of the stream. More than `len_max` bytes is [`ErrorKind::TooLarge`].
    pub fn into_bytes_within(mut self, len_max: u64) -> Result<Vec<u8>> {
        let name = self.name().to_owned();
        let refusal = |why: String| Error::new(ErrorKind::TooLarge, why).context(&name);
        let too_long = || {
            refusal(format!(
                "longer than the {len_max} bytes to be held in memory"
            ))
        };
        // A length that is only claimed can refuse the data, but earns no memory.
        if self.len()?.unwrap_or(0).saturating_sub(self.position()) > len_max {
            return Err(too_long());
        }
        let mut all = Vec::new();
        self.drain(|bytes| {
            if (all.len() + bytes.len()) as u64 > len_max {
                return Err(too_long());
            }
            all.try_reserve(bytes.len())
                .map_err(|_| refusal(format!("out of memory after {} bytes", all.len())))?;
            all.extend_from_slice(bytes);
            Ok(())
        })?;
        self.finish()?;
        Ok(all)
    }

    /// The rest of the stream as a file, for random access. Rewind first to get all of it.
    ///
    /// A stream on a file gives that file. Any other is read to its end, into a read-only file with
    /// the stream's name: in memory if it is short, and otherwise a [`DiskFile::temporary`].
    pub fn into_file(mut self) -> Result<Arc<dyn File + 'a>> {
        let Some(file) = self.file.take() else {
            return Ok(Arc::new(self.spool(u64::MAX)?));
        };
        let position = self.position();
        self.finish()?;
        Ok(match position {
            0 => file,
            _ => Arc::new(file.offset(position)),
        })
    }

    pub(super) fn spool(mut self, len_max: u64) -> Result<Extract<'static>> {
        let name = self.name().to_owned();
        let inner: Box<dyn File> = if self.peek(SPOOLED_LEN_MIN)?.len() < SPOOLED_LEN_MIN {
            Box::new(MemoryFile::new())
        } else {
            Box::new(DiskFile::temporary().map_err(|error| error.context(&name))?)
        };
        let mut len = 0;
        self.drain(|bytes| {
            super::verify::within_expansion_limit(len + bytes.len() as u64, len_max)?;
            inner.write_all_at(bytes, len)?;
            len += bytes.len() as u64;
            Ok(())
        })
        .map_err(|error| error.context(&name))?;
        self.finish()?;
        Ok(Extract {
            inner,
            name,
            modified: None,
        })
    }
}

/// A read-only file under the name of what it was taken from.
pub(super) struct Extract<'a> {
    pub inner: Box<dyn File + 'a>,
    pub name: String,
    pub modified: Option<SystemTime>,
}

impl File for Extract<'_> {
    fn name(&self) -> String {
        self.name.clone()
    }

    fn identity(&self) -> FileIdentity {
        self.inner.identity()
    }

    fn modified(&self) -> io::Result<Option<SystemTime>> {
        Ok(self.modified)
    }

    fn len(&self) -> io::Result<u64> {
        self.inner.len()
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        self.inner.read_at(buf, offset)
    }

    fn read_batch(&self, requests: &mut [ReadRequest<'_>]) {
        self.inner.read_batch(requests);
    }

    fn fills_buffers(&self) -> bool {
        self.inner.fills_buffers()
    }

    fn is_temporary(&self) -> bool {
        self.inner.is_temporary()
    }
}
