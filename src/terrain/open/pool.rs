//! Keeps a bounded number of maps open, and closes those that were used longest ago.
//!
//! Locks are taken in this order: a seat's `opening`, the pool's `taken`, a seat's `map`. Only the
//! first is held during I/O.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Weak};
use std::{collections::BTreeMap, env};

use crate::error::Result;
use crate::file::{File, free_space};
use crate::sys::{file::open_files_max, lock::Mutex};
use crate::terrain::formats::spool::Spooler;
use crate::terrain::model::Heightmap;

/// A quarter of the descriptors that macOS gives a process. Under a lower limit, it is a quarter of that.
const FILES_MAX: usize = 64;

/// A map that is all in the temporary file holds no descriptor, only a few kilobytes of memory.
const MAPS_MAX: usize = 4096;

/// How much of the temporary file the open maps may take: a 9 by 9 block of 1-arc-second tiles. Beyond it, only
/// maps that are partly read stay unpacked.
const SPOOLED_BYTES_MAX: u64 = 2 << 30;

/// This many maps stay unpacked whatever their size, or large inputs that overlap would be decoded again for
/// each tile.
const SPOOLS_MIN: usize = 16;

/// An open map, and what it costs.
pub(super) struct OpenMap {
    pub map: Arc<dyn Heightmap>,
    /// The overviews that have been asked for, by level.
    pub overviews: Mutex<BTreeMap<u8, Arc<dyn Heightmap>>>,
    /// The file that the map holds open, or `None` if all that the map needs is in the temporary file.
    pub file: Option<Weak<dyn File>>,
    pub spooler: Spooler,
}

/// The place of one input in the pool. It holds the input's map while that is open.
#[derive(Default)]
pub(super) struct PoolSlot {
    map: Mutex<Option<Arc<OpenMap>>>,
    /// Held while it is being opened, so that a second thread waits for the first.
    opening: Mutex<()>,
    /// The pool's clock at its last use. A hint, so relaxed.
    used: AtomicU64,
    /// How many samples have been read since it was opened. A hint, so relaxed.
    samples_read: AtomicU64,
}

impl PoolSlot {
    pub fn count_read(&self, samples: u64) {
        self.samples_read.fetch_add(samples, Relaxed);
    }
}

#[derive(Default)]
pub(in crate::terrain) struct Pool {
    /// Weak, so that a map is closed as soon as it is dropped.
    taken: Mutex<Vec<Weak<PoolSlot>>>,
    /// Counts openings, so that hits only read it. A hint, so relaxed.
    clock: AtomicU64,
    /// How often each sample is to be read, as far as that is known. A hint, so relaxed.
    passes: AtomicU64,
    /// Whether no part of any map is left out. A hint, so relaxed.
    is_read_whole: AtomicBool,
}

impl Pool {
    /// Says that all maps will be read `count` more times.
    pub fn expect_passes(&self, count: u64) {
        self.passes.fetch_add(count, Relaxed);
    }

    /// Says that a map whose own samples are read will be read whole.
    pub fn expect_whole_reads(&self) {
        self.is_read_whole.store(true, Relaxed);
    }

    pub(super) fn is_read_whole(&self) -> bool {
        self.is_read_whole.load(Relaxed)
    }

    /// The map in `seat`, which `open` provides if there is none.
    pub(super) fn get(
        &self,
        seat: &Arc<PoolSlot>,
        open: impl FnOnce() -> Result<OpenMap>,
    ) -> Result<Arc<OpenMap>> {
        seat.used.store(self.clock.load(Relaxed), Relaxed);
        if let Some(map) = &*seat.map.lock() {
            return Ok(map.clone());
        }
        let opening = seat.opening.lock();
        if let Some(map) = &*seat.map.lock() {
            return Ok(map.clone());
        }
        let map = Arc::new(open()?);
        seat.samples_read.store(0, Relaxed);
        seat.used
            .store(self.clock.fetch_add(1, Relaxed) + 1, Relaxed);
        // The temporary file shares its disk, perhaps with the output.
        let free_bytes = if map.spooler.bytes() > 0 {
            free_space(env::temp_dir()).unwrap_or(0)
        } else {
            u64::MAX
        };
        let limits = Limits {
            spooled_bytes: SPOOLED_BYTES_MAX,
            partly_read_bytes: free_bytes / 2,
            passes: self.passes.load(Relaxed).max(1),
        };
        let mut taken = self.taken.lock();
        *seat.map.lock() = Some(map.clone());
        taken.push(Arc::downgrade(seat));
        let closed = trim(&mut taken, limits);
        // Closing waits for I/O, so it comes after the locks.
        drop((taken, opening, closed));
        Ok(map)
    }
}

#[derive(Clone, Copy)]
struct Limits {
    spooled_bytes: u64,
    /// Maps that are partly read may take the spools up to this.
    partly_read_bytes: u64,
    passes: u64,
}

/// Empties the seats that are beyond a limit. It returns every reference that may be the last one to a map, for
/// the caller to drop after its locks.
fn trim(
    taken: &mut Vec<Weak<PoolSlot>>,
    limits: Limits,
) -> (Vec<Arc<PoolSlot>>, Vec<Arc<OpenMap>>) {
    let mut seats = Vec::from_iter(taken.drain(..).filter_map(|seat| seat.upgrade()));
    // Cached, since hits change the keys meanwhile.
    seats.sort_by_cached_key(|seat| seat.used.load(Relaxed));
    let files_max = (open_files_max() / 4).clamp(1, FILES_MAX);
    let (mut files, mut spools, mut bytes, mut closed) = (0, 0, 0, Vec::new());
    for seat in seats.iter().rev() {
        let mut map = seat.map.lock();
        let Some(open) = &*map else { continue };
        let (holds_file, spooled) = (open.file.is_some(), open.spooler.bytes());
        let samples = open
            .map
            .description()
            .window()
            .area()
            .saturating_mul(limits.passes);
        let bytes_max = match (1..samples).contains(&seat.samples_read.load(Relaxed)) {
            true => limits.partly_read_bytes.max(limits.spooled_bytes),
            false => limits.spooled_bytes,
        };
        let has_no_room = spools >= SPOOLS_MIN && bytes + spooled > bytes_max;
        if taken.len() == MAPS_MAX
            || (holds_file && files == files_max)
            || (spooled > 0 && has_no_room)
        {
            closed.extend(map.take());
            continue;
        }
        files += usize::from(holds_file);
        spools += usize::from(spooled > 0);
        bytes += spooled;
        taken.push(Arc::downgrade(seat));
    }
    taken.reverse();
    (seats, closed)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cache::FileCache;
    use crate::terrain::model::{MemoryHeightmap, Raster, SampleType};

    /// How many of 40 unpacked maps of 100 samples stay open, when so many samples of each have been read.
    fn kept(samples_read: u64, passes: u64, partly_read_bytes: u64) -> usize {
        let (spooler, mut spools) = (
            Spooler::new(&FileCache::builder().build().unwrap()),
            Vec::new(),
        );
        let seats = [(); 40].map(|()| {
            let spooler = spooler.fresh();
            spools
                .push_mut(spooler.create("spool", 0).unwrap())
                .append(&[0])
                .unwrap();
            let map = Arc::new(MemoryHeightmap::new(
                "map",
                Raster::zeroed(10, 10, SampleType::U8).unwrap(),
            ));
            let seat = Arc::new(PoolSlot::default());
            *seat.map.lock() = Some(Arc::new(OpenMap {
                map,
                overviews: Mutex::default(),
                file: None,
                spooler,
            }));
            seat.count_read(samples_read);
            seat
        });
        let mut taken = Vec::from_iter(seats.iter().map(Arc::downgrade));
        trim(
            &mut taken,
            Limits {
                spooled_bytes: 5 << 20,
                partly_read_bytes,
                passes,
            },
        );
        taken.len()
    }

    #[test]
    fn maps_that_are_partly_read_stay_unpacked_while_the_disk_has_room() {
        let roomy = 1 << 30;
        assert_eq!(
            [
                kept(99, 1, roomy),
                kept(100, 2, roomy),
                kept(99, 1, 8 << 20)
            ],
            [40, 40, 32]
        );
        assert_eq!(
            [
                kept(0, 1, roomy),
                kept(100, 1, roomy),
                kept(200, 2, roomy),
                kept(99, 1, 0)
            ],
            [20; 4]
        );
    }
}
