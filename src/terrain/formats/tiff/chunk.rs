//! Decoding one strip or tile, a row at a time.

use std::io::{self, BufRead, BufReader, Read};

use super::codec::Compression;
use super::directory::corrupt;
use super::layout::{Chunk, Layout};
use super::{lerc, webp};
use crate::error::{Error, Result};
use crate::file::File;
use crate::terrain::model::Window;

/// Most chunks are fetched in one read, so that their misses overlap.
const READ_LEN_MAX: u64 = 512 << 10;

/// Each thread may hold a chunk of this length: 1024 x 1024 of `int16`. Longer ones take turns.
const SMALL_LEN_MAX: u64 = 2 << 20;

impl Layout {
    /// The bytes of the samples of `window`, once decoded.
    pub fn decoded_len(&self, window: Window) -> u64 {
        window.area() * self.format.sample_type.size() as u64
    }

    /// Calls `each` with the samples of each row of `chunk`, without its padding. Its bytes come from
    /// the file unless they have been `fetched`.
    pub fn decode(
        &self,
        chunk: &Chunk,
        fetched: Option<&[u8]>,
        mut each: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut samples = vec![0; chunk.window.width as usize * self.format.sample_type.size()];
        let result = self.for_each_stored_row(chunk, fetched, |row| {
            self.format.decode(row, &mut samples);
            Ok(each(&samples)?)
        });
        // What the file and `each` fail with is of our own type. The rest is the decoder's.
        result.map_err(|error| match error.downcast::<Error>() {
            Ok(error) => error,
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                corrupt(format!("{chunk} is damaged: its data ends too soon"))
            }
            Err(error) => corrupt(format!("{chunk} is damaged")).with_cause(error),
        })
    }

    fn for_each_stored_row(
        &self,
        chunk: &Chunk,
        fetched: Option<&[u8]>,
        mut each: impl FnMut(&mut [u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        let len = self.row_len() * u64::from(self.chunk_height);
        let is_large = self.compression.may_hold_chunk() && len > SMALL_LEN_MAX;
        let _alone = is_large.then(|| self.large_chunk.lock());
        if self.compression == Compression::Deflate
            && len.max(chunk.len) <= SMALL_LEN_MAX
            && let Some(mut rows) = self.inflate_whole(chunk, fetched, len)?
        {
            return rows.chunks_mut(self.row_len() as usize).try_for_each(each);
        }
        let stored = Stored {
            file: &*self.container.file,
            offset: chunk.offset,
            left: chunk.len,
        };
        let stored: Box<dyn BufRead> = match fetched {
            Some(bytes) => Box::new(bytes),
            None => Box::new(BufReader::with_capacity(
                chunk.len.min(READ_LEN_MAX) as usize,
                stored,
            )),
        };
        let mut stream = self.compression.expand(stored)?;
        match self.compression {
            Compression::Lerc(_) => return lerc::for_each_row(self, chunk, stream, each),
            Compression::WebP => return webp::for_each_row(self, chunk, stream, each),
            _ => {}
        }
        let mut row = vec![0; self.row_len() as usize];
        for _ in 0..chunk.window.height {
            stream.read_exact(&mut row)?;
            each(&mut row)?;
        }
        if self.compression.has_checksum() {
            // It is checked as the stream ends, which is behind the padding.
            let padding = self.row_len() * u64::from(self.chunk_height - chunk.window.height);
            io::copy(&mut stream.take(padding + 1), &mut io::sink())?;
        }
        Ok(())
    }

    /// Inflates the stored rows of `chunk`, which take at most `len` bytes, in one call. That takes half the
    /// time of a stream. It returns `None` for a chunk that is odd or damaged, which is left to the stream:
    /// that can read more, and says what is wrong.
    fn inflate_whole(
        &self,
        chunk: &Chunk,
        fetched: Option<&[u8]>,
        len: u64,
    ) -> Result<Option<Vec<u8>>> {
        let mut own = Vec::new();
        if fetched.is_none() {
            own.resize(chunk.len as usize, 0);
            self.container.file.read_exact_at(&mut own, chunk.offset)?;
        }
        let (mut rows, needed) = (
            vec![0; len as usize],
            self.row_len() as usize * chunk.window.height as usize,
        );
        let unpacked =
            libdeflater::Decompressor::new().zlib_decompress(fetched.unwrap_or(&own), &mut rows);
        rows.truncate(needed);
        Ok(unpacked.is_ok_and(|len| len >= needed).then_some(rows))
    }
}

/// The bytes of a chunk.
struct Stored<'a> {
    file: &'a dyn File,
    offset: u64,
    left: u64,
}

impl Read for Stored<'_> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let len = self.left.min(buf.len() as u64);
        (self
            .file
            .read_exact_at(&mut buf[..len as usize], self.offset))
        .map_err(Error::from)?;
        self.offset += len;
        self.left -= len;
        Ok(len as usize)
    }
}
