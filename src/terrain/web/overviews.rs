//! Temporary overviews of large maps that have none. Without them, each zoom would read all of such a map again.

use std::sync::Arc;

use super::{Map, Tileset, zooms::Zooms};

use crate::error::Result;

use crate::terrain::model::{
    Description, Heightmap, Layer, LevelRequest, LoadRequest, Raster, Window,
};
use crate::terrain::views::{levels, reduced::Reduced, regrid::gather::gathered};

/// The finest level that is stored. It has a sixteenth of the samples, and leaves the map three zooms.
pub(in crate::terrain) const LEVEL: u8 = 2;

/// A map of fewer samples is read again in less time than its overviews take.
const AREA_MIN: u64 = 1 << 24;

impl Tileset {
    /// Whether each of its maps has levels of its own, for which it may have to be opened.
    pub(in crate::terrain) fn have_levels(&self) -> Result<Vec<bool>> {
        self.originals
            .iter()
            .map(|map| Ok(map.overview(1)?.is_some()))
            .collect()
    }

    /// The same tileset, with overviews for each large map that has no [levels](Self::have_levels). `store` is
    /// given a coarse level of such a map, and returns a dataset of that.
    pub(in crate::terrain) fn with_overviews(
        &self,
        have_levels: &[bool],
        mut store: impl FnMut(Map) -> Result<Map>,
    ) -> Result<Self> {
        // A crop may be a tiny part of the maps.
        if self.settings.regrid.crops() || self.zooms().len() <= usize::from(LEVEL) + 2 {
            return Ok(self.clone());
        }
        let (mut all, mut rest) = (Vec::new(), &self.maps[..]);
        for alike in have_levels.chunk_by(PartialEq::eq) {
            let maps = rest.split_off(..alike.len()).unwrap_or_default();
            let area = maps
                .iter()
                .map(|map| map.description().window().area())
                .fold(0, u64::saturating_add);
            if alike[0] || area < AREA_MIN {
                all.extend_from_slice(maps);
                continue;
            }
            for map in gathered(maps, self.settings.regrid.blends())? {
                if map.description().window().area() < AREA_MIN {
                    all.push(map);
                    continue;
                }
                let coarse = store(Reduced::of(Arc::clone(&map), LEVEL))?;
                all.push(Arc::new(WithOverviews { map, coarse }));
            }
        }
        let mut tileset = self.clone();
        tileset.heights = Arc::new(Zooms::new(self.grid(), &self.settings.regrid, &all)?);
        Ok(tileset)
    }
}

struct WithOverviews {
    map: Map,
    /// The map at [`LEVEL`].
    coarse: Map,
}

impl Heightmap for WithOverviews {
    fn description(&self) -> &Description {
        self.map.description()
    }

    fn load(&self, request: LoadRequest) -> Result<Raster> {
        self.map.load(request)
    }

    fn may_have_data(&self, window: Window) -> Result<bool> {
        Ok(
            self.map.may_have_data(window)?
                && self.coarse.may_have_data(window.coarsened(LEVEL))?,
        )
    }

    fn load_level(&self, request: LevelRequest) -> Result<Option<Raster>> {
        let above = request.level.checked_sub(LEVEL);
        above
            .map(|level| levels::read(&*self.coarse, request.at(level, request.window)))
            .transpose()
    }

    fn preload_windows(&self, layer: Layer, level: u8, windows: &[Window]) -> Result<()> {
        match level < LEVEL {
            true => self.map.preload_windows(layer, level, windows),
            false => Ok(()),
        }
    }

    fn finest_level_in(&self, window: Window) -> Result<u8> {
        self.map.finest_level_in(window)
    }
}
