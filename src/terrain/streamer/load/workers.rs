//! The threads that load tiles, and the queue through which the frame thread deals with them.
//!
//! The queue's lock is held only to move handles, and the frame thread never waits even for that.
//! Only workers touch the object cache, so every eviction, and every free, is theirs.

use std::collections::VecDeque;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use std::{iter, mem, thread};

use super::store::{Counts, Pinned, Store};
use super::{Decoder, Forecast};
use crate::cache::catch_panic;
use crate::error::{Error, Result};
use crate::sys::lock::{Condvar, Mutex, MutexGuard};
use crate::sys::process::Process;
use crate::sys::thread::wake_without_preempting;
use crate::terrain::model::TileId;
use crate::terrain::streamer::revision::Changes;
use crate::terrain::streamer::{TileMap, TileSet};

/// How long a drop waits for the workers. A disk or a near server answers within it, and the file
/// is then closed as the drop returns. A worker that takes longer ends by itself.
const SHUTDOWN_WAIT: Duration = Duration::from_millis(50);

/// A load that takes this long is waiting for a device or a server. Decoding takes a few milliseconds.
const SLOW_LOAD: Duration = Duration::from_millis(30);
/// After a slow load, loads count as slow for this long, since prefetching itself makes them quick.
const SLOW_SPELL: Duration = Duration::from_secs(3);

/// While loads are slow, the prefetcher gets a forecast this often. It skips one while `BATCHES_MAX` batches
/// are under way.
const FORECAST_PERIOD: Duration = Duration::from_millis(50);
const BATCHES_MAX: usize = 8;

/// The most revisions that wait for a worker. While all workers are stalled, later ones stay with their
/// sender, which keeps only the last.
const REVISIONS_MAX: usize = 16;

const THREAD_NAME: &str = "terrapage-tiles";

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
pub enum LockMode {
    Try,
    Wait,
}

impl LockMode {
    pub fn lock<T>(self, mutex: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
        match self {
            Self::Try => mutex.try_lock(),
            Self::Wait => Some(mutex.lock()),
        }
    }
}

#[derive(Default)]
struct Queue {
    /// The most urgent first.
    requests: VecDeque<TileId>,
    /// Requests that a worker has taken, until their outcomes are collected.
    taken: TileMap<Taken>,
    outcomes: Vec<Outcome>,
    /// The revisions that no worker has taken up yet, the oldest first. They come before any request.
    revisions: Vec<(Arc<Decoder>, Changes)>,
    returned: Vec<Pinned>,
    /// The pins that exist or are being loaded. No load starts while they fill the budget.
    pins: usize,
    /// The next forecast for the prefetcher.
    forecast: Option<Forecast>,
    stopped: bool,
}

struct Taken {
    began: Instant,
    is_outdated: bool,
}

struct Shared {
    queue: Mutex<Queue>,
    pins_max: usize,
    /// There is work, or it is time to stop.
    posted: Condvar,
    finished: Condvar,
    /// There is a forecast, or it is time to stop.
    forecast: Condvar,
}

impl Shared {
    /// `None` once it is time to stop.
    fn next_forecast(&self) -> Option<Forecast> {
        let mut queue = self.queue.lock();
        while !queue.stopped && queue.forecast.is_none() {
            queue = self.forecast.wait(queue);
        }
        queue.forecast.take().filter(|_| !queue.stopped)
    }

    fn can_load(&self, queue: &Queue) -> bool {
        !queue.requests.is_empty() && queue.pins < self.pins_max
    }
}

pub struct Workers {
    shared: Arc<Shared>,
    /// Disconnects when the last worker has let go of the dataset. The mutex only makes it `Sync`.
    ended: Mutex<mpsc::Receiver<()>>,
    /// The numbers of requests that were waiting and that were being loaded, at the last post.
    pub queued: usize,
    pub loading: usize,
    /// Whether, at the last post, loads counted as slow and a forecast was due.
    pub wants_forecast: bool,
    next_forecast: Instant,
    slow_until: Instant,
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
                forecast: Condvar::default(),
            }),
            ended: Mutex::new(ended),
            queued: 0,
            loading: 0,
            wants_forecast: false,
            next_forecast: Instant::now(),
            slow_until: Instant::now(),
            process: Process::current(),
        };

        let worker = Arc::new(Worker {
            shared: workers.shared.clone(),
            store: Store::new(pins_max, decoder.tile_bytes(), counts)?,
            decoder: Mutex::new(Arc::new(decoder)),
            _alive: alive,
        });
        let jobs =
            iter::repeat_n(Worker::serve as fn(&Worker), count).chain([Worker::prefetch as _]);
        for (job, worker) in jobs.zip(iter::repeat_n(worker, count + 1)) {
            let builder = thread::Builder::new().name(THREAD_NAME.into());
            (builder.spawn(move || job(&worker)))
                .map_err(|error| Error::from(error).context("cannot start a thread"))?;
        }
        Ok(workers)
    }

    /// Takes the outcomes of the loads that have ended. `revise` may give a new revision, which all later
    /// loads then use. If the queue is busy, `revise` is not called.
    pub(in crate::terrain::streamer) fn collect(
        &self,
        lock_mode: LockMode,
        revise: impl FnOnce() -> Option<(Arc<Decoder>, Changes)>,
    ) -> Vec<Outcome> {
        let Some(mut queue) = lock_mode.lock(&self.shared.queue) else {
            return Vec::new();
        };
        if queue.revisions.len() < REVISIONS_MAX
            && let Some((decoder, changes)) = revise()
        {
            queue
                .taken
                .iter_mut()
                .for_each(|(&id, taken)| taken.is_outdated |= changes.reach(id, &decoder));
            queue.revisions.push((decoder, changes));
        }
        // The buffer stays, so that a frame frees nothing that a worker has allocated.
        let mut outcomes = Vec::from_iter(queue.outcomes.drain(..));
        for outcome in &mut outcomes {
            outcome.is_outdated = queue
                .taken
                .remove(&outcome.id)
                .is_some_and(|it| it.is_outdated);
        }
        outcomes
    }

    /// Hands `returned` and a `forecast` to the workers, and swaps `requests` with the requests that are
    /// still waiting. If the queue is busy, all that is left to the next frame.
    pub fn post(
        &mut self,
        requests: &mut VecDeque<TileId>,
        returned: &mut Vec<Pinned>,
        forecast: Option<Forecast>,
        lock_mode: LockMode,
    ) {
        let Some(mut queue) = lock_mode.lock(&self.shared.queue) else {
            return requests.clear();
        };
        requests.retain(|id| !queue.taken.contains_key(id));
        mem::swap(&mut queue.requests, requests);
        queue.returned.append(returned);
        (self.queued, self.loading) = (queue.requests.len(), queue.taken.len());
        let has_work = !queue.returned.is_empty()
            || !queue.revisions.is_empty()
            || self.shared.can_load(&queue);
        let has_forecast = forecast.is_some();
        if has_forecast {
            (queue.forecast, self.next_forecast) = (forecast, Instant::now() + FORECAST_PERIOD);
        }
        let now = Instant::now();
        if queue.taken.values().any(|it| now - it.began > SLOW_LOAD) {
            self.slow_until = now + SLOW_SPELL;
        }
        self.wants_forecast = now < self.slow_until && now >= self.next_forecast;
        drop(queue);
        if has_forecast {
            self.shared.forecast.notify_one();
        }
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
        self.shared.forecast.notify_all();
        let _ = self.ended.lock().recv_timeout(SHUTDOWN_WAIT);
    }
}

/// The workers alone own the store and the dataset, since dropping those waits for their I/O.
struct Worker {
    shared: Arc<Shared>,
    store: Store,
    /// The decoder of the latest revision. It is changed, and taken for a load, only under the queue's lock.
    decoder: Mutex<Arc<Decoder>>,
    /// Dropped last.
    _alive: mpsc::Sender<()>,
}

impl Worker {
    /// Starts a thread for each batch of each forecast, so that none waits for another.
    fn prefetch(&self) {
        wake_without_preempting();
        let (shared, mut done) = (&*self.shared, TileSet::default());
        thread::scope(|scope| {
            let mut batches = Vec::<thread::ScopedJoinHandle<'_, _>>::new();
            while let Some(forecast) = shared.next_forecast() {
                batches.retain(|batch| !batch.is_finished());
                if batches.len() >= BATCHES_MAX {
                    continue;
                }
                let decoder = Arc::clone(&self.decoder.lock());
                for (level, tiles) in forecast.batches(&decoder.space, &mut done) {
                    let decoder = Arc::clone(&decoder);
                    // Whatever fails here is left to the tile's own load, which reports it.
                    let preload = move || drop(catch_panic(|| decoder.preload(level, &tiles)));
                    batches.extend(
                        thread::Builder::new()
                            .name(THREAD_NAME.into())
                            .spawn_scoped(scope, preload),
                    );
                }
            }
        });
    }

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
                let began = Instant::now();
                queue.taken.insert(
                    id,
                    Taken {
                        began,
                        is_outdated: false,
                    },
                );
                let (page, decoder) = (self.store.page_of(id), Arc::clone(&self.decoder.lock()));
                queue.pins += 1;
                let has_more = shared.can_load(&queue);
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
