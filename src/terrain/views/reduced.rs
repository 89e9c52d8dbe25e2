//! A heightmap at a coarser level.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::terrain::model::{Description, Heightmap, HeightmapExt, LoadRequest, Raster, Window};

/// Each level holds a piece of twice this side while it waits for the one below.
const PIECE_SIDE: u32 = 128;

/// `map` at a coarser `level`, where 0 is the map itself and each level has half as many samples a
/// side as the one below.
///
/// It is the map's own [overview](Heightmap::overview) if that has one. Otherwise each sample is
/// the mean of the 2 x 2 below it that are not voids, and is computed as it is read. It fails past
/// the level at which one sample is left.
///
/// ```
/// use std::sync::Arc;
/// use terrapage::terrain::{self, HeightmapExt, Layer, MemoryHeightmap, Raster, Window};
///
/// let map = MemoryHeightmap::new("pit", Raster::from_samples(2, 2, &[0.5, 1.0, 3.0, f64::NAN])?);
/// let coarse = terrain::at_level(Arc::new(map), 1)?;
/// assert_eq!(coarse.read(Layer::Elevation, Window::new(0, 0, 1, 1))?.get(0, 0), Some(1.5));
/// # Ok::<(), terrapage::Error>(())
/// ```
pub fn at_level(map: Arc<dyn Heightmap>, level: u8) -> Result<Arc<dyn Heightmap>> {
    let description = map.description();
    description.check()?;
    let coarsest = coarsest_level(description.window());
    if level > coarsest {
        let message = format!("there is no level {level}: at level {coarsest}, one sample is left");
        return Err(Error::invalid_input(message).context(&description.name));
    }
    for stored in (1..=level).rev() {
        if let Some(overview) = map.overview(stored)? {
            return Ok(computed(overview, level - stored));
        }
    }
    Ok(computed(map, level))
}

pub(in crate::terrain) fn coarsest_level(map: Window) -> u8 {
    u64::from(map.width.max(map.height))
        .next_power_of_two()
        .ilog2() as u8
}

/// `map` with the same corner and a step that is doubled `level` times.
pub(in crate::terrain) fn computed(map: Arc<dyn Heightmap>, level: u8) -> Arc<dyn Heightmap> {
    (0..level).fold(map, |finer, _| {
        let description = finer.description().coarsened(1);
        Arc::new(Halved { finer, description })
    })
}

struct Halved {
    finer: Arc<dyn Heightmap>,
    description: Description,
}

impl Halved {
    fn below(&self, window: Window) -> Window {
        (window
            .refined(1)
            .intersection(self.finer.description().window()))
        .unwrap_or_default()
    }
}

impl Heightmap for Halved {
    fn description(&self) -> &Description {
        &self.description
    }

    fn load(&self, LoadRequest { layer, window }: LoadRequest) -> Result<Raster> {
        let mut raster = Raster::void(
            window.width,
            window.height,
            self.description.sample_type_of(layer),
        )?;
        for piece in window.pieces(PIECE_SIDE, PIECE_SIDE) {
            if self.may_have_data(piece)? {
                let half = self.finer.read(layer, self.below(piece))?.halved(layer)?;
                raster.overlay(&half, piece.x - window.x, piece.y - window.y);
            }
        }
        Ok(raster.tidied())
    }

    fn may_have_data(&self, window: Window) -> Result<bool> {
        self.finer.may_have_data(self.below(window))
    }
}
