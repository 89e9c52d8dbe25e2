//! What a block is known by, and the checksums that bind its bytes to that.

use twox_hash::XxHash3_64;

use crate::file::version::Digest;

/// A miss reads this much. It is a few tiles, and little beside the cost of a request.
pub(super) const BLOCK_BYTES: usize = 64 << 10;

/// Each sector of a block has its own checksum, so that a hit on one page of the default size reads no more
/// than that.
pub(super) const SECTOR_BYTES: usize = 16 << 10;

pub(super) const SECTORS: usize = BLOCK_BYTES / SECTOR_BYTES;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct BlockKey {
    /// Stands in the set's directory. It is never 0, which marks a free way.
    pub tag: u64,
    /// Selects the set. It rises by one from block to block, so that a file spreads evenly.
    pub spread: u64,
    /// Is stored nowhere, and so tells apart two blocks with one tag.
    seed: u64,
}

impl BlockKey {
    /// The key of block `index` of the bytes that go by `owner`.
    pub fn new(owner: &Digest, index: u64) -> Self {
        let mut name = [0; 24];
        name[..16].copy_from_slice(owner);
        name[16..].copy_from_slice(&index.to_be_bytes());
        Self {
            tag: XxHash3_64::oneshot_with_seed(1, &name).max(1),
            spread: (XxHash3_64::oneshot(owner) >> 1) + index,
            seed: XxHash3_64::oneshot_with_seed(2, &name),
        }
    }

    pub fn checksum(self, sector: usize, bytes: &[u8]) -> u64 {
        let mut sums = [0; 16];
        sums[..8].copy_from_slice(&XxHash3_64::oneshot(bytes).to_be_bytes());
        sums[8..].copy_from_slice(&(sector as u64).to_be_bytes());
        XxHash3_64::oneshot_with_seed(self.seed, &sums)
    }
}
