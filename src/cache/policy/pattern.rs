//! Two orders of misses that say what comes next: a scan, and a sweep that turns back.

use std::cmp::Ordering;

use super::usage::Tick;

/// So many keys in a row make a scan. A row of tiles in a camera's view has fewer.
const SCAN_MIN: usize = 32;

/// A page that returns from further back than those before it counts one towards a retrace, and any
/// other takes off three, so that a random order practically never gets to the minimum.
const RETRACE_MIN: usize = 16;
const RETRACE_MAX: usize = 2 * RETRACE_MIN;
const RETRACE_SETBACK: usize = 3;

/// Returns are compared with the mean of about this many, so that a sweep may be several rows wide.
const SMOOTHING: usize = 32;

/// After this many returns outside a retrace, there is no sweep any more.
const STRAYS_MAX: usize = 4 * RETRACE_MIN;

/// What the latest admissions look like.
#[derive(Default)]
pub(super) struct Pattern {
    next_key: u64,
    scanned: usize,
    /// The mean last use of the latest pages to return.
    returned: Tick,
    retraced: usize,
    strays: usize,

    /// When the present pass of a sweep began, and the one before it.
    passes: [Tick; 2],
}

impl Pattern {
    /// The page `key` is admitted. It was last used at `last_use`, if the history knows it.
    pub(super) fn admit(&mut self, key: u64, now: Tick, last_use: Option<Tick>) {
        self.scanned = if key == self.next_key {
            self.scanned + 1
        } else {
            0
        };
        self.next_key = key.wrapping_add(1);
        if self.scanned == SCAN_MIN && !self.is_retracing() {
            self.passes[0] = now.back(SCAN_MIN as u32);
        }
        if let Some(last_use) = last_use {
            self.note_return(now, now.since(last_use));
        }
    }

    fn note_return(&mut self, now: Tick, age: usize) {
        let (mean_age, was_retracing) = (now.since(self.returned), self.is_retracing());
        // At a turn the age falls by half or more.
        let is_turn = age < mean_age - mean_age / 4;
        self.retraced = match age.cmp(&mean_age) {
            // A retrace goes two ticks back for each step, and so keeps near the mean.
            Ordering::Greater if age - mean_age <= 4 * SMOOTHING + mean_age / 8 => {
                (self.retraced + 1).min(RETRACE_MAX)
            }
            Ordering::Equal => self.retraced,
            _ => self.retraced.saturating_sub(RETRACE_SETBACK),
        };

        let smoothed = (mean_age as u64 * (SMOOTHING as u64 - 1) + age as u64) / SMOOTHING as u64;
        self.returned = now.back(if is_turn { age as u32 } else { smoothed as u32 });
        self.strays = if self.is_retracing() {
            0
        } else {
            self.strays.saturating_add(1)
        };
        if self.strays > STRAYS_MAX {
            self.passes = [now; 2];
        } else if self.is_retracing() && (is_turn || !was_retracing) {
            self.passes = [now.back(RETRACE_MAX as u32), self.passes[0]];
        }
    }

    /// How many keys have followed one another.
    pub(super) fn scanned(&self) -> usize {
        self.scanned
    }

    pub(super) fn is_scanning(&self) -> bool {
        self.scanned >= SCAN_MIN
    }

    /// Whether pages return in the reverse order of their use.
    pub(super) fn is_retracing(&self) -> bool {
        self.retraced >= RETRACE_MIN
    }

    /// When the pass began that is being retraced.
    pub(super) fn previous_pass(&self) -> Tick {
        self.passes[1]
    }
}
