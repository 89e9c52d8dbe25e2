//! Elevation files as one map: its description, its windows, and heights at places.

use std::ffi::{CString, c_char};
use std::sync::{Arc, Mutex, PoisonError};

use terrapage::Result;
use terrapage::progress::Progress;
use terrapage::terrain::streamer::{ExactQueries, LocalFrame};
use terrapage::terrain::{
    Conversion, Description, Layer, Raster, Sample, Sampler, TileStreamer, Tiles, Window,
};

use crate::cache::tp_cache;
use crate::callbacks::{file_of, tp_callbacks};
use crate::pointer::{self, Extensible};
use crate::status::{c_text, guarded, invalid, tp_status};

/// One elevation file of any format, or the merge of several.
pub struct tp_map {
    conversion: Conversion,
    tiles: Tiles,
    sampler: Sampler,
    frame: LocalFrame,
    crs: Option<CString>,
    /// Each is made when it is first needed, since that may read the whole map.
    streamable: Mutex<Option<Tiles>>,
    queries: Mutex<Option<Arc<ExactQueries>>>,
}

/// A map's size and place.
#[repr(C)]
pub struct tp_map_info {
    /// The struct's sizeof.
    pub size: usize,
    /// The columns of level 0, which is the finest. Each level has half as many as the one before, rounded up.
    pub width: u32,
    /// The rows of level 0.
    pub height: u32,
    /// The number of levels.
    pub levels: u32,
    /// The EPSG code of its coordinate system, or 0.
    pub epsg: u32,
    /// The coordinate system as well-known text, or null. The text lasts as long as the map's handle.
    pub wkt: *const c_char,
    /// The x and y of the outer corner of its first sample.
    pub corner: [f64; 2],
    /// The change of x from one column to the next, and of y from one row to the next.
    pub step: [f64; 2],
    /// The metres upwards that a height of 1 stands for: 0.3048 for feet, and -1 for depths in metres.
    pub metres_up: f64,
    /// Whether the map is georeferenced. If not, x and y are columns and rows.
    pub is_georeferenced: bool,
    /// Room for later fields. It is zeros.
    pub reserved: [u8; 7],
}

// SAFETY: it starts with its size, and zeros are valid in all its fields.
unsafe impl Extensible for tp_map_info {}

/// A rectangle of samples. It may reach beyond a map.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct tp_window {
    /// The first column.
    pub x: i64,
    /// The first row.
    pub y: i64,
    /// The number of columns.
    pub width: u32,
    /// The number of rows.
    pub height: u32,
}

impl From<Window> for tp_window {
    fn from(
        Window {
            x,
            y,
            width,
            height,
            ..
        }: Window,
    ) -> Self {
        Self {
            x,
            y,
            width,
            height,
        }
    }
}

impl tp_map {
    fn new(conversion: Conversion) -> Result<Self> {
        let (map, own) = (conversion.merged(), conversion.merged().description());
        Ok(Self {
            tiles: Tiles::new(Arc::clone(map))?,
            sampler: Sampler::new(Arc::clone(map))?.threads(1),
            frame: LocalFrame::new(own),
            crs: own
                .crs
                .as_ref()
                .and_then(|crs| crs.to_wkt())
                .map(|text| c_text(&text)),
            streamable: Mutex::default(),
            queries: Mutex::default(),
            conversion,
        })
    }

    pub(crate) fn streamable(&self) -> Result<Tiles> {
        once(&self.streamable, || {
            Ok(self.conversion.streamable(&Progress::default())?.tiles)
        })
    }

    pub(crate) fn queries(&self) -> Result<Arc<ExactQueries>> {
        once(&self.queries, || {
            TileStreamer::builder()
                .build_exact_queries(&self.streamable()?)
                .map(Arc::new)
        })
    }
}

/// After a failure, the next call tries again.
fn once<T: Clone>(cell: &Mutex<Option<T>>, make: impl FnOnce() -> Result<T>) -> Result<T> {
    let mut cell = cell.lock().unwrap_or_else(PoisonError::into_inner);
    match &*cell {
        Some(made) => Ok(made.clone()),
        None => Ok(cell.insert(make()?).clone()),
    }
}

/// Opens files, folders, wildcards and URLs as one map. Where they overlap, later ones win. It reads little
/// more than their headers. It takes the options for reading, for the grid and for remote files.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_map_open(
    cache: *const tp_cache,
    paths: *const *const c_char,
    path_count: usize,
    options: *const *const c_char,
    option_count: usize,
    map: *mut *mut tp_map,
) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe {
        pointer::create(map, || {
            let paths = pointer::items(paths, path_count, "paths")?
                .iter()
                .map(|&path| pointer::path(path));
            let (cache, options) = (
                pointer::shared(cache, "cache")?,
                pointer::options(options, option_count)?,
            );
            tp_map::new(options.open(
                &paths.collect::<Result<Vec<_>>>()?,
                &cache.opener,
                &Progress::default(),
            )?)
        })
    })
}

/// As tp_map_open, for one file that the caller implements with callbacks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_map_open_callbacks(
    cache: *const tp_cache,
    callbacks: *const tp_callbacks,
    options: *const *const c_char,
    option_count: usize,
    map: *mut *mut tp_map,
) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe {
        let file = file_of(callbacks);
        pointer::create(map, || {
            tp_map::new(
                pointer::options(options, option_count)?
                    .open_from(file?, &pointer::shared(cache, "cache")?.opener)?,
            )
        })
    })
}

/// Fills `info` with the map's size and place.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_map_get_info(map: *const tp_map, info: *mut tp_map_info) -> tp_status {
    guarded(|| {
        // SAFETY: see the crate's page.
        let map = unsafe { pointer::shared(map, "map") }?;
        let own = map.tiles.description();
        let (corner, step) = own.georeference.map_or(([0.0; 2], [1.0; 2]), |it| {
            ([it.corner_x, it.corner_y], [it.step_x, it.step_y])
        });
        let described = tp_map_info {
            size: 0,
            width: own.width,
            height: own.height,
            levels: map.tiles.tiling().levels().into(),
            epsg: own.crs.as_ref().and_then(|crs| crs.epsg()).unwrap_or(0),
            wkt: map
                .crs
                .as_ref()
                .map_or(std::ptr::null(), |text| text.as_ptr()),
            corner,
            step,
            metres_up: own.metres_up(),
            is_georeferenced: own.georeference.is_some(),
            reserved: [0; 7],
        };
        // SAFETY: see the crate's page.
        unsafe { pointer::write(info, "info", described) }
    })
}

/// Reads the heights in a window of `level`, row by row, in the map's own unit, with NaN for a void and
/// beyond the map. `count` is the number of floats that `heights` has room for, which must be enough for the
/// window. A window has at most 2^28 samples.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_map_read(
    map: *const tp_map,
    level: u32,
    window: tp_window,
    heights: *mut f32,
    count: usize,
) -> tp_status {
    guarded(|| {
        // SAFETY: see the crate's page.
        let (map, heights) = unsafe {
            (
                pointer::shared(map, "map")?,
                pointer::items_mut(heights, count, "heights")?,
            )
        };
        let window = Window::new(window.x, window.y, window.width, window.height);
        if window.area() > count as u64 {
            return Err(invalid(format!(
                "the window has {} samples, and there is room for {count}",
                window.area()
            )));
        }
        let level =
            u8::try_from(level).map_err(|_| invalid(format!("there is no level {level}")))?;
        fill(
            heights,
            &map.tiles.read_window(Layer::Elevation, level, window)?,
            map.tiles.description(),
        );
        Ok(())
    })
}

fn fill(heights: &mut [f32], raster: &Raster, map: &Description) {
    /// The usual types have a loop of their own, which runs in vectors.
    fn plain<T: Sample + Into<f32>>(heights: &mut [f32], raster: &Raster) -> Option<()> {
        heights
            .iter_mut()
            .zip(raster.samples::<T>()?)
            .for_each(|(height, &sample)| *height = sample.into());
        for (height, &is_void) in heights.iter_mut().zip(raster.voids().unwrap_or_default()) {
            *height = if is_void { f32::NAN } else { *height };
        }
        Some(())
    }
    let is_done = (map.scale, map.offset) == (1.0, 0.0)
        && [plain::<f32>, plain::<i16>, plain::<u16>]
            .iter()
            .any(|plain| plain(heights, raster).is_some());
    if !is_done {
        heights
            .iter_mut()
            .zip(raster.values())
            .for_each(|(height, sample)| {
                *height = sample.map_or(f32::NAN, |it| map.to_height(it) as f32)
            });
    }
}

/// Finds the bilinear height at each of `count` places, with NaN on a void and outside the map. `places` has
/// two numbers for each place: x and y in the map's own coordinates. Each tile is read once, whatever the
/// order of the places.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_map_sample(
    map: *const tp_map,
    places: *const f64,
    count: usize,
    heights: *mut f64,
) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe {
        let places = Vec::from_iter(
            pointer::items(places.cast::<[f64; 2]>(), count, "places")?
                .iter()
                .map(|&place| place.into()),
        );
        let (map, heights) = (
            pointer::shared(map, "map")?,
            pointer::items_mut(heights, count, "heights")?,
        );
        heights
            .iter_mut()
            .zip(map.sampler.heights(&places)?)
            .for_each(|(height, found)| *height = found.unwrap_or(f64::NAN));
        Ok(())
    })
}

/// Converts the three numbers at `point`, in place, from the map's own x, y and height to its local frame.
/// That frame is in metres from the map's middle, with x east, y north and z up. Rays and streamers use it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_map_to_local(map: *const tp_map, point: *mut f64) -> tp_status {
    guarded(|| {
        // SAFETY: see the crate's page.
        let (frame, [x, y, z]) = unsafe {
            (
                pointer::shared(map, "map")?.frame,
                pointer::unique(point.cast::<[f64; 3]>(), "point")?,
            )
        };
        ([*x, *y], *z) = (frame.world_to_local(*x, *y), frame.height_to_local(*z));
        Ok(())
    })
}

/// The inverse of tp_map_to_local.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_map_from_local(map: *const tp_map, point: *mut f64) -> tp_status {
    guarded(|| {
        // SAFETY: see the crate's page.
        let (frame, [x, y, z]) = unsafe {
            (
                pointer::shared(map, "map")?.frame,
                pointer::unique(point.cast::<[f64; 3]>(), "point")?,
            )
        };
        ([*x, *y], *z) = (
            frame.local_to_world(*x, *y),
            *z / frame.height_to_local(1.0),
        );
        Ok(())
    })
}

/// Frees the handle. Streamers that were made from the map go on working.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_map_free(map: *mut tp_map) {
    // SAFETY: see the crate's page.
    unsafe { pointer::free(map) }
}
