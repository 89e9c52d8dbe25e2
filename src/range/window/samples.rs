//! [`Samples`]: the values of consecutive positions, which can be cut without a copy.

use std::{
    fmt,
    marker::PhantomData,
    ops::{Deref, Range, RangeInclusive},
    slice,
    sync::Arc,
};

use crate::{
    error::{Error, Result},
    range::{Position, span::Span},
};

/// One value for each position of a range: what a source gives, and what a
/// [`WindowCache`](super::WindowCache) returns.
///
/// It derefs to a slice. Samples from a hit share the window's memory, and keep all of that alive;
/// `to_vec` makes a copy that does not.
///
/// ```
/// use terrapage::range::Samples;
///
/// let heights = Samples::new(10_u32, vec![412, 415, 421]);
/// assert_eq!(heights.range(), Some(10..=12));
/// assert_eq!(heights.at(12), Some(&421));
/// assert_eq!(heights.iter().max(), Some(&421));
/// assert_eq!(Vec::from_iter(&heights), [&412, &415, &421]);
/// ```
pub struct Samples<P, T> {
    /// The index of the first value in `part`.
    start: i128,
    values: Arc<Vec<T>>,
    part: Range<usize>,
    position: PhantomData<P>,
}

impl<P: Position, T> Samples<P, T> {
    /// `values` for the positions from `first` on. Any past [`Position::LAST`] are dropped.
    pub fn new(first: P, mut values: Vec<T>) -> Self {
        let room = Span::of(&(first..=P::LAST)).len();
        values.truncate(room.try_into().unwrap_or(usize::MAX));
        Self {
            start: first.to_index(),
            part: 0..values.len(),
            values: Arc::new(values),
            position: PhantomData,
        }
    }

    /// No values: the answer to a request that lies outside the source.
    pub fn empty() -> Self {
        Self::new(P::FIRST, Vec::new())
    }

    /// The positions that have a value, unless none has.
    pub fn range(&self) -> Option<RangeInclusive<P>> {
        (!self.is_empty()).then(|| self.span().range())
    }

    /// The value at `position`, if there is one.
    pub fn at(&self, position: P) -> Option<&T> {
        self.get(usize::try_from(position.to_index() - self.start).ok()?)
    }

    pub(super) fn span(&self) -> Span {
        Span::new(self.start, self.start + self.len() as i128 - 1)
    }

    /// The values within `span`, unless there are none.
    pub(super) fn within(&self, span: Span) -> Option<Self> {
        let shared = self.span().overlap(span)?;
        let first = self.part.start + (shared.start - self.start) as usize;
        Some(Self {
            start: shared.start,
            part: first..first + shared.len() as usize,
            ..self.clone()
        })
    }
}

impl<P: Position, T: Clone> Samples<P, T> {
    /// All of `pieces`, which are not empty, and may overlap but must leave no hole.
    pub(super) fn join(mut pieces: Vec<Self>) -> Result<Self> {
        pieces.sort_by_key(|piece| piece.start);
        let Some(whole) = pieces.iter().map(Self::span).reduce(Span::hull) else {
            return Ok(Self::empty());
        };
        if let Some(piece) = pieces.iter().find(|piece| piece.span() == whole) {
            return Ok(piece.clone());
        }
        if let Some(hole) = whole.gaps(pieces.iter().map(Self::span)).first() {
            return Err(Error::invalid_input(format!(
                "the source has no values for {:?}, but has some on both sides; \
                 it may leave out only the ends of a range",
                hole.range::<P>()
            )));
        }
        let mut values = Vec::with_capacity(whole.len() as usize);
        for piece in &pieces {
            if let Some(new) = piece.within(whole.grown(-(values.len() as i128), 0)) {
                values.extend_from_slice(&new);
            }
        }
        Ok(Self::new(P::from_index(whole.start), values))
    }
}

impl<P, T> Deref for Samples<P, T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.values[self.part.clone()]
    }
}

impl<P, T> AsRef<[T]> for Samples<P, T> {
    fn as_ref(&self) -> &[T] {
        self
    }
}

impl<'a, P, T> IntoIterator for &'a Samples<P, T> {
    type Item = &'a T;
    type IntoIter = slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<P, T> Clone for Samples<P, T> {
    fn clone(&self) -> Self {
        Self {
            values: Arc::clone(&self.values),
            part: self.part.clone(),
            ..*self
        }
    }
}

impl<P: Position, T> Default for Samples<P, T> {
    fn default() -> Self {
        Self::empty()
    }
}

impl<P: Position, T: fmt::Debug> fmt::Debug for Samples<P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Samples")
            .field("range", &self.range())
            .field("values", &&**self)
            .finish()
    }
}
