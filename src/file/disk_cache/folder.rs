//! The disk cache's own folder: its header, its size, and which files in it are the disk cache's.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fmt, fs, io, thread};

use super::geometry::{CAPACITY_DEFAULT, Geometry, HEADER_BYTES, set_bytes};
use super::set::{read_all, read_directory};
use crate::error::{Error, Result, corrupt};
use crate::sys::file::{self as os, LockOutcome, Role};

const NAME: &str = "terrapage-cache";

/// A writer keeps a file for microseconds. One that takes longer than this has been stopped.
const LOCK_WAIT_MAX: Duration = Duration::from_millis(250);

/// What a [`DiskCache`](super::DiskCache) holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DiskCacheUsage {
    /// The most disk space that the disk cache's files may take.
    pub capacity_bytes: u64,
    /// The total length of the files that hold the disk cache's blocks.
    pub file_bytes: u64,
    /// How many blocks the disk cache holds, of up to 64 KiB each.
    pub blocks: u64,
}

pub(super) struct Folder(PathBuf);

impl Folder {
    pub fn within(parent: &Path) -> Self {
        let path = parent.join(NAME);
        Self(std::path::absolute(&path).unwrap_or(path))
    }

    pub fn set(&self, set: u32) -> PathBuf {
        self.0.join(format!("{set:07}.set"))
    }

    /// What the header says now, or `None` if it is damaged.
    pub fn geometry(&self) -> io::Result<Option<Geometry>> {
        os::check_private_folder(&self.0)?;
        read_header(&fs::File::open(self.0.join("header"))?)
    }

    /// Creates the disk cache if need be, and gives it the size that is `wanted`.
    pub fn prepare(&self, wanted: Option<u64>) -> Result<Geometry> {
        let suits = |found: &Geometry| wanted.is_none_or(|bytes| bytes == found.capacity_bytes);
        if let Some(found) = self.geometry().ok().flatten().filter(suits) {
            return Ok(found);
        }
        os::create_private_folder(&self.0)?;
        let header = open_to_write(&self.0.join("header"))?;
        // The header may be half written by a process that starts beside this one.
        let _writing = Writing::begin(&header)?;
        let earlier = read_header(&header)?;
        if let Some(found) = earlier.filter(suits) {
            return Ok(found);
        }
        if wanted.is_none() && self.sets()?.next().is_some() {
            // The default might be far more than the user allows, or delete most of the blocks.
            return Err(corrupt("its header is damaged, and so its size is lost")
                .with_remedy("give the size again"));
        }
        let geometry = Geometry::new(wanted.unwrap_or(CAPACITY_DEFAULT), earlier);
        // Before, so that a crash leaves no more than the header allows. After, for what others have added meanwhile.
        self.trim(geometry)?;
        os::write_all_at(&header, &geometry.encode(), 0)?;
        self.trim(geometry)?;
        Ok(geometry)
    }

    fn trim(&self, geometry: Geometry) -> io::Result<()> {
        self.sets()?
            .try_for_each(|set| self.trim_set(set?, geometry))
    }

    /// Cuts or deletes the file of `set`, if `geometry` has less room for it.
    pub fn trim_set(&self, set: u32, geometry: Geometry) -> io::Result<()> {
        let (path, len_max) = (self.set(set), set_bytes(geometry.ways()));
        let cut = |file: fs::File| match file.metadata()?.len() > len_max {
            true => file.set_len(len_max),
            false => Ok(()),
        };
        let trimmed = match set < geometry.sets() {
            true => fs::OpenOptions::new().write(true).open(path).and_then(cut),
            false => fs::remove_file(path),
        };
        unless_gone(trimmed).map(drop)
    }

    pub fn usage(&self) -> Result<DiskCacheUsage> {
        self.survey(|_| Ok(()))
    }

    pub fn clear(&self) -> Result<DiskCacheUsage> {
        self.survey(|set| unless_gone(fs::remove_file(set)).map(drop))
    }

    /// Counts the sets, and shows `then` the path of each.
    fn survey(&self, then: impl Fn(&Path) -> io::Result<()>) -> Result<DiskCacheUsage> {
        let survey = || {
            let absent = || io::Error::new(io::ErrorKind::NotFound, "there is no disk cache");
            let geometry = unless_gone(self.geometry())?.ok_or_else(absent)?;
            // No size has more ways, so every block is counted.
            let geometry = geometry.unwrap_or_else(|| Geometry::new(CAPACITY_DEFAULT, None));
            let mut usage = DiskCacheUsage {
                capacity_bytes: geometry.capacity_bytes,
                ..DiskCacheUsage::default()
            };
            for set in self.sets()? {
                let path = self.set(set?);
                if let Some(file) = unless_gone(fs::File::open(&path))? {
                    usage.file_bytes += file.metadata()?.len();
                    usage.blocks +=
                        read_directory(&file).map_or(0, |it| it.count(geometry.ways()) as u64);
                }
                then(&path)?;
            }
            io::Result::Ok(usage)
        };
        survey().map_err(|error| Error::from(error).context(self))
    }

    /// The sets that have a file.
    fn sets(&self) -> io::Result<impl Iterator<Item = io::Result<u32>>> {
        let number = |entry: fs::DirEntry| {
            let set = entry
                .file_name()
                .to_str()?
                .strip_suffix(".set")?
                .parse()
                .ok()?;
            (entry.path() == self.set(set) && entry.file_type().ok()?.is_file()).then_some(set)
        };
        Ok(fs::read_dir(&self.0)?.filter_map(move |entry| entry.map(number).transpose()))
    }
}

impl fmt::Display for Folder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.display().fmt(f)
    }
}

fn read_header(file: &fs::File) -> io::Result<Option<Geometry>> {
    let mut header = [0; HEADER_BYTES];
    read_all(file, &mut header, 0).map_or(Ok(None), |()| Geometry::decode(&header))
}

/// Another process may have deleted any file.
fn unless_gone<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        result => result.map(Some),
    }
}

pub(super) fn open_to_write(path: &Path) -> io::Result<fs::File> {
    os::private_file()
        .read(true)
        .write(true)
        .create(true)
        .open(path)
}

/// Keeps other writers off a file, in this process and in others. Two at once would lose a block, and no more.
pub(super) struct Writing<'a>(&'a fs::File);

impl<'a> Writing<'a> {
    /// `None` if another writer does not finish.
    pub fn begin(file: &'a fs::File) -> io::Result<Option<Self>> {
        let start = Instant::now();
        while start.elapsed() < LOCK_WAIT_MAX {
            let writing = Self(file);
            if let LockOutcome::Locked | LockOutcome::Unsupported =
                os::try_lock_as(file, Role::Writer, true)?
            {
                return Ok(Some(writing));
            }
            drop(writing);
            thread::sleep(Duration::from_micros(50));
        }
        Ok(None)
    }
}

impl Drop for Writing<'_> {
    fn drop(&mut self) {
        os::unlock(self.0);
    }
}
