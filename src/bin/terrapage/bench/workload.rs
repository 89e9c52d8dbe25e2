//! The access patterns, as seeded streams of requests.

use fastrand::Rng;

use super::contents::BLOCK;
use crate::route;

/// 256 x 256 16-bit samples, stored together.
pub const TILE: usize = 128 << 10;
/// What is popular is a region of a map, and not a single block.
const REGION: u64 = 64 << 10;
/// Larger than any count of regions, so that multiplying by it shuffles them.
const SHUFFLING_PRIME: u64 = 2_654_435_761;
/// The camera then crosses a tile in about four frames.
const FRAMES_PER_TILE_OF_SIDE: u64 = 16;
const TILES_IN_VIEW: u64 = 9;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Workload {
    Random,
    Zipf,
    Sequential,
    TileFlight,
    ScatteredWrites,
    Mixed,
}

/// An operation at an offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    Read(u64),
    Write(u64),
}

impl Request {
    pub fn offset(self) -> u64 {
        let (Self::Read(offset) | Self::Write(offset)) = self;
        offset
    }
}

impl Workload {
    pub const ALL: [Self; 6] = [
        Self::Random,
        Self::Zipf,
        Self::Sequential,
        Self::TileFlight,
        Self::ScatteredWrites,
        Self::Mixed,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Random => "Random",
            Self::Zipf => "Zipf",
            Self::Sequential => "Sequential",
            Self::TileFlight => "Tile flight",
            Self::ScatteredWrites => "Scattered writes",
            Self::Mixed => "Mixed",
        }
    }

    pub fn description(self) -> &'static str {
        match self {
            Self::Random => "4 KiB reads, anywhere in the file",
            Self::Zipf => "4 KiB reads in 64 KiB regions, of which a few are very popular",
            Self::Sequential => "4 KiB reads from start to end",
            Self::TileFlight => "the nine 128 KiB tiles around a moving camera, frame after frame",
            Self::ScatteredWrites => "64 B writes, anywhere in the file, then a sync",
            Self::Mixed => "as Zipf, but 3 in 10 requests are 64 B writes; then a sync",
        }
    }

    pub fn read_len(self) -> usize {
        if self == Self::TileFlight {
            TILE
        } else {
            BLOCK
        }
    }

    pub fn writes(self) -> bool {
        matches!(self, Self::ScatteredWrites | Self::Mixed)
    }

    /// After how many requests the pattern repeats on a file of `len` bytes, if it does.
    pub fn lap(self, len: u64) -> Option<u64> {
        match self {
            Self::Sequential => Some(len / BLOCK as u64),
            Self::TileFlight => Some(side_in_tiles(len) * FRAMES_PER_TILE_OF_SIDE * TILES_IN_VIEW),
            _ => None,
        }
    }

    /// Endless requests for a file of `len` bytes.
    pub fn requests(self, len: u64, seed: u64) -> impl Iterator<Item = Request> {
        let (mut rng, blocks) = (Rng::with_seed(seed), len / BLOCK as u64);
        (0..).map(move |step| match self {
            Self::Random => Request::Read(rng.u64(..blocks) * BLOCK as u64),
            Self::Sequential => Request::Read(step % blocks * BLOCK as u64),
            Self::TileFlight => Request::Read(tile_in_view(len, step)),
            Self::ScatteredWrites => Request::Write(rng.u64(..blocks) * BLOCK as u64),
            Self::Mixed if rng.u8(..10) < 3 => Request::Write(popular_block(len, &mut rng)),
            Self::Zipf | Self::Mixed => Request::Read(popular_block(len, &mut rng)),
        })
    }
}

/// A rank whose logarithm is uniform has a chance of about 1 / rank: Zipf's law.
fn popular_block(len: u64, rng: &mut Rng) -> u64 {
    let regions = len / REGION;
    let rank = ((regions + 1) as f64).powf(rng.f64()) as u64;
    rank * SHUFFLING_PRIME % regions * REGION + rng.u64(..REGION / BLOCK as u64) * BLOCK as u64
}

fn side_in_tiles(len: u64) -> u64 {
    (len / TILE as u64).isqrt()
}

fn tile_in_view(len: u64, step: u64) -> u64 {
    let (side, frame, tile) = (
        side_in_tiles(len),
        step / TILES_IN_VIEW,
        step % TILES_IN_VIEW,
    );
    let lap = frame as f64 / (side * FRAMES_PER_TILE_OF_SIDE) as f64;
    let [x, y] = route::position(lap).map(|share| (share * side as f64) as u64);
    let beside = |at: u64, shift: u64| (at + shift).clamp(1, side) - 1;
    (beside(y, tile / 3) * side + beside(x, tile % 3)) * TILE as u64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn requests_stay_within_the_file() {
        for (workload, tiles) in Workload::ALL
            .into_iter()
            .flat_map(|w| [(w, 8), (w, 9), (w, 77)])
        {
            let len = tiles * TILE as u64;
            let last = workload
                .requests(len, 1)
                .take(10_000)
                .map(Request::offset)
                .max();
            assert!(
                last.unwrap() + workload.read_len() as u64 <= len,
                "{workload:?}"
            );
        }
    }

    #[test]
    fn zipf_sends_half_its_reads_to_the_root_of_the_regions() {
        let mut counts = [0; 1024];
        for request in Workload::Zipf.requests(1024 * REGION, 1).take(100_000) {
            counts[(request.offset() / REGION) as usize] += 1;
        }
        counts.sort_unstable();
        assert!((48_000..53_000).contains(&counts.iter().rev().take(32).sum()));
    }
}
