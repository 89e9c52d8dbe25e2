//! The storages of this process that can write, so that two on one file keep out of each other's way.
//!
//! No lock of the file can tell them apart, and one that reads through a cache of its own does not
//! even see the other's headers.

use std::io;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::error::{Error, Result};
use crate::file::{File, FileIdentity};
use crate::sys::lock::{Mutex, MutexGuard};
use crate::sys::process::{PerProcess, Process, inherited};

struct Entry {
    number: u64,
    identity: FileIdentity,
    is_writing: bool,
    /// The last commit that any opening of the file has made since this one began.
    newest_commit: u64,
}

fn entries() -> MutexGuard<'static, Vec<Entry>> {
    static ENTRIES: PerProcess<Mutex<Vec<Entry>>> = PerProcess::new();
    ENTRIES.get_or_default().lock()
}

/// One storage's entry, until it is dropped.
pub(super) struct Opening {
    number: u64,
    identity: FileIdentity,
    pub process: Process,
}

/// An opening's sole right to write its file, until it is dropped.
pub(super) struct Claim(u64);

impl Opening {
    /// Call this before the headers are read, so that no commit goes unnoticed.
    pub fn new(file: &dyn File) -> Self {
        // It only has to give each number once.
        static NUMBERS: AtomicU64 = AtomicU64::new(0);
        let (number, identity) = (NUMBERS.fetch_add(1, Relaxed), file.identity());
        if file.can_write() {
            entries().push(Entry {
                number,
                identity: identity.clone(),
                is_writing: false,
                newest_commit: 0,
            });
        }
        Self {
            number,
            identity,
            process: Process::current(),
        }
    }

    /// Keeps other storages off the file, if `commit` is its last. It does not wait, as another's
    /// commit would outdate this one.
    pub fn claim(&self, commit: u64) -> Result<Claim> {
        if self.identity.is_inherited() {
            return Err(inherited("the open file"));
        }
        let mut entries = entries();
        if (entries.iter()).any(|other| other.is_writing && other.identity.overlaps(&self.identity))
        {
            return Err(busy("another writer has a transaction open in the file"));
        }
        if let Some(own) = entries.iter_mut().find(|entry| entry.number == self.number) {
            if own.newest_commit > commit {
                return Err(overtaken());
            }
            own.is_writing = true;
        }
        Ok(Claim(self.number))
    }

    pub fn announce(&self, commit: u64) {
        for entry in entries().iter_mut() {
            if entry.identity.overlaps(&self.identity) {
                entry.newest_commit = commit;
            }
        }
    }
}

impl Drop for Opening {
    fn drop(&mut self) {
        entries().retain(|entry| entry.number != self.number);
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if let Some(own) = entries().iter_mut().find(|entry| entry.number == self.0) {
            own.is_writing = false;
        }
    }
}

pub(super) fn overtaken() -> Error {
    busy("another writer has changed the file since it was opened")
}

fn busy(message: &str) -> Error {
    io::Error::new(io::ErrorKind::ResourceBusy, message).into()
}
