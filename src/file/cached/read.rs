//! Reading: from resident pages, through one miss, or around the cache.

use std::{io, ops::Range};

use super::CachedFile;
use super::gather::Gather;
use super::piece::Piece;
use crate::cache::{Miss, Need, PageIndex};
use crate::error::Result;
use crate::file::batch::ReadRequest;
use crate::file::contract::LEN_MAX;
use crate::file::loan::Loan;

impl CachedFile {
    /// Reads as [`read_at`](crate::File::read_at) does if every page is ready now, and otherwise
    /// returns `None`, with `buf` perhaps partly filled. It never waits or loads, and so fails only
    /// with [`InvalidInput`](crate::ErrorKind::InvalidInput): for a write-only file, or past 2^63.
    ///
    /// With [`prefetch`](Self::prefetch), this lets a renderer keep I/O off its frame thread.
    pub fn try_read_at(&self, buf: &mut [u8], offset: u64) -> Result<Option<usize>> {
        let count = self.begin_read(buf.len(), offset)?;
        for piece in self.geometry.pieces(offset, count) {
            let Some(page) = self.source.try_read(piece.index) else {
                return Ok(None);
            };
            let end = self.copy_out(&page, &piece, buf);
            if end < piece.in_buf.end {
                return Ok(Some(end));
            }
        }
        Ok(Some(count))
    }

    /// A read within one resident page.
    #[inline(always)]
    pub(super) fn read_quickly(&self, buf: &mut [u8], offset: u64) -> Option<usize> {
        let ((index, start), count) = (self.geometry.locate(offset), buf.len());
        if offset > LEN_MAX || start + count > self.geometry.page_size() {
            return None;
        }
        self.source.with_hit(index, start, count, |page| {
            // The length counts only under the latch, since the file may be cut meanwhile.
            match page.get(start..start + count) {
                Some(bytes) if self.backing.len.surely_reaches(offset + count as u64) => {
                    buf.copy_from_slice(bytes);
                    count
                }
                _ => self.copy_clipped(page, buf, offset),
            }
        })
    }

    /// Grants what one resident page has of the loan.
    pub(super) fn lend_page(&self, loan: Loan<'_>) {
        if !matches!(self.begin_read(loan.len, loan.offset), Ok(1..)) {
            return;
        }
        let (index, start) = self.geometry.locate(loan.offset);
        let page_offset = loan.offset - start as u64;
        self.source.with_hit(index, start, 1, |page| {
            let len = self.backing.len.clip(page_offset, page.len());
            loan.grant(&page[..len], page_offset);
        });
    }

    /// A call of its own, or the compiler joins it with the usual copy, whose length is then
    /// neither a constant nor known before the latch.
    #[cold]
    #[inline(never)]
    fn copy_clipped(&self, page: &[u8], buf: &mut [u8], offset: u64) -> usize {
        let piece = self.geometry.pieces(offset, buf.len()).next();
        piece.map_or(0, |piece| self.copy_out(page, &piece, buf))
    }

    #[inline(never)]
    pub(super) fn read_slowly(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        let count = self.begin_read(buf.len(), offset)?;
        for piece in self.geometry.pieces(offset, count) {
            let hit = if self.source.seems_absent(piece.index) {
                let (done, rest) = (piece.in_buf.start, piece.offset..offset + count as u64);
                let ahead = self.plan_read_ahead(rest);
                if piece.in_buf.end < count || !ahead.is_empty() {
                    let mut rest = [ReadRequest::new(&mut buf[done..count], piece.offset)];
                    Gather::run(self, &mut rest, ahead);
                    let [rest] = rest;
                    return Ok(done + rest.into_result()?);
                }
                None
            } else {
                let copy = |page: &[u8]| self.copy_out(page, &piece, buf);
                (self.source).with_hit(piece.index, piece.start, piece.in_buf.len(), copy)
            };
            let end = match hit {
                Some(end) => end,
                None => self.read_piece(&piece, buf)?,
            };
            if end < piece.in_buf.end {
                return Ok(end);
            }
        }
        Ok(count)
    }

    /// Checks a read, and returns how many of its bytes exist.
    #[inline]
    pub(super) fn begin_read(&self, count: usize, offset: u64) -> Result<usize> {
        self.backing.ensure_readable()?;
        self.checked_end(offset, count as u64)?;
        Ok(self.backing.len.clip(offset, count))
    }

    /// Copies a piece from its latched page, and returns where in `buf` the bytes end: early, if
    /// the file has been cut since the read began.
    #[inline]
    pub(super) fn copy_out(&self, page: &[u8], piece: &Piece, buf: &mut [u8]) -> usize {
        let count = self.backing.len.clip(piece.offset, piece.in_buf.len());
        buf[piece.in_buf.start..][..count].copy_from_slice(&page[piece.start..][..count]);
        piece.in_buf.start + count
    }

    /// Reads a piece whatever it takes, and returns as `copy_out` does. The caller holds no latch.
    ///
    /// This and the calls below it are inline, since each return after a system call is mispredicted.
    #[inline(always)]
    pub(super) fn read_piece(&self, piece: &Piece, buf: &mut [u8]) -> Result<usize> {
        loop {
            match self.source.read(piece.index, Need::SlotOrDetour) {
                Ok(page) => {
                    if page.take_mark() {
                        self.continue_read_ahead(piece.index);
                    }
                    return Ok(self.copy_out(&page, piece, buf));
                }
                Err(Miss::Failed(error)) => return Err(self.named(error)),
                Err(Miss::NoRoom) => {
                    if let Some(end) = self.read_around(piece, buf)? {
                        return Ok(end);
                    }
                }
            }
        }
    }

    /// Reads a piece straight from the file, unless its page has got a slot after all.
    #[cold]
    fn read_around(&self, piece: &Piece, buf: &mut [u8]) -> Result<Option<usize>> {
        let is_frozen = self.source.is_frozen();
        let _busy = self.source.begin_io();
        // With the gate shut, an absent page has no newer bytes than the file, and gets none stored.
        let _gate = (self.backing.writable && !is_frozen).then(|| self.backing.gate.write());
        // The length comes first: a write that extends it has given its page a slot by then.
        let count = self.backing.len.clip(piece.offset, piece.in_buf.len());
        if !is_frozen && self.source.contains(piece.index) {
            return Ok(None);
        }
        (self.backing).read(&mut buf[piece.in_buf.start..][..count], piece.offset)?;
        Ok(Some(piece.in_buf.start + count))
    }

    /// The pages to load along with `bytes`, whose first page is absent.
    fn plan_read_ahead(&self, bytes: Range<u64>) -> Range<u64> {
        match &self.read_ahead {
            Some(streams) => self.within_file(streams.missed(self.geometry.pages(bytes))),
            None => 0..0,
        }
    }

    pub(super) fn continue_read_ahead(&self, marked: PageIndex) {
        for window in (self.read_ahead.iter())
            .flat_map(|streams| streams.reached(marked.get(), self.source.room_ahead() as u64))
        {
            self.source.read_ahead(self.within_file(window));
        }
    }

    fn within_file(&self, pages: Range<u64>) -> Range<u64> {
        let end = self.geometry.pages(0..self.backing.len.get()).end;
        pages.start.min(end)..pages.end.min(end)
    }
}
