//! The cache that files and maps are read through.

use terrapage::FileCache;
use terrapage::terrain::{Opener, TileCache};

use crate::pointer::{self, Extensible, unless_zero};
use crate::status::{guarded, tp_status};

/// Fixed memory for the pages of up to 1,023 files, and for the decoded tiles of maps.
pub struct tp_cache {
    pub(crate) pages: FileCache,
    pub(crate) opener: Opener,
}

/// The settings of a cache.
#[repr(C)]
#[derive(Default)]
pub struct tp_cache_settings {
    /// The struct's sizeof.
    pub size: usize,
    /// The memory for pages. The default is 64 MiB.
    pub capacity_bytes: usize,
    /// The size of a page: a power of two from 512 B to 16 MiB. The default is 16 KiB.
    pub page_size: usize,
    /// The memory for decoded tiles. The default is 16 MiB.
    pub tile_capacity_bytes: usize,
}

/// What has happened to a cache's pages since it was made.
#[repr(C)]
pub struct tp_cache_stats {
    /// The struct's sizeof.
    pub size: usize,
    /// Uses of a page that found it in the cache.
    pub hits: u64,
    /// Uses of a page that did not find it there.
    pub misses: u64,
    /// Pages that have left to make room.
    pub evictions: u64,
    /// Changed pages that have been written.
    pub write_backs: u64,
    /// The pages in the cache now.
    pub resident: usize,
    /// The pages in the cache that have changes which are not written yet.
    pub dirty: usize,
}

// SAFETY: both have only numbers, after their size.
unsafe impl Extensible for tp_cache_settings {}
// SAFETY: as above.
unsafe impl Extensible for tp_cache_stats {}

/// Makes a cache.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_cache_new(
    settings: *const tp_cache_settings,
    cache: *mut *mut tp_cache,
) -> tp_status {
    let make = || {
        // SAFETY: see the crate's page.
        let settings = unsafe { pointer::read(settings, "settings") }?;
        let or = |bytes, default| unless_zero(bytes).unwrap_or(default);
        crate::logging::listen();
        let pages = FileCache::builder()
            .capacity_bytes(or(settings.capacity_bytes, 64 << 20))
            .page_size(or(settings.page_size, 16 << 10))
            .build()?;
        let opener = Opener::new(&pages)
            .tile_cache(&TileCache::new(or(settings.tile_capacity_bytes, 16 << 20))?);
        Ok(tp_cache { pages, opener })
    };
    // SAFETY: see the crate's page.
    guarded(|| unsafe { pointer::create(cache, make) })
}

/// Fills `stats` with the cache's statistics.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_cache_get_stats(
    cache: *const tp_cache,
    stats: *mut tp_cache_stats,
) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe {
        let now = pointer::shared(cache, "cache")?.pages.stats();
        pointer::write(
            stats,
            "stats",
            tp_cache_stats {
                size: 0,
                hits: now.hits,
                misses: now.misses,
                evictions: now.evictions,
                write_backs: now.write_backs,
                resident: now.resident,
                dirty: now.dirty,
            },
        )
    })
}

/// Frees the handle. The memory goes with the last file or map that uses it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_cache_free(cache: *mut tp_cache) {
    // SAFETY: see the crate's page.
    unsafe { pointer::free(cache) }
}
