//! Maps on a grid of the user's choice: reprojected, cropped and resampled in one step.

mod area;
mod feathered;
pub(in crate::terrain) mod frame;
pub(in crate::terrain) mod gather;
pub(in crate::terrain) mod layout;
mod outline;
pub(in crate::terrain) mod regridded;
mod reprojected;
pub(in crate::terrain) mod source;

use std::sync::Arc;

pub use regridded::Regridded;
pub(in crate::terrain) use reprojected::Reprojected;

use super::distance::DISTANCE_MAX;
use super::warp::Resampling;
use crate::error::{Error, Result};
use crate::terrain::model::{Bounds, Crs, Description, Heightmap};
use area::Area;
use frame::Frame;

#[derive(Clone, Debug, Default)]
enum System {
    /// The system of the inputs.
    #[default]
    Own,
    Given(Crs),
    /// One that an earlier look at the inputs has settled on.
    Chosen(Crs),
    Local,
    /// The inputs' own system if it has true metres, and otherwise a local one.
    Metres,
}

/// The settings for putting maps on a new grid: reprojecting, cropping and resampling them. Whatever is not
/// set is taken from the maps.
///
/// Each map is resampled once, straight onto the grid, and one that lies on it already is copied exactly. Positions
/// are right to a twentieth of a sample. Later maps win, as in a [`HeightmapGrinder`](super::HeightmapGrinder).
///
/// ```
/// use std::sync::Arc;
/// use terrapage::terrain::{Crs, Georeference, Heightmap, HeightmapExt, MemoryHeightmap, Raster, Regrid, Window};
///
/// let plain = MemoryHeightmap::new("plain", Raster::from_fn(Window::new(0, 0, 100, 100), |_, _| Some(420_i16))?)
///     .described(|it| it.georeference = Some(Georeference::new(9.0, 48.1, 0.001, -0.001)))
///     .described(|it| it.crs = Some(Crs::from_epsg(4326)));
/// let utm = Regrid::new().crs("EPSG:32632".parse()?).step(100.0, 100.0).apply(&[Arc::new(plain)])?;
/// assert_eq!(utm.description().bounds().west, 500_000.0);
/// assert_eq!(utm.height_at(503_000.0, 5_320_000.0)?, Some(420.0));
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Regrid {
    system: System,
    area: Option<Area>,
    pub(in crate::terrain) step: Option<(f64, f64)>,
    pub(in crate::terrain) samples: Option<(u32, u32)>,
    pub(in crate::terrain) like: Option<Description>,
    resampling: Resampling,
    feather: u32,
    has_floats: bool,
}

impl Regrid {
    /// Makes settings that leave the grid of the maps as it is.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether it may leave out a part of the inputs.
    pub(in crate::terrain) fn crops(&self) -> bool {
        self.area.is_some() || self.like.is_some()
    }

    pub(in crate::terrain) fn blends(&self) -> bool {
        self.feather > 0
    }

    /// Sets the coordinate system of the new grid. Only its horizontal part is used. Every map must then name
    /// its own system.
    pub fn crs(self, crs: Crs) -> Self {
        Self {
            system: System::Given(crs),
            ..self
        }
    }

    /// Chooses a local coordinate system in true metres: transverse Mercator on the first map's datum. Its
    /// origin is the middle of the data, or of the [longitudes and latitudes](Self::bounds_lonlat) that are
    /// asked for.
    pub fn local(self) -> Self {
        Self {
            system: System::Local,
            ..self
        }
    }

    /// Sets the outer edges of the new grid, in its own coordinates. If neither a step nor a size is set and
    /// the finest map is in the grid's system, the edges grow to whole samples of that map, so a crop is an
    /// exact copy.
    pub fn bounds(self, bounds: Bounds) -> Self {
        Self {
            area: Some(Area::Own(bounds)),
            ..self
        }
    }

    /// Sets the area that the new grid must hold as [longitudes and latitudes](Crs::lonlat), in place of
    /// [`bounds`](Self::bounds).
    pub fn bounds_lonlat(self, bounds: Bounds) -> Self {
        Self {
            area: Some(Area::LonLat(bounds)),
            ..self
        }
    }

    /// Sets the size of a sample, in the new grid's units. By default a sample has the same area as one of
    /// the finest map.
    pub fn step(self, x: f64, y: f64) -> Self {
        Self {
            step: Some((x, y)),
            ..self
        }
    }

    /// Sets the number of columns and rows that the bounds are divided into. If a step is set too, the grid
    /// is centred on the middle of the data.
    pub fn samples(self, width: u32, height: u32) -> Self {
        Self {
            samples: Some((width, height)),
            ..self
        }
    }

    /// Takes the system, the bounds and the size from another map. None of those, nor a step, may then be
    /// set.
    pub fn like(self, map: &Description) -> Self {
        Self {
            like: Some(map.clone()),
            ..self
        }
    }

    /// Sets how heights are found between samples.
    pub fn resampling(self, resampling: Resampling) -> Self {
        Self { resampling, ..self }
    }

    /// Blends each map into those under it, over this many `samples` of the new grid from its edges and its
    /// voids. Tiles that follow one another on one grid count as one map. The most is 1000.
    pub fn feather(self, samples: u32) -> Self {
        Self {
            feather: samples,
            ..self
        }
    }

    /// Makes the result hold plain heights as floats, with scale and offset applied. By default it keeps the
    /// maps' sample type, and interpolated heights are rounded to that.
    pub fn floats(self) -> Self {
        Self {
            has_floats: true,
            ..self
        }
    }

    /// Fails for settings that are wrong whatever the maps are.
    pub fn check(&self) -> Result<()> {
        self.area.map(Area::ordered).transpose()?;
        let is_placed = self.area.is_some() || self.step.is_some() || self.samples.is_some();
        let is_side = |side: u32| (1..=Description::SIDE_MAX).contains(&side);
        let fault = if self.like.is_some()
            && (is_placed || matches!(self.system, System::Given(_) | System::Local))
        {
            "a grid like another map's cannot also have a system, bounds, a step or a size"
                .to_owned()
        } else if self.area.is_some() && self.step.is_some() && self.samples.is_some() {
            "bounds, a step and a size contradict each other; give two of them".to_owned()
        } else if self
            .step
            .is_some_and(|(x, y)| !(x.is_normal() && y.is_normal() && x > 0.0 && y > 0.0))
        {
            "a step must be a number above 0".to_owned()
        } else if self
            .samples
            .is_some_and(|(width, height)| !is_side(width) || !is_side(height))
        {
            format!(
                "a grid has from 1 to {} samples a side",
                Description::SIDE_MAX
            )
        } else if self.feather > DISTANCE_MAX {
            format!("a feather is at most {DISTANCE_MAX} samples wide")
        } else {
            return Ok(());
        };
        Err(Error::invalid_input(fault))
    }

    /// The merge of `maps` on the grid. It reads no samples, and logs how each datum is shifted.
    ///
    /// It fails as [`check`](Self::check) does, for maps in several systems unless one is set, for a system that
    /// cannot be transformed, and for a grid that misses the data.
    pub fn apply(&self, maps: &[Arc<dyn Heightmap>]) -> Result<Regridded> {
        let merged = self.quietly(maps)?;
        merged.report(maps);
        if matches!(&self.system, System::Given(crs) if crs.has_vertical()) {
            log::warn!(
                "the heights stay as they are: only the horizontal part of the new coordinate system is used"
            );
        }
        Ok(merged)
    }

    /// As [`apply`](Self::apply), but logs nothing.
    pub(in crate::terrain) fn quietly(&self, maps: &[Arc<dyn Heightmap>]) -> Result<Regridded> {
        self.explained(|settings| Regridded::new(settings, &settings.frame(maps)?, maps))
    }

    /// The result of `work`. If that fails, but would not with x and y exchanged, the error says so.
    pub(in crate::terrain) fn explained<T>(&self, work: impl Fn(&Self) -> Result<T>) -> Result<T> {
        work(self).map_err(|error| match self.area {
            Some(area)
                if work(&Self {
                    area: Some(area.swapped()),
                    ..self.clone()
                })
                .is_ok() =>
            {
                area::looks_swapped(area.bounds())
            }
            _ => error,
        })
    }

    pub(in crate::terrain) fn frame(&self, maps: &[Arc<dyn Heightmap>]) -> Result<Frame> {
        self.check()?;
        maps.iter().try_for_each(|map| map.description().check())?;
        if maps.is_empty() {
            return Err(Error::invalid_input("no input was given"));
        }
        Frame::new(self, maps)
    }

    /// Whether it names the system that the maps are merged in.
    pub(in crate::terrain) fn has_system(&self) -> bool {
        !matches!(self.system, System::Own)
            || self.like.as_ref().is_some_and(|like| like.crs.is_some())
    }

    /// Unless a system is set, chooses one of true metres.
    pub(in crate::terrain) fn in_metres(self) -> Self {
        match self.system {
            System::Own => Self {
                system: System::Metres,
                ..self
            },
            _ => self,
        }
    }

    /// The same resampling and blending, for a grid that has been worked out.
    pub(in crate::terrain) fn fixed(
        self,
        crs: Option<Crs>,
        bounds: Bounds,
        samples: (u32, u32),
    ) -> Self {
        let system = match self.system {
            System::Given(_) => self.system,
            _ => crs.map_or(System::Own, System::Chosen),
        };
        Self {
            system,
            area: Some(Area::Own(bounds)),
            step: None,
            samples: Some(samples),
            ..self
        }
    }
}
