//! One timeline in memory.

use super::{Segment, Timestamped, deque::SliceDeque};
use crate::range::span::Span;

/// Segments in order, of which no two overlap or touch.
pub(super) struct Segments<T>(SliceDeque<Segment<T>>);

impl<T: Timestamped> Segments<T> {
    /// From segments in any order. Where they overlap, the one that starts first counts.
    pub fn new(mut segments: Vec<Segment<T>>) -> Self {
        // In this order each one is appended, and no entry moves twice.
        segments.sort_by_key(|segment| segment.span().start);
        let mut joined = Self(Vec::new().into());
        for segment in segments {
            for part in joined.new_parts(segment) {
                joined.insert(part);
            }
        }
        joined
    }

    pub fn all(&self) -> &[Segment<T>] {
        &self.0
    }

    pub fn overlapping(&self, span: Span) -> &[Segment<T>] {
        let rest = &self.0[self.0.partition_point(|held| held.span().end < span.start)..];
        &rest[..rest.partition_point(|held| held.span().start <= span.end)]
    }

    /// The last segment that starts at `time` or before.
    pub fn at_or_before(&self, time: i64) -> Option<&Segment<T>> {
        self.0[..self
            .0
            .partition_point(|held| held.span().start <= time.into())]
            .last()
    }

    /// The first segment that ends at `time` or after.
    pub fn at_or_after(&self, time: i64) -> Option<&Segment<T>> {
        self.0
            .get(self.0.partition_point(|held| held.span().end < time.into()))
    }

    /// The entries of `span`, which lies within one segment.
    pub fn entries(&self, span: Span) -> &[T] {
        (self.overlapping(span).first()).map_or(&[], |segment| segment.within(span))
    }

    /// The parts of `segment` that are not here yet.
    pub fn new_parts(&self, segment: Segment<T>) -> Vec<Segment<T>> {
        let span = segment.span();
        let gaps = span.gaps(self.overlapping(span).iter().map(Segment::span));
        if gaps == [span] {
            return vec![segment];
        }
        let part = |gap: Span| Segment::new(gap.range(), segment.within(gap).to_vec());
        gaps.into_iter().map(part).collect()
    }

    /// Adds one of the `new_parts`. It runs none of the user's code, so no panic leaves it half done.
    pub fn insert(&mut self, mut part: Segment<T>) {
        let span = part.span();
        let at = self.0.partition_point(|held| held.span().end < span.start);
        if (self.0.get(at)).is_some_and(|next| next.span().start == span.end + 1)
            && let Some(next) = self.0.remove(at)
        {
            part.append(next);
        }
        match self.0[..at].last_mut() {
            Some(previous) if previous.span().end + 1 == span.start => previous.append(part),
            _ => self.0.insert(at, part),
        }
    }
}
