//! [`FaultyFile`]: contents in memory, behind injected faults.

use std::time::{Duration, Instant};
use std::{fmt, io};

use super::{
    Fault, Operation, OperationKind,
    fault::Effect,
    operation::Log,
    platter::{Change, Platter},
};
use crate::{
    error::Error,
    file::{File, MemoryFile},
    sys::lock::{Condvar, Mutex, MutexGuard},
};

/// A [`File`] in memory that fails, stalls, panics, fills up and loses power when told to.
///
/// Keep one clone of an `Arc` to steer it while the code under test uses another. A batch arrives
/// as the trait's defaults send it: one operation for each run of neighbours, and one more for each
/// request of a run that failed. A failed sync is not remembered, so that the layer above can be
/// tested for remembering it.
///
/// ```
/// use terrapage::File;
/// use terrapage::testing::{Fault, FaultyFile, OperationKind};
///
/// let file = FaultyFile::new();
/// file.inject(Fault::error().on(OperationKind::Write).nth(2));
/// file.write_all_at(b"safe", 0)?;
/// file.sync()?;
/// assert!(file.write_all_at(b"refused", 4).is_err());
/// file.write_all_at(b" or not", 4)?;
///
/// for seed in 0..20 {
///     let left = file.after_power_loss(seed).to_vec();
///     assert!(left == b"safe" || left == b"safe or not");
/// }
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct FaultyFile {
    state: Mutex<State>,
    /// Signals a new stall, and a release.
    stalls_changed: Condvar,
}

struct State {
    contents: MemoryFile,
    platter: Platter,
    capacity: Option<u64>,
    /// Whether a fault has made it a file that buffers.
    loses_flushes: bool,
    faults: Vec<Fault>,
    log: Log,
    stalled: Vec<Operation>,
    releases: u64,
}

impl FaultyFile {
    /// An empty file with no faults.
    pub fn new() -> Self {
        Self::from(Vec::new())
    }

    /// Adds a fault. All faults that fire on one operation apply: it may stall, then fail.
    pub fn inject(&self, fault: Fault) {
        let mut state = self.state.lock();
        state.loses_flushes |= fault.effect == Effect::LostFlush;
        state.faults.push(fault);
    }

    /// Makes growth past `capacity` bytes fail with [`io::ErrorKind::StorageFull`]. As on a disk,
    /// the part of a write that fits is stored.
    pub fn set_capacity(&self, capacity: u64) {
        self.state.lock().capacity = Some(capacity);
    }

    /// Removes all faults and the capacity, and releases stalled operations.
    pub fn clear_faults(&self) {
        let mut state = self.state.lock();
        state.faults.clear();
        state.capacity = None;
        self.wake_stalled(&mut state);
    }

    /// Lets the stalled operations go on, and removes the faults that would stall others.
    pub fn release(&self) {
        let mut state = self.state.lock();
        state
            .faults
            .retain(|fault| !matches!(fault.effect, Effect::StallBefore | Effect::StallAfter));
        self.wake_stalled(&mut state);
    }

    /// Lets the stalled operations go on, while later ones still stall.
    pub fn step(&self) {
        self.wake_stalled(&mut self.state.lock());
    }

    /// Waits until `count` operations are stalled at once, and says whether they were in time.
    #[must_use]
    pub fn wait_until_stalled(&self, count: usize, timeout: Duration) -> bool {
        let (start, mut state) = (Instant::now(), self.state.lock());
        while state.stalled.len() < count
            && let Some(left) = timeout.checked_sub(start.elapsed())
        {
            state = self.stalls_changed.wait_for(state, left);
        }
        state.stalled.len() >= count
    }

    /// The operations that are stalled now.
    pub fn stalled(&self) -> Vec<Operation> {
        self.state.lock().stalled.clone()
    }

    /// The operations in the order in which they began: the latest 2<sup>20</sup> of them.
    pub fn log(&self) -> Vec<Operation> {
        self.state.lock().log.latest.iter().copied().collect()
    }

    /// How many operations of `kind` have begun.
    pub fn count(&self, kind: OperationKind) -> u64 {
        self.state.lock().log.counts[kind as usize]
    }

    /// How many operations have begun.
    pub fn count_all(&self) -> u64 {
        self.state.lock().log.counts.iter().sum()
    }

    /// How many operations have met a fault or a full file.
    pub fn faults_fired(&self) -> u64 {
        self.state.lock().log.faulted
    }

    /// Empties the log and zeroes its counts. Faults keep their own counts.
    pub fn clear_log(&self) {
        self.state.lock().log = Log::default();
    }

    /// A copy of the contents. This is no operation, and meets no fault.
    pub fn to_vec(&self) -> Vec<u8> {
        self.state.lock().contents.to_vec()
    }

    /// A copy of what is left if every change since the last sync is lost.
    pub fn synced_contents(&self) -> Vec<u8> {
        self.state.lock().platter.durable().to_vec()
    }

    /// A new file with what a power loss at this moment could leave. This one is unchanged.
    ///
    /// By the choice of `seed`, each resize since the last sync is kept or dropped, and each write
    /// is kept, dropped, or torn into 512-byte sectors of which some are kept. Only the latest
    /// 256 MiB of changes are at risk.
    #[must_use]
    pub fn after_power_loss(&self, seed: u64) -> Self {
        Self::from(self.state.lock().platter.survivor(seed))
    }

    fn wake_stalled(&self, state: &mut State) {
        state.releases += 1;
        state.stalled.clear();
        self.stalls_changed.notify_all();
    }

    fn stall<'a>(
        &self,
        mut state: MutexGuard<'a, State>,
        operation: Operation,
    ) -> MutexGuard<'a, State> {
        let releases = state.releases;
        state.stalled.push(operation);
        self.stalls_changed.notify_all();
        self.stalls_changed
            .wait_while(state, |state| state.releases == releases)
    }

    /// Logs an operation, and carries out `action` as far as the faults allow.
    fn perform<T>(
        &self,
        (kind, offset, len): (OperationKind, u64, u64),
        action: impl FnOnce(&mut State, &[Effect]) -> io::Result<T>,
    ) -> io::Result<T> {
        let mut operation = Operation::new(kind, offset, len);
        let mut state = self.state.lock();
        let effects: Vec<_> = state
            .faults
            .iter_mut()
            .filter_map(|fault| fault.meet(&operation))
            .collect();
        operation.faulted = !effects.is_empty() || state.overfills(&operation);
        state.log.record(operation);
        if effects.contains(&Effect::StallBefore) {
            state = self.stall(state, operation);
        }
        if effects.contains(&Effect::Panic) {
            panic!("{}: cannot {operation}: injected panic", self.name());
        }
        let refusal = effects.iter().find_map(|effect| match effect {
            Effect::Error(kind) => Some(injected(*kind)),
            _ => None,
        });
        let result = refusal.map_or_else(|| action(&mut state, &effects), Err);
        if effects.contains(&Effect::StallAfter) {
            drop(self.stall(state, operation));
        }
        result.map_err(|cause| {
            let error = Error::from(cause).context(format_args!("cannot {operation}"));
            error.context(self.name()).into()
        })
    }
}

impl State {
    /// The greatest length that the capacity allows. What the file holds already always fits.
    fn room(&self) -> u64 {
        let len = self.contents.len().unwrap_or(0);
        self.capacity.map_or(u64::MAX, |capacity| capacity.max(len))
    }

    fn overfills(&self, operation: &Operation) -> bool {
        matches!(operation.kind, OperationKind::Write | OperationKind::SetLen)
            && operation.len > self.room().saturating_sub(operation.offset)
    }

    fn write(&mut self, buf: &[u8], offset: u64) -> io::Result<()> {
        let fitting = self
            .capacity
            .map_or(u64::MAX, |_| self.room().saturating_sub(offset));
        let bytes = &buf[..fitting.min(buf.len() as u64) as usize];
        self.contents.write_all_at(bytes, offset)?;
        if !bytes.is_empty() {
            self.platter.record(Change::Write {
                offset: offset as usize,
                bytes: bytes.into(),
            });
        }
        if bytes.len() < buf.len() {
            return Err(io::ErrorKind::StorageFull.into());
        }
        Ok(())
    }

    fn flush(&mut self, effects: &[Effect]) -> io::Result<()> {
        if effects.contains(&Effect::LostFlush) {
            self.contents = self.platter.drop_unflushed().into();
            return Err(injected(io::ErrorKind::Other));
        }
        self.platter.flush();
        Ok(())
    }

    fn resize(&mut self, len: u64) -> io::Result<()> {
        if len > self.room() {
            return Err(io::ErrorKind::StorageFull.into());
        }
        self.contents.set_len(len)?;
        self.platter.record(Change::Resize(len as usize));
        Ok(())
    }
}

fn injected(kind: io::ErrorKind) -> io::Error {
    io::Error::new(kind, "injected fault")
}

impl File for FaultyFile {
    fn len(&self) -> io::Result<u64> {
        self.perform((OperationKind::Len, 0, 0), |state, _| state.contents.len())
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        self.perform(
            (OperationKind::Read, offset, buf.len() as u64),
            |state, effects| {
                let len = effects.iter().fold(buf.len(), |len, effect| match effect {
                    Effect::ShortRead(len_max) => len.min(*len_max),
                    _ => len,
                });
                state.contents.read_at(&mut buf[..len], offset)
            },
        )
    }

    fn write_all_at(&self, buf: &[u8], offset: u64) -> io::Result<()> {
        self.perform(
            (OperationKind::Write, offset, buf.len() as u64),
            |state, effects| {
                if !effects.contains(&Effect::TornWrite) {
                    return state.write(buf, offset);
                }
                state.write(&buf[..buf.len() / 2], offset)?;
                Err(injected(io::ErrorKind::Other))
            },
        )
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        self.perform((OperationKind::SetLen, 0, len), |state, _| {
            state.resize(len)
        })
    }

    fn flush(&self) -> io::Result<()> {
        self.perform((OperationKind::Flush, 0, 0), State::flush)
    }

    fn sync(&self) -> io::Result<()> {
        self.perform((OperationKind::Sync, 0, 0), |state, effects| {
            state.flush(effects).map(|()| state.platter.sync())
        })
    }

    fn can_retry_flush(&self) -> bool {
        !self.state.lock().loses_flushes
    }

    fn can_write(&self) -> bool {
        true
    }

    fn fills_buffers(&self) -> bool {
        true
    }

    fn name(&self) -> String {
        "faulty file".into()
    }
}

impl Default for FaultyFile {
    fn default() -> Self {
        Self::new()
    }
}

/// The contents count as synced.
impl From<Vec<u8>> for FaultyFile {
    fn from(contents: Vec<u8>) -> Self {
        let state = State {
            platter: Platter::new(contents.clone()),
            contents: contents.into(),
            capacity: None,
            loses_flushes: false,
            faults: Vec::new(),
            log: Log::default(),
            stalled: Vec::new(),
            releases: 0,
        };
        Self {
            state: Mutex::new(state),
            stalls_changed: Condvar::default(),
        }
    }
}

impl fmt::Debug for FaultyFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let state = self.state.lock();
        f.debug_struct("FaultyFile")
            .field("contents", &state.contents)
            .field("faults", &state.faults)
            .field("stalled", &state.stalled)
            .finish_non_exhaustive()
    }
}
