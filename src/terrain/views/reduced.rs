//! A heightmap at a coarser level.

use std::sync::Arc;

use super::levels;
use crate::error::{Error, Result};
use crate::terrain::model::{
    Description, Heightmap, Layer, LevelRequest, LoadRequest, Precision, Raster, Window,
    WindowSummary,
};

/// `map` at a coarser `level`, where 0 is the map itself and each level has half as many samples a
/// side as the one below.
///
/// It is the map's own [overview](Heightmap::overview) if that has one. Otherwise each sample is
/// the mean of the 2 x 2 below it that are not voids, and is computed as it is read. A merge takes those
/// means from its datasets where they line up. It fails past the level at which one sample is left.
///
/// ```
/// use std::sync::Arc;
/// use terrapage::terrain::{self, HeightmapExt, Layer, MemoryHeightmap, Raster, Window};
///
/// let map = MemoryHeightmap::new("pit", Raster::from_samples(2, 2, &[0.5, 1.0, 3.0, f64::NAN])?);
/// let coarse = terrain::at_level(Arc::new(map), 1)?;
/// assert_eq!(coarse.read(Layer::Elevation, Window::new(0, 0, 1, 1))?.get(0, 0), Some(1.5));
/// # Ok::<(), terrapage::Error>(())
/// ```
pub fn at_level(map: Arc<dyn Heightmap>, level: u8) -> Result<Arc<dyn Heightmap>> {
    let description = map.description();
    description.check()?;
    let coarsest = levels::coarsest(description.window());
    if level > coarsest {
        let message = format!("there is no level {level}: at level {coarsest}, one sample is left");
        return Err(Error::invalid_input(message).context(&description.name));
    }
    for stored in (1..=level).rev() {
        if let Some(overview) = map.overview(stored)? {
            return Ok(Reduced::of(overview, level - stored));
        }
    }
    Ok(Reduced::of(map, level))
}

/// One level of a map, as a map.
pub(in crate::terrain) struct Reduced {
    map: Arc<dyn Heightmap>,
    level: u8,
    precision: Precision,
    description: Description,
}

impl Reduced {
    /// `map` with the same corner and a step that is doubled `level` times.
    pub fn of(map: Arc<dyn Heightmap>, level: u8) -> Arc<dyn Heightmap> {
        Self::with_precision(map, level, Precision::Exact)
    }

    pub fn with_precision(
        map: Arc<dyn Heightmap>,
        level: u8,
        precision: Precision,
    ) -> Arc<dyn Heightmap> {
        if level == 0 {
            return map;
        }
        let description = map.description().coarsened(level);
        Arc::new(Self {
            map,
            level,
            precision,
            description,
        })
    }

    fn below(&self, window: Window) -> Window {
        self.map.description().footprint(self.level, window)
    }
}

impl Heightmap for Reduced {
    fn description(&self) -> &Description {
        &self.description
    }

    fn load(&self, LoadRequest { layer, window }: LoadRequest) -> Result<Raster> {
        levels::read(
            &*self.map,
            LevelRequest {
                layer,
                level: self.level,
                window,
                precision: self.precision,
            },
        )
    }

    fn may_have_data(&self, window: Window) -> Result<bool> {
        let below = self.below(window);
        Ok(below.area() > 0 && self.map.may_have_data(below)?)
    }

    fn overview(&self, level: u8) -> Result<Option<Arc<dyn Heightmap>>> {
        match self.map.stored_tiling() {
            Some(_) => self.map.overview(self.level.saturating_add(level)),
            None => Ok(None),
        }
    }

    fn load_level(&self, request: LevelRequest) -> Result<Option<Raster>> {
        levels::ready(
            &*self.map,
            request.at(self.level + request.level, request.window),
        )
    }

    fn preload_windows(&self, layer: Layer, level: u8, windows: &[Window]) -> Result<()> {
        levels::preload(&*self.map, layer, self.level + level, windows)
    }

    fn window_summary(&self, window: Window) -> Result<Option<WindowSummary>> {
        // A map's own levels may draw on the ground around a sample.
        let below = self.map.window_summary(self.below(window.grown(2)))?;
        Ok(below.map(|below| WindowSummary {
            is_exact: false,
            ..below
        }))
    }

    fn finest_level_in(&self, window: Window) -> Result<u8> {
        Ok(self
            .map
            .finest_level_in(self.below(window))?
            .saturating_sub(self.level))
    }
}
