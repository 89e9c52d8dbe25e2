//! [`Content`]: the children of a node.

use std::{
    ops::{Deref, DerefMut, RangeBounds},
    slice, vec,
};

/// A sequence of nodes. It is also a slice, and no edit panics on an index.
///
/// ```
/// use terrapage::config::document::{Inline, Inlines};
///
/// let mut line: Inlines = "north<br/>south".parse()?;
/// let index = line.position(&Inline::Break).unwrap();
/// line.remove(index);
/// line.insert(index, Inline::Italic(" to ".into()));
/// assert_eq!(line.to_mini_html(), "north<i> to </i>south");
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Content<T>(Vec<T>);

impl<T> Content<T> {
    /// No nodes.
    pub const fn new() -> Self {
        Self(Vec::new())
    }

    /// The index of the first node that equals `node`.
    pub fn position(&self, node: &T) -> Option<usize>
    where
        T: PartialEq,
    {
        self.position_from(0, |other| other == node)
    }

    /// The index of the first node at or after `start` that `is_wanted`.
    pub fn position_from(&self, start: usize, is_wanted: impl FnMut(&T) -> bool) -> Option<usize> {
        Some(start + self.get(start..)?.iter().position(is_wanted)?)
    }

    /// Adds `node` at the end.
    pub fn push(&mut self, node: T) {
        self.0.push(node);
    }

    /// Puts `node` at `index`, or at the end if that is beyond it.
    pub fn insert(&mut self, index: usize, node: T) {
        self.0.insert(index.min(self.len()), node);
    }

    /// Takes out the node at `index`, if there is one.
    pub fn remove(&mut self, index: usize) -> Option<T> {
        (index < self.len()).then(|| self.0.remove(index))
    }

    /// Takes out the nodes in `range`, such as `..=3` or `3..`. A range that is empty or reaches
    /// beyond the end removes nothing, and gives `false`.
    pub fn remove_range(&mut self, range: impl RangeBounds<usize>) -> bool {
        let bounds = (range.start_bound().cloned(), range.end_bound().cloned());
        self.get(bounds).is_some() && self.0.drain(bounds).count() > 0
    }
}

impl<T> Default for Content<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Deref for Content<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T> DerefMut for Content<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

impl<T, const N: usize> From<[T; N]> for Content<T> {
    fn from(nodes: [T; N]) -> Self {
        Self(nodes.into())
    }
}

impl<T> FromIterator<T> for Content<T> {
    fn from_iter<I: IntoIterator<Item = T>>(nodes: I) -> Self {
        Self(Vec::from_iter(nodes))
    }
}

impl<T> Extend<T> for Content<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, nodes: I) {
        self.0.extend(nodes);
    }
}

impl<T> IntoIterator for Content<T> {
    type Item = T;
    type IntoIter = vec::IntoIter<T>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl<'a, T> IntoIterator for &'a Content<T> {
    type Item = &'a T;
    type IntoIter = slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}
