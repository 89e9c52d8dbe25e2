//! The trait of everything that has heights, and what can be done with any of them.

use std::{fmt, sync::Arc};

use super::interpolate::{self, Tap};
use super::{Description, Layer, Raster, SampleType, Window};
use crate::error::{Error, Result};
use crate::terrain::Dataset;

/// What [`Heightmap::load`] is asked for. Only [`HeightmapExt::read`] makes one, after its checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LoadRequest {
    /// A layer that the map has.
    pub layer: Layer,
    /// It lies within the map, is not empty, and fits a [`Raster`].
    pub window: Window,
}

/// A grid of heights, any window of which is read on demand, from any thread.
///
/// Implement [`description`](Self::description) and [`load`](Self::load). Read with
/// [`HeightmapExt::read`], which checks what goes in and what comes out.
///
/// ```
/// use terrapage::terrain::{Description, Heightmap, HeightmapExt, Layer, LoadRequest};
/// use terrapage::terrain::{Raster, SampleType, Window};
///
/// struct Ramp(Description);
///
/// impl Heightmap for Ramp {
///     fn description(&self) -> &Description {
///         &self.0
///     }
///
///     fn load(&self, request: LoadRequest) -> terrapage::Result<Raster> {
///         Raster::from_fn(request.window, |x, _| Some(x as f32))
///     }
/// }
///
/// let ramp = Ramp(Description::new("ramp", 1000, 1000, SampleType::F32));
/// let edge = ramp.read(Layer::Elevation, Window::new(999, 0, 2, 1))?;
/// assert_eq!(Vec::from_iter(edge.values()), [Some(999.0), None]);
/// # Ok::<(), terrapage::Error>(())
/// ```
pub trait Heightmap: Send + Sync {
    /// Its size, sample type and place, which never change.
    fn description(&self) -> &Description;

    /// The requested samples, of the type that [`Description::sample_type_of`] gives.
    fn load(&self, request: LoadRequest) -> Result<Raster>;

    /// Whether `window`, which lies within the map, may hold anything but voids. A sparse map says
    /// `false` where it can tell cheaply, and empty space then costs no time.
    fn may_have_data(&self, window: Window) -> Result<bool> {
        let _ = window;
        Ok(true)
    }

    /// The map at a coarser `level`, from 1 up, if it has that ready: about half as many samples
    /// a side for each level, with a georeference of its own.
    fn overview(&self, level: u8) -> Result<Option<Arc<dyn Heightmap>>> {
        let _ = level;
        Ok(None)
    }

    /// The dataset that this map is, if it is one, as for streaming what an
    /// [`Opener`](crate::terrain::Opener) gave. It fails if its file has to be opened again, and cannot be.
    fn to_dataset(&self) -> Result<Option<Dataset>> {
        Ok(None)
    }
}

macro_rules! forward_through {
    ($($pointer:ty),*) => {$(
        impl<M: Heightmap + ?Sized> Heightmap for $pointer {
            fn description(&self) -> &Description {
                M::description(self)
            }
            fn load(&self, request: LoadRequest) -> Result<Raster> {
                M::load(self, request)
            }
            fn may_have_data(&self, window: Window) -> Result<bool> {
                M::may_have_data(self, window)
            }
            fn overview(&self, level: u8) -> Result<Option<Arc<dyn Heightmap>>> {
                M::overview(self, level)
            }
            fn to_dataset(&self) -> Result<Option<Dataset>> {
                M::to_dataset(self)
            }
        }
    )*};
}

forward_through!(&M, Box<M>, Arc<M>);

impl fmt::Debug for dyn Heightmap + '_ {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Heightmap")
            .field(self.description())
            .finish()
    }
}

/// What every [`Heightmap`] can do.
pub trait HeightmapExt: Heightmap {
    /// The samples of `layer` in any `window`, with voids where that reaches beyond the map, and
    /// in place of NaN and all beyond ±3.4e38.
    ///
    /// It fails if the map lacks the layer, or the window is too large for a [`Raster`].
    fn read(&self, layer: Layer, window: Window) -> Result<Raster> {
        let description = self.description();
        let sample_type = description.sample_type_of(layer);
        let read = || {
            description.check_layer(layer)?;
            Raster::check_area(window.width, window.height)?;
            let Some(inside) = window.intersection(description.window()) else {
                return Raster::void(window.width, window.height, sample_type);
            };
            let request = LoadRequest {
                layer,
                window: inside,
            };
            let raster = self.load(request)?.with_nodata(None);
            let shape = (raster.width(), raster.height(), raster.sample_type());
            if shape != (inside.width, inside.height, sample_type) {
                let (width, height, given) = shape;
                return Err(Error::invalid_input(format!(
                    "asked for {inside} of {sample_type}, it gave {width} x {height} of {given}"
                )));
            }
            match inside == window {
                true => Ok(raster),
                false => raster.crop(window.relative_to(inside.x, inside.y)),
            }
        };
        read().map_err(|error| error.context(&description.name))
    }

    /// The height at a place in the map's own coordinates, with scale and offset applied, or `None`
    /// on a void. It is bilinear in those of the four nearest samples that are not voids.
    ///
    /// Without a georeference, the coordinates are columns and rows from the outer corner.
    /// Longitudes count modulo 360. It fails for a place outside the map.
    fn height_at(&self, x: f64, y: f64) -> Result<Option<f64>> {
        let map = self.description();
        map.check()?;
        let (column, row) = map.locate(x, y)?;
        let (column, row) = (Tap::at(column, map.width), Tap::at(row, map.height));
        let [columns, rows] = [column, row].map(|tap| tap.samples[0]..tap.samples[1] + 1);
        let around = Window::spanning(columns, rows);
        let heights = self.read(Layer::Elevation, around)?;
        let heights = heights.converted(SampleType::F64, map.scale, map.offset)?;
        let (column, row) = (column.counted_from(around.x), row.counted_from(around.y));
        Ok(interpolate::resample(&heights, Layer::Elevation, &[column], &[row])?.get(0, 0))
    }
}

impl<M: Heightmap + ?Sized> HeightmapExt for M {}
