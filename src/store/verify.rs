//! Checking a whole storage, in fixed memory.

use super::block::{Chunk, ChunkKey};
use super::extent::{BODY_START, Extent, NODE_LEN};
use super::header::{Header, Headers, cut_short};
use super::node::checksum;
use super::pager::Pager;
use super::roots::{Root, Roots};
use super::space::{HeldKey, HeldValue, SizeKey, size_key};
use super::tree::{Reader, Tree, Walk};
use super::{BlockId, BlockStorage, IndexFormat};
use crate::error::Result;
use crate::progress::Progress;

/// What the bytes of a storage are used for, as [`BlockStorage::verify`] found them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// The length of the file, as of the commit.
    pub file_bytes: u64,
    /// The number of blocks.
    pub blocks: u64,
    /// The sum of their lengths.
    pub block_bytes: u64,
    /// The number of entries in all indexes.
    pub index_entries: u64,
    /// The nodes of the indexes, and of the storage's own tables.
    pub node_bytes: u64,
    /// What can be used again, now or once older snapshots are gone.
    pub free_bytes: u64,
}

/// A checksum of a set of blocks in one commit. It does not depend on the order in which they are added.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct BlockSum(u64);

impl BlockSum {
    pub fn of_none(commit: u64) -> Self {
        Self(fingerprint(!commit))
    }

    pub fn add(&mut self, id: BlockId) {
        self.0 = self.0.wrapping_add(fingerprint(id.get()));
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Blocks {
    Read,
    #[cfg(feature = "terrain")]
    Skip,
}

impl BlockStorage {
    /// Checks the last commit as it is in the file, whatever the cache has: both headers, every
    /// checksum, the order of all keys, and that each byte is either used once or free.
    ///
    /// `progress` counts bytes of the file. Readers and a writer can go on meanwhile.
    ///
    /// Fails with [`Corrupt`](crate::ErrorKind::Corrupt) at the first damage. If that is in one
    /// header, the next transaction repairs it.
    pub fn verify(&self, progress: &Progress) -> Result<Usage> {
        Ok(self.audit(Blocks::Read, progress)?.0)
    }

    /// Checks all but the bytes of the blocks, for a caller who reads those anyway.
    #[cfg(feature = "terrain")]
    pub(crate) fn verify_tables(&self, progress: &Progress) -> Result<(Usage, BlockSum)> {
        self.audit(Blocks::Skip, progress)
    }

    fn audit(&self, blocks: Blocks, progress: &Progress) -> Result<(Usage, BlockSum)> {
        let snapshot = self.begin_read();
        let header = &snapshot.commit.header;
        (self.verify_headers(header.end())).map_err(|error| error.context(self.name()))?;
        progress.begin("verifying", Some(header.end() - BODY_START))?;
        let mut audit = Audit {
            pager: &snapshot.pager().afresh(header.end())?,
            header,
            progress,
            usage: Usage::default(),
            counted: BODY_START,
            cover: fingerprint(BODY_START),
        };
        audit.check_indexes()?;
        let sum = audit.check_blocks(blocks)?;
        audit.check_free_space()?;
        Ok((audit.finish()?, sum))
    }

    fn verify_headers(&self, end: u64) -> Result<()> {
        let pager = &self.shared.pager;
        let _quiet = self.shared.publishing.lock();
        if let Some(offset) = Headers::read(&*pager.file)?.damaged() {
            return Err(pager.damaged(offset, "the header there does not match its checksum"));
        }
        match pager.file.len()? {
            len if len < end => Err(pager.blame(cut_short(len, end))),
            _ => Ok(()),
        }
    }
}

struct Audit<'a> {
    pager: &'a Pager,
    header: &'a Header,
    progress: &'a Progress,
    usage: Usage,
    counted: u64,
    /// The sum of the spans of all extents so far. If they cover the body exactly once, each start
    /// cancels the end before it, and only the fingerprint of the file's end is left.
    cover: u64,
}

fn fingerprint(offset: u64) -> u64 {
    checksum(&offset.to_be_bytes())
}

fn span(extent: Extent) -> u64 {
    fingerprint(extent.end()).wrapping_sub(fingerprint(extent.offset))
}

impl Audit<'_> {
    fn count(&mut self, extent: Extent) -> Result<()> {
        let end = self.header.end();
        self.counted = self.counted.saturating_add(extent.len);
        if !extent.lies_in_body(end) || self.counted > end {
            let flaw = "what lies there is outside the file, or overlaps something else";
            return Err(self.pager.damaged(extent.offset, flaw));
        }
        self.cover = self.cover.wrapping_add(span(extent));
        self.progress.advance(extent.len)
    }

    fn count_free(&mut self, extent: Extent) -> Result<()> {
        self.count(extent)?;
        self.usage.free_bytes += extent.len;
        Ok(())
    }

    fn check_born(&self, born: u64, offset: u64) -> Result<()> {
        match born <= self.header.commit {
            true => Ok(()),
            false => Err((self.pager).damaged(offset, "what lies there is of a later commit")),
        }
    }

    /// Checks and counts the nodes of a tree, and shows `check` each entry.
    fn check_tree(
        &mut self,
        tree: Tree,
        mut check: impl FnMut(&mut Self, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut walk = Walk::new(Reader::committed(self.pager), tree);
        while let Some(node) = walk.next()? {
            self.check_born(node.born, node.offset)?;
            self.count(Extent::node(node.offset))?;
            self.usage.node_bytes += NODE_LEN;
            let mut entries = node.entries.chunks_exact(tree.leaf_shape().entry_width());
            entries.try_for_each(|entry| check(self, entry))?;
        }
        Ok(())
    }

    fn check_indexes(&mut self) -> Result<()> {
        let (table, end) = (self.header.roots, self.header.end());
        self.check_tree(table, |_, _| Ok(()))?;
        for (_, root) in Roots::load(Reader::committed(self.pager), table, end)?.iter() {
            if let Root::Index(tree) = root {
                self.check_tree(tree, |_, _| Ok(()))?;
                self.usage.index_entries += tree.len;
            }
        }
        Ok(())
    }

    fn check_blocks(&mut self, blocks: Blocks) -> Result<BlockSum> {
        let (mut bytes, mut sum) = (Vec::new(), BlockSum::of_none(self.header.commit));
        let mut continuation = (BlockId::new(0), 0);
        self.check_tree(self.header.chunks, |audit, entry| {
            let (key @ (id, position), chunk): (ChunkKey, Chunk) = IndexFormat::decode(entry);
            let was_given_out = (1..audit.header.next_block).contains(&id.get());
            if !was_given_out || position != 0 && key != continuation {
                return Err(chunk.misplaced(audit.pager, id));
            }
            audit.check_born(chunk.born, chunk.offset)?;
            match blocks == Blocks::Read {
                true => chunk.load(audit.pager, key, &mut bytes)?,
                false => drop(chunk.end(audit.pager, key)?),
            }
            if position == 0 {
                sum.add(id);
            }
            continuation = (id, position + u64::from(chunk.len));
            audit.usage.blocks += u64::from(position == 0);
            audit.usage.block_bytes += u64::from(chunk.len);
            match chunk.len {
                0 => Ok(()),
                _ => audit.count(chunk.extent()),
            }
        })?;
        Ok(sum)
    }

    fn check_free_space(&mut self) -> Result<()> {
        let ledger = &self.header.ledger;
        // Each extent of one tree cancels its twin in the other.
        let mut unmatched = 0_u64;
        self.check_tree(ledger.free, |audit, entry| {
            let extent = Extent::decode(entry);
            let mut twin = [0; SizeKey::WIDTH];
            size_key(extent).encode(&mut twin);
            unmatched = unmatched.wrapping_add(checksum(&twin));
            audit.count_free(extent)
        })?;
        self.check_tree(ledger.sizes, |_, entry| {
            unmatched = unmatched.wrapping_sub(checksum(entry));
            Ok(())
        })?;
        if unmatched != 0 {
            let flaw = "the two tables of free space disagree";
            return Err(self.pager.damaged(ledger.sizes.offset(), flaw));
        }
        self.check_tree(ledger.held, |audit, entry| {
            let ((_, offset), (len, _)): (HeldKey, HeldValue) = IndexFormat::decode(entry);
            audit.count_free(Extent::new(offset, len))
        })?;
        (ledger.spare.iter()).try_for_each(|&extent| self.count_free(extent))
    }

    fn finish(self) -> Result<Usage> {
        let file_bytes = self.header.end();
        if self.cover != fingerprint(file_bytes) {
            let flaw = "from there on, some space is used twice or is neither used nor free";
            return Err(self.pager.damaged(BODY_START, flaw));
        }
        Ok(Usage {
            file_bytes,
            ..self.usage
        })
    }
}
