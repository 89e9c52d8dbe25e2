//! Reading: from resident pages, through one miss, or around the cache.

use std::{io, ops::Range};

use super::CachedFile;
use super::gather::Gather;
use super::piece::Piece;
use crate::cache::{Miss, Need, PageIndex};
use crate::error::Result;
use crate::file::batch::ReadRequest;
use crate::file::loan::Loan;
use crate::sys::racy;

/// A batch is copied in groups of this many requests, while the next group's bytes and the entries of the one after
/// it are fetched. Prefetches that stand side by side overlap their TLB misses, but a processor drops those of a
/// longer burst.
const GROUP_LEN: usize = 6;

/// How far a read got without waiting.
pub(in crate::file) enum Ready {
    /// To its end, with this count of bytes.
    All(usize),
    Until(Piece),
}

impl CachedFile {
    /// Reads as [`read_at`](crate::File::read_at) does if every page is ready now, and otherwise
    /// returns `None`, with `buf` perhaps partly filled. It never loads, and waits for no
    /// page, slot or miss. At most it wakes a thread that sleeps on a page that it has read.
    ///
    /// With [`prefetch`](Self::prefetch), this lets a renderer keep I/O off its frame thread.
    ///
    /// Fails with [`InvalidInput`](crate::ErrorKind::InvalidInput) for a write-only file, or past 2^63. If
    /// the prefetch of a page has failed three times in a row, this also returns that error, once, so that a
    /// loop of `prefetch` and `try_read_at` comes to an end.
    pub fn try_read_at(&self, buf: &mut [u8], offset: u64) -> Result<Option<usize>> {
        let mut done = 0;
        loop {
            let piece = match self.read_ready(&mut buf[done..], offset + done as u64)? {
                Ready::All(count) => return Ok(Some(done + count)),
                Ready::Until(piece) => piece,
            };
            let copy = |page: &[u8]| self.copy_out(page, &piece, &mut buf[done..]);
            match self.source.look_now(piece.index, copy) {
                Some(end) if end < piece.in_buf.end => return Ok(Some(done + end)),
                Some(end) => done += end,
                None => return self.source.refuse_read(piece.index).map(|()| None),
            }
        }
    }

    /// Reads for as long as that takes neither a wait nor any work for the cache.
    #[inline]
    pub(in crate::file) fn read_ready(&self, buf: &mut [u8], offset: u64) -> Result<Ready> {
        if let Some(count) = self.read_quickly(buf, offset) {
            return Ok(Ready::All(count));
        }
        self.read_hits(buf, offset)
    }

    #[inline(never)]
    fn read_hits(&self, buf: &mut [u8], offset: u64) -> Result<Ready> {
        let count = self.begin_read(buf.len(), offset)?;
        for piece in self.geometry.pieces(offset, count) {
            match self.read_hit(&piece, buf) {
                Some(end) if end < piece.in_buf.end => return Ok(Ready::All(end)),
                Some(_) => {}
                None => return Ok(Ready::Until(piece)),
            }
        }
        Ok(Ready::All(count))
    }

    /// A read within one published page.
    #[inline(always)]
    pub(super) fn read_quickly(&self, buf: &mut [u8], offset: u64) -> Option<usize> {
        match buf.len() <= racy::INLINE_LEN_MAX {
            true => self.read_published(buf, offset),
            false => self.read_published_in_call(buf, offset),
        }
    }

    /// A long copy is a call. Beside one, a short read would keep its values on the stack and not in registers.
    #[inline(never)]
    fn read_published_in_call(&self, buf: &mut [u8], offset: u64) -> Option<usize> {
        self.read_published(buf, offset)
    }

    #[inline(always)]
    fn read_published(&self, buf: &mut [u8], offset: u64) -> Option<usize> {
        // The length counts only while the page is as it was, since the file may be cut meanwhile.
        let exists = |end| self.backing.len.surely_reaches(end);
        self.source
            .read_unlatched(&self.unlatched, buf, offset, exists)?;
        Some(buf.len())
    }

    /// Reads a piece if that is a plain hit, and returns as `copy_out` does.
    #[inline(always)]
    pub(super) fn read_hit(&self, piece: &Piece, buf: &mut [u8]) -> Option<usize> {
        if self
            .read_quickly(&mut buf[piece.in_buf.clone()], piece.offset)
            .is_some()
        {
            return Some(piece.in_buf.end);
        }
        let copy = |page: &[u8]| self.copy_out(page, piece, buf);
        self.source
            .with_hit(piece.index, piece.start, piece.in_buf.len(), copy)
    }

    /// Copies what is resident, fetching the bytes of many requests at once, and loads the rest together.
    pub(super) fn read_together(&self, requests: &mut [ReadRequest<'_>]) {
        let (mut has_misses, mut rest) = (false, &mut *requests);
        self.warm_entries(rest);
        self.warm_bytes(rest);
        while !rest.is_empty() {
            let group;
            (group, rest) = rest.split_at_mut(GROUP_LEN.min(rest.len()));
            self.warm_bytes(rest);
            for request in group {
                match self.read_quickly(request.buf, request.offset) {
                    Some(count) => request.result = Some(Ok(count)),
                    None => {
                        request.result = self.read_short_hits(request).map(Ok);
                        has_misses |= request.result.is_none();
                    }
                }
            }
        }
        match has_misses {
            true => Gather::run(self, requests, 0..0),
            false => self.source.trim_if_due(),
        }
    }

    /// Starts fetching the table entries of the first group of `requests`.
    #[inline(always)]
    fn warm_entries(&self, requests: &[ReadRequest<'_>]) {
        for request in requests.iter().take(GROUP_LEN) {
            self.unlatched.warm_entry(request.offset);
        }
    }

    /// Starts fetching the bytes of the first group of `requests`, and the table entries of the second.
    #[inline(always)]
    fn warm_bytes(&self, requests: &[ReadRequest<'_>]) {
        self.warm_entries(requests.get(GROUP_LEN..).unwrap_or_default());
        for request in requests.iter().take(GROUP_LEN) {
            self.unlatched.warm(request.offset, request.buf.len());
        }
    }

    /// Serves a request of one or two pages that are resident.
    #[inline(never)]
    fn read_short_hits(&self, request: &mut ReadRequest<'_>) -> Option<usize> {
        if self.geometry.locate(request.offset).1 + request.buf.len()
            > 2 * self.geometry.page_size()
        {
            return None;
        }
        match self.read_hits(request.buf, request.offset).ok()? {
            Ready::All(count) => Some(count),
            Ready::Until(piece) => {
                // The first page will be read again.
                if piece.in_buf.start > 0 {
                    self.source.forget_hit();
                }
                None
            }
        }
    }

    /// Lends the requested bytes as far as they lie in their first page, if that page is resident.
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
        self.source.trim_if_due();
    }

    #[inline(never)]
    pub(super) fn read_slowly(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        let count = self.begin_read(buf.len(), offset)?;
        for piece in self.geometry.pieces(offset, count) {
            let hit = self.read_hit(&piece, buf);
            self.source.trim_if_due();
            if hit.is_none() && !self.source.contains(piece.index) {
                let (done, rest) = (piece.in_buf.start, piece.offset..offset + count as u64);
                let ahead = self.plan_read_ahead(rest);
                if piece.in_buf.end < count || !ahead.is_empty() {
                    let mut rest = [ReadRequest::new(&mut buf[done..count], piece.offset)];
                    Gather::run(self, &mut rest, ahead);
                    let [rest] = rest;
                    return Ok(done + rest.into_result()?);
                }
            }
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
        // On a detour, an absent page has no newer bytes than the file, and gets none stored.
        let _detour = (self.backing.writable && !is_frozen)
            .then(|| self.backing.gate.begin_detour(piece.index));
        // The length comes first: a write that extends it has given its page a slot by then.
        let count = self.backing.len.clip(piece.offset, piece.in_buf.len());
        if !is_frozen && !self.source.is_absent_so_far(piece.index) {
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
