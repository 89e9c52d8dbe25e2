//! The page size and the cache size that the sweeps speak for.
//!
//! Both come from the direct runs, where the system's cache hides nothing.

use super::case::{CacheSettings, Contender, Outcome, Sweep};
use super::plan::{PAGE_SIZE, Plan};
use super::{probe::Kind, workload::Workload};
use crate::size::Size;

/// Zipf's curve has no knee, so the advice needs a goal. A hard disk's misses cost far more.
const HIT_RATIO_GOAL: f64 = 0.8;
const HIT_RATIO_GOAL_HDD: f64 = 0.9;

/// The fields are JSON keys.
#[derive(serde::Serialize)]
pub struct Advice {
    pub page_size: Size,
    pub page_size_reason: &'static str,
    pub cache_bytes: Size,
    pub cache_bytes_reason: String,
}

impl Advice {
    pub fn new(outcomes: &[Outcome], plan: &Plan, kind: Kind) -> Self {
        let (cache_bytes, cache_bytes_reason) = cache_size(outcomes, plan, kind);
        Self {
            page_size: page_size(outcomes),
            page_size_reason: "The best geometric mean of random, Zipf, sequential and tile reads.",
            cache_bytes,
            cache_bytes_reason,
        }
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

fn page_size(outcomes: &[Outcome]) -> Size {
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
    pages
        .max_by(|&a, &b| score(a).total_cmp(&score(b)))
        .unwrap_or(PAGE_SIZE)
}

fn cache_size(outcomes: &[Outcome], plan: &Plan, kind: Kind) -> (Size, String) {
    let goal = if kind == Kind::Hdd {
        HIT_RATIO_GOAL_HDD
    } else {
        HIT_RATIO_GOAL
    };
    let curve: Vec<_> = direct_runs(outcomes, Sweep::CacheSize)
        .filter(|(_, run)| run.case.workload == Workload::Zipf)
        .filter_map(|(cache, run)| Some((cache.cache_bytes, run.hit_ratio?)))
        .collect();
    let enough = curve.iter().find(|&&(_, ratio)| ratio >= goal);
    let &(size, ratio) = enough.or(curve.last()).unwrap_or(&(plan.cache, 0.0));
    let [goal, ratio, share] =
        [goal, ratio, size.0 as f64 / plan.size.0 as f64].map(|share| 100.0 * share);
    let why = match enough {
        Some(_) => format!("The smallest tried at which {goal:.0}% of Zipf reads hit"),
        None => format!("The largest tried; {ratio:.0}% of Zipf reads hit, so more would help"),
    };
    (
        size,
        format!("{why}. It is {share:.0}% of the test file: scale it to your data."),
    )
}
