//! [`AsyncCursor`]: an [`AsyncFile`] for tokio's traits.

use std::io::{self, SeekFrom};
use std::task::{Context, Poll, ready};
use std::{fmt, pin::Pin, sync::Arc};

use tokio::io::{AsyncRead, AsyncSeek, ReadBuf};

use super::{AsyncFile, Read, Ready};
use crate::error::Error;
use crate::file::{File, contract::checked_end};
use crate::sys::oneshot::Receiver;

/// The most bytes of one read, which keeps a poll short.
const READ_LEN_MAX: usize = 1 << 20;

/// A position in an [`AsyncFile`], with tokio's `AsyncRead` and `AsyncSeek`. A read whose future is dropped
/// leaves the position as it was. A seek before the start, or past 2^63, is `InvalidInput`.
///
/// ```
/// use terrapage::file::{AsyncCursor, AsyncFile, FileExt};
/// use tokio::io::AsyncReadExt;
///
/// # let runtime = tokio::runtime::Builder::new_current_thread().build()?;
/// let cache = terrapage::FileCache::builder().build()?;
/// let file = terrapage::MemoryFile::from(vec![0x22, 0x90]).cached(&cache)?;
/// let mut cursor = AsyncCursor::new(AsyncFile::new(file));
/// assert_eq!(runtime.block_on(cursor.read_i16())?, 8848);
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct AsyncCursor {
    file: Arc<AsyncFile>,
    position: u64,
    /// A read at `position`.
    pending: Option<Receiver<Vec<u8>>>,
    /// How often the file below had been changed when the pending read began.
    changes: u64,
}

impl AsyncCursor {
    /// A cursor at the start of `file`, which several can share through an `Arc`.
    pub fn new(file: impl Into<Arc<AsyncFile>>) -> Self {
        Self {
            file: file.into(),
            position: 0,
            pending: None,
            changes: 0,
        }
    }

    /// The offset of the next read.
    pub fn position(&self) -> u64 {
        self.position
    }

    fn poll_into(&mut self, context: &mut Context<'_>, buf: &mut [u8]) -> Poll<io::Result<usize>> {
        if let Some(pending) = &mut self.pending {
            let bytes = ready!(Pin::new(pending).poll(context));
            self.pending = None;
            let bytes = bytes?;
            if let Some(count) = self.read_ready(buf)? {
                return Poll::Ready(Ok(count));
            }
            // The read may have begun, and been given up, before a write. In doubt, it is made again.
            if !self
                .file
                .blocking()
                .may_have_changed(self.position, self.changes)
            {
                let mut first_page =
                    &bytes[..bytes.len().min(self.file.whole_pages(self.position, 1))];
                return Poll::Ready(io::Read::read(&mut first_page, buf));
            }
        }
        if let Some(count) = self.read_ready(buf)? {
            return Poll::Ready(Ok(count));
        }
        self.changes = self.file.blocking().changes_below();
        let (read, pending) = Read::new(self.position, buf.len());
        self.file.queue().read([read]);
        self.pending = Some(pending);
        // The next poll hands over the waker. A loop here could go on for as long as writes do.
        context.waker().wake_by_ref();
        Poll::Pending
    }

    fn read_ready(&self, buf: &mut [u8]) -> io::Result<Option<usize>> {
        Ok(match self.file.blocking().read_ready(buf, self.position)? {
            Ready::All(count) => Some(count),
            Ready::Until(piece) => Some(piece.in_buf.start).filter(|&count| count > 0),
        })
    }
}

impl AsyncRead for AsyncCursor {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let room = buf.initialize_unfilled_to(buf.remaining().min(READ_LEN_MAX));
        let count = ready!(self.poll_into(context, room))?;
        buf.advance(count);
        self.position += count as u64;
        Poll::Ready(Ok(()))
    }
}

impl AsyncSeek for AsyncCursor {
    fn start_seek(mut self: Pin<&mut Self>, to: SeekFrom) -> io::Result<()> {
        let file = self.file.blocking();
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => file.len()?.checked_add_signed(step),
        };
        let position = position.ok_or_else(|| Error::invalid_input("cannot seek before the start"));
        let position = position.and_then(|position| checked_end(position, 0));
        self.position = position.map_err(|error| error.context(file.name()))?;
        self.pending = None;
        Ok(())
    }

    fn poll_complete(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<u64>> {
        Poll::Ready(Ok(self.position))
    }
}

impl fmt::Debug for AsyncCursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AsyncCursor")
            .field("file", &self.file)
            .field("position", &self.position)
            .finish_non_exhaustive()
    }
}
