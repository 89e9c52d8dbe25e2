//! The threads that load tiles, and the queue through which the frame thread deals with them.
//!
//! The queue's lock is held only to move handles, and the frame thread never waits even for that.
//! Only workers touch the object cache, so every eviction, and every free, is theirs.

use std::collections::VecDeque;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use std::{mem, thread};

use super::Decoder;
use super::store::{Counts, Pinned, Store};
use crate::cache::catch_panic;
use crate::error::{Error, Result};
use crate::sys::lock::{Condvar, Mutex, MutexGuard};
use crate::sys::process::Process;
use crate::sys::thread::wake_without_preempting;
use crate::terrain::model::TileId;
use crate::terrain::streamer::TileMap;
use crate::terrain::streamer::revision::Changes;

/// How long a drop waits for the workers. A disk or a near server answers within it, and the file
/// is then closed as the drop returns. A worker that takes longer ends by itself.
const SHUTDOWN_WAIT: Duration = Duration::from_millis(50);

/// How a load ended.
pub struct Outcome {
    pub id: TileId,
    pub began: Instant,
    pub result: Result<Pinned>,
    /// Whether a revision has changed the tile since.
    pub is_outdated: bool,
}

/// Whether the caller may wait for a lock.
#[derive(Clone, Copy)]
pub enum Patience {
    None,
    Waits,
}

impl Patience {
    pub fn lock<T>(self, mutex: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
        match self {
            Self::None => mutex.try_lock(),
            Self::Waits => Some(mutex.lock()),
        }
    }
}

#[derive(Default)]
struct Queue {
    /// The most urgent first.
    requests: VecDeque<TileId>,
    /// Requests that a worker has taken, until their outcomes are collected, and whether each is outdated.
    taken: TileMap<bool>,
    outcomes: Vec<Outcome>,
    /// Those that no worker has taken up yet, the oldest first. They come before any request.
    revisions: Vec<(Arc<Decoder>, Changes)>,
    returned: Vec<Pinned>,
    /// The pins that exist or are being loaded. No load starts while they fill the budget.
    pins: usize,
    stopped: bool,
}

struct Shared {
    queue: Mutex<Queue>,
    pins_max: usize,
    /// There is work, or it is time to stop.
    posted: Condvar,
    finished: Condvar,
}

impl Shared {
    fn can_load(&self, queue: &Queue) -> bool {
        !queue.requests.is_empty() && queue.pins < self.pins_max
    }
}

pub struct Workers {
    shared: Arc<Shared>,
    /// Disconnects when the last worker has let go of the dataset. The mutex only makes it `Sync`.
    ended: Mutex<mpsc::Receiver<()>>,
    /// The requests that waited, and those that were taken, at the last post.
    pub queued: usize,
    pub loading: usize,
    pub process: Process,
}

impl Workers {
    pub fn start(
        decoder: Decoder,
        counts: Arc<Counts>,
        count: usize,
        pins_max: usize,
    ) -> Result<Self> {
        let (alive, ended) = mpsc::channel();
        let workers = Self {
            shared: Arc::new(Shared {
                queue: Mutex::default(),
                pins_max,
                posted: Condvar::default(),
                finished: Condvar::default(),
            }),
            ended: Mutex::new(ended),
            queued: 0,
            loading: 0,
            process: Process::current(),
        };

        let worker = Arc::new(Worker {
            shared: workers.shared.clone(),
            store: Store::new(pins_max, decoder.tile_bytes(), counts)?,
            decoder: Mutex::new(Arc::new(decoder)),
            _alive: alive,
        });
        for worker in std::iter::repeat_n(worker, count) {
            let builder = thread::Builder::new().name("terrapage-tiles".into());
            (builder.spawn(move || worker.serve()))
                .map_err(|error| Error::from(error).context("cannot start a thread"))?;
        }
        Ok(workers)
    }

    /// The loads that have ended. `revise` may give a new revision, which all later loads are of. If the queue
    /// is busy, it is not asked.
    pub(in crate::terrain::streamer) fn collect(
        &self,
        patience: Patience,
        revise: impl FnOnce() -> Option<(Arc<Decoder>, Changes)>,
    ) -> Vec<Outcome> {
        let Some(mut queue) = patience.lock(&self.shared.queue) else {
            return Vec::new();
        };
        if let Some((decoder, changes)) = revise() {
            queue
                .taken
                .iter_mut()
                .for_each(|(&id, is_outdated)| *is_outdated |= changes.reach(id, &decoder));
            queue.revisions.push((decoder, changes));
        }
        // The buffer stays, so that a frame frees nothing that a worker has allocated.
        let mut outcomes = Vec::from_iter(queue.outcomes.drain(..));
        for outcome in &mut outcomes {
            outcome.is_outdated = queue.taken.remove(&outcome.id) == Some(true);
        }
        outcomes
    }

    /// Hands over `returned`, and puts `requests` in place of those that still wait, which it
    /// leaves in `requests`. If the queue is busy, all that is left to the next frame.
    pub fn post(
        &mut self,
        requests: &mut VecDeque<TileId>,
        returned: &mut Vec<Pinned>,
        patience: Patience,
    ) {
        let Some(mut queue) = patience.lock(&self.shared.queue) else {
            return requests.clear();
        };
        requests.retain(|id| !queue.taken.contains_key(id));
        mem::swap(&mut queue.requests, requests);
        queue.returned.append(returned);
        (self.queued, self.loading) = (queue.requests.len(), queue.taken.len());
        let has_work = !queue.returned.is_empty()
            || !queue.revisions.is_empty()
            || self.shared.can_load(&queue);
        drop(queue);
        // Each worker wakes the next, so that a frame pays for one wake-up at most.
        if has_work {
            self.shared.posted.notify_one();
        }
    }

    /// Waits until there is an outcome to collect, or `timeout` has passed.
    pub fn wait_for_outcome(&self, timeout: Duration) {
        let queue = self.shared.queue.lock();
        if queue.outcomes.is_empty() {
            drop(self.shared.finished.wait_for(queue, timeout));
        }
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        if !self.process.is_current() {
            return;
        }
        self.shared.queue.lock().stopped = true;
        self.shared.posted.notify_all();
        let _ = self.ended.lock().recv_timeout(SHUTDOWN_WAIT);
    }
}

/// The workers alone own the store and the dataset, since dropping those waits for their I/O.
struct Worker {
    shared: Arc<Shared>,
    store: Store,
    /// That of the latest revision. It is taken and changed only under the queue's lock.
    decoder: Mutex<Arc<Decoder>>,
    /// Dropped last.
    _alive: mpsc::Sender<()>,
}

impl Worker {
    fn serve(&self) {
        // Or else a frame that wakes a worker may have to sit out its decoding.
        wake_without_preempting();
        let shared = &*self.shared;
        let mut queue = shared.queue.lock();
        while !queue.stopped {
            if !queue.revisions.is_empty() {
                let mut revisions = mem::take(&mut queue.revisions);
                for (decoder, changes) in &mut revisions {
                    self.store.forget(|id| changes.reach(id, decoder));
                    mem::swap(&mut *self.decoder.lock(), decoder);
                }
                // The last handle to an old revision may have to wait for its I/O.
                drop((queue, revisions));
                queue = shared.queue.lock();
            } else if !queue.returned.is_empty() {
                let returned = mem::take(&mut queue.returned);
                let count = returned.len();
                drop((queue, returned));
                queue = shared.queue.lock();
                queue.pins -= count;
            } else if shared.can_load(&queue)
                && let Some(id) = queue.requests.pop_front()
            {
                queue.taken.insert(id, false);
                let (page, decoder) = (self.store.page_of(id), Arc::clone(&self.decoder.lock()));
                queue.pins += 1;
                let has_more = shared.can_load(&queue);
                let began = Instant::now();
                drop(queue);
                if has_more {
                    shared.posted.notify_one();
                }
                let result = catch_panic(|| self.store.pin(id, page?, &decoder)).flatten();
                drop(decoder);
                queue = shared.queue.lock();
                queue.pins -= usize::from(result.is_err());
                queue.outcomes.push(Outcome {
                    id,
                    began,
                    result,
                    is_outdated: false,
                });
                shared.finished.notify_one();
            } else {
                queue = shared.posted.wait(queue);
            }
        }
    }
}
