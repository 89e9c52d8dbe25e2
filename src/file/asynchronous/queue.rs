//! The blocking work of one [`AsyncFile`](super::AsyncFile), and the threads that do it.
//!
//! A thread never sees a task's buffer, which may be gone at any time. It reads into one of its own.

use std::{collections::VecDeque, sync::Arc, sync::Weak};

use crate::cache::catch_panic;
use crate::error::{Error, Result};
use crate::file::{CachedFile, File, ReadRequest};
use crate::sys::oneshot::{Receiver, Sender, channel};
use crate::sys::{lock::Mutex, process::PerProcess, workers};

/// The most bytes of one batch, and so of one read.
pub(super) const BATCH_BYTES_MAX: usize = 8 << 20;
/// The default depth of a disk's queue.
const BATCH_LEN_MAX: usize = 128;

pub(super) type Call = fn(&CachedFile) -> std::io::Result<()>;

type FlushJob = (Call, Sender<Outcome>);

/// How a flush, sync or close has ended. A failed write-back is reported only once, so an error that
/// no task hears goes back to the file, or else to the log.
pub(super) struct Outcome {
    result: Result<()>,
    file: Weak<CachedFile>,
}

impl Outcome {
    pub(super) fn into_result(mut self) -> Result<()> {
        std::mem::replace(&mut self.result, Ok(()))
    }
}

impl Drop for Outcome {
    fn drop(&mut self) {
        if let Err(error) = &self.result {
            match self.file.upgrade() {
                Some(file) => file.report_later(error.clone()),
                None => log::error!("a closed file may have lost changes: {error}"),
            }
        }
    }
}

pub(super) struct Read {
    offset: u64,
    len: usize,
    sender: Sender<Vec<u8>>,
}

impl Read {
    pub(super) fn new(offset: u64, len: usize) -> (Self, Receiver<Vec<u8>>) {
        let (sender, receiver) = channel();
        (
            Self {
                offset,
                len,
                sender,
            },
            receiver,
        )
    }
}

/// A kind of work, of which a file has one queue.
trait Job: Send + Sized + 'static {
    const THREADS_MAX: usize;

    fn lane(queue: &Queue) -> &Mutex<JobQueue<Self>>;
    /// How many of `waiting` go together: at least one.
    fn batch_len(waiting: &VecDeque<Self>) -> usize;
    fn run(batch: Vec<Self>, file: &Arc<CachedFile>);
    fn fail(self, error: Error);
}

struct JobQueue<J> {
    waiting: VecDeque<J>,
    threads: usize,
    /// Whether one of the threads has been started, and has not looked at `waiting` yet.
    is_starting: bool,
}

impl<J> Default for JobQueue<J> {
    fn default() -> Self {
        Self {
            waiting: VecDeque::new(),
            threads: 0,
            is_starting: false,
        }
    }
}

pub(super) struct Queue {
    pub(super) file: Arc<CachedFile>,
    reads: PerProcess<Mutex<JobQueue<Read>>>,
    /// Apart from the reads, which a slow sync must not hold up.
    calls: PerProcess<Mutex<JobQueue<FlushJob>>>,
    /// Dropped after `file`, by the last thread to let go.
    pub(super) closer: Mutex<Option<Closer>>,
}

/// Closes a file when dropped, or flushes it if others still use it.
pub(super) struct Closer(pub(super) Option<(Arc<CachedFile>, Sender<Outcome>)>);

impl Drop for Closer {
    fn drop(&mut self) {
        if let Some((file, sender)) = self.0.take() {
            let shared = Arc::downgrade(&file);
            let close =
                || Arc::try_unwrap(file).map_or_else(|file| Ok(file.flush()?), CachedFile::close);
            sender.send(Ok(Outcome {
                result: catch_panic(close).flatten(),
                file: shared,
            }));
        }
    }
}

impl Queue {
    pub(super) fn new(file: Arc<CachedFile>) -> Self {
        Self {
            file,
            reads: PerProcess::new(),
            calls: PerProcess::new(),
            closer: Mutex::new(None),
        }
    }

    pub(super) fn read(self: &Arc<Self>, reads: impl IntoIterator<Item = Read>) {
        self.submit(reads);
    }

    pub(super) fn call(self: &Arc<Self>, call: Call) -> Receiver<Outcome> {
        let (sender, receiver) = channel();
        self.submit([(call, sender)]);
        receiver
    }

    fn submit<J: Job>(self: &Arc<Self>, jobs: impl IntoIterator<Item = J>) {
        let mut lane = J::lane(self).lock();
        lane.waiting.extend(jobs);
        if lane.waiting.is_empty() || lane.is_starting || lane.threads == J::THREADS_MAX {
            return;
        }
        (lane.threads, lane.is_starting) = (lane.threads + 1, true);
        drop(lane);
        let queue = Arc::clone(self);
        if let Err(cause) = workers::spawn(move || queue.serve::<J>()) {
            let error = Error::from(cause)
                .context("cannot start a thread")
                .context(self.file.name());
            let mut lane = J::lane(self).lock();
            (lane.threads, lane.is_starting) = (lane.threads - 1, false);
            let unserved = std::mem::take(&mut lane.waiting);
            drop(lane);
            unserved.into_iter().for_each(|job| job.fail(error.clone()));
        }
    }

    fn serve<J: Job>(self: &Arc<Self>) {
        let mut lane = J::lane(self).lock();
        lane.is_starting = false;
        while !lane.waiting.is_empty() {
            let count = J::batch_len(&lane.waiting);
            let batch = Vec::from_iter(lane.waiting.drain(..count));
            let has_more = !lane.waiting.is_empty();
            drop(lane);
            if has_more {
                self.submit::<J>([]);
            }
            // An executor's waker may panic, and the count of threads must stay right.
            let _ = catch_panic(|| J::run(batch, &self.file));
            lane = J::lane(self).lock();
        }
        lane.threads -= 1;
    }
}

impl Job for Read {
    /// One batch is with the device while the next ones are gathered and copied.
    const THREADS_MAX: usize = 4;

    fn lane(queue: &Queue) -> &Mutex<JobQueue<Self>> {
        queue.reads.get_or_default()
    }

    fn batch_len(waiting: &VecDeque<Self>) -> usize {
        let mut bytes = 0;
        let fits = |read: &&Self| {
            bytes += read.len;
            bytes <= BATCH_BYTES_MAX
        };
        waiting
            .iter()
            .take(BATCH_LEN_MAX)
            .take_while(fits)
            .count()
            .max(1)
    }

    fn run(mut batch: Vec<Self>, file: &Arc<CachedFile>) {
        batch.retain(|read| !read.sender.is_closed());
        let mut buffers = Vec::from_iter(batch.iter().map(|read| vec![0; read.len]));
        let counts = catch_panic(|| match (&mut buffers[..], &batch[..]) {
            // Only this call reads ahead.
            ([buffer], [read]) => vec![file.read_at(buffer, read.offset)],
            (buffers, batch) => {
                let pairs = buffers.iter_mut().zip(batch);
                let mut requests =
                    Vec::from_iter(pairs.map(|(buf, read)| ReadRequest::new(buf, read.offset)));
                file.read_batch(&mut requests);
                requests.into_iter().map(ReadRequest::into_result).collect()
            }
        });
        match counts {
            Ok(counts) => {
                for ((read, mut buffer), count) in batch.into_iter().zip(buffers).zip(counts) {
                    let bytes = count.map(|count| buffer.truncate(count));
                    read.sender
                        .send(bytes.map(|()| buffer).map_err(Error::from));
                }
            }
            Err(panic) => batch
                .into_iter()
                .for_each(|read| read.fail(panic.clone().context(file.name()))),
        }
    }

    fn fail(self, error: Error) {
        self.sender.send(Err(error));
    }
}

impl Job for FlushJob {
    const THREADS_MAX: usize = 1;

    fn lane(queue: &Queue) -> &Mutex<JobQueue<Self>> {
        queue.calls.get_or_default()
    }

    fn batch_len(_: &VecDeque<Self>) -> usize {
        1
    }

    fn run(batch: Vec<Self>, file: &Arc<CachedFile>) {
        for (call, sender) in batch {
            let result = catch_panic(|| Ok(call(file)?)).flatten();
            sender.send(Ok(Outcome {
                result,
                file: Arc::downgrade(file),
            }));
        }
    }

    fn fail(self, error: Error) {
        self.1.send(Err(error));
    }
}
