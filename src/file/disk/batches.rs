//! Batches on disk: each run of neighbours becomes one vectored transfer, and all go out together.
//!
//! A transfer is attempted once. Whatever it leaves undone goes through the file's plain calls,
//! which know about the end of the file, alignment and error messages.

use std::io;

use super::{
    DiskFile,
    direct::{BOUNCE_LEN_MAX, Direct},
};
use crate::{
    file::{
        File, ReadRequest, WriteRequest,
        batch::{leading_run, read_singly, write_fully, write_joined, write_singly},
        contract::{checked_end, read_fully},
    },
    sys::queue::{self, BUFFERS_MAX, Transfer},
};

/// The way that a request takes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Route {
    /// The kernel uses the caller's buffer.
    Straight,
    /// Direct I/O cannot take it as it is.
    Unaligned,
    /// A plain call serves it, or says what is wrong with it.
    Alone,
}

pub(super) trait Request {
    const WRITES: bool;

    fn span(&self) -> (&[u8], u64);
}

impl Request for ReadRequest<'_> {
    const WRITES: bool = false;

    fn span(&self) -> (&[u8], u64) {
        (self.buf, self.offset)
    }
}

impl Request for WriteRequest<'_> {
    const WRITES: bool = true;

    fn span(&self) -> (&[u8], u64) {
        (self.buf, self.offset)
    }
}

fn route(direct: Option<&Direct>, request: &impl Request) -> Route {
    let (buf, offset) = request.span();
    if buf.is_empty() || checked_end(offset, buf.len() as u64).is_err() {
        Route::Alone
    } else if direct.is_none_or(|direct| direct.fits(buf, offset)) {
        Route::Straight
    } else if buf.len() <= BOUNCE_LEN_MAX {
        Route::Unaligned
    } else {
        Route::Alone
    }
}

/// Splits a batch into runs of neighbours that take the same route.
fn runs<'a, R: Request>(
    direct: Option<&Direct>,
    mut rest: &'a mut [R],
) -> impl Iterator<Item = (Route, &'a mut [R])> {
    std::iter::from_fn(move || {
        let way = route(direct, rest.first()?);
        let alike = rest
            .iter()
            .take(BUFFERS_MAX)
            .take_while(|&r| route(direct, r) == way);
        let spans = alike.map(R::span).map(|(buf, offset)| (offset, buf.len()));
        let bytes_max = if way == Route::Straight {
            usize::MAX
        } else {
            BOUNCE_LEN_MAX
        };
        let (count, _) = leading_run(spans, bytes_max);
        Some((way, rest.split_off_mut(..count)?))
    })
}

pub(super) fn run_len(run: &[impl Request]) -> usize {
    run.iter().map(|request| request.span().0.len()).sum()
}

impl DiskFile {
    pub(super) fn read_together(&self, requests: &mut [ReadRequest<'_>]) {
        if requests.len() == 1 || !self.can_read() {
            return read_singly(self, requests, None);
        }
        let direct = self.direct();
        let (mut straight, mut unaligned) = (Vec::new(), Vec::new());
        for (way, run) in runs(direct, requests) {
            match way {
                Route::Straight => straight.push(run),
                Route::Unaligned => unaligned.push(run),
                Route::Alone => read_singly(self, run, None),
            }
        }
        let mut transfers: Vec<_> = straight
            .iter_mut()
            .map(|run| Transfer::read(run[0].offset, run.iter_mut().map(|r| &mut *r.buf)))
            .collect();
        self.queue.run(self.file(), &mut transfers);
        let outcomes: Vec<_> = transfers.into_iter().map(|t| t.outcome).collect();
        for (run, outcome) in straight.into_iter().zip(outcomes) {
            match outcome {
                Ok(count) => self.finish_reads(run, count),
                Err(cause) => {
                    let error = self.run_failure("read", run, cause);
                    read_singly(self, run, error);
                }
            }
        }
        if let Some(direct) = direct {
            self.read_bounced(direct, &mut unaligned);
        }
    }

    /// Shares out the `count` bytes that a run's transfer has read, and reads on from there.
    fn finish_reads(&self, run: &mut [ReadRequest<'_>], mut count: usize) {
        let mut ended = false;
        for request in run {
            let (len, done) = (request.buf.len(), count.min(request.buf.len()));
            count -= done;
            let mut result = Ok(done);
            if done < len && !ended {
                let (rest, offset) = (&mut request.buf[done..], request.offset + done as u64);
                result = read_fully(self, rest, offset).map(|more| done + more);
                ended = matches!(result, Ok(total) if total < len);
            }
            request.finish(result);
        }
    }

    pub(super) fn write_together(&self, requests: &mut [WriteRequest<'_>]) {
        if requests.len() == 1 || !self.can_write() {
            return write_singly(self, requests, None);
        }
        let direct = self.direct();
        let (straight, others): (Vec<_>, Vec<_>) =
            runs(direct, requests).partition(|(way, _)| *way == Route::Straight);
        let mut transfers: Vec<_> = straight
            .iter()
            .map(|(_, run)| Transfer::write(run[0].offset, run.iter().map(WriteRequest::buf)))
            .collect();
        if let Some(_shared) = direct.map(Direct::changing) {
            self.queue.run(self.file(), &mut transfers);
        } else {
            // A buffered write is a copy under the file's lock. Handing it to the kernel's workers
            // or to ours only adds switches between threads.
            queue::run_on_threads(self.file(), &mut transfers, 1);
        }
        let outcomes: Vec<_> = transfers.into_iter().map(|t| t.outcome).collect();
        for ((_, run), outcome) in straight.into_iter().zip(outcomes) {
            match outcome {
                Ok(count) => self.finish_writes(run, count),
                Err(cause) => {
                    let error = self.run_failure("write", run, cause);
                    write_singly(self, run, error);
                }
            }
        }
        let mut rest = Vec::new();
        for (way, run) in others {
            match way {
                Route::Unaligned if self.can_read() => rest.push(run),
                _ => write_joined(self, run),
            }
        }
        if let Some(direct) = direct {
            self.write_patched(direct, &mut rest);
        }
    }

    /// Writes what a run has left after the `count` bytes of its transfer.
    fn finish_writes(&self, run: &mut [WriteRequest<'_>], mut count: usize) {
        for request in run {
            let done = count.min(request.buf.len());
            count -= done;
            request.finish(match &request.buf[done..] {
                [] => Ok(()),
                rest => write_fully(self, rest, request.offset + done as u64),
            });
        }
    }

    /// The error to report if no request of a failed run fails alone. A refusal of the transfer's
    /// form is none: it says nothing about the device.
    #[cold]
    pub(super) fn run_failure(
        &self,
        verb: &str,
        run: &[impl Request],
        cause: io::Error,
    ) -> Option<io::Error> {
        (cause.kind() != io::ErrorKind::InvalidInput)
            .then(|| self.failure_at(verb, run_len(run), run[0].span().1, cause))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_transfers_are_continued_from_where_they_stopped() {
        let file = DiskFile::temporary().unwrap();
        let mut writes =
            [(b"abc", 0), (b"def", 3), (b"ghi", 6)].map(|(b, at)| WriteRequest::new(b, at));
        file.finish_writes(&mut writes, 4);
        assert!(writes.into_iter().all(|write| write.into_result().is_ok()));

        let mut bytes = [b'-'; 16];
        let pieces = bytes.chunks_mut(4).zip([0, 4, 8, 12]);
        let mut reads: Vec<_> = pieces.map(|(buf, at)| ReadRequest::new(buf, at)).collect();
        file.finish_reads(&mut reads, 2);
        let counts = reads.into_iter().map(|read| read.into_result().unwrap());
        assert!(counts.eq([4, 4, 1, 0]));
        assert_eq!(&bytes, b"--\0\0efghi-------");
    }
}
