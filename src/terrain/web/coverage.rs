//! Which tiles are worth making: those where there may be data, down to the zoom that it warrants. No sample is read.

use std::iter;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use super::Tileset;
use crate::error::Result;
use crate::terrain::model::web_grid::{WebTile, tiles_in};

/// The tiles of a zoom are counted up to this many, and beyond it estimated from so many.
const SAMPLE_LEN_MAX: usize = 8192;

pub(super) struct Coverage<'a> {
    tileset: &'a Tileset,
    /// The coarsest zoom at which some data has been found to end. It is read after all work, so relaxed.
    complete_zoom: AtomicU8,
}

/// About how many tiles a zoom has.
pub(super) struct Census {
    pub count: f64,
    /// Some of them, from all over.
    pub sample: Vec<WebTile>,
}

impl<'a> Coverage<'a> {
    pub fn of(tileset: &'a Tileset) -> Self {
        Self {
            tileset,
            complete_zoom: (*tileset.zooms().end()).into(),
        }
    }

    /// The finest zoom that has tiles wherever there is data, once those of the last zoom have been visited.
    pub fn complete_zoom(&self) -> u8 {
        self.complete_zoom.load(Relaxed)
    }

    /// The tiles of `zoom` that are worth making, in the order of a PMTiles archive.
    pub fn tiles(&self, zoom: u8) -> impl Iterator<Item = Result<WebTile>> {
        self.tiles_under(self.roots(), zoom)
    }

    /// As [`tiles`](Self::tiles), but only those under the tiles in `ahead`.
    pub fn tiles_under(
        &self,
        mut ahead: Vec<WebTile>,
        zoom: u8,
    ) -> impl Iterator<Item = Result<WebTile>> {
        iter::from_fn(move || {
            loop {
                let tile = ahead.pop()?;
                if tile.zoom == zoom {
                    return Some(Ok(tile));
                }
                match self.children(tile) {
                    Ok(children) => ahead.extend(children.into_iter().rev()),
                    Err(error) => return Some(Err(error)),
                }
            }
        })
    }

    /// A census for each of the tileset's zooms.
    pub fn census(&self) -> Result<Vec<Census>> {
        let (zooms, mut all) = (self.tileset.zooms(), Vec::new());
        // Each tile of the sample stands for `weight` tiles.
        let (mut sample, mut weight) = (self.roots(), 1.0);
        for zoom in 0..=*zooms.end() {
            if zoom > 0 {
                sample = sample
                    .iter()
                    .map(|&tile| self.children(tile))
                    .collect::<Result<Vec<_>>>()?
                    .concat();
            }
            let (count, stride) = (
                weight * sample.len() as f64,
                sample.len().div_ceil(SAMPLE_LEN_MAX).max(1),
            );
            sample = sample.into_iter().step_by(stride).collect();
            weight *= stride as f64;
            all.extend(zooms.contains(&zoom).then(|| Census {
                count,
                sample: sample.clone(),
            }));
        }
        Ok(all)
    }

    fn roots(&self) -> Vec<WebTile> {
        tiles_in(0, self.tileset.grid().tiles(0)).collect()
    }

    /// The children of `tile` that are worth making.
    pub fn children(&self, tile: WebTile) -> Result<Vec<WebTile>> {
        let mut children = Vec::new();
        for child in tile.children() {
            children.extend(self.is_worth_making(child)?.then_some(child));
        }
        children.sort_by_cached_key(|child| child.hilbert_id());
        Ok(children)
    }

    pub fn is_worth_making(&self, tile: WebTile) -> Result<bool> {
        let Some(coarser) = tile.zoom.checked_sub(1) else {
            return Ok(true);
        };
        let world = self.tileset.heights.world(tile.zoom)?;
        let window = self
            .tileset
            .grid()
            .window(tile)
            .intersection(world.description().window())
            .unwrap_or_default();
        if !world.may_have_data(window)? {
            return Ok(false);
        }
        let has_detail =
            self.tileset.settings.zooms.is_some() || world.finest_level_in(window)? == 0;
        if !has_detail {
            self.complete_zoom.fetch_min(coarser, Relaxed);
        }
        Ok(has_detail)
    }
}
