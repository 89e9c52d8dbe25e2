//! The space that a tree can take and give back without any tree being changed.
//!
//! Recording free space changes trees, which takes and frees nodes in turn. The reserve breaks that
//! circle: it has a few nodes at hand, can always grow the file, and queues what is given back.

use crate::store::extent::{Extent, NODE_LEN};

/// As many as the header has room for.
pub(in crate::store) const SPARE_EXTENTS_MAX: usize = 16;

/// Enough to copy a path in each tree of free space, and so to get more. It is well under the most,
/// so that nodes are not fetched and given back by turns.
const SPARE_NODES_MIN: u64 = 10;

/// As the commit that wrote an extent: none has, so no snapshot needs it.
pub(in crate::store) const NEVER: u64 = u64::MAX;

/// An estimate of the bytes that the tree nodes for `chunks` chunks and for an index of them take. It is
/// capped at 1 MiB, which one request to a server fetches.
pub(in crate::store) fn nodes_len(chunks: u64) -> u64 {
    // 44 bytes in a full leaf of the chunks, and as many in a half-full one of the index.
    (chunks.saturating_mul(132) / NODE_LEN * NODE_LEN).min(1 << 20)
}

pub(in crate::store) struct Reserve {
    /// The number of the commit that is being written.
    pub draft: u64,
    pub(super) end: u64,
    /// Unused runs of whole nodes.
    pub(super) spare: Vec<Extent>,
    /// Extents that are still to be recorded, each with the commit that wrote it.
    pub(super) released: Vec<(Extent, u64)>,
    /// Whether anything was taken or released since the last settling.
    pub(super) is_unsettled: bool,
}

impl Reserve {
    pub fn take_node(&mut self) -> u64 {
        self.is_unsettled = true;
        if let Some(extent) = self.spare.last_mut() {
            let offset = extent.take_front(NODE_LEN);
            self.spare.pop_if(|extent| extent.len == 0);
            return offset;
        }
        self.grow_by_nodes(NODE_LEN)
    }

    /// Adds `len` bytes of whole nodes to the file, for the next nodes to take.
    #[cfg(feature = "terrain")]
    pub fn set_aside(&mut self, len: u64) {
        if len != 0 && self.spare.len() < SPARE_EXTENTS_MAX {
            let offset = self.grow_by_nodes(len);
            self.spare.insert(0, Extent::new(offset, len));
        }
    }

    fn grow_by_nodes(&mut self, len: u64) -> u64 {
        // The gap is kept from this transaction, whose small blocks would stray into it.
        let gap = Extent::between(self.end, self.end.next_multiple_of(NODE_LEN));
        self.release(gap, NEVER);
        self.grow(gap.len + len) + gap.len
    }

    /// Adds `len` bytes to the file, and returns where they start.
    pub(super) fn grow(&mut self, len: u64) -> u64 {
        self.end += len;
        self.end - len
    }

    pub fn release_node(&mut self, offset: u64, born: u64) {
        match born == self.draft && self.spare.len() < SPARE_EXTENTS_MAX {
            true => self.spare.push(Extent::node(offset)),
            false => self.release(Extent::node(offset), born),
        }
    }

    /// Gives back what commit `born` wrote.
    pub fn release(&mut self, extent: Extent, born: u64) {
        if extent.len != 0 {
            self.is_unsettled = true;
            self.released.push((extent, born));
        }
    }

    pub(super) fn is_low(&self) -> bool {
        self.spare.iter().map(|extent| extent.len).sum::<u64>() < SPARE_NODES_MIN * NODE_LEN
    }
}
