//! What a cache and each of its sources have done, and what they hold.

use std::time::Duration;

use super::engine::counters::{Counts, Event};
use super::engine::{Engine, attached::Attached};
use super::slots::{arena::Content, id::SlotIndex};

/// Counts since the cache was built, and its contents at one moment.
///
/// An access is one use of one page, so a read that spans three pages makes three. The counts are
/// exact whenever no other thread is at work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Accesses that found their page in the cache, or on its way in.
    pub hits: u64,
    /// Accesses that did not find their page in the cache.
    pub misses: u64,
    /// Pages that sources have loaded.
    pub loads: u64,
    /// How many of the `loads` were read-ahead or prefetch.
    pub loads_ahead: u64,
    /// Pages that left to make room. Released pages do not count.
    pub evictions: u64,
    /// Dirty pages that sources have stored.
    pub write_backs: u64,
    /// The size of the loaded pages; 0 for objects.
    pub bytes_loaded: u64,
    /// The valid bytes of the stored pages; 0 for objects.
    pub bytes_stored: u64,
    /// Pages in the cache.
    pub resident: usize,
    /// Pages with changes that are not stored yet.
    pub dirty: usize,
    /// Slots that are locked or in use, and so cannot be evicted.
    pub pinned: usize,
    /// The weight sum of the resident pages.
    pub weight: u64,
    /// Pages that sources have failed to load, on demand or ahead.
    pub failed_loads: u64,
    /// Non-blocking reads, such as [`try_read_at`](crate::CachedFile::try_read_at), that found a page not
    /// ready.
    pub refused_reads: u64,
}

impl Stats {
    /// The share of accesses and refused reads that were hits, or 0 if there were none.
    pub fn hit_ratio(&self) -> f64 {
        self.hits as f64 / (self.hits + self.misses + self.refused_reads).max(1) as f64
    }

    /// These statistics, with the counts starting from `earlier`.
    #[must_use]
    pub fn since(&self, earlier: &Self) -> Self {
        Self {
            hits: self.hits.saturating_sub(earlier.hits),
            misses: self.misses.saturating_sub(earlier.misses),
            loads: self.loads.saturating_sub(earlier.loads),
            loads_ahead: self.loads_ahead.saturating_sub(earlier.loads_ahead),
            evictions: self.evictions.saturating_sub(earlier.evictions),
            write_backs: self.write_backs.saturating_sub(earlier.write_backs),
            bytes_loaded: self.bytes_loaded.saturating_sub(earlier.bytes_loaded),
            bytes_stored: self.bytes_stored.saturating_sub(earlier.bytes_stored),
            failed_loads: self.failed_loads.saturating_sub(earlier.failed_loads),
            refused_reads: self.refused_reads.saturating_sub(earlier.refused_reads),
            ..*self
        }
    }
}

/// Counts since one file or source was attached, and what the cache holds of it at one moment. Fields
/// mean what those of [`Stats`] do.
///
/// ```
/// use terrapage::{File, FileCache, MemoryFile, file::FileExt};
///
/// let file = MemoryFile::from(vec![7; 100]).cached(&FileCache::builder().build()?)?;
/// assert_eq!(file.try_read_at(&mut [0], 0)?, None);
/// file.read_exact_at(&mut [0], 0)?;
/// let stats = file.stats();
/// assert_eq!((stats.refused_reads, stats.misses, stats.resident), (1, 1, 1));
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SourceStats {
    /// Accesses that found their page.
    pub hits: u64,
    /// Accesses that did not find their page in the cache.
    pub misses: u64,
    /// Pages that the source has loaded.
    pub loads: u64,
    /// How many of the `loads` were read-ahead or prefetch.
    pub loads_ahead: u64,
    /// Pages that the source has failed to load.
    pub failed_loads: u64,
    /// Non-blocking reads, such as [`try_read_at`](crate::CachedFile::try_read_at), that found a page not
    /// ready.
    pub refused_reads: u64,
    /// Dirty pages that the source has stored.
    pub write_backs: u64,
    /// The time that the source has spent loading pages that a caller waited for, summed over threads.
    pub load_wait: Duration,
    /// The time spent in all of the source's I/O, including `load_wait`, summed over threads.
    pub device_time: Duration,
    /// The source's pages that are in the cache.
    pub resident: usize,
    /// The source's pages with changes that are not stored yet.
    pub dirty: usize,
}

impl SourceStats {
    /// The share of the source's accesses and refused reads that were hits, or 0 if there were none.
    pub fn hit_ratio(&self) -> f64 {
        self.hits as f64 / (self.hits + self.misses + self.refused_reads).max(1) as f64
    }

    pub(super) fn of<P: Content + ?Sized>(engine: &Engine<P>, source: &Attached<P>) -> Self {
        let counts = source.add_counts_to(Counts::default());
        let load_wait = Duration::from_nanos(counts[Event::DemandNanosecond]);
        let pages = engine
            .slots
            .table
            .pages()
            .filter(|(id, _)| id.source() == source.id);
        let (resident, dirty) = pages.fold((0, 0), |(all, dirty), (_, slot)| {
            (
                all + 1,
                dirty + usize::from(engine.slots.dirty.contains(slot)),
            )
        });
        Self {
            hits: engine.hits.total(source.id) - source.earlier_hits,
            misses: counts[Event::Miss],
            loads: counts[Event::Load],
            loads_ahead: counts[Event::LoadAhead],
            failed_loads: counts[Event::FailedLoad],
            refused_reads: counts[Event::RefusedRead],
            write_backs: counts[Event::WriteBack],
            load_wait,
            device_time: load_wait + Duration::from_nanos(counts[Event::OtherNanosecond]),
            resident,
            dirty,
        }
    }
}

impl Stats {
    pub(super) fn of<P: Content + ?Sized>(engine: &Engine<P>) -> Self {
        if engine.is_frozen() {
            return Self::default();
        }
        let slots = (0..engine.settings.slots).map(SlotIndex::new);
        let pinned = slots.filter(|&slot| engine.is_pinned(slot)).count();
        let ids = engine.directory.lock().sources.ids_used();
        let hits = ids.map(|id| engine.hits.total(id)).sum();
        let directory = engine.directory.lock();
        let counts = directory
            .sources
            .iter()
            .fold(directory.retired, |sum, source| source.add_counts_to(sum));
        Self {
            hits,
            misses: counts[Event::Miss],
            loads: counts[Event::Load],
            loads_ahead: counts[Event::LoadAhead],
            failed_loads: counts[Event::FailedLoad],
            refused_reads: counts[Event::RefusedRead],
            evictions: directory.evictions + engine.replacements(),
            write_backs: counts[Event::WriteBack],
            bytes_loaded: counts[Event::Load].saturating_mul(engine.settings.page_size as u64),
            bytes_stored: counts[Event::ByteStored],
            resident: directory.resident,
            dirty: engine.slots.dirty.len(),
            pinned,
            weight: directory.weights.sum().try_into().unwrap_or(u64::MAX),
        }
    }
}
