//! [`Transaction`]: the writer's changes, and the protocol that commits them.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use super::header::HEADER_OFFSETS;
use super::pager::Pager;
use super::roots::{Root, Roots};
use super::snapshot::{Commit, View};
use super::space::{Ledger, Space};
use super::turn::Turn;
use super::{BlockId, RootSlot, Snapshot};
use crate::error::Result;

/// Changes that take effect all together at [`commit`](Self::commit), or not at all. Dropping it
/// rolls them back.
///
/// It dereferences to a [`Snapshot`] that shows them. They are kept in the cache and the file, so
/// there may be far more of them than memory holds.
///
/// A change that is refused for its arguments, such as the ID of no block, fails with
/// [`InvalidInput`](crate::ErrorKind::InvalidInput) and the transaction goes on. It has changed
/// nothing, except that [`load`](super::BlockIndex::load) keeps the entries before the bad one. If
/// a change fails half way, the transaction can only be rolled back. That takes damage, a panic, or
/// an error of the file, of whatever kind.
///
/// ```
/// # use std::sync::Arc;
/// # use terrapage::{FileCache, MemoryFile, store::{BlockStorage, RootSlot}};
/// # let storage = BlockStorage::create(Arc::new(MemoryFile::new()), &FileCache::builder().build()?)?;
/// const METADATA: RootSlot = RootSlot::new(0);
///
/// let mut transaction = storage.begin_write()?;
/// let block = transaction.allocate(b"EPSG:4326")?;
/// transaction.set_root(METADATA, Some(block))?;
/// assert_eq!(transaction.root(METADATA)?, Some(block));
/// assert_eq!(storage.begin_read().root(METADATA)?, None);
///
/// transaction.commit()?;
/// assert_eq!(storage.begin_read().root(METADATA)?, Some(block));
/// # Ok::<(), terrapage::Error>(())
/// ```
#[must_use = "the changes are rolled back unless it is committed"]
pub struct Transaction {
    draft: Snapshot,
    /// What the draft's table of roots holds, until the commit brings it up to date.
    stored_roots: Roots,
    space: Space,
    _turn: Turn,
}

/// The parts of a transaction that a change works on.
pub(super) struct Change<'a> {
    pub pager: &'a Pager,
    pub commit: &'a mut Commit,
    pub space: &'a mut Space,
}

impl Change<'_> {
    /// See [`Space::settle`].
    #[inline]
    pub fn settle(&mut self) -> Result<()> {
        self.space.settle(self.pager)
    }
}

impl Transaction {
    pub(super) fn new(last: Snapshot, turn: Turn) -> Self {
        let mut commit = Commit::clone(&last.commit);
        commit.header.commit += 1;
        Self {
            stored_roots: commit.roots.clone(),
            space: Space::new(&commit.header.ledger, commit.header.commit),
            draft: Snapshot {
                shared: last.shared,
                commit: Arc::new(commit),
                view: View::Draft,
            },
            _turn: turn,
        }
    }

    /// Frees the space that was held for snapshots that have gone.
    pub(super) fn reclaimed(mut self) -> Result<Self> {
        let live = self.shared.live_commits().into_iter();
        let live: Vec<u64> = live.map(|commit| commit.header.commit).collect();
        self.change(|change| change.space.reclaim(change.pager, &live))?;
        Ok(self)
    }

    /// Forgets all that the file holds, and writes from `start` on.
    pub(super) fn start_over(&mut self, start: u64) -> Result<()> {
        self.stored_roots = Roots::default();
        self.change(|change| {
            change.commit.roots = Roots::default();
            let header = &mut change.commit.header;
            (header.roots, header.chunks) = (header.roots.emptied(), header.chunks.emptied());
            *change.space = Space::new(&Ledger::empty(start), header.commit);
            Ok(())
        })
    }

    /// Sets room aside for the first node of each of so many `trees`. A node that follows a chunk has to be
    /// aligned, and the gap before it takes one more node to record.
    #[cfg(feature = "terrain")]
    pub(crate) fn reserve_first_nodes(&mut self, trees: u64) -> Result<()> {
        self.reserve(trees * super::extent::NODE_LEN)
    }

    /// Sets room aside now for the tree nodes of about `chunks` more chunks, so that the nodes lie together
    /// and are not scattered among the chunks.
    #[cfg(feature = "terrain")]
    pub(crate) fn reserve_nodes(&mut self, chunks: u64) -> Result<()> {
        self.reserve(super::space::nodes_len(chunks))
    }

    #[cfg(feature = "terrain")]
    fn reserve(&mut self, len: u64) -> Result<()> {
        self.change(|change| {
            change.space.reserve.set_aside(len);
            Ok(())
        })
    }

    /// Runs `work`. If that fails or panics, the transaction stays broken.
    #[inline]
    pub(super) fn change<R>(
        &mut self,
        work: impl FnOnce(&mut Change<'_>) -> Result<R>,
    ) -> Result<R> {
        self.draft.ensure_whole()?;
        self.shared.ensure_not_inherited()?;
        self.draft.view = View::Broken;
        let mut change = Change {
            pager: &self.draft.shared.pager,
            commit: Arc::make_mut(&mut self.draft.commit),
            space: &mut self.space,
        };
        let outcome = work(&mut change)?;
        change.settle()?;
        self.draft.view = View::Draft;
        Ok(outcome)
    }

    /// Puts the ID of a block in `slot`, or empties it. The block that was there is not freed.
    ///
    /// Fails with [`InvalidInput`](crate::ErrorKind::InvalidInput) if the slot holds an index or
    /// there is no such block.
    pub fn set_root(&mut self, slot: RootSlot, block: Option<BlockId>) -> Result<()> {
        self.root(slot)?;
        block.map(|id| self.block_len(id)).transpose()?;
        self.put_root(slot, block.map_or(Root::Empty, Root::Block))
    }

    pub(super) fn put_root(&mut self, slot: RootSlot, root: Root) -> Result<()> {
        self.change(|change| {
            change.commit.roots.set(slot, root);
            Ok(())
        })
    }

    /// Makes the changes durable, and visible to new snapshots.
    ///
    /// If it fails, as on a full disk, they are rolled back and the storage can be written again.
    /// The exception is a failure to sync or to write a header: then the file holds either this
    /// commit or the last, whole, and must be opened again before it is written.
    pub fn commit(mut self) -> Result<()> {
        self.seal()?;
        self.publish()
    }

    /// Drops the changes, as dropping the transaction does.
    pub fn rollback(self) {}

    /// Completes the trees and the header. Nothing may be changed after this.
    pub(super) fn seal(&mut self) -> Result<()> {
        let stored = std::mem::take(&mut self.stored_roots);
        self.change(|change| {
            let Commit { header, roots } = &mut *change.commit;
            let mut editor = change.space.editor(change.pager);
            roots.store(&mut editor, &mut header.roots, &stored)?;
            editor.seal(&mut header.roots)?;
            editor.seal(&mut header.chunks)?;
            header.ledger = change.space.finish(change.pager)?;
            // Damaged records could lead to a header that would never open again.
            let unsound = || (change.pager).damaged(0, "the next header would be out of range");
            header.is_sound().then_some(()).ok_or_else(unsound)
        })
    }

    pub(super) fn publish(self) -> Result<()> {
        let current = self.shared.ensure_current();
        current.map_err(|error| error.context(self.pager().file.name()))?;
        self.publish_unchecked()
    }

    /// Publishes whatever the file's headers hold now.
    pub(super) fn publish_unchecked(self) -> Result<()> {
        let Snapshot { shared, commit, .. } = &self.draft;
        shared.pager.flush()?;
        shared.publish(&commit.header, &HEADER_OFFSETS)?;
        let mut state = shared.state.lock();
        let replaced = std::mem::replace(&mut state.last, Arc::clone(commit));
        state.earlier.push(Arc::downgrade(&replaced));
        Ok(())
    }

    /// Cuts off what no commit reaches, unless another writer has made one that this does not know.
    fn cut(&self) -> Result<()> {
        let live = self.shared.live_commits();
        let end = (live.iter()).fold(0, |end, commit| commit.header.end().max(end));
        // A crash may have left more in the file than the pager knows of.
        let len = self.pager().len()?.max(self.pager().file.len()?);
        if len > end && self.shared.ensure_current().is_ok() {
            self.pager().cut(end)?;
        }
        Ok(())
    }
}

impl Deref for Transaction {
    type Target = Snapshot;

    #[inline]
    fn deref(&self) -> &Snapshot {
        &self.draft
    }
}

/// A rollback has nothing to undo in the file. But its dirty pages must go: written back later, they
/// could land on what another opening of the file has committed by then.
impl Drop for Transaction {
    fn drop(&mut self) {
        if !self.shared.opening.process.is_current() {
            return;
        }
        if let Err(error) = self.pager().discard() {
            log::error!("changes that were rolled back stay in the cache: {error}");
        }
        // The file may be what panicked, or may hold a commit that was reported as failed.
        if std::thread::panicking() || self.shared.publishing.lock().is_some() {
            return;
        }
        if let Err(error) = self.cut() {
            log::warn!("a file stays longer than it needs to be: {error}");
        }
    }
}

impl fmt::Debug for Transaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Transaction").field(&self.draft).finish()
    }
}
