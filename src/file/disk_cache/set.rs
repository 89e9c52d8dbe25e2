//! Reading and writing the file of one set. It is open only for one access, so that any process can delete it.

use std::{fs, io, path::Path};

use super::directory::{Directory, LastUse, RunId};
use super::folder::{Writing, open_to_write};
use super::geometry::set_bytes;
use super::key::{BlockKey, SECTOR_BYTES, SECTORS};
use crate::sys::file as os;

/// A block that a directory lists.
pub(super) struct Found {
    file: fs::File,
    key: BlockKey,
    way: usize,
    checksums: [u64; SECTORS],
}

impl Found {
    /// Looks for the block, and notes the use.
    pub fn in_set(path: &Path, key: BlockKey, run: RunId) -> Option<Self> {
        let file = fs::File::open(path).ok()?;
        let directory = read_directory(&file)?;
        let way = directory.way_of(key.tag)?;
        if let Some(now) = directory.after_hit(way, run) {
            // On a disk that cannot be written, nothing is evicted either.
            let _ = (fs::OpenOptions::new().write(true).open(path))
                .and_then(|file| os::write_all_at(&file, &now.encode(), LastUse::offset(way)));
        }
        Some(Self {
            checksums: directory.checksums(way),
            file,
            key,
            way,
        })
    }

    /// Fills `buf` from `start` in the block, which has `len` bytes. After `None`, `buf` means nothing.
    pub fn read(&self, buf: &mut [u8], start: usize, len: usize) -> Option<()> {
        let first = start / SECTOR_BYTES;
        let around =
            first * SECTOR_BYTES..(start + buf.len()).next_multiple_of(SECTOR_BYTES).min(len);
        if around.len() == buf.len() {
            return self.read_sectors(buf, first);
        }
        let mut sectors = vec![0; around.len()];
        self.read_sectors(&mut sectors, first)?;
        buf.copy_from_slice(&sectors[start - around.start..][..buf.len()]);
        Some(())
    }

    fn read_sectors(&self, buf: &mut [u8], first: usize) -> Option<()> {
        read_all(
            &self.file,
            buf,
            set_bytes(self.way) + (first * SECTOR_BYTES) as u64,
        )?;
        let mut sectors = (first..).zip(buf.chunks(SECTOR_BYTES));
        (sectors.all(|(at, bytes)| self.key.checksum(at, bytes) == self.checksums[at]))
            .then_some(())
    }
}

/// Stores a block in a set of so many `ways`, unless another writer keeps the set for too long.
pub(super) fn insert(
    path: &Path,
    ways: usize,
    key: BlockKey,
    bytes: &[u8],
    run: RunId,
) -> io::Result<()> {
    let mut checksums = [0; SECTORS];
    for (sector, bytes) in bytes.chunks(SECTOR_BYTES).enumerate() {
        checksums[sector] = key.checksum(sector, bytes);
    }
    let file = open_to_write(path)?;
    let Some(_writing) = Writing::begin(&file)? else {
        return Ok(());
    };
    let mut directory = read_directory(&file).unwrap_or_else(Directory::empty);
    let way = directory.insert(ways, key.tag, checksums, run);
    os::write_all_at(&file, bytes, set_bytes(way))?;
    os::write_all_at(&file, &directory.0, 0)
}

pub(super) fn read_directory(file: &fs::File) -> Option<Directory> {
    let mut directory = Directory([0; _]);
    read_all(file, &mut directory.0, 0)?;
    directory.has_signature().then_some(directory)
}

/// A regular file reads short only at its end, and a failure is only a miss.
pub(super) fn read_all(file: &fs::File, buf: &mut [u8], offset: u64) -> Option<()> {
    (os::read_at(file, buf, offset).ok()? == buf.len()).then_some(())
}
