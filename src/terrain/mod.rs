//! Elevation data: reading it, merging it, storing it as a pyramid of tiles, and streaming that.

mod crs;
mod description;
mod georeference;
mod heightmap;
mod layer;
mod memory;
mod raster;
mod sample;
mod window;

pub use crs::Crs;
pub use description::Description;
pub use georeference::Georeference;
pub use heightmap::{Heightmap, HeightmapExt};
pub use layer::{Layer, Layers};
pub use memory::MemoryHeightmap;
pub use raster::Raster;
pub use sample::{Sample, SampleType};
pub use window::Window;
