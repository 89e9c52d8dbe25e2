//! Cutting a range of bytes at page boundaries.

use std::ops::Range;

use crate::cache::PageIndex;

#[derive(Clone, Copy)]
pub(super) struct Geometry {
    shift: u32,
    mask: usize,
}

/// The part of a read or write that lies in one page.
#[derive(Clone)]
pub(in crate::file) struct Piece {
    pub(super) index: PageIndex,
    /// Where it starts in the file.
    pub(super) offset: u64,
    /// Where it starts in the page.
    pub(super) start: usize,
    /// Where it lies in the caller's buffer.
    pub(in crate::file) in_buf: Range<usize>,
}

impl Geometry {
    pub(super) fn new(page_size: usize) -> Self {
        Self {
            shift: page_size.ilog2(),
            mask: page_size - 1,
        }
    }

    #[inline]
    pub(super) fn page_size(self) -> usize {
        self.mask + 1
    }

    /// The page that holds `offset`, and the place within it. Pages have at least 2^9 bytes and
    /// files fewer than 2^63, so the index of any byte of a file fits.
    #[inline]
    pub(super) fn locate(self, offset: u64) -> (PageIndex, usize) {
        let index = PageIndex::masked(offset >> self.shift);
        (index, offset as usize & self.mask)
    }

    /// The numbers of the pages that hold `bytes`.
    pub(super) fn pages(self, bytes: Range<u64>) -> Range<u64> {
        let first = bytes.start >> self.shift;
        match bytes.is_empty() {
            true => first..first,
            false => first..((bytes.end - 1) >> self.shift) + 1,
        }
    }

    #[inline]
    pub(super) fn pieces(self, offset: u64, count: usize) -> impl Iterator<Item = Piece> {
        let mut done = 0;
        std::iter::from_fn(move || {
            if done == count {
                return None;
            }
            let offset = offset + done as u64;
            let (index, start) = self.locate(offset);
            let in_buf = done..count.min(done + (self.page_size() - start));
            done = in_buf.end;
            Some(Piece {
                index,
                offset,
                start,
                in_buf,
            })
        })
    }
}
