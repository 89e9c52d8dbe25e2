//! A made-up island, for a flight with no input.
//!
//! Noise gives a coast and says where the land is steep. Rivers shape the rest, on a grid that is
//! doubled again and again: valleys that branch are what makes noise look like land.

use std::{cmp::Reverse, collections::BinaryHeap, f32::consts::TAU};

use fastrand::Rng;
use terrapage::terrain::{Description, Georeference, Heightmap, LoadRequest, Raster, SampleType};

/// Any seed gives an island. This one gives a handsome one.
const SEED: u64 = 7;

/// Four doublings make this 3601.
const SIDE_FIRST: usize = 226;
/// Rounds of erosion before each doubling but the last. Large grids get few, for speed.
const ROUNDS: [usize; 3] = [8, 4, 1];
/// A river's slope falls with this power of the area that it drains, as real rivers' do.
const CONCAVITY: f32 = 0.3;
/// That of the plains. The ranges add up to 1.
const STEEPNESS_MIN: f32 = 0.2;
/// A doubling adds bumps of this share of the local relief.
const ROUGHNESS: f32 = 0.18;
const PEAK_METRES: f32 = 3900.0;
/// Heights in whole metres would show as terraces on gentle slopes.
const STEPS_PER_METRE: f32 = 4.0;
/// With that peak, this gives the slopes of the Alps.
const SAMPLE_METRES: f64 = 17.0;

/// The last doubling is made as it is read, which saves three quarters of the memory.
struct Island {
    description: Description,
    land: Land,
}

impl Heightmap for Island {
    fn description(&self) -> &Description {
        &self.description
    }

    fn load(&self, LoadRequest { window, .. }: LoadRequest) -> terrapage::Result<Raster> {
        Raster::from_fn(window, |x, y| {
            Some(self.land.finer(x as usize, y as usize) as i16)
        })
    }
}

pub fn terrain() -> impl Heightmap {
    let mut rng = Rng::with_seed(SEED);
    let (coast, ranges) = (noise(&mut rng), noise(&mut rng));
    let inland = |x: f32, y: f32| 0.7 - 0.7 * (x * x + y * y) + 0.4 * coast(x, y);
    let mut land = Land::new(|x, y| 0.1 * inland(x, y));
    let steepness = Land::new(|x, y| {
        let ridge = (1.0 - 0.6 * ranges(x, y).abs()).max(0.0);
        STEEPNESS_MIN + 2.0 * inland(x, y).clamp(0.0, 0.5) * ridge * ridge
    });
    for rounds in ROUNDS {
        (0..rounds).for_each(|_| land.erode(&steepness, &mut rng));
        land = land.doubled();
    }
    let scale = PEAK_METRES * STEPS_PER_METRE / land.heights.iter().copied().fold(0.0, f32::max);
    land.heights.iter_mut().for_each(|height| *height *= scale);
    let side = 2 * land.side as u32 - 1;
    let mut description = Description::new("synthetic terrain", side, side, SampleType::I16);
    description.georeference = Some(Georeference::new(0.0, 0.0, SAMPLE_METRES, -SAMPLE_METRES));
    description.scale = 1.0 / f64::from(STEPS_PER_METRE);
    Island { description, land }
}

/// A sum of waves in all directions, the shorter the weaker, mostly within -1 to 1.
fn noise(rng: &mut Rng) -> impl Fn(f32, f32) -> f32 + use<> {
    let waves: [_; 40] = std::array::from_fn(|wave| {
        let (frequency, heading) = (3.0 * 1.1_f32.powi(wave as i32), TAU * rng.f32());
        (frequency, heading.sin_cos(), TAU * rng.f32())
    });
    move |x, y| {
        let heights = waves.map(|(frequency, (east, south), phase)| {
            (frequency * (x * east + y * south) + phase).sin() / frequency
        });
        1.3 * heights.iter().sum::<f32>()
    }
}

/// A square of heights, with the sea at 0.
struct Land {
    side: usize,
    heights: Vec<f32>,
}

impl Land {
    /// `height` takes a place from -1 to 1, east and south.
    fn new(height: impl Fn(f32, f32) -> f32) -> Self {
        let side = SIDE_FIRST;
        let place = |at: usize| 2.0 * at as f32 / side as f32 - 1.0;
        let heights = (0..side * side)
            .map(|cell| height(place(cell % side), place(cell / side)))
            .collect();
        Self { side, heights }
    }

    fn at(&self, x: usize, y: usize) -> f32 {
        self.heights[y * self.side + x]
    }

    /// The same land, with a new sample between each two.
    fn doubled(&self) -> Self {
        let side = 2 * self.side - 1;
        let mut heights = Vec::with_capacity(side * side);
        for y in 0..side {
            heights.extend((0..side).map(|x| self.finer(x, y)));
        }
        Self { side, heights }
    }

    /// One sample of [`doubled`](Self::doubled).
    #[inline]
    fn finer(&self, x: usize, y: usize) -> f32 {
        let (west, east, north, south) = (x / 2, x.div_ceil(2), y / 2, y.div_ceil(2));
        let (a, b) = (self.at(west, north), self.at(east, south));
        let (c, d) = (self.at(west, south), self.at(east, north));
        let relief = (a - b).abs() + (c - d).abs();
        let chance = Rng::with_seed((y * 2 * self.side + x) as u64).f32();
        (a + b + c + d) / 4.0 + ROUGHNESS * relief * (chance - 0.5)
    }

    /// Moves every cell half way to the height at which its river would neither cut nor fill.
    fn erode(&mut self, steepness: &Self, rng: &mut Rng) {
        let flows = self.flows_from_the_coast_up(rng);
        let mut areas = vec![1.0_f32; self.heights.len()];
        for &(cell, outlet) in flows.iter().rev() {
            areas[outlet] += areas[cell];
        }
        let finer = (self.side - 1) / (steepness.side - 1);
        let step = (finer as f32).powf(2.0 * CONCAVITY - 1.0) / 20.0;
        let mut settled = vec![0.0; self.heights.len()];
        for (cell, outlet) in flows {
            let steepness = steepness.at(cell % self.side / finer, cell / self.side / finer);
            let slope = steepness / areas[cell].powf(CONCAVITY);
            settled[cell] = settled[outlet] + slope * step * self.distance(cell, outlet);
            self.heights[cell] = self.heights[cell].midpoint(settled[cell]);
        }
    }

    /// Each land cell and the neighbour that it drains into, in the order in which a rising sea
    /// would reach them. So no river ends in a hollow.
    fn flows_from_the_coast_up(&self, rng: &mut Rng) -> Vec<(usize, usize)> {
        let mut flooded: Vec<_> = self.heights.iter().map(|&height| height <= 0.0).collect();
        let mut reached = flooded.clone();
        let mut rising: Vec<_> = (0..flooded.len()).filter(|&cell| flooded[cell]).collect();
        let (mut shore, mut flows) = (BinaryHeap::new(), Vec::new());
        loop {
            for near in rising.drain(..).flat_map(|cell| self.around(cell)) {
                if !std::mem::replace(&mut reached[near], true) {
                    // The bits of positive floats sort as the floats do.
                    shore.push(Reverse((self.heights[near].to_bits(), near)));
                }
            }
            let Some(Reverse((_, cell))) = shore.pop() else {
                return flows;
            };
            // Chance keeps rivers off the grid's lines.
            let mut fall = |to: usize| {
                (self.heights[cell] - self.heights[to]) / self.distance(cell, to) * rng.f32()
            };
            let falls = self
                .around(cell)
                .filter(|&to| flooded[to])
                .map(|to| (fall(to), to));
            flows.extend(
                falls
                    .max_by(|a, b| a.0.total_cmp(&b.0))
                    .map(|(_, to)| (cell, to)),
            );
            flooded[cell] = true;
            rising.push(cell);
        }
    }

    /// `cell` and its neighbours.
    fn around(&self, cell: usize) -> impl Iterator<Item = usize> + use<> {
        let side = self.side;
        let near = move |at: usize| at.saturating_sub(1)..side.min(at + 2);
        near(cell / side).flat_map(move |y| near(cell % side).map(move |x| y * side + x))
    }

    fn distance(&self, cell: usize, neighbour: usize) -> f32 {
        match [1, self.side].contains(&cell.abs_diff(neighbour)) {
            true => 1.0,
            false => std::f32::consts::SQRT_2,
        }
    }
}
