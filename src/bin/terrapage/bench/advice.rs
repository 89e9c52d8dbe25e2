//! The settings that the measurements speak for, each with its reason.

use std::path::{self, Path};

use super::case::{CacheSettings, Contender, Outcome, State, Sweep};
use super::curve::{self, Curve};
use super::findings::number;
use super::probe::{Kind, Probe};
use super::{paste, plan::Plan, workload::Workload};
use crate::resources::threads_or_processors;
use crate::viewer::source::THREADS_MAX;
use crate::{size::Size, sys};

/// Most curves have no knee, so the advice needs a goal. A hard disk's misses cost far more.
const GOAL: f64 = 0.8;
const GOAL_HDD: f64 = 0.9;

/// Runs that differ by less than this factor count as equally fast.
const NOISE: f64 = 1.1;

/// A disk cache costs a copy of each block, so it pays only on a disk that answers so many times sooner.
const DISK_CACHE_GAIN_MIN: f64 = 4.0;

/// The smallest cache that is recommended. Less memory is not worth saving, and `serve` needs this much.
const CACHE_MIN: Size = Size(8 << 20);

/// All that was measured.
pub struct Evidence<'a> {
    pub outcomes: &'a [Outcome],
    pub plan: &'a Plan,
    pub device: &'a Probe,
    pub curve: Option<&'a Curve>,
    /// The folder that was proposed for a disk cache, and its device.
    pub disk_cache: Option<(&'a Path, &'a Probe)>,
}

/// The fields are JSON keys.
#[derive(serde::Serialize)]
#[cfg_attr(test, derive(Default))]
pub struct Advice {
    pub page_size: Size,
    pub page_size_reason: String,
    pub cache_bytes: Size,
    pub cache_bytes_reason: String,
    pub direct_io: bool,
    pub direct_io_reason: String,
    pub threads: usize,
    pub threads_reason: String,
    pub disk_cache: Option<String>,
    pub disk_cache_local: bool,
    pub disk_cache_reason: String,
    /// The same as a program's arguments, and as Rust.
    pub flags: Vec<String>,
    pub builder_calls: Vec<String>,
}

impl Advice {
    pub fn new(evidence: &Evidence<'_>) -> Self {
        let ((page_size, page_size_reason), (cache_bytes, cache_bytes_reason)) =
            (evidence.page_size(), evidence.cache_size());
        let (direct_io, direct_io_reason) = evidence.direct_io();
        let ((threads, threads_reason), (disk_cache, disk_cache_reason)) =
            (evidence.threads(direct_io), evidence.disk_cache());
        let mut advice = Self {
            page_size,
            page_size_reason,
            cache_bytes,
            cache_bytes_reason,
            direct_io,
            direct_io_reason,
            threads,
            threads_reason,
            disk_cache: disk_cache.map(|(folder, _)| {
                path::absolute(folder)
                    .as_deref()
                    .unwrap_or(folder)
                    .display()
                    .to_string()
            }),
            disk_cache_local: disk_cache.is_some_and(|(_, is_for_local)| is_for_local),
            disk_cache_reason,
            flags: Vec::new(),
            builder_calls: Vec::new(),
        };
        let kind = evidence.curve.map(|curve| curve.kind);
        (advice.flags, advice.builder_calls) = (
            paste::flags(&advice, kind),
            paste::builder_calls(&advice, kind),
        );
        advice
    }

    /// Each setting's name, its value, and the reason.
    pub fn verdicts(&self) -> [(&'static str, String, &str); 5] {
        let disk_cache = match (&self.disk_cache, self.disk_cache_local) {
            (None, _) => "None",
            (Some(_), false) => "For remote files",
            (Some(_), true) => "For all files",
        };
        [
            (
                "Page size",
                self.page_size.to_string(),
                &self.page_size_reason,
            ),
            (
                "Cache size",
                self.cache_bytes.to_string(),
                &self.cache_bytes_reason,
            ),
            (
                "Direct I/O",
                if self.direct_io { "On" } else { "Off" }.into(),
                &self.direct_io_reason,
            ),
            ("Threads", self.threads.to_string(), &self.threads_reason),
            ("Disk cache", disk_cache.into(), &self.disk_cache_reason),
        ]
    }
}

impl Evidence<'_> {
    /// The page size to recommend, and why. It goes by the direct runs, where the system's cache hides
    /// nothing.
    fn page_size(&self) -> (Size, String) {
        let best = best_page_size(self.outcomes, self.plan.page_size);
        match self
            .curve
            .filter(|curve| curve.kind == curve::Kind::Trace && curve.page_size != best)
        {
            Some(curve) => (
                curve.page_size,
                format!(
                    "That of the trace's misses. The test file is read fastest with {best}, so try that as --page-size too."
                ),
            ),
            None => (
                best,
                "No other is over a tenth faster, in the geometric mean of direct random, Zipf, sequential and tile reads.".into(),
            ),
        }
    }

    fn cache_size(&self) -> (Size, String) {
        let goal = if self.device.kind == Kind::Hdd {
            GOAL_HDD
        } else {
            GOAL
        };
        let Some(curve) = self.curve else {
            return self.cache_size_for_test_file(goal);
        };
        let usable = Vec::from_iter(
            curve
                .points
                .iter()
                .filter(|it| it.full_detail != Some(false)),
        );
        let (Some(first), Some(fewest)) = (usable.first(), usable.iter().map(|it| it.misses).min())
        else {
            return (
                curve.points[curve.points.len() - 1].cache_bytes,
                "The largest tried. Even that lowers the detail.".into(),
            );
        };
        let allowed = fewest + ((1.0 - goal) * (first.misses - fewest) as f64) as u64;
        let enough = usable
            .iter()
            .find(|it| it.misses <= allowed)
            .unwrap_or(first)
            .cache_bytes;
        let detail = first.full_detail.map(|_| {
            format!(
                " Views have their full detail from {} on. That is for heights alone: meshes take about 16 times as much.",
                first.cache_bytes
            )
        });
        let reason = match enough < CACHE_MIN {
            true => format!(
                "{enough} would do, but under {CACHE_MIN} there is too little memory to save."
            ),
            false => format!(
                "The smallest that avoids {:.0}% of the misses at {} that more memory can avoid.",
                100.0 * goal,
                first.cache_bytes
            ),
        };
        (enough.max(CACHE_MIN), reason + &detail.unwrap_or_default())
    }

    fn cache_size_for_test_file(&self, goal: f64) -> (Size, String) {
        let curve: Vec<_> = direct_runs(self.outcomes, Sweep::CacheSize)
            .filter(|(_, run)| run.case.workload == Workload::Zipf)
            .filter_map(|(cache, run)| Some((cache.cache_bytes, run.hit_ratio?)))
            .collect();
        let enough = curve.iter().find(|&&(_, ratio)| ratio >= goal);
        let &(size, ratio) = enough.or(curve.last()).unwrap_or(&(self.plan.cache, 0.0));
        let reason = format!(
            "With it, {:.0}% of the test file's Zipf reads hit. That says nothing of your data: give --dataset or --trace for a size that does.",
            100.0 * ratio
        );
        (size, reason)
    }

    fn direct_io(&self) -> (bool, String) {
        let gain = |workload, state| {
            let rate = |contender| {
                let wanted = (Sweep::Workloads, workload, state, contender);
                self.outcomes
                    .iter()
                    .find(|run| {
                        (
                            run.case.sweep,
                            run.case.workload,
                            run.case.state,
                            run.case.contender,
                        ) == wanted
                    })?
                    .mib_per_s
            };
            Some(rate(Contender::TerrapageDirect)? / rate(Contender::Terrapage)?)
        };
        let cold = [Workload::Random, Workload::Sequential, Workload::TileFlight]
            .map(|workload| gain(workload, State::Cold));
        let cold = cold.into_iter().product::<Option<f64>>().map(f64::cbrt);
        let sizes = self
            .curve
            .map(|curve| curve.data_bytes)
            .filter(|bytes| bytes.0 > 0)
            .zip(sys::memory_bytes().map(Size));
        match (cold, sizes) {
            _ if !self.device.direct_io => (false, "This folder has none.".into()),
            (None, _) => (
                false,
                "A simulation has no system's cache to compare it with.".into(),
            ),
            (Some(cold), _) => direct_verdict(cold, sizes),
        }
    }

    fn threads(&self, is_direct: bool) -> (usize, String) {
        let contender = if is_direct {
            Contender::TerrapageDirect
        } else {
            Contender::Terrapage
        };
        let runs = self.outcomes.iter().filter(|run| {
            (run.case.sweep, run.case.workload, run.case.contender)
                == (Sweep::Threads, Workload::Random, contender)
        });
        let rates = Vec::from_iter(runs.filter_map(|run| Some((run.case.threads, run.mib_per_s?))));
        let (best, processors) = (
            rates.iter().map(|it| it.1).fold(0.0, f64::max),
            threads_or_processors(None).min(THREADS_MAX.into()),
        );
        match rates.iter().find(|it| it.1 * NOISE >= best) {
            Some(&(threads, rate)) if threads > processors => (
                threads,
                format!(
                    "Cold random reads are then {} times as fast as on one, and more gain little.",
                    number(rate / rates[0].1)
                ),
            ),
            Some(_) => (
                processors,
                "One for each processor, to decode. More do not make cold random reads faster."
                    .into(),
            ),
            None => (
                processors,
                "One for each processor, to decode. A simulation has no threads.".into(),
            ),
        }
    }

    /// The folder to recommend for a disk cache and whether that should keep local files too, with the
    /// reason.
    fn disk_cache(&self) -> (Option<(&Path, bool)>, String) {
        let gain = self.disk_cache.map(|(folder, disk_cache)| {
            (
                folder,
                disk_cache.kind,
                self.device.latency_us_p50 / disk_cache.latency_us_p50,
            )
        });
        let (verdict, reason) = match (gain, self.device.kind) {
            (Some((_, Kind::Memory, _)), _) => (None, "That folder is in memory, which the page cache uses better.".into()),
            (Some((folder, _, gain)), _) if gain >= DISK_CACHE_GAIN_MIN => (Some((folder, true)), format!("That folder answers {} times as fast as this disk.", number(gain))),
            (Some((folder, _, gain)), _) => (Some((folder, false)), format!("That folder answers {} times as fast as this disk, which is too little for local files.", number(gain))),
            (None, Kind::Hdd) => (None, "An SSD in front of this disk may pay. Name a folder on one with --disk-cache, and it is measured.".into()),
            (None, Kind::Ssd) => (None, "Local files need none. For remote ones, add --disk-cache with a folder on this disk.".into()),
            (None, Kind::Memory) => (None, "This folder is in memory.".into()),
        };
        (verdict, reason)
    }
}

/// `cold` is the speed of direct reads over that of others. `sizes` are those of the data and of memory.
fn direct_verdict(cold: f64, sizes: Option<(Size, Size)>) -> (bool, String) {
    let speed = format!("Cold reads are {} times as fast with it", number(cold));
    match sizes {
        Some((data, memory)) if data <= memory => (
            false,
            format!("{speed}, but the system's cache can keep all {data} of the data."),
        ),
        _ if cold * NOISE < 1.0 => (false, format!("{speed}.")),
        Some((data, memory)) => (
            true,
            format!("{speed}, and {data} of data would only churn {memory} of memory."),
        ),
        None => (
            false,
            format!("{speed}. Add --direct if your data is larger than memory."),
        ),
    }
}

fn direct_runs(
    outcomes: &[Outcome],
    sweep: Sweep,
) -> impl Iterator<Item = (CacheSettings, &Outcome)> {
    let wanted = (sweep, Contender::TerrapageDirect);
    let runs = outcomes
        .iter()
        .filter(move |run| (run.case.sweep, run.case.contender) == wanted);
    runs.filter_map(|run| Some((run.case.cache?, run)))
}

/// `usual` stays unless another size is clearly faster.
fn best_page_size(outcomes: &[Outcome], usual: Size) -> Size {
    let runs = || direct_runs(outcomes, Sweep::PageSize);
    let comparable =
        |workload| runs().all(|(_, run)| run.case.workload != workload || run.mib_per_s.is_some());
    let score = |page: Size| {
        let with_page =
            runs().filter(|(cache, run)| cache.page_size == page && comparable(run.case.workload));
        let rates: Vec<_> = with_page.filter_map(|(_, run)| run.mib_per_s).collect();
        rates.iter().product::<f64>().powf(1.0 / rates.len() as f64)
    };
    let pages = runs().map(|(cache, _)| cache.page_size);
    let best = pages.max_by(|&a, &b| score(a).total_cmp(&score(b)));
    let is_measured = runs().any(|(cache, _)| cache.page_size == usual);
    best.filter(|&best| !is_measured || score(best) > NOISE * score(usual))
        .unwrap_or(usual)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn direct_io_is_for_data_beyond_memory_on_a_disk_that_it_does_not_slow() {
        let verdict = |cold, data: Option<u64>| {
            direct_verdict(cold, data.map(|it| (Size(it << 30), Size(16 << 30)))).0
        };
        assert_eq!(
            [
                verdict(2.0, Some(500)),
                verdict(0.95, Some(500)),
                verdict(0.5, Some(500)),
                verdict(2.0, Some(8)),
                verdict(2.0, None)
            ],
            [true, true, false, false, false]
        );
    }
}
