//! Elevation data: reading it, merging it, storing it as a pyramid of tiles, and streaming that.

mod crs;
mod description;
mod export;
mod formats;
mod georeference;
mod heightmap;
mod layer;
mod memory;
mod open;
mod raster;
mod sample;
mod window;

pub use crs::Crs;
pub use description::Description;
pub use georeference::Georeference;
pub use heightmap::{Heightmap, HeightmapExt};
pub use layer::{Layer, Layers};
pub use memory::MemoryHeightmap;
pub use open::{Opener, PngEncoding};
pub use raster::Raster;
pub use sample::{Sample, SampleType};
pub use window::Window;
