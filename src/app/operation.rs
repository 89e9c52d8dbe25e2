//! Long work that lives no longer than the loop that runs it.

use std::{cell::RefCell, fmt, mem, panic, rc::Rc, task::Poll, thread};

use crate::error::{Error, Result};
use crate::progress::Progress;

/// Work that a [`Context`](super::Context) has started. Dropping this leaves it running.
///
/// The handle stays on the loop's thread. Other threads can have clones of its [`Progress`].
///
/// ```
/// use std::{task::Poll, time::Duration};
/// use terrapage::app::{Application, Canvas, Context, HeadlessLoop, Operation, Redraw, Size};
/// use terrapage::{Result, progress::Progress};
///
/// struct Loader(Option<Operation<&'static str>>);
///
/// impl Application for Loader {
///     fn attach_window(&mut self, context: &mut Context) -> Result<()> {
///         self.0 = Some(context.run_in_steps(Progress::new("loading"), |progress| {
///             progress.advance(1)?;
///             Ok(if progress.status().done() < 3 { Poll::Pending } else { Poll::Ready("Alps") })
///         }));
///         Ok(())
///     }
///
///     fn update(&mut self, context: &mut Context, _: Duration) -> Result<Redraw> {
///         if let Some(result) = self.0.as_mut().and_then(Operation::take_result) {
///             context.set_title(result?);
///             context.exit();
///         }
///         Ok(Redraw::NotNeeded)
///     }
///
///     fn render(&mut self, _: &mut Context, _: &mut Canvas<'_>) -> Result<()> {
///         Ok(())
///     }
/// }
///
/// let outcome = HeadlessLoop::new(Size::new(1, 1), 100).run(&mut Loader(None))?;
/// assert_eq!((outcome.title(), outcome.stats().frames), (Some("Alps"), 3));
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct Operation<T> {
    progress: Progress,
    state: Rc<RefCell<State<T>>>,
}

enum State<T> {
    Running,
    /// With the result, until it is taken.
    Ended(Option<Result<T>>),
}

impl<T> Operation<T> {
    /// Its name, and how far it has come.
    pub fn progress(&self) -> &Progress {
        &self.progress
    }

    /// Asks it to stop. Unless it finishes first, it ends with
    /// [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled).
    pub fn cancel(&self) {
        self.progress.cancel();
    }

    /// Whether it has ended, in whatever way.
    pub fn is_finished(&self) -> bool {
        matches!(*self.state.borrow(), State::Ended(_))
    }

    /// Its value or its error: once, after it has ended.
    pub fn take_result(&mut self) -> Option<Result<T>> {
        match &mut *self.state.borrow_mut() {
            State::Running => None,
            State::Ended(result) => result.take(),
        }
    }
}

impl<T> fmt::Debug for Operation<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Operation")
            .field("progress", &self.progress)
            .field("is_finished", &self.is_finished())
            .finish()
    }
}

/// Whether a look at an operation waits for its end.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Wait {
    No,
    UntilEnded,
}

/// The loop's side of an operation.
pub(super) struct Running {
    progress: Progress,
    /// Moves it on. When it is ready, the handle has the result.
    poll: Box<dyn FnMut(Wait) -> Poll<()>>,
}

impl Running {
    /// Waits for the end of an operation that has been cancelled.
    pub fn end(mut self) {
        let _ = (self.poll)(Wait::UntilEnded);
    }
}

/// The operations that have not ended, oldest first.
#[derive(Default)]
pub(super) struct Operations(Vec<Running>);

impl Operations {
    pub fn spawn<T: Send + 'static>(
        &mut self,
        progress: Progress,
        work: impl FnOnce(&Progress) -> Result<T> + Send + 'static,
    ) -> Result<Operation<T>> {
        let own = progress.clone();
        let spawned = (thread::Builder::new().name("terrapage-operation".to_owned()))
            .spawn(move || work(&own))
            .map_err(|error| Error::from(error).context("starting an operation's thread"));
        let mut thread = Some(spawned?);
        Ok(self.add(progress, move |_, wait| {
            let ended = thread.take_if(|it| wait == Wait::UntilEnded || it.is_finished())?;
            Some((ended.join()).unwrap_or_else(|panic| panic::resume_unwind(panic)))
        }))
    }

    pub fn run_in_steps<T: 'static>(
        &mut self,
        progress: Progress,
        mut step: impl FnMut(&Progress) -> Result<Poll<T>> + 'static,
    ) -> Operation<T> {
        self.add(progress, move |progress, _| {
            match progress.check().and_then(|()| step(progress)) {
                Ok(Poll::Pending) => None,
                Ok(Poll::Ready(value)) => Some(Ok(value)),
                Err(error) => Some(Err(error)),
            }
        })
    }

    fn add<T: 'static>(
        &mut self,
        progress: Progress,
        mut result: impl FnMut(&Progress, Wait) -> Option<Result<T>> + 'static,
    ) -> Operation<T> {
        let state = Rc::new(RefCell::new(State::Running));
        let (own_state, own_progress) = (state.clone(), progress.clone());
        let poll = move |wait| match result(&own_progress, wait) {
            None => Poll::Pending,
            ended => {
                own_state.replace(State::Ended(ended));
                Poll::Ready(())
            }
        };
        self.0.push(Running {
            progress: progress.clone(),
            poll: Box::new(poll),
        });
        Operation { progress, state }
    }

    pub fn progress(&self) -> impl Iterator<Item = &Progress> {
        self.0.iter().map(|running| &running.progress)
    }

    /// Moves each on, and forgets those that end.
    pub fn poll(&mut self) {
        (self.0).retain_mut(|running| (running.poll)(Wait::No).is_pending());
    }

    /// Cancels them all before any is waited for, so that they wind down together.
    pub fn cancel_all(&mut self) -> Vec<Running> {
        self.progress().for_each(Progress::cancel);
        mem::take(&mut self.0)
    }
}

impl fmt::Debug for Operations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.progress()).finish()
    }
}
