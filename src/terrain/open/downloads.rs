//! Keeps the files of servers without ranges, which would otherwise be downloaded to be described and again to be read.

use std::{collections::BTreeMap, env, sync::Arc};

use crate::error::Result;
use crate::file::{File, free_space};
use crate::fs::Path;
use crate::stream::DataStream;
use crate::sys::lock::Mutex;
use crate::terrain::formats::spool::Spooler;

/// They lie in the opener's temporary file, so that thousands take no descriptors.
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

    /// `file`, or a copy that is kept while all of them take less than half of the room on the disk.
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
        spool.append_all(DataStream::from_file(file))?;
        let mut kept = self.0.lock();
        kept.bytes += len;
        Ok(kept.files.entry(path).or_insert(Arc::new(spool)).clone())
    }
}
