//! Maps that have been placed in one system, and are laid on many grids of it: the zooms of a web map.

use std::{slice, sync::Arc};

use super::frame::Frame;
use super::{Area, Regrid, Regridded};
use crate::error::{Error, Remedy, Result, Setting};
use crate::terrain::model::{Bounds, Crs, Description, Heightmap, Precision};
use crate::terrain::views::grinder::units::and_more;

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
        let maps = match settings.frame(maps) {
            Err(error) if has_no_place(&error) => without_polar_maps(&settings, maps)?,
            frame => return Ok(Self::of(settings, frame?, maps.to_vec())),
        };
        let frame = settings.frame(&maps)?;
        Ok(Self::of(settings, frame, maps))
    }

    fn of(settings: Regrid, mut frame: Frame, maps: Vec<Arc<dyn Heightmap>>) -> Self {
        frame
            .sources
            .iter_mut()
            .for_each(|source| source.precision = Precision::Approximate);
        Self {
            settings,
            frame,
            maps,
        }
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

fn has_no_place(error: &Error) -> bool {
    error.remedy().and_then(Remedy::setting) == Some(Setting::Crs)
}

/// Leaves out those that have no place in Web Mercator, with a warning. It fails if that leaves none.
fn without_polar_maps(
    settings: &Regrid,
    maps: &[Arc<dyn Heightmap>],
) -> Result<Vec<Arc<dyn Heightmap>>> {
    let is_polar = |map: &Arc<dyn Heightmap>| {
        settings
            .frame(slice::from_ref(map))
            .is_err_and(|it| has_no_place(&it))
    };
    let (polar, rest): (Vec<_>, Vec<_>) = maps.iter().cloned().partition(is_polar);
    let Some(first) = polar.first() else {
        return Ok(rest);
    };
    let doubt =
        Error::invalid_input("it is in no picture, since Web Mercator ends at 85.05 degrees")
            .with_remedy("a quantized mesh reaches the poles")
            .context(and_more(&first.description().name, polar.len() - 1));
    if rest.is_empty() {
        return Err(doubt);
    }
    doubt.warn();
    Ok(rest)
}
