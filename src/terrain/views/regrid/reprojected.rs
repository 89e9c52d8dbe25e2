//! Maps that have been placed in one system, and are laid on many grids of it: the zooms of a web map.

use std::sync::Arc;

use super::frame::Frame;
use super::{Area, Regrid, Regridded};
use crate::error::Result;
use crate::terrain::model::{Bounds, Crs, Description, Heightmap, Precision};

pub(in crate::terrain) struct Reprojected {
    settings: Regrid,
    frame: Frame,
    maps: Vec<Arc<dyn Heightmap>>,
}

impl Regrid {
    /// Whether it says more of the grid than the longitudes and latitudes that it is to hold.
    pub(in crate::terrain) fn sets_grid(&self) -> bool {
        let is_sized = self.step.is_some() || self.samples.is_some() || self.like.is_some();
        is_sized || self.has_system() || matches!(self.area, Some(Area::Own(_)))
    }
}

impl Reprojected {
    /// A coarse grid is made of the maps' nearest levels, overviews too, so its cost does not grow with their size.
    pub fn new(settings: &Regrid, crs: Crs, maps: &[Arc<dyn Heightmap>]) -> Result<Self> {
        let settings = settings.clone().crs(crs).floats();
        let mut frame = settings.frame(maps)?;
        frame
            .sources
            .iter_mut()
            .for_each(|source| source.precision = Precision::Approximate);
        Ok(Self {
            settings,
            frame,
            maps: maps.to_vec(),
        })
    }

    /// Their merge on `grid`, which may miss them. It is not cropped.
    pub fn on(&self, grid: &Description) -> Result<Regridded> {
        Regridded::laid(&self.settings.clone().like(grid), &self.frame, &self.maps)
    }

    /// Logs how they get onto the grid of `merged`.
    pub fn report(&self, merged: &Regridded) {
        merged.report(&self.maps);
    }

    /// The area that was asked for, if any.
    pub fn crop(&self) -> Option<Bounds> {
        self.frame.wanted.map(|it| it.outer)
    }

    /// The bounds of the maps of each grid, and the side of a square with the area of one of their samples.
    pub fn parts(&self) -> impl Iterator<Item = (Bounds, f64)> {
        self.frame
            .sources
            .iter()
            .map(|it| (it.outline.outer, (it.steps.0 * it.steps.1).sqrt()))
    }
}
