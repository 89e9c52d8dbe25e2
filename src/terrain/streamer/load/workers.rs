//! The threads that load tiles, and the queue through which the frame thread deals with them.
//!
//! The queue's lock is held only to move handles, and the frame thread never waits even for that.
//! Only workers touch the object cache, so every eviction, and every free, is theirs.

use std::collections::VecDeque;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use std::{mem, thread};

use super::decoder::Decoder;
use crate::cache::{ObjectCache, PageLock, Source, catch_panic};
use crate::error::{Error, Result};
use crate::sys::lock::{Condvar, Mutex, MutexGuard};
use crate::sys::process::Process;
use crate::sys::thread::wake_without_preempting;
use crate::terrain::model::TileId;
use crate::terrain::streamer::TileSet;
use crate::terrain::streamer::tile::Tile;

/// How long a drop waits for the workers. A disk or a near server answers within it, and the file
/// is then closed as the drop returns. A worker that takes longer ends by itself.
const SHUTDOWN_WAIT: Duration = Duration::from_millis(50);

/// A tile, kept in the object cache.
pub struct Pinned {
    /// Dropped before the lock, so that the eviction that may follow frees the heights.
    pub tile: Tile,
    _lock: PageLock<Tile>,
}

/// How a load ended.
pub struct Outcome {
    pub id: TileId,
    pub began: Instant,
    pub result: Result<Pinned>,
}

/// Whether the caller may wait for the queue.
#[derive(Clone, Copy)]
pub enum Patience {
    None,
    Waits,
}

#[derive(Default)]
struct Queue {
    /// The most urgent first.
    requests: VecDeque<TileId>,
    /// Requests that a worker has taken, until their outcomes are collected.
    taken: TileSet,
    outcomes: Vec<Outcome>,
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
    pub fn start(decoder: Decoder, count: usize, pins_max: usize) -> Result<Self> {
        let cache = ObjectCache::<Tile>::builder()
            .slots(pins_max)
            .max_weight(pins_max as u64 * decoder.tile_bytes() as u64)
            .io_threads(0)
            .build()?;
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
        let decoder = Arc::new(decoder);
        let worker = Arc::new(Worker {
            shared: workers.shared.clone(),
            source: cache.attach(decoder.clone())?,
            decoder,
            _alive: alive,
        });
        for worker in std::iter::repeat_n(worker, count) {
            let builder = thread::Builder::new().name("terrapage-tiles".into());
            (builder.spawn(move || worker.serve()))
                .map_err(|error| Error::from(error).context("cannot start a thread"))?;
        }
        Ok(workers)
    }

    /// The loads that have ended.
    pub fn collect(&self, patience: Patience) -> Vec<Outcome> {
        let Some(mut queue) = visit(&self.shared, patience) else {
            return Vec::new();
        };
        // The buffer stays, so that a frame frees nothing that a worker has allocated.
        let outcomes = Vec::from_iter(queue.outcomes.drain(..));
        for Outcome { id, .. } in &outcomes {
            queue.taken.remove(id);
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
        let Some(mut queue) = visit(&self.shared, patience) else {
            return requests.clear();
        };
        requests.retain(|id| !queue.taken.contains(id));
        mem::swap(&mut queue.requests, requests);
        queue.returned.append(returned);
        (self.queued, self.loading) = (queue.requests.len(), queue.taken.len());
        let has_work = !queue.returned.is_empty() || self.shared.can_load(&queue);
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

fn visit(shared: &Shared, patience: Patience) -> Option<MutexGuard<'_, Queue>> {
    match patience {
        Patience::None => shared.queue.try_lock(),
        Patience::Waits => Some(shared.queue.lock()),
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

/// The workers alone own the source and the dataset, since dropping those waits for their I/O.
struct Worker {
    shared: Arc<Shared>,
    source: Source<Tile>,
    decoder: Arc<Decoder>,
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
            if !queue.returned.is_empty() {
                let returned = mem::take(&mut queue.returned);
                let count = returned.len();
                drop((queue, returned));
                queue = shared.queue.lock();
                queue.pins -= count;
            } else if shared.can_load(&queue)
                && let Some(id) = queue.requests.pop_front()
            {
                queue.taken.insert(id);
                queue.pins += 1;
                let has_more = shared.can_load(&queue);
                let began = Instant::now();
                drop(queue);
                if has_more {
                    shared.posted.notify_one();
                }
                let result = catch_panic(|| self.load(id)).flatten();
                queue = shared.queue.lock();
                queue.pins -= usize::from(result.is_err());
                queue.outcomes.push(Outcome { id, began, result });
                shared.finished.notify_one();
            } else {
                queue = shared.posted.wait(queue);
            }
        }
    }

    fn load(&self, id: TileId) -> Result<Pinned> {
        let mut guard = self.source.cache().begin();
        let page = guard.read(&self.source, self.decoder.index_of(id)?)?;
        Ok(Pinned {
            tile: Tile::clone(&page),
            _lock: page.lock_page(),
        })
    }
}
