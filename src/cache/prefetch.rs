//! The handle of a prefetch.

use std::sync::{Arc, OnceLock};
use std::{fmt, ops::Range, pin::Pin, time::Duration};

use super::engine::prefetch::{Priority, Ticket, Urgency};
use super::engine::{Engine, background::Background};
use super::slots::{arena::Content, id::SourceId};
use crate::error::{Error, Result};
use crate::sys::oneshot::channel;
use crate::sys::process::{PerProcess, Process};

/// A request to load pages in the background. Dropping this leaves the request in force.
///
/// A prefetch is a hint. It skips pages for which there is no slot to spare and pages that fail to load,
/// whose [error](Self::error) it keeps. Awaiting a `Prefetch` waits until it [is
/// finished](Self::is_finished). Of more than 4,096 waiting requests, the least urgent are dropped.
/// [`CachedFile::prefetch`](crate::CachedFile::prefetch) has an example.
#[derive(Clone)]
pub struct Prefetch {
    backgrounds: Arc<PerProcess<Background>>,
    process: Process,
    /// `None` if there was nothing to do.
    ticket: Option<Ticket>,
    error: Arc<OnceLock<Error>>,
}

impl Prefetch {
    pub(super) fn new<P: Content + ?Sized>(
        engine: &Engine<P>,
        source: SourceId,
        pages: Range<u64>,
        priority: Priority,
    ) -> Self {
        let error = Arc::default();
        Self {
            ticket: engine.prefetch(source, pages, Urgency::Prefetch(priority), Some(&error)),
            backgrounds: engine.backgrounds.clone(),
            process: Process::current(),
            error,
        }
    }

    /// The error of the first page that has failed to load so far.
    pub fn error(&self) -> Option<Error> {
        self.error.get().cloned()
    }

    /// Drops the pages that are not being loaded yet. It does not wait for the others.
    pub fn cancel(&self) {
        if let Some((background, ticket)) = self.place() {
            background.jobs.lock().prefetches.cancel(ticket);
            background.notify_ended();
        }
    }

    /// Whether every page has been loaded, skipped or cancelled. A fork cancels it in the child.
    pub fn is_finished(&self) -> bool {
        (self.place())
            .is_none_or(|(background, ticket)| !background.jobs.lock().prefetches.has(ticket))
    }

    /// Waits until the request [is finished](Self::is_finished). Returns `false` if `timeout` passes first.
    pub fn wait_timeout(&self, timeout: Duration) -> bool {
        (self.place()).is_none_or(|(background, ticket)| {
            background.wait_until(timeout, |jobs| !jobs.prefetches.has(ticket))
        })
    }

    fn place(&self) -> Option<(&Background, Ticket)> {
        self.backgrounds
            .get()
            .zip(self.ticket)
            .filter(|_| self.process.is_current())
    }
}

impl fmt::Debug for Prefetch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Prefetch")
            .field("is_finished", &self.is_finished()))
        .finish_non_exhaustive()
    }
}

impl IntoFuture for Prefetch {
    type Output = Result<()>;
    type IntoFuture = Pin<Box<dyn Future<Output = Result<()>> + Send>>;

    /// Ends when the request [is finished](Self::is_finished), with its [error](Self::error) if it has
    /// one. It needs no particular runtime, and dropping it leaves the request in force.
    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async move {
            if let Some((background, ticket)) = self.place() {
                let (sender, receiver) = channel();
                background.notify_when_finished(ticket, sender);
                receiver.await?;
            }
            self.error().map_or(Ok(()), Err)
        })
    }
}
