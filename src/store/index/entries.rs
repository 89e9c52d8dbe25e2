//! Iterators over a range of an index.

use std::fmt;
use std::iter::FusedIterator;
use std::marker::PhantomData;

use crate::error::Result;
use crate::store::IndexFormat;
use crate::store::tree::{Cursor, Direction};

/// The entries in a [range](super::BlockIndex::range) of an index, from either end. After an error
/// there are no more.
///
/// It holds copies of at most two leaves, and no page of the cache.
pub struct Entries<'a, K, V> {
    cursor: Cursor<'a>,
    types: PhantomData<fn() -> (K, V)>,
}

impl<'a, K, V> Entries<'a, K, V> {
    pub(super) fn new(cursor: Cursor<'a>) -> Self {
        let types = PhantomData;
        Self { cursor, types }
    }
}

impl<K: IndexFormat, V: IndexFormat> Iterator for Entries<'_, K, V> {
    type Item = Result<(K, V)>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.cursor.next(Direction::Up)
    }
}

impl<K: IndexFormat, V: IndexFormat> DoubleEndedIterator for Entries<'_, K, V> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        self.cursor.next(Direction::Down)
    }
}

impl<K: IndexFormat, V: IndexFormat> FusedIterator for Entries<'_, K, V> {}

impl<K, V> fmt::Debug for Entries<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Entries").finish_non_exhaustive()
    }
}

/// As [`Entries`], for a [range](super::SimpleBlockIndex::range) of values that are their own keys.
#[derive(Debug)]
pub struct Values<'a, T>(pub(super) Entries<'a, T, ()>);

impl<T: IndexFormat> Iterator for Values<'_, T> {
    type Item = Result<T>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.cursor.next(Direction::Up)
    }
}

impl<T: IndexFormat> DoubleEndedIterator for Values<'_, T> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        self.0.cursor.next(Direction::Down)
    }
}

impl<T: IndexFormat> FusedIterator for Values<'_, T> {}
