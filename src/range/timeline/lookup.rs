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
            closest(storage, name, time, periods, Towards::Past)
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
            closest(storage, name, time, periods, Towards::Future)
        })
    }

    fn look<R>(&self, key: &K, look: impl FnOnce(&dyn Storage<T>, &str) -> Result<R>) -> Result<R> {
        super::naming(key, |name| self.with_storage(|storage| look(storage, name)))
    }
}

#[derive(Clone, Copy)]
enum Towards {
    Past,
    Future,
}

/// The first period that is `wanted`, from `time` on.
fn closest<T: Clone>(
    storage: &dyn Storage<T>,
    name: &str,
    mut time: i64,
    wanted: Periods,
    towards: Towards,
) -> Result<Option<PeriodBounds<T>>> {
    /// After so many empty periods the rest are listed at once, since a storage may list them all for each search.
    const SEARCHES_MAX: usize = 8;

    let if_wanted = |period: RangeInclusive<i64>| -> Result<_> {
        let edges = storage.edges(name, period.clone())?;
        Ok((edges.is_some() || wanted == Periods::All).then_some(PeriodBounds { period, edges }))
    };
    for _ in 0..SEARCHES_MAX {
        let found = match towards {
            Towards::Past => storage.period_at_or_before(name, time)?,
            Towards::Future => storage.period_at_or_after(name, time)?,
        };
        let Some(period) = found else {
            return Ok(None);
        };
        let beyond = match towards {
            Towards::Past => period.start().checked_sub(1),
            Towards::Future => period.end().checked_add(1),
        };
        match (if_wanted(period)?, beyond) {
            (None, Some(beyond)) => time = beyond,
            (bounds, _) => return Ok(bounds),
        }
    }
    let rest = match towards {
        Towards::Past => Vec::from_iter(storage.periods(name, i64::MIN..=time)?.into_iter().rev()),
        Towards::Future => storage.periods(name, time..=i64::MAX)?,
    };
    (rest.into_iter())
        .find_map(|period| if_wanted(period).transpose())
        .transpose()
}
