//! Bytes into and out of a stream, through its buffers.

use std::io::{self, BufRead, Read, Write};

use super::{DataStream, data_stream::State, device::Access};
use crate::error::{Error, Result};
use crate::file::Loan;

impl DataStream<'_> {
    /// The next bytes, without consuming them: `len` or more, unless the stream ends first.
    pub fn peek(&mut self, len: usize) -> Result<&[u8]> {
        while self.end - self.start < len && self.refill()? > 0 {}
        Ok(self.unread())
    }

    #[inline]
    pub(super) fn unread(&self) -> &[u8] {
        &self.input[self.start..self.end]
    }

    /// As many of the next bytes as can be had without a copy. [`skip`](Self::skip) consumes them.
    pub(super) fn at_hand(&self) -> &[u8] {
        let Some(memory) = &self.memory else {
            return self.unread();
        };
        let bytes = memory.0.as_ref();
        &bytes[self.position().min(bytes.len() as u64) as usize..]
    }

    /// Adds one read's worth to the unread bytes, and returns the count.
    fn refill(&mut self) -> Result<usize> {
        if self.start > 0 {
            self.input.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        // Always a whole buffer, so that reads of a file stay aligned.
        let room = self.end..self.end + self.settings.buffer_len;
        if self.input.len() < room.end {
            self.input.resize(room.end, 0);
        }
        // While the buffer is lent out, the stream is an empty one, in case the device panics.
        self.end = 0;
        let mut input = std::mem::take(&mut self.input);
        let result = self.read_device(&mut input[room.clone()]);
        self.input = input;
        self.end = room.start + result.as_ref().unwrap_or(&0);
        result
    }

    fn read_device(&mut self, buf: &mut [u8]) -> Result<usize> {
        self.require(Access::READ)?;
        self.write_out()?;
        if matches!(self.state, State::Ended) {
            return Ok(0);
        }
        let result = self.device.read(buf, self.offset);
        let result = result.map_err(|error| self.named(error));
        match &result {
            Ok(count @ 1..) => self.offset += *count as u64,
            // A file may grow, and a read of it can be tried again.
            _ if self.can_seek() => {}
            Ok(0) => self.state = State::Ended,
            Err(error) => self.state = State::Failed(error.clone()),
        }
        result
    }

    /// [`Read::read`], with this crate's error.
    pub(super) fn read_some(&mut self, buf: &mut [u8]) -> Result<usize> {
        if self.start == self.end && buf.len() >= self.settings.buffer_len {
            (self.start, self.end) = (0, 0);
            return self.read_device(buf);
        }
        let unread = self.peek(buf.len().min(1))?;
        let count = unread.len().min(buf.len());
        buf[..count].copy_from_slice(&unread[..count]);
        self.start += count;
        Ok(count)
    }

    /// If the file has the next bytes in memory, shows up to `len` of them to `take`, and moves past
    /// as many as that returns. Returns that count, or 0.
    pub(super) fn read_in_place(
        &mut self,
        len: usize,
        mut take: impl FnMut(&[u8]) -> usize,
    ) -> usize {
        let is_unbuffered = self.start == self.end && self.output.is_empty();
        let mut count = 0;
        if let (Some(file), State::Open, true) = (&self.file, &self.state, is_unbuffered) {
            file.lend(Loan::new(self.offset, len, &mut |bytes| {
                count = take(bytes)
            }));
            self.restart_at(self.offset + count as u64);
        }
        count
    }

    #[inline]
    pub(super) fn write_bytes(&mut self, bytes: &[u8]) -> Result<()> {
        // Unwritten bytes prove that the stream is open for writing, with nothing unread.
        if self.output.is_empty()
            || self.output.len() + bytes.len() > self.settings.buffer_len
            || !self.writer.is_current()
        {
            return self.write_afresh(bytes);
        }
        self.output.extend_from_slice(bytes);
        Ok(())
    }

    fn write_afresh(&mut self, bytes: &[u8]) -> Result<()> {
        self.require(Access::WRITE)?;
        self.claim_output()?;
        self.write_out()?;
        self.restart_at(self.position());
        if bytes.len() >= self.settings.buffer_len {
            return self.write_device(bytes);
        }
        self.output.extend_from_slice(bytes);
        Ok(())
    }

    /// Forgets what was read ahead. Nothing may be unwritten.
    pub(super) fn restart_at(&mut self, offset: u64) {
        (self.offset, self.start, self.end) = (offset, 0, 0);
    }

    /// Hands the unwritten bytes to the device. It also reports an earlier failure.
    pub(super) fn write_out(&mut self) -> Result<()> {
        if let State::Failed(error) = &self.state {
            return Err(error.clone());
        }
        if self.output.is_empty() {
            return Ok(());
        }
        self.claim_output()?;
        let mut output = std::mem::take(&mut self.output);
        self.write_device(&output)?;
        output.clear();
        self.output = output;
        Ok(())
    }

    fn write_device(&mut self, bytes: &[u8]) -> Result<()> {
        let result = self.device.write(bytes, self.offset);
        result.map_err(|error| self.fail(error))?;
        self.offset += bytes.len() as u64;
        Ok(())
    }

    pub(super) fn flush_all(&mut self) -> Result<()> {
        if !self.can_write() {
            return Ok(());
        }
        self.claim_output()?;
        self.write_out()?;
        self.device.flush().map_err(|error| self.fail(error))
    }

    #[cold]
    fn fail(&mut self, error: Error) -> Error {
        let error = self.named(error);
        self.state = State::Failed(error.clone());
        error
    }

    /// The error for an end of the stream after `got` of `wanted` bytes from `position`.
    #[cold]
    pub(super) fn cut_short(&self, position: u64, wanted: u64, got: u64) -> Error {
        let message =
            format!("the data ends after {got} of the {wanted} bytes at offset {position}");
        self.named(io::Error::new(io::ErrorKind::UnexpectedEof, message).into())
    }
}

impl Read for DataStream<'_> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        Ok(self.read_some(buf)?)
    }

    fn read_exact(&mut self, buf: &mut [u8]) -> io::Result<()> {
        Ok(self.read_values(buf)?)
    }
}

impl BufRead for DataStream<'_> {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        Ok(self.peek(1)?)
    }

    #[inline]
    fn consume(&mut self, count: usize) {
        self.start += count.min(self.end - self.start);
    }
}

impl Write for DataStream<'_> {
    #[inline]
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        self.write_bytes(buf)?;
        Ok(buf.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(self.flush_all()?)
    }
}
