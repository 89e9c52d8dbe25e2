//! [`AsyncFile`]: a cached file for tasks.

#[cfg(feature = "tokio")]
mod cursor;
mod queue;

use std::{fmt, sync::Arc};

#[cfg(feature = "tokio")]
pub use cursor::AsyncCursor;
use queue::{BATCH_BYTES_MAX, Call, Closer, Queue, Read};

use super::cached::Ready;
use super::{CachedFile, File, ReadRequest};
use crate::error::{Error, Result};
use crate::sys::{oneshot::channel, workers};

/// A [`CachedFile`] whose reads and flushes are futures. They need no particular runtime.
///
/// A read of cached pages completes at its first poll. Anything that could block is done by other threads,
/// where the misses of all tasks are loaded in batches. Any future can be dropped at any time: a read that
/// has begun still fills the cache, and a flush runs to its end.
///
/// Dropping a writable `AsyncFile` flushes it, as dropping the `CachedFile` does, and that blocks the thread.
/// In a task, call [`close`](Self::close) instead. After a drop, another thread may keep the file open a
/// little longer, so also call `close` before you open the file again.
///
/// ```
/// use terrapage::file::{AsyncFile, FileExt};
/// use terrapage::{FileCache, MemoryFile, cache::Priority};
///
/// async fn summit(cache: &FileCache) -> terrapage::Result<i16> {
///     let file = AsyncFile::new(MemoryFile::from(vec![0x22, 0x90]).cached(cache)?);
///     file.blocking().prefetch(0..2, Priority::HIGH).await?;
///     let mut sample = [0; 2];
///     file.read_exact_at(&mut sample, 0).await?;
///     file.close().await?;
///     Ok(i16::from_be_bytes(sample))
/// }
/// # let cache = FileCache::builder().build()?;
/// # let mut task = std::pin::pin!(summit(&cache));
/// # let height = loop {
/// #     let context = &mut std::task::Context::from_waker(std::task::Waker::noop());
/// #     if let std::task::Poll::Ready(height) = task.as_mut().poll(context) { break height? }
/// # };
/// # assert_eq!(height, 8848);
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct AsyncFile {
    /// `None` only on the way out.
    queue: Option<Arc<Queue>>,
}

impl AsyncFile {
    /// Wraps `file`, which is a `CachedFile` or an `Arc` of one that other code shares.
    pub fn new(file: impl Into<Arc<CachedFile>>) -> Self {
        Self {
            queue: Some(Arc::new(Queue::new(file.into()))),
        }
    }

    #[inline]
    fn queue(&self) -> &Arc<Queue> {
        self.queue.as_ref().expect("the file is open")
    }

    /// The [`CachedFile`] underneath. Its `len`, `prefetch` and `try_read_at` never block, so a task can call
    /// them; writes and its other methods may block.
    #[inline]
    pub fn blocking(&self) -> &Arc<CachedFile> {
        &self.queue().file
    }

    /// Rounds `len` up so that a read from `offset` ends on a page boundary, and no page is read in two
    /// parts.
    fn whole_pages(&self, offset: u64, len: usize) -> usize {
        let page_size = self.blocking().cache().page_size() as u64;
        ((offset + len as u64).next_multiple_of(page_size) - offset) as usize
    }

    /// Reads as [`File::read_at`] does: fewer bytes than asked for only at the end of the file.
    ///
    /// Fails with the error of the file below. A panic of that file is an error too.
    #[inline]
    pub async fn read_at(&self, buf: &mut [u8], offset: u64) -> Result<usize> {
        let mut done = 0;
        loop {
            match self
                .blocking()
                .read_ready(&mut buf[done..], offset + done as u64)?
            {
                Ready::All(count) => return Ok(done + count),
                Ready::Until(piece) => done += piece.in_buf.start,
            }
            let len = self
                .whole_pages(offset + done as u64, BATCH_BYTES_MAX)
                .min(buf.len() - done);
            let (read, receiver) = Read::new(offset + done as u64, len);
            self.queue().read([read]);
            let bytes = receiver.await?;
            buf[done..][..bytes.len()].copy_from_slice(&bytes);
            done += bytes.len();
            if bytes.len() < len {
                return Ok(done);
            }
        }
    }

    /// Fills `buf`, or fails as [`File::read_exact_at`] does.
    pub async fn read_exact_at(&self, buf: &mut [u8], offset: u64) -> Result<()> {
        match self.read_at(buf, offset).await? {
            count if count == buf.len() => Ok(()),
            count => {
                Err(
                    super::contract::cut_short(&self.blocking().name(), offset, buf.len(), count)
                        .into(),
                )
            }
        }
    }

    /// Carries out many reads together, and gives each request its own result, as [`File::read_batch`] does.
    pub async fn read_batch(&self, requests: &mut [ReadRequest<'_>]) {
        // Each request, with its count of bytes so far.
        let mut waiting = requests.iter_mut().map(|request| (request, 0));
        let mut unfinished = Vec::new();
        loop {
            let (mut reads, mut awaited, mut room) = (Vec::new(), Vec::new(), BATCH_BYTES_MAX);
            while room > 0
                && let Some((request, mut done)) = unfinished.pop().or_else(|| waiting.next())
            {
                match self
                    .blocking()
                    .read_ready(&mut request.buf[done..], request.offset + done as u64)
                {
                    Ok(Ready::All(count)) => request.finish(Ok(done + count)),
                    Err(error) => request.finish(Err(error.into())),
                    Ok(Ready::Until(piece)) => {
                        done += piece.in_buf.start;
                        let len = self
                            .whole_pages(request.offset + done as u64, room)
                            .min(request.buf.len() - done);
                        room = room.saturating_sub(len);
                        let (read, receiver) = Read::new(request.offset + done as u64, len);
                        reads.push(read);
                        awaited.push((request, done..done + len, receiver));
                    }
                }
            }
            if awaited.is_empty() {
                return;
            }
            self.queue().read(reads);
            for (request, span, receiver) in awaited {
                match receiver.await {
                    Ok(bytes) => {
                        request.buf[span.start..][..bytes.len()].copy_from_slice(&bytes);
                        match bytes.len() < span.len() {
                            true => request.finish(Ok(span.start + bytes.len())),
                            false => unfinished.push((request, span.end)),
                        }
                    }
                    Err(error) => request.finish(Err(error.into())),
                }
            }
        }
    }

    /// Flushes as the `CachedFile` does, and fails as that does.
    pub async fn flush(&self) -> Result<()> {
        self.call(CachedFile::flush).await
    }

    /// Syncs as the `CachedFile` does, and fails as that does.
    pub async fn sync(&self) -> Result<()> {
        self.call(CachedFile::sync).await
    }

    async fn call(&self, call: Call) -> Result<()> {
        self.queue().call(call).await?.into_result()
    }

    /// Waits for the work under way, and then [closes](CachedFile::close) the file. If other code shares the
    /// `CachedFile`, it is only flushed. If the future is dropped before it completes, a failure is logged.
    pub async fn close(mut self) -> Result<()> {
        let (queue, (sender, receiver)) = (self.queue.take().expect("the file is open"), channel());
        if queue.file.is_inherited() {
            // A thread of the parent's may never let go of it.
            return Ok(queue.file.flush()?);
        }
        *queue.closer.lock() = Some(Closer(Some((Arc::clone(&queue.file), sender))));
        // With no thread to be had, it is closed here.
        let _ = workers::spawn(move || drop(queue));
        receiver.await?.into_result()
    }
}

impl Drop for AsyncFile {
    fn drop(&mut self) {
        let Some(queue) = self.queue.take() else {
            return;
        };
        if !queue.file.can_write() {
            // Closing waits for the loads in flight.
            let _ = workers::spawn(move || drop(queue));
        } else if Arc::strong_count(&queue) > 1
            && let Err(error) = queue.file.flush()
        {
            // Another thread will close it, and the program may end before that.
            queue.file.report_later(Error::from(error));
        }
    }
}

impl fmt::Debug for AsyncFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("AsyncFile").field(self.blocking()).finish()
    }
}
