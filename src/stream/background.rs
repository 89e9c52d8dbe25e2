//! Reads a stream ahead on a thread of its own.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc::{self, Receiver, Sender},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use super::{
    DataStream,
    device::{Access, Device},
};
use crate::error::{Error, ErrorKind, Result};
use crate::sys::process::Process;

/// With buffers of 64 KiB, this bridges a millisecond's pause at a gigabyte a second.
const DEFAULT_BUFFER_COUNT: usize = 16;

/// A drop waits for the thread, so that the source is closed when it returns. A disk answers well
/// within this time; a pipe may never.
const DROP_WAIT_MAX: Duration = Duration::from_secs(1);

impl DataStream<'static> {
    /// As [`background_with`](Self::background_with), with 16 buffers of 64 KiB.
    pub fn background(self) -> Result<Self> {
        self.background_with(Self::DEFAULT_BUFFER_LEN, DEFAULT_BUFFER_COUNT)
    }

    /// A read-only stream of the same bytes, which a thread reads up to `buffer_count` buffers ahead.
    ///
    /// It keeps this stream's position and length, but cannot seek. An error or a panic in the
    /// thread reaches the reader after the bytes that came before it. Dropping the stream waits
    /// up to a second for a read in progress.
    ///
    /// Fails unless the buffers come to between 1 byte and 1 GiB.
    pub fn background_with(self, buffer_len: usize, buffer_count: usize) -> Result<Self> {
        if !(1..=Self::BUFFER_LEN_MAX).contains(&buffer_len.saturating_mul(buffer_count)) {
            return Err(self.named(Error::invalid_input(format!(
                "cannot read ahead into {buffer_count} buffers of {buffer_len} bytes: \
                 they must come to between 1 byte and 1 GiB"
            ))));
        }
        let position = self.position();
        let mut stream = self.adapt(Access::READ, |mut inner| {
            let len = inner.len()?;
            let (filler, filled) = mpsc::channel();
            let (emptied, empties) = mpsc::channel();
            let is_dropped = Arc::new(AtomicBool::new(false));
            let stop = Arc::clone(&is_dropped);
            let thread = thread::Builder::new()
                .name("terrapage-stream".into())
                .spawn(move || {
                    read_ahead(inner, buffer_len, buffer_count, &empties, &filler, &stop)
                })?;
            Ok(Prefetcher {
                filled,
                emptied: Some(emptied),
                is_dropped,
                current: Piece::default(),
                thread: Some(thread),
                process: Process::current(),
                len,
            })
        })?;
        stream.offset = position;
        Ok(stream)
    }
}

#[derive(Default)]
struct Piece {
    buffer: Vec<u8>,
    start: usize,
    end: usize,
}

/// Runs until the stream ends or fails, or the reader is gone.
fn read_ahead(
    mut stream: DataStream<'_>,
    buffer_len: usize,
    buffer_count: usize,
    empties: &Receiver<Vec<u8>>,
    filler: &Sender<Result<Piece>>,
    stop: &AtomicBool,
) {
    // The buffers here take the place of the stream's own.
    stream.settings.buffer_len = buffer_len;
    let fresh = (0..buffer_count).map(|_| vec![0; buffer_len]);
    for mut buffer in (fresh.chain(empties)).take_while(|_| !stop.load(Ordering::Relaxed)) {
        let result = stream.read_some(&mut buffer);
        let is_last = !matches!(result, Ok(1..));
        let piece = result.map(|end| Piece {
            buffer,
            start: 0,
            end,
        });
        if filler.send(piece).is_err() || is_last {
            return;
        }
    }
}

struct Prefetcher {
    filled: Receiver<Result<Piece>>,
    /// Dropping it stops a thread that waits for a buffer.
    emptied: Option<Sender<Vec<u8>>>,
    /// Stops a thread that still has buffers. It guards no data, so relaxed accesses do.
    is_dropped: Arc<AtomicBool>,
    current: Piece,
    thread: Option<JoinHandle<()>>,
    process: Process,
    len: Option<u64>,
}

impl Prefetcher {
    fn next_piece(&mut self) -> Result<Piece> {
        self.filled.recv().unwrap_or_else(|_| {
            if let Some(Err(panic)) = self.thread.take().map(JoinHandle::join) {
                std::panic::resume_unwind(panic);
            }
            Err(Error::new(
                ErrorKind::Io,
                "the thread that read ahead has panicked",
            ))
        })
    }
}

impl Device for Prefetcher {
    fn read(&mut self, buf: &mut [u8], _offset: u64) -> Result<usize> {
        self.process.ensure_current("the thread that reads ahead")?;
        if self.current.start == self.current.end {
            self.current = self.next_piece()?;
        }
        let Piece { buffer, start, end } = &mut self.current;
        let count = buf.len().min(*end - *start);
        buf[..count].copy_from_slice(&buffer[*start..][..count]);
        *start += count;
        if let Some(emptied) = self.emptied.as_ref().filter(|_| start == end) {
            // A thread that has reached the end takes no more.
            let _ = emptied.send(std::mem::take(buffer));
        }
        Ok(count)
    }

    fn len(&mut self) -> Result<Option<u64>> {
        Ok(self.len)
    }
}

impl Drop for Prefetcher {
    fn drop(&mut self) {
        if !self.process.is_current() {
            // The parent's thread may have locked the channels.
            let filled = std::mem::replace(&mut self.filled, mpsc::channel().1);
            return std::mem::forget((filled, self.emptied.take(), self.thread.take()));
        }
        self.is_dropped.store(true, Ordering::Relaxed);
        self.emptied = None;
        let deadline = Instant::now() + DROP_WAIT_MAX;
        let patience = || deadline.saturating_duration_since(Instant::now());
        // The thread drops its stream before it hangs up.
        while self.filled.recv_timeout(patience()).is_ok() {}
    }
}
