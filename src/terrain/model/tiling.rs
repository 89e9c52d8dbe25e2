//! How a pyramid is cut into tiles, and the order in which those are visited and stored.

use std::{fmt, iter};

use super::{Description, Heightmap, Window};
use crate::error::{Error, Result};
use crate::progress::Progress;

/// A tile's place in a pyramid. Level 0 has the full resolution, and each level above it half.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct TileId {
    /// A sample here spans 2<sup>level</sup> samples of the map each way.
    pub level: u8,
    /// Its column among the level's tiles.
    pub x: u32,
    /// Its row among the level's tiles.
    pub y: u32,
}

impl TileId {
    /// The tile in column `x` and row `y` of `level`.
    pub const fn new(level: u8, x: u32, y: u32) -> Self {
        Self { level, x, y }
    }

    /// The tile of the next level that covers this one, whether or not a pyramid has that level.
    #[must_use]
    pub const fn parent(self) -> Self {
        Self::new(self.level.saturating_add(1), self.x / 2, self.y / 2)
    }

    /// The four tiles that this one covers, in Z-order, or none at level 0. At a map's edge, some
    /// lie outside it.
    pub fn children(self) -> impl DoubleEndedIterator<Item = Self> {
        let quadrants = [(0, 0), (1, 0), (0, 1), (1, 1)].into_iter();
        quadrants.filter_map(move |(right, down)| {
            let (x, y) = (self.x.checked_mul(2)?, self.y.checked_mul(2)?);
            Some(Self::new(self.level.checked_sub(1)?, x + right, y + down))
        })
    }

    /// Its position along the Z-order curve: the bits of `x` and `y`, interleaved.
    pub(in crate::terrain) fn z_index(self) -> u64 {
        let spread = |of: u32| (0..32).fold(0, |bits, n| bits | u64::from(of >> n & 1) << (2 * n));
        spread(self.x) | spread(self.y) << 1
    }

    pub(in crate::terrain) fn from_z_index(level: u8, index: u64) -> Self {
        let gather = |of: u64| (0..32).fold(0, |bits, n| bits | ((of >> (2 * n) & 1) as u32) << n);
        Self::new(level, gather(index), gather(index >> 1))
    }
}

impl fmt::Display for TileId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "tile ({}, {}) of level {}", self.x, self.y, self.level)
    }
}

/// What a walk through a pyramid does with a tile.
pub(in crate::terrain) enum Visit {
    Take,
    Descend,
    Skip,
}

/// The shape of a pyramid.
///
/// Each level has the same outer corner as the map and twice the step of the level below, so a
/// place stays where it is. Where a size is odd, the last sample of the next level overhangs.
///
/// ```
/// # use terrapage::terrain::{Dataset, MemoryHeightmap, Raster, SampleType, TileId, Window};
/// # let map = MemoryHeightmap::new("flat", Raster::zeroed(601, 300, SampleType::I16)?);
/// # let (file, cache) = (terrapage::MemoryFile::new(), terrapage::FileCache::builder().build()?);
/// // A map of 601 by 300 samples, in tiles of 256.
/// let tiling = Dataset::builder().create(&map, std::sync::Arc::new(file), &cache)?.tiling();
/// assert_eq!((tiling.levels(), tiling.tile_counts(0)), (3, (3, 2)));
/// assert_eq!(tiling.level_window(1), Window::new(0, 0, 301, 150));
/// assert_eq!(tiling.window(TileId::new(1, 1, 0)), Window::new(256, 0, 45, 150));
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Tiling {
    width: u32,
    height: u32,
    tile_size: u32,
    levels: u8,
}

impl Tiling {
    /// The tile size of datasets unless another is chosen, and of most GeoTIFFs.
    pub(in crate::terrain) const TILE_SIZE_DEFAULT: u32 = 256;

    /// Below, a tile's bookkeeping outweighs its samples. Above, a few tiles fill the memory that
    /// a conversion may use.
    const TILE_SIZES: std::ops::RangeInclusive<u32> = 16..=1024;

    /// The tiling of `map`, whose description must have been checked. It has `levels_max` levels, or fewer if
    /// one tile covers the map sooner.
    pub(in crate::terrain) fn new(
        map: &Description,
        tile_size: u32,
        levels_max: u8,
    ) -> Result<Self> {
        Self::check(tile_size, levels_max)?;
        let mut tiling = Self {
            width: map.width,
            height: map.height,
            tile_size,
            levels: 0,
        };
        tiling.levels = levels_max.min(tiling.apex().level + 1);
        Ok(tiling)
    }

    /// A tiling with exactly this many `levels`. A stored pyramid may have levels above its first single
    /// tile.
    #[cfg(feature = "options")]
    pub(in crate::terrain) fn with_levels(
        map: &Description,
        tile_size: u32,
        levels: u8,
    ) -> Option<Self> {
        Self::new(map, tile_size, levels)
            .ok()
            .map(|tiling| Self { levels, ..tiling })
    }

    pub(in crate::terrain) fn check(tile_size: u32, levels_max: u8) -> Result<()> {
        if !tile_size.is_power_of_two() || !Self::TILE_SIZES.contains(&tile_size) {
            let (low, high) = Self::TILE_SIZES.into_inner();
            return Err(Error::invalid_input(format!(
                "the tile size must be a power of two from {low} to {high}, not {tile_size}"
            )));
        }
        match levels_max {
            0 => Err(Error::invalid_input("a pyramid needs at least one level")),
            _ => Ok(()),
        }
    }

    /// The samples along the side of a whole tile.
    pub fn tile_size(self) -> u32 {
        self.tile_size
    }

    /// The number of levels, at least 1.
    pub fn levels(self) -> u8 {
        self.levels
    }

    /// All the samples of `level`.
    pub fn level_window(self, level: u8) -> Window {
        let halved = |side: u32| side.div_ceil(1 << level.min(31));
        Window::new(0, 0, halved(self.width), halved(self.height))
    }

    /// The columns and rows of tiles at `level`.
    pub fn tile_counts(self, level: u8) -> (u32, u32) {
        let Window { width, height, .. } = self.level_window(level);
        (
            width.div_ceil(self.tile_size),
            height.div_ceil(self.tile_size),
        )
    }

    /// Whether the pyramid has a place for `tile`.
    pub fn contains(self, tile: TileId) -> bool {
        tile.level < self.levels && self.window(tile).area() > 0
    }

    /// The samples of `tile`, in those of its level. At the map's edge there are fewer than in a
    /// whole tile, and beyond it none.
    pub fn window(self, tile: TileId) -> Window {
        let Window { width, height, .. } = self.level_window(tile.level);
        let span = |index: u32, end: u32| {
            let start = i64::from(index) * i64::from(self.tile_size);
            start..(start + i64::from(self.tile_size)).min(end.into())
        };
        Window::spanning(span(tile.x, width), span(tile.y, height))
    }

    /// The samples of level 0 that `tile` covers.
    pub fn footprint(self, tile: TileId) -> Window {
        let all = self.level_window(0);
        (self.window(tile).refined(tile.level).intersection(all)).unwrap_or_default()
    }

    /// The tiles of the coarsest level: just one, unless the levels were limited.
    pub fn roots(self) -> impl Iterator<Item = TileId> {
        self.covering(self.levels - 1, self.level_window(0))
    }

    /// The tiles that have a part of `window`, which is in the samples of `level`, row by row.
    pub fn covering(self, level: u8, window: Window) -> impl Iterator<Item = TileId> {
        let inside = window.intersection(self.level_window(level));
        let tiles = inside
            .unwrap_or_default()
            .coarsened(self.tile_size.ilog2() as u8);
        (tiles.places()).map(move |(x, y)| TileId::new(level, x as u32, y as u32))
    }

    /// The one tile that covers everything, which may lie above the last level.
    fn apex(self) -> TileId {
        let (columns, rows) = self.tile_counts(0);
        TileId::new(columns.max(rows).next_power_of_two().ilog2() as u8, 0, 0)
    }

    /// The tiles of `level` in which `map` may have data, in Z-order. It begins a `stage` whose
    /// steps are the samples of their footprints.
    pub(in crate::terrain) fn survey(
        self,
        level: u8,
        map: &dyn Heightmap,
        stage: &str,
        progress: &Progress,
    ) -> Result<impl Iterator<Item = Result<TileId>>> {
        let tiles = || self.walk(level, |window| map.may_have_data(window));
        let mut total = 0;
        progress.begin("looking for data", None)?;
        for tile in tiles() {
            progress.advance(1)?;
            total += self.footprint(tile?).area();
        }
        progress.begin(stage, Some(total))?;
        Ok(tiles())
    }

    /// The tiles of `level` in Z-order. It asks `wanted` about ever smaller footprints, and leaves
    /// out all below one that is not, so empty space costs next to nothing.
    pub(in crate::terrain) fn walk(
        self,
        level: u8,
        mut wanted: impl FnMut(Window) -> Result<bool>,
    ) -> impl Iterator<Item = Result<TileId>> {
        self.visit(level, move |tile| {
            Ok(match wanted(self.footprint(tile))? {
                true if tile.level == level => Visit::Take,
                true => Visit::Descend,
                false => Visit::Skip,
            })
        })
    }

    /// The tiles that `choose` takes, in Z-order. The walk starts at a single tile that covers everything, of
    /// level `top` or above.
    pub(in crate::terrain) fn visit(
        self,
        top: u8,
        mut choose: impl FnMut(TileId) -> Result<Visit>,
    ) -> impl Iterator<Item = Result<TileId>> {
        let mut ahead = vec![TileId::new(self.apex().level.max(top), 0, 0)];
        iter::from_fn(move || {
            loop {
                let tile = ahead.pop()?;
                match choose(tile) {
                    Ok(Visit::Take) => return Some(Ok(tile)),
                    Ok(Visit::Descend) => ahead.extend(self.children(tile).rev()),
                    Ok(Visit::Skip) => {}
                    Err(error) => return Some(Err(error)),
                }
            }
        })
    }

    /// The same tiles, with `levels` more levels below them.
    pub(in crate::terrain) fn refined(self, levels: u8) -> Self {
        Self {
            width: self.width << levels,
            height: self.height << levels,
            levels: self.levels + levels,
            ..self
        }
    }

    /// Those of `tile`'s children that lie within the map.
    pub(in crate::terrain) fn children(
        self,
        tile: TileId,
    ) -> impl DoubleEndedIterator<Item = TileId> {
        (tile.children()).filter(move |&child| self.window(child).area() > 0)
    }
}
