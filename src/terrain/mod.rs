//! Elevation data: reading it, merging it, storing it as a pyramid of tiles, and streaming that.

mod dataset;
mod export;
mod formats;
mod model;
mod open;
mod pyramid;
pub mod streamer;
mod tiles;
mod views;

pub use dataset::{Dataset, DatasetBuilder, Updated, Verified};
pub use export::{ExportFormat, Exported, Exporter, Stretched};
pub use model::{
    Crs, Description, Georeference, Heightmap, HeightmapExt, Layer, Layers, LoadRequest,
    MemoryHeightmap, Raster, Sample, SampleType, TileId, Tiling, Window,
};
pub use open::{Found, Opener, PngEncoding};
pub use pyramid::{PixelLayer, Pyramid, PyramidBuilder};
pub use streamer::TileStreamer;
pub use tiles::Statistics;
pub use views::{Adjusted, HeightmapGrinder, at_level};
