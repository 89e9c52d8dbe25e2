//! Allocating, replacing, extending and freeing blocks.

use super::{BlockId, CHUNK_BYTES, CHUNK_LEN, Chunk, ChunkKey};
use crate::error::Result;
use crate::store::Transaction;
use crate::store::extent::GRAIN;
use crate::store::node::checksum;
use crate::store::roots::Root;
use crate::store::transaction::Change;

/// Those that take an ID fail with [`InvalidInput`](crate::ErrorKind::InvalidInput) if there is no
/// such block.
impl Transaction {
    /// Stores `bytes` as a new block. Blocks that are written in sequence lie together in the file,
    /// as far as its free space allows.
    pub fn allocate(&mut self, bytes: &[u8]) -> Result<BlockId> {
        self.change(|change| {
            let id = BlockId(change.commit.header.next_block);
            change.commit.header.next_block += 1;
            change.write_chunks((id, 0), bytes)?;
            Ok(id)
        })
    }

    /// Gives a block new contents, of any length. It keeps its ID.
    pub fn replace(&mut self, id: BlockId, bytes: &[u8]) -> Result<()> {
        self.remove_chunks(id)?;
        self.change(|change| change.write_chunks((id, 0), bytes))
    }

    /// Adds `bytes` to the end of a block, which can so grow larger than memory.
    ///
    /// It writes the last chunk again unless that is full, so multiples of 64 KiB cost least.
    pub fn append(&mut self, id: BlockId, bytes: &[u8]) -> Result<()> {
        let (key, last) = self.last_chunk(id)?;
        if bytes.is_empty() {
            return Ok(());
        }
        self.change(|change| {
            let (mut end, mut rest) = (last.end(change.pager, key)?, bytes);
            if (last.len as usize) < CHUNK_BYTES {
                let mut joined = Vec::new();
                last.load(change.pager, key, &mut joined)?;
                let filling;
                (filling, rest) = bytes.split_at(bytes.len().min(CHUNK_BYTES - joined.len()));
                joined.extend_from_slice(filling);
                change.remove_chunk(key)?;
                change.write_chunk(key, &joined)?;
                end += filling.len() as u64;
            }
            match rest.is_empty() {
                true => Ok(()),
                false => change.write_chunks((id, end), rest),
            }
        })
    }

    /// Removes a block, and empties the root slots that hold its ID. Its space is used again once no
    /// snapshot can reach it.
    pub fn free(&mut self, id: BlockId) -> Result<()> {
        self.remove_chunks(id)?;
        while let Some(slot) = self.commit.roots.slot_of(id) {
            self.put_root(slot, Root::Empty)?;
        }
        Ok(())
    }

    fn remove_chunks(&mut self, id: BlockId) -> Result<()> {
        let (key, last) = self.last_chunk(id)?;
        self.change(|change| {
            last.end(change.pager, key)?;
            (0..=key.1 / CHUNK_LEN).try_for_each(|n| change.remove_chunk((id, n * CHUNK_LEN)))
        })
    }
}

impl Change<'_> {
    /// Writes at least one chunk, the first of them at `key`.
    fn write_chunks(&mut self, key @ (id, start): ChunkKey, bytes: &[u8]) -> Result<()> {
        if bytes.is_empty() {
            return self.write_chunk(key, bytes);
        }
        let mut chunks = ((start..).step_by(CHUNK_BYTES)).zip(bytes.chunks(CHUNK_BYTES));
        chunks.try_for_each(|(position, bytes)| self.write_chunk((id, position), bytes))
    }

    pub(in crate::store) fn write_chunk(&mut self, key: ChunkKey, bytes: &[u8]) -> Result<()> {
        let mut chunk = Chunk {
            offset: 0,
            len: bytes.len() as u32,
            checksum: checksum(bytes),
            born: self.commit.header.commit,
        };
        if !bytes.is_empty() {
            let len = chunk.extent().len;
            chunk.offset = self.space.allocate(self.pager, len)?;
            self.pager.write_bytes(bytes, chunk.offset)?;
            // Without a gap before the next chunk, the cache need not load the page.
            let padding = &[0; GRAIN as usize][..len as usize - bytes.len()];
            (self.pager).write_bytes(padding, chunk.offset + bytes.len() as u64)?;
        }
        let mut editor = self.space.editor(self.pager);
        if let Some((_, old)) = editor.put(&mut self.commit.header.chunks, &key, &chunk)? {
            return Err(old.misplaced(self.pager, key.0));
        }
        self.settle()
    }

    fn remove_chunk(&mut self, key: ChunkKey) -> Result<()> {
        let mut editor = self.space.editor(self.pager);
        let (_, chunk): (_, Chunk) = editor.take(&mut self.commit.header.chunks, &key)?;
        self.space.reserve.release(chunk.extent(), chunk.born);
        self.settle()
    }
}
