//! The file below a `CachedFile`, as a source of pages.

use std::{io, sync::Arc};

use crossbeam_utils::CachePadded;

use super::first_failure::FirstFailure;
use super::gate::Gate;
use super::length::Length;
use crate::cache::{ByteSource, LoadRequest, PageIndex, StoreRequest};
use crate::error::{Error, ErrorKind, Result};
use crate::file::batch::{ReadRequest, WriteRequest, write_fully};
use crate::file::contract::{File, checked_end, read_fully};
use crate::sys::sync::{
    AtomicU64,
    Ordering::{Acquire, Relaxed, Release},
};

pub(super) struct Backing {
    pub(super) file: Arc<dyn File>,
    /// Every hit reads this, so it is kept apart from what misses change.
    pub(super) len: CachePadded<Length>,
    /// The length of `file`; past it, pages are zeros. It is raised with `Release`, and a load
    /// reads it with `Acquire`, so the file is that long by then. `gate` orders a cut.
    stored_len: AtomicU64,
    /// Keeps I/O apart from resizes and from I/O around the cache. The loads of a read-only file skip it.
    pub(super) gate: Gate,
    /// How often `file` has been written or resized. A thread that finds a written page gone from the cache
    /// also sees that write counted, since the page table orders the two.
    changes: AtomicU64,
    /// The first failure of a flush or sync that cannot be tried again.
    loss: FirstFailure,
    page_shift: u32,
    pub(super) readable: bool,
    pub(super) writable: bool,
}

impl Backing {
    pub(super) fn new(file: Arc<dyn File>, page_size: usize) -> Result<Self> {
        let len = file.len().map_err(Error::from);
        let len = len.and_then(|len| checked_end(0, len));
        let len = len.map_err(|error| error.context(file.name()))?;
        Ok(Self {
            len: Length::new(len).into(),
            stored_len: AtomicU64::new(len),
            gate: Gate::default(),
            changes: AtomicU64::new(0),
            loss: FirstFailure::new(),
            page_shift: page_size.ilog2(),
            readable: file.can_read(),
            writable: file.can_write(),
            file,
        })
    }

    /// Reads from the file, with zeros past its end. The caller has the gate.
    #[inline]
    pub(super) fn read(&self, buf: &mut [u8], offset: u64) -> Result<()> {
        let stored = self.stored_part(buf, offset);
        let count = stored.len();
        self.check_read(read_fully(&*self.file, stored, offset), offset, count)
    }

    /// Writes to the file, and extends both lengths. The caller is on a detour, and no cut is
    /// under way.
    pub(super) fn write(&self, bytes: &[u8], offset: u64) -> Result<()> {
        let end = offset + bytes.len() as u64;
        // No dirty page will make good a torn write here, so it must not leave the length in doubt.
        let grows = || end > self.stored_len.load(Relaxed);
        if let Some(_growing) = grows().then(|| self.gate.growing.write())
            && grows()
        {
            match self.resize_file(end) {
                Ok(()) => _ = self.len.try_extend(end),
                // This file grows only by being written.
                Err(error)
                    if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::ReadOnly) => {}
                Err(error) => return Err(error),
            }
        }
        self.check_write(write_fully(&*self.file, bytes, offset), offset, bytes.len())?;
        self.len.try_extend(end);
        Ok(())
    }

    /// Resizes the file, and sets both lengths.
    pub(super) fn resize(&self, len: u64) -> Result<()> {
        self.gate
            .while_shut(|| self.resize_file(len).map(|()| self.len.set(len)))
    }

    /// Lowers both lengths to `len`, and leaves the file as it is. No page may be cached yet.
    pub(super) fn disown_beyond(&self, len: u64) {
        self.len
            .set(self.stored_len.fetch_min(len, Relaxed).min(len));
        self.len.end_cut();
    }

    pub(super) fn is_changed(&self) -> bool {
        self.changes() != 0
    }

    pub(super) fn changes(&self) -> u64 {
        self.changes.load(Relaxed)
    }

    pub(super) fn flush(&self) -> Result<()> {
        self.hand_down("cannot flush", File::flush)
    }

    pub(super) fn sync(&self) -> Result<()> {
        self.hand_down("cannot sync", File::sync)
    }

    /// Flushes or syncs the file, and remembers a failure unless the file can retry. The pages that it was
    /// given are clean or gone, so what it drops cannot be written again.
    fn hand_down(&self, action: &str, call: fn(&Arc<dyn File>) -> io::Result<()>) -> Result<()> {
        let attempt = || call(&self.file).map_err(|error| self.explain(error, action));
        if self.file.can_retry_flush() {
            return attempt();
        }
        self.loss.run("flush", attempt)
    }

    fn resize_file(&self, len: u64) -> Result<()> {
        self.changes.fetch_add(1, Relaxed);
        if let Err(error) = self.file.set_len(len) {
            return Err(self.explain(error, format_args!("cannot resize to {len} bytes")));
        }
        self.stored_len.store(len, Release);
        Ok(())
    }

    /// Names the file and the action, unless the file has done that itself.
    #[cold]
    pub(super) fn explain(&self, error: io::Error, action: impl std::fmt::Display) -> Error {
        let (error, name) = (Error::from(error), self.file.name());
        match error.place() == Some(&name) {
            true => error,
            false => error.context(action).context(name),
        }
    }

    fn offset_of(&self, index: PageIndex) -> u64 {
        index.get() << self.page_shift
    }

    /// Zeroes the part of `buf` that lies past the end of the file, and returns the rest.
    #[inline]
    fn stored_part<'a>(&self, buf: &'a mut [u8], offset: u64) -> &'a mut [u8] {
        let left = self.stored_len.load(Acquire).saturating_sub(offset);
        let (stored, beyond) = buf.split_at_mut(left.min(buf.len() as u64) as usize);
        // Even an empty fill costs a cache miss with some C libraries.
        if !beyond.is_empty() {
            beyond.fill(0);
        }
        stored
    }

    #[inline]
    fn check_read(&self, read: io::Result<usize>, offset: u64, count: usize) -> Result<()> {
        let error = match read {
            Ok(got) if got == count => return Ok(()),
            Ok(got) => {
                let end = offset + got as u64;
                let cause = format!("the file ends at {end}; something else has cut it short");
                io::Error::new(io::ErrorKind::UnexpectedEof, cause)
            }
            Err(error) => error,
        };
        Err(self.explain(
            error,
            format_args!("cannot read {count} bytes at offset {offset}"),
        ))
    }

    fn check_write(&self, written: io::Result<()>, offset: u64, count: usize) -> Result<()> {
        self.changes.fetch_add(1, Relaxed);
        if let Err(error) = written {
            return Err(self.explain(
                error,
                format_args!("cannot write {count} bytes at offset {offset}"),
            ));
        }
        self.stored_len.fetch_max(offset + count as u64, Release);
        Ok(())
    }

    pub(super) fn ensure_readable(&self) -> Result<()> {
        if self.readable {
            return Ok(());
        }
        let message = "cannot read: the file is write-only";
        Err(Error::new(ErrorKind::InvalidInput, message).context(self.file.name()))
    }
}

impl ByteSource for Backing {
    fn load(&self, index: PageIndex, page: &mut [u8]) -> Result<()> {
        let _gate = self.writable.then(|| self.gate.enter([index].into_iter()));
        self.read(page, self.offset_of(index))
    }

    fn load_batch(&self, pages: &mut [LoadRequest<'_>]) {
        let _gate = self
            .writable
            .then(|| self.gate.enter(pages.iter().map(LoadRequest::index)));
        let (mut reads, mut asked) = (Vec::new(), Vec::new());
        for (position, page) in pages.iter_mut().enumerate() {
            // This stands for a page that lies wholly past the end.
            page.finish(Ok(()));
            let offset = self.offset_of(page.index());
            let stored = self.stored_part(page.buf_mut(), offset);
            if !stored.is_empty() {
                asked.push((position, offset, stored.len()));
                reads.push(ReadRequest::new(stored, offset));
            }
        }
        self.file.read_batch(&mut reads);
        // A file should not rearrange the requests, but one that does must not mix up pages.
        reads.sort_by_key(ReadRequest::offset);
        let counts: Vec<_> = reads.into_iter().map(ReadRequest::into_result).collect();
        for (read, (position, offset, count)) in counts.into_iter().zip(asked) {
            pages[position].finish(self.check_read(read, offset, count));
        }
    }

    fn store_batch(&self, pages: &mut [StoreRequest<'_>]) {
        let _gate = self.gate.enter(pages.iter().map(StoreRequest::index));
        let (mut writes, mut asked) = (Vec::new(), Vec::new());
        for page in pages {
            let offset = self.offset_of(page.index()) + page.offset() as u64;
            match self.len.clip(offset, page.buf().len()) {
                0 => page.finish(Ok(())),
                count => {
                    writes.push(WriteRequest::new(&page.buf()[..count], offset));
                    asked.push((page, offset, count));
                }
            }
        }
        let stored_len = self.stored_len.load(Relaxed);
        let grows = asked
            .iter()
            .any(|&(_, offset, count)| offset + count as u64 > stored_len);
        let _growing = grows.then(|| self.gate.growing.read());
        self.file.write_batch(&mut writes);
        writes.sort_by_key(WriteRequest::offset);
        for (write, (page, offset, count)) in writes.into_iter().zip(asked) {
            page.finish(self.check_write(write.into_result(), offset, count));
        }
    }

    fn fills_buffers(&self) -> bool {
        self.file.fills_buffers()
    }

    fn can_load(&self) -> bool {
        self.readable
    }
}
