//! The timeline cache, with each storage, against a model that keeps a set of times.

use std::collections::BTreeSet;

use fastrand::Rng;
use terrapage::range::{PeriodBounds, Periods};

use super::{Entry, Home, Period, Probe, Timelines, runs, segment, truth};

/// Wider than anything that is asked or answered.
const WORLD: Period = -300..=300;

/// What the source answers for `gap`: often more.
fn answered(gap: &Period) -> Period {
    let extra = |time: &i64| [0, 0, 1, 0, 12][time.rem_euclid(5) as usize];
    gap.start() - extra(gap.start())..=gap.end() + extra(gap.end())
}

struct Model {
    key: &'static str,
    known: BTreeSet<i64>,
}

impl Model {
    /// Returns what the source is asked.
    fn get(&mut self, period: Period) -> Vec<Period> {
        let mut asked = Vec::new();
        while let Some(gap) = runs(period.clone(), |at| !self.known.contains(&at)).first() {
            self.known.extend(answered(gap));
            asked.push(gap.clone());
        }
        asked
    }

    fn around(&self, required: &Period, limits: Period) -> Option<Period> {
        let mut periods = runs(limits, |at| self.known.contains(&at)).into_iter();
        periods.find(|period| required.clone().all(|at| period.contains(&at)))
    }

    fn periods(&self, which: Periods) -> Vec<(Period, Option<Entry>, Option<Entry>)> {
        let described = runs(WORLD, |at| self.known.contains(&at))
            .into_iter()
            .map(|period| {
                let entries = truth(self.key, period.clone());
                (period, entries.first().copied(), entries.last().copied())
            });
        let counts = |first: &Option<Entry>| which == Periods::All || first.is_some();
        described.filter(|(_, first, _)| counts(first)).collect()
    }
}

fn described(bounds: PeriodBounds<Entry>) -> (Period, Option<Entry>, Option<Entry>) {
    (
        bounds.period(),
        bounds.first().copied(),
        bounds.last().copied(),
    )
}

fn step(cache: &Timelines, probe: &Probe, model: &mut Model, rng: &mut Rng) {
    let (key, start) = (model.key, rng.i64(-150..150));
    let len_max = [2, 10, 10, 70][rng.usize(..4)];
    let period = start..=start + rng.i64(0..len_max);
    let which = [Periods::All, Periods::NonEmpty][rng.usize(..2)];
    match rng.u8(..6) {
        0 | 1 => {
            assert_eq!(
                cache.get(key, period.clone()).unwrap(),
                truth(key, period.clone())
            );
            assert_eq!(probe.take(), model.get(period));
        }
        2 => {
            let due = model
                .around(&period, period.clone())
                .map(|held| truth(key, held));
            assert_eq!(cache.get_cached(key, period).unwrap(), due);
        }
        3 => {
            let limits = start - rng.i64(0..40)..=period.end() + rng.i64(0..40);
            let due = model
                .around(&period, limits.clone())
                .map(|held| segment(key, held));
            assert_eq!(cache.get_cached_around(key, period, limits).unwrap(), due);
        }
        4 => {
            let due = (model.periods(which).into_iter()).rfind(|held| *held.0.start() <= start);
            let found = cache.closest_from_start(key, start, which).unwrap();
            assert_eq!(found.map(described), due);
        }
        _ => {
            let due = (model.periods(which).into_iter()).find(|held| *held.0.end() >= start);
            let found = cache.closest_from_end(key, start, which).unwrap();
            assert_eq!(found.map(described), due);
        }
    }
}

#[test]
fn every_call_and_every_fetch_agrees_with_the_model_across_runs() {
    for seed in 0..5 {
        for home in Home::of_each_kind() {
            println!("seed {seed}");
            let (mut rng, probe) = (Rng::with_seed(seed), Probe::default());
            let known = BTreeSet::new;
            let mut models = ["dam", "Dam"].map(|key| Model {
                key,
                known: known(),
            });
            for _run in 0..4 {
                let spy = probe.clone();
                let cache = home.open(Timelines::builder(move |key, request| {
                    spy.enter(request);
                    Ok(segment(key, answered(&request.range())))
                }));
                for _ in 0..60 {
                    step(&cache, &probe, &mut models[rng.usize(..2)], &mut rng);
                }
            }
            assert_eq!(probe.take(), []);
        }
    }
}
