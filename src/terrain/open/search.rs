//! What the maps of one search share, and the way back to their files.

use std::sync::Arc;

use super::{Opener, downloads::Downloads, vrt::VrtChain};
use crate::error::Result;
use crate::file::FileFlags;
use crate::fs::{FileSystem, Path};
use crate::progress::Progress;
use crate::sys::lock::Mutex;
use crate::terrain::formats::{Container, Context, Origin, changed};

/// A ZIP with fewer entries is listed again in less time than one of them is unpacked in.
const ENTRIES_KEPT_MIN: usize = 32;

/// How many archives stay open: as many as meet at a corner of tiles. Each takes a descriptor, or the room of
/// all that it holds.
const ARCHIVES_KEPT_MAX: usize = 4;

pub(super) struct Search {
    pub opener: Opener,
    pub progress: Progress,
    /// The VRTs whose sources this search opens. It is empty in a search of the user's own inputs.
    pub vrt_chain: VrtChain,
    /// The last archives that were costly to open, the latest last.
    archives: Mutex<Vec<(Origin, Container)>>,
    downloads: Downloads,
}

impl Search {
    pub fn new(opener: &Opener, progress: &Progress, vrt_chain: VrtChain) -> Arc<Self> {
        Arc::new(Self {
            opener: opener.clone(),
            progress: progress.clone(),
            vrt_chain,
            archives: Mutex::default(),
            downloads: Downloads::default(),
        })
    }

    pub fn context(&self, path: &Path) -> Result<Context> {
        let settings = &self.opener.settings;
        let canonical = settings.file_systems.canonical(path)?;
        let file = match self.downloads.get(&canonical) {
            Some(file) => file,
            None => {
                let file = settings.file_systems.open(path, FileFlags::READ)?;
                self.downloads
                    .keep(canonical, file, &settings.spooler.fresh())?
            }
        };
        let mut context = Context::opened_at(settings, path, file)?;
        context.spooler.progress = self.progress.clone();
        Ok(context)
    }

    /// Goes back to a file, and fails if it is not as it was.
    pub fn revisit(&self, origin: &Origin) -> Result<Context> {
        let context = self.context(origin.path.as_ref().expect("a search has only paths"))?;
        if context.origin.stamp != origin.stamp {
            return Err(changed().context(context.name()));
        }
        self.descend(context, &origin.entries)
    }

    /// Opens the last of `entries`. The first lies in the archive `context`, and each other in the one before
    /// it.
    pub fn descend(&self, mut context: Context, entries: &[Option<String>]) -> Result<Context> {
        for entry in entries {
            let mut archive = self.archive(&context)?;
            if archive.is_gzip() && entry.is_some() {
                context = context.entry(&archive, None)?;
                archive = self.archive(&context)?;
            }
            context = context.entry(&archive, entry.as_deref())?;
        }
        Ok(context)
    }

    fn archive(&self, context: &Context) -> Result<Container> {
        let kept = self
            .archives
            .lock()
            .iter()
            .find(|(own, _)| *own == context.origin)
            .cloned();
        if let Some((_, archive)) = kept {
            return Ok(archive);
        }
        let archive = context.archive()?;
        if archive.files().nth(ENTRIES_KEPT_MIN - 1).is_some() || archive.is_tar() {
            let mut archives = self.archives.lock();
            archives.push((context.origin.clone(), archive.clone()));
            let oldest = (archives.len() > ARCHIVES_KEPT_MAX).then(|| archives.remove(0));
            // Closing waits for I/O, so it comes after the lock.
            drop((archives, oldest));
        }
        Ok(archive)
    }
}
