//! A decoded tile, as a renderer gets it.

use std::{fmt, sync::Arc};

use glam::DVec2;

use super::heights::Heights;
use super::mesh::Mesh;
use super::node::Node;
use super::query::Peaks;
use super::space::{Bounds, Space, corners, scale};
use crate::terrain::model::{Layer, Raster, TileId, Window};

/// The heights of one tile, with a rim of samples from its neighbours: the [padding](Self::padding). Columns
/// and rows count from the tile's own first sample, so those of the rim before it are negative.
///
/// On a globe, x and y are still those of the [`LocalFrame`](super::LocalFrame), which serves as a flat chart of
/// it. Only [`point`](Self::point), the normals and the mesh are in the globe's space.
///
/// This is a handle, and clones are cheap. One that is kept after the tile has
/// [left](super::Selection::left) keeps its memory too, beyond the budget.
#[derive(Clone)]
pub struct Tile(pub(super) Arc<Contents>);

pub(super) struct Contents {
    pub id: TileId,
    /// The nodes of its children. They come with the tile, so that the frame thread never asks the map.
    pub children: Vec<Node>,
    pub space: Arc<Space>,
    pub window: Window,
    pub padding: u32,
    pub heights: Heights,
    pub peaks: Peaks,
    pub bounds: Bounds,
    /// The centre of column 0 and row 0.
    pub origin: [f64; 2],
    pub step: [f64; 2],
    pub layers: Vec<(Layer, Raster)>,
    pub normals: Option<Vec<[i8; 4]>>,
    pub mesh: Option<Box<Mesh>>,
}

impl Tile {
    /// Which tile it is.
    pub fn id(&self) -> TileId {
        self.0.id
    }

    /// The tile's own samples, without the rim, in the grid of its level. Tiles at the map's far edges are
    /// smaller than the others.
    pub fn window(&self) -> Window {
        self.0.window
    }

    /// The width of the rim in samples. Beyond the map, the rim repeats the map's last sample, unless
    /// the map goes on round a globe.
    pub fn padding(&self) -> u32 {
        self.0.padding
    }

    /// The heights row by row, rim included, with scale and offset applied. A void is NaN.
    pub fn heights(&self) -> &[f32] {
        &self.0.heights.values
    }

    /// The length of a row of [`heights`](Self::heights).
    #[inline]
    pub fn stride(&self) -> usize {
        (self.0.window.width + 2 * self.0.padding) as usize
    }

    /// The height of a sample, or `None` for a void and beyond the rim.
    #[inline]
    pub fn height(&self, column: i32, row: i32) -> Option<f32> {
        let index = |at: i32| usize::try_from(i64::from(at) + i64::from(self.0.padding)).ok();
        let column = index(column).filter(|&column| column < self.stride())?;
        let at = index(row)?
            .checked_mul(self.stride())?
            .checked_add(column)?;
        self.heights().get(at).copied().filter(|z| !z.is_nan())
    }

    /// The x and y of a sample's centre.
    #[inline]
    pub fn position(&self, column: i32, row: i32) -> [f64; 2] {
        let Contents { origin, step, .. } = &*self.0;
        [
            origin[0] + f64::from(column) * step[0],
            origin[1] + f64::from(row) * step[1],
        ]
    }

    /// The point at a column, a row and a `height`, in the streamer's space, whether that is flat or a globe.
    /// Whole numbers are the centres of samples, and fractions lie between them. A place beyond the map is
    /// moved to the map's edge.
    pub fn point(&self, column: f64, row: f64, height: f64) -> [f64; 3] {
        let [first, _] = corners(self.0.window);
        let place = (first + DVec2::new(column, row) + 0.5) * scale(self.id().level);
        self.0.space.tangent(place).point(height).into()
    }

    /// The samples of a layer that the streamer was [asked for](super::StreamerBuilder::layers), with the
    /// same rim as the heights.
    pub fn layer(&self, layer: Layer) -> Option<&Raster> {
        let mut layers = self.0.layers.iter();
        layers
            .find(|(own, _)| *own == layer)
            .map(|(_, samples)| samples)
    }

    /// A unit normal for each of the [`heights`](Self::heights), if the streamer was [asked for
    /// normals](super::StreamerBuilder::normals). The first three bytes are x, y and z in the streamer's
    /// space, where 127 stands for 1. The fourth byte is 0 for a void, and otherwise 127.
    pub fn normals(&self) -> Option<&[[i8; 4]]> {
        self.0.normals.as_deref()
    }

    /// Its vertices and indices, if the streamer was [asked for them](super::StreamerBuilder::meshes).
    pub fn mesh(&self) -> Option<&Mesh> {
        self.0.mesh.as_deref()
    }

    /// The change of x from one column to the next, and of y from one row to the next.
    pub fn step(&self) -> [f64; 2] {
        self.0.step
    }

    /// The box over the ground that the tile covers. Its range of z holds all the tile's heights, those of
    /// the rim included.
    pub fn bounds(&self) -> Bounds {
        self.0.bounds
    }

    /// The height at `x` and `y`, bilinear over those of the four samples around it that are not
    /// voids. `None` if the nearest one is a void, or lies beyond the rim.
    pub fn height_at(&self, x: f64, y: f64) -> Option<f32> {
        let Contents { origin, step, .. } = &*self.0;

        let at = [(x - origin[0]) / step[0], (y - origin[1]) / step[1]];
        let nearest = |at: f64, len: u32| {
            /// Half a sample, and what rounding may add on a tile's very edge.
            const REACH: f64 = 0.500_001;
            let rim = f64::from(self.0.padding);
            let within = at.clamp(-rim, f64::from(len) - 1.0 + rim);
            ((at - within).abs() <= REACH).then_some((within + 0.5).floor() as i32)
        };
        let Window { width, height, .. } = self.0.window;
        self.height(nearest(at[0], width)?, nearest(at[1], height)?)?;
        let place = DVec2::from(at) + corners(self.0.window)[0];
        Some(self.0.heights.cell(place).at(place).0 as f32).filter(|height| !height.is_nan())
    }

    pub(super) fn children(&self) -> &[Node] {
        &self.0.children
    }
}

impl fmt::Debug for Tile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Tile").field(&self.id()).finish()
    }
}
