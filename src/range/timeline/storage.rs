//! The [`Storage`] trait: where a timeline cache keeps what it has fetched.

use std::ops::RangeInclusive;

use super::Segment;
use crate::{
    error::{Error, ErrorKind, Result},
    range::span::Span,
};

/// The periods and entries of any number of timelines, each under a key that can be any text.
///
/// A storage only grows: a time that it holds, it holds with the same entries until it is closed.
/// That lets the cache ask for periods and then for entries without a lock around both.
pub trait Storage<T>: Send + Sync {
    /// The parts of `within` that are held, oldest first. No two of them overlap or touch.
    fn periods(&self, key: &str, within: RangeInclusive<i64>) -> Result<Vec<RangeInclusive<i64>>>;

    /// The whole held period that contains `time`, or else the last one before it. The default implementation
    /// lists all [`periods`](Self::periods) of `key` at each call.
    fn period_at_or_before(&self, key: &str, time: i64) -> Result<Option<RangeInclusive<i64>>> {
        Ok(self
            .periods(key, i64::MIN..=i64::MAX)?
            .into_iter()
            .rfind(|period| *period.start() <= time))
    }

    /// The whole held period that contains `time`, or else the first one after it. The default implementation
    /// lists all [`periods`](Self::periods) of `key` at each call.
    fn period_at_or_after(&self, key: &str, time: i64) -> Result<Option<RangeInclusive<i64>>> {
        Ok(self
            .periods(key, i64::MIN..=i64::MAX)?
            .into_iter()
            .find(|period| *period.end() >= time))
    }

    /// The entries of `period`, all of which is held, in the order in which they were given.
    fn entries(&self, key: &str, period: RangeInclusive<i64>) -> Result<Vec<T>>;

    /// The first and last of those [`entries`](Self::entries), unless there are none. The default
    /// reads them all.
    fn edges(&self, key: &str, period: RangeInclusive<i64>) -> Result<Option<(T, T)>>
    where
        T: Clone,
    {
        Ok(edges_of(&self.entries(key, period)?))
    }

    /// Adds the parts of `segment` that are not held yet. An entry appears together with its period.
    fn add(&self, key: &str, segment: Segment<T>) -> Result<()>;

    /// Stores whatever is not stored yet. The cache calls this once, and then drops the storage.
    /// A cache that is dropped by a panic does not call it.
    fn close(&mut self) -> Result<()> {
        Ok(())
    }
}

/// For a storage that is chosen at run time.
impl<T, S: Storage<T> + ?Sized> Storage<T> for Box<S> {
    fn periods(&self, key: &str, within: RangeInclusive<i64>) -> Result<Vec<RangeInclusive<i64>>> {
        S::periods(self, key, within)
    }

    fn period_at_or_before(&self, key: &str, time: i64) -> Result<Option<RangeInclusive<i64>>> {
        S::period_at_or_before(self, key, time)
    }

    fn period_at_or_after(&self, key: &str, time: i64) -> Result<Option<RangeInclusive<i64>>> {
        S::period_at_or_after(self, key, time)
    }

    fn entries(&self, key: &str, period: RangeInclusive<i64>) -> Result<Vec<T>> {
        S::entries(self, key, period)
    }

    fn edges(&self, key: &str, period: RangeInclusive<i64>) -> Result<Option<(T, T)>>
    where
        T: Clone,
    {
        S::edges(self, key, period)
    }

    fn add(&self, key: &str, segment: Segment<T>) -> Result<()> {
        S::add(self, key, segment)
    }

    fn close(&mut self) -> Result<()> {
        S::close(self)
    }
}

pub(super) fn edges_of<T: Clone>(entries: &[T]) -> Option<(T, T)> {
    entries.first().cloned().zip(entries.last().cloned())
}

/// The parts of `span` that `storage` does not hold.
pub(super) fn gaps<T>(storage: &dyn Storage<T>, key: &str, span: Span) -> Result<Vec<Span>> {
    Ok(span.gaps(storage.periods(key, span.range())?.iter().map(Span::of)))
}

/// The part of `limits` that `storage` holds without a break around `span`, if it holds `span`.
pub(super) fn held_around<T>(
    storage: &dyn Storage<T>,
    key: &str,
    span: Span,
    limits: Span,
) -> Result<Option<Span>> {
    let periods = storage.periods(key, limits.range())?;
    Ok((periods.iter().map(Span::of)).find(|held| held.contains(span)))
}

/// What messages call the timeline of `key`.
#[cold]
pub(super) fn label(key: &str) -> String {
    /// Enough to tell keys apart, and short enough to leave the cause on the same line.
    const CHARACTERS_MAX: usize = 60;
    match key.char_indices().nth(CHARACTERS_MAX) {
        Some((cut, _)) => format!("timeline {:?}...", &key[..cut]),
        None => format!("timeline {key:?}"),
    }
}

/// Refuses a store whose format is of a later `version` than the `known` one.
#[cold]
pub(super) fn newer(version: u32, known: u32) -> Error {
    let message =
        format!("its format is of version {version}, and this program reads up to version {known}");
    Error::new(ErrorKind::Unsupported, message).with_remedy("use a newer program")
}

/// Refuses a timeline whose entries are `stored` in another layout than the `wanted` one.
#[cold]
pub(super) fn other_layout(stored: &str, wanted: &str) -> Error {
    Error::invalid_input(format!(
        "its entries have the layout {stored:?}, not {wanted:?}"
    ))
    .with_remedy("open it with the type that wrote it, or give this type a store of its own")
}
