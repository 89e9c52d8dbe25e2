//! The calls that wait for tiles, for screenshots, tests and rendering that is not in real time.

use std::slice;
use std::time::{Duration, Instant};

use super::load::LockMode;
use super::retry::Due;
use super::{Camera, Selection, TileStreamer};
use crate::error::{Error, ErrorKind, Result};
use crate::progress::Progress;

/// Cancelling a `Progress` wakes nobody, so a wait looks this often: within one frame.
const POLL_INTERVAL: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, PartialEq)]
enum Goal {
    View,
    Idle,
}

/// What stands between the held tiles and the plan.
#[derive(Default)]
struct Missing {
    /// Tiles of the view that may yet come.
    awaited: usize,
    next_retry: Option<Duration>,
    /// The error of the most needed tile that the wait has given up on.
    error: Option<Error>,
}

impl TileStreamer {
    /// As [`update`](Self::update), but first waits for every tile that the view wants and the budget holds,
    /// in the latest revision. Tiles ahead of the camera go on loading afterwards. The call counts as a
    /// frame: tiles that [arrive](Selection::arrived) in it are not listed again by the next update.
    ///
    /// If the budget holds the view, the patches then have the full detail, and depend on nothing
    /// but the dataset, the camera, the screen-space error and the sample spacing.
    ///
    /// It fails with [`TimedOut`](ErrorKind::TimedOut) after `timeout`, and with
    /// [`Cancelled`](ErrorKind::Cancelled) once the builder's [`progress`](super::StreamerBuilder::progress)
    /// is cancelled. If a tile fails three times in a row, the last time within this wait, the wait fails
    /// with that tile's error once the other tiles are loaded. After any failure, an `update` gives the
    /// coarser picture, and lists all that has arrived, left or failed meanwhile.
    pub fn wait_for_view(&mut self, camera: &Camera, timeout: Duration) -> Result<&Selection> {
        self.wait(slice::from_ref(camera), timeout, Goal::View)
    }

    /// As [`wait_for_view`](Self::wait_for_view), for the cameras of [`update_views`](Self::update_views).
    pub fn wait_for_views(&mut self, cameras: &[Camera], timeout: Duration) -> Result<&Selection> {
        self.wait(cameras, timeout, Goal::View)
    }

    /// As [`wait_for_view`](Self::wait_for_view), but also waits until no load is left at all. That includes
    /// loads ahead of the camera, and loads of tiles that are no longer wanted.
    pub fn wait_for_idle(&mut self, camera: &Camera, timeout: Duration) -> Result<&Selection> {
        self.wait(slice::from_ref(camera), timeout, Goal::Idle)
    }

    fn wait(&mut self, cameras: &[Camera], timeout: Duration, goal: Goal) -> Result<&Selection> {
        let began = Instant::now();
        let mut views = self.begin_frame(cameras, began)?;
        loop {
            self.progress.as_ref().map_or(Ok(()), Progress::check)?;
            let now = Instant::now();
            self.replan(&views, now, LockMode::Wait);
            if self.renew_views(&mut views, cameras)? {
                continue;
            }
            let missing = self.request_in_wait(began, now);
            self.post(None, LockMode::Wait);
            let under_way = self.workers.queued + self.workers.loading;
            if missing.awaited == 0 && (goal == Goal::View || under_way == 0) {
                return match missing.error {
                    Some(error) => Err(error),
                    None => Ok(self.end_frame(&views)),
                };
            }
            let left = timeout.saturating_sub(began.elapsed());
            if left.is_zero() {
                let count = missing.awaited.max(under_way);
                let message = format!("tiles were still loading after {timeout:?} ({count} to go)");
                return Err(Error::new(ErrorKind::TimedOut, message).context(&self.name));
            }
            let poll = self.progress.as_ref().map(|_| POLL_INTERVAL);
            let pause = missing
                .next_retry
                .into_iter()
                .chain(poll)
                .fold(left, Ord::min);
            self.workers.wait_for_outcome(pause);
        }
    }

    fn request_in_wait(&mut self, began: Instant, now: Instant) -> Missing {
        let mut missing = Missing::default();
        let planned = self.plan.tiles().iter().enumerate();
        for (rank, &id) in planned.filter(|&(_, &id)| self.held.lacks(id)) {
            // A tile ahead keeps to its back-off, which nobody waits out.
            if rank >= self.plan.in_view() {
                if matches!(self.retries.due(id, began), Due::Now) {
                    self.requests.push_back(id);
                }
                continue;
            }
            match self.retries.due_in_wait(id, began, now) {
                Due::Now => self.requests.push_back(id),
                Due::In(pause) => {
                    missing.next_retry = Some(missing.next_retry.unwrap_or(pause).min(pause))
                }
                Due::GivenUp(error) => {
                    missing.error.get_or_insert_with(|| error.clone());
                    continue;
                }
            }
            missing.awaited += 1;
        }
        missing
    }
}
