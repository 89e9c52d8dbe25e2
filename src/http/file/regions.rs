//! Fetching a whole region of a file in place of many small ranges, and keeping it in a temporary file.
//!
//! A region is fetched whole if its reader has said that it will read it, or once it has cost many requests. The page
//! cache could not keep it: the rest of a wide map's row is needed long after its start.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::{collections::HashMap, env, ops::Range, sync::Arc};

use tokio::sync::{OnceCell, Semaphore};

use crate::error::Result;
use crate::file::{DiskFile, File, free_space};
use crate::sys::lock::Mutex;

/// Transferring a region of this length takes about as long as a round trip to an object store.
const REGION_LEN: u64 = 4 << 20;

/// A region is fetched whole at this many requests, if they have asked for less than half of it. Tiles are too large
/// for that, so a renderer waits for no more than it needs. The rows of a striped image are not.
const REQUESTS_MAX: u32 = 32;

/// The most regions that are downloaded at once. Each is held in memory until it is whole.
const DOWNLOADS_MAX: usize = 4;

/// The temporary file keeps 64 MiB in any case, and up to 1 GiB of regions that are still to be read.
const SLOTS_MIN: usize = 16;
const SLOTS_MAX: usize = 256;

pub(super) struct Region {
    bytes: Range<u64>,
    /// Its place in the temporary file, which nobody else writes while there is an `Arc` of it.
    slot: u64,
    file: Arc<DiskFile>,
    /// Whether the temporary file has taken it.
    is_stored: OnceCell<Result<bool>>,
    /// The bytes that were read from it. A hint, so relaxed.
    served: AtomicU64,
}

impl Region {
    fn len(&self) -> u64 {
        self.bytes.end - self.bytes.start
    }

    fn has_failed(&self) -> bool {
        matches!(self.is_stored.get(), Some(Err(_)))
    }
}

pub(super) struct Regions {
    table: Mutex<Table>,
    downloads: Semaphore,
}

#[derive(Default)]
struct Table {
    /// The requests and the bytes that were asked of each region, by its number.
    asked: HashMap<u64, (u32, u64)>,
    /// The region in each slot, ordered from the least to the most recently used.
    kept: Vec<Arc<Region>>,
}

impl Default for Regions {
    fn default() -> Self {
        Self {
            table: Mutex::default(),
            downloads: Semaphore::new(DOWNLOADS_MAX),
        }
    }
}

impl Regions {
    /// Counts the requests that a batch is about to make.
    pub fn note(&self, requests: impl Iterator<Item = Range<u64>>) {
        let mut table = self.table.lock();
        for bytes in requests {
            let (count, len) = table.asked.entry(bytes.start / REGION_LEN).or_default();
            (*count, *len) = (count.saturating_add(1), *len + (bytes.end - bytes.start));
        }
    }

    /// The bytes `asked` of a file of `len`, or `None` if they are better asked for alone.
    pub async fn read<F: Future<Output = Result<Vec<u8>>>>(
        &self,
        asked: &Range<u64>,
        (len, expected): (u64, Range<u64>),
        download: impl Fn(Range<u64>) -> F,
    ) -> Result<Option<Vec<u8>>> {
        let part_in = |number: u64| overlap(asked, &extent(number, len));
        let parts =
            Vec::from_iter((asked.start / REGION_LEN..asked.end.div_ceil(REGION_LEN)).map(part_in));
        let region_of = |part: &Range<u64>| self.table.lock().region_of(part, len, &expected);
        let Some(regions) = parts.iter().map(region_of).collect::<Option<Vec<_>>>() else {
            return Ok(None);
        };
        let mut bytes = vec![0; (asked.end - asked.start) as usize];
        for (part, region) in parts.into_iter().zip(regions) {
            let store = || async {
                let _permit = self.downloads.acquire().await;
                let whole = download(region.bytes.clone()).await?;
                Ok(region
                    .file
                    .write_all_at(&whole, region.slot * REGION_LEN)
                    .is_ok())
            };
            let buf =
                &mut bytes[(part.start - asked.start) as usize..(part.end - asked.start) as usize];
            let offset = region.slot * REGION_LEN + (part.start - region.bytes.start);
            if !region.is_stored.get_or_init(store).await.clone()?
                || region.file.read_exact_at(buf, offset).is_err()
            {
                return Ok(None);
            }
            region.served.fetch_add(buf.len() as u64, Relaxed);
        }
        Ok(Some(bytes))
    }
}

impl Table {
    /// The region that has `part` or is worth fetching for it, if there is room.
    fn region_of(
        &mut self,
        part: &Range<u64>,
        len: u64,
        expected: &Range<u64>,
    ) -> Option<Arc<Region>> {
        let holds = |bytes: &Range<u64>| bytes.start <= part.start && part.end <= bytes.end;
        if let Some(at) = self
            .kept
            .iter()
            .rposition(|it| holds(&it.bytes) && !it.has_failed())
        {
            self.kept[at..].rotate_left(1);
            return self.kept.last().cloned();
        }
        let number = part.start / REGION_LEN;
        let bytes = match self.asked.get(&number) {
            _ if holds(expected) => overlap(&extent(number, len), expected),
            Some(&(REQUESTS_MAX.., asked)) if asked < REGION_LEN / 2 => extent(number, len),
            _ => return None,
        };
        let (file, slot) = self.take_slot()?;
        let region = Region {
            bytes,
            slot,
            file,
            is_stored: OnceCell::new(),
            served: AtomicU64::new(0),
        };
        Some(self.kept.push_mut(Arc::new(region)).clone())
    }

    /// Takes the slot of a region that has been read, or else a new one. An unread region is never given up, as it
    /// would be fetched again.
    fn take_slot(&mut self) -> Option<(Arc<DiskFile>, u64)> {
        let count = self.kept.len();
        if self
            .kept
            .iter()
            .any(|it| matches!(it.is_stored.get(), Some(Ok(false))))
        {
            return None;
        }
        // The temporary file shares its disk, perhaps with the output.
        let has_room = |free: u64| free > 2 * (count as u64 + 1) * REGION_LEN;
        let can_grow = count < SLOTS_MAX && free_space(env::temp_dir()).is_ok_and(has_room);
        let is_read = |region: &Region| match can_grow {
            true => count >= SLOTS_MIN && region.served.load(Relaxed) >= region.len(),
            false => region.served.load(Relaxed) >= region.len() / 2,
        };
        let is_spent =
            |it: &Arc<Region>| Arc::strong_count(it) == 1 && (it.has_failed() || is_read(it));
        if let Some(at) = self.kept.iter().position(is_spent) {
            let spent = self.kept.remove(at);
            self.asked.remove(&(spent.bytes.start / REGION_LEN));
            return Some((spent.file.clone(), spent.slot));
        }
        let file = match self.kept.first() {
            _ if !can_grow => return None,
            Some(region) => region.file.clone(),
            None => Arc::new(DiskFile::temporary().ok()?),
        };
        Some((file, count as u64))
    }
}

/// The bytes of region `number` of a file of `len`.
fn extent(number: u64, len: u64) -> Range<u64> {
    number * REGION_LEN..len.min((number + 1).saturating_mul(REGION_LEN))
}

fn overlap(a: &Range<u64>, b: &Range<u64>) -> Range<u64> {
    a.start.max(b.start)..a.end.min(b.end)
}
