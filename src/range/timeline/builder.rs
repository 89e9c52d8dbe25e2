//! [`TimelineBuilder`]: the settings of a timeline cache.

use std::{fmt, sync::atomic::AtomicBool};

use super::{MemoryStorage, Source, Storage, TimelineCache, Timestamped};
use crate::sys::lock::RwLock;
use crate::{error::Result, range::flights::Flights};

/// The settings of a [`TimelineCache`], from [`TimelineCache::builder`].
#[must_use = "a builder does nothing until it is built"]
pub struct TimelineBuilder<K: ?Sized, T> {
    source: Source<K, T>,
    storage: Box<dyn Storage<T>>,
    verifies: bool,
}

impl<K: ?Sized, T: Timestamped> TimelineBuilder<K, T> {
    pub(super) fn new(source: Source<K, T>) -> Self {
        Self {
            source,
            storage: Box::new(MemoryStorage::new()),
            verifies: true,
        }
    }

    /// Where the timelines are kept: a [`MemoryStorage`] unless set.
    pub fn storage(mut self, storage: impl Storage<T> + 'static) -> Self {
        self.storage = Box::new(storage);
        self
    }

    /// Whether each answer of the source is [verified](super::Segment::verify): yes unless set.
    ///
    /// Without that, entries that are out of order give wrong results. The storages on disk refuse
    /// them all the same.
    pub fn verify(mut self, verifies: bool) -> Self {
        self.verifies = verifies;
        self
    }

    /// Makes the cache. Like every `build`, it fails for settings that do not go together, though
    /// all of the present ones do.
    pub fn build(self) -> Result<TimelineCache<K, T>> {
        Ok(TimelineCache {
            source: self.source,
            storage: RwLock::new(Some(self.storage)),
            verifies: self.verifies,
            flights: Flights::default(),
            closed: AtomicBool::new(false),
        })
    }
}

impl<K: ?Sized, T> fmt::Debug for TimelineBuilder<K, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TimelineBuilder")
            .field("verifies", &self.verifies)
            .finish_non_exhaustive()
    }
}
