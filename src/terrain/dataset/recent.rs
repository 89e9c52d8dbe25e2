//! Reading a dataset of large tiles in windows that are smaller than those.

use std::collections::VecDeque;

use super::Dataset;
use crate::error::Result;
use crate::sys::lock::Mutex;
use crate::terrain::model::{Layer, Raster, TileId, Window};

/// Writers read windows of this side, so tiles up to it are decoded once anyway.
const SMALL_TILE_SIZE: u32 = 256;
/// Two tiles of the largest kind, or 32 of 512 x 512 `i16`.
const BYTES_MAX: usize = 16 << 20;

/// The tiles that were decoded last, the oldest first. The lock is held while one is decoded, so
/// that threads neither decode the same tile nor each hold a large one.
#[derive(Default)]
pub(super) struct Recent(Mutex<VecDeque<((Layer, TileId), Raster)>>);

impl Dataset {
    /// As [`read_window`](Self::read_window), for one of many neighbouring windows.
    pub(super) fn read_piece(&self, layer: Layer, level: u8, window: Window) -> Result<Raster> {
        let (tiling, sample_type) = (self.tiling(), self.description().sample_type_of(layer));
        if tiling.tile_size() <= SMALL_TILE_SIZE {
            return self.read_window(layer, level, window);
        }
        let count_max = BYTES_MAX / (tiling.tile_size().pow(2) as usize * sample_type.size());
        let mut raster = Raster::void(window.width, window.height, sample_type)?;
        let mut recent = self.recent.0.lock();
        for tile in tiling.covering(level, window) {
            let found = recent.iter().position(|(key, _)| *key == (layer, tile));
            let samples = match found.and_then(|at| recent.remove(at)) {
                Some((_, samples)) => Some(samples),
                None => {
                    let excess = (recent.len() + 1).saturating_sub(count_max);
                    recent.drain(..excess);
                    self.read_tile(layer, tile)?
                }
            };
            if let Some(samples) = samples {
                let place = tiling.window(tile).relative_to(window.x, window.y);
                raster.overlay(&samples, place.x, place.y);
                recent.push_back(((layer, tile), samples));
            }
        }
        Ok(raster.tidied())
    }
}
