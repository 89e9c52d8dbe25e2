//! Which runs are made, and how long each is.

use std::time::Duration;

use super::case::State::{Cold, Warm};
use super::case::{CacheSettings, Case, Contender, State, Sweep};
use super::contents::BLOCK;
use super::probe::Probe;
use super::workload::Workload::{self, Random, ScatteredWrites, Sequential, TileFlight, Zipf};
use crate::size::Size;

const PAGE_SIZES: [u64; 5] = [4 << 10, 16 << 10, 64 << 10, 256 << 10, 1 << 20];
/// In eighths of the chosen cache.
const CACHE_SIZES: [u64; 5] = [1, 2, 4, 8, 16];
const THREADS: [usize; 4] = [1, 2, 4, 8];
const QUEUE_DEPTHS: [usize; 5] = [1, 4, 16, 32, 64];
const DIRTY_PERCENTS: [u8; 3] = [10, 50, 100];

/// The time that a run aims at. About 160 quick ones must fit in a minute, with their preparation.
const RUN_TIME: Duration = Duration::from_millis(400);
const RUN_TIME_QUICK: Duration = Duration::from_millis(100);
/// The median of three is not moved by one disturbance.
const PASSES: usize = 3;
/// A run of a fixed length is cut short at this many times its aim.
const OVERRUN_MAX: u32 = 3;
/// Virtual time is free, so a simulated run has a number of requests in place of an aim.
const SIMULATED_REQUESTS: u64 = 20_000;
const SIMULATED_REQUESTS_QUICK: u64 = 4_000;
/// Each request and its latency are kept in memory.
const REQUESTS_MAX: u64 = 1 << 20;
/// Fills the deepest queue.
const REQUESTS_MIN: u64 = 64;

pub struct Plan {
    pub size: Size,
    pub cache: Size,
    pub page_size: Size,
    pub quick: bool,
    pub simulated: bool,
}

/// Where a run ends: at whichever comes first.
#[derive(Clone, Copy)]
pub struct Length {
    pub requests: usize,
    pub time: Duration,
}

impl Plan {
    /// How often each case is run. A simulation would only repeat itself.
    pub fn passes(&self) -> usize {
        if self.quick || self.simulated {
            1
        } else {
            PASSES
        }
    }

    pub fn contenders(&self) -> &'static [Contender] {
        match self.simulated {
            true => &[Contender::TerrapageDirect, Contender::PreadDirect],
            false => &[
                Contender::Terrapage,
                Contender::TerrapageDirect,
                Contender::Pread,
                Contender::Mmap,
            ],
        }
    }

    /// In the order of the report: by sweep, then workload and state, then contender.
    pub fn cases(&self) -> Vec<Case> {
        let all: Vec<_> = Workload::ALL
            .iter()
            .flat_map(|&work| [(work, Cold), (work, Warm)])
            .collect();
        let mut cases: Vec<_> = self.defaults(Sweep::Workloads, &all).collect();
        cases.extend(self.sweeps_of_sizes());
        // Virtual time has no threads, and so no write-back in the background.
        if !self.simulated {
            let threaded = self.defaults(Sweep::Threads, &[(Random, Cold), (Zipf, Warm)]);
            cases.extend(threaded.flat_map(|case| THREADS.map(|threads| Case { threads, ..case })));
        }
        // pread and mmap have no queue: they make one read at a time.
        let queued = self
            .defaults(Sweep::QueueDepth, &[(Random, Cold)])
            .filter(|case| case.cache.is_some());
        cases.extend(queued.flat_map(|case| {
            QUEUE_DEPTHS.map(|queue_depth| Case {
                queue_depth,
                ..case
            })
        }));
        cases.extend(self.vary(
            Sweep::ReadAhead,
            &[(Sequential, Cold)],
            &[false, true],
            |cache, on| cache.read_ahead = on,
        ));
        if !self.simulated {
            let scene = [(ScatteredWrites, Cold)];
            cases.extend(self.vary(
                Sweep::DirtyPercent,
                &scene,
                &DIRTY_PERCENTS,
                |cache, percent| {
                    // Small, so that the writes overflow it.
                    cache.cache_bytes = Size(self.cache.0 / 16).max(self.page_size);
                    cache.dirty_percent = percent;
                },
            ));
        }
        cases
    }

    fn sweeps_of_sizes(&self) -> Vec<Case> {
        // With under four pages, a cache measures only its own thrashing.
        let pages: Vec<_> = PAGE_SIZES
            .into_iter()
            .filter(|&page| 4 * page <= self.cache.min(self.size).0)
            .collect();
        let scenes = [
            (Random, Cold),
            (Zipf, Warm),
            (Sequential, Cold),
            (TileFlight, Cold),
        ];
        let mut cases = self.vary(Sweep::PageSize, &scenes, &pages, |cache, page| {
            cache.page_size = Size(page)
        });

        let useful = self.cache.min(self.size).0;
        let mut sizes = CACHE_SIZES
            .map(|eighths| Size(useful * eighths / 8).clamp(self.page_size, self.size))
            .to_vec();
        sizes.dedup();
        let scenes = [(Zipf, Warm), (TileFlight, Warm)];
        cases.extend(self.vary(Sweep::CacheSize, &scenes, &sizes, |cache, size| {
            cache.cache_bytes = size
        }));
        cases
    }

    /// Every contender in each of `scenes`, with the plan's cache and the library's other defaults.
    fn defaults(&self, sweep: Sweep, scenes: &[(Workload, State)]) -> impl Iterator<Item = Case> {
        let cache = CacheSettings {
            cache_bytes: self.cache,
            page_size: self.page_size,
            read_ahead: true,
            dirty_percent: 50,
        };
        scenes.iter().flat_map(move |&(workload, state)| {
            self.contenders().iter().map(move |&contender| Case {
                sweep,
                workload,
                state,
                contender,
                threads: 1,
                queue_depth: 1,
                cache: contender.has_cache().then_some(cache),
            })
        })
    }

    /// The contenders that have a cache, with each of `values` for one of its settings.
    fn vary<T: Copy>(
        &self,
        sweep: Sweep,
        scenes: &[(Workload, State)],
        values: &[T],
        set: impl Fn(&mut CacheSettings, T),
    ) -> Vec<Case> {
        let varied = |mut case: Case, value| {
            set(case.cache.as_mut()?, value);
            Some(case)
        };
        let cases = self.defaults(sweep, scenes);
        cases
            .flat_map(|case| values.iter().filter_map(move |&value| varied(case, value)))
            .collect()
    }

    /// It depends only on the workload and the state, so every contender gets the same requests.
    pub fn length(&self, workload: Workload, state: State, probe: &Probe) -> Length {
        let aim = if self.quick { RUN_TIME_QUICK } else { RUN_TIME };
        let blocks = self.size.0 / BLOCK as u64;
        // Warm reads go on at one pace, so they can simply be stopped. A cold run warms up as it
        // goes, and writes run up a debt for the sync, so those have a length that suits the device.
        let is_steady = state == Warm && !workload.writes();
        let affordable = match workload {
            Sequential if self.simulated => blocks,
            _ if self.simulated && self.quick => SIMULATED_REQUESTS_QUICK,
            _ if self.simulated => SIMULATED_REQUESTS,
            _ if is_steady => REQUESTS_MAX,
            Sequential => {
                (aim.as_secs_f64() * probe.sequential_mib_per_s) as u64 * ((1 << 20) / BLOCK as u64)
            }
            _ => (aim.as_micros() as f64 / probe.latency_us_p50) as u64,
        };
        let sensible = match (workload.lap(self.size.0), state) {
            (Some(lap), _) => lap,
            (None, Warm) => 4 * blocks,
            // More, and most of a cold run would find its pages loaded.
            (None, Cold) => blocks / 8,
        };
        Length {
            requests: affordable.min(sensible).clamp(REQUESTS_MIN, REQUESTS_MAX) as usize,
            time: match is_steady {
                _ if self.simulated => Duration::MAX,
                true => aim,
                false => OVERRUN_MAX * aim,
            },
        }
    }
}
