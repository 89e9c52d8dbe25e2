//! The right to write: one transaction at a time in a storage, and one storage at a time in a file.

use std::collections::BTreeSet;
use std::io;
use std::sync::Arc;

use super::storage::Shared;
use crate::error::Result;
use crate::sys::lock::Mutex;

/// The addresses of the files that have an open transaction. Storages that were given the same
/// `Arc` know nothing else of each other, and no lock of the file can tell them apart.
static CLAIMED: Mutex<BTreeSet<usize>> = Mutex::new(BTreeSet::new());

/// The right to write, which passes on when it is dropped.
pub(super) struct Turn {
    shared: Arc<Shared>,
    claim: Option<usize>,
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

    /// Keeps other storages off the file. It does not wait, as their commit would outdate this one.
    pub fn claim_file(&mut self) -> Result<()> {
        let address = Arc::as_ptr(&self.shared.pager.file).addr();
        if !CLAIMED.lock().insert(address) {
            let message = "another writer has a transaction open in the file";
            return Err(io::Error::new(io::ErrorKind::ResourceBusy, message).into());
        }
        self.claim = Some(address);
        Ok(())
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        // First, or the storage's own next writer could find the file claimed.
        if let Some(address) = self.claim {
            CLAIMED.lock().remove(&address);
        }
        self.shared.state.lock().has_writer = false;
        self.shared.writer_left.notify_one();
    }
}
