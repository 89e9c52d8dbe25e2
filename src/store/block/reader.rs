//! [`BlockReader`]: any part of a block, through a buffer of one chunk.

use std::fmt;
use std::io::{self, Read, Seek, SeekFrom};

use super::{BlockId, CHUNK_BYTES, CHUNK_LEN};
use crate::error::Result;
use crate::store::Snapshot;

/// A block as a stream, from [`Snapshot::block_reader`].
///
/// ```
/// # use std::sync::Arc;
/// # use terrapage::{FileCache, MemoryFile, store::BlockStorage};
/// # let storage = BlockStorage::create(Arc::new(MemoryFile::new()), &FileCache::builder().build()?)?;
/// let mut transaction = storage.begin_write()?;
/// let block = transaction.allocate(&[])?;
/// for _ in 0..100 {
///     transaction.append(block, &[7; 1 << 16])?;
/// }
/// let copied = std::io::copy(&mut transaction.block_reader(block)?, &mut std::io::sink())?;
/// assert_eq!(copied, 100 << 16);
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct BlockReader<'a> {
    snapshot: &'a Snapshot,
    id: BlockId,
    len: u64,
    position: u64,
    buffer: Vec<u8>,
    /// Where the chunk in the buffer starts, once it has been checked.
    buffered: Option<u64>,
}

impl<'a> BlockReader<'a> {
    pub(super) fn new(snapshot: &'a Snapshot, id: BlockId, len: u64) -> Self {
        Self {
            snapshot,
            id,
            len,
            position: 0,
            buffer: Vec::new(),
            buffered: None,
        }
    }

    /// Fills `buf` from `offset` as far as the block reaches. A failure leaves no unchecked byte.
    pub(super) fn read_at(&mut self, buf: &mut [u8], offset: u64) -> Result<usize> {
        let count = self.len.saturating_sub(offset).min(buf.len() as u64) as usize;
        let mut done = 0;
        while done < count {
            let rest = &mut buf[done..count];
            let read = self.read_some(rest, offset + done as u64);
            done += read.inspect_err(|_| rest.fill(0))?;
        }
        Ok(count)
    }

    /// Reads whole chunks straight into `buf`, or else a part of one through the buffer.
    fn read_some(&mut self, buf: &mut [u8], offset: u64) -> Result<usize> {
        let skipped = (offset % CHUNK_LEN) as usize;
        let whole = buf.len() - buf.len() % CHUNK_BYTES;
        if skipped == 0 && whole != 0 {
            (self.snapshot).read_chunks(self.id, &mut buf[..whole], offset)?;
            return Ok(whole);
        }
        let start = offset - skipped as u64;
        if self.buffered != Some(start) {
            self.buffered = None;
            (self.buffer).resize((self.len - start).min(CHUNK_LEN) as usize, 0);
            (self.snapshot).read_chunks(self.id, &mut self.buffer, start)?;
            self.buffered = Some(start);
        }
        let count = buf.len().min(self.buffer.len() - skipped);
        buf[..count].copy_from_slice(&self.buffer[skipped..][..count]);
        Ok(count)
    }
}

impl Read for BlockReader<'_> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let count = self.read_at(buf, self.position)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for BlockReader<'_> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(step) => self.len.checked_add_signed(step),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
        };
        let outside = || (self.snapshot).invalid(format!("{} has no {target:?}", self.id));
        self.position = position.ok_or_else(outside)?;
        Ok(self.position)
    }
}

impl fmt::Debug for BlockReader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("BlockReader"))
            .field("id", &self.id)
            .field("len", &self.len)
            .field("position", &self.position)
            .finish_non_exhaustive()
    }
}
