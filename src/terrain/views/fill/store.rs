//! Tiles that are computed once, and kept in a temporary file.

use std::{collections::HashMap, sync::Arc};

use crate::cache::FileCache;
use crate::error::Result;
use crate::file::{CachedFile, DiskFile, File};
use crate::sys::lock::Mutex;
use crate::terrain::model::{Raster, SampleType, TileId, Window};

const TILE_SIDE: u32 = 128;

/// A tile's offset in the file. It is `None` until the tile has been computed, and `Some(None)` for a tile of
/// only voids, which is not stored.
type Slot = Arc<Mutex<Option<Option<u64>>>>;

pub(super) struct Store {
    sample_type: SampleType,
    file: CachedFile,
    /// The slot of each tile, and the offset of the end of the file.
    slots: Mutex<(HashMap<TileId, Slot>, u64)>,
}

impl Store {
    /// Makes an empty store. `sample_type` must be a float type.
    pub fn new(sample_type: SampleType, cache: &FileCache) -> Result<Self> {
        let file = CachedFile::new(Arc::new(DiskFile::temporary()?), cache)?;
        Ok(Self {
            sample_type,
            file,
            slots: Mutex::default(),
        })
    }

    /// Reads any `window` of a `level` whose samples are `all`. While one thread has `compute` make a tile,
    /// others that want it wait. So `compute` may read further tiles only in an order that has no cycle.
    pub fn read(
        &self,
        level: u8,
        all: Window,
        window: Window,
        compute: &dyn Fn(Window) -> Result<Raster>,
    ) -> Result<Raster> {
        let (mut raster, levels) = (
            Raster::void(window.width, window.height, self.sample_type)?,
            TILE_SIDE.ilog2() as u8,
        );
        for (x, y) in window
            .intersection(all)
            .unwrap_or_default()
            .coarsened(levels)
            .places()
        {
            let tile = Window::new(x, y, 1, 1)
                .refined(levels)
                .intersection(all)
                .unwrap_or_default();
            let slot = Arc::clone(
                self.slots
                    .lock()
                    .0
                    .entry(TileId::new(level, x as u32, y as u32))
                    .or_default(),
            );
            let mut slot = slot.lock();
            if slot.is_none() {
                *slot = Some(self.put(compute(tile)?)?);
            }
            let Some(Some(offset)) = *slot else { continue };
            drop(slot);
            let mut samples = Raster::zeroed(tile.width, tile.height, self.sample_type)?;
            self.file.read_exact_at(samples.as_bytes_mut(), offset)?;
            raster.overlay(
                &samples.with_nodata(Some(f32::MIN.into())),
                tile.x - window.x,
                tile.y - window.y,
            );
        }
        Ok(raster.tidied())
    }

    fn put(&self, mut tile: Raster) -> Result<Option<u64>> {
        if tile.is_void() {
            return Ok(None);
        }
        // The lowest float reads as a void.
        tile.write_floats(0, 0, &tile.to_floats());
        let mut slots = self.slots.lock();
        let offset = slots.1;
        slots.1 += tile.as_bytes().len() as u64;
        drop(slots);
        self.file.write_all_at(tile.as_bytes(), offset)?;
        Ok(Some(offset))
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        // Nobody will read the file, so nothing is lost however this ends.
        let _ = self.file.discard_in_place();
    }
}
