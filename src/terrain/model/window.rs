//! Rectangles of samples.

use std::{fmt, ops::Range};

/// A rectangle of samples. Column 0 and row 0 are the first that the file stores, which is the
/// north-west corner in all but south-up files.
///
/// It may reach beyond a map on any side, as the padding of a tile at the edge does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Window {
    /// The first column.
    pub x: i64,
    /// The first row.
    pub y: i64,
    /// The number of columns.
    pub width: u32,
    /// The number of rows.
    pub height: u32,
}

impl Window {
    /// The `width` by `height` samples from column `x` and row `y` on.
    pub const fn new(x: i64, y: i64, width: u32, height: u32) -> Self {
        Self {
            x,
            y,
            width,
            height,
        }
    }

    /// The window of these columns and rows, cut off at the largest that there can be.
    pub(crate) fn spanning(columns: Range<i64>, rows: Range<i64>) -> Self {
        let len = |range: &Range<i64>| {
            (range.end.saturating_sub(range.start)).clamp(0, u32::MAX.into()) as u32
        };
        Self::new(columns.start, rows.start, len(&columns), len(&rows))
    }

    /// Its columns.
    pub fn columns(self) -> Range<i64> {
        self.x..self.x.saturating_add(self.width.into())
    }

    /// Its rows.
    pub fn rows(self) -> Range<i64> {
        self.y..self.y.saturating_add(self.height.into())
    }

    /// The number of its samples.
    pub fn area(self) -> u64 {
        u64::from(self.width) * u64::from(self.height)
    }

    /// The samples that are in both, if there are any.
    pub fn intersection(self, other: Self) -> Option<Self> {
        let shared = |a: Range<i64>, b: Range<i64>| a.start.max(b.start)..a.end.min(b.end);
        let columns = shared(self.columns(), other.columns());
        Some(Self::spanning(columns, shared(self.rows(), other.rows()))).filter(|w| w.area() > 0)
    }

    /// Up to four windows that together hold the samples of this one that are not in `other`.
    pub(crate) fn without(self, other: Self) -> impl Iterator<Item = Self> {
        let parts = match self.intersection(other) {
            None => [self, Self::default(), Self::default(), Self::default()],
            Some(hole) => [
                Self::spanning(self.columns(), self.y..hole.y),
                Self::spanning(self.columns(), hole.rows().end..self.rows().end),
                Self::spanning(self.x..hole.x, hole.rows()),
                Self::spanning(hole.columns().end..self.columns().end, hole.rows()),
            ],
        };
        parts.into_iter().filter(|part| part.area() > 0)
    }

    /// The least window that holds both.
    #[must_use]
    pub(crate) fn hull(self, other: Self) -> Self {
        let both = |a: Range<i64>, b: Range<i64>| a.start.min(b.start)..a.end.max(b.end);
        Self::spanning(
            both(self.columns(), other.columns()),
            both(self.rows(), other.rows()),
        )
    }

    /// The window with `margin` more samples on every side.
    #[must_use]
    pub fn grown(self, margin: u32) -> Self {
        let margin = i64::from(margin);
        let grow = |of: Range<i64>| of.start.saturating_sub(margin)..of.end.saturating_add(margin);
        Self::spanning(grow(self.columns()), grow(self.rows()))
    }

    /// The window as seen from column `x` and row `y`.
    #[must_use]
    pub(crate) fn relative_to(self, x: i64, y: i64) -> Self {
        Self::new(self.x - x, self.y - y, self.width, self.height)
    }

    /// The samples `levels` levels up that have a part of this window.
    #[must_use]
    pub(crate) fn coarsened(self, levels: u8) -> Self {
        let shrink = |of: Range<i64>| match of.is_empty() {
            true => 0..0,
            false => of.start >> levels..((of.end - 1) >> levels) + 1,
        };
        Self::spanning(shrink(self.columns()), shrink(self.rows()))
    }

    /// The samples `levels` levels down that this window covers.
    #[must_use]
    pub(crate) fn refined(self, levels: u8) -> Self {
        let scale = |at: i64| at.saturating_mul(1 << levels.min(31));
        let stretch = |of: Range<i64>| scale(of.start)..scale(of.end);
        Self::spanning(stretch(self.columns()), stretch(self.rows()))
    }

    /// The column and the row of each sample, row by row.
    pub(crate) fn places(self) -> impl Iterator<Item = (i64, i64)> {
        (self.rows()).flat_map(move |y| self.columns().map(move |x| (x, y)))
    }

    /// Cuts it into pieces of at most `width` by `height` samples, row by row. Neither may be 0.
    pub(crate) fn pieces(self, width: u32, height: u32) -> impl Iterator<Item = Self> {
        let rows = self.rows().step_by(height as usize);
        rows.flat_map(move |y| {
            let columns = self.columns().step_by(width as usize);
            columns.filter_map(move |x| Self::new(x, y, width, height).intersection(self))
        })
    }
}

impl fmt::Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (width, height) = (self.width, self.height);
        write!(f, "{width} x {height} samples at ({}, {})", self.x, self.y)
    }
}
