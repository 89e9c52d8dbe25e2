//! What a map is: its description, its samples in memory, and how a pyramid is cut into tiles.

pub(super) mod crs;
mod description;
mod georeference;
mod heightmap;
pub(super) mod in_order;
pub(super) mod interpolate;
mod layer;
mod memory;
mod raster;
pub(super) mod sample;
mod tiling;
mod window;

pub use crs::Crs;
pub use description::Description;
pub use georeference::Georeference;
pub use heightmap::{Heightmap, HeightmapExt, LoadRequest};
pub use layer::{Layer, Layers};
pub use memory::MemoryHeightmap;
pub use raster::Raster;
pub use sample::{Sample, SampleType};
pub use tiling::{TileId, Tiling};
pub use window::Window;
