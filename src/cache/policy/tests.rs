//! The policy's promises, checked on a model of the engine.

use std::collections::HashMap;
use std::ops::Range;

use super::*;
use crate::cache::slots::set::SlotSet;

const SLOTS: u64 = 1000;
const SCAN: Range<u64> = 1_000_000..1_000_000 + 50 * SLOTS;

/// A cache without contents, which calls the policy as the engine does.
struct Model {
    usage: Usage,
    dirty: SlotSet,
    policy: Policy,
    slots: HashMap<u64, SlotIndex>,
    keys: Vec<Option<u64>>,
    free: Vec<SlotIndex>,
    /// Stands for the weight limit.
    resident_max: usize,
    refuse: Box<dyn Fn(u64) -> bool>,
    offers: u64,
}

impl Model {
    fn new(slots: u64) -> Self {
        let slots = slots as usize;
        let pool = &mut crate::cache::engine::pool_for(slots).unwrap();
        let usage = Usage::new(pool, slots);
        // Every test crosses the clock's wrap-around.
        usage.advance(u32::MAX - 2 * slots as u32, Resolution::Ticks);
        Self {
            usage,
            dirty: SlotSet::new(slots),
            policy: Policy::new(pool, slots),
            slots: HashMap::new(),
            keys: vec![None; slots],
            free: (0..slots).map(SlotIndex::new).collect(),
            resident_max: slots,
            refuse: Box::new(|_| false),
            offers: 0,
        }
    }

    /// A full cache in which `hot` has displaced older pages.
    fn warmed(hot: Range<u64>) -> Self {
        let mut model = Self::new(SLOTS);
        model.read(500_000..500_000 + 2 * SLOTS);
        for _ in 0..4 {
            model.read(hot.clone());
        }
        assert_eq!(model.absent(hot), 0);
        model
    }

    fn victim(&mut self, arrival: Arrival) -> Option<SlotIndex> {
        let mut victim = None;
        self.policy
            .offer_victims(&self.usage, &self.dirty, arrival, |slot| {
                self.offers += 1;
                if (self.refuse)(self.keys[slot.get()].unwrap()) {
                    return Verdict::Pinned;
                }
                victim = Some(slot);
                Verdict::Taken
            });
        victim
    }

    fn remove(&mut self, slot: SlotIndex, departure: Departure) {
        let key = self.keys[slot.get()].take().unwrap();
        self.policy.remove(&self.usage, slot, key, departure);
        self.slots.remove(&key);
        self.free.push(slot);
    }

    fn load(&mut self, key: u64, arrival: Arrival) {
        while self.slots.len() >= self.resident_max {
            let Some(slot) = self.victim(arrival) else {
                return;
            };
            self.remove(slot, Departure::Evicted);
        }
        let slot = self.free.pop().unwrap();
        self.policy.admit(&self.usage, slot, key, arrival);
        self.slots.insert(key, slot);
        self.keys[slot.get()] = Some(key);
    }

    /// Returns the misses.
    fn read(&mut self, keys: impl IntoIterator<Item = u64>) -> u64 {
        let mut misses = 0;
        for key in keys {
            if let Some(&slot) = self.slots.get(&key) {
                self.usage.touch(slot);
            } else {
                self.load(key, Arrival::Demand);
                misses += 1;
            }
        }
        misses
    }

    fn prefetch(&mut self, keys: Range<u64>) {
        for key in keys {
            if !self.slots.contains_key(&key) {
                self.load(key, Arrival::Ahead);
            }
        }
    }

    /// Reads `keys`, with each window requested in the middle of the page before it.
    fn read_with_window(&mut self, keys: Range<u64>, window: u64) -> u64 {
        let mut misses = 0;
        for key in keys.clone() {
            misses += self.read([key]);
            if (key - keys.start).is_multiple_of(window) {
                self.prefetch(key + 1..keys.end.min(key + 1 + window));
            }
            misses += self.read([key]);
        }
        misses
    }

    fn absent(&self, keys: Range<u64>) -> usize {
        keys.filter(|key| !self.slots.contains_key(key)).count()
    }

    fn validate(&self) -> Result<(), String> {
        self.policy.validate(|slot| self.keys[slot.get()].is_some())
    }
}

#[test]
fn scan_in_small_reads_leaves_the_hot_set() {
    let mut model = Model::warmed(0..900);
    model.read(SCAN.flat_map(|key| [key, key - 1, key, key - 3]));
    assert_eq!(model.absent(0..900), 0);
}

#[test]
fn batch_that_is_read_piecewise_is_one_use() {
    let mut model = Model::warmed(0..700);
    for start in SCAN.step_by(64) {
        model.refuse = Box::new(move |key| key >= start);
        model.read(start..start + 64);
        model.refuse = Box::new(|_| false);
        assert_eq!(model.read((start..start + 64).flat_map(|key| [key; 4])), 0);
    }
    assert_eq!(model.absent(0..700), 0);
}

#[test]
fn page_in_steady_use_survives_a_scan_from_its_first_miss() {
    let mut model = Model::warmed(0..900);
    let misses = model.read(SCAN.flat_map(|key| [key, 5000]));
    assert_eq!(misses, SCAN.end - SCAN.start + 1);
}

#[test]
fn loop_larger_than_the_cache_hits_nearly_a_cacheful_on_every_pass() {
    let mut model = Model::new(SLOTS);
    model.read(0..2 * SLOTS);
    for _ in 0..10 {
        assert!(model.read(0..2 * SLOTS) < SLOTS + SLOTS / 50);
    }
}

#[test]
fn back_and_forth_sweeps_miss_as_with_lru() {
    let mut model = Model::new(SLOTS);
    let mut round = || model.read((0..3 * SLOTS).chain((0..3 * SLOTS).rev()));
    let last = (0..8).map(|_| round()).last().unwrap();
    assert!(
        last < 4 * SLOTS + SLOTS / 10,
        "{last} misses, and LRU has {}",
        4 * SLOTS
    );
}

/// The misses of the policy and of LRU, each with `slots` that start empty.
fn beside_lru(slots: u64, keys: &[u64]) -> (f64, f64) {
    let (mut last_uses, mut oldest, mut resident, mut misses) = (HashMap::new(), 0, 0, 0);
    for (now, &key) in keys.iter().enumerate() {
        if last_uses.insert(key, now).is_none_or(|last| last < oldest) {
            (misses, resident) = (misses + 1, resident + 1);
        }
        while resident > slots {
            resident -= u64::from(last_uses[&keys[oldest]] == oldest);
            oldest += 1;
        }
    }
    (
        Model::new(slots).read(keys.iter().copied()) as f64,
        f64::from(misses),
    )
}

#[test]
fn flights_of_many_shapes_miss_at_most_a_tenth_more_than_with_lru() {
    for (radius, levels, frames_per_step) in [(2_u64, 3, 2), (3, 4, 1), (4, 5, 3)] {
        let (mut random, mut keys) = (fastrand::Rng::with_seed(radius), Vec::new());
        let mut camera = [0; 2];
        for frame in 0..1500 {
            if frame % 400 == 0 {
                camera = camera.map(|_| random.u64(1000..100_000));
            }
            camera[random.usize(..2)] += u64::from(frame % frames_per_step == 0);
            for level in 0..levels {
                let [columns, rows] =
                    camera.map(|at| (at >> level) - radius..=(at >> level) + radius);
                keys.extend(
                    rows.flat_map(|y| columns.clone().map(move |x| level << 40 | y << 20 | x)),
                );
            }
        }
        let view = (2 * radius + 1).pow(2) * levels;
        for slots in [115, 150, 200, 300].map(|percent| view * percent / 100) {
            let (own, lru) = beside_lru(slots, &keys);
            assert!(
                own <= 1.1 * lru,
                "{own} and {lru} misses: {view} tiles in {slots} slots"
            );
        }
    }
}

#[test]
fn sweeps_of_many_shapes_miss_at_most_three_points_more_than_with_lru() {
    let mut traces = Vec::new();
    for len in [600, 750, 1000, 1500, 2500, 5000] {
        let pass = |pass: u64| {
            (0..len).map(move |at| {
                if pass.is_multiple_of(2) {
                    at
                } else {
                    len - 1 - at
                }
            })
        };
        traces.extend([2, 10].map(|passes| Vec::from_iter((0..passes).flat_map(pass))));
    }
    for (width, rows, turns) in [
        (100, 3, false),
        (300, 2, false),
        (150, 3, true),
        (250, 3, true),
        (80, 9, true),
    ] {
        let column = move |y: u64, x: u64| {
            if turns && y % 2 == 1 {
                width - 1 - x
            } else {
                x
            }
        };
        let row = move |y| {
            (0..width).flat_map(move |x| (y..y + rows).map(move |at| at * width + column(y, x)))
        };
        traces.push(Vec::from_iter((0..100).flat_map(row)));
    }
    for (number, keys) in traces.iter().enumerate() {
        let (own, lru) = beside_lru(500, keys);
        assert!(
            own - lru <= 0.03 * keys.len() as f64,
            "{own} and {lru} misses in trace {number}"
        );
    }
}

#[test]
fn loop_after_a_drift_that_suited_lru_gets_hits_again() {
    let mut model = Model::new(SLOTS);
    model.read((0..100).flat_map(|step| step * 200..step * 200 + 800));
    assert!(model.policy.shadow.follows_lru());
    let last = (0..6)
        .map(|_| model.read(50_000..50_000 + 2 * SLOTS))
        .last();
    assert!(last < Some(SLOTS + SLOTS / 5), "{last:?}");
}

#[test]
fn camera_jump_is_cached_within_two_misses_a_page() {
    for size in [100, 500, 700, 900] {
        let mut model = Model::warmed(0..900);
        for jump in 1..10 {
            let view = jump * SLOTS..jump * SLOTS + size;
            let misses: u64 = (0..20).map(|_| model.read(view.clone())).sum();
            assert!(misses <= size * 21 / 10, "{misses} misses for {size} pages");
        }
    }
}

#[test]
fn scan_after_many_jumps_leaves_the_last_view() {
    let mut model = Model::new(SLOTS);
    for jump in 0..10 {
        for _ in 0..4 {
            model.read(jump * SLOTS..jump * SLOTS + 700);
        }
    }
    model.read_with_window(SCAN, 64);
    assert_eq!(model.absent(9000..9700), 0);
}

#[test]
fn scan_with_read_ahead_hits_and_leaves_the_hot_set() {
    for window in [4, 32, SLOTS / 8] {
        let mut fresh = Model::new(SLOTS);
        fresh.read_with_window(0..700, window);
        fresh.read(0..700);
        for mut model in [fresh, Model::warmed(0..700)] {
            // The first page, and the one being read at the moment when the cache fills up.
            assert!(model.read_with_window(SCAN, window) <= 2, "window {window}");
            assert_eq!(model.absent(0..700), 0, "window {window}");
        }
    }
}

#[test]
fn pages_that_always_arrive_ahead_can_become_hot() {
    let mut model = Model::warmed(0..900);
    for _ in 0..3 {
        model.read_with_window(2000..2700, 32);
    }
    model.read(SCAN);
    assert_eq!(model.absent(2000..2700), 0);
}

#[test]
fn prefetch_takes_a_quarter_of_a_hot_cache_and_no_more() {
    let mut model = Model::warmed(0..980);
    model.prefetch(2000..2250);
    assert_eq!(model.absent(2000..2250), 0);
    model.prefetch(SCAN);
    assert_eq!(model.absent(SCAN.end - 250..SCAN.end), 0);
    assert!(model.absent(0..980) <= 250);
}

#[test]
fn prefetches_in_flight_count_against_the_quota() {
    let mut model = Model::warmed(0..700);
    model.refuse = Box::new(|key| SCAN.contains(&key));
    model.prefetch(SCAN);
    assert_eq!(model.absent(0..700), 0);
}

#[test]
fn unused_pages_outlast_a_short_scan_but_not_a_long_one() {
    let mut model = Model::warmed(0..700);
    model.prefetch(2000..2100);
    model.read_with_window(3000..3800, 32);
    assert_eq!(model.absent(2000..2100), 0);
    model.read(SCAN);
    assert_eq!(model.absent(2000..2100), 100);
}

#[test]
fn locked_pages_get_out_of_the_way() {
    let mut model = Model::warmed(0..900);
    model.refuse = Box::new(|key| key < 900);
    model.offers = 0;
    let mut random = fastrand::Rng::with_seed(1);
    let misses = model.read((0..50_000).map(|_| random.u64(2000..2200)));
    assert!(
        misses < 28_000,
        "{misses} misses: the other 100 slots should serve half"
    );
    assert!(model.offers < 4 * misses, "{} offers", model.offers);
}

#[test]
fn scan_whose_pages_stay_dirty_for_a_while_leaves_the_hot_set() {
    let mut model = Model::warmed(0..700);
    for key in SCAN {
        model.refuse = Box::new(move |dirty| (key - 100..key).contains(&dirty));
        model.read([key]);
    }
    assert_eq!(model.absent(0..700), 0);
}

#[test]
fn victim_that_stays_is_not_chosen_again_at_once() {
    let mut model = Model::warmed(0..700);
    let vetoed = model.victim(Arrival::Demand).unwrap();
    assert_ne!(model.victim(Arrival::Demand).unwrap(), vetoed);
}

#[test]
fn released_page_leaves_no_history() {
    let mut model = Model::new(SLOTS);
    model.read([1, 2]);
    model.remove(model.slots[&1], Departure::Released);
    model.remove(model.slots[&2], Departure::Evicted);
    assert!(model.policy.history.take(1).is_none());
    assert!(model.policy.history.take(2).is_some());
}

#[test]
fn sizes_follow_the_weight_limit() {
    let mut model = Model::new(100 * SLOTS);
    model.read(500_000..600_000);
    model.resident_max = SLOTS as usize;
    for _ in 0..4 {
        model.read(0..700);
    }
    model.read_with_window(SCAN, 64);
    assert_eq!(model.absent(0..700), 0);
}

#[test]
fn validate_reports_a_slot_that_the_engine_sees_differently() {
    let mut model = Model::new(2);
    model.read([1]);
    assert_eq!(model.validate(), Ok(()));
    assert!(model.policy.validate(|_| true).is_err());
    assert!(model.policy.validate(|_| false).is_err());
}

#[test]
fn random_operations_keep_the_queues_whole_and_find_the_last_victim() {
    for slots in [1, 2, 3, 5, 16, 200] {
        let mut random = fastrand::Rng::with_seed(slots);
        let mut model = Model::new(slots);
        for _ in 0..10_000 {
            let key = random.u64(..3 * slots);
            let slot = model.slots.get(&key).copied();
            match (random.u8(..100), slot) {
                (0, _) => model.resident_max = random.usize(1..=slots as usize),
                (1..4, _) => model.refuse = Box::new(move |other| other < key),
                (4..8, Some(slot)) => model.remove(slot, Departure::Released),
                (8..10, _) => {
                    model.refuse = Box::new(move |other| other != key);
                    model.offers = 0;
                    assert_eq!(model.victim(Arrival::Demand), slot);
                    assert!(model.offers <= 3 * slots);
                    model.refuse = Box::new(|_| false);
                }
                (10..30, _) => model.prefetch(key..key + 2),
                _ => _ = model.read([key]),
            }
            assert_eq!(model.validate(), Ok(()));
        }
    }
}
