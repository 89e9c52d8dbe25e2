//! A sequence that grows at both ends, and is always one slice.

use std::collections::VecDeque;
use std::{fmt, ops};

/// Adding at either end takes constant time on average, so a timeline can be paged backwards as well as forwards.
pub(super) struct SliceDeque<T>(VecDeque<T>);

impl<T> SliceDeque<T> {
    /// Adds `other` at the end. It is the shorter of the two that moves.
    pub fn append(&mut self, mut other: Self) {
        if other.len() > self.len() {
            self.0
                .drain(..)
                .rev()
                .for_each(|item| other.0.push_front(item));
            *self = other;
        } else {
            self.0.append(&mut other.0);
        }
        self.keep_contiguous();
    }

    pub fn insert(&mut self, index: usize, item: T) {
        self.0.insert(index, item);
        self.keep_contiguous();
    }

    pub fn remove(&mut self, index: usize) -> Option<T> {
        let item = self.0.remove(index);
        self.keep_contiguous();
        item
    }

    /// If the items wrap around the end of their buffer, moves them to the middle of one that is twice their size.
    fn keep_contiguous(&mut self) {
        if self.0.as_slices().1.is_empty() {
            return;
        }
        let (len, mut middle) = (self.0.len(), VecDeque::with_capacity(2 * self.0.len()));
        middle.append(&mut self.0);
        // The first rotation moves the start on, and the second restores the order in place.
        middle.rotate_left(len / 2);
        middle.make_contiguous().rotate_right(len / 2);
        self.0 = middle;
    }
}

impl<T> ops::Deref for SliceDeque<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        self.0.as_slices().0
    }
}

impl<T> ops::DerefMut for SliceDeque<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        self.0.as_mut_slices().0
    }
}

impl<T> From<Vec<T>> for SliceDeque<T> {
    fn from(items: Vec<T>) -> Self {
        Self(items.into())
    }
}

impl<T> From<SliceDeque<T>> for Vec<T> {
    fn from(items: SliceDeque<T>) -> Self {
        items.0.into()
    }
}

impl<T: Clone> Clone for SliceDeque<T> {
    fn clone(&self) -> Self {
        self.to_vec().into()
    }
}

impl<T: PartialEq> PartialEq for SliceDeque<T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: Eq> Eq for SliceDeque<T> {}

impl<T: fmt::Debug> fmt::Debug for SliceDeque<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::SliceDeque;

    #[test]
    fn growth_at_either_end_seldom_moves_the_items() {
        for backwards in [100, 50, 0] {
            let (mut random, mut all) = (fastrand::Rng::with_seed(1), SliceDeque::from(vec![0, 1]));
            let mut moved = 0;
            for _ in 0..10_000 {
                let (first, last, anchor) =
                    (all[0], all[all.len() - 1], &raw const all[-all[0] as usize]);
                if random.u8(..100) < backwards {
                    let rest = std::mem::replace(&mut all, vec![first - 1].into());
                    all.append(rest);
                } else {
                    all.append(vec![last + 1_i32].into());
                }
                moved += if anchor == &raw const all[-all[0] as usize] {
                    0
                } else {
                    all.len()
                };
            }
            assert!(all.iter().copied().eq(all[0]..all[0] + 10_002));
            assert!(
                moved < 10 * all.len(),
                "{moved} moves at {backwards}% backwards"
            );
        }
    }
}
