//! Runs of bytes in the file, and the sizes by which they are laid out.

use super::IndexFormat;

/// Where the headers end. It is the cache's default page size, so that pages stay aligned.
pub(super) const BODY_START: u64 = 16 << 10;

/// The size and alignment of a node. A larger one would make every insert move and hash more.
pub(super) const NODE_BYTES: usize = 4096;
pub(super) const NODE_LEN: u64 = NODE_BYTES as u64;

/// Extents start and end on multiples of this, so that hardly a gap is too small to be used.
pub(super) const GRAIN: u64 = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Extent {
    pub offset: u64,
    pub len: u64,
}

impl Extent {
    pub fn new(offset: u64, len: u64) -> Self {
        Self { offset, len }
    }

    pub fn between(start: u64, end: u64) -> Self {
        Self::new(start, end.saturating_sub(start))
    }

    pub fn node(offset: u64) -> Self {
        Self::new(offset, NODE_LEN)
    }

    pub fn end(self) -> u64 {
        self.offset.saturating_add(self.len)
    }

    /// Whether it is a proper part of the body of a file that ends at `end`.
    pub fn lies_in_body(self, end: u64) -> bool {
        let is_aligned = (self.offset | self.len).is_multiple_of(GRAIN);
        is_aligned && self.len != 0 && self.offset >= BODY_START && self.end() <= end
    }

    /// The part of it in which nodes can lie, perhaps empty.
    pub fn nodes(self) -> Self {
        let start = self.offset.div_ceil(NODE_LEN).saturating_mul(NODE_LEN);
        Self::between(start, self.end() - self.end() % NODE_LEN)
    }

    /// Cuts off the first `len` bytes, and returns where they start.
    pub fn take_front(&mut self, len: u64) -> u64 {
        let offset = self.offset;
        *self = Self::new(offset + len, self.len - len);
        offset
    }
}

impl IndexFormat for Extent {
    const WIDTH: usize = 16;

    fn encode(&self, bytes: &mut [u8]) {
        (self.offset, self.len).encode(bytes);
    }

    fn decode(bytes: &[u8]) -> Self {
        let (offset, len) = IndexFormat::decode(bytes);
        Self { offset, len }
    }
}
