//! Keeps a bounded number of maps open, and closes those that were used longest ago.
//!
//! Locks are taken in this order: a seat's `opening`, the pool's `taken`, a seat's `map`. Only the
//! first is held during I/O.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use crate::error::Result;
use crate::sys::{file::open_files_max, lock::Mutex};
use crate::terrain::formats::spool::Spooler;
use crate::terrain::model::Heightmap;

/// A quarter of the descriptors that macOS gives a process. Under a lower limit, it is a quarter of that.
const FILES_MAX: usize = 64;

/// A map that is all in the temporary file holds no descriptor, but may have a source in the cache
/// of chunks, of which there are 1023. This many one-degree tiles go round the Earth.
const MAPS_MAX: usize = 384;

/// A 9 by 9 block of 1-arc-second tiles, so that few are unpacked twice in Z-order.
const SPOOLED_BYTES_MAX: u64 = 2 << 30;

/// So many stay whatever their size, or large inputs that overlap would be decoded for each tile.
const SPOOLS_MIN: usize = 16;

/// An open map, and what it costs.
pub(super) struct OpenMap {
    pub map: Arc<dyn Heightmap>,
    /// Those that were asked for, by level.
    pub overviews: Mutex<BTreeMap<u8, Arc<dyn Heightmap>>>,
    pub holds_file: bool,
    pub spooler: Spooler,
}

/// Where one input is while it is open.
#[derive(Default)]
pub(super) struct Seat {
    map: Mutex<Option<Arc<OpenMap>>>,
    /// Held while it is being opened, so that a second thread waits for the first.
    opening: Mutex<()>,
    /// The pool's clock at its last use. A hint, so relaxed.
    used: AtomicU64,
}

#[derive(Default)]
pub(super) struct Pool {
    /// Weak, so that a map is closed as soon as it is dropped.
    taken: Mutex<Vec<Weak<Seat>>>,
    /// Counts openings, so that hits only read it. A hint, so relaxed.
    clock: AtomicU64,
}

impl Pool {
    /// The map in `seat`, which `open` provides if there is none.
    pub fn get(
        &self,
        seat: &Arc<Seat>,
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
        seat.used
            .store(self.clock.fetch_add(1, Relaxed) + 1, Relaxed);
        let mut taken = self.taken.lock();
        *seat.map.lock() = Some(map.clone());
        taken.push(Arc::downgrade(seat));
        let closed = trim(&mut taken);
        // Closing waits for I/O, so it comes after the locks.
        drop((taken, opening, closed));
        Ok(map)
    }
}

/// Empties the seats that are beyond a limit. Returns all that may be the last hold on a map.
fn trim(taken: &mut Vec<Weak<Seat>>) -> (Vec<Arc<Seat>>, Vec<Arc<OpenMap>>) {
    let mut seats = Vec::from_iter(taken.drain(..).filter_map(|seat| seat.upgrade()));
    // Cached, since hits change the keys meanwhile.
    seats.sort_by_cached_key(|seat| seat.used.load(Relaxed));
    let files_max = (open_files_max() / 4).clamp(1, FILES_MAX);
    let (mut files, mut spools, mut bytes, mut closed) = (0, 0, 0, Vec::new());
    for seat in seats.iter().rev() {
        let mut map = seat.map.lock();
        let Some(open) = &*map else { continue };
        let (holds_file, spooled) = (open.holds_file, open.spooler.bytes());
        let has_no_room = spools >= SPOOLS_MIN && bytes + spooled > SPOOLED_BYTES_MAX;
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
