//! What a heightmap is asked for.

use super::{Layer, Window};

/// What [`Heightmap::load`](super::Heightmap::load) is asked for. Only
/// [`HeightmapExt::read`](super::HeightmapExt::read) makes one, after its checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LoadRequest {
    /// A layer that the map has.
    pub layer: Layer,
    /// The samples to load. The window lies within the map, is not empty, and fits a
    /// [`Raster`](super::Raster).
    pub window: Window,
}

/// What [`Heightmap::load_level`](super::Heightmap::load_level) is asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LevelRequest {
    /// A layer that the map has.
    pub layer: Layer,
    /// The level, from 1 up. It has the same outer corner as the map, and each of its samples spans
    /// 2<sup>level</sup> of the map's each way.
    pub level: u8,
    /// The samples to load, counted in those of the level. The window lies within the level, is not empty,
    /// and fits a [`Raster`](super::Raster).
    pub window: Window,
    /// Whether the samples must be exact means, or may be approximate.
    pub precision: Precision,
}

/// How near the samples of a coarser level must be to the means of those below them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Precision {
    /// The samples must be those means, apart from rounding. Conversions ask for this.
    Exact,
    /// The samples must show the same ground, but may be made in any way, as a file's overviews are.
    /// Streaming asks for this.
    Approximate,
}

impl LevelRequest {
    pub(crate) fn approximate(layer: Layer, level: u8, window: Window) -> Self {
        Self {
            layer,
            level,
            window,
            precision: Precision::Approximate,
        }
    }

    pub(crate) fn exact(layer: Layer, level: u8, window: Window) -> Self {
        Self {
            layer,
            level,
            window,
            precision: Precision::Exact,
        }
    }

    /// The same request, for another `window` of another `level`.
    pub(crate) fn at(self, level: u8, window: Window) -> Self {
        Self {
            level,
            window,
            ..self
        }
    }
}
