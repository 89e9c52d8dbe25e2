//! The trait of everything that has heights, and what can be done with any of them.

use std::{fmt, sync::Arc};

use super::interpolate::Between;
use super::{Description, Layer, LevelRequest, LoadRequest, Raster, Tiling, Window, WindowSummary};
use crate::error::Result;
// The only name that a folder of `terrain` takes from a later one: a released signature has it.
use crate::terrain::Dataset;

/// A grid of heights, any window of which is read on demand, from any thread.
///
/// Implement [`description`](Self::description) and [`load`](Self::load). Read with
/// [`HeightmapExt::read`], which checks what goes in and what comes out, or in
/// [`Tiles`](crate::terrain::Tiles). Each other method only saves work.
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

    /// The requested samples of a coarser level, or `None` if the map has no cheaper way to them than
    /// averaging the finer samples. A procedural map, for example, evaluates itself at that spacing.
    ///
    /// ```
    /// # use terrapage::terrain::*;
    /// struct Waves(Description);
    ///
    /// fn waves(window: Window, level: u8) -> terrapage::Result<Raster> {
    ///     let centre = |at: i64| (at as f32 + 0.5) * 2_f32.powi(level.into());
    ///     Raster::from_fn(window, |x, _| Some((centre(x) / 1e7).sin()))
    /// }
    ///
    /// impl Heightmap for Waves {
    /// #   fn description(&self) -> &Description { &self.0 }
    ///     fn load(&self, request: LoadRequest) -> terrapage::Result<Raster> {
    ///         waves(request.window, 0)
    ///     }
    ///
    ///     fn load_level(&self, request: LevelRequest) -> terrapage::Result<Option<Raster>> {
    ///         waves(request.window, request.level).map(Some)
    ///     }
    /// }
    ///
    /// let tiles = Tiles::new(Waves(Description::new("sea", 1 << 28, 1 << 28, SampleType::F32)))?;
    /// assert!(tiles.read_tile(Layer::Elevation, TileId::new(20, 0, 0))?.is_some());
    /// # Ok::<(), terrapage::Error>(())
    /// ```
    fn load_level(&self, request: LevelRequest) -> Result<Option<Raster>> {
        let _ = request;
        Ok(None)
    }

    /// Says that `windows`, which lie within `level`, are about to be read. A map whose reads wait
    /// for a device fetches what they need together.
    fn preload_windows(&self, layer: Layer, level: u8, windows: &[Window]) -> Result<()> {
        let _ = (layer, level, windows);
        Ok(())
    }

    /// Bounds on the elevation samples in `window`, which lies within the map, or `None` if the map knows
    /// none without reading the window.
    fn window_summary(&self, window: Window) -> Result<Option<WindowSummary>> {
        let _ = window;
        Ok(None)
    }

    /// The finest level with real detail anywhere in `window`, which lies within the map. Levels
    /// below it are interpolated, so they need be neither stored nor streamed.
    fn finest_level_in(&self, window: Window) -> Result<u8> {
        let _ = window;
        Ok(0)
    }

    /// The tiling in which the map stores all its levels, or `None` if it does not store them. If it has one,
    /// the [summary](Self::window_summary) of a tile's footprint must also bound that tile's own samples.
    fn stored_tiling(&self) -> Option<Tiling> {
        None
    }

    /// The dataset that this map is, if it is one, as for updating what an
    /// [`Opener`](crate::terrain::Opener) gave. It fails if its file has to be opened again, and cannot be.
    fn to_dataset(&self) -> Result<Option<Dataset>> {
        Ok(None)
    }
}

macro_rules! forward_through {
    ($($pointer:ty),*) => {$(
        #[deny(clippy::missing_trait_methods)]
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

            fn load_level(&self, request: LevelRequest) -> Result<Option<Raster>> {
                M::load_level(self, request)
            }

            fn preload_windows(&self, layer: Layer, level: u8, windows: &[Window]) -> Result<()> {
                M::preload_windows(self, layer, level, windows)
            }

            fn window_summary(&self, window: Window) -> Result<Option<WindowSummary>> {
                M::window_summary(self, window)
            }

            fn finest_level_in(&self, window: Window) -> Result<u8> {
                M::finest_level_in(self, window)
            }

            fn stored_tiling(&self) -> Option<Tiling> {
                M::stored_tiling(self)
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
        read_checked(self.description(), layer, 0, window, |window| {
            self.load(LoadRequest { layer, window })
        })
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
        let place = Between::at(map, column, row);
        Ok(place.height(
            map,
            &self.read(Layer::Elevation, place.samples())?,
            place.samples(),
        ))
    }
}

impl<M: Heightmap + ?Sized> HeightmapExt for M {}

/// Reads any `window` of `level` of `map`, with the checks of [`HeightmapExt::read`]. `load` is asked only
/// for the part that lies within the level.
#[inline]
pub(in crate::terrain) fn read_checked(
    map: &Description,
    layer: Layer,
    level: u8,
    window: Window,
    load: impl FnOnce(Window) -> Result<Raster>,
) -> Result<Raster> {
    let read = || {
        map.check_layer(layer)?;
        Raster::check_area(window.width, window.height)?;
        let Some(inside) = window.intersection(map.window().coarsened(level)) else {
            return map.void(layer, window);
        };
        let raster = map.accept(layer, inside, load(inside)?)?;
        match inside == window {
            true => Ok(raster),
            false => raster.crop(window.relative_to(inside.x, inside.y)),
        }
    };
    read().map_err(|error| error.context(&map.name))
}
