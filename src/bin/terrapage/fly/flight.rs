//! The timed part: every frame's tiles are read and hashed by a pool of threads.

use std::time::{Duration, Instant};
use std::{io, sync::Arc};

use anyhow::{Context, Result};
use parking_lot::Mutex;
use rayon::prelude::*;
use terrapage::File;
use twox_hash::XxHash3_64;

use super::hgt::{Grid, Window};
use super::route;
use crate::progress;

/// What a flight delivered.
#[derive(Default)]
pub struct Delivery {
    pub tiles: u64,
    pub bytes: u64,
    /// The sum of the tiles' hashes, so that it does not depend on which thread came first.
    pub checksum: u64,
}

impl Delivery {
    fn and(&self, more: &Self) -> Self {
        Self {
            tiles: self.tiles + more.tiles,
            bytes: self.bytes + more.bytes,
            checksum: self.checksum.wrapping_add(more.checksum),
        }
    }
}

/// What one thread keeps from frame to frame.
struct Reader {
    file: Arc<dyn File>,
    buffer: Vec<u8>,
}

impl Reader {
    fn deliver(&mut self, grid: Grid, frame: u32, tile: &Window) -> io::Result<Delivery> {
        let samples = grid.read(&*self.file, tile, &mut self.buffer)?;
        // The seed makes the right samples count only in the right frame and place.
        let seed = u64::from(frame) << 32 | grid.offset(tile.columns.start, tile.rows.start);
        Ok(Delivery {
            tiles: 1,
            bytes: samples.len() as u64,
            checksum: XxHash3_64::oneshot_with_seed(seed, samples),
        })
    }
}

/// Flies one lap in `frames` frames, with a thread for each of `files`, which all hold `grid`.
/// Returns what was delivered, and each frame's time.
pub fn fly(grid: Grid, files: &[Arc<dyn File>], frames: u32) -> Result<(Delivery, Vec<Duration>)> {
    let pool = (rayon::ThreadPoolBuilder::new()
        .num_threads(files.len())
        .build())
    .context("cannot start the threads; ask for fewer")?;
    let readers: Vec<_> = (files.iter().cloned())
        .map(|file| {
            Mutex::new(Reader {
                file,
                buffer: Vec::new(),
            })
        })
        .collect();
    let own_reader = || readers[rayon::current_thread_index().unwrap_or(0)].lock();
    let bar = progress::bar("Flying", frames.into());
    pool.install(|| {
        let (mut total, mut frame_times) = (Delivery::default(), Vec::new());
        for frame in 0..frames {
            let start = Instant::now();
            let delivery = route::tiles_in_view(grid, f64::from(frame) / f64::from(frames))
                .par_iter()
                .map(|tile| own_reader().deliver(grid, frame, tile))
                .try_reduce(Delivery::default, |a, b| Ok(a.and(&b)))?;
            frame_times.push(start.elapsed());
            total = total.and(&delivery);
            bar.inc(1);
        }
        Ok((total, frame_times))
    })
}
