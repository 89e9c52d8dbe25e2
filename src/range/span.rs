//! Arithmetic on ranges, in numbers so wide that a step past the end of any position type is safe.

use std::ops::RangeInclusive;

use super::Position;
use crate::error::{Error, Result};

/// The indices from `start` to `end`, both included. It is empty if `end` is less than `start`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Span {
    pub start: i128,
    pub end: i128,
}

impl Span {
    pub fn new(start: i128, end: i128) -> Self {
        Self { start, end }
    }

    pub fn of<P: Position>(range: &RangeInclusive<P>) -> Self {
        Self::new(range.start().to_index(), range.end().to_index())
    }

    /// As `of`, for a range from a user.
    pub fn checked<P: Position>(range: &RangeInclusive<P>) -> Result<Self> {
        match Self::of(range) {
            span if span.is_empty() => Err(Error::invalid_input(format!(
                "the range {range:?} is reversed: it ends before it starts"
            ))),
            span => Ok(span),
        }
    }

    pub fn all<P: Position>() -> Self {
        Self::of(&(P::FIRST..=P::LAST))
    }

    /// Both ends must be indices of `P`.
    pub fn range<P: Position>(self) -> RangeInclusive<P> {
        P::from_index(self.start)..=P::from_index(self.end)
    }

    pub fn is_empty(self) -> bool {
        self.end < self.start
    }

    pub fn len(self) -> i128 {
        (self.end - self.start + 1).max(0)
    }

    pub fn contains(self, other: Self) -> bool {
        self.start <= other.start && other.end <= self.end
    }

    pub fn overlap(self, other: Self) -> Option<Self> {
        Some(Self::new(
            self.start.max(other.start),
            self.end.min(other.end),
        ))
        .filter(|shared| !shared.is_empty())
    }

    /// Longer by `before` and `after` steps, or shorter where they are negative.
    pub fn grown(self, before: i128, after: i128) -> Self {
        Self::new(self.start - before, self.end + after)
    }

    /// The shortest span that contains both.
    pub fn hull(self, other: Self) -> Self {
        Self::new(self.start.min(other.start), self.end.max(other.end))
    }

    /// The parts that none of `held` covers. Those come in the order of their starts, and may overlap.
    pub fn gaps(self, held: impl IntoIterator<Item = Self>) -> Vec<Self> {
        let (mut gaps, mut next) = (Vec::new(), self.start);
        for span in held.into_iter().filter_map(|span| span.overlap(self)) {
            if next < span.start {
                gaps.push(Self::new(next, span.start - 1));
            }
            next = next.max(span.end + 1);
        }
        if next <= self.end {
            gaps.push(Self::new(next, self.end));
        }
        gaps
    }
}
