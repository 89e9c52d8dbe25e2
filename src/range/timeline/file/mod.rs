//! [`FileStorage`]: timelines in memory, each with a file that is appended to.

mod folder;
mod format;

use std::{fmt, ops::RangeInclusive, sync::Arc};

use folder::Folder;

use super::{MemoryStorage, Record, Segment, Storage, entry::encoded};
use crate::{
    error::Result,
    fs::{FileSystem, LocalFileSystem, Path},
};

/// A folder with a file for each key. A file is read into memory at its key's first use, and each
/// addition is appended and synced.
///
/// A crash loses at most the addition that was under way. If an addition cannot be written, its
/// call fails; it stays in memory, and is written with the key's next one or on closing. A file
/// holds up to 4 GiB.
///
/// ```
/// use terrapage::range::{FileStorage, Segment, Storage};
///
/// # let folder = tempfile::tempdir()?;
/// let storage = FileStorage::open(&folder)?;
/// storage.add("../any key", Segment::new(0..=9, vec![(4, 412.5_f32)]))?;
/// drop(storage);
///
/// let storage = FileStorage::<(i64, f32)>::open(&folder)?;
/// assert_eq!(storage.entries("../any key", 0..=9)?, [(4, 412.5)]);
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct FileStorage<T>(MemoryStorage<T>);

impl<T: Record> FileStorage<T> {
    /// Opens a local `folder`, and creates it if need be.
    ///
    /// Fails with an I/O error of the kind `ResourceBusy` while another storage has it open, in this
    /// process or another.
    pub fn open(folder: impl AsRef<std::path::Path>) -> Result<Self> {
        Self::open_in(Arc::new(LocalFileSystem::new()), &Path::from_std(folder))
    }

    /// As [`open`](Self::open), on any file `system` that can be written.
    pub fn open_in(system: Arc<dyn FileSystem>, folder: &Path) -> Result<Self> {
        let reader = Arc::new(Folder::open(system, folder)?);
        let writer = Arc::clone(&reader);
        let memory = MemoryStorage::new()
            .with_load(move |key| reader.load(key))
            .with_save(move |save| writer.save(save.key, save.all, save.added));
        Ok(Self(memory))
    }
}

impl<T: Record> Storage<T> for FileStorage<T> {
    fn periods(&self, key: &str, within: RangeInclusive<i64>) -> Result<Vec<RangeInclusive<i64>>> {
        self.0.periods(key, within)
    }

    fn period_at_or_before(&self, key: &str, time: i64) -> Result<Option<RangeInclusive<i64>>> {
        self.0.period_at_or_before(key, time)
    }

    fn period_at_or_after(&self, key: &str, time: i64) -> Result<Option<RangeInclusive<i64>>> {
        self.0.period_at_or_after(key, time)
    }

    fn entries(&self, key: &str, period: RangeInclusive<i64>) -> Result<Vec<T>> {
        self.0.entries(key, period)
    }

    fn edges(&self, key: &str, period: RangeInclusive<i64>) -> Result<Option<(T, T)>> {
        self.0.edges(key, period)
    }

    fn add(&self, key: &str, segment: Segment<T>) -> Result<()> {
        // The next run would refuse the whole file.
        segment.verify()?;
        // Once in memory, an entry that cannot be encoded would fail every later save of the key.
        let mut scratch = Vec::new();
        for entry in segment.entries() {
            encoded(entry, &mut scratch)?;
        }
        self.0.add(key, segment)
    }

    fn close(&mut self) -> Result<()> {
        self.0.close()
    }
}

impl<T> fmt::Debug for FileStorage<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("FileStorage").field(&self.0).finish()
    }
}
