//! The test file: the only thing that the benchmark writes to the user's folder.

use std::io::Write;
use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use tempfile::TempPath;
use terrapage::file::{DiskFile, FileFlags, free_space, path_of_open};

use super::contents::Contents;
use crate::{interrupt, progress, size::Size};

/// Large enough that a disk streams.
const WRITE_BYTES: usize = 4 << 20;

pub struct Scratch {
    file: fs::File,
    path: PathBuf,
    _name: Option<TempPath>,
}

impl Scratch {
    /// An empty file, if `folder` has room for it to grow to `len` bytes.
    pub fn create(folder: &Path, len: u64) -> Result<Self> {
        let name = folder.display();
        ensure!(folder.is_dir(), "{name}: there is no such folder");
        // A file system needs room for its own records, and is slow when it is nearly full.
        let needed = Size(len.saturating_add(len / 16));
        match free_space(folder).map(Size) {
            Ok(free) => ensure!(
                free >= needed,
                "{name}: the test needs {needed} of free space, and there is {free}; \
                 choose a smaller --size or another folder"
            ),
            Err(error) => log::warn!("{error}"),
        }
        let created = interrupt::test_file_in(folder);
        let (file, name) = (created
            .with_context(|| format!("{name}: cannot create a test file here")))?
        .into_parts();
        // Where a file can be opened again without its name, the name goes at once. Then not even
        // a crash leaves the file behind.
        let (path, _name) = match path_of_open(&file) {
            Some(path) => (path, None),
            None => (name.to_path_buf(), Some(name)),
        };
        Ok(Self { file, path, _name })
    }

    /// Writes every byte, and waits until the device has them.
    pub fn fill(&mut self, contents: &Contents) -> Result<()> {
        let bar = progress::bar("Writing the test file", contents.len());
        let mut buf = vec![0; WRITE_BYTES];
        for offset in (0..contents.len()).step_by(WRITE_BYTES) {
            buf.truncate(Size(contents.len() - offset).in_memory());
            contents.fill(&mut buf, offset);
            self.file.write_all(&buf)?;
            bar.set_position(offset);
        }
        Ok(self.file.sync_all()?)
    }

    /// For reading and writing, so only one can be open at a time.
    pub fn open(&self, flags: FileFlags) -> Result<DiskFile> {
        Ok(DiskFile::open(
            &self.path,
            FileFlags::READ | FileFlags::WRITE | flags,
        )?)
    }

    /// A bare mapping, since the lock in `MmapFile` would slow the peer down.
    #[expect(unsafe_code, reason = "mmap is one of the peers")]
    pub fn map(&self) -> Result<memmap2::MmapMut> {
        // SAFETY: the file is this process's own, and a run uses it in one way only, so nothing
        // else changes or shrinks it while it is mapped.
        unsafe { memmap2::MmapMut::map_mut(&self.file) }.context("cannot map the test file")
    }
}
