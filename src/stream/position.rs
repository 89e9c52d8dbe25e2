//! Where a stream stands, and how it moves.

use std::io::{self, Seek, SeekFrom};

use super::{DataStream, device::Access};
use crate::error::{Error, Result};

impl DataStream<'_> {
    /// The offset of the next byte. A stream that cannot seek counts from where it began.
    pub fn position(&self) -> u64 {
        self.offset - self.unread().len() as u64 + self.output.len() as u64
    }

    /// Moves to `position`, which may lie past the end. Fails unless the stream can seek.
    pub fn set_position(&mut self, position: u64) -> Result<()> {
        self.move_to(position.into())
    }

    fn move_to(&mut self, position: i128) -> Result<()> {
        self.require(Access::SEEK)?;
        if !(0..=i64::MAX.into()).contains(&position) {
            let message = format!("cannot seek to offset {position}, which no stream has");
            return Err(self.named(Error::invalid_input(message)));
        }
        self.write_out()?;
        match self.offset.checked_sub(position as u64) {
            Some(back) if back <= self.end as u64 => self.start = self.end - back as usize,
            _ => self.restart_at(position as u64),
        }
        Ok(())
    }

    /// The whole length in bytes, if it is known.
    pub fn len(&mut self) -> Result<Option<u64>> {
        self.write_out()?;
        self.device.len().map_err(|error| self.named(error))
    }

    /// Passes over `count` bytes, by seeking if it can. Fails if the stream ends first.
    pub fn skip(&mut self, count: u64) -> Result<()> {
        let from = self.position();
        let mut left = count;
        if self.can_seek() && count > self.unread().len() as u64 {
            let step = count.min(self.len()?.unwrap_or(0).saturating_sub(from));
            self.set_position(from + step)?;
            left -= step;
        } else {
            while left > 0 && !self.peek(1)?.is_empty() {
                let step = left.min(self.unread().len() as u64);
                self.start += step as usize;
                left -= step;
            }
        }
        match left {
            0 => Ok(()),
            _ => Err(self.cut_short(from, count, count - left)),
        }
    }

    /// Remembers the position on a stack. Fails unless the stream can seek.
    pub fn push_position(&mut self) -> Result<()> {
        self.require(Access::SEEK)?;
        self.positions.push(self.position());
        Ok(())
    }

    /// Goes back to the position that was pushed last, and forgets it. Fails if there is none.
    pub fn pop_position(&mut self) -> Result<()> {
        match self.positions.pop() {
            Some(position) => self.set_position(position),
            None => Err(self.named(Error::invalid_input("no position has been pushed"))),
        }
    }
}

impl Seek for DataStream<'_> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(offset) => offset.into(),
            SeekFrom::Current(delta) => i128::from(self.position()) + i128::from(delta),
            SeekFrom::End(delta) => i128::from(self.len()?.unwrap_or(0)) + i128::from(delta),
        };
        self.move_to(position)?;
        Ok(self.position())
    }

    fn stream_position(&mut self) -> io::Result<u64> {
        Ok(self.position())
    }
}
