//! [`FileIdentity`]: which bytes a file stands for, whatever wraps them.

use std::{path::Path, ptr};

use crate::sys::{file::FileId, process::Process};

/// Tells whether two [`File`](super::File)s lead to the same bytes. An identity is valid for as long as the
/// file that returned it lives.
///
/// ```
/// use terrapage::{File, MemoryFile, file::FileExt};
///
/// let (file, other) = (MemoryFile::new(), MemoryFile::new());
/// let (head, rest) = ((&file).window(0, 100), (&file).offset(100));
/// assert!(head.identity().overlaps(&file.identity()));
/// assert!(!head.identity().overlaps(&rest.identity()));
/// assert!(!file.identity().overlaps(&other.identity()));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FileIdentity {
    whole: Whole,
    start: u64,
    end: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Whole {
    /// A file on disk, and the process that opened it.
    Disk(FileId, Process),
    Memory(usize),
}

impl FileIdentity {
    fn new(whole: Whole) -> Self {
        let (start, end) = (0, u64::MAX);
        Self { whole, start, end }
    }

    /// The identity of the bytes that `owner` holds in memory, made from its address. Files that share their
    /// contents, for example through an `Arc`, must pass the shared value.
    pub fn of<T: ?Sized>(owner: &T) -> Self {
        Self::new(Whole::Memory(ptr::from_ref(owner).addr()))
    }

    pub(super) fn on_disk(id: FileId, opener: Process) -> Self {
        Self::new(Whole::Disk(id, opener))
    }

    pub(super) fn at(path: &Path) -> Option<Self> {
        Some(Self::on_disk(FileId::at(path).ok()?, Process::current()))
    }

    /// The identity of a part of these bytes: at most `len` of them, from `start` on.
    #[must_use]
    pub fn part(self, start: u64, len: u64) -> Self {
        let start = self.start.saturating_add(start).min(self.end);
        let end = start.saturating_add(len).min(self.end);
        Self { start, end, ..self }
    }

    /// Whether the two identities have bytes in common, so that a write to one file can change the other.
    pub fn overlaps(&self, other: &Self) -> bool {
        let is_same_whole = match (&self.whole, &other.whole) {
            (Whole::Disk(own, _), Whole::Disk(other, _)) => own == other,
            (own, other) => own == other,
        };
        is_same_whole && self.start.max(other.start) < self.end.min(other.end)
    }

    /// Whether it is a file on disk that was opened before a fork, so that its lock is the parent's.
    pub(crate) fn is_inherited(&self) -> bool {
        matches!(self.whole, Whole::Disk(_, opener) if !opener.is_current())
    }
}
