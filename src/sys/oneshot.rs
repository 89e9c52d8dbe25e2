//! A one-shot channel, which carries one result from a worker thread to a waiting task. It needs no runtime.

use std::pin::Pin;
use std::sync::{Arc, Weak};
use std::task::{Context, Poll, Waker};

use super::{lock::Mutex, process::Process};
use crate::error::{Error, ErrorKind, Result};

struct State<T> {
    result: Option<Result<T>>,
    waker: Option<Waker>,
}

pub(crate) fn channel<T>() -> (Sender<T>, Receiver<T>) {
    let state = Arc::new(Mutex::new(State {
        result: None,
        waker: None,
    }));
    let sender = Sender(Arc::downgrade(&state));
    (
        sender,
        Receiver {
            state,
            process: Process::current(),
        },
    )
}

/// The sending end, which the worker holds. Dropping it without a result gives the task an error.
pub(crate) struct Sender<T>(Weak<Mutex<State<T>>>);

impl<T> Sender<T> {
    /// Whether the task has stopped waiting.
    pub(crate) fn is_closed(&self) -> bool {
        self.0.strong_count() == 0
    }

    /// Sends `result` and wakes the task. Waking runs the executor's code, so the caller must hold no lock.
    pub(crate) fn send(mut self, result: Result<T>) {
        self.deliver(|| result);
    }

    fn deliver(&mut self, result: impl FnOnce() -> Result<T>) {
        let waker = std::mem::take(&mut self.0).upgrade().and_then(|state| {
            let mut state = state.lock();
            state.result = Some(result());
            state.waker.take()
        });
        waker.into_iter().for_each(Waker::wake);
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        self.deliver(|| Err(Error::new(ErrorKind::Cancelled, "the work was given up")));
    }
}

/// The receiving end, which the task awaits.
pub(crate) struct Receiver<T> {
    state: Arc<Mutex<State<T>>>,
    process: Process,
}

impl<T> Future for Receiver<T> {
    type Output = Result<T>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Result<T>> {
        self.process.ensure_current("the future")?;
        let mut state = self.state.lock();
        let Some(result) = state.result.take() else {
            state.waker = Some(context.waker().clone());
            return Poll::Pending;
        };
        Poll::Ready(result)
    }
}
