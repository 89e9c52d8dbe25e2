//! A part of another file, or a way to it that cannot write.

use std::{io, ops::Range, path::Path, time::SystemTime};

use super::{
    File, FileIdentity, FileVersion, Loan, ReadRequest, WriteRequest,
    contract::{LEN_MAX, checked_end, read_only},
};
use crate::error::{Error, Result};

/// Another file as seen from an offset, through a window, or read-only.
///
/// [`FileExt`](super::FileExt) makes views. They pass batches on whole.
///
/// ```
/// use terrapage::{File, MemoryFile, file::FileExt};
///
/// let archive = MemoryFile::from(b"header|samples|index".to_vec());
/// let samples = (&archive).window(7, 7);
/// samples.write_all_at(b"S", 0)?;
/// assert!(samples.write_all_at(b"too long", 0).is_err());
/// assert_eq!(archive.to_vec(), b"header|Samples|index");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct View<F> {
    inner: F,
    shape: Shape,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Shape {
    ReadOnly,
    Offset(u64),
    Window { start: u64, len: u64 },
}

impl<F: File> View<F> {
    pub(super) fn new(inner: F, shape: Shape) -> Self {
        Self { inner, shape }
    }

    /// The file that this is a view of.
    pub fn get_ref(&self) -> &F {
        &self.inner
    }

    /// Gives that file back.
    pub fn into_inner(self) -> F {
        self.inner
    }

    fn start(&self) -> u64 {
        match self.shape {
            Shape::ReadOnly => 0,
            Shape::Offset(start) | Shape::Window { start, .. } => start,
        }
    }

    fn len_max(&self) -> u64 {
        match self.shape {
            Shape::Window { len, .. } => len,
            _ => LEN_MAX,
        }
    }

    /// The inner file's offset for `len` bytes at `offset`, and how many of them are in view.
    fn locate(&self, len: u64, offset: u64) -> Result<(u64, u64)> {
        let end = checked_end(offset, len).and_then(|end| checked_end(self.start(), end));
        end.map_err(|error| error.context(self.name()))?;
        Ok((
            self.start() + offset,
            len.min(self.len_max().saturating_sub(offset)),
        ))
    }

    fn locate_read<'a>(&self, buf: &'a mut [u8], offset: u64) -> Result<(&'a mut [u8], u64)> {
        let (inner_offset, len) = self.locate(buf.len() as u64, offset)?;
        Ok((&mut buf[..len as usize], inner_offset))
    }

    fn locate_write(&self, len: u64, offset: u64) -> Result<u64> {
        if !self.can_write() {
            return Err(read_only(&self.name()));
        }
        match self.locate(len, offset)? {
            (inner_offset, in_view) if in_view == len => Ok(inner_offset),
            _ => Err(self.refusal(format!("cannot write {len} bytes at offset {offset}"))),
        }
    }

    #[cold]
    fn refusal(&self, what: String) -> Error {
        let message = format!("{what}: the window is fixed at {} bytes", self.len_max());
        Error::invalid_input(message).context(self.name())
    }
}

impl<F: File> File for View<F> {
    fn len(&self) -> io::Result<u64> {
        Ok(self
            .inner
            .len()?
            .saturating_sub(self.start())
            .min(self.len_max()))
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        let (buf, offset) = self.locate_read(buf, offset)?;
        self.inner.read_at(buf, offset)
    }

    fn read_batch(&self, requests: &mut [ReadRequest<'_>]) {
        let (mut batch, mut results) = (Vec::new(), Vec::new());
        for request in requests {
            match self.locate_read(request.buf, request.offset) {
                Ok((buf, offset)) => {
                    batch.push(ReadRequest::new(buf, offset));
                    results.push(&mut request.result);
                }
                Err(error) => request.result = Some(Err(error.into())),
            }
        }
        self.inner.read_batch(&mut batch);
        for (result, request) in results.into_iter().zip(batch) {
            *result = request.result;
        }
    }

    fn will_read(&self, bytes: Range<u64>) {
        let inner = |offset: u64| self.start().saturating_add(offset.min(self.len_max()));
        self.inner.will_read(inner(bytes.start)..inner(bytes.end));
    }

    fn write_all_at(&self, buf: &[u8], offset: u64) -> io::Result<()> {
        self.inner
            .write_all_at(buf, self.locate_write(buf.len() as u64, offset)?)
    }

    fn write_batch(&self, requests: &mut [WriteRequest<'_>]) {
        let (mut batch, mut origins) = (Vec::new(), Vec::new());
        for request in requests {
            match self.locate_write(request.buf.len() as u64, request.offset) {
                Ok(offset) => {
                    batch.push(WriteRequest::new(request.buf, offset));
                    origins.push(request);
                }
                Err(error) => request.finish(Err(error.into())),
            }
        }
        self.inner.write_batch(&mut batch);
        for (origin, request) in origins.into_iter().zip(batch) {
            origin.result = request.result;
        }
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        if self.can_write() && matches!(self.shape, Shape::Window { .. }) {
            return Err(self
                .refusal(format!("cannot set its length to {len} bytes"))
                .into());
        }
        self.inner.set_len(self.locate_write(0, len)?)
    }

    fn flush(&self) -> io::Result<()> {
        if self.can_write() {
            self.inner.flush()
        } else {
            Ok(())
        }
    }

    fn sync(&self) -> io::Result<()> {
        if self.can_write() {
            self.inner.sync()
        } else {
            Ok(())
        }
    }

    fn can_retry_flush(&self) -> bool {
        self.inner.can_retry_flush()
    }

    fn can_read(&self) -> bool {
        self.inner.can_read()
    }

    fn can_write(&self) -> bool {
        !matches!(self.shape, Shape::ReadOnly) && self.inner.can_write()
    }

    fn fills_buffers(&self) -> bool {
        self.inner.fills_buffers()
    }

    /// A part has no path: opening the inner file's would give other bytes.
    fn path(&self) -> Option<&Path> {
        self.inner
            .path()
            .filter(|_| matches!(self.shape, Shape::ReadOnly))
    }

    fn identity(&self) -> FileIdentity {
        let len = match self.shape {
            Shape::Window { len, .. } => len,
            _ => u64::MAX,
        };
        self.inner.identity().part(self.start(), len)
    }

    fn version(&self) -> io::Result<Option<FileVersion>> {
        Ok(self
            .inner
            .version()?
            .map(|whole| whole.part(self.start(), self.len_max())))
    }

    fn name(&self) -> String {
        match self.shape {
            Shape::ReadOnly => self.inner.name(),
            _ => format!("{} from offset {}", self.inner.name(), self.start()),
        }
    }

    fn modified(&self) -> io::Result<Option<SystemTime>> {
        self.inner.modified()
    }

    fn is_temporary(&self) -> bool {
        self.inner.is_temporary()
    }

    fn lend(&self, mut loan: Loan<'_>) {
        if let Ok((offset, len)) = self.locate(loan.len as u64, loan.offset) {
            (loan.offset, loan.len) = (offset, len as usize);
            self.inner.lend(loan);
        }
    }
}
