//! Transfers on io_uring.
//!
//! The process keeps a few rings, and a batch has one to itself from its first submission to its
//! last completion. So no batch sees another's completions, or waits for them.

#![expect(unsafe_code, reason = "the kernel borrows the buffers")]

use std::{
    fs, io,
    os::fd::AsRawFd,
    sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    thread,
    time::Duration,
};

use io_uring::{IoUring, opcode, squeue, types::Fd};

use super::{Buffers, DEPTH_MAX, Transfer};
use crate::sys::lock::Mutex;
use crate::sys::process::PerProcess;

/// Each ring costs a descriptor. This many batches at once fill any device's queue, and further
/// ones run on threads.
const RINGS_MAX: usize = 16;

/// The kernel holds back the requests of one submission until it has prepared them all, and the
/// device may run dry meanwhile. Up to 4 measure alike; whole queues lose a fifth.
const SUBMISSION_LEN_MAX: usize = 4;

/// A forked child shares the queues' memory with its parent, and must leave them alone.
static RINGS: PerProcess<Rings> = PerProcess::new();
/// It guards no other memory.
static FORBIDDEN: AtomicBool = AtomicBool::new(false);

#[derive(Default)]
struct Rings {
    idle: Mutex<Vec<Ring>>,
    /// Idle or in use. It guards no other memory.
    count: AtomicUsize,
}

/// Whether this process may use io_uring. The first call finds out by making a ring.
pub(crate) fn is_available() -> bool {
    if let Some(ring) = Ring::take() {
        RINGS.get_or_default().idle.lock().push(ring);
    }
    !FORBIDDEN.load(Relaxed)
}

/// Attempts the transfers, with up to `depth` in flight. Returns false, having attempted none, if
/// there is no ring to be had.
pub(crate) fn run(file: &fs::File, transfers: &mut [Transfer<'_>], depth: usize) -> bool {
    let Some(mut ring) = Ring::take() else {
        return false;
    };
    match fly(
        &mut ring.uring,
        file,
        transfers,
        depth,
        IoUring::submit_and_wait,
    ) {
        Ok(()) => RINGS.get_or_default().idle.lock().push(ring),
        // The ring is dropped, since its queue may still point at the buffers.
        Err(error) => note_refusal(&error),
    }
    true
}

/// Gives up on io_uring, unless `error` is a shortage that may pass.
fn note_refusal(error: &io::Error) {
    use libc::{EAGAIN, EBUSY, EMFILE, ENFILE, ENOMEM};
    if !matches!(
        error.raw_os_error(),
        Some(EAGAIN | EBUSY | EMFILE | ENFILE | ENOMEM)
    ) {
        FORBIDDEN.store(true, Relaxed);
    }
}

struct Ring {
    uring: IoUring,
}

impl Ring {
    fn take() -> Option<Self> {
        if FORBIDDEN.load(Relaxed) {
            return None;
        }
        if let Some(ring) = RINGS.get_or_default().idle.lock().pop() {
            return Some(ring);
        }
        let one_more = |count| (count < RINGS_MAX).then_some(count + 1);
        RINGS
            .get_or_default()
            .count
            .fetch_update(Relaxed, Relaxed, one_more)
            .ok()?;
        match new_uring() {
            Ok(uring) => Some(Self { uring }),
            Err(error) => {
                RINGS.get_or_default().count.fetch_sub(1, Relaxed);
                note_refusal(&error);
                None
            }
        }
    }
}

impl Drop for Ring {
    fn drop(&mut self) {
        RINGS.get_or_default().count.fetch_sub(1, Relaxed);
    }
}

fn new_uring() -> io::Result<IoUring> {
    let entries = DEPTH_MAX as u32;
    // Cooperative completion spares an interrupt a request. Kernels before 5.19 lack it.
    let cooperative = IoUring::builder().setup_coop_taskrun().build(entries);
    cooperative.or_else(|_| IoUring::new(entries))
}

/// Keeps `depth` transfers in flight until all have completed. `enter` submits what is queued,
/// and waits for the given number of completions.
///
/// However this ends, the kernel is done with every buffer by then. After an error or a panic the
/// ring must not be entered again.
fn fly(
    uring: &mut IoUring,
    file: &fs::File,
    transfers: &mut [Transfer<'_>],
    depth: usize,
    mut enter: impl FnMut(&IoUring, usize) -> io::Result<usize>,
) -> io::Result<()> {
    let mut flight = Flight {
        uring,
        transfers,
        depth: depth.clamp(1, DEPTH_MAX),
        queued: 0,
        completed: 0,
    };
    while flight.completed < flight.transfers.len() {
        flight.fill(Fd(file.as_raw_fd()));
        let awaited = usize::from(flight.room() == 0);
        match enter(flight.uring, awaited) {
            Err(error) if error.kind() != io::ErrorKind::Interrupted => return Err(error),
            _ => flight.reap(),
        }
    }
    Ok(())
}

/// Holds the borrow of the buffers while the kernel has them.
struct Flight<'a, 'buf> {
    uring: &'a mut IoUring,
    transfers: &'a mut [Transfer<'buf>],
    depth: usize,
    queued: usize,
    completed: usize,
}

impl Flight<'_, '_> {
    /// How many more transfers could be in flight now.
    fn room(&self) -> usize {
        self.transfers.len().min(self.completed + self.depth) - self.queued
    }

    fn fill(&mut self, fd: Fd) {
        let count = self.room().min(SUBMISSION_LEN_MAX);
        let mut queue = self.uring.submission();
        for _ in 0..count {
            let entry = entry_for(&mut self.transfers[self.queued], fd);
            // SAFETY: the file, the buffers and their list outlive this flight, and nothing
            // touches them during it. Its drop waits for all that the kernel has taken, and what
            // the kernel has not taken by then is never submitted.
            if unsafe { queue.push(&entry.user_data(self.queued as u64)) }.is_err() {
                break;
            }
            self.queued += 1;
        }
    }

    fn reap(&mut self) {
        for completion in self.uring.completion() {
            self.completed += 1;
            self.transfers[completion.user_data() as usize].outcome = match -completion.result() {
                // Not the file's fault: the owner of the transfer goes on with a plain call.
                libc::EAGAIN | libc::EINTR | libc::ECANCELED | libc::EOPNOTSUPP => Ok(0),
                code @ 1.. => Err(io::Error::from_raw_os_error(code)),
                _ => Ok(completion.result() as usize),
            };
        }
    }
}

impl Drop for Flight<'_, '_> {
    fn drop(&mut self) {
        let taken = self.queued - self.uring.submission().len();
        // Entering the ring has failed, but the return from any system call posts completions.
        while self.completed < taken {
            thread::sleep(Duration::from_micros(100));
            self.reap();
        }
    }
}

fn entry_for(transfer: &mut Transfer<'_>, fd: Fd) -> squeue::Entry {
    let offset = transfer.offset;
    // `IoSlice` and `IoSliceMut` are guaranteed to have the layout of `iovec`.
    match &mut transfer.buffers {
        Buffers::Read(bufs) => opcode::Readv::new(fd, bufs.as_mut_ptr().cast(), bufs.len() as u32)
            .offset(offset)
            .build(),
        Buffers::Write(bufs) => opcode::Writev::new(fd, bufs.as_ptr().cast(), bufs.len() as u32)
            .offset(offset)
            .build(),
    }
}

#[cfg(test)]
mod tests {
    use std::{
        io::Write,
        os::fd::OwnedFd,
        panic::{self, AssertUnwindSafe},
    };

    use super::*;

    /// Reads four bytes, two at a time, from a pipe that gets them late. Returns those that were
    /// there when the flight ended, or `None` where io_uring is forbidden.
    fn read_late_bytes(enter: impl FnMut(&IoUring, usize) -> io::Result<usize>) -> Option<[u8; 4]> {
        let Ok(mut uring) = new_uring() else {
            // Straight to the stream, since the test harness hides what a passing test prints.
            let name = thread::current()
                .name()
                .map(str::to_owned)
                .unwrap_or_default();
            writeln!(io::stderr(), "skipped {name}: io_uring is forbidden here").unwrap();
            return None;
        };
        let (reader, mut writer) = io::pipe().unwrap();
        let reader = fs::File::from(OwnedFd::from(reader));
        let feeder = thread::spawn(move || {
            thread::sleep(Duration::from_millis(50));
            writer.write_all(&[7; 4]).unwrap();
        });
        let mut bytes = [0; 4];
        let one_byte = |buf| Transfer::read(0, std::iter::once(buf));
        let mut transfers: Vec<_> = bytes.chunks_mut(1).map(one_byte).collect();
        let flight = AssertUnwindSafe(|| fly(&mut uring, &reader, &mut transfers, 2, enter));
        drop(panic::catch_unwind(flight));
        drop(transfers);
        let at_the_end = bytes;
        feeder.join().unwrap();
        Some(at_the_end)
    }

    #[test]
    fn failure_or_panic_waits_for_the_reads_that_the_kernel_has() {
        let Some(failed) =
            read_late_bytes(|uring, _| uring.submit().and(Err(io::Error::other("refused"))))
        else {
            return;
        };
        let panicked = read_late_bytes(|uring, _| panic::resume_unwind(Box::new(uring.submit())));
        assert_eq!([Some(failed), panicked], [Some([7, 7, 0, 0]); 2]);
    }

    #[test]
    fn failure_does_not_wait_for_reads_that_were_never_submitted() {
        if let Some(bytes) = read_late_bytes(|_, _| Err(io::Error::other("refused"))) {
            assert_eq!(bytes, [0; 4]);
        }
    }

    #[test]
    fn signals_lose_no_read() {
        if let Some(bytes) =
            read_late_bytes(|uring, _| uring.submit().and(Err(io::ErrorKind::Interrupted.into())))
        {
            assert_eq!(bytes, [7; 4]);
        }
    }
}
