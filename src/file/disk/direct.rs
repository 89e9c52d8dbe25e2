//! Reads and writes of any shape on a descriptor that takes only whole, aligned sectors.

use std::{
    fs, io,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use crate::sys::lock::{RwLock, RwLockReadGuard, RwLockWriteGuard};
use crate::{
    file::contract::LEN_MAX,
    sys::file::{self as os, Alignment, Caching},
};

/// The most bytes that one call copies at a time. Past this, a device gains little.
pub(super) const BOUNCE_LEN_MAX: usize = 1 << 20;

#[derive(Debug)]
pub(super) struct Direct {
    pub alignment: Alignment,
    /// False once the file system has gone back on its word. A call that still sees true does
    /// needless but harmless work, so no ordering is needed.
    active: AtomicBool,
    /// Exclusive to write part of a sector, which puts back the rest as it was read, and to change
    /// the descriptor's mode. Shared for every other change of the file. Reads do not take it.
    changes: RwLock<()>,
}

impl Direct {
    /// Switches `file` to direct I/O, if its file system has that.
    pub fn start(file: &fs::File) -> Option<Self> {
        os::start_direct(file).map(|alignment| Self {
            alignment,
            active: AtomicBool::new(true),
            changes: RwLock::new(()),
        })
    }

    pub fn is_active(&self) -> bool {
        self.active.load(Relaxed)
    }

    /// To be held while whole sectors are written or the file is resized.
    pub fn changing(&self) -> RwLockReadGuard<'_, ()> {
        self.changes.read()
    }

    /// To be held from reading sectors until they are written back changed.
    pub fn patching(&self) -> RwLockWriteGuard<'_, ()> {
        self.changes.write()
    }

    /// Whether the kernel takes this request as it is.
    pub fn fits(&self, buf: &[u8], offset: u64) -> bool {
        let Alignment { memory, sector } = self.alignment;
        buf.as_ptr().addr() & (memory - 1) == 0 && (offset as usize | buf.len()) & (sector - 1) == 0
    }

    /// The offset and length of the whole sectors around `len` bytes at `offset`.
    pub fn sectors_around(&self, offset: u64, len: usize) -> (u64, usize) {
        let mask = self.alignment.sector as u64 - 1;
        let start = offset & !mask;
        // The system refuses a request that ends past the largest file.
        let end = ((offset + len as u64 + mask) & !mask).min(LEN_MAX & !mask);
        (start, (end - start) as usize)
    }

    pub fn read_at(&self, file: &fs::File, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        match self.read_sectors(file, buf, offset) {
            Err(error) if self.gives_up(file, &error) => os::read_at(file, buf, offset),
            result => result,
        }
    }

    /// `readable` tells whether the descriptor can read the sectors that `buf` covers in part.
    pub fn write_all_at(
        &self,
        file: &fs::File,
        buf: &[u8],
        offset: u64,
        readable: bool,
    ) -> io::Result<()> {
        let sector = self.alignment.sector;
        let head_len = offset.next_multiple_of(sector as u64) - offset;
        let (head, rest) = buf.split_at(buf.len().min(head_len as usize));
        let (body, tail) = rest.split_at(rest.len() - rest.len() % sector);
        let body_offset = offset + head.len() as u64;
        let written = self
            .write_in_sector(file, head, offset, readable)
            .and_then(|()| self.write_sectors(file, body, body_offset))
            .and_then(|()| {
                self.write_in_sector(file, tail, body_offset + body.len() as u64, readable)
            });
        match written {
            Err(error) if self.gives_up(file, &error) => os::write_all_at(file, buf, offset),
            result => result,
        }
    }

    /// Ends direct I/O if `error` refuses it: some file systems take the flag but no request.
    fn gives_up(&self, file: &fs::File, error: &io::Error) -> bool {
        if error.kind() != io::ErrorKind::InvalidInput {
            return false;
        }
        let _exclusive = self.changes.write();
        let ended = os::set_caching(file, Caching::Buffered).is_ok();
        self.active.fetch_and(!ended, Relaxed);
        ended
    }

    fn read_sectors(&self, file: &fs::File, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        if self.fits(buf, offset) {
            return os::read_at(file, buf, offset);
        }
        let mut bounce = Bounce::new(self.alignment);
        let mut done = 0;
        for chunk in buf.chunks_mut(BOUNCE_LEN_MAX) {
            let offset = offset + done as u64;
            let (start, len) = self.sectors_around(offset, chunk.len());
            let sectors = bounce.get(len);
            let count = os::read_at(file, sectors, start)?;
            let copied = copy_out(&sectors[..count], (offset - start) as usize, chunk);
            done += copied;
            if copied < chunk.len() {
                break;
            }
        }
        Ok(done)
    }

    fn write_sectors(&self, file: &fs::File, buf: &[u8], mut offset: u64) -> io::Result<()> {
        let _shared = self.changing();
        if self.fits(buf, offset) {
            return os::write_all_at(file, buf, offset);
        }
        let mut bounce = Bounce::new(self.alignment);
        for chunk in buf.chunks(BOUNCE_LEN_MAX.max(self.alignment.sector)) {
            let sectors = bounce.get(chunk.len());
            sectors.copy_from_slice(chunk);
            os::write_all_at(file, sectors, offset)?;
            offset += chunk.len() as u64;
        }
        Ok(())
    }

    /// Writes bytes that lie within one sector.
    fn write_in_sector(
        &self,
        file: &fs::File,
        buf: &[u8],
        offset: u64,
        readable: bool,
    ) -> io::Result<()> {
        if buf.is_empty() {
            return Ok(());
        }
        let (start, len) = self.sectors_around(offset, buf.len());
        let mut bounce = Bounce::new(self.alignment);
        let sector = bounce.get(len);
        let _exclusive = self.changes.write();
        if readable && os::read_at(file, sector, start)? == self.alignment.sector {
            sector[(offset - start) as usize..][..buf.len()].copy_from_slice(buf);
            return os::write_all_at(file, sector, start);
        }
        // The file ends in or before this sector. To write all of it and cut the file back would
        // show a wrong length to other readers, and after a crash, so the system's cache does it.
        os::set_caching(file, Caching::Buffered)?;
        let written = os::write_all_at(file, buf, offset);
        if self.is_active() && os::set_caching(file, Caching::Direct).is_err() {
            self.active.store(false, Relaxed);
        }
        written
    }
}

/// Copies what `bytes` has from `skip` on into `buf`, as far as it fits, and returns the count.
pub(super) fn copy_out(bytes: &[u8], skip: usize, buf: &mut [u8]) -> usize {
    let bytes = bytes.get(skip..).unwrap_or_default();
    let count = bytes.len().min(buf.len());
    buf[..count].copy_from_slice(&bytes[..count]);
    count
}

/// Aligned memory that stands in for a caller's buffer.
pub(super) struct Bounce {
    storage: Vec<u8>,
    alignment: usize,
}

impl Bounce {
    pub fn new(alignment: Alignment) -> Self {
        Self {
            storage: Vec::new(),
            alignment: alignment.memory,
        }
    }

    pub fn get(&mut self, len: usize) -> &mut [u8] {
        if self.storage.len() < len + self.alignment {
            self.storage = vec![0; len + self.alignment];
        }
        let address = self.storage.as_ptr().addr();
        &mut self.storage[address.next_multiple_of(self.alignment) - address..][..len]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn file_system_that_refuses_aligned_requests_is_used_through_its_cache() {
        // To claim that any alignment will do makes a real file system refuse.
        let overconfident = |file| {
            let alignment = Alignment {
                memory: 1,
                sector: 1,
            };
            Direct::start(file).map(|direct| Direct {
                alignment,
                ..direct
            })
        };
        let file = tempfile::tempfile().unwrap();
        let Some(direct) = overconfident(&file) else {
            return;
        };
        direct.write_all_at(&file, b"ridge", 3, true).unwrap();
        let mut bytes = [0; 3];
        let direct = overconfident(&file).unwrap();
        assert_eq!(direct.read_at(&file, &mut bytes, 4).unwrap(), 3);
        assert_eq!(&bytes, b"idg");
    }
}
