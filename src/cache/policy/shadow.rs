//! An estimate of what LRU would hold, and the choice of when to follow it.
//!
//! LRU holds the pages that were used within some age, its *horizon*. That is the age within which
//! the resident pages, counted by a sample, and the evicted ones come to a cacheful. So a miss on a
//! page within the horizon is one that LRU would have saved, and a hit beyond it one that LRU would
//! have missed.

use super::Arrival;
use super::usage::{Tick, Usage};
use crate::cache::slots::id::SlotIndex;

/// This many samples and bins measure a share of the cache to within a few percent, and take 4 KiB together.
const SAMPLES: usize = 256;
const BINS: usize = 256;

/// LRU is followed once it would have saved more than this share of the misses for a while. Up to
/// there, the misses stay below 1.1 times its own.
const SAVED_SHARE_MAX: f64 = 0.07;

/// It is left once more than this share of the misses are of a kind that another order could save.
/// A camera's flight has about a tenth.
const AVOIDABLE_SHARE_MAX: f64 = 1.0 / 3.0;

/// The misses that chance may add to the evidence, however small the cache.
const MARGIN: f64 = 24.0;

/// The least time between surveys. A cache of fewer pages changes too fast for them, and keeps to
/// its queues.
const SURVEY_TICKS_MIN: usize = 32;

/// A real scan may come back to a few pages.
const SCAN_RETURNS_MAX: u8 = 16;

/// What an admission says for or against LRU.
#[derive(Clone, Copy)]
pub(super) struct Admission {
    /// When the page was last used, if the history knows it.
    pub(super) last_use: Option<Tick>,
    /// Whether it has returned in an order that the queues could make use of.
    pub(super) is_avoidable: bool,
    /// How it arrives, if it is a new page of a scan.
    pub(super) scan: Option<Arrival>,
    /// Whether the resident pages are about to be hit, which LRU would give up.
    pub(super) is_hit_due: bool,
}

pub(super) struct Shadow {
    /// The stamp of every `1 << stride_shift`th slot at the last survey, if it had a page.
    samples: Box<[Option<Tick>; SAMPLES]>,
    stride_shift: u32,
    /// The evicted pages that have not returned, by their last use, in bins of `1 << bin_shift` ticks.
    evicted: Box<[u32; BINS]>,
    bin_shift: u32,
    surveyed: Tick,
    horizon: usize,
    /// How many pages a sample stands for.
    weight: f32,
    /// The evidence for a change of course, in misses.
    evidence: f64,
    follows_lru: bool,
    /// How the latest scans to be kept from LRU's order arrived, and when the first of them began.
    scan: Option<(Arrival, Tick)>,
    is_scanning: bool,
    /// For each kind of arrival, how many pages of such scans have come back while LRU would have had
    /// them. Then they are no scans, but the rows of a sweep or the jumps of a camera.
    scan_returns: [u8; 2],
}

impl Shadow {
    pub(super) fn new() -> Self {
        Self {
            samples: Box::new([None; SAMPLES]),
            stride_shift: 0,
            evicted: Box::new([0; BINS]),
            bin_shift: 0,
            surveyed: Tick::default(),
            horizon: 0,
            weight: 0.0,
            evidence: 0.0,
            follows_lru: false,
            scan: None,
            is_scanning: false,
            scan_returns: [0; 2],
        }
    }

    pub(super) fn follows_lru(&self) -> bool {
        self.follows_lru
    }

    fn bin(&mut self, last_use: Tick, now: Tick) -> Option<&mut u32> {
        let is_recent = now.since(last_use) >> self.bin_shift < BINS - 1;
        is_recent.then(|| &mut self.evicted[last_use.period(self.bin_shift) % BINS])
    }

    /// A page leaves `slot`. `last_use` is what the history keeps of it, if anything.
    pub(super) fn remove(&mut self, usage: &Usage, slot: SlotIndex, last_use: Option<Tick>) {
        if let Some(count) = last_use.and_then(|tick| self.bin(tick, usage.now())) {
            *count += 1;
        }
        let sample = slot.get() >> self.stride_shift;
        if sample << self.stride_shift == slot.get() && sample < SAMPLES {
            self.settle(sample, usage.last_use(slot));
        }
    }

    /// Ends the watch on a sample whose stamp is now `stamp`.
    fn settle(&mut self, sample: usize, stamp: Tick) {
        if let Some(earlier) = self.samples[sample].take()
            && stamp != earlier
            && self.surveyed.since(earlier) > self.horizon
            && !self.follows_lru
        {
            self.evidence -= f64::from(self.weight);
        }
    }

    /// Weighs an admission to a cache of `pages`, and perhaps changes course.
    pub(super) fn admit(&mut self, now: Tick, admission: Admission, pages: usize) {
        let Admission {
            last_use,
            is_avoidable,
            scan,
            is_hit_due,
        } = admission;

        if now.period(self.bin_shift) != now.back(1).period(self.bin_shift) {
            self.evicted[now.period(self.bin_shift) % BINS] = 0;
        }
        if let Some(count) = last_use.and_then(|tick| self.bin(tick, now)) {
            *count = count.saturating_sub(1);
        }
        let saved = last_use.filter(|&tick| now.since(tick) <= self.horizon);
        let pages = pages as f64;
        // Hits that LRU would have missed are a credit, up to half a cacheful.
        let (step, needed, floor) = match self.follows_lru {
            true => (
                f64::from(is_avoidable && saved.is_none()) - AVOIDABLE_SHARE_MAX,
                pages / 16.0 + 2.0 * MARGIN,
                0.0,
            ),
            false => (
                f64::from(saved.is_some()) - SAVED_SHARE_MAX,
                pages / 32.0 + MARGIN,
                -pages / 2.0,
            ),
        };
        self.evidence = (self.evidence + step).max(floor);
        if self.evidence > needed
            && !is_hit_due
            && (self.follows_lru || pages >= SURVEY_TICKS_MIN as f64)
        {
            (self.follows_lru, self.evidence, self.scan) = (!self.follows_lru, 0.0, None);
            self.scan_returns = [0; 2];
        }

        if let Some((tick, (kind, start))) = saved.zip(self.scan)
            && now.since(tick) <= now.since(start)
        {
            self.scan_returns[kind as usize] = self.scan_returns[kind as usize].saturating_add(1);
        }
        let scan = scan.filter(|&kind| {
            self.follows_lru && self.scan_returns[kind as usize] < SCAN_RETURNS_MAX
        });
        if let Some(kind) = scan.filter(|&kind| self.scan.is_none_or(|(known, _)| known != kind)) {
            self.scan = Some((kind, now));
        }
        self.is_scanning = scan.is_some();
    }

    /// Whether a scan is going through a few slots, though LRU is followed.
    pub(super) fn is_resisting_scan(&self) -> bool {
        self.is_scanning
    }

    /// Surveys are so far apart that each miss pays for a few steps of one.
    pub(super) fn is_survey_due(&self, now: Tick, pages: usize) -> bool {
        now.since(self.surveyed) >= (pages / 16).max(SURVEY_TICKS_MIN)
    }

    /// Samples the stamps of the slots below `slots_used`, and works out the horizon.
    pub(super) fn survey(
        &mut self,
        usage: &Usage,
        pages: usize,
        slots_used: usize,
        is_resident: impl Fn(SlotIndex) -> bool,
    ) {
        let now = usage.now();
        for sample in 0..SAMPLES.min(slots_used.div_ceil(1 << self.stride_shift)) {
            self.settle(
                sample,
                usage.last_use(SlotIndex::new(sample << self.stride_shift)),
            );
        }
        self.stride_shift = slots_used.div_ceil(SAMPLES).next_power_of_two().ilog2();
        let bin_shift = (2 * pages).div_ceil(BINS).next_power_of_two().ilog2();
        if !(bin_shift..=bin_shift + 1).contains(&self.bin_shift) {
            (self.bin_shift, *self.evicted) = (bin_shift, [0; BINS]);
        }
        let (mut resident, mut count) = ([0_u16; BINS], 0_u16);
        let slots = (0..slots_used)
            .step_by(1 << self.stride_shift)
            .map(SlotIndex::new);
        for (sample, slot) in self
            .samples
            .iter_mut()
            .zip(slots)
            .filter(|&(_, slot)| is_resident(slot))
        {
            *sample = Some(usage.last_use(slot));
            resident[(usage.age(slot) >> self.bin_shift).min(BINS - 1)] += 1;
            count += 1;
        }
        self.weight = pages as f32 / f32::from(count.max(1));
        let (newest, mut room) = (now.period(self.bin_shift), pages as f32);
        let fits = |&bin: &usize| {
            room -= f32::from(resident[bin]) * self.weight
                + self.evicted[newest.wrapping_sub(bin) % BINS] as f32;
            room > 0.0
        };
        self.horizon = ((0..BINS).take_while(fits).count() + 1) << self.bin_shift;
        self.surveyed = now;
    }
}
