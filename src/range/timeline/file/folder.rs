//! Reading timeline files, and appending to them in an order that survives a crash.

use std::{collections::HashMap, sync::Arc};

use super::format;
use crate::{
    error::{Error, ErrorKind, Result},
    file::{File, FileFlags},
    fs::{FileSystem, FileSystemExt, Path},
    range::timeline::{Record, Segment},
    sys::{lock::Mutex, process::Process},
};

/// A file is read whole, and this is the most that `FileSystemExt::read` takes.
const FILE_LEN_MAX: u64 = 4 << 30;

/// No key's file is called this, since all of theirs end in `.timeline`.
const LOCK_NAME: &str = "timelines.lock";

pub(super) struct Folder {
    system: Arc<dyn FileSystem>,
    path: Path,
    /// Where the whole part of each loaded key's file ends, or 0 if it has no header yet.
    ends: Mutex<HashMap<String, u64>>,
    /// Open for writing, which the sharing rule allows only once. A key's file is open only while it
    /// is used, so that the number of keys has no limit.
    _lock: Arc<dyn File>,
    process: Process,
}

impl Folder {
    pub fn open(system: Arc<dyn FileSystem>, path: &Path) -> Result<Self> {
        let path = system.canonical(path)?;
        system.create_directory(&path)?;
        Ok(Self {
            _lock: system.open(&path.join_name(LOCK_NAME)?, FileFlags::UPDATE)?,
            ends: Mutex::default(),
            process: Process::current(),
            system,
            path,
        })
    }

    pub fn load<T: Record>(&self, key: &str) -> Result<Vec<Segment<T>>> {
        let path = self.path.join_name(&format::file_name(key))?;
        if self.system.metadata(&path)?.is_none() {
            return Ok(Vec::new());
        }
        let bytes = self.system.read(&path)?;
        let (segments, end) = format::parse(key, &bytes).map_err(|error| error.context(&path))?;
        if end < bytes.len() {
            log::warn!("{path}: the bytes from offset {end} on are incomplete, and are left out");
        }
        self.ends.lock().insert(key.to_owned(), end as u64);
        Ok(segments)
    }

    /// One key is saved by one thread at a time, and only after it was loaded.
    pub fn save<T: Record>(
        &self,
        key: &str,
        all: &[Segment<T>],
        added: &[Segment<T>],
    ) -> Result<()> {
        let path = self.path.join_name(&format::file_name(key))?;
        (self.process.ensure_current("the folder's lock")).map_err(|error| error.context(&path))?;
        let file = self.system.open(&path, FileFlags::UPDATE)?;
        let known = self.ends.lock().get(key).copied().unwrap_or(0);
        // If somebody has deleted or cut the file meanwhile, it is written anew.
        let is_fresh = known == 0 || file.len()? < known;
        let header = format::header(key, T::LAYOUT);
        let (kept, offset, segments) = match is_fresh {
            true => (0, header.len() as u64, all),
            false => (known, known, added),
        };
        let batch = format::batch(segments, offset)?;
        let end = offset + batch.len() as u64;
        if end > FILE_LEN_MAX {
            let error = Error::new(ErrorKind::TooLarge, "a timeline's file holds at most 4 GiB");
            return Err(error
                .with_remedy("keep a larger one in SQLite")
                .context(&path));
        }

        self.ends.lock().insert(key.to_owned(), kept);
        if file.len()? != kept {
            file.set_len(kept)?;
            file.sync()?;
        }
        if is_fresh {
            file.write_all_at(&header, 0)?;
        }
        // Also for the last batch of a process that was killed before its own sync.
        file.sync()?;
        file.write_all_at(&batch, offset)?;
        file.sync()?;
        self.ends.lock().insert(key.to_owned(), end);
        Ok(())
    }
}
