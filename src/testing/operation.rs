//! The calls that a faulty file has seen.

use std::{collections::VecDeque, fmt, ops::Range};

/// The most operations that the log keeps: 24 MiB, however long a stress test runs.
const LOG_LEN_MAX: usize = 1 << 20;

/// Which method of [`File`](crate::File) was called.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OperationKind {
    /// [`len`](crate::File::len)
    Len,
    /// [`read_at`](crate::File::read_at)
    Read,
    /// [`write_all_at`](crate::File::write_all_at)
    Write,
    /// [`set_len`](crate::File::set_len)
    SetLen,
    /// [`flush`](crate::File::flush)
    Flush,
    /// [`sync`](crate::File::sync)
    Sync,
}

/// One call on a [`FaultyFile`](super::FaultyFile).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Operation {
    /// The method.
    pub kind: OperationKind,
    /// Where a read or write starts; otherwise 0.
    pub offset: u64,
    /// The bytes asked for by a read or write, or the length given to `set_len`; otherwise 0.
    pub len: u64,
    /// Whether a fault fired on it, or it found the file full.
    pub faulted: bool,
}

impl Operation {
    pub(super) fn new(kind: OperationKind, offset: u64, len: u64) -> Self {
        Self {
            kind,
            offset,
            len,
            faulted: false,
        }
    }

    pub(super) fn touches(&self, bytes: &Range<u64>) -> bool {
        matches!(self.kind, OperationKind::Read | OperationKind::Write)
            && self.offset.max(bytes.start) < self.offset.saturating_add(self.len).min(bytes.end)
    }
}

impl fmt::Display for Operation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { offset, len, .. } = self;
        match self.kind {
            OperationKind::Len => write!(f, "read its length"),
            OperationKind::Read => write!(f, "read {len} bytes at offset {offset}"),
            OperationKind::Write => write!(f, "write {len} bytes at offset {offset}"),
            OperationKind::SetLen => write!(f, "set its length to {len} bytes"),
            OperationKind::Flush => write!(f, "flush"),
            OperationKind::Sync => write!(f, "sync"),
        }
    }
}

/// The latest operations, and counts of all of them.
#[derive(Debug, Default)]
pub(super) struct Log {
    pub latest: VecDeque<Operation>,
    /// Indexed by [`OperationKind`].
    pub counts: [u64; 6],
    pub faulted: u64,
}

impl Log {
    pub fn record(&mut self, operation: Operation) {
        if self.latest.len() == LOG_LEN_MAX {
            self.latest.pop_front();
        }
        self.latest.push_back(operation);
        self.counts[operation.kind as usize] += 1;
        self.faulted += u64::from(operation.faulted);
    }
}
