//! Writing under a hidden name and then renaming, on the local disk or in any file system.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::{io, sync::Arc};

use super::abandoned;
use crate::error::Result;
use crate::file::File;
use crate::sys::lock::{Mutex, MutexGuard};
use crate::sys::process::{PerProcess, Process};

/// Another process's sweep can take a new file in the moment before it is locked.
const CREATE_ATTEMPTS_MAX: usize = 4;

/// The staged files on the local disk. One that [`remove_all`] comes too early for is left to a sweep.
static UNFINISHED: PerProcess<Mutex<BTreeSet<PathBuf>>> = PerProcess::new();

/// The folder of one target.
pub(in crate::fs) trait Folder {
    type File: File + ?Sized;

    /// A new file called `name`, and its path if that is on the local disk.
    fn create(&mut self, name: &str) -> Result<(Arc<Self::File>, Option<PathBuf>)>;

    /// Gives the file called `name` the target's name.
    fn rename(&mut self, name: &str) -> Result<()>;

    fn remove(&mut self, name: &str);
}

/// A file under a hidden name, which is removed unless it is published. It stays open until then, or a
/// sweep would take it for abandoned.
#[derive(Debug)]
pub(in crate::fs) struct Staged<F: Folder> {
    pub file: Arc<F::File>,
    pub local_path: Option<PathBuf>,
    pub folder: F,
    name: String,
    process: Process,
    is_published: bool,
}

impl<F: Folder> Staged<F> {
    pub fn create(mut folder: F) -> Result<Self> {
        let mut attempts = 1;
        loop {
            let name = abandoned::new_name();
            match folder.create(&name) {
                Ok((file, local_path)) => {
                    UNFINISHED
                        .get_or_default()
                        .lock()
                        .extend(local_path.clone());
                    return Ok(Self {
                        file,
                        local_path,
                        folder,
                        name,
                        process: Process::current(),
                        is_published: false,
                    });
                }
                Err(error) => {
                    let is_taken = error
                        .io_error()
                        .is_some_and(|it| it.kind() == io::ErrorKind::ResourceBusy);
                    if !is_taken || attempts == CREATE_ATTEMPTS_MAX {
                        return Err(error);
                    }
                }
            }
            attempts += 1;
        }
    }

    /// Syncs the file, and renames it.
    pub fn publish(mut self) -> Result<()> {
        self.process
            .ensure_current("the draft")
            .map_err(|error| error.context(self.file.name()))?;
        self.file.sync()?;
        self.folder.rename(&self.name)?;
        self.is_published = true;
        Ok(())
    }
}

impl<F: Folder> Drop for Staged<F> {
    fn drop(&mut self) {
        if !self.process.is_current() {
            return;
        }
        if !self.is_published {
            self.folder.remove(&self.name);
        }
        if let Some(path) = &self.local_path {
            UNFINISHED.get_or_default().lock().remove(path);
        }
    }
}

/// Removes the staged files on the local disk. While the result is held, no other is handed out.
pub(super) fn remove_all() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    let unfinished = UNFINISHED.get_or_default().lock();
    unfinished.iter().for_each(|path| abandoned::remove(path));
    unfinished
}
