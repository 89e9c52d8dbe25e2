//! Elevation data: reading it, merging it, storing it as a pyramid of tiles, and streaming that.

mod crs;
mod dataset;
mod description;
mod export;
mod formats;
mod georeference;
mod heightmap;
mod in_order;
mod layer;
mod memory;
mod open;
mod raster;
mod sample;
mod tiling;
mod window;

pub use crs::Crs;
pub use dataset::{Dataset, DatasetBuilder, Verified};
pub use description::Description;
pub use georeference::Georeference;
pub use heightmap::{Heightmap, HeightmapExt};
pub use layer::{Layer, Layers};
pub use memory::MemoryHeightmap;
pub use open::{Opener, PngEncoding};
pub use raster::Raster;
pub use sample::{Sample, SampleType};
pub use tiling::{TileId, Tiling};
pub use window::Window;
