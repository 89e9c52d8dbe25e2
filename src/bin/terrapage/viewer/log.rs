//! What the frames of a lap were given, and how long they took.

use std::{collections::HashMap, time::Duration};

use indicatif::ProgressBar;
use terrapage::terrain::streamer::Tile;
use terrapage::terrain::{TileId, TileStreamer};
use twox_hash::XxHash3_64;

use crate::progress;

pub struct Log {
    frames: u32,
    bar: ProgressBar,
    /// Those of the last frame's tiles, so that a tile is hashed once while it stays in view.
    hashes: HashMap<TileId, u64>,
    pub frame_times: Vec<Duration>,
    pub stream_times: Vec<Duration>,
    /// These four are sums over the frames.
    pub tiles: u64,
    pub bytes: u64,
    pub holes: u64,
    pub checksum: u64,
    pub frames_at_full_detail: u32,
    pub frames_over_budget: u32,
    /// The most memory that the tiles of one view took.
    pub view_bytes_max: usize,
}

impl Log {
    pub fn new(frames: u32) -> Self {
        Self {
            frames,
            bar: progress::bar("Flying", frames.into()),
            hashes: HashMap::new(),
            frame_times: Vec::new(),
            stream_times: Vec::new(),
            tiles: 0,
            bytes: 0,
            holes: 0,
            checksum: 0,
            frames_at_full_detail: 0,
            frames_over_budget: 0,
            view_bytes_max: 0,
        }
    }

    /// The share of the lap that the next frame completes.
    pub fn next_share(&self) -> f64 {
        (self.frame_times.len() + 1) as f64 / f64::from(self.frames)
    }

    /// Notes the selection that `streamer` took `time` to give.
    pub fn streamed(&mut self, streamer: &TileStreamer, time: Duration) {
        let (selection, stats) = (streamer.selection(), streamer.stats());
        let known = std::mem::take(&mut self.hashes);
        for tile in selection.patches().iter().map(|patch| &patch.tile) {
            self.hashes.entry(tile.id()).or_insert_with(|| {
                self.bytes += size_of_val(tile.heights()) as u64;
                known.get(&tile.id()).copied().unwrap_or_else(|| hash(tile))
            });
        }
        // A sum, since the tiles have no order; a seed, so that they count only in their frame.
        let sum = (self.hashes.values()).fold(0_u64, |sum, &hash| sum.wrapping_add(hash));
        self.checksum = XxHash3_64::oneshot_with_seed(self.checksum, &sum.to_le_bytes());
        self.tiles += self.hashes.len() as u64;
        self.holes += selection.holes() as u64;
        self.frames_at_full_detail += u32::from(selection.is_full_detail());
        self.frames_over_budget += u32::from(stats.is_over_budget);
        self.view_bytes_max = self.view_bytes_max.max(stats.wanted * stats.tile_bytes);
        self.stream_times.push(time);
    }

    pub fn finished(&mut self, frame_time: Duration) {
        self.frame_times.push(frame_time);
        self.bar.inc(1);
        if self.frame_times.len() == self.frames as usize {
            self.bar.finish_and_clear();
        }
    }
}

/// Of the tile's place and heights.
fn hash(tile: &Tile) -> u64 {
    let TileId { level, x, y, .. } = tile.id();
    let place = u64::from(level) << 56 | u64::from(y) << 28 | u64::from(x);
    XxHash3_64::oneshot_with_seed(place, bytemuck::cast_slice(tile.heights()))
}
