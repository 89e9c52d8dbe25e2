//! A dataset, and each of its levels, as a heightmap.

use std::sync::Arc;

use super::Dataset;
use crate::error::Result;
use crate::terrain::model::{Description, Heightmap, LoadRequest, Raster, Window};

impl Heightmap for Dataset {
    fn description(&self) -> &Description {
        self.description()
    }

    fn load(&self, LoadRequest { layer, window }: LoadRequest) -> Result<Raster> {
        self.read_piece(layer, 0, window)
    }

    /// The tiles below any one lie in one run of the index, so a few lookups tell.
    fn may_have_data(&self, window: Window) -> Result<bool> {
        let tiling = self.tiling();
        let tiles_across = window.width.max(window.height).div_ceil(tiling.tile_size());
        let level = tiles_across.next_power_of_two().ilog2() as u8;
        for tile in tiling.covering(level, window.coarsened(level)) {
            let [first, end] = [0, 1].map(|next| (tile.z_index() + next) << (2 * level));
            for layer in self.description().layers.iter() {
                let next = self
                    .index
                    .at_or_above(&self.snapshot, &(layer as u8, 0, first))?;
                if next.is_some_and(|(key, _)| key < (layer as u8, 0, end)) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn overview(&self, level: u8) -> Result<Option<Arc<dyn Heightmap>>> {
        Ok((level < self.tiling().levels()).then(|| {
            Arc::new(Level {
                description: self.description().coarsened(level),
                dataset: self.clone(),
                level,
            }) as _
        }))
    }

    fn to_dataset(&self) -> Result<Option<Dataset>> {
        Ok(Some(self.clone()))
    }
}

struct Level {
    dataset: Dataset,
    level: u8,
    description: Description,
}

impl Heightmap for Level {
    fn description(&self) -> &Description {
        &self.description
    }

    fn load(&self, LoadRequest { layer, window }: LoadRequest) -> Result<Raster> {
        self.dataset.read_piece(layer, self.level, window)
    }

    fn may_have_data(&self, window: Window) -> Result<bool> {
        let below = window
            .refined(self.level)
            .intersection(self.dataset.description().window());
        below.map_or(Ok(false), |below| self.dataset.may_have_data(below))
    }

    fn overview(&self, level: u8) -> Result<Option<Arc<dyn Heightmap>>> {
        self.dataset.overview(self.level.saturating_add(level))
    }
}
