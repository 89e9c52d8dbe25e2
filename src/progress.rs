//! How long work tells what it is doing, and how it is asked to stop.

use std::{
    fmt,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use crate::error::{Error, ErrorKind, Result};
use crate::sys::lock::Mutex;

/// A long operation's name, how far it has come, and whether it should stop.
///
/// Clones share one state. The work calls [`begin`](Self::begin) and [`advance`](Self::advance);
/// any thread may read the [`status`](Self::status) or [`cancel`](Self::cancel).
///
/// ```
/// use terrapage::{ErrorKind, progress::Progress};
///
/// let progress = Progress::new("import");
/// progress.begin("reading tiles", Some(4))?;
/// progress.advance(1)?;
/// assert_eq!(progress.status().fraction(), Some(0.25));
///
/// progress.clone().cancel();
/// assert_eq!(progress.advance(1).unwrap_err().kind(), ErrorKind::Cancelled);
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone)]
pub struct Progress(Arc<Shared>);

type Observer = Box<dyn Fn(&Progress) + Send + Sync>;

struct Shared {
    name: String,
    status: Mutex<Status>,
    /// Relaxed throughout, as it publishes nothing but itself.
    cancelled: AtomicBool,
    observer: Option<Observer>,
}

/// Where an operation stood at one moment.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Status {
    stage: Arc<str>,
    done: u64,
    total: Option<u64>,
}

impl Progress {
    /// For an operation called `name`, which has not begun.
    pub fn new(name: impl Into<String>) -> Self {
        Self::with(name.into(), None)
    }

    /// As [`new`](Self::new), and calls `observer` at every step, on the thread that made it.
    /// No lock is held meanwhile, so the observer may read the status, or cancel.
    pub fn observed(
        name: impl Into<String>,
        observer: impl Fn(&Self) + Send + Sync + 'static,
    ) -> Self {
        Self::with(name.into(), Some(Box::new(observer)))
    }

    fn with(name: String, observer: Option<Observer>) -> Self {
        Self(Arc::new(Shared {
            name,
            status: Mutex::default(),
            cancelled: AtomicBool::new(false),
            observer,
        }))
    }

    /// What the operation is called.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Where the operation stands.
    pub fn status(&self) -> Status {
        self.0.status.lock().clone()
    }

    /// Starts a stage of `total` steps, if their number is known. Fails as [`check`](Self::check) does.
    pub fn begin(&self, stage: &str, total: Option<u64>) -> Result<()> {
        let stage = stage.into();
        self.report(|status| {
            *status = Status {
                stage,
                done: 0,
                total,
            }
        })
    }

    /// Counts `steps` more as done. Fails as [`check`](Self::check) does.
    pub fn advance(&self, steps: u64) -> Result<()> {
        self.report(|status| status.done = status.done.saturating_add(steps))
    }

    fn report(&self, change: impl FnOnce(&mut Status)) -> Result<()> {
        change(&mut self.0.status.lock());
        if let Some(observer) = &self.0.observer {
            observer(self);
        }
        self.check()
    }

    /// Asks the operation to stop at its next step. This cannot be taken back.
    pub fn cancel(&self) {
        self.0.cancelled.store(true, Relaxed);
    }

    /// Whether the operation has been asked to stop.
    pub fn is_cancelled(&self) -> bool {
        self.0.cancelled.load(Relaxed)
    }

    /// Fails with [`ErrorKind::Cancelled`] once the operation has been asked to stop.
    pub fn check(&self) -> Result<()> {
        match self.is_cancelled() {
            true => Err(Error::new(ErrorKind::Cancelled, "cancelled").context(self.name())),
            false => Ok(()),
        }
    }
}

/// For an operation that nobody watches.
impl Default for Progress {
    fn default() -> Self {
        Self::new("operation")
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Progress")
            .field("name", &self.name())
            .field("status", &self.status())
            .field("cancelled", &self.is_cancelled())
            .finish_non_exhaustive()
    }
}

impl Status {
    /// What is being done. It is empty before the first stage.
    pub fn stage(&self) -> &str {
        &self.stage
    }

    /// The steps of this stage that are done.
    pub fn done(&self) -> u64 {
        self.done
    }

    /// The steps that this stage has, if that is known.
    pub fn total(&self) -> Option<u64> {
        self.total
    }

    /// The share of this stage that is done, from 0 to 1, if its total is known.
    pub fn fraction(&self) -> Option<f64> {
        self.total.map(|total| match self.done < total {
            true => self.done as f64 / total as f64,
            false => 1.0,
        })
    }
}
