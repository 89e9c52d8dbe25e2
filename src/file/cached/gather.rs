//! Reading many pieces at once, with their misses loaded together.

use std::ops::Range;

use super::CachedFile;
use super::piece::Piece;
use crate::cache::{Batch, Offer, PageIndex};
use crate::error::Result;
use crate::file::batch::ReadRequest;

pub(super) struct Gather<'a, 'b> {
    file: &'a CachedFile,
    requests: &'a mut [ReadRequest<'b>],
    /// For each request, its count of bytes if all goes well from here on.
    outcomes: Vec<Result<usize>>,
    batch: Batch<'a, [u8]>,
    /// The pieces whose pages are in the batch, each with its request's position.
    pending: Vec<(Piece, usize)>,
    /// Those whose pages another thread has, as when it loads them. Waiting for one would split the batch, so they
    /// get a second round, in which this is `None`.
    deferred: Option<Vec<(Piece, usize)>>,
}

impl<'a, 'b> Gather<'a, 'b> {
    /// Finishes every request that has no result, and loads as many of the pages `ahead` as fit in
    /// the last batch.
    pub(super) fn run(
        file: &'a CachedFile,
        requests: &'a mut [ReadRequest<'b>],
        ahead: Range<u64>,
    ) {
        let begin = |request: &ReadRequest<'_>| file.begin_read(request.buf.len(), request.offset);
        let mut gather = Self {
            file,
            outcomes: requests.iter().map(begin).collect(),
            requests,
            batch: file.source.batch(),
            pending: Vec::new(),
            deferred: Some(Vec::new()),
        };
        // In file order, so that neighbours meet in one batch.
        let mut order: Vec<_> = (0..gather.requests.len())
            .filter(|&at| gather.requests[at].result.is_none())
            .collect();
        order.sort_by_key(|&position| gather.requests[position].offset);
        order
            .into_iter()
            .for_each(|position| gather.add_request(position));
        gather.batch.add_ahead(ahead, true);
        gather.load();
        for (piece, position) in gather.deferred.take().unwrap_or_default() {
            gather.add_piece(piece, position);
        }
        gather.load();
        for (request, outcome) in gather.requests.iter_mut().zip(gather.outcomes) {
            if request.result.is_none() {
                request.finish(outcome.map_err(Into::into));
            }
        }
        file.source.trim_if_due();
    }

    fn add_request(&mut self, position: usize) {
        let count = *self.outcomes[position].as_ref().unwrap_or(&0);
        let offset = self.requests[position].offset;
        for piece in self.file.geometry.pieces(offset, count) {
            if !matches!(self.outcomes[position], Ok(count) if count > piece.in_buf.start) {
                break;
            }
            self.add_piece(piece, position);
        }
    }

    fn add_piece(&mut self, piece: Piece, position: usize) {
        let file = self.file;
        let (buf, outcome) = (
            &mut *self.requests[position].buf,
            &mut self.outcomes[position],
        );
        if let Some(end) = file.read_hit(&piece, buf) {
            return note(outcome, &piece, Ok(end));
        }
        let copy = |page: &[u8]| note(outcome, &piece, Ok(file.copy_out(page, &piece, buf)));
        if let Some(marked) = file.source.look(piece.index, copy) {
            if marked {
                file.continue_read_ahead(piece.index);
            }
            return;
        }
        let mut offer = self.batch.demand(piece.index);
        if let (Offer::Present, Some(deferred)) = (offer, &mut self.deferred) {
            return deferred.push((piece, position));
        }
        if offer != Offer::Taken && !self.batch.is_empty() {
            // What follows may wait or write, which must not happen while the batch holds latches.
            self.load();
            offer = self.batch.demand(piece.index);
        }
        if offer == Offer::Taken {
            self.pending.push((piece, position));
        } else {
            let end = file.read_piece(&piece, self.requests[position].buf);
            note(&mut self.outcomes[position], &piece, end);
        }
    }

    fn load(&mut self) {
        self.pending.sort_by_key(|(piece, _)| piece.index);
        let mut pending = self.pending.drain(..).peekable();
        self.batch.load(|index: PageIndex, page| {
            while let Some((piece, position)) = pending.next_if(|(piece, _)| piece.index == index) {
                let buf = &mut *self.requests[position].buf;
                let end = page
                    .clone()
                    .map(|page| self.file.copy_out(page, &piece, buf));
                note(&mut self.outcomes[position], &piece, end);
            }
        });
    }
}

/// Takes in how a piece ended. The first error stands, and a short piece ends its request.
fn note(outcome: &mut Result<usize>, piece: &Piece, end: Result<usize>) {
    match (outcome.as_mut(), end) {
        (Ok(count), Ok(end)) if end < piece.in_buf.end => *count = end.min(*count),
        (Ok(_), Err(error)) => *outcome = Err(error),
        _ => {}
    }
}
