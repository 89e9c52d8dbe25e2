//! Elevation files as one map, whose windows and heights become NumPy arrays.

use std::{ffi::OsString, sync::Arc};

use numpy::ndarray::ArrayViewMut2;
use numpy::{Element, IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use terrapage::terrain::{
    self, Conversion, Description, ExportFormat, Exporter, Heightmap, Layer, Raster, Sample,
    SampleType, Sampler,
};
use terrapage::terrain::{Shaded, Shading, Statistics, Tiles, Window};
use terrapage::{MemoryFile, Result};

use crate::{Caches, Pairs, errors::OrRaise, options_of, paths_of, progress::Progress};

/// Fewer places are found sooner than a thread is started.
const PLACES_FOR_THREADS_MIN: usize = 10_000;

#[pyclass(frozen, module = "terrapage._native")]
pub struct Map {
    conversion: Conversion,
    tiles: Tiles,
}

/// Owns the samples that an array shows.
#[pyclass(frozen, module = "terrapage._native")]
struct Samples(#[expect(dead_code, reason = "the array points into it")] Raster);

/// Heights, and their voids unless there are none.
type Masked<'py> = (Bound<'py, PyAny>, Option<Bound<'py, PyArray2<bool>>>);

/// Evaluates `$body` with `$T` naming the Rust type of `$sample_type`.
macro_rules! with_type {
    ($sample_type:expr, $T:ident => $body:expr) => {
        with_type!(@ $sample_type, $T, $body, U8 u8, I8 i8, U16 u16, I16 i16, U32 u32, I32 i32, U64 u64, I64 i64, F32 f32)
    };
    (@ $sample_type:expr, $T:ident, $body:expr, $($name:ident $type:ty),*) => {
        match $sample_type {
            $(SampleType::$name => { type $T = $type; $body })*
            _ => { type $T = f64; $body }
        }
    };
}

/// Samples that are not heights yet become 64-bit floats.
fn height_type(map: &Description) -> SampleType {
    if (map.scale, map.offset) == (1.0, 0.0) {
        map.sample_type
    } else {
        SampleType::F64
    }
}

impl Map {
    /// With `filler` under the voids.
    fn heights<T: Sample>(
        &self,
        level: u8,
        window: Window,
        filler: T,
    ) -> Result<(Raster, Option<Vec<bool>>)> {
        let map = self.tiles.description();
        let samples = self.tiles.read_window(Layer::Elevation, level, window)?;
        let mut raster = samples.converted(height_type(map), map.scale, map.offset)?;
        let voids = raster.voids().map(<[bool]>::to_vec);
        let samples = raster.samples_mut().unwrap_or_default();
        for (sample, &is_void) in samples.iter_mut().zip(voids.as_deref().unwrap_or_default()) {
            *sample = if is_void { filler } else { *sample };
        }
        Ok((raster, voids))
    }

    fn masked<'py, T: Sample + Element>(
        &self,
        py: Python<'py>,
        level: u8,
        window: Window,
        filler: T,
    ) -> PyResult<Masked<'py>> {
        let (mut raster, voids) = py
            .detach(|| self.heights(level, window, filler))
            .or_raise()?;
        let shape = [window.height as usize, window.width as usize];
        let start = raster
            .samples_mut::<T>()
            .expect("a map has its own type")
            .as_mut_ptr();
        let owner = Bound::new(py, Samples(raster))?;
        // SAFETY: the samples have that shape, and lie on the heap. Their owner lasts as long as the array, and never touches them.
        let array = unsafe {
            PyArray2::borrow_from_array(
                &ArrayViewMut2::from_shape_ptr(shape, start),
                owner.into_any(),
            )
        };
        Ok((
            array.into_any(),
            voids
                .map(|voids| voids.into_pyarray(py).reshape(shape))
                .transpose()?,
        ))
    }
}

#[pymethods]
impl Map {
    #[new]
    fn new(
        py: Python<'_>,
        caches: &Caches,
        paths: Vec<OsString>,
        options: Pairs,
        progress: &Progress,
    ) -> PyResult<Self> {
        py.detach(|| {
            let conversion =
                options_of(options).open(&paths_of(paths)?, &caches.opener, &progress.0)?;
            Tiles::new(Arc::clone(conversion.merged())).map(|tiles| Self { conversion, tiles })
        })
        .or_raise()
    }

    /// The local files that it is read from.
    fn files(&self) -> &[std::path::PathBuf] {
        self.conversion.files()
    }

    /// What `Map`'s properties are made of.
    fn describe<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (map, tiling, all) = (
            self.tiles.description(),
            self.tiles.tiling(),
            PyDict::new(py),
        );
        let (crs, bounds) = (map.crs.as_ref(), map.bounds());
        all.set_item("name", &map.name)?;
        all.set_item("shape", (map.height, map.width))?;
        all.set_item("dtype", height_type(map).to_string())?;
        all.set_item("nodata", map.nodata)?;
        all.set_item("levels", tiling.levels())?;
        all.set_item("tile_size", tiling.tile_size())?;
        all.set_item("epsg", crs.and_then(|crs| crs.epsg()))?;
        all.set_item("wkt", crs.and_then(|crs| crs.to_wkt()))?;
        all.set_item(
            "corner_and_step",
            map.georeference
                .map(|it| (it.corner_x, it.corner_y, it.step_x, it.step_y)),
        )?;
        all.set_item(
            "bounds",
            (bounds.west, bounds.south, bounds.east, bounds.north),
        )?;
        all.set_item("unit", map.unit.map(|unit| unit.to_string()))?;
        all.set_item("metres_up", map.metres_up())?;
        Ok(all)
    }

    fn read<'py>(
        &self,
        py: Python<'py>,
        level: u8,
        window: (i64, i64, u32, u32),
        filler: &Bound<'py, PyAny>,
    ) -> PyResult<Masked<'py>> {
        let window = Window::new(window.0, window.1, window.2, window.3);
        with_type!(height_type(self.tiles.description()), T => self.masked::<T>(py, level, window, filler.extract()?))
    }

    /// The height at each row of `places`, or NaN. The array is one that no other thread has.
    fn sample<'py>(
        &self,
        py: Python<'py>,
        places: PyReadonlyArray2<'py, f64>,
        lonlat: bool,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (places, []) = places.as_slice()?.as_chunks::<2>() else {
            return Err(PyValueError::new_err("a place has two coordinates"));
        };
        let find = || {
            let mut sampler = Sampler::new(Arc::clone(self.tiles.map()))?;
            if places.len() < PLACES_FOR_THREADS_MIN {
                sampler = sampler.threads(1);
            }
            if lonlat {
                sampler = sampler.lonlat()?;
            }
            let heights =
                sampler.heights(&Vec::from_iter(places.iter().map(|&place| place.into())))?;
            Result::<_>::Ok(Vec::from_iter(
                heights.map(|height| height.unwrap_or(f64::NAN)),
            ))
        };
        Ok(py.detach(find).or_raise()?.into_pyarray(py))
    }

    /// Whether a coarse level takes no more than so many `samples` to read.
    fn is_quick_to_reduce(&self, py: Python<'_>, samples: u64) -> PyResult<bool> {
        let is_quick = || {
            let area = self
                .conversion
                .inputs()
                .iter()
                .map(|map| map.description().window().area())
                .fold(0, u64::saturating_add);
            Result::<_>::Ok(area <= samples || self.tiles.map().overview(1)?.is_some())
        };
        py.detach(is_quick).or_raise()
    }

    /// A PNG of `level`, tinted and shaded.
    fn preview<'py>(
        &self,
        py: Python<'py>,
        caches: &Caches,
        level: u8,
        progress: &Progress,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let draw = || {
            // It is read twice, so it is kept.
            let (coarse, file) = (
                terrain::at_level(Arc::clone(self.tiles.map()), level)?,
                MemoryFile::new(),
            );
            let kept = terrain::Dataset::builder()
                .levels_max(1)
                .tile_size(64)
                .progress(&progress.0)
                .create(&*coarse, Arc::new(MemoryFile::new()), &caches.pages)?;
            let (lowest, highest) = Statistics::of(&kept, &progress.0)?
                .range
                .unwrap_or_default();
            let relief =
                Shaded::new(Arc::new(kept), Shading::Relief).tint_range(lowest, highest)?;
            Exporter::new(ExportFormat::Png)
                .shading(Shading::Relief)
                .write(&relief, &file, &caches.pages)?;
            Result::<_>::Ok(file.into_vec())
        };
        Ok(PyBytes::new(py, &py.detach(draw).or_raise()?))
    }
}
