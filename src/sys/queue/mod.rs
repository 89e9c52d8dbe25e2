//! Many reads or writes of one file in flight at once, on io_uring or on threads.

#[cfg(any(
    test,
    not(target_os = "linux"),
    not(any(target_arch = "x86_64", target_arch = "aarch64"))
))]
pub(crate) mod no_uring;
mod pool;
#[cfg(all(
    target_os = "linux",
    any(target_arch = "x86_64", target_arch = "aarch64")
))]
pub(crate) mod uring;

use std::{
    fs,
    io::{self, IoSlice, IoSliceMut},
};

#[cfg(not(all(
    target_os = "linux",
    any(target_arch = "x86_64", target_arch = "aarch64")
)))]
pub(crate) use no_uring as uring;

use super::file::{read_vectored_at, write_vectored_at};
use crate::sys::lock::Mutex;

/// The most transfers of one batch in flight. Devices level off well below it.
pub(crate) const DEPTH_MAX: usize = 256;

/// The most buffers of one transfer: `IOV_MAX`.
pub(crate) const BUFFERS_MAX: usize = 1024;

/// One vectored read or write, which is attempted at most once.
pub(crate) struct Transfer<'a> {
    offset: u64,
    buffers: Buffers<'a>,
    /// The bytes moved. It may be short, and stays 0 if no attempt came about: whoever made the
    /// transfer carries on from there.
    pub outcome: io::Result<usize>,
}

enum Buffers<'a> {
    Read(Vec<IoSliceMut<'a>>),
    Write(Vec<IoSlice<'a>>),
}

impl<'a> Transfer<'a> {
    pub fn read(offset: u64, bufs: impl Iterator<Item = &'a mut [u8]>) -> Self {
        Self::new(offset, Buffers::Read(bufs.map(IoSliceMut::new).collect()))
    }

    pub fn write(offset: u64, bufs: impl Iterator<Item = &'a [u8]>) -> Self {
        Self::new(offset, Buffers::Write(bufs.map(IoSlice::new).collect()))
    }

    fn new(offset: u64, buffers: Buffers<'a>) -> Self {
        Self {
            offset,
            buffers,
            outcome: Ok(0),
        }
    }

    fn attempt(&mut self, file: &fs::File) {
        self.outcome = match &mut self.buffers {
            Buffers::Read(bufs) => read_vectored_at(file, bufs, self.offset),
            Buffers::Write(bufs) => write_vectored_at(file, bufs, self.offset),
        };
    }
}

/// Attempts the transfers on this thread, and on up to `depth - 1` threads of the pool.
pub(crate) fn run_on_threads(file: &fs::File, transfers: &mut [Transfer<'_>], depth: usize) {
    let helpers = depth.min(transfers.len()).saturating_sub(1);
    let waiting = Mutex::new(transfers.iter_mut());
    let take = || waiting.lock().next();
    pool::share(helpers, &|| {
        while let Some(transfer) = take() {
            transfer.attempt(file);
        }
    });
}
