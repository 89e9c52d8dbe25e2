//! A cache's settings, their limits, and the sizes that follow from them.

use std::{fmt, marker::PhantomData, time::Duration};

use super::data_cache::DataCache;
use super::engine::Engine;
use super::engine::settings::Settings;
use super::slots::arena::Content;
use crate::error::{Error, Result};

const PAGE_SIZE_MIN: usize = 512;
const PAGE_SIZE_MAX: usize = 16 << 20;
const SLOTS_MAX: usize = 1 << 30;
const IO_THREADS_MAX: usize = 256;

/// A batch ends at this many bytes or pages. Both are enough to keep an SSD's queue full for most
/// of its time, and few enough that its latches are soon released.
const BATCH_BYTES_MAX: usize = 8 << 20;
const BATCH_PAGES_MAX: usize = 512;
/// Background batches are smaller, since a demand may have to wait behind one.
const BACKGROUND_BYTES_MAX: usize = 1 << 20;

#[derive(Clone, Copy, Debug)]
enum Capacity {
    Bytes(usize),
    Slots(usize),
}

/// Builds a [`FileCache`](super::FileCache) or an [`ObjectCache`](super::ObjectCache).
///
/// ```
/// let cache = terrapage::FileCache::builder()
///     .capacity_bytes(8 << 20)
///     .page_size(4096)
///     .build()?;
/// assert_eq!(cache.slots(), 2048);
/// # Ok::<(), terrapage::Error>(())
/// ```
#[must_use]
pub struct CacheBuilder<P: Content + ?Sized> {
    choices: Choices,
    content: PhantomData<fn(&P)>,
}

#[derive(Clone, Copy, Debug)]
struct Choices {
    capacity: Capacity,
    page_size: usize,
    max_weight: u64,
    read_ahead: bool,
    io_threads: usize,
    dirty_percent: u8,
    full_timeout: Duration,
    stall_timeout: Duration,
}

impl CacheBuilder<[u8]> {
    /// The memory for pages, rounded down to whole pages. The default is 64 MiB.
    ///
    /// It is mapped at once and committed as it is used. Bookkeeping takes up to 160 bytes a page
    /// more.
    pub fn capacity_bytes(mut self, bytes: usize) -> Self {
        self.choices.capacity = Capacity::Bytes(bytes);
        self
    }

    /// A power of two from 512 B to 16 MiB. The default is 16 KiB.
    pub fn page_size(mut self, bytes: usize) -> Self {
        self.choices.page_size = bytes;
        self
    }

    /// Whether a [`CachedFile`](crate::CachedFile) that is read in sequence loads the pages ahead
    /// of its reader. The default is `true`.
    pub fn read_ahead(mut self, enabled: bool) -> Self {
        self.choices.read_ahead = enabled;
        self
    }
}

impl<P: Content + ?Sized> CacheBuilder<P> {
    pub(super) fn new() -> Self {
        let (capacity, page_size) = match P::IS_BYTES {
            true => (Capacity::Bytes(64 << 20), 16 << 10),
            false => (Capacity::Slots(1024), 0),
        };
        let choices = Choices {
            capacity,
            page_size,
            max_weight: 0,
            read_ahead: true,
            io_threads: 4,
            dirty_percent: 50,
            full_timeout: Duration::from_millis(500),
            stall_timeout: Duration::from_secs(30),
        };
        let content = PhantomData;
        Self { choices, content }
    }

    /// The capacity as a number of pages, from 1 to 2^30. The default for objects is 1,024.
    pub fn slots(mut self, count: usize) -> Self {
        self.choices.capacity = Capacity::Slots(count);
        self
    }

    /// The first [weight limit](DataCache::set_max_weight). The default is 0, for none.
    ///
    /// A page weighs 1 unless its source [says otherwise](super::ObjectSource::weight), as in bytes.
    /// The number of [slots](Self::slots) limits the cache too, so leave enough for light pages.
    pub fn max_weight(mut self, weight: u64) -> Self {
        self.choices.max_weight = weight;
        self
    }

    /// The most threads that prefetch, read ahead and write back, up to 256. The default is 4.
    ///
    /// Each starts when it is first needed. With 0, all I/O happens on the callers' threads, and a
    /// prefetch does nothing.
    pub fn io_threads(mut self, count: usize) -> Self {
        self.choices.io_threads = count;
        self
    }

    /// The percentage of the slots that may be dirty before pages are stored in the background. The
    /// default is 50; with 100, a page is stored only when it is flushed or due for eviction.
    pub fn dirty_percent(mut self, percent: u8) -> Self {
        self.choices.dirty_percent = percent;
        self
    }

    /// How long a miss waits while every slot stays pinned, before it fails with
    /// [`CacheFull`](crate::ErrorKind::CacheFull). The default is 500 ms.
    pub fn full_timeout(mut self, timeout: Duration) -> Self {
        self.choices.full_timeout = timeout;
        self
    }

    /// How long an access waits for a page that a user holds, before it fails with
    /// [`TimedOut`](crate::ErrorKind::TimedOut); and the longest that a miss waits for a slot in
    /// all. The default is 30 s. A page's own load or write-back is awaited however long it takes.
    pub fn stall_timeout(mut self, timeout: Duration) -> Self {
        self.choices.stall_timeout = timeout;
        self
    }

    /// Fails with [`InvalidInput`](crate::ErrorKind::InvalidInput) if a setting is out of range, or
    /// the system refuses that much memory.
    pub fn build(self) -> Result<DataCache<P>> {
        let settings = self.choices.settings(P::IS_BYTES)?;
        let (slots, page_size) = (settings.slots, settings.page_size);
        let engine = Engine::new(settings, self.choices.max_weight);
        engine.map(DataCache::new).map_err(|error| {
            let size = match P::IS_BYTES {
                true => format!("{slots} pages of {page_size} bytes"),
                false => format!("{slots} slots"),
            };
            Error::invalid_input(format!("cannot map a cache of {size}"))
                .with_cause(error)
                .with_remedy("choose a smaller capacity")
        })
    }
}

impl Choices {
    fn settings(&self, is_bytes: bool) -> Result<Settings> {
        self.check(is_bytes)?;
        let slots = self.slots()?;
        let pages_in = |bytes: usize| match bytes.checked_div(self.page_size) {
            Some(pages) => pages.clamp(1, BATCH_PAGES_MAX),
            // Objects are loaded and stored one by one, so a batch would only hold them longer.
            None => 1,
        };
        Ok(Settings {
            slots,
            page_size: self.page_size,
            read_ahead: self.read_ahead,
            io_threads: self.io_threads,
            dirty_pages_max: (slots as u64 * u64::from(self.dirty_percent) / 100) as usize,
            full_timeout: self.full_timeout,
            stall_timeout: self.stall_timeout,
            batch_pages: pages_in(BATCH_BYTES_MAX),
            gather_pages: pages_in(BATCH_BYTES_MAX).min((slots / 8).max(slots.div_ceil(4).min(64))),
            background_pages: pages_in(BACKGROUND_BYTES_MAX).min(slots.div_ceil(16)),
            reserved_pages_max: if cfg!(shuttle) { slots / 2 } else { slots / 8 },
            due_pages_max: pages_in(BATCH_BYTES_MAX).max(16).min(slots / 8),
        })
    }

    fn check(&self, is_bytes: bool) -> Result<()> {
        let (size, threads, percent) = (self.page_size, self.io_threads, self.dirty_percent);
        let size_fits = size.is_power_of_two() && (PAGE_SIZE_MIN..=PAGE_SIZE_MAX).contains(&size);
        Err(Error::invalid_input(if is_bytes && !size_fits {
            format!("a page size of {size} bytes is not a power of two from 512 B to 16 MiB")
        } else if threads > IO_THREADS_MAX {
            format!("{threads} I/O threads are more than the limit of {IO_THREADS_MAX}")
        } else if percent > 100 {
            format!("a dirty threshold of {percent}% is more than the whole cache")
        } else if self.stall_timeout.is_zero() {
            "a stall time-out of 0 would fail every wait".into()
        } else {
            return Ok(());
        }))
    }

    fn slots(&self) -> Result<usize> {
        let size = self.page_size;
        let slots = match self.capacity {
            Capacity::Bytes(bytes) => bytes / size,
            Capacity::Slots(slots) => slots,
        };
        Err(Error::invalid_input(match (slots, self.capacity) {
            (1..=SLOTS_MAX, _) => return Ok(slots),
            (0, Capacity::Bytes(bytes)) => {
                format!("a capacity of {bytes} bytes holds no page of {size} bytes")
            }
            (0, _) => "a cache needs a capacity of at least one slot".into(),
            _ => {
                format!("a capacity of {slots} pages is beyond the {SLOTS_MAX} that can be mapped")
            }
        }))
    }
}

impl<P: Content + ?Sized> Clone for CacheBuilder<P> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<P: Content + ?Sized> fmt::Debug for CacheBuilder<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("CacheBuilder").field(&self.choices).finish()
    }
}
