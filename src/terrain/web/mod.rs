//! Tiles for web maps and globes: heights as colours for MapLibre, and quantized meshes for Cesium.
//!
//! A [`Tileset`] makes any tile on demand. [`Output::web_tiles`](crate::terrain::job::Output::web_tiles) writes them all to a
//! PMTiles or MBTiles archive, or to a folder.
//!
//! ```
//! use std::sync::Arc;
//! use terrapage::terrain::web::{TileKind, Tileset};
//! use terrapage::terrain::{Crs, Georeference, MemoryHeightmap, Raster, Window};
//!
//! let plain = MemoryHeightmap::new("plain", Raster::from_fn(Window::new(0, 0, 1000, 1000), |_, _| Some(420_i16))?)
//!     .described(|it| it.georeference = Some(Georeference::new(9.0, 49.0, 0.001, -0.001)))
//!     .described(|it| it.crs = Some(Crs::from_epsg(4326)));
//! let tiles = Tileset::builder(TileKind::Terrarium).build(&[Arc::new(plain)])?;
//! assert_eq!((tiles.zooms(), tiles.max_error(10)), (0..=10, 0.5));
//! assert!(tiles.tile(10, 538, 353)?.is_some_and(|webp| webp.starts_with(b"RIFF")));
//! assert_eq!(tiles.tile(10, 0, 0)?, None);
//! # Ok::<(), terrapage::Error>(())
//! ```

mod builder;
mod codes;
mod coverage;
mod manifest;
mod mesh;
pub(super) mod overviews;
mod picture;
mod prefix_code;
mod tileset;
mod webp;
pub(super) mod write;
mod zooms;

pub use builder::{TileFormat, TileKind, TilesetBuilder};
pub use tileset::Tileset;
pub use write::WrittenTiles;

type Map = std::sync::Arc<dyn crate::terrain::model::Heightmap>;
