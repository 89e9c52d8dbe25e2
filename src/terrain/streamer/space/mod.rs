//! The metric space in which cameras and tiles lie: flat, or around an ellipsoid.
//!
//! A place *in the grid* is a column and a row of level 0, where the first sample spans 0 to 1 both
//! ways, and perhaps a height as its third part.

mod ellipsoid;
mod flat;
mod globe;
mod sector;

use glam::{DVec2, DVec3};

pub use ellipsoid::Ellipsoid;
pub use flat::{Bounds, LocalFrame};
pub(super) use globe::Globe;
pub(super) use sector::{Horizon, Sector};

use crate::terrain::model::{TileId, Tiling, Window};

/// A step from a tile to one of the eight around it, in columns and rows.
pub(super) type Offset = [i8; 2];

/// Where a map's tiles lie.
#[derive(Debug)]
pub(super) struct Space {
    /// The flat frame. Each tile has its place in it, even on a globe.
    pub frame: LocalFrame,
    pub tiling: Tiling,
    /// The samples of level 0 that are streamed: all, but for those that a globe would have twice.
    pub extent: Window,
    pub globe: Option<Globe>,
    /// The columns and rows of the tiles of each level, and of the one above the coarsest.
    tiles: Vec<Window>,
}

/// The space around one place of the grid, at height 0.
pub(super) struct Tangent {
    pub foot: DVec3,
    pub up: DVec3,
    /// The way to the next column, and to the next row.
    pub steps: [DVec3; 2],
}

impl Tangent {
    pub fn point(&self, height: f64) -> DVec3 {
        self.foot + height * self.up
    }

    /// The unit normal of ground that rises by `gradient` from one column and row to the next.
    pub fn normal(&self, gradient: DVec2) -> DVec3 {
        let lean =
            |axis: usize| self.steps[axis] * (gradient[axis] / self.steps[axis].length_squared());
        (self.up - lean(0) - lean(1)).normalize_or(self.up)
    }
}

impl Space {
    pub fn new(frame: LocalFrame, tiling: Tiling, globe: Option<Globe>) -> Self {
        let extent = globe.map_or(tiling.level_window(0), |globe| globe.extent);
        let tiles = (0..=tiling.levels())
            .map(|level| extent.coarsened(level + tiling.tile_size().ilog2() as u8));
        Self {
            frame,
            tiling,
            extent,
            globe,
            tiles: tiles.collect(),
        }
    }

    /// Whether the last column lies next to the first.
    pub fn wraps(&self) -> bool {
        self.globe.is_some_and(|globe| globe.wraps)
    }

    /// The samples of `tile`, in those of its level.
    pub fn window(&self, tile: TileId) -> Window {
        self.footprint(tile).coarsened(tile.level)
    }

    /// The samples of level 0 under `tile`.
    pub fn footprint(&self, tile: TileId) -> Window {
        let footprint = self.tiling.footprint(tile);
        footprint.intersection(self.extent).unwrap_or_default()
    }

    /// The columns and rows of the tiles of `level`.
    pub fn tiles(&self, level: u8) -> Window {
        self.tiles[usize::from(level)]
    }

    pub fn contains(&self, tile: TileId) -> bool {
        let all = self.tiles(tile.level);
        all.columns().contains(&tile.x.into()) && all.rows().contains(&tile.y.into())
    }

    /// The tile of the same level that lies at `offset` from `tile`, unless the map ends there.
    pub fn neighbour(&self, tile: TileId, offset: Offset) -> Option<TileId> {
        let all = self.tiles(tile.level);
        let (mut x, y) = (
            i64::from(tile.x) + i64::from(offset[0]),
            i64::from(tile.y) + i64::from(offset[1]),
        );
        if self.wraps() && !all.columns().contains(&x) {
            x = all.x + (x - all.x).rem_euclid(all.width.into());
        }
        (all.columns().contains(&x) && all.rows().contains(&y))
            .then(|| TileId::new(tile.level, x as u32, y as u32))
    }

    /// The longer side of a sample of `level`. On a globe, that is at the equator.
    pub fn spacing(&self, level: u8) -> f64 {
        let finest = self
            .globe
            .map_or(self.frame.spacing(), |globe| globe.spacing());
        finest * scale(level)
    }

    /// The tangent space at a place in the grid. A place beyond the map is moved to its edge.
    pub fn tangent(&self, place: DVec2) -> Tangent {
        let [first, end] = corners(self.extent);
        let place = place.clamp(first, end);
        if let Some(globe) = &self.globe {
            return globe.tangent(globe.closed(place));
        }
        let [across, down] = self.frame.step();
        Tangent {
            foot: DVec2::from(self.frame.grid_to_local(place.x, place.y)).extend(0.0),
            up: DVec3::Z,
            steps: [across * DVec3::X, down * DVec3::Y],
        }
    }

    /// The place of `point` in the grid, and its height.
    pub fn to_grid(&self, point: DVec3) -> DVec3 {
        match &self.globe {
            Some(globe) => globe.to_grid(point, middle(self.extent).x),
            None => DVec2::from(self.frame.local_to_grid(point.x, point.y)).extend(point.z),
        }
    }
}

/// The number of samples of level 0 along the side of one sample of `level`.
pub(super) fn scale(level: u8) -> f64 {
    (1_u64 << level) as f64
}

/// Where `window` starts, and where it ends.
pub(super) fn corners(window: Window) -> [DVec2; 2] {
    let first = DVec2::new(window.x as f64, window.y as f64);
    [
        first,
        first + DVec2::new(window.width.into(), window.height.into()),
    ]
}

pub(super) fn middle(window: Window) -> DVec2 {
    let [first, end] = corners(window);
    first.midpoint(end)
}
