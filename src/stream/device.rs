//! What lies under a stream: a file, a reader or writer, or an adapter over another stream.

use std::{
    io::{self, Read, Seek, SeekFrom, Write},
    sync::Arc,
};

use super::unsupported;
use crate::{
    error::{Error, ErrorKind, Result},
    file::File,
};

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug)]
    pub(super) struct Access: u8 {
        const READ = 1;
        const WRITE = 1 << 1;
        const SEEK = 1 << 2;
    }
}

/// The unbuffered half of a stream.
///
/// The stream keeps the position, and calls only what its [`Access`] allows. A device that cannot
/// seek gets consecutive offsets, and is not called again after its end or an error.
pub(super) trait Device: Send {
    /// `buf` is not empty, and 0 means the end.
    fn read(&mut self, _buf: &mut [u8], _offset: u64) -> Result<usize> {
        Err(unsupported("cannot read"))
    }

    fn write(&mut self, _buf: &[u8], _offset: u64) -> Result<()> {
        Err(unsupported("cannot write"))
    }

    fn len(&mut self) -> Result<Option<u64>> {
        Ok(None)
    }

    fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    /// Writes whatever ends the format, and flushes.
    fn finish(&mut self) -> Result<()> {
        self.flush()
    }
}

/// Repeats a user's `read` while it is interrupted, and does not believe a count past `len`.
fn checked_read(len: usize, mut read: impl FnMut() -> io::Result<usize>) -> Result<usize> {
    loop {
        return match read() {
            Ok(count) if count <= len => Ok(count),
            Ok(count) => {
                let message = format!("a read of {len} bytes claims to have read {count}");
                Err(Error::new(ErrorKind::Io, message))
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(error) => Err(error.into()),
        };
    }
}

impl Device for Arc<dyn File + '_> {
    fn read(&mut self, buf: &mut [u8], offset: u64) -> Result<usize> {
        checked_read(buf.len(), || self.read_at(buf, offset))
    }

    fn write(&mut self, buf: &[u8], offset: u64) -> Result<()> {
        loop {
            match self.write_all_at(buf, offset) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => return Ok(result?),
            }
        }
    }

    fn len(&mut self) -> Result<Option<u64>> {
        Ok(Some(File::len(self)?))
    }

    fn flush(&mut self) -> Result<()> {
        Ok(File::flush(self)?)
    }
}

/// A value with some of the standard I/O traits. Each one that it has adds a way to see it as that.
pub(super) struct Standard<T> {
    inner: T,
    reader: Option<fn(&mut T) -> &mut dyn Read>,
    writer: Option<fn(&mut T) -> &mut dyn Write>,
    seeker: Option<fn(&mut T) -> &mut dyn Seek>,
    /// Where `inner` stands, unless a failure has left that open.
    position: Option<u64>,
}

impl<T> Standard<T> {
    pub fn new(inner: T) -> Self {
        Self {
            inner,
            reader: None,
            writer: None,
            seeker: None,
            position: None,
        }
    }

    pub fn reading(mut self) -> Self
    where
        T: Read,
    {
        self.reader = Some(|inner| inner);
        self
    }

    pub fn writing(mut self) -> Self
    where
        T: Write,
    {
        self.writer = Some(|inner| inner);
        self
    }

    pub fn seeking(mut self) -> Self
    where
        T: Seek,
    {
        self.seeker = Some(|inner| inner);
        self
    }

    pub fn access(&self) -> Access {
        let mut access = Access::empty();
        access.set(Access::READ, self.reader.is_some());
        access.set(Access::WRITE, self.writer.is_some());
        access.set(Access::SEEK, self.seeker.is_some());
        access
    }

    pub fn stream_position(&mut self) -> io::Result<u64> {
        (self.seeker).map_or(Ok(0), |seeker| seeker(&mut self.inner).stream_position())
    }

    fn go_to(&mut self, offset: u64) -> io::Result<()> {
        if let Some(seeker) = self.seeker
            && self.position.take() != Some(offset)
        {
            seeker(&mut self.inner).seek(SeekFrom::Start(offset))?;
        }
        Ok(())
    }
}

impl<T: Send> Device for Standard<T> {
    fn read(&mut self, buf: &mut [u8], offset: u64) -> Result<usize> {
        self.go_to(offset)?;
        let reader = self.reader.expect("the stream checks its access")(&mut self.inner);
        let count = checked_read(buf.len(), || reader.read(buf))?;
        self.position = Some(offset + count as u64);
        Ok(count)
    }

    fn write(&mut self, buf: &[u8], offset: u64) -> Result<()> {
        self.go_to(offset)?;
        self.writer.expect("the stream checks its access")(&mut self.inner).write_all(buf)?;
        self.position = Some(offset + buf.len() as u64);
        Ok(())
    }

    fn len(&mut self) -> Result<Option<u64>> {
        self.position = None;
        let end = (self.seeker).map(|seeker| seeker(&mut self.inner).seek(SeekFrom::End(0)));
        Ok(end.transpose()?)
    }

    fn flush(&mut self) -> Result<()> {
        Ok((self.writer).map_or(Ok(()), |writer| writer(&mut self.inner).flush())?)
    }
}

/// Bytes in memory as a read-only file. Unlike a `MemoryFile`, they may be borrowed.
pub(super) struct Bytes<T: ?Sized>(pub T);

impl<T: AsRef<[u8]> + Send + Sync> File for Bytes<T> {
    fn len(&self) -> io::Result<u64> {
        Ok(self.0.as_ref().len() as u64)
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        let bytes = self.0.as_ref();
        Read::read(&mut &bytes[offset.min(bytes.len() as u64) as usize..], buf)
    }

    fn fills_buffers(&self) -> bool {
        true
    }

    fn name(&self) -> String {
        "bytes in memory".into()
    }
}
