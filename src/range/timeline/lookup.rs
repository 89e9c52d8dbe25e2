//! The calls of a timeline cache that never ask the source.

use std::{fmt, ops::RangeInclusive};

use super::{
    PeriodBounds, Periods, Segment, Storage, TimelineCache, Timestamped, storage::held_around,
};
use crate::{
    error::{Error, Result},
    range::span::Span,
};

impl<K: fmt::Display + ?Sized, T: Timestamped> TimelineCache<K, T> {
    /// The entries of `period`, if all of it is cached.
    ///
    /// Like the other calls that never fetch, it fails only for a reversed range, a storage that
    /// cannot be read, or a closed cache.
    pub fn get_cached(&self, key: &K, period: RangeInclusive<i64>) -> Result<Option<Vec<T>>> {
        let segment = self.get_cached_around(key, period.clone(), period)?;
        Ok(segment.map(Segment::into_entries))
    }

    /// The longest cached period that contains `required` and stays within `limits`, if all of
    /// `required` is cached. Fails unless `limits` contain `required`.
    pub fn get_cached_around(
        &self,
        key: &K,
        required: RangeInclusive<i64>,
        limits: RangeInclusive<i64>,
    ) -> Result<Option<Segment<T>>> {
        self.look(key, |storage, name| {
            let (inner, outer) = (Span::checked(&required)?, Span::checked(&limits)?);
            if !outer.contains(inner) {
                return Err(Error::invalid_input(format!(
                    "the required period {required:?} reaches outside the limits {limits:?}"
                )));
            }
            let Some(held) = held_around(storage, name, inner, outer)? else {
                return Ok(None);
            };
            let entries = storage.entries(name, held.range())?;
            Ok(Some(Segment::new(held.range(), entries)))
        })
    }

    /// Among the cached `periods`, the one that contains `time`, or else the last one before it.
    pub fn closest_from_start(
        &self,
        key: &K,
        time: i64,
        periods: Periods,
    ) -> Result<Option<PeriodBounds<T>>> {
        self.look(key, |storage, name| {
            let held = storage.periods(name, i64::MIN..=i64::MAX)?.into_iter();
            let earlier = held.rev().filter(|period| *period.start() <= time);
            first_of(storage, name, earlier, periods)
        })
    }

    /// Among the cached `periods`, the one that contains `time`, or else the first one after it.
    pub fn closest_from_end(
        &self,
        key: &K,
        time: i64,
        periods: Periods,
    ) -> Result<Option<PeriodBounds<T>>> {
        self.look(key, |storage, name| {
            let held = storage.periods(name, i64::MIN..=i64::MAX)?.into_iter();
            let later = held.filter(|period| *period.end() >= time);
            first_of(storage, name, later, periods)
        })
    }

    fn look<R>(&self, key: &K, look: impl FnOnce(&dyn Storage<T>, &str) -> Result<R>) -> Result<R> {
        super::naming(key, |name| self.with_storage(|storage| look(storage, name)))
    }
}

fn first_of<T: Clone>(
    storage: &dyn Storage<T>,
    name: &str,
    candidates: impl Iterator<Item = RangeInclusive<i64>>,
    wanted: Periods,
) -> Result<Option<PeriodBounds<T>>> {
    for period in candidates {
        let edges = storage.edges(name, period.clone())?;
        if edges.is_some() || wanted == Periods::All {
            return Ok(Some(PeriodBounds { period, edges }));
        }
    }
    Ok(None)
}
