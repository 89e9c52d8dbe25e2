//! Lays samples over others that show through them.

use crate::error::Result;
use crate::terrain::model::interpolate::weighted;
use crate::terrain::model::sample::with_sample_type;
use crate::terrain::model::{Description, Layer, Raster, Sample, Window};

/// A window of one layer, and how much of each sample has been covered so far.
pub(super) struct Canvas {
    layer: Layer,
    window: Window,
    samples: Raster,
    coverage: Raster,
}

impl Canvas {
    pub fn new(layer: Layer, window: Window, map: &Description) -> Result<Self> {
        Ok(Self {
            layer,
            window,
            samples: Raster::void(window.width, window.height, map.sample_type_of(layer))?,
            coverage: Raster::zeroed(
                window.width,
                window.height,
                map.sample_type_of(Layer::Coverage),
            )?,
        })
    }

    /// Lays `top`, which fills `share` of the window, over what is there. Without `coverage` it is
    /// solid.
    pub fn paint(&mut self, share: Window, top: &Raster, coverage: Option<&Raster>) {
        with_sample_type!(top.sample_type(), T => self.paint_as::<T>(share, top, coverage));
    }

    fn paint_as<T: Sample>(&mut self, share: Window, top: &Raster, coverage: Option<&Raster>) {
        let ((samples, voids), covered) = (
            self.samples.parts_mut::<T>(),
            self.coverage.typed_mut::<f32>(),
        );
        let places = share.relative_to(self.window.x, self.window.y).places();
        for (from, (x, y)) in places.enumerate() {
            let alpha = coverage.map_or(Some(1.0), |coverage| coverage.at(from));
            let Some(alpha) = top.at(from).and(alpha).filter(|&alpha| alpha > 0.0) else {
                continue;
            };
            let to = (y * i64::from(self.window.width) + x) as usize;
            let alpha = alpha.min(1.0);
            let showing = f64::from(covered[to]) * (1.0 - alpha);
            let shares = [(top.typed()[from], alpha), (samples[to], showing)];
            samples[to] = weighted(self.layer, &shares[..1 + usize::from(showing > 0.0)]);
            (voids[to], covered[to]) = (false, (alpha + showing) as f32);
        }
    }

    pub fn into_samples(self) -> Raster {
        self.samples.tidied()
    }

    /// With voids where nothing is covered, so that empty tiles are not stored.
    pub fn into_coverage(self) -> Raster {
        self.coverage.with_nodata(Some(0.0))
    }
}
