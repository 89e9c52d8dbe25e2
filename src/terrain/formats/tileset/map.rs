//! One zoom of an archive, as a heightmap in Web Mercator.

use std::sync::Arc;

use super::pyramid::Pyramid;
use crate::error::Result;
use crate::terrain::model::{
    Description, Heightmap, Layer, LevelRequest, LoadRequest, Raster, Window,
};

pub(super) struct Zoom {
    pyramid: Arc<Pyramid>,
    zoom: u8,
    /// Where it lies in the world.
    extent: Window,
    description: Description,
}

impl Zoom {
    /// The map at `zoom`, whose description is `like` but for its size and place. It is `None` if the archive
    /// has no such zoom, or no pixel at it.
    pub fn of(pyramid: Arc<Pyramid>, zoom: u8, like: &Description) -> Option<Self> {
        let extent = pyramid
            .extent(zoom)
            .filter(|_| pyramid.zooms.contains(&zoom))?;
        let Description {
            width,
            height,
            georeference,
            crs,
            ..
        } = pyramid.grid.world(zoom).cropped(extent);
        Some(Self {
            pyramid,
            zoom,
            extent,
            description: Description {
                width,
                height,
                georeference,
                crs,
                ..like.clone()
            },
        })
    }

    fn in_world(&self, window: Window) -> Window {
        window.relative_to(-self.extent.x, -self.extent.y)
    }
}

impl Heightmap for Zoom {
    fn description(&self) -> &Description {
        &self.description
    }

    fn load(&self, LoadRequest { window, .. }: LoadRequest) -> Result<Raster> {
        self.pyramid.read(self.zoom, self.in_world(window))
    }

    fn may_have_data(&self, window: Window) -> Result<bool> {
        self.pyramid.has_any_in(self.zoom, self.in_world(window))
    }

    fn overview(&self, level: u8) -> Result<Option<Arc<dyn Heightmap>>> {
        let coarser = self
            .zoom
            .checked_sub(level)
            .and_then(|zoom| Self::of(Arc::clone(&self.pyramid), zoom, &self.description));
        Ok(coarser.map(|it| Arc::new(it) as _))
    }

    /// Resamples straight from a coarser zoom where the archive has nothing finer. Averaging interpolated
    /// heights would only take longer.
    fn load_level(
        &self,
        LevelRequest { level, window, .. }: LevelRequest,
    ) -> Result<Option<Raster>> {
        let finest = self.pyramid.finest_in(
            self.zoom,
            self.in_world(self.description.footprint(level, window)),
        )?;
        let place = self
            .description
            .georeference
            .unwrap_or_default()
            .coarsened(level);
        let coarse = finest.filter(|zoom| self.zoom - zoom >= level);
        coarse
            .map(|zoom| self.pyramid.resampled(zoom, place, window))
            .transpose()
    }

    fn preload_windows(&self, _: Layer, level: u8, windows: &[Window]) -> Result<()> {
        let windows = windows.iter().filter(|_| level == 0);
        self.pyramid
            .preload(self.zoom, windows.map(|&window| self.in_world(window)))
    }

    fn finest_level_in(&self, window: Window) -> Result<u8> {
        let finest = self.pyramid.finest_in(self.zoom, self.in_world(window))?;
        Ok(finest.map_or(u8::MAX, |zoom| self.zoom - zoom))
    }
}
