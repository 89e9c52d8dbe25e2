//! Keeps the files of servers without ranges, which would otherwise be downloaded to be described and again to be read.

use std::{collections::BTreeMap, env, sync::Arc};

use crate::error::Result;
use crate::file::{File, free_space};
use crate::fs::Path;
use crate::stream::DataStream;
use crate::sys::lock::Mutex;
use crate::terrain::formats::spool::Spooler;

/// The downloaded files of one search. They lie in the opener's temporary file, so that thousands of them take
/// no descriptors.
#[derive(Default)]
pub(super) struct Downloads(Mutex<Kept>);

#[derive(Default)]
struct Kept {
    files: BTreeMap<Path, Arc<dyn File>>,
    bytes: u64,
}

impl Downloads {
    pub fn get(&self, path: &Path) -> Option<Arc<dyn File>> {
        self.0.lock().files.get(path).cloned()
    }

    /// Keeps a copy of `file` if it was downloaded whole, and returns the copy. It returns `file` itself if it
    /// is no download, or if the copies would take half of the room on the disk or more.
    pub fn keep(
        &self,
        path: Path,
        file: Arc<dyn File>,
        spooler: &Spooler,
    ) -> Result<Arc<dyn File>> {
        if !file.is_downloaded() {
            return Ok(file);
        }
        let (len, kept_bytes) = (file.len()?, self.0.lock().bytes);
        if free_space(env::temp_dir()).is_ok_and(|free| kept_bytes + len > free) {
            return Ok(file);
        }
        let mut spool = spooler.create(&file.name(), len)?;
        (spool.version, spool.modified) = (file.version()?, file.modified()?);
        spool.append_all(DataStream::from_file(file))?;
        let mut kept = self.0.lock();
        kept.bytes += len;
        Ok(kept.files.entry(path).or_insert(Arc::new(spool)).clone())
    }
}
