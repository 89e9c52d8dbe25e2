//! What the policy remembers of evicted pages: a lossy hash table of fixed size.

use std::ptr;

use super::usage::Tick;
use crate::sys::array::{Array, Pool};
use crate::sys::memory::prefetch;

/// Nearly four records a slot: enough to see reuse at several times the size of the cache. Twice as
/// many gain little, and the memory for a slot has no room for them.
const BUCKETS_PER_FOUR_SLOTS: usize = 3;

/// As many records as fit one cache line.
const WAYS: usize = 5;

/// The part of the cache that a page was evicted from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    Cold,
    Hot,
}

/// An evicted page that is wanted again.
pub(super) struct Ghost {
    pub(super) side: Side,
    pub(super) last_use: Tick,
    /// The evictions from its side since its own: with this many more slots, it would have stayed.
    pub(super) shortfall: usize,
}

#[derive(Clone, Copy, Default)]
struct Record {
    /// Hash bits above one bit for the side; 0 marks a free record. Two pages with one tag only
    /// cost a wrong guess.
    tag: u32,
    last_use: Tick,
    /// Its side's count of evictions when it left.
    eviction: u32,
}

/// Records, newest first.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Bucket([Record; WAYS]);

const _: () = assert!(size_of::<Bucket>() == 64);

pub(super) struct History {
    buckets: Array<Bucket>,
    evictions: [u32; 2],
}

impl History {
    pub(super) fn new(pool: &mut Pool, slots: usize) -> Self {
        let buckets = slots.saturating_mul(BUCKETS_PER_FOUR_SLOTS).div_ceil(4);
        Self {
            buckets: pool.array(buckets, |_| Bucket::default()),
            evictions: [0; 2],
        }
    }

    /// Remembers `key` in place of the oldest record of its bucket.
    pub(super) fn record(&mut self, key: u64, side: Side, last_use: Tick) {
        let eviction = self.evictions[side as usize];
        self.evictions[side as usize] = eviction.wrapping_add(1);
        let (records, tag) = self.locate(key);
        records.copy_within(..WAYS - 1, 1);
        records[0] = Record {
            tag: tag | side as u32,
            last_use,
            eviction,
        };
    }

    /// Returns what is known of `key`, and forgets it.
    pub(super) fn take(&mut self, key: u64) -> Option<Ghost> {
        let (records, tag) = self.locate(key);
        let way = records.iter().position(|record| record.tag & !1 == tag)?;
        let record = records[way];
        records.copy_within(way + 1.., way);
        records[WAYS - 1] = Record::default();
        let side = if record.tag & 1 == Side::Hot as u32 {
            Side::Hot
        } else {
            Side::Cold
        };
        let shortfall = self.evictions[side as usize].wrapping_sub(record.eviction) as usize;
        Some(Ghost {
            side,
            last_use: record.last_use,
            shortfall,
        })
    }

    pub(super) fn address(&self) -> HistoryAddress {
        HistoryAddress {
            address: self.buckets.as_ptr().addr(),
            buckets: self.buckets.len(),
        }
    }

    /// The bucket of `key`, and its tag.
    fn locate(&mut self, key: u64) -> (&mut [Record; WAYS], u32) {
        let (bucket, tag) = place(key, self.buckets.len());
        (&mut self.buckets[bucket].0, tag)
    }
}

/// Knows where the history lies, and so can have it fetched without the miss lock.
pub(crate) struct HistoryAddress {
    address: usize,
    buckets: usize,
}

impl HistoryAddress {
    /// Starts fetching the bucket of the page `key`, which will soon be admitted or evicted.
    #[inline]
    pub(crate) fn warm(&self, key: u64) {
        let first = ptr::without_provenance::<Bucket>(self.address);
        prefetch(first.wrapping_add(place(key, self.buckets).0));
    }
}

/// Which of so many `buckets` has `key`, and its tag with the side bit clear.
#[inline]
fn place(key: u64, buckets: usize) -> (usize, u32) {
    // 2^64 over the golden ratio. The fold between two rounds lets the source, in the top
    // bits, reach the tag, and spreads pages that lie a fixed stride apart.
    const SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;
    let hash = key.wrapping_mul(SPREAD);
    let hash = (hash ^ (hash >> 32)).wrapping_mul(SPREAD);
    let bucket = ((hash >> 32) * buckets as u64) >> 32;
    (bucket as usize, (hash as u32 & !1).max(2))
}
