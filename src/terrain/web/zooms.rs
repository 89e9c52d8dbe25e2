//! Maps as the world at each zoom, in metres. Every zoom is resampled straight from them.

use std::sync::{Arc, OnceLock};

use super::Map;
use crate::error::Result;
use crate::terrain::model::web_grid::WebGrid;
use crate::terrain::model::{Bounds, DatumOperation, HeightmapExt, Layer, Raster, Unit, Window};
use crate::terrain::views::grinder::Mosaic;
use crate::terrain::views::regrid::Reprojected;
use crate::terrain::views::{Adjusted, Regrid};

pub(super) struct Zooms {
    pub grid: WebGrid,
    sources: Reprojected,
    worlds: Vec<OnceLock<Result<Map>>>,
}

/// Where the maps of one grid lie, within the crop.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub area: Bounds,
    /// The first zoom that is as fine as they are.
    pub zoom: u8,
}

impl Zooms {
    pub fn new(grid: WebGrid, settings: &Regrid, maps: &[Map]) -> Result<Self> {
        Ok(Self {
            grid,
            sources: Reprojected::new(settings, grid.crs(), maps)?,
            worlds: vec![OnceLock::new(); usize::from(grid.zoom_max()) + 1],
        })
    }

    /// Logs how the maps are reprojected, and returns the operations that take them to the grid's datum.
    pub fn report(&self) -> Result<Vec<DatumOperation>> {
        let merged = self.sources.on(&self.grid.world(0))?;
        self.sources.report(&merged);
        Ok(merged.operations())
    }

    pub fn parts(&self) -> Vec<Extent> {
        let (grid, mut parts) = (self.grid, Vec::new());
        for (area, step) in self.sources.parts() {
            let areas = match self.sources.crop() {
                Some(crop) => [-1.0, 0.0, 1.0]
                    .map(|turns| area.shifted(turns * grid.turn()).intersection(crop)),
                None => [Some(area), None, None],
            };
            parts.extend(areas.into_iter().flatten().map(|area| Extent {
                area,
                zoom: grid.zoom_for(step),
            }));
        }
        parts
    }

    pub fn world(&self, zoom: u8) -> Result<&Map> {
        self.worlds[usize::from(zoom)]
            .get_or_init(|| self.lay_out(zoom))
            .as_ref()
            .map_err(Clone::clone)
    }

    fn lay_out(&self, zoom: u8) -> Result<Map> {
        let mut world: Map = Arc::new(self.sources.on(&self.grid.world(zoom))?);
        if world.description().metres_up() != 1.0 {
            world = Arc::new(Adjusted::new(world).converted_to(Unit::METRE));
        }
        let Some(crop) = self.sources.crop() else {
            return Ok(world);
        };
        let (place, all) = (self.grid.place(zoom), world.description());
        let piece = |window| {
            (
                Arc::new(Mosaic::cropped(Arc::clone(&world), window)) as Map,
                place.starting_at(window),
            )
        };
        let pieces = self
            .grid
            .windows_of(crop, place, all.window())
            .map(piece)
            .collect();
        Ok(Arc::new(Mosaic::at(all.clone(), pieces)))
    }

    /// The heights in `window`, which goes on across the antimeridian.
    pub fn read_around(&self, zoom: u8, window: Window) -> Result<Raster> {
        let world = self.world(zoom)?;
        let (all, mut heights) = (
            world.description().window(),
            world.read(Layer::Elevation, window)?,
        );
        for shift in [-i64::from(all.width), all.width.into()] {
            if let Some(beyond) = window.relative_to(shift, 0).intersection(all) {
                heights.overlay(
                    &world.read(Layer::Elevation, beyond)?,
                    beyond.x + shift - window.x,
                    beyond.y - window.y,
                );
            }
        }
        Ok(heights.tidied())
    }
}
