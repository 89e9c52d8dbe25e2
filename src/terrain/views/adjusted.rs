//! Corrections to a heightmap's heights.

use std::sync::Arc;

use super::levels;
use crate::error::{Error, Result};
use crate::terrain::model::vertical::Vertical;
use crate::terrain::model::{
    Crs, Description, Direction, Heightmap, HeightmapExt, Layer, LevelRequest, LoadRequest, Raster,
    SampleType, Tiling, Unit, Window, WindowSummary,
};

/// A heightmap with a further void value, or with its heights scaled and shifted, as for another
/// unit or vertical datum.
///
/// ```
/// use terrapage::terrain::{Adjusted, HeightmapExt, Layer, MemoryHeightmap, Raster, Window};
///
/// let feet = MemoryHeightmap::new("survey", Raster::from_samples(2, 1, &[1000_i16, 0])?);
/// let metres = Adjusted::new(feet).with_nodata(0.0).with_heights(0.3048, -4.8)?;
/// let heights = metres.read(Layer::Elevation, Window::new(0, 0, 2, 1))?;
/// assert_eq!(Vec::from_iter(heights.values()), [Some(300.0), None]);
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Adjusted<M> {
    map: M,
    description: Description,
    voids: Vec<f64>,
    /// The scale and the offset that turn the map's samples into those of this view.
    scale: f64,
    offset: f64,
    /// The factor that turns the map's heights into those of this view. It applies to displacements too.
    height_scale: f64,
}

impl<M: Heightmap> Adjusted<M> {
    /// Wraps `map`, with no adjustment yet.
    pub fn new(map: M) -> Self {
        Self {
            description: map.description().clone(),
            map,
            voids: Vec::new(),
            scale: 1.0,
            offset: 0.0,
            height_scale: 1.0,
        }
    }

    /// Makes voids of the samples that equal `sample` as the map stores them. It adds to earlier
    /// calls.
    #[must_use]
    pub fn with_nodata(mut self, sample: f64) -> Self {
        self.voids.push(sample);
        if (self.scale, self.offset) == (1.0, 0.0) {
            self.description.nodata.get_or_insert(sample);
        }
        self
    }

    /// Multiplies each height by `scale`, and adds `offset`. Unless those are 1 and 0, the samples
    /// become plain heights, as floats. Displacements are multiplied too. It fails unless both are finite.
    ///
    /// A scale that turns the map's unit into metres, or metres into feet, changes the unit that it states, and a
    /// negative one turns depths into heights.
    pub fn with_heights(mut self, scale: f64, offset: f64) -> Result<Self> {
        if !scale.is_finite() || !offset.is_finite() {
            let message = format!("the scale {scale} and the offset {offset} must be finite");
            return Err(Error::invalid_input(message).context(&self.description.name));
        }
        let old = self.description.vertical();
        self.description.set_vertical(Vertical {
            unit: unit_after(scale.abs(), old.unit).or(old.unit),
            direction: old
                .direction
                .map(|own| if scale < 0.0 { Direction::Up } else { own }),
            ..old
        });
        Ok(self.scaled(scale, offset))
    }

    /// Declares that the heights are in `unit`, whatever the map states. No value changes.
    #[must_use]
    pub fn with_unit(mut self, unit: Unit) -> Self {
        let unit = Some(unit);
        self.description.set_vertical(Vertical {
            unit,
            ..self.description.vertical()
        });
        self
    }

    /// Declares that the coordinates are in `crs`, whatever the map states. No value changes. The unit,
    /// direction and datum of the heights stay, unless `crs` has a vertical part.
    #[must_use]
    pub fn with_crs(mut self, crs: &Crs) -> Self {
        let old = self.description.vertical();
        self.description.crs = Some(if crs.has_vertical() {
            crs.clone()
        } else {
            crs.labelled(&old)
        });
        self.description.set_vertical(crs.heights().or(old));
        self
    }

    /// Converts the map's heights or depths to heights in `unit`. A map that states no unit is taken to be in
    /// metres.
    #[must_use]
    pub fn converted_to(mut self, unit: Unit) -> Self {
        let old = self.description.vertical();
        let scale = old.metres_up() / unit.metres();
        self.description.set_vertical(Vertical {
            unit: Some(unit),
            direction: old.direction.and(Some(Direction::Up)),
            ..old
        });
        self.scaled(scale, 0.0)
    }

    fn scaled(mut self, scale: f64, offset: f64) -> Self {
        if (scale, offset) != (1.0, 0.0) {
            let map = &mut self.description;
            self.height_scale *= scale;
            self.scale *= map.scale * scale;
            self.offset = map.to_height(self.offset) * scale + offset;
            (map.scale, map.offset, map.nodata) = (1.0, 0.0, None);
            map.sample_type = map.float_type_around(self.offset);
        }
        self
    }

    fn adjust(&self, layer: Layer, samples: Raster) -> Result<Raster> {
        match layer {
            Layer::Elevation => (self.voids.iter())
                .fold(samples, |samples, &void| samples.with_nodata(Some(void)))
                .converted(self.description.sample_type, self.scale, self.offset),
            Layer::Displacement => samples.converted(SampleType::F32, self.height_scale, 0.0),
            _ => Ok(samples),
        }
    }

    /// Whether the map's own coarser levels can be used. They cannot with a further void value, since that
    /// has been averaged into them.
    fn keeps_levels(&self) -> bool {
        self.voids.is_empty()
    }
}

/// The unit that heights are in after `scale`, if that is plainly a conversion and no exaggeration.
fn unit_after(scale: f64, before: Option<Unit>) -> Option<Unit> {
    let (metre, foot, us_foot) = (Unit::METRE, Unit::FOOT, Unit::US_FOOT);
    // People type 3.281 and 3.28 for the feet in a metre.
    let error = |&(from, to): &(Unit, Unit)| (scale * to.metres() / from.metres() - 1.0).abs();
    let usual = [
        (before.unwrap_or(foot), metre),
        (metre, foot),
        (metre, us_foot),
    ]
    .into_iter();
    let likely =
        usual.filter(|pair| before.is_none_or(|unit| unit == pair.0) && error(pair) < 1e-3);
    likely
        .min_by(|a, b| error(a).total_cmp(&error(b)))
        .map(|(_, to)| to)
}

impl<M: Heightmap> Heightmap for Adjusted<M> {
    fn description(&self) -> &Description {
        &self.description
    }

    fn load(&self, LoadRequest { layer, window }: LoadRequest) -> Result<Raster> {
        self.adjust(layer, self.map.read(layer, window)?)
    }

    fn may_have_data(&self, window: Window) -> Result<bool> {
        self.map.may_have_data(window)
    }

    fn overview(&self, level: u8) -> Result<Option<Arc<dyn Heightmap>>> {
        let (own, below) = (&self.description, self.map.description());
        let is_relabelled_only = self.keeps_levels()
            && (self.scale, self.offset) == (1.0, 0.0)
            && (own.scale, own.offset, own.sample_type)
                == (below.scale, below.offset, below.sample_type);
        let overview = if is_relabelled_only {
            self.map.overview(level)?
        } else {
            None
        };
        Ok(overview.map(|overview| {
            let mut overview = Adjusted::new(overview);
            overview.description.crs.clone_from(&self.description.crs);
            overview
                .description
                .set_vertical(self.description.vertical());
            Arc::new(overview) as _
        }))
    }

    fn load_level(&self, request: LevelRequest) -> Result<Option<Raster>> {
        if !self.keeps_levels() {
            return Ok(None);
        }
        levels::ready(&self.map, request)?
            .map(|samples| self.adjust(request.layer, samples))
            .transpose()
    }

    fn preload_windows(&self, layer: Layer, level: u8, windows: &[Window]) -> Result<()> {
        match level == 0 || self.keeps_levels() {
            true => levels::preload(&self.map, layer, level, windows),
            false => Ok(()),
        }
    }

    fn window_summary(&self, window: Window) -> Result<Option<WindowSummary>> {
        let Some(mut summary) = self.map.window_summary(window)? else {
            return Ok(None);
        };
        if !self.voids.is_empty() {
            (summary.may_have_voids, summary.is_exact) = (true, false);
        }
        summary.converted(self.description.sample_type, self.scale, self.offset)
    }

    fn finest_level_in(&self, window: Window) -> Result<u8> {
        self.map.finest_level_in(window)
    }

    fn stored_tiling(&self) -> Option<Tiling> {
        self.map.stored_tiling().filter(|_| self.keeps_levels())
    }
}
