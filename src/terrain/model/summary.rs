//! What a heightmap knows of its elevation without reading it.

use super::{Raster, SampleType};
use crate::error::Result;

/// The answer of [`Heightmap::window_summary`](super::Heightmap::window_summary). Make one with
/// [`within`](Self::within), then set fields.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct WindowSummary {
    /// A lower and an upper bound on the samples, before scale and offset. It is `None` if all are voids.
    pub range: Option<(f64, f64)>,
    /// Whether the window may have voids. It is `false` only if there is certainly none.
    pub may_have_voids: bool,
    /// Whether the summary is tight: samples reach both ends of `range`, and `may_have_voids` is `true` only
    /// if there really is a void.
    pub is_exact: bool,
}

impl WindowSummary {
    /// The summary of a window that has only voids.
    pub const VOID: Self = Self {
        range: None,
        may_have_voids: true,
        is_exact: true,
    };

    /// A summary that says only that the samples lie from `lowest` to `highest`.
    pub const fn within(lowest: f64, highest: f64) -> Self {
        Self {
            range: Some((lowest, highest)),
            may_have_voids: true,
            is_exact: false,
        }
    }

    /// The summary of the same samples after [`Raster::converted`], or `None` if that may turn any into a
    /// void.
    pub(crate) fn converted(
        self,
        sample_type: SampleType,
        scale: f64,
        offset: f64,
    ) -> Result<Option<Self>> {
        let Some((low, high)) = self.range else {
            return Ok(Some(self));
        };
        let ends =
            Raster::from_samples(2, 1, &[low, high])?.converted(sample_type, scale, offset)?;
        Ok(ends.voids().is_none().then(|| Self {
            range: ends.range(),
            ..self
        }))
    }
}

/// The least range that holds all of `ranges`, if there are any.
pub(crate) fn hull(ranges: impl IntoIterator<Item = (f64, f64)>) -> Option<(f64, f64)> {
    ranges
        .into_iter()
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}
