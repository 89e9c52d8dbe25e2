//! The thread on which a client's requests run, and waiting for them or cancelling them from any
//! other. Callers never enter a runtime, so it does not matter whether they are in one.

use std::panic::AssertUnwindSafe;
use std::sync::{Arc, mpsc};
use std::{fmt, io, pin::pin, thread, time::Duration};

use futures_util::FutureExt;
use futures_util::future::{Either, select};
use tokio::runtime::{Builder, Handle};
use tokio::sync::watch;
use tokio::task::AbortHandle;

use crate::error::{Error, ErrorKind, Result};
use crate::sys::process::{PerProcess, inherited};

/// A thread in each process that makes requests. Dropping it cancels what is pending, and ends that.
pub(super) struct Worker(PerProcess<Runtime>);

impl Worker {
    pub fn start() -> Result<Self> {
        Ok(Self(PerProcess::with(Runtime::start()?)))
    }

    pub fn cancel(&self) {
        if let Some(runtime) = self.0.get() {
            runtime.cancel.send_replace(());
        }
    }

    /// Begins an operation on what messages call `name`.
    pub fn ticket(&self, name: impl Into<Arc<str>>) -> Ticket<'_> {
        let runtime = self.0.get_or_try_init(Runtime::start);
        Ticket {
            runtime: runtime.map(|runtime| (&runtime.handle, runtime.cancel.subscribe())),
            name: name.into(),
        }
    }
}

struct Runtime {
    handle: Handle,
    /// Sending on it cancels the work of every ticket that is out.
    cancel: watch::Sender<()>,
}

impl Runtime {
    fn start() -> Result<Self> {
        let (cancel, mut open) = watch::channel(());
        let (started, handle) = mpsc::channel();
        // The runtime is made and dropped on its own thread: inside another, a drop would panic.
        let run = move || match Builder::new_current_thread().enable_all().build() {
            Ok(runtime) => {
                let _ = started.send(Ok(runtime.handle().clone()));
                runtime.block_on(async { while open.changed().await.is_ok() {} });
                // A name look-up cannot be interrupted, and nobody needs its result.
                runtime.shutdown_background();
            }
            Err(error) => drop(started.send(Err(error))),
        };
        thread::Builder::new()
            .name("terrapage-http".into())
            .spawn(run)?;
        let handle = handle.recv().map_err(io::Error::other)??;
        Ok(Self { handle, cancel })
    }
}

/// One operation of the user's. A cancellation ends all its tasks, even those started afterwards.
pub(super) struct Ticket<'a> {
    /// With the news of a cancellation.
    runtime: Result<(&'a Handle, watch::Receiver<()>)>,
    name: Arc<str>,
}

impl Ticket<'_> {
    pub fn spawn<T: Send + 'static>(
        &self,
        work: impl Future<Output = Result<T>> + Send + 'static,
    ) -> Task<T> {
        let (sender, outcome) = mpsc::sync_channel(1);
        let (runtime, mut cancelled) = match self.runtime.clone() {
            Ok(runtime) => runtime,
            Err(error) => return Task::failed(error.context(&self.name)),
        };
        // Boxed, since the future of a request is large and would be moved several times.
        let work = AssertUnwindSafe(Box::pin(work)).catch_unwind();
        let running = runtime.spawn(async move {
            if let Either::Right((result, _)) = select(pin!(cancelled.changed()), work).await {
                let panicked = |_| Err(Error::new(ErrorKind::Io, "the request panicked"));
                let _ = sender.send(result.unwrap_or_else(panicked));
            }
        });
        Task {
            result: None,
            running: PerProcess::with((outcome, running.abort_handle())),
            name: self.name.clone(),
        }
    }
}

/// A request that runs in the background. Dropping it cancels it.
///
/// ```
/// # mod server { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/example_server.rs")); }
/// # let url = &server::serve("tiles.txt", b"N47E008")?;
/// # fn draw_frame() { std::thread::yield_now() }
/// let client = terrapage::http::Client::new()?;
/// let mut index = client.spawn_get_text(url);
/// while !index.is_finished() {
///     draw_frame();
/// }
/// assert_eq!(index.wait()?, "N47E008");
/// # Ok::<(), terrapage::Error>(())
/// ```
#[must_use = "the request is cancelled when this is dropped"]
pub struct Task<T> {
    result: Option<Result<T>>,
    /// The channel closes without a message if the request is cancelled.
    running: PerProcess<(mpsc::Receiver<Result<T>>, AbortHandle)>,
    name: Arc<str>,
}

impl<T> Task<T> {
    /// A task that could not start. `error` names the URL.
    pub(super) fn failed(error: Error) -> Self {
        Self {
            result: Some(Err(error)),
            running: PerProcess::new(),
            name: "".into(),
        }
    }

    /// Waits for the result.
    pub fn wait(mut self) -> Result<T> {
        (self.result.take()).unwrap_or_else(|| self.conclude(self.outcome()?.recv().ok()))
    }

    /// Waits for at most `timeout`, and returns whether the result is there.
    pub fn wait_for(&mut self, timeout: Duration) -> bool {
        if self.result.is_none() {
            self.result = match self.outcome().map(|outcome| outcome.recv_timeout(timeout)) {
                Ok(Err(mpsc::RecvTimeoutError::Timeout)) => None,
                Ok(outcome) => Some(self.conclude(outcome.ok())),
                Err(error) => Some(Err(error)),
            };
        }
        self.result.is_some()
    }

    /// Whether [`wait`](Self::wait) would return at once.
    pub fn is_finished(&mut self) -> bool {
        self.wait_for(Duration::ZERO)
    }

    /// Ends this request with [`Cancelled`](ErrorKind::Cancelled), unless it has ended already.
    pub fn cancel(&self) {
        if let Some((_, running)) = self.running.get() {
            running.abort();
        }
    }

    fn outcome(&self) -> Result<&mpsc::Receiver<Result<T>>> {
        let running = self
            .running
            .get()
            .ok_or_else(|| inherited("the request").context(&self.name));
        Ok(&running?.0)
    }

    fn conclude(&self, outcome: Option<Result<T>>) -> Result<T> {
        let cancelled = || {
            Err(Error::new(
                ErrorKind::Cancelled,
                "the request was cancelled",
            ))
        };
        (outcome.unwrap_or_else(cancelled)).map_err(|error| error.context(&self.name))
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.cancel();
    }
}

impl<T> fmt::Debug for Task<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Task").field("url", &self.name)).finish_non_exhaustive()
    }
}
