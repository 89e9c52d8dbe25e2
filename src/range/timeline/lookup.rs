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
            let find = |time| storage.period_at_or_before(name, time);
            first_of(storage, name, time, periods, find, |period| {
                period.start().checked_sub(1)
            })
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
            let find = |time| storage.period_at_or_after(name, time);
            first_of(storage, name, time, periods, find, |period| {
                period.end().checked_add(1)
            })
        })
    }

    fn look<R>(&self, key: &K, look: impl FnOnce(&dyn Storage<T>, &str) -> Result<R>) -> Result<R> {
        super::naming(key, |name| self.with_storage(|storage| look(storage, name)))
    }
}

/// The first period that is `wanted`, of those that `find` gives from `time` on. `beyond` is the time past one.
fn first_of<T: Clone>(
    storage: &dyn Storage<T>,
    name: &str,
    time: i64,
    wanted: Periods,
    find: impl Fn(i64) -> Result<Option<RangeInclusive<i64>>>,
    beyond: impl Fn(&RangeInclusive<i64>) -> Option<i64>,
) -> Result<Option<PeriodBounds<T>>> {
    let mut next = Some(time);
    while let Some(period) = next.map(&find).transpose()?.flatten() {
        let edges = storage.edges(name, period.clone())?;
        if edges.is_some() || wanted == Periods::All {
            return Ok(Some(PeriodBounds { period, edges }));
        }
        next = beyond(&period);
    }
    Ok(None)
}
