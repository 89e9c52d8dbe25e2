//! Generated traces of a camera that flies over a pyramid of terrain tiles.

use std::f64::consts::TAU;

use super::trace::Trace;

/// About a minute at 60 frames a second.
const FRAMES: usize = 4000;

/// The terrain's side, in tiles of the finest level: far more tiles than are ever in view.
const SIDE: f64 = 256.0;

/// Five levels of 7 by 7 tiles put 245 tiles in view.
const LEVELS: u32 = 5;
const VIEW_RADIUS: i32 = 3;

/// In finest tiles a frame: a fast flight, which replaces a few percent of the view in each.
const SPEED: f64 = 0.5;

/// In radians a frame: enough for the camera to cross its own track now and then.
const TURN_MAX: f64 = 0.3;

/// The user picks a new place about every five seconds.
const FRAMES_PER_JUMP: u32 = 300;

/// The scan makes a third of all requests.
const TILES_PER_SCAN_PAGE: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Flight {
    /// Each frame reads the 245 tiles in view; now and then the camera jumps
    Alone,
    /// The same flight, while a converter reads a large file once
    WithScan,
}

#[derive(PartialEq, Eq, Hash)]
enum Block {
    Tile { level: u32, x: i32, y: i32 },
    Scanned(usize),
}

impl Flight {
    /// The first `limit` requests, or all of them. They are the same in every run.
    pub fn trace(self, limit: Option<usize>) -> Trace {
        let tiles = camera_path().take(FRAMES).flat_map(tiles_in_view);
        let blocks = tiles.enumerate().flat_map(|(step, tile)| {
            let scans = self == Flight::WithScan && step.is_multiple_of(TILES_PER_SCAN_PAGE);
            [Some(tile), scans.then_some(Block::Scanned(step))]
        });
        blocks.flatten().take(limit.unwrap_or(usize::MAX)).collect()
    }
}

/// The finest tile under the camera in each frame. Past an edge, it comes in at the opposite one.
fn camera_path() -> impl Iterator<Item = (i32, i32)> {
    let mut random = fastrand::Rng::with_seed(1);
    let (mut x, mut y, mut heading) = (SIDE / 2.0, SIDE / 2.0, 0.0);
    std::iter::repeat_with(move || {
        if random.u32(..FRAMES_PER_JUMP) == 0 {
            (x, y, heading) = (random.f64() * SIDE, random.f64() * SIDE, random.f64() * TAU);
        }
        heading += (2.0 * random.f64() - 1.0) * TURN_MAX;
        x = (x + SPEED * heading.cos()).rem_euclid(SIDE);
        y = (y + SPEED * heading.sin()).rem_euclid(SIDE);
        (x as i32, y as i32)
    })
}

/// Coarsest first, as a renderer refines them.
fn tiles_in_view((x, y): (i32, i32)) -> impl Iterator<Item = Block> {
    (0..LEVELS).rev().flat_map(move |level| {
        let around =
            move |centre: i32| (centre >> level) - VIEW_RADIUS..=(centre >> level) + VIEW_RADIUS;
        around(y).flat_map(move |y| around(x).map(move |x| Block::Tile { level, x, y }))
    })
}
