//! Periods and what is in them: [`Segment`] has all the entries, and [`PeriodBounds`] the outer two.

use std::ops::RangeInclusive;

use super::{Timestamped, deque::SliceDeque};
use crate::{
    error::{Error, Result},
    range::span::Span,
};

/// A period, and every entry that lies in it. No entries means that nothing happened then.
///
/// ```
/// use terrapage::range::Segment;
///
/// assert!(Segment::new(0..=9, vec![(3, 'a'), (3, 'b'), (9, 'c')]).verify().is_ok());
/// assert!(Segment::new(0..=9, vec![(9, 'c'), (3, 'a')]).verify().is_err());
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Segment<T> {
    period: RangeInclusive<i64>,
    entries: SliceDeque<T>,
}

impl<T> Segment<T> {
    /// `entries` must lie within `period`, oldest first. Those of one time keep their order.
    pub fn new(period: RangeInclusive<i64>, entries: Vec<T>) -> Self {
        // A range that has been iterated over is unequal to a fresh one with the same ends.
        let period = *period.start()..=*period.end();
        Self {
            period,
            entries: entries.into(),
        }
    }

    /// The times that it covers.
    pub fn period(&self) -> RangeInclusive<i64> {
        self.period.clone()
    }

    /// Its entries, oldest first.
    pub fn entries(&self) -> &[T] {
        &self.entries
    }

    /// As [`entries`](Self::entries), without a copy.
    pub fn into_entries(self) -> Vec<T> {
        self.entries.into()
    }

    pub(super) fn span(&self) -> Span {
        Span::of(&self.period)
    }

    /// Takes in `next`, which starts right after this one's end.
    pub(super) fn append(&mut self, next: Self) {
        self.period = *self.period.start()..=*next.period.end();
        self.entries.append(next.entries);
    }
}

impl<T: Timestamped> Segment<T> {
    /// Fails with [`InvalidInput`](crate::ErrorKind::InvalidInput) if the period is reversed, or an
    /// entry is out of order or outside it.
    pub fn verify(&self) -> Result<()> {
        Span::checked(&self.period)?;
        let mut previous = i64::MIN;
        for (index, time) in self.entries.iter().map(T::timestamp).enumerate() {
            let complaint = if !self.period.contains(&time) {
                format!("lies outside the period {:?}", self.period)
            } else if time < previous {
                format!("follows one at time {previous}; entries must be in order, oldest first")
            } else {
                previous = time;
                continue;
            };
            let message = format!("entry {index}, at time {time}, {complaint}");
            return Err(Error::invalid_input(message));
        }
        Ok(())
    }

    pub(super) fn within(&self, span: Span) -> &[T] {
        let time = |entry: &T| i128::from(entry.timestamp());
        let first = (self.entries).partition_point(|entry| time(entry) < span.start);
        let rest = &self.entries[first..];
        &rest[..rest.partition_point(|entry| time(entry) <= span.end)]
    }
}

/// A cached period, with its first and last entry.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PeriodBounds<T> {
    pub(super) period: RangeInclusive<i64>,
    pub(super) edges: Option<(T, T)>,
}

impl<T> PeriodBounds<T> {
    /// The times that it covers.
    pub fn period(&self) -> RangeInclusive<i64> {
        self.period.clone()
    }

    /// Its oldest entry, unless it has none.
    pub fn first(&self) -> Option<&T> {
        self.edges.as_ref().map(|(first, _)| first)
    }

    /// Its newest entry, unless it has none.
    pub fn last(&self) -> Option<&T> {
        self.edges.as_ref().map(|(_, last)| last)
    }
}

/// Which cached periods a search considers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Periods {
    /// Every one.
    #[default]
    All,
    /// Those with at least one entry.
    NonEmpty,
}
