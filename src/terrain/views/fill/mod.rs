//! Closing voids.
//!
//! The fill is close to a membrane that is stretched over a void's rim, and is found by multigrid. Each level of a
//! pyramid starts from the level above in its voids, and relaxes that towards its own heights. A few sweeps reach
//! only a few samples, so any window can be made alone, and comes out the same. The climb ends at the first level
//! that has no void there, so small voids cost little.

mod relax;
mod store;

use std::{fmt, sync::Arc};

use super::distance::{DISTANCE_MAX, Nearest, PIECE_SIDE, distances};
use super::levels;
use crate::cache::FileCache;
use crate::error::{Error, Result};
use crate::terrain::model::{
    Description, Heightmap, HeightmapExt, Layer, LevelRequest, LoadRequest, Raster, SampleType,
    Window, WindowSummary,
};
use store::Store;

/// Levels from this one up are kept. They have a twelfth of the map's samples.
const STORED_LEVEL_MIN: u8 = 2;

/// A heightmap whose voids are closed smoothly. Every other sample stays as it is.
///
/// ```
/// use std::sync::Arc;
/// use terrapage::FileCache;
/// use terrapage::terrain::{Filled, HeightmapExt, MemoryHeightmap, Raster};
///
/// let gap = MemoryHeightmap::new("gap", Raster::from_samples(3, 1, &[10.0, f32::NAN, 20.0])?);
/// let closed = Filled::new(Arc::new(gap), &FileCache::builder().build()?)?;
/// assert_eq!(closed.height_at(1.5, 0.5)?, Some(15.0));
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct Filled {
    map: Arc<dyn Heightmap>,
    distance_max: Option<u32>,
    float: SampleType,
    /// The levels as they are, and with their voids closed.
    means: Store,
    closed: Store,
}

impl Filled {
    /// Fills all voids of `map`, unless it has no height at all. The coarse levels that the fill is computed
    /// from are kept in temporary files, which are read and written through `cache`.
    pub fn new(map: Arc<dyn Heightmap>, cache: &FileCache) -> Result<Self> {
        map.description().check()?;
        let float = map.description().sample_type.union(SampleType::F32);
        Ok(Self {
            map,
            distance_max: None,
            float,
            means: Store::new(float, cache)?,
            closed: Store::new(float, cache)?,
        })
    }

    /// Limits the fill to the voids that are at most `samples` samples from a height. It fails unless
    /// `samples` is from 1 to 1000.
    pub fn max_distance(self, samples: u32) -> Result<Self> {
        Self::check_distance(samples)?;
        Ok(Self {
            distance_max: Some(samples),
            ..self
        })
    }

    pub(in crate::terrain) fn check_distance(samples: u32) -> Result<()> {
        let refusal = || {
            Error::invalid_input(format!(
                "a fill reaches from 1 to {DISTANCE_MAX} samples, or else without limit"
            ))
        };
        (1..=DISTANCE_MAX)
            .contains(&samples)
            .then_some(())
            .ok_or_else(refusal)
    }

    fn level_window(&self, level: u8) -> Window {
        self.map.description().window().coarsened(level)
    }

    /// The heights of a `window` within `level`.
    fn means(&self, level: u8, window: Window) -> Result<Raster> {
        let compute = |window: Window| {
            if !self
                .map
                .may_have_data(self.map.description().footprint(level, window))?
            {
                return Raster::void(window.width, window.height, self.float);
            }
            match level.checked_sub(1) {
                None => self
                    .map
                    .read(Layer::Elevation, window)?
                    .converted(self.float, 1.0, 0.0),
                Some(finer) => {
                    let below = window
                        .refined(1)
                        .intersection(self.level_window(finer))
                        .unwrap_or_default();
                    self.means(finer, below)?.halved(Layer::Elevation)
                }
            }
        };
        if level < STORED_LEVEL_MIN {
            compute(window)
        } else {
            self.means
                .read(level, self.level_window(level), window, &compute)
        }
    }

    /// The heights of a `window` within `level`, with its voids filled.
    fn closed(&self, level: u8, window: Window) -> Result<Raster> {
        let compute = |window: Window| {
            let around = window
                .grown(relax::SWEEPS)
                .intersection(self.level_window(level))
                .unwrap_or_default();
            let (mut heights, part) = (
                self.means(level, around)?,
                window.relative_to(around.x, around.y),
            );
            if heights.crop(part)?.voids().is_some()
                && level < levels::coarsest(self.level_window(0))
            {
                let above = around
                    .coarsened(1)
                    .grown(1)
                    .intersection(self.level_window(level + 1))
                    .unwrap_or_default();
                relax::close(&mut heights, around, &self.closed(level + 1, above)?, above);
            }
            heights.crop(part)
        };
        if level < STORED_LEVEL_MIN {
            compute(window)
        } else {
            self.closed
                .read(level, self.level_window(level), window, &compute)
        }
    }

    /// What goes into the voids of a `piece`, unless none of them is near enough to a height.
    fn filling(&self, piece: Window, own: &Raster) -> Result<Option<Raster>> {
        let distances = self
            .distance_max
            .map(|limit| distances(&*self.map, piece, Nearest::Height, limit))
            .transpose()?;
        let is_near = |at: usize| distances.as_ref().is_none_or(|all| all[at].is_finite());
        let stays = Vec::from_iter(
            own.voids()
                .unwrap_or_default()
                .iter()
                .enumerate()
                .map(|(at, &void)| !void || !is_near(at)),
        );
        if !stays.contains(&false) {
            return Ok(None);
        }
        let mut values = self.closed(0, piece)?.to_floats();
        values
            .iter_mut()
            .zip(stays)
            .filter(|it| it.1)
            .for_each(|(value, _)| *value = f64::NAN);
        let mut filling = Raster::zeroed(piece.width, piece.height, own.sample_type())?;
        filling.write_floats(0, 0, &values);
        Ok(Some(filling))
    }

    /// The samples from which `window` may get any height.
    fn reach(&self, window: Window) -> Window {
        let all = self.level_window(0);
        self.distance_max
            .and_then(|limit| window.grown(limit).intersection(all))
            .unwrap_or(all)
    }

    fn is_whole(&self, window: Window) -> Result<bool> {
        Ok(self
            .map
            .window_summary(window)?
            .is_some_and(|known| !known.may_have_voids))
    }
}

impl Heightmap for Filled {
    fn description(&self) -> &Description {
        self.map.description()
    }

    fn load(&self, LoadRequest { layer, window }: LoadRequest) -> Result<Raster> {
        let mut samples = self.map.read(layer, window)?;
        if layer != Layer::Elevation || samples.voids().is_none() {
            return Ok(samples);
        }
        for piece in window.pieces(PIECE_SIDE, PIECE_SIDE) {
            let part = piece.relative_to(window.x, window.y);
            let own = samples.crop(part)?;
            if let Some(filling) = own
                .voids()
                .map(|_| self.filling(piece, &own))
                .transpose()?
                .flatten()
            {
                samples.overlay(&filling, part.x, part.y);
            }
        }
        Ok(samples.tidied())
    }

    fn may_have_data(&self, window: Window) -> Result<bool> {
        self.map.may_have_data(self.reach(window))
    }

    fn load_level(&self, request: LevelRequest) -> Result<Option<Raster>> {
        let is_kept = request.layer != Layer::Elevation
            || self.is_whole(self.description().footprint(request.level, request.window))?;
        if is_kept {
            levels::ready(&*self.map, request)
        } else {
            Ok(None)
        }
    }

    fn preload_windows(&self, layer: Layer, level: u8, windows: &[Window]) -> Result<()> {
        levels::preload(&*self.map, layer, level, windows)
    }

    fn window_summary(&self, window: Window) -> Result<Option<WindowSummary>> {
        if self.is_whole(window)? {
            self.map.window_summary(window)
        } else {
            Ok(None)
        }
    }

    fn finest_level_in(&self, window: Window) -> Result<u8> {
        // The middle of a wide void has no detail, but is no reason to store all of it in one tile either.
        Ok(if self.map.may_have_data(window)? {
            self.map.finest_level_in(window)?
        } else {
            0
        })
    }
}

impl fmt::Debug for Filled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Filled")
            .field("map", &self.map)
            .field("distance_max", &self.distance_max)
            .finish_non_exhaustive()
    }
}
