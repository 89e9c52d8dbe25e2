//! What a map is: its description, its samples in memory, and how a pyramid is cut into tiles.

mod bounds;
pub(super) mod crs;
mod description;
mod georeference;
pub(super) mod ground_step;
mod heightmap;
pub(super) mod in_order;
pub(super) mod interpolate;
mod layer;
mod memory;
mod raster;
mod request;
pub(super) mod sample;
mod summary;
mod tiling;
mod unit;
pub(super) mod vertical;
pub(super) mod web_grid;
mod window;
mod window_index;

pub use bounds::Bounds;
pub use crs::{Crs, DatumOperation, Transformer};
pub use description::Description;
pub use georeference::Georeference;
pub use heightmap::{Heightmap, HeightmapExt};
pub use layer::{Layer, Layers};
pub use memory::MemoryHeightmap;
pub use raster::Raster;
pub use request::{LevelRequest, LoadRequest, Precision};
pub use sample::{Sample, SampleType};
pub use summary::WindowSummary;
pub use tiling::{TileId, Tiling};
pub use unit::{Direction, Unit};
pub use window::Window;
pub(super) use {
    heightmap::read_checked, raster::is_nodata, summary::hull, tiling::Visit,
    window_index::WindowIndex,
};
