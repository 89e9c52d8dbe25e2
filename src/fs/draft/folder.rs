//! [`DraftFolder`]: a local folder that appears under its name only when it is whole.
//!
//! A folder cannot be locked. So it lies beside an empty draft, and whatever removes that removes it too.

use std::path::{Path, PathBuf};
use std::{fs, io, sync::Arc};

use super::abandoned::{self, NEW, folder_of};
use super::staged::{Folder, Staged};
use super::{Target, failure};
use crate::error::Result;
use crate::file::DiskFile;
use crate::fs::Existing;
use crate::sys::file::{sync_folder, sync_tree};

/// Within the draft's folder: what the finished folder has replaced.
const OLD: &str = "old";

#[derive(Debug)]
pub(crate) struct DraftFolder {
    marker: Staged<Place>,
    root: PathBuf,
}

impl DraftFolder {
    /// Starts an empty folder for a `target` of [`Target::check_folder`].
    pub fn create(target: &Target) -> Result<Self> {
        let place = Place {
            name: target.path().into(),
            target: target.canonical_path(),
            existing: target.existing,
            is_kept: false,
        };
        abandoned::sweep(place.parent());
        let marker = Staged::create(place)?;
        let own = folder_of(
            marker
                .local_path
                .as_deref()
                .expect("a draft is a local file"),
        );
        let root = own.join(NEW);
        fs::create_dir(&own)
            .and_then(|()| fs::create_dir(&root))
            .map_err(|cause| failure(target.path(), cause))?;
        Ok(Self { marker, root })
    }

    /// Writes the file at a relative `path`.
    pub fn write(&self, path: &Path, bytes: &[u8]) -> Result<()> {
        self.make(path, |whole| fs::write(whole, bytes))
    }

    /// Gives the file at `original` a second name.
    pub fn link(&self, original: &Path, path: &Path) -> Result<()> {
        self.make(path, |whole| fs::hard_link(self.root.join(original), whole))
    }

    /// Syncs all files, and gives the folder its name durably.
    pub fn publish(self) -> Result<()> {
        self.marker.publish()
    }

    fn make(&self, path: &Path, create: impl Fn(&Path) -> io::Result<()>) -> Result<()> {
        let whole = self.root.join(path);
        let made = create(&whole).or_else(|_| {
            // One by one, so that a root that a signal has removed does not come back.
            for folder in Vec::from_iter(path.ancestors().skip(1))
                .into_iter()
                .rev()
                .skip(1)
            {
                let _ = fs::create_dir(self.root.join(folder));
            }
            create(&whole)
        });
        made.map_err(|cause| failure(&self.marker.folder.name, cause))
    }
}

#[derive(Debug)]
struct Place {
    /// The target as it was given, for messages.
    name: PathBuf,
    target: PathBuf,
    existing: Existing,
    /// Whether the folder is finished but could not have its name, and so is never removed.
    is_kept: bool,
}

impl Place {
    fn parent(&self) -> &Path {
        self.target.parent().unwrap_or(&self.target)
    }

    fn put_in_place(&self, own: &Path) -> io::Result<()> {
        let cleared = match self.existing {
            Existing::Replace => fs::rename(&self.target, own.join(OLD)),
            _ => fs::remove_dir(&self.target),
        };
        cleared.or_else(|error| {
            if error.kind() == io::ErrorKind::NotFound {
                Ok(())
            } else {
                Err(error)
            }
        })?;
        fs::rename(own.join(NEW), &self.target)
            .inspect_err(|_| drop(fs::rename(own.join(OLD), &self.target)))
    }
}

impl Folder for Place {
    type File = DiskFile;

    fn create(&mut self, name: &str) -> Result<(Arc<DiskFile>, Option<PathBuf>)> {
        let path = self.parent().join(name);
        let file = DiskFile::draft(&path, &self.name).inspect_err(|_| self.remove(name));
        Ok((
            Arc::new(file.map_err(|cause| failure(&self.name, cause))?),
            Some(path),
        ))
    }

    fn rename(&mut self, name: &str) -> Result<()> {
        let own = folder_of(&self.parent().join(name));
        sync_tree(&own).map_err(|cause| failure(&self.name, cause))?;
        if let Err(cause) = self.put_in_place(&own) {
            self.is_kept = true;
            return Err(failure(&self.name, cause).with_remedy(format!(
                "the finished folder is {}",
                own.join(NEW).display()
            )));
        }
        sync_folder(self.parent()).map_err(|cause| failure(&self.name, cause))?;
        self.remove(name);
        Ok(())
    }

    fn remove(&mut self, name: &str) {
        let marker = self.parent().join(name);
        match self.is_kept {
            true => drop(fs::remove_file(marker)),
            false => abandoned::remove(&marker),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;
    use std::thread;

    use super::*;

    #[test]
    fn removal_stops_the_threads_that_still_write_and_leaves_nothing() {
        const WRITERS: usize = 4;
        let parent = tempfile::tempdir().unwrap();
        let target =
            Target::check_folder(parent.path().join("tiles"), Existing::Refuse, &[]).unwrap();
        let draft = DraftFolder::create(&target).unwrap();
        let started = Barrier::new(WRITERS + 1);
        thread::scope(|scope| {
            for writer in 0..WRITERS {
                let (draft, started) = (&draft, &started);
                scope.spawn(move || {
                    let write = |n: u32| draft.write(format!("{writer}/{n}").as_ref(), b"");
                    (0..200).for_each(|n| write(n).unwrap());
                    started.wait();
                    (200..50_000).try_for_each(write).unwrap_err();
                });
            }
            started.wait();
            abandoned::remove(draft.marker.local_path.as_deref().unwrap());
        });
        assert_eq!(fs::read_dir(parent.path()).unwrap().count(), 0);
    }
}
