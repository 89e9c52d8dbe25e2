//! Blocks: bytes of any size, cut into chunks that a tree finds by the block's ID.
//!
//! An ID says nothing of where the bytes lie, so it outlasts their replacement and a compaction.

mod read;
mod reader;
mod write;

use std::fmt;

use super::IndexFormat;
use super::extent::{Extent, GRAIN};
use super::node::checksum;
use super::pager::Pager;
use crate::error::Result;

pub use reader::BlockReader;

/// The bytes under one checksum, and so the least that a read of a large block fetches. Most terrain
/// tiles fit in one or two, and the table costs a large block less than a thousandth.
const CHUNK_BYTES: usize = 64 << 10;
const CHUNK_LEN: u64 = CHUNK_BYTES as u64;

/// The name of a block. It can be stored anywhere, and stays valid until the block is freed.
///
/// IDs rise from 1, and one that was committed is never given to another block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockId(u64);

impl BlockId {
    /// The ID with this number. No block has 0.
    pub const fn new(number: u64) -> Self {
        Self(number)
    }

    /// Its number.
    pub const fn get(self) -> u64 {
        self.0
    }
}

impl fmt::Display for BlockId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "block {}", self.0)
    }
}

impl IndexFormat for BlockId {
    const WIDTH: usize = u64::WIDTH;

    #[inline]
    fn encode(&self, bytes: &mut [u8]) {
        self.0.encode(bytes);
    }

    #[inline]
    fn decode(bytes: &[u8]) -> Self {
        Self(u64::decode(bytes))
    }
}

/// A block, and the position in it at which the chunk starts.
pub(super) type ChunkKey = (BlockId, u64);

/// A piece of a block. All but the last are full, and only an empty block has an empty one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Chunk {
    pub offset: u64,
    pub len: u32,
    pub checksum: u64,
    /// The commit that wrote it.
    pub born: u64,
}

impl Chunk {
    pub fn extent(self) -> Extent {
        Extent::new(self.offset, u64::from(self.len).next_multiple_of(GRAIN))
    }

    /// Where in its block it ends. Fails unless a chunk of this length can start at `position`.
    pub fn end(self, pager: &Pager, (id, position): ChunkKey) -> Result<u64> {
        let len = u64::from(self.len);
        let fits = len <= CHUNK_LEN && position.is_multiple_of(CHUNK_LEN);
        // A block cannot be longer than its file, which bounds what is allocated for it.
        match fits && (len != 0 || position == 0) && position < pager.len()? {
            true => Ok(position + len),
            false => Err(self.misplaced(pager, id)),
        }
    }

    pub fn misplaced(self, pager: &Pager, id: BlockId) -> crate::Error {
        let flaw = format_args!("the chunks of {id} do not fit together");
        pager.damaged(self.offset, flaw)
    }

    /// Makes `bytes` its contents.
    pub fn load(self, pager: &Pager, key: ChunkKey, bytes: &mut Vec<u8>) -> Result<()> {
        self.end(pager, key)?;
        bytes.resize(self.len as usize, 0);
        if !bytes.is_empty() {
            pager.read_bytes(bytes, self.offset)?;
        }
        self.check(pager, key.0, bytes)
    }

    fn check(self, pager: &Pager, id: BlockId, bytes: &[u8]) -> Result<()> {
        if checksum(bytes) == self.checksum {
            return Ok(());
        }
        let len = self.len;
        let flaw = format_args!("the {len} bytes of {id} there do not match their checksum");
        Err(pager.damaged(self.offset, flaw))
    }
}

impl IndexFormat for Chunk {
    const WIDTH: usize = <(u64, u32, u64, u64)>::WIDTH;

    fn encode(&self, bytes: &mut [u8]) {
        (self.offset, self.len, self.checksum, self.born).encode(bytes);
    }

    fn decode(bytes: &[u8]) -> Self {
        let (offset, len, checksum, born) = IndexFormat::decode(bytes);
        Self {
            offset,
            len,
            checksum,
            born,
        }
    }
}
