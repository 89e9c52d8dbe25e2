//! Elevation data: reading it, merging it, storing it as a pyramid of tiles, and streaming that.

mod dataset;
mod export;
mod formats;
pub mod job;
mod model;
mod open;
#[cfg(feature = "options")]
pub mod options;
#[cfg(feature = "options")]
pub mod parts;
mod pyramid;
pub mod streamer;
mod tiles;
mod views;
pub mod web;

pub use dataset::{Dataset, DatasetBuilder, PatchVoids, Updated, Verified};
pub use export::{ExportFormat, Exported, Exporter, Stretched};
pub use formats::PngEncoding;
pub use job::Conversion;
pub use model::{
    Bounds, Crs, DatumOperation, Description, Direction, Georeference, Heightmap, HeightmapExt,
    Layer, Layers, LevelRequest, LoadRequest, MemoryHeightmap, Precision, Raster, Sample,
    SampleType, TileId, Tiling, Transformer, Unit, Window, WindowSummary,
};
pub use open::{Found, Opener};

pub use pyramid::{MapPyramid, PixelLayer, Pyramid, PyramidBuilder};
pub use streamer::TileStreamer;
pub use tiles::{Sampler, Statistics, TileCache, Tiles};
pub use views::{
    Adjusted, Filled, Geoid, HeightReference, HeightmapGrinder, Regrid, Regridded, Resampling,
    Shaded, Shading, at_level,
};
