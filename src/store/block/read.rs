//! Reading blocks. No byte is handed out before its chunk has matched its checksum.

use std::io;
use std::ops::Range;

use super::{BlockId, BlockReader, CHUNK_BYTES, CHUNK_LEN, Chunk, ChunkKey};
use crate::cache::{Prefetch, Priority};
use crate::error::{Error, Result};
use crate::store::Snapshot;
use crate::store::tree::{Cursor, Direction};

/// Neighbouring chunks that are read at once: 4 MiB, so a large block takes few requests.
const RUN_CHUNKS_MAX: usize = 64;

/// All of these fail with [`InvalidInput`](crate::ErrorKind::InvalidInput) if there is no such
/// block, and with [`Corrupt`](crate::ErrorKind::Corrupt) if what they read is damaged.
impl Snapshot {
    /// The length of a block in bytes.
    pub fn block_len(&self, id: BlockId) -> Result<u64> {
        let (key, chunk) = self.last_chunk(id)?;
        chunk.end(self.pager(), key)
    }

    /// The bytes of a block. For one that may not fit in memory, use
    /// [`block_reader`](Self::block_reader) or [`read_at`](Self::read_at).
    pub fn read(&self, id: BlockId) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.read_into(id, &mut bytes)?;
        Ok(bytes)
    }

    /// As [`read`](Self::read), in place of what `bytes` holds. After a failure it is empty.
    pub fn read_into(&self, id: BlockId, bytes: &mut Vec<u8>) -> Result<()> {
        let mut fill = || {
            let (key, last) = self.last_chunk(id)?;
            if key.1 == 0 {
                return last.load(self.pager(), key, bytes);
            }
            self.resize_for(id, last.end(self.pager(), key)?, bytes)?;
            self.read_chunks(id, bytes, 0)
        };
        fill().inspect_err(|_| bytes.clear())
    }

    /// Loads together the nodes that say where these blocks lie.
    #[cfg(feature = "terrain")]
    pub(crate) fn locate_batch(&self, ids: &[BlockId]) -> Result<()> {
        let keys = Vec::from_iter(ids.iter().map(|&id| -> ChunkKey { (id, 0) }));
        self.reader()?.load_paths(&self.commit.header.chunks, &keys)
    }

    /// The bytes of several blocks, whose missing pages are loaded together: from a remote file, in
    /// about one round trip once the nodes that say where they lie are cached.
    pub fn read_batch(&self, ids: &[BlockId]) -> Result<Vec<Vec<u8>>> {
        let (mut blocks, mut chunks) = (Vec::new(), Vec::new());
        for &id in ids {
            let len = self.block_len(id)?;
            self.for_each_run(id, 0..len, |run, _| {
                chunks.extend(run.iter().map(|&chunk| (id, chunk)));
                Ok(())
            })?;
            let mut bytes = Vec::new();
            self.resize_for(id, len, &mut bytes)?;
            blocks.push(bytes);
        }
        let pieces = blocks
            .iter_mut()
            .flat_map(|bytes| bytes.chunks_mut(CHUNK_BYTES));
        let offsets = chunks.iter().map(|(_, chunk)| chunk.offset);
        self.pager().read_batch(pieces.zip(offsets))?;
        let pieces = blocks.iter().flat_map(|bytes| bytes.chunks(CHUNK_BYTES));
        for (bytes, &(id, chunk)) in pieces.zip(&chunks) {
            chunk.check(self.pager(), id, bytes)?;
        }
        Ok(blocks)
    }

    fn resize_for(&self, id: BlockId, len: u64, bytes: &mut Vec<u8>) -> Result<()> {
        let size = usize::try_from(len).unwrap_or(usize::MAX);
        if (bytes.try_reserve_exact(size.saturating_sub(bytes.len()))).is_err() {
            let message = format!("the {len} bytes of {id} do not fit in memory");
            let error = Error::from(io::Error::new(io::ErrorKind::OutOfMemory, message));
            return Err(error.context(self.pager().file.name()));
        }
        bytes.resize(size, 0);
        Ok(())
    }

    /// Fills `buf` from `offset` in a block, and returns how many bytes it read: fewer only at the
    /// block's end. It fetches and checks all of each 64 KiB chunk that it touches.
    pub fn read_at(&self, id: BlockId, buf: &mut [u8], offset: u64) -> Result<usize> {
        self.block_reader(id)?.read_at(buf, offset)
    }

    /// A block as a stream, which holds 64 KiB of it at a time.
    pub fn block_reader(&self, id: BlockId) -> Result<BlockReader<'_>> {
        Ok(BlockReader::new(self, id, self.block_len(id)?))
    }

    /// Asks for a block to be loaded in the background, with one request for each run of its bytes
    /// in the file. It waits only for the nodes that say where those lie.
    pub fn prefetch(&self, id: BlockId, priority: Priority) -> Result<Vec<Prefetch>> {
        let mut requests = Vec::new();
        self.for_each_run(id, 0..self.block_len(id)?, |run, _| {
            let bytes = run[0].offset..run[run.len() - 1].extent().end();
            requests.push(self.pager().prefetch(bytes, priority));
            Ok(())
        })?;
        Ok(requests)
    }

    pub(super) fn last_chunk(&self, id: BlockId) -> Result<(ChunkKey, Chunk)> {
        let found = self.find_last_chunk(id)?;
        found.ok_or_else(|| self.invalid(format!("there is no {id}")))
    }

    /// Fills `buf` with whole chunks, the first of which starts at `start` in the block.
    pub(super) fn read_chunks(&self, id: BlockId, buf: &mut [u8], start: u64) -> Result<()> {
        let pager = self.pager();
        self.for_each_run(id, start..start + buf.len() as u64, |run, span| {
            let bytes = &mut buf[(span.start - start) as usize..(span.end - start) as usize];
            pager.read_bytes(bytes, run[0].offset)?;
            let mut pieces = run.iter().zip(bytes.chunks(CHUNK_BYTES));
            pieces.try_for_each(|(chunk, bytes)| chunk.check(pager, id, bytes))
        })
    }

    /// Shows `visit` the chunks that make up exactly `span` of a block, those that are neighbours in
    /// the file together, and which part of the block they are.
    fn for_each_run(
        &self,
        id: BlockId,
        span: Range<u64>,
        mut visit: impl FnMut(&[Chunk], Range<u64>) -> Result<()>,
    ) -> Result<()> {
        let (pager, table) = (self.pager(), self.commit.header.chunks);
        let mut cursor = Cursor::new(self.reader()?, table, (id, span.start)..(id, span.end));
        let (mut run, mut covered) = (Vec::<Chunk>::new(), span.start..span.start);
        while covered.end < span.end {
            let Some((key, chunk)) = cursor.next::<(_, Chunk)>(Direction::Up).transpose()? else {
                return Err(pager.damaged(table.offset(), format_args!("{id} lacks a chunk")));
            };
            let end = chunk.end(pager, key)?;
            if key != (id, covered.end) || end != span.end.min(covered.end + CHUNK_LEN) {
                return Err(chunk.misplaced(pager, id));
            }
            let is_apart = (run.last()).is_some_and(|last| last.extent().end() != chunk.offset);
            if is_apart || run.len() == RUN_CHUNKS_MAX {
                visit(&run, covered.clone())?;
                run.clear();
                covered.start = covered.end;
            }
            run.push(chunk);
            covered.end = end;
        }
        match run.is_empty() {
            true => Ok(()),
            false => visit(&run, covered),
        }
    }
}

impl Snapshot {
    /// Whether there is such a block.
    pub fn contains(&self, id: BlockId) -> Result<bool> {
        Ok(self.find_last_chunk(id)?.is_some())
    }

    fn find_last_chunk(&self, id: BlockId) -> Result<Option<(ChunkKey, Chunk)>> {
        let table = &self.commit.header.chunks;
        let found = (self.reader()?).nearest(table, Some(&(id, u64::MAX)), Direction::Down)?;
        Ok(found.filter(|((owner, _), _)| *owner == id))
    }
}
