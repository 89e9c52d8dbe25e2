//! A dataset as a heightmap.

use std::sync::Arc;

use super::Dataset;
use super::index::{Key, Summary};
use crate::error::Result;
use crate::terrain::model::{
    Description, Heightmap, Layer, LevelRequest, LoadRequest, Raster, TileId, Tiling, Window,
    WindowSummary, hull,
};
use crate::terrain::views::reduced::Reduced;

/// The most entries that are looked up for a window. Only a pyramid that stops short has more over one.
const LOOKUPS_MAX: usize = 4096;

impl Dataset {
    /// The level whose tiles are as large as `window`. It may lie above the pyramid.
    fn level_for(&self, window: Window) -> u8 {
        let tiles_across = window
            .width
            .max(window.height)
            .div_ceil(self.tiling().tile_size());
        tiles_across.next_power_of_two().ilog2() as u8
    }

    /// A few tiles that cover `window` closely, unless it would take too many.
    fn tiles_over(&self, window: Window) -> Option<Vec<TileId>> {
        let tiling = self.tiling();
        let covering = |level| {
            tiling
                .covering(level, window.coarsened(level))
                .take(LOOKUPS_MAX + 1)
        };
        let (level, top) = (self.level_for(window), tiling.levels() - 1);
        let is_one_tile = covering(level).all(|tile| tiling.footprint(tile) == window);
        let tiles = Vec::from_iter(covering(top.min(if is_one_tile {
            level
        } else {
            level.saturating_sub(1)
        })));
        (tiles.len() <= LOOKUPS_MAX).then_some(tiles)
    }

    /// The summary of the ground below `tile`. Where the tile is interpolated, it comes from the leaves'
    /// samples.
    pub(super) fn summary(&self, layer: Layer, tile: TileId) -> Result<Option<Summary>> {
        let summary = self.index.summary(&self.snapshot, layer, tile)?;
        let Some(summary) = summary.filter(|_| self.is_adaptive()) else {
            return Ok(summary);
        };
        if self.find(Key::tile(layer, tile))?.is_some() {
            return Ok(Some(summary));
        }
        let (footprint, mut range) = (self.tiling().footprint(tile), None);
        for (key, entry) in self.leaves_over(layer, tile)? {
            let own = match key.tile == tile {
                true => Some((entry.summary.lowest, entry.summary.highest)),
                false => {
                    let (origin, below) = (
                        key.window(self.tiling()),
                        footprint.coarsened(key.tile.level),
                    );
                    let has_data = !self
                        .leaf(key, entry)?
                        .crop(below.relative_to(origin.x, origin.y))?
                        .is_void();
                    self.part_of_leaf(key, entry, 0, footprint)?
                        .1
                        .range()
                        .filter(|_| has_data)
                }
            };
            range = hull(range.into_iter().chain(own));
        }
        Ok(range.map(|(lowest, highest)| Summary {
            lowest,
            highest,
            ..summary
        }))
    }
}

impl Heightmap for Dataset {
    fn description(&self) -> &Description {
        self.description()
    }

    fn load(&self, LoadRequest { layer, window }: LoadRequest) -> Result<Raster> {
        self.window(layer, 0, window)
    }

    fn may_have_data(&self, window: Window) -> Result<bool> {
        let level = self.level_for(window);
        for tile in self.tiling().covering(level, window.coarsened(level)) {
            for layer in self.description().layers.iter() {
                if self.index.may_have_data(&self.snapshot, layer, tile)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn overview(&self, level: u8) -> Result<Option<Arc<dyn Heightmap>>> {
        Ok((level < self.tiling().levels()).then(|| Reduced::of(Arc::new(self.clone()), level)))
    }

    fn load_level(
        &self,
        LevelRequest {
            layer,
            level,
            window,
            ..
        }: LevelRequest,
    ) -> Result<Option<Raster>> {
        (level < self.tiling().levels())
            .then(|| self.window(layer, level, window))
            .transpose()
    }

    fn preload_windows(&self, layer: Layer, level: u8, windows: &[Window]) -> Result<()> {
        // A single window's tiles are fetched together as it is read.
        if windows.len() < 2 || level >= self.tiling().levels() {
            return Ok(());
        }
        // A tile that is interpolated takes room for its leaf too.
        let room = self
            .decoded
            .room_ahead(self.tile_bytes(layer) << u8::from(self.is_adaptive()));
        let mut tiles = Vec::from_iter(
            windows
                .iter()
                .flat_map(|&window| self.tiling().covering(level, window))
                .take(room),
        );
        tiles.sort_unstable();
        tiles.dedup();
        self.index.load_entries(
            &self.snapshot,
            tiles.iter().map(|&tile| Key::tile(layer, tile)),
        )?;
        self.for_each_tile(layer, tiles.into_iter(), |_, _| {})
    }

    fn window_summary(&self, window: Window) -> Result<Option<WindowSummary>> {
        let Some(tiles) = self.tiles_over(window) else {
            return Ok(None);
        };
        let (mut all, mut area) = (
            WindowSummary {
                may_have_voids: false,
                ..WindowSummary::VOID
            },
            0,
        );
        for tile in tiles {
            let (own, own_area) = (
                self.summary(Layer::Elevation, tile)?,
                self.tiling().footprint(tile).area(),
            );
            all.range = hull(
                all.range
                    .into_iter()
                    .chain(own.map(|own| (own.lowest, own.highest))),
            );
            all.may_have_voids |= own.is_none_or(|own| own.valid < own_area);
            area += own_area;
        }
        all.is_exact = area == window.area() && !self.is_adaptive();
        Ok(Some(all))
    }

    fn finest_level_in(&self, window: Window) -> Result<u8> {
        let Some(tiles) = self
            .is_adaptive()
            .then(|| self.tiles_over(window))
            .flatten()
        else {
            return Ok(0);
        };
        let mut finest = u8::MAX;
        for layer in self.description().layers.iter() {
            let mut ahead = tiles.clone();
            while let Some(tile) = ahead.pop() {
                let footprint = self.tiling().footprint(tile);
                let Some(shared) = footprint.intersection(window) else {
                    continue;
                };
                let summary = self.index.summary(&self.snapshot, layer, tile)?;
                let Some(own) = summary.filter(|own| own.finest < finest) else {
                    continue;
                };
                // The detail of a tile that overhangs the window may all lie outside that.
                match shared == footprint || own.finest >= tile.level {
                    true => finest = own.finest,
                    false => ahead.extend(self.tiling().children(tile)),
                }
            }
        }
        Ok(finest)
    }

    fn stored_tiling(&self) -> Option<Tiling> {
        Some(self.tiling())
    }

    fn to_dataset(&self) -> Result<Option<Dataset>> {
        Ok(Some(self.clone()))
    }
}
