//! A position in a file, for code that speaks the standard library's I/O traits.

use std::io::{self, Read, Seek, SeekFrom, Write};

use super::{
    File,
    batch::write_fully,
    contract::{LEN_MAX, overlong_read},
};
use crate::error::Error;

/// [`Read`], [`Write`] and [`Seek`] over a [`File`], so that other crates' decoders can use one.
///
/// It has no buffer, and cursors on one file do not disturb each other.
///
/// ```
/// use std::io::{Read, Seek, SeekFrom, Write};
/// use terrapage::{MemoryFile, file::FileExt};
///
/// let mut cursor = MemoryFile::new().cursor();
/// write!(cursor, "ncols 1201")?;
/// cursor.seek(SeekFrom::End(-4))?;
/// assert_eq!(std::io::read_to_string(cursor)?, "1201");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Cursor<F> {
    file: F,
    position: u64,
}

impl<F: File> Cursor<F> {
    /// A cursor at the start of `file`.
    pub fn new(file: F) -> Self {
        Self { file, position: 0 }
    }

    /// The offset of the next read or write.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// The file.
    pub fn get_ref(&self) -> &F {
        &self.file
    }

    /// Gives the file back.
    pub fn into_inner(self) -> F {
        self.file
    }
}

impl<F: File> Read for Cursor<F> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read_at(buf, self.position)?;
        if count > buf.len() {
            return Err(overlong_read(count, buf.len())
                .context(self.file.name())
                .into());
        }
        self.position += count as u64;
        Ok(count)
    }

    fn read_exact(&mut self, buf: &mut [u8]) -> io::Result<()> {
        self.file.read_exact_at(buf, self.position)?;
        self.position += buf.len() as u64;
        Ok(())
    }
}

impl<F: File> Write for Cursor<F> {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        write_fully(&self.file, buf, self.position)?;
        self.position += buf.len() as u64;
        Ok(buf.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl<F: File> Seek for Cursor<F> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(offset) => i128::from(offset),
            SeekFrom::Current(delta) => i128::from(self.position) + i128::from(delta),
            SeekFrom::End(delta) => i128::from(self.file.len()?) + i128::from(delta),
        };
        if !(0..=i128::from(LEN_MAX)).contains(&position) {
            let message = format!("cannot seek to offset {position}, which no file has");
            return Err(Error::invalid_input(message)
                .context(self.file.name())
                .into());
        }
        self.position = position as u64;
        Ok(self.position)
    }
}
