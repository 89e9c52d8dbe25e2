//! Remembers that a flush or a sync has failed, after which no later one may report success.

use crate::error::{Error, ErrorKind, Result};
use crate::sys::sync::Mutex;

/// Its lock is held for a whole attempt, since a file may report a failure to only one caller.
pub(super) struct FirstFailure(Mutex<Option<Error>>);

impl FirstFailure {
    pub(super) fn new() -> Self {
        Self(Mutex::new(None))
    }

    /// Runs `attempt`, and fails if it or any earlier one has failed or panicked. `action` names it.
    pub(super) fn run(&self, action: &str, attempt: impl FnOnce() -> Result<()>) -> Result<()> {
        let mut failure = self.0.lock();
        if let Some(first) = &*failure {
            let _ = attempt();
            let place = format!("an earlier {action} failed, so changes may have been lost");
            return Err(first.clone().context(place));
        }
        *failure = Some(Error::new(ErrorKind::Io, "the file panicked"));
        *failure = attempt().err();
        failure.clone().map_or(Ok(()), Err)
    }
}
