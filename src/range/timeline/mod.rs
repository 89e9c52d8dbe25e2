//! [`TimelineCache`]: fetching the gaps of a timeline. What is known lives in its storage alone.

mod builder;
mod deque;
mod entry;
mod file;
mod layered;
mod lookup;
mod memory;
mod segment;
mod segments;
#[cfg(feature = "sqlite")]
mod sqlite;
mod storage;

use std::{
    fmt,
    ops::RangeInclusive,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

pub use builder::TimelineBuilder;
pub use entry::{Record, Timestamped};
pub use file::FileStorage;
pub use layered::LayeredStorage;
pub use memory::{MemoryStorage, SaveRequest};
pub use segment::{PeriodBounds, Periods, Segment};
#[cfg(feature = "sqlite")]
pub use sqlite::SqliteStorage;
pub use storage::Storage;

use super::{
    Request,
    flights::Flights,
    request::{self, Stop},
    span::Span,
};
use crate::{
    error::{Error, Result},
    progress::Progress,
    sys::lock::RwLock,
};

type Source<K, T> = Box<dyn Fn(&K, &Request<'_, i64>) -> Result<Segment<T>> + Send + Sync>;

/// Periods of timestamped entries, one timeline for each key, of which only the gaps are fetched.
///
/// A time is an `i64` in a unit of your choice. Periods that overlap or touch are joined, and what is
/// cached never changes, so do not ask for times whose entries may still come. Two keys are the same
/// if they print the same. Any number of threads may share the cache.
///
/// ```
/// use terrapage::range::{Segment, TimelineCache};
///
/// // A survey on every seventh day.
/// let surveys = TimelineCache::<str, (i64, f32)>::builder(|_site, request| {
///     let days = request.range().filter(|day| day % 7 == 0);
///     Ok(Segment::new(request.range(), days.map(|day| (day, 412.5)).collect()))
/// })
/// .build()?;
///
/// assert_eq!(surveys.get("dam", 1..=14)?, [(7, 412.5), (14, 412.5)]);
/// assert_eq!(surveys.get_cached("dam", 10..=30)?, None);
/// assert_eq!(surveys.get("dam", 10..=30)?.len(), 3); // fetches 15..=30
/// assert_eq!(surveys.get_cached("dam", 1..=6)?, Some(vec![]));
/// surveys.close()?;
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct TimelineCache<K: ?Sized, T> {
    source: Source<K, T>,
    /// Shared by every call of the storage, and never held during a fetch. Closing takes it out.
    storage: RwLock<Option<Box<dyn Storage<T>>>>,
    verifies: bool,
    flights: Flights,
    closed: AtomicBool,
}

impl<K: fmt::Display + ?Sized, T: Timestamped> TimelineCache<K, T> {
    /// Begins a cache of `source`, which may be called on several threads at once.
    ///
    /// The source returns every entry of the requested period or of a longer one, never of less.
    pub fn builder(
        source: impl Fn(&K, &Request<'_, i64>) -> Result<Segment<T>> + Send + Sync + 'static,
    ) -> TimelineBuilder<K, T> {
        TimelineBuilder::new(Box::new(source))
    }

    /// The entries of `period`, oldest first.
    ///
    /// Each gap is fetched on this thread, so a panic of the source arrives here, and is stored before
    /// the next is fetched. The call waits for another that is fetching the same times of the key.
    ///
    /// # Errors
    ///
    /// The source's and the storage's own; [`InvalidInput`](crate::ErrorKind::InvalidInput) for a
    /// reversed range, or an answer that is short or not in order;
    /// [`Cancelled`](crate::ErrorKind::Cancelled) once the cache is closed.
    pub fn get(&self, key: &K, period: RangeInclusive<i64>) -> Result<Vec<T>> {
        self.fill(key, &period, None, |request| (self.source)(key, request))
    }

    /// As [`get`](Self::get), and fails once `progress` is cancelled.
    pub fn get_cancellable(
        &self,
        key: &K,
        period: RangeInclusive<i64>,
        progress: &Progress,
    ) -> Result<Vec<T>> {
        self.get_with(key, period, progress, |request| (self.source)(key, request))
    }

    /// As [`get_cancellable`](Self::get_cancellable), with `source` in place of the cache's own. It
    /// can borrow whatever belongs to this one call, such as a connection or a credential.
    pub fn get_with(
        &self,
        key: &K,
        period: RangeInclusive<i64>,
        progress: &Progress,
        source: impl FnMut(&Request<'_, i64>) -> Result<Segment<T>>,
    ) -> Result<Vec<T>> {
        self.fill(key, &period, Some(progress), source)
    }

    fn fill(
        &self,
        key: &K,
        period: &RangeInclusive<i64>,
        progress: Option<&Progress>,
        mut source: impl FnMut(&Request<'_, i64>) -> Result<Segment<T>>,
    ) -> Result<Vec<T>> {
        let closed = &self.closed;
        let stop = Stop { closed, progress };
        naming(key, |name| {
            stop.check()?;
            let gaps_in = |span| self.with_storage(|storage| storage::gaps(storage, name, span));
            let gaps = gaps_in(Span::checked(period)?)?;
            let lacking = gaps.iter().copied().reduce(Span::hull);
            let claim = (lacking.map(|span| self.flights.claim(name, span, stop))).transpose()?;
            for gap in gaps {
                // Another caller, or a generous answer for an earlier gap, may have filled some.
                for gap in gaps_in(gap)? {
                    let segment = stop.fetch(gap, |request| self.checked(source(request)?, gap))?;
                    self.with_storage(|storage| storage.add(name, segment))?;
                }
            }
            drop(claim);
            self.with_storage(|storage| storage.entries(name, period.clone()))
        })
    }

    fn checked(&self, answer: Segment<T>, gap: Span) -> Result<Segment<T>> {
        if !answer.span().contains(gap) {
            return Err(Error::invalid_input(format!(
                "the source answered for {:?}, which is not all that it was asked",
                answer.period()
            )));
        }
        if self.verifies {
            answer.verify()?;
        }
        Ok(answer)
    }
}

impl<K: ?Sized, T> TimelineCache<K, T> {
    /// Cancels all fetches and waits, closes the storage, and makes later calls fail. It waits for
    /// calls of the storage, but not for the source.
    ///
    /// Fails if something is left that cannot be saved. A drop closes too, but can only log that.
    pub fn close(&self) -> Result<()> {
        self.closed.store(true, Relaxed);
        // Held to the end, so that a second caller returns only once the files are free.
        let mut storage = self.storage.write();
        storage.take().map_or(Ok(()), |mut storage| storage.close())
    }

    fn with_storage<R>(&self, work: impl FnOnce(&dyn Storage<T>) -> Result<R>) -> Result<R> {
        work(self.storage.read().as_deref().ok_or_else(request::closed)?)
    }
}

/// Does `work` with the text of `key`, and names the key in an error.
fn naming<R>(
    key: &(impl fmt::Display + ?Sized),
    work: impl FnOnce(&str) -> Result<R>,
) -> Result<R> {
    let name = key.to_string();
    work(&name).map_err(|error| error.context(storage::label(&name)))
}

impl<K: ?Sized, T> Drop for TimelineCache<K, T> {
    fn drop(&mut self) {
        // A save hook that has just panicked would do so again, which aborts the process.
        if !std::thread::panicking()
            && let Err(error) = self.close()
        {
            log::error!("{error}");
        }
    }
}

impl<K: ?Sized, T> fmt::Debug for TimelineCache<K, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TimelineCache")
            .field("verifies", &self.verifies)
            .field("closed", &self.closed)
            .finish_non_exhaustive()
    }
}
