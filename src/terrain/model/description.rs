//! All that is known of a heightmap without reading its samples.

use std::collections::BTreeMap;

use super::ground_step::GroundStep;
use super::{Crs, Direction, Georeference, Layer, Layers, Raster, SampleType, Unit, Window};
use crate::error::{Error, ErrorKind, Result};

/// A heightmap's size, sample type and place. Make one with [`new`](Self::new), then set fields.
///
/// ```
/// use terrapage::terrain::{Crs, Description, Georeference, SampleType};
///
/// let mut description = Description::new("quarry", 800, 600, SampleType::U16);
/// description.georeference = Some(Georeference::new(412_000.0, 5_310_000.0, 0.5, -0.5));
/// description.crs = Some(Crs::from_epsg(25832));
/// description.scale = 0.01;
/// assert_eq!(description.to_height(25_000.0), 250.0);
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Description {
    /// What messages call the map: its file's name, if it has one.
    pub name: String,
    /// The name of its file format, such as `GeoTIFF`, if it was read from a file.
    pub format: Option<&'static str>,
    /// The number of columns.
    pub width: u32,
    /// The number of rows.
    pub height: u32,
    /// How the elevation is stored.
    pub sample_type: SampleType,
    /// The layers that it has. Elevation by default.
    pub layers: Layers,
    /// Where it lies, if that is known.
    pub georeference: Option<Georeference>,
    /// What its coordinates mean, if that is known.
    pub crs: Option<Crs>,
    /// The sample that stands for a void in its file. Writers keep it where they can. It decides
    /// nothing else: a [`Raster`](super::Raster) says itself where its voids are.
    pub nodata: Option<f64>,
    /// A height is a sample times this, plus the offset. 1 by default.
    pub scale: f64,
    /// See `scale`. 0 by default.
    pub offset: f64,
    /// The unit of the heights after scale and offset, if the map states one. Otherwise they are taken to be
    /// in metres.
    pub unit: Option<Unit>,
    /// Whether the values are heights or depths, if the map states that. Otherwise they are taken to be
    /// heights.
    pub direction: Option<Direction>,
    /// The surface that the heights are measured from, if the map states one: a name such as `NAVD88`, or an
    /// EPSG code.
    pub vertical_datum: Option<String>,
    /// Further facts as text, which datasets and GeoTIFFs keep.
    pub metadata: BTreeMap<String, String>,
}

impl Description {
    /// The most columns or rows. Samples 4 cm apart go round the Earth in that many.
    pub const SIDE_MAX: u32 = 1 << 30;

    /// Describes a map that has only the elevation layer, and no georeference.
    pub fn new(name: impl Into<String>, width: u32, height: u32, sample_type: SampleType) -> Self {
        Self {
            name: name.into(),
            format: None,
            width,
            height,
            sample_type,
            layers: Layer::Elevation.into(),
            georeference: None,
            crs: None,
            nodata: None,
            scale: 1.0,
            offset: 0.0,
            unit: None,
            direction: None,
            vertical_datum: None,
            metadata: BTreeMap::new(),
        }
    }

    /// The window that covers the whole map.
    pub fn window(&self) -> Window {
        Window::new(0, 0, self.width, self.height)
    }

    /// The height that an elevation sample stands for.
    pub fn to_height(&self, sample: f64) -> f64 {
        sample * self.scale + self.offset
    }

    /// The float type for the map's samples once scale and offset are applied, if the heights then lie near
    /// `offset`.
    pub(crate) fn float_type_around(&self, offset: f64) -> SampleType {
        /// Beyond this, as at a planet's radius, the steps of an `f32` are over 4 mm.
        const SINGLE_MAX: f64 = 65_536.0;
        self.sample_type.union(if offset.abs() < SINGLE_MAX {
            SampleType::F32
        } else {
            SampleType::F64
        })
    }

    /// The lower and the higher of the heights that two samples stand for.
    pub(crate) fn to_heights(&self, (a, b): (f64, f64)) -> (f64, f64) {
        let (a, b) = (self.to_height(a), self.to_height(b));
        (a.min(b), a.max(b))
    }

    /// Whether its coordinates are degrees. If it names no system, they are taken to be if they
    /// fit the globe in small steps.
    pub(crate) fn is_in_degrees(&self) -> bool {
        /// 30 arc seconds is the coarsest common step, and grids in metres are seldom this fine.
        const STEP_MAX: f64 = 0.01;
        let is_fine = |place: Georeference| place.step_x.abs().max(place.step_y.abs()) <= STEP_MAX;
        let guess = || self.georeference.is_some_and(is_fine) && self.fits_degrees();
        self.crs.as_ref().map_or_else(guess, Crs::is_geographic)
    }

    /// Whether the centres of its samples could be longitudes and latitudes.
    pub(crate) fn fits_degrees(&self) -> bool {
        let place = self.georeference.unwrap_or_default();
        let last = place.to_world(f64::from(self.width) - 0.5, f64::from(self.height) - 0.5);
        [place.to_world(0.5, 0.5), last]
            .iter()
            .all(|(x, y)| x.abs() <= 360.5 && y.abs() <= 90.5)
    }

    /// About how many metres east the next column is, and north the next row, `row` samples from the corner.
    pub(crate) fn step_in_metres(&self, row: f64) -> (f64, f64) {
        GroundStep::of(self).at(row)
    }

    /// How the samples of `layer` are stored.
    pub fn sample_type_of(&self, layer: Layer) -> SampleType {
        match layer {
            Layer::Elevation => self.sample_type,
            Layer::Texture => SampleType::U32,
            Layer::Material => SampleType::U16,
            Layer::Displacement | Layer::Coverage => SampleType::F32,
        }
    }

    /// A raster of `layer` for `window`, with nothing but voids.
    pub(crate) fn void(&self, layer: Layer, window: Window) -> Result<Raster> {
        Raster::void(window.width, window.height, self.sample_type_of(layer))
    }

    /// The `raster` that a map gave for `window` of `layer`, if it has that shape, with its NaNs as voids.
    #[inline]
    pub(crate) fn accept(&self, layer: Layer, window: Window, raster: Raster) -> Result<Raster> {
        let (width, height, given) = (raster.width(), raster.height(), raster.sample_type());
        let wanted = self.sample_type_of(layer);
        if (width, height, given) != (window.width, window.height, wanted) {
            let message =
                format!("asked for {window} of {wanted}, it gave {width} x {height} of {given}");
            return Err(Error::invalid_input(message));
        }
        Ok(raster.with_nodata(None))
    }

    /// The map's own samples under `window` of `level`.
    pub(crate) fn footprint(&self, level: u8, window: Window) -> Window {
        window
            .refined(level)
            .intersection(self.window())
            .unwrap_or_default()
    }

    /// The column and the row of a place, if it lies in the map or on its edge.
    pub(crate) fn position(
        &self,
        x: f64,
        y: f64,
        is_in_degrees: impl Fn() -> bool,
    ) -> Option<(f64, f64)> {
        /// In samples. An edge's coordinates may have been rounded.
        const SLACK: f64 = 1e-6;
        let place = self.georeference.unwrap_or_default();
        let (width, height) = (f64::from(self.width), f64::from(self.height));
        let is_within = |at: f64, len: f64| (-SLACK..=len + SLACK).contains(&at);
        let inside = |turn: f64| {
            Some(place.to_grid(x + turn, y))
                .filter(|&(column, row)| is_within(column, width) && is_within(row, height))
        };
        // The coordinate system comes last, since it may have to be parsed.
        inside(0.0).or_else(|| inside(360.0).or(inside(-360.0)).filter(|_| is_in_degrees()))
    }

    /// As [`position`](Self::position), but a place outside the map is an error that says where the map lies.
    pub(crate) fn locate(&self, x: f64, y: f64) -> Result<(f64, f64)> {
        self.position(x, y, || self.is_in_degrees()).ok_or_else(|| {
            let bounds = self.bounds();
            // Adding 0 turns -0 into 0.
            let [x0, x1, y0, y1] = [bounds.west, bounds.east, bounds.south, bounds.north]
                .map(|at| (at * 1e6).round() / 1e6 + 0.0);
            let message = format!(
                "({x}, {y}) lies outside it: x runs from {x0} to {x1}, and y from {y0} to {y1}"
            );
            Error::invalid_input(message).context(&self.name)
        })
    }

    /// The same ground in `width` by `height` samples, as an overview has it.
    pub(crate) fn resized(&self, (width, height): (u32, u32)) -> Self {
        let mut map = Self {
            width,
            height,
            ..self.clone()
        };
        if let Some(place) = &mut map.georeference {
            place.step_x *= f64::from(self.width) / f64::from(width);
            place.step_y *= f64::from(self.height) / f64::from(height);
        }
        map
    }

    /// Whether `overview` has the size of its `level`. Writers round a side either way.
    pub(crate) fn has_at_level(&self, level: u8, overview: &Self) -> bool {
        let is_reduced = |side: u32, full: u32| {
            (f64::from(side) - f64::from(full) / 2_f64.powi(level.into())).abs() < 1.0
        };
        is_reduced(overview.width, self.width) && is_reduced(overview.height, self.height)
    }

    /// The same map, `level` levels up in a pyramid.
    pub(crate) fn coarsened(&self, level: u8) -> Self {
        let window = self.window().coarsened(level);
        Self {
            width: window.width,
            height: window.height,
            georeference: self.georeference.map(|place| place.coarsened(level)),
            ..self.clone()
        }
    }

    pub(crate) fn check_layer(&self, layer: Layer) -> Result<()> {
        let missing =
            || Error::invalid_input(format!("it has no {layer} layer")).context(&self.name);
        self.layers
            .contains(layer)
            .then_some(())
            .ok_or_else(missing)
    }

    /// Fails unless the size is within the limit, and the numbers can be computed with.
    pub(crate) fn check(&self) -> Result<()> {
        let (width, height, limit) = (self.width, self.height, Self::SIDE_MAX);
        let (kind, message) = if width == 0 || height == 0 {
            let message = format!("a grid of {width} x {height} samples is empty");
            (ErrorKind::InvalidInput, message)
        } else if width.max(height) > limit {
            let message = format!("{width} x {height} samples are more than {limit} a side");
            (ErrorKind::TooLarge, message)
        } else if let Some(place) = self.georeference.filter(|place| !place.is_usable()) {
            let message = format!(
                "the corner ({}, {}) and the steps ({}, {}) must be finite, and no step 0",
                place.corner_x, place.corner_y, place.step_x, place.step_y
            );
            (ErrorKind::InvalidInput, message)
        } else if !self.scale.is_normal() || !self.offset.is_finite() {
            let (scale, offset) = (self.scale, self.offset);
            let message = format!(
                "the scale {scale} and the offset {offset} must be finite, and the scale not 0"
            );
            (ErrorKind::InvalidInput, message)
        } else {
            return Ok(());
        };
        Err(Error::new(kind, message).context(&self.name))
    }
}
