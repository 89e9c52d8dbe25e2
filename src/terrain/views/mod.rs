//! Maps made of maps. None reads a sample until it is read itself.

mod adjusted;
pub(super) mod axis;
mod distance;
mod fill;
mod geoid;
pub(super) mod grinder;
pub(super) mod levels;
pub(super) mod reduced;
pub(super) mod regrid;
mod shade;
mod warp;

pub use adjusted::Adjusted;
pub use fill::Filled;
pub use geoid::{Geoid, HeightReference};
pub use grinder::HeightmapGrinder;
pub use reduced::at_level;
pub use regrid::{Regrid, Regridded};
pub use shade::{Shaded, Shading};
pub use warp::Resampling;
