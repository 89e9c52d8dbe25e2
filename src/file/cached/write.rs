//! Writing and resizing.

use super::CachedFile;
use super::piece::Piece;
use crate::cache::{Dirty, LoadMode, Miss, Need, PageIndex};
use crate::error::Result;
use crate::file::contract::read_only;
use crate::sys::process::inherited;

impl CachedFile {
    /// A write within one dirty page and within the file. Only a writable file has dirty pages.
    #[inline(always)]
    pub(super) fn write_quickly(&self, buf: &[u8], offset: u64) -> Option<()> {
        let ((index, start), count) = (self.geometry.locate(offset), buf.len());
        if start + count > self.geometry.page_size() || self.source.is_inherited() {
            return None;
        }
        self.source.with_dirty_hit(index, start, count, |page| {
            let bytes = page.get_mut(start..start + count)?;
            let left = self.backing.len.get().checked_sub(offset)?;
            (left >= count as u64).then(|| bytes.copy_from_slice(buf))
        })
    }

    #[inline(never)]
    pub(super) fn write_slowly(&self, buf: &[u8], offset: u64) -> Result<()> {
        self.ensure_writable()?;
        self.checked_end(offset, buf.len() as u64)?;
        for piece in self.geometry.pieces(offset, buf.len()) {
            while !self.try_write_piece(&piece, &buf[piece.in_buf.clone()])? {
                self.finish_any_cut()?;
            }
        }
        Ok(())
    }

    #[inline]
    pub(super) fn ensure_writable(&self) -> Result<()> {
        match self.backing.writable {
            true => self.ensure_not_inherited(),
            false => Err(read_only(&self.backing.file.name())),
        }
    }

    /// The parent of a forked child goes on writing the file, and knows nothing of the child's pages.
    #[inline]
    pub(super) fn ensure_not_inherited(&self) -> Result<()> {
        match self.backing.writable && self.source.is_inherited() {
            true => Err(self.named(inherited("the cached file").context("cannot write"))),
            false => Ok(()),
        }
    }

    /// Returns `false` if the write must be tried again, since a cut or a miss came between.
    #[inline]
    fn try_write_piece(&self, piece: &Piece, bytes: &[u8]) -> Result<bool> {
        let mut page =
            match (self.source).access(piece.index, LoadMode::Partial, Need::SlotOrDetour) {
                Ok(page) => page,
                Err(Miss::NoRoom) => return self.try_write_around(piece, bytes),
                Err(Miss::Failed(error)) => return Err(self.named(error)),
            };
        page.prepare_write(piece.start..piece.start + bytes.len())?;
        // Under the latch, or a write-back would cut the new bytes off and call the page clean.
        let fits = (self.backing.len).try_extend(piece.offset + bytes.len() as u64);
        if fits {
            page.write_prepared(bytes, piece.start);
        }
        Ok(fits)
    }

    /// Writes a piece straight to the file.
    #[cold]
    fn try_write_around(&self, piece: &Piece, bytes: &[u8]) -> Result<bool> {
        let _busy = self.source.begin_io();
        // A page that is absent now cannot be loaded until the write is done.
        let _detour = self.backing.gate.begin_detour(piece.index);
        if self.backing.len.is_being_cut() || !self.source.is_absent_so_far(piece.index) {
            return Ok(false);
        }
        self.backing.write(bytes, piece.offset)?;
        Ok(true)
    }

    /// Forgets the changes that the file below does not have yet, and keeps the clean pages. It does
    /// not call that file. The length stays, with zeros where the file below is shorter.
    pub(crate) fn discard_changes(&self) -> Result<()> {
        let discarded = self.source.discard_dirty();
        self.source.trim_if_due();
        discarded.map_err(|error| self.named(error))
    }

    pub(super) fn resize(&self, len: u64) -> Result<()> {
        self.ensure_writable()?;
        self.checked_end(0, len)?;
        self.while_resizing(|| {
            self.finish_cut()?;
            {
                // The file goes first, so that nothing has changed if it refuses.
                let _busy = self.source.begin_io();
                self.backing.resize(len)?;
            }
            self.finish_cut()
        })
    }

    /// Waits for a cut that is under way, or finishes one that timed out on a page in use.
    #[cold]
    fn finish_any_cut(&self) -> Result<()> {
        self.while_resizing(|| self.finish_cut())
    }

    fn while_resizing(&self, work: impl FnOnce() -> Result<()>) -> Result<()> {
        let resizing = self.resizing.lock();
        let outcome = work();
        drop(resizing);
        self.source.trim_if_due();
        outcome.map_err(|error| self.named(error))
    }

    /// Wipes what the cache holds past the end, so that the file can grow again with zeros.
    fn finish_cut(&self) -> Result<()> {
        if !self.backing.len.is_being_cut() {
            return Ok(());
        }
        let len = self.backing.len.get();
        let (last, end) = self.geometry.locate(len);
        if end != 0 {
            self.source.amend(last, |page| page[end..].fill(0))?;
        }
        let beyond = self.geometry.pages(0..len).end..PageIndex::MAX.get() + 1;
        self.source.release(beyond, Dirty::Discard)?;
        self.backing.len.end_cut();
        Ok(())
    }
}
