//! Loads that have failed, and when each is tried again.

use std::time::{Duration, Instant};

use super::TileMap;
use super::selection::Failure;
use crate::error::Error;
use crate::terrain::model::TileId;

/// A few frames, so that a passing fault is hardly seen.
const BACK_OFF_FIRST: Duration = Duration::from_millis(100);
/// A dead server is asked seldom, and one that comes back is noticed soon enough.
const BACK_OFF_MAX: Duration = Duration::from_secs(5);
/// A wait gives up on a tile that has failed this often in a row.
const ATTEMPTS_IN_A_WAIT: u32 = 3;

struct Record {
    failure: Failure,
    /// When the load began, and when its failure was collected.
    began: Instant,
    time: Instant,
    announced: bool,
}

/// When to ask for a tile.
pub(super) enum Due<'a> {
    Now,
    In(Duration),
    /// Not within this wait.
    GivenUp(&'a Error),
}

#[derive(Default)]
pub(super) struct Retries(TileMap<Record>);

impl Retries {
    pub fn failed(&mut self, tile: TileId, error: Error, began: Instant, time: Instant) {
        let earlier = self.0.get(&tile).map_or(0, |old| old.failure.attempts);
        let doubled = BACK_OFF_FIRST.saturating_mul(2_u32.saturating_pow(earlier));
        let failure = Failure {
            tile,
            error,
            attempts: earlier.saturating_add(1),
            retry_in: doubled.min(BACK_OFF_MAX),
        };
        let record = Record {
            failure,
            began,
            time,
            announced: false,
        };
        self.0.insert(tile, record);
    }

    pub fn due(&self, tile: TileId, now: Instant) -> Due<'_> {
        let back_off = |record: &Record| record.failure.retry_in.checked_sub(now - record.time);
        self.0
            .get(&tile)
            .and_then(back_off)
            .map_or(Due::Now, Due::In)
    }

    /// As `due`, within a wait that started at `began`. Each wait tries afresh, so its error is never stale.
    pub fn due_in_wait(&self, tile: TileId, began: Instant, now: Instant) -> Due<'_> {
        match self.0.get(&tile).filter(|record| record.began > began) {
            Some(Record { failure, .. }) if failure.attempts >= ATTEMPTS_IN_A_WAIT => {
                Due::GivenUp(&failure.error)
            }
            Some(_) => self.due(tile, now),
            None => Due::Now,
        }
    }

    /// Whether its last load failed.
    pub fn has_failed(&self, tile: TileId) -> bool {
        self.0.contains_key(&tile)
    }

    pub fn retain(&mut self, is_of_interest: impl Fn(TileId) -> bool) {
        self.0.retain(|&tile, _| is_of_interest(tile));
    }

    /// Adds the new failures to the list, and forgets those of the tiles that have come since.
    pub fn announce(&mut self, failures: &mut Vec<Failure>, has_come: impl Fn(TileId) -> bool) {
        for record in self.0.values_mut().filter(|record| !record.announced) {
            record.announced = true;
            failures.push(record.failure.clone());
        }
        self.retain(|tile| !has_come(tile));
    }
}
