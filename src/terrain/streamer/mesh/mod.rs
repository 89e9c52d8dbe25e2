//! A tile's vertex and index buffers, which leave no crack between patches.
//!
//! Each quarter of a tile is meshed alone, since it may be drawn alone. It has a vertex at the centre of each
//! sample, and a *ring* along its outline with one at every half sample. All of them lie on the bilinear surface.
//! The half samples of the next level are among those of this one, so a ring can follow a coarser neighbour's exactly.
//!
//! Each vertex of the ring has a *twin*. For stitching, that is the coarser level's vertex which stands in for
//! it. For a skirt, it lies far below.

mod indices;
mod vertices;

use std::fmt;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use self::indices::{Ranges, Topology};
pub(super) use self::vertices::{Ground, packed};
use super::selection::Patch;
use super::space::Offset;
use crate::terrain::model::{TileId, Window};

/// How the meshes of neighbouring patches meet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Edges {
    /// The finer patch ends on the coarser one's vertices, so all form one surface.
    Stitched,
    /// Each patch hangs a wall from its edges, which hides the gap. That also closes the pinholes which
    /// rounding on a GPU may leave between stitched edges.
    Skirts,
}

/// A vertex of a [`Mesh`]. It takes 32 bytes, with its fields in this order.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
#[non_exhaustive]
pub struct Vertex {
    /// The offset from the mesh's [origin](Mesh::origin).
    pub position: [f32; 3],
    /// The offset from the vertex to the parent tile's surface. Draw the vertex at `position + patch.morph *
    /// morph`. The offset is 0 along the outline of each quarter, so patches meet whatever their morph
    /// factors are.
    pub morph: [f32; 3],
    /// The unit normal, packed as in [`Tile::normals`](super::Tile::normals).
    pub normal: [i8; 4],
    /// The texture coordinates in the tile's layers, rim included, where 65,535 stands for 1.
    pub uv: [u16; 2],
}

/// The triangles of a [`Tile`](super::Tile), in every form that a patch may need. Upload both buffers when the
/// tile arrives, and in each frame draw the [`ranges`](Self::ranges) of each patch.
///
/// Triangles are anticlockwise from above. One that would touch a void is left out.
///
/// ```
/// # use terrapage::terrain::{MemoryHeightmap, Raster, Tiles, Window};
/// # let hills = Raster::from_fn(Window::new(0, 0, 300, 300), |x, y| Some((x ^ y) as i16 % 16))?;
/// # let tiles = Tiles::new(MemoryHeightmap::new("hills", hills))?.with_tile_size(64)?;
/// use terrapage::terrain::streamer::{Camera, Edges, TileStreamer};
///
/// let mut streamer = TileStreamer::builder().meshes(Edges::Stitched).build_from(&tiles)?;
/// let camera = Camera::new([0.0, -200.0, 100.0], [0.0, 1.0, -0.5], [320, 180]);
/// for patch in streamer.wait_for_view(&camera, std::time::Duration::from_secs(60))?.patches() {
///     let mesh = patch.tile.mesh().expect("meshes were asked for");
///     let triangles: usize = mesh.ranges(patch).map(|range| range.len() / 3).sum();
///     assert!(triangles >= 2 * patch.samples.area() as usize);
/// }
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct Mesh {
    origin: [f64; 3],
    vertices: Vec<Vertex>,
    indices: Vec<u32>,
    /// The samples of each quarter that has any, as a patch counts them.
    quarters: Vec<(Window, Ranges)>,
}

impl Mesh {
    /// Builds the mesh of the tile `id`, reusing the memory of an `old` one.
    pub(super) fn new(
        id: TileId,
        ground: &Ground<'_>,
        edges: Edges,
        old: Option<Box<Self>>,
    ) -> Box<Self> {
        let (window, tile_size) = (ground.space.window(id), ground.space.tiling.tile_size());
        let (mut vertices, mut indices) = old
            .map(|old| (old.vertices, old.indices))
            .unwrap_or_default();
        let (vertices_max, indices_max) = lengths_max(tile_size);
        vertices.clear();
        vertices.reserve_exact(vertices_max);
        indices.clear();
        indices.reserve_exact(indices_max);

        let corner = |index: u32| i64::from(index) * i64::from(tile_size);
        let whole = Window::new(corner(id.x), corner(id.y), tile_size, tile_size);
        let quarters = whole
            .pieces(tile_size / 2, tile_size / 2)
            .filter_map(|it| it.intersection(window));
        let quarters = quarters.map(|quarter| {
            let topology = Topology::new(quarter, vertices.len(), ground.is_mirrored());
            ground.add_vertices(quarter, edges, &mut vertices);
            let ranges = topology.add_indices(&vertices, edges, &mut indices);
            (quarter.relative_to(window.x, window.y), ranges)
        });
        Box::new(Self {
            quarters: quarters.collect(),
            origin: ground.origin.into(),
            vertices,
            indices,
        })
    }

    /// The memory that the mesh of one tile takes.
    pub(super) fn bytes(tile_size: u32) -> usize {
        let (vertices, indices) = lengths_max(tile_size);
        let quarters = 4 * size_of::<(Window, Ranges)>();
        size_of::<Self>() + quarters + vertices * size_of::<Vertex>() + indices * size_of::<u32>()
    }

    /// The point in the streamer's space that positions count from, in the middle of the tile. Subtract the eye
    /// from it in `f64`, and give the GPU the difference.
    pub fn origin(&self) -> [f64; 3] {
        self.origin
    }

    /// The vertex buffer.
    pub fn vertices(&self) -> &[Vertex] {
        &self.vertices
    }

    /// The vertex buffer as bytes, ready to upload.
    pub fn vertex_bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.vertices)
    }

    /// The index buffer, with three indices for each triangle. It has alternative triangles for different
    /// neighbours, so draw only a patch's [`ranges`](Self::ranges), never all of it.
    pub fn indices(&self) -> &[u32] {
        &self.indices
    }

    /// The ranges of the index buffer to draw for `patch`, which must be a patch of this mesh's tile.
    pub fn ranges(&self, patch: &Patch) -> impl Iterator<Item = Range<u32>> + use<> {
        let mut ranges = Vec::<Range<u32>>::new();
        for (quarter, own) in self
            .quarters
            .iter()
            .filter(|(it, _)| it.intersection(patch.samples).is_some())
        {
            let is_outward = |step: i8, own: Range<i64>, all: Range<i64>| {
                if step < 0 {
                    own.start == all.start
                } else {
                    own.end == all.end
                }
            };
            // A step that stays within the patch leads to no neighbour.
            let beside = |[x, y]: Offset| {
                let x = x * i8::from(is_outward(x, quarter.columns(), patch.samples.columns()));
                let y = y * i8::from(is_outward(y, quarter.rows(), patch.samples.rows()));
                let level = patch.neighbours?.level(x, y).filter(|_| [x, y] != [0, 0])?;
                Some(level.cmp(&patch.tile.id().level))
            };
            own.choose(beside, |range| match ranges.last_mut() {
                _ if range.is_empty() => {}
                Some(last) if last.end == range.start => last.end = range.end,
                _ => ranges.push(range),
            });
        }
        ranges.into_iter()
    }
}

/// The numbers of vertices and of indices in a whole tile without voids.
fn lengths_max(tile_size: u32) -> (usize, usize) {
    let side = tile_size as usize / 2;
    // Along a side, a sample has three triangles, and three more that are stitched or four of a skirt.
    (
        4 * (side * side + 2 * 8 * side),
        4 * 3 * (2 * side * side + 4 * 7 * side),
    )
}

impl fmt::Debug for Mesh {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Mesh").field("origin", &self.origin))
            .field("vertices", &self.vertices.len())
            .finish_non_exhaustive()
    }
}
