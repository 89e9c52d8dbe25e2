//! The right to write: one transaction at a time in a storage.

use std::sync::Arc;

use super::openings::Claim;
use super::storage::Shared;
use crate::error::Result;

/// The right to write, which passes on when it is dropped.
pub(super) struct Turn {
    shared: Arc<Shared>,
    claim: Option<Claim>,
}

impl Turn {
    /// Waits until the storage has no other writer.
    pub fn wait(shared: &Arc<Shared>) -> Self {
        let mut state =
            (shared.writer_left).wait_while(shared.state.lock(), |state| state.has_writer);
        state.has_writer = true;
        Self::taken(shared)
    }

    pub fn try_take(shared: &Arc<Shared>) -> Option<Self> {
        let is_taken = std::mem::replace(&mut shared.state.lock().has_writer, true);
        (!is_taken).then(|| Self::taken(shared))
    }

    fn taken(shared: &Arc<Shared>) -> Self {
        Self {
            shared: Arc::clone(shared),
            claim: None,
        }
    }

    /// Keeps other storages off the file too, if `commit` is its last.
    pub fn claim_file(&mut self, commit: u64) -> Result<()> {
        self.claim = Some(self.shared.opening.claim(commit)?);
        Ok(())
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        // First, or the storage's own next writer could find the file claimed.
        self.claim = None;
        self.shared.state.lock().has_writer = false;
        self.shared.writer_left.notify_one();
    }
}
