//! The window cache against a model that keeps a set of positions.

use std::collections::BTreeSet;
use std::thread;

use fastrand::Rng;
use terrapage::progress::Progress;
use terrapage::range::WindowStats;

use super::window::{identity, over, probed};
use super::{Period, Probe, runs};

/// Margins are in quarters and thresholds in eighths, so that no rounding is in doubt.
struct Model {
    quarters: [i64; 2],
    eighths: [i64; 2],
    source: Period,
    window: BTreeSet<i64>,
    recent: BTreeSet<i64>,
    placed: Option<(Period, Period)>,
    asked: Vec<Period>,
    stats: WindowStats,
}

impl Model {
    fn new(rng: &mut Rng) -> Self {
        let low = rng.i64(0..=8);
        Self {
            quarters: [rng.i64(0..12), rng.i64(0..12)],
            eighths: [low, rng.i64(0..=8 - low)],
            source: -rng.i64(0..200)..=rng.i64(0..200),
            window: BTreeSet::new(),
            recent: BTreeSet::new(),
            placed: None,
            asked: Vec::new(),
            stats: WindowStats::default(),
        }
    }

    fn holds(&self, at: i64) -> bool {
        self.window.contains(&at) || self.recent.contains(&at)
    }

    fn fetch(&mut self, range: Period) -> BTreeSet<i64> {
        for gap in runs(range.clone(), |at| !self.holds(at)) {
            self.stats.fetches += 1;
            self.stats.short_fetches += u64::from(gap.clone().any(|at| !self.source.contains(&at)));
            self.asked.push(gap);
        }
        range.filter(|at| self.source.contains(at)).collect()
    }

    fn get(&mut self, range: Period) -> Vec<i64> {
        let (start, end) = range.clone().into_inner();
        let len = end - start + 1;
        let held = range.clone().filter(|&at| self.holds(at)).count() as i64;
        self.stats.hits += u64::from(held == len);
        self.stats.partial_hits += u64::from(0 < held && held < len);
        self.stats.misses += u64::from(held == 0);
        let values = self.fetch(range.clone());
        if held < len {
            self.recent = values.clone();
        }

        let ideal = start - len * self.quarters[0] / 4..=end + len * self.quarters[1] / 4;
        match &self.placed {
            Some((window, zone))
                if *window == ideal || range.clone().all(|at| zone.contains(&at)) =>
            {
                self.stats.rebalances_skipped += 1;
            }
            _ => self.rebalance(ideal),
        }
        values.into_iter().collect()
    }

    fn rebalance(&mut self, to: Period) {
        self.window = self.fetch(to.clone());
        if self.recent.is_subset(&self.window) {
            self.recent.clear();
        }
        let [low, high] = self
            .eighths
            .map(|share| to.clone().count() as i64 * share / 8);
        self.placed = Some((to.clone(), to.start() + low..=to.end() - high));
        self.stats.rebalances_scheduled += 1;
        self.stats.rebalances_started += 1;
        self.stats.rebalances_finished += 1;
    }
}

/// Mostly small moves, with a jump now and then.
fn wander(rng: &mut Rng, start: &mut i64) -> Period {
    *start = match rng.u8(..8) {
        0 => rng.i64(-220..220),
        _ => *start + rng.i64(-6..=6),
    };
    *start..=*start + rng.i64(0..24)
}

#[test]
fn values_windows_fetches_and_counts_agree_with_the_model() {
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let (mut model, probe, mut start) = (Model::new(&mut rng), Probe::default(), 0);
        let (spy, (first, last)) = (probe.clone(), model.source.clone().into_inner());
        let builder = over(move |request| {
            spy.enter(request);
            // Some of it was not asked for.
            Ok(identity(
                (request.start() - 2).max(first)..=(request.end() + 1).min(last),
            ))
        });
        let [before, after] = model.quarters.map(|count| count as f64 / 4.0);
        let [low, high] = model.eighths.map(|count| count as f64 / 8.0);
        let cache = builder.margins(before, after).thresholds(low, high);
        let cache = cache.build().unwrap();

        for _ in 0..50 {
            let range = wander(&mut rng, &mut start);
            let samples = cache.get_and_wait(range.clone(), &Progress::default());
            let (samples, place) = (samples.unwrap(), format!("seed {seed}, {range:?}"));
            assert_eq!(*samples, model.get(range), "{place}");
            assert!(samples.range().into_iter().flatten().eq(samples.to_vec()));
            let window = BTreeSet::from_iter(cache.window().into_iter().flatten());
            assert_eq!(window, model.window, "{place}");
            assert_eq!(probe.take(), std::mem::take(&mut model.asked), "{place}");
            assert_eq!(cache.stats(), model.stats, "{place}");
        }
    }
}

#[test]
fn readers_that_race_with_rebalances_get_the_right_values_and_every_event_is_counted() {
    let cache = &probed(&Probe::default()).build().unwrap();
    thread::scope(|scope| {
        for seed in 0..4 {
            scope.spawn(move || {
                let (mut rng, mut start) = (Rng::with_seed(seed), 0);
                for _ in 0..1000 {
                    let range = wander(&mut rng, &mut start);
                    assert_eq!(*cache.get(range.clone()).unwrap(), *identity(range));
                }
            });
        }
    });
    assert_eq!(super::window::settle(cache, 9000..=9009), Some(8990..=9019));
    let stats = cache.stats();
    assert_eq!(stats.hits + stats.partial_hits + stats.misses, 4001);
    assert_eq!(stats.rebalances_skipped + stats.rebalances_scheduled, 4001);
    let ended = stats.rebalances_finished + stats.rebalances_cancelled;
    assert_eq!(ended, stats.rebalances_scheduled);
}
