//! [`LayeredStorage`]: memory in front of a slower storage.

use std::{fmt, ops::RangeInclusive};

use super::{
    MemoryStorage, Segment, Storage, Timestamped,
    storage::{gaps, held_around},
};
use crate::{error::Result, range::span::Span};

/// Keeps in memory what has been read from another storage, typically a `SqliteStorage`. Additions
/// go straight to that one.
///
/// ```
/// # #[cfg(feature = "sqlite")] {
/// use terrapage::range::{LayeredStorage, Segment, SqliteStorage, Storage};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("surveys.sqlite");
/// let storage = LayeredStorage::new(SqliteStorage::open(path)?).with_read_len_min(365);
/// storage.add("dam", Segment::new(0..=999, vec![(4, 412.5_f32), (90, 412.4)]))?;
/// assert_eq!(storage.entries("dam", 0..=9)?, [(4, 412.5)]);
/// assert_eq!(storage.entries("dam", 90..=99)?, [(90, 412.4)]); // from memory
/// # }
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct LayeredStorage<T> {
    /// Filled only from `below`, so the two never disagree, whoever else adds to that.
    memory: MemoryStorage<T>,
    below: Box<dyn Storage<T>>,
    read_len_min: u64,
}

impl<T: Timestamped> LayeredStorage<T> {
    /// Empty memory in front of `below`.
    pub fn new(below: impl Storage<T> + 'static) -> Self {
        Self {
            memory: MemoryStorage::new(),
            below: Box::new(below),
            read_len_min: 0,
        }
    }

    /// Widens a read of fewer than `len` units of time to that many: forwards, and backwards where
    /// the stored period ends first. Only what is stored is read, so the source is asked no more.
    #[must_use]
    pub fn with_read_len_min(mut self, len: u64) -> Self {
        self.read_len_min = len;
        self
    }

    fn is_in_memory(&self, key: &str, period: &RangeInclusive<i64>) -> Result<bool> {
        Ok(gaps(&self.memory, key, Span::of(period))?.is_empty())
    }

    /// The storage that can answer for `period` fastest.
    fn nearest(&self, key: &str, period: &RangeInclusive<i64>) -> Result<&dyn Storage<T>> {
        Ok(match self.is_in_memory(key, period)? {
            true => &self.memory,
            false => &*self.below,
        })
    }

    /// What to read for `span`, if that is stored.
    fn widened(&self, key: &str, span: Span) -> Result<Option<Span>> {
        let extra = (i128::from(self.read_len_min) - span.len()).max(0);
        let limits = span.grown(extra, extra).overlap(Span::all::<i64>());
        let held = held_around(&*self.below, key, span, limits.unwrap_or(span))?;
        Ok(held.and_then(|held| {
            let after = held.end - span.end;
            span.grown(extra - after, after).overlap(held)
        }))
    }
}

impl<T: Timestamped> Storage<T> for LayeredStorage<T> {
    fn periods(&self, key: &str, within: RangeInclusive<i64>) -> Result<Vec<RangeInclusive<i64>>> {
        self.nearest(key, &within)?.periods(key, within)
    }

    fn period_at_or_before(&self, key: &str, time: i64) -> Result<Option<RangeInclusive<i64>>> {
        self.below.period_at_or_before(key, time)
    }

    fn period_at_or_after(&self, key: &str, time: i64) -> Result<Option<RangeInclusive<i64>>> {
        self.below.period_at_or_after(key, time)
    }

    fn entries(&self, key: &str, period: RangeInclusive<i64>) -> Result<Vec<T>> {
        if !self.is_in_memory(key, &period)?
            && let Some(wide) = self.widened(key, Span::of(&period))?
        {
            for gap in gaps(&self.memory, key, wide)? {
                let entries = self.below.entries(key, gap.range())?;
                self.memory.add(key, Segment::new(gap.range(), entries))?;
            }
        }
        self.memory.entries(key, period)
    }

    fn edges(&self, key: &str, period: RangeInclusive<i64>) -> Result<Option<(T, T)>> {
        self.nearest(key, &period)?.edges(key, period)
    }

    fn add(&self, key: &str, segment: Segment<T>) -> Result<()> {
        self.below.add(key, segment)
    }

    fn close(&mut self) -> Result<()> {
        self.below.close()
    }
}

impl<T> fmt::Debug for LayeredStorage<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LayeredStorage")
            .field("memory", &self.memory)
            .field("read_len_min", &self.read_len_min)
            .finish_non_exhaustive()
    }
}
