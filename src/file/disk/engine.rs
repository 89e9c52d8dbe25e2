//! The choice of what runs a file's batches, and of how much of one is in flight.

use std::{
    fs,
    sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
};

use crate::{
    error::{Error, Result},
    sys::queue::{self, DEPTH_MAX, Transfer, uring},
};

/// An SSD levels off near 32 when its queue is always full. A batch drains it at its end, and makes
/// up for that with more.
const DEFAULT_DEPTH: usize = 128;

/// What keeps many requests of a [`DiskFile`](super::DiskFile)'s batch in flight.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum IoEngine {
    /// Linux's io_uring: the default, wherever it is allowed. All files share up to 16 rings.
    IoUring,
    /// The caller and up to 31 threads, which all files share. They start on need and end when idle.
    ThreadPool,
}

/// One file's settings. They guard no other memory, so any order of access will do.
#[derive(Debug)]
pub(super) struct Queue {
    wants_uring: AtomicBool,
    depth: AtomicUsize,
}

impl Queue {
    pub fn new() -> Self {
        Self {
            wants_uring: AtomicBool::new(true),
            depth: AtomicUsize::new(DEFAULT_DEPTH),
        }
    }

    pub fn engine(&self) -> IoEngine {
        if self.wants_uring.load(Relaxed) && uring::is_available() {
            IoEngine::IoUring
        } else {
            IoEngine::ThreadPool
        }
    }

    pub fn set_engine(&self, engine: IoEngine) {
        self.wants_uring.store(engine == IoEngine::IoUring, Relaxed);
    }

    pub fn depth(&self) -> usize {
        self.depth.load(Relaxed)
    }

    pub fn set_depth(&self, depth: usize) -> Result<()> {
        if !(1..=DEPTH_MAX).contains(&depth) {
            let message = format!("a queue depth of {depth} is not from 1 to {DEPTH_MAX}");
            return Err(Error::invalid_input(message));
        }
        self.depth.store(depth, Relaxed);
        Ok(())
    }

    pub fn run(&self, file: &fs::File, transfers: &mut [Transfer<'_>]) {
        let depth = self.depth().min(transfers.len());
        let tries_uring = depth > 1 && self.wants_uring.load(Relaxed);
        if !(tries_uring && uring::run(file, transfers, depth)) {
            queue::run_on_threads(file, transfers, depth);
        }
    }
}
