//! What goes wrong, and with which operations.

use std::{io, ops::Range};

use super::{Operation, OperationKind};

/// A misbehaviour to [`inject`](super::FaultyFile::inject).
///
/// A new fault fires on every operation. [`on`](Self::on) and [`touching`](Self::touching) narrow
/// the operations that match, and [`nth`](Self::nth), [`from_nth`](Self::from_nth) and
/// [`every`](Self::every) pick among those, counting from 1 at the injection.
///
/// ```
/// use terrapage::testing::{Fault, OperationKind};
///
/// let dying_disk = Fault::error().from_nth(100);
/// let bad_sector = Fault::error().on(OperationKind::Read).touching(4096..4608);
/// let slow_write = Fault::stall().on(OperationKind::Write).once();
/// ```
#[derive(Clone, Debug)]
#[must_use = "a fault does nothing until it is injected"]
pub struct Fault {
    pub(super) effect: Effect,
    /// Empty for all kinds.
    kinds: Vec<OperationKind>,
    bytes: Option<Range<u64>>,
    schedule: Schedule,
    matches: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Effect {
    Error(io::ErrorKind),
    TornWrite,
    LostFlush,
    ShortRead(usize),
    Panic,
    StallBefore,
    StallAfter,
}

#[derive(Clone, Copy, Debug)]
enum Schedule {
    Only(u64),
    From(u64),
    Every(u64),
}

impl Fault {
    fn new(effect: Effect) -> Self {
        Self {
            effect,
            kinds: Vec::new(),
            bytes: None,
            schedule: Schedule::From(1),
            matches: 0,
        }
    }

    /// The operation changes nothing, and fails with a message that ends in "injected fault".
    pub fn error() -> Self {
        Self::error_of(io::ErrorKind::Other)
    }

    /// As [`error`](Self::error), with an error of `kind`.
    pub fn error_of(kind: io::ErrorKind) -> Self {
        Self::new(Effect::Error(kind))
    }

    /// Every other read or write fails with [`io::ErrorKind::Interrupted`], so a retry succeeds.
    pub fn interrupted() -> Self {
        let fault = Self::error_of(io::ErrorKind::Interrupted);
        fault
            .on(OperationKind::Read)
            .on(OperationKind::Write)
            .every(2)
    }

    /// A write stores the first half of its bytes, then fails.
    pub fn torn_write() -> Self {
        Self::new(Effect::TornWrite).on(OperationKind::Write)
    }

    /// A flush fails, and undoes every write and resize since the last flush or sync that succeeded,
    /// as a file does that drops its buffer. From its injection on, the file says that it cannot
    /// [retry a flush](crate::File::can_retry_flush).
    pub fn lost_flush() -> Self {
        Self::new(Effect::LostFlush).on(OperationKind::Flush)
    }

    /// A read returns at most `len_max` bytes. With 0, it claims that the file has ended.
    pub fn short_read(len_max: usize) -> Self {
        Self::new(Effect::ShortRead(len_max)).on(OperationKind::Read)
    }

    /// The operation changes nothing and panics. The file stays usable.
    pub fn panic() -> Self {
        Self::new(Effect::Panic)
    }

    /// The operation waits for a [release](super::FaultyFile::release), and then takes effect.
    pub fn stall() -> Self {
        Self::new(Effect::StallBefore)
    }

    /// The operation takes effect, and then waits for a [release](super::FaultyFile::release): a
    /// read returns bytes that may be stale by then.
    pub fn stall_after() -> Self {
        Self::new(Effect::StallAfter)
    }

    /// Matches only operations of `kind`, and of the kinds given before.
    pub fn on(mut self, kind: OperationKind) -> Self {
        self.kinds.push(kind);
        self
    }

    /// Matches only reads and writes of at least one of `bytes`.
    pub fn touching(self, bytes: Range<u64>) -> Self {
        Self {
            bytes: Some(bytes),
            ..self
        }
    }

    /// Fires on the next match only.
    pub fn once(self) -> Self {
        self.nth(1)
    }

    /// Fires on match number `n` only. Panics if `n` is 0.
    pub fn nth(self, n: u64) -> Self {
        self.scheduled(Schedule::Only, n)
    }

    /// Fires on match number `n` and all later ones. Panics if `n` is 0.
    pub fn from_nth(self, n: u64) -> Self {
        self.scheduled(Schedule::From, n)
    }

    /// Fires on matches `n`, `2 * n` and so on. Panics if `n` is 0.
    pub fn every(self, n: u64) -> Self {
        self.scheduled(Schedule::Every, n)
    }

    fn scheduled(self, schedule: fn(u64) -> Schedule, n: u64) -> Self {
        assert!(n > 0, "a fault counts operations from 1");
        Self {
            schedule: schedule(n),
            ..self
        }
    }

    /// Counts `operation` if it matches, and returns the effect if its turn has come.
    pub(super) fn meet(&mut self, operation: &Operation) -> Option<Effect> {
        let kind_matches = self.kinds.is_empty() || self.kinds.contains(&operation.kind);
        if !kind_matches
            || self
                .bytes
                .as_ref()
                .is_some_and(|bytes| !operation.touches(bytes))
        {
            return None;
        }
        self.matches += 1;
        let fires = match self.schedule {
            Schedule::Only(n) => self.matches == n,
            Schedule::From(n) => self.matches >= n,
            Schedule::Every(n) => self.matches.is_multiple_of(n),
        };
        fires.then_some(self.effect)
    }
}
