//! [`Snapshot`]: one commit, for as long as somebody reads it.

use std::fmt;
use std::sync::Arc;

use super::header::Header;
use super::pager::Pager;
use super::roots::{Root, Roots};
use super::storage::Shared;
use super::tree::Reader;
use super::{BlockId, RootSlot};
use crate::error::{Error, ErrorKind, Result};

/// All that is kept in memory of a commit. Its space is held while anyone has an `Arc` of it.
#[derive(Clone)]
pub(super) struct Commit {
    pub header: Header,
    pub roots: Roots,
}

/// Whose view a snapshot is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum View {
    Committed,
    Draft,
    /// That of a transaction in which a change is under way, or has failed half way.
    Broken,
}

/// The storage as it was at one commit, whatever is committed afterwards.
///
/// It never waits for the writer's transaction, and any number of threads can share it. The space
/// that it can reach is not used again until it is dropped. A [`Transaction`](super::Transaction)
/// dereferences to a snapshot that shows its own changes.
///
/// ```
/// # use std::sync::Arc;
/// # use terrapage::{FileCache, MemoryFile, store::BlockStorage};
/// # let storage = BlockStorage::create(Arc::new(MemoryFile::new()), &FileCache::builder().build()?)?;
/// let mut transaction = storage.begin_write()?;
/// let block = transaction.allocate(b"old")?;
/// transaction.commit()?;
///
/// let before = storage.begin_read();
/// let mut transaction = storage.begin_write()?;
/// transaction.replace(block, b"new")?;
/// transaction.commit()?;
///
/// assert_eq!(before.read(block)?, b"old");
/// assert_eq!(storage.begin_read().read(block)?, b"new");
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct Snapshot {
    pub(super) shared: Arc<Shared>,
    pub(super) commit: Arc<Commit>,
    pub(super) view: View,
}

impl Snapshot {
    /// The number of the commit, which is 0 in a new storage and rises with each one.
    pub fn commit_number(&self) -> u64 {
        self.commit.header.commit
    }

    /// The block that was [put](super::Transaction::set_root) in `slot`, if any.
    ///
    /// Fails with [`InvalidInput`](ErrorKind::InvalidInput) if the slot holds an index.
    pub fn root(&self, slot: RootSlot) -> Result<Option<BlockId>> {
        self.ensure_whole()?;
        match self.commit.roots.get(slot) {
            Root::Empty => Ok(None),
            Root::Block(id) => Ok(Some(id)),
            Root::Index(_) => Err(self.invalid(format!("{slot} holds an index, not a block"))),
        }
    }

    /// The same commit through pages of its own, so that it reads what the file really holds. The file is told that all
    /// of it will be read.
    #[cfg(feature = "terrain")]
    pub(crate) fn afresh(&self) -> Result<Self> {
        let (end, file) = (self.commit.header.end(), &self.pager().file);
        let opening = super::openings::Opening::new(&**file);
        file.will_read(0..u64::MAX);
        Ok(
            super::BlockStorage::of(Arc::clone(&self.commit), self.pager().afresh(end)?, opening)
                .begin_read(),
        )
    }

    /// Takes back what [`afresh`](Self::afresh) told the file, so that a remote one is fetched sparingly again.
    #[cfg(feature = "terrain")]
    pub(crate) fn end_full_read(&self) {
        self.pager().file.will_read(0..0);
    }

    #[inline]
    pub(super) fn pager(&self) -> &Pager {
        &self.shared.pager
    }

    #[inline]
    pub(super) fn reader(&self) -> Result<Reader<'_>> {
        self.ensure_whole()?;
        Ok(Reader {
            pager: self.pager(),
            draft: (self.view == View::Draft).then(|| self.commit_number()),
        })
    }

    #[inline]
    pub(super) fn ensure_whole(&self) -> Result<()> {
        match self.view {
            View::Committed | View::Draft => Ok(()),
            View::Broken => Err(self.invalid(
                "an earlier change in this transaction failed, so it can only be rolled back",
            )),
        }
    }

    #[cold]
    pub(super) fn invalid(&self, message: impl Into<String>) -> Error {
        self.pager().error(ErrorKind::InvalidInput, message)
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Snapshot"))
            .field("name", &self.pager().file.name())
            .field("commit", &self.commit_number())
            .finish_non_exhaustive()
    }
}
