//! Warming a cache without the device, which on a hard disk would take minutes a run.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{io, sync::Arc};

use anyhow::Result;
use terrapage::file::{ReadRequest, WriteRequest};
use terrapage::{CachedFile, File, FileCache};

use super::contents::Contents;
use super::workload::Workload;

/// Random reads then leave under 1 in 400 slots unused.
const REQUESTS_PER_SLOT: u64 = 6;
/// No timed run has it, so the cache does not learn the very requests that it is timed on.
const SEED: u64 = u64::MAX;

/// `device` behind `cache`, which holds what it would after a long stretch of `workload`'s reads.
pub fn warmed(
    device: Arc<dyn File>,
    cache: &FileCache,
    workload: Workload,
    contents: &Arc<Contents>,
) -> Result<CachedFile> {
    let stand_in = Arc::new(StandIn {
        device,
        contents: contents.clone(),
        active: AtomicBool::new(true),
    });
    let file = CachedFile::new(stand_in.clone(), cache)?;
    let len = contents.len();
    let slots = (cache.slots() as u64).min(len / cache.page_size() as u64);
    let count = workload.lap(len).unwrap_or(REQUESTS_PER_SLOT * slots);
    let mut buf = vec![0; workload.read_len()];
    for request in workload.requests(len, SEED).take(count as usize) {
        file.read_exact_at(&mut buf, request.offset())?;
        contents.check(&buf, request.offset())?;
    }
    cache.wait_for_idle();
    // The cache's threads get their next job through a lock, which orders this before it.
    stand_in.active.store(false, Relaxed);
    Ok(file)
}

/// While it is active, it works out the bytes that the device would read.
struct StandIn {
    device: Arc<dyn File>,
    contents: Arc<Contents>,
    active: AtomicBool,
}

impl File for StandIn {
    fn len(&self) -> io::Result<u64> {
        Ok(self.contents.len())
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        if !self.active.load(Relaxed) {
            return self.device.read_at(buf, offset);
        }
        let count = self
            .contents
            .len()
            .saturating_sub(offset)
            .min(buf.len() as u64) as usize;
        self.contents.fill(&mut buf[..count], offset);
        Ok(count)
    }

    fn read_batch(&self, requests: &mut [ReadRequest<'_>]) {
        if !self.active.load(Relaxed) {
            return self.device.read_batch(requests);
        }
        for request in requests {
            let offset = request.offset();
            let count = self.read_at(request.buf_mut(), offset);
            request.finish(count);
        }
    }

    fn write_all_at(&self, buf: &[u8], offset: u64) -> io::Result<()> {
        self.device.write_all_at(buf, offset)
    }

    fn write_batch(&self, requests: &mut [WriteRequest<'_>]) {
        self.device.write_batch(requests);
    }

    fn sync(&self) -> io::Result<()> {
        self.device.sync()
    }

    fn can_write(&self) -> bool {
        true
    }

    fn fills_buffers(&self) -> bool {
        self.device.fills_buffers()
    }
}
