//! Whether a request that has failed is made again, and after how long.

use std::time::Duration;

use tokio::time::Instant;

use super::failure::Failure;
use super::throttle::Overload;
use super::transport::Limits;
use crate::error::Result;

/// Enough for a busy server to recover, and little beside a round trip. It doubles each time.
const BACK_OFF_FIRST: Duration = Duration::from_millis(100);
const BACK_OFF_MAX: Duration = Duration::from_secs(5);
/// A longer `Retry-After` would look like a hang, so it is an error that states the wait.
const RETRY_AFTER_MAX: Duration = Duration::from_secs(60);

/// The failures of one request so far.
pub(super) struct Retries {
    limits: Limits,
    start: Instant,
    failures: u32,
    /// The failures that count as attempts: all but the refusals of a busy server that the busy time-out has
    /// covered.
    counted: u32,
    waited: Duration,
}

impl Retries {
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            start: Instant::now(),
            failures: 0,
            counted: 0,
            waited: Duration::ZERO,
        }
    }

    /// The wait before the next attempt, or the error to give up with. `overload` is there if the server is busy.
    pub fn after(&mut self, failure: Failure, overload: Option<Overload>) -> Result<Duration> {
        let Failure { error, retry_after } = failure;
        let asked = match retry_after {
            None => return Err(error),
            Some(wait) if wait > RETRY_AFTER_MAX => {
                return Err(error.context(format!("try again in {} s", wait.as_secs())));
            }
            Some(wait) => wait,
        };
        self.failures += 1;
        let doublings = self.failures.max(overload.map_or(0, |it| it.streak)) - 1;
        let back_off = BACK_OFF_MAX.min(BACK_OFF_FIRST * (1 << doublings.min(8)));
        // At random, so that the requests of a batch do not all come back at once.
        let back_off = back_off.mul_f64(0.5 + fastrand::f64() / 2.0);
        let left = (overload.filter(|_| !self.limits.busy_timeout.is_zero()))
            .map(|it| self.busy_time_left(it));
        let wait = match left {
            Some(left) if asked < left => Some(left.min(asked + back_off)),
            Some(_) if asked.is_zero() => None,
            _ => {
                self.counted += 1;
                (self.counted < self.limits.attempts).then_some(asked + back_off)
            }
        };
        match (wait, self.failures, left) {
            (Some(wait), ..) => {
                self.waited += wait;
                Ok(wait)
            }
            (None, 1, _) => Err(error),
            (None, attempts, None) => Err(error.context(format!("after {attempts} attempts"))),
            (None, attempts, Some(_)) => {
                let seconds = self.start.elapsed().as_secs_f64();
                Err(error.context(format!("after {attempts} attempts in {seconds:.0} s")))
            }
        }
    }

    /// Time in the queue counts only while the server answers nobody, so a slow server fails no request and a dead one
    /// fails all at once.
    fn busy_time_left(&self, overload: Overload) -> Duration {
        let unanswered = overload.last_answer.max(self.start).elapsed();
        self.limits
            .busy_timeout
            .saturating_sub(self.waited.max(unanswered))
    }
}
