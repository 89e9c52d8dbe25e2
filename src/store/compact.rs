//! Compaction: writing all that is in use again, in order and without gaps.

use std::sync::Arc;

use super::block::{Chunk, ChunkKey};
use super::extent::{BODY_START, Extent, NODE_LEN};
use super::roots::Root;
use super::space::NEVER;
use super::storage::claim_blank;
use super::transaction::Change;
use super::tree::{Tree, Walk};
use super::turn::Turn;
use super::{BlockStorage, IndexFormat, RootSlot, Snapshot, Transaction};
use crate::cache::FileCache;
use crate::error::{ErrorKind, Result};
use crate::file::File;
use crate::progress::Progress;

/// Progress counts entries of indexes. A typical chunk takes as long to copy as this many.
const STEPS_PER_CHUNK: u64 = 1000;

impl BlockStorage {
    /// Shrinks the file to what is in use, if that makes it shorter. Blocks keep their IDs, and come
    /// to lie in the order of those.
    ///
    /// It copies everything to the end of the file and back, in two commits. So it needs room for a
    /// copy, and a crash or a failure loses nothing. It is refused with
    /// [`InvalidInput`](ErrorKind::InvalidInput) while a snapshot or a transaction is open.
    ///
    /// `progress` has a stage for each of the two copies. If the second one is cancelled, the file
    /// stays longer than before, with the extra space free.
    pub fn compact(&mut self, progress: &Progress) -> Result<()> {
        self.compact_without(&[], progress)
    }

    /// As [`compact`](Self::compact), but empties `slots` without reading what they hold.
    /// This is the way to be rid of a damaged index. No block is freed. If that leaves nothing to
    /// gain, only the first copy is made, and the file grows by it.
    pub fn compact_without(&mut self, slots: &[RootSlot], progress: &Progress) -> Result<()> {
        if Arc::strong_count(&self.shared) > 1 {
            let message = "cannot compact while a snapshot or a transaction is open";
            return Err(self.shared.pager.error(ErrorKind::InvalidInput, message));
        }
        let end = self.begin_read().commit.header.end();
        let aside = end.next_multiple_of(NODE_LEN);
        let mut away = self.rewrite_at(aside, slots, progress)?;
        away.change(|change| {
            (change.space.reserve).release(Extent::between(BODY_START, aside), NEVER);
            Ok(())
        })?;
        away.seal()?;
        // The way back takes the same steps, less the record of the old space. So it needs no more
        // room than this, and stays clear of the copy that it reads.
        let shrinks = BODY_START + (away.commit.header.end() - aside) < end;
        if shrinks || !slots.is_empty() {
            away.publish()?;
        }
        match shrinks {
            true => self.rewrite_at(BODY_START, &[], progress)?.commit(),
            false => Ok(()),
        }
    }

    /// Creates a compact storage in an empty `file`, with all that the last commit of this one has.
    /// Blocks keep their IDs. Readers and a writer can go on meanwhile, so this is also a backup.
    ///
    /// If the copy fails or is cancelled, `file` is emptied again. A crash leaves either the whole
    /// copy or a file that does not open as a storage.
    pub fn compact_into(
        &self,
        file: Arc<dyn File>,
        cache: &FileCache,
        progress: &Progress,
    ) -> Result<Self> {
        let source = self.begin_read();
        (source.commit.header.ensure_writable()).map_err(|error| error.context(self.name()))?;
        let (opening, _claim) = claim_blank(&*file)?;
        let copy = || -> Result<Self> {
            let target = Self::without_headers(Arc::clone(&file), opening, cache)?;
            let mut transaction = Transaction::new(target.begin_read(), Turn::wait(&target.shared));
            transaction.change(|change| change.copy_all(&source, progress))?;
            transaction.seal()?;
            transaction.publish_unchecked()?;
            Ok(target)
        };
        copy().inspect_err(|_| {
            if let Err(error) = file.set_len(0) {
                log::warn!("{}: an unfinished copy stays in it: {error}", file.name());
            }
        })
    }

    /// A transaction that has a copy of all but `omitted` from `start` on, and nothing else.
    fn rewrite_at(
        &self,
        start: u64,
        omitted: &[RootSlot],
        progress: &Progress,
    ) -> Result<Transaction> {
        let mut transaction = self.begin_bare()?;
        let mut source = self.begin_read();
        for &slot in omitted {
            (Arc::make_mut(&mut source.commit).roots).set(slot, Root::Empty);
        }
        transaction.start_over(start)?;
        transaction.change(|change| change.copy_all(&source, progress))?;
        Ok(transaction)
    }
}

fn steps(source: &Snapshot) -> u64 {
    let entries = source.commit.roots.iter().map(|(_, root)| match root {
        Root::Index(tree) => tree.len,
        Root::Empty | Root::Block(_) => 0,
    });
    let chunks = source.commit.header.chunks.len;
    entries.fold(chunks.saturating_mul(STEPS_PER_CHUNK), u64::saturating_add)
}

impl Change<'_> {
    /// The indexes go first, so that they lie near the headers.
    fn copy_all(&mut self, source: &Snapshot, progress: &Progress) -> Result<()> {
        progress.begin("copying", Some(steps(source)))?;
        for (slot, mut root) in source.commit.roots.iter() {
            if let Root::Index(tree) = &mut root {
                *tree = self.copy_index(source, *tree, progress)?;
            }
            self.commit.roots.set(slot, root);
        }
        self.commit.header.next_block = source.commit.header.next_block;
        let mut walk = Walk::new(source.reader()?, source.commit.header.chunks);
        let mut bytes = Vec::new();
        while let Some(node) = walk.next()? {
            for entry in node.entries.chunks_exact(<(ChunkKey, Chunk)>::WIDTH) {
                let (key, chunk): (ChunkKey, Chunk) = IndexFormat::decode(entry);
                chunk.load(source.pager(), key, &mut bytes)?;
                self.write_chunk(key, &bytes)?;
                progress.advance(STEPS_PER_CHUNK)?;
            }
        }
        Ok(())
    }

    fn copy_index(&mut self, source: &Snapshot, tree: Tree, progress: &Progress) -> Result<Tree> {
        let (mut copy, leaf_bytes) = (tree.emptied(), tree.leaf_shape().full_bytes());
        let (mut walk, mut entries) = (Walk::new(source.reader()?, tree), Vec::new());
        while let Some(mut node) = walk.next()? {
            progress.advance((node.entries.len() / tree.leaf_shape().entry_width()) as u64)?;
            entries.append(&mut node.entries);
            if entries.len() >= leaf_bytes {
                (self.space.editor(self.pager)).append(&mut copy, &mut entries[..leaf_bytes])?;
                entries.drain(..leaf_bytes);
                self.settle()?;
            }
        }
        (self.space.editor(self.pager)).append(&mut copy, &mut entries)?;
        Ok(copy)
    }
}
