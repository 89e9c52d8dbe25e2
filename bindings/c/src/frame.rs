//! What the last frame of a streamer holds: patches to draw, and the tiles that have come and gone.

use std::mem::offset_of;
use std::ptr;

use terrapage::Result;
use terrapage::terrain::TileId;
use terrapage::terrain::streamer::{Patch, Selection, Tile, Vertex};

use crate::map::tp_window;
use crate::pointer::{self, Extensible};
use crate::status::{guarded, invalid, reported, tp_status};
use crate::streamer::{tp_bounds, tp_streamer};

/// The most ranges of indices that a patch is drawn with.
pub const TP_RANGES_MAX: usize = 52;

/// A tile's place in the pyramid. Level 0 is the finest.
#[repr(C)]
pub struct tp_tile_id {
    /// Its level.
    pub level: u32,
    /// Its column among that level's tiles.
    pub x: u32,
    /// Its row among them.
    pub y: u32,
}

/// A vertex of a mesh, in 32 bytes.
#[repr(C)]
pub struct tp_vertex {
    /// The offset from the tile's `mesh_origin`.
    pub position: [f32; 3],
    /// The offset from the vertex to the parent tile's surface. Draw the vertex at position + patch.morph *
    /// morph.
    pub morph: [f32; 3],
    /// The x, y and z of the unit normal, where 127 stands for 1. The fourth byte is 127 in every vertex that
    /// is drawn.
    pub normal: [i8; 4],
    /// The texture coordinates in the tile's heights, rim included, where 65,535 stands for 1.
    pub uv: [u16; 2],
}

const _: () = assert!(
    size_of::<tp_vertex>() == size_of::<Vertex>()
        && offset_of!(tp_vertex, morph) == offset_of!(Vertex, morph)
        && offset_of!(tp_vertex, normal) == offset_of!(Vertex, normal)
        && offset_of!(tp_vertex, uv) == offset_of!(Vertex, uv)
);

/// A tile that has arrived. Its pointers last until the next update or wait.
#[repr(C)]
pub struct tp_tile {
    /// The struct's sizeof.
    pub size: usize,
    /// Which tile it is.
    pub id: tp_tile_id,
    /// The width of the rim of neighbouring samples around the tile's own.
    pub padding: u32,
    /// The tile's own samples, without the rim, in the grid of its level.
    pub window: tp_window,
    /// Its heights in metres, row by row with the rim, with NaN for a void.
    pub heights: *const f32,
    /// The number of floats in a row of `heights`.
    pub stride: usize,
    /// The x and y of the centre of the first sample of `window`, in the map's local frame.
    pub first_position: [f64; 2],
    /// The change of x from one column to the next, and of y from one row to the next.
    pub step: [f64; 2],
    /// The vertex buffer of its mesh, or null without meshes.
    pub vertices: *const tp_vertex,
    /// The number of vertices.
    pub vertex_count: usize,
    /// The index buffer, or null. Triangles are anticlockwise from above. Draw only the ranges of a patch.
    pub indices: *const u32,
    /// The number of indices.
    pub index_count: usize,
    /// The point that the vertices count from. Subtract the eye from it in doubles, and give the GPU the difference.
    pub mesh_origin: [f64; 3],
}

/// A part of an index buffer.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct tp_range {
    /// Its first index.
    pub first: u32,
    /// The number of its indices.
    pub count: u32,
}

/// A piece of the picture: all of a tile, or one quarter of it.
#[repr(C)]
pub struct tp_patch {
    /// The struct's sizeof.
    pub size: usize,
    /// The tile, which has arrived in this frame or before.
    pub tile: tp_tile_id,
    /// The geomorphing factor: how much of its parent's shape to give the tile, from 0 to 1.
    pub morph: f32,
    /// The ground to draw, in the tile's own columns and rows.
    pub samples: tp_window,
    /// The box over that ground, with the whole tile's range of heights. It is in the map's local frame.
    pub bounds: tp_bounds,
    /// The number of `ranges` that are filled. It is 0 without meshes.
    pub range_count: usize,
    /// The parts of the tile's index buffer to draw.
    pub ranges: [tp_range; TP_RANGES_MAX],
}

// SAFETY: both start with their size, and zeros are valid in all their fields.
unsafe impl Extensible for tp_tile {}
// SAFETY: as above.
unsafe impl Extensible for tp_patch {}

impl From<TileId> for tp_tile_id {
    fn from(id: TileId) -> Self {
        Self {
            level: id.level.into(),
            x: id.x,
            y: id.y,
        }
    }
}

impl From<&Tile> for tp_tile {
    fn from(tile: &Tile) -> Self {
        let mesh = tile.mesh();
        Self {
            size: 0,
            id: tile.id().into(),
            padding: tile.padding(),
            window: tile.window().into(),
            heights: tile.heights().as_ptr(),
            stride: tile.stride(),
            first_position: tile.position(0, 0),
            step: tile.step(),
            vertices: mesh.map_or(ptr::null(), |it| it.vertices().as_ptr().cast()),
            vertex_count: mesh.map_or(0, |it| it.vertices().len()),
            indices: mesh.map_or(ptr::null(), |it| it.indices().as_ptr()),
            index_count: mesh.map_or(0, |it| it.indices().len()),
            mesh_origin: mesh.map_or([0.0; 3], |it| it.origin()),
        }
    }
}

impl From<&Patch> for tp_patch {
    fn from(patch: &Patch) -> Self {
        let (mut ranges, mut range_count) = ([tp_range::default(); TP_RANGES_MAX], 0);
        // Each of four quarters has a body, and three pieces along each side.
        for range in patch
            .tile
            .mesh()
            .into_iter()
            .flat_map(|mesh| mesh.ranges(patch))
        {
            ranges[range_count] = tp_range {
                first: range.start,
                count: range.end - range.start,
            };
            range_count += 1;
        }
        Self {
            size: 0,
            tile: patch.tile.id().into(),
            morph: patch.morph,
            samples: patch.samples.into(),
            bounds: patch.bounds.into(),
            range_count,
            ranges,
        }
    }
}

unsafe fn selection<'a>(streamer: *const tp_streamer) -> Result<&'a Selection> {
    // SAFETY: see the crate's page.
    Ok(unsafe { pointer::shared(streamer, "streamer") }?
        .inner
        .selection())
}

fn item<'a, T>(items: &'a [T], index: usize, name: &str) -> Result<&'a T> {
    items.get(index).ok_or_else(|| {
        invalid(format!(
            "there is no {name} {index}: the frame has {}",
            items.len()
        ))
    })
}

/// Fills `patch` with a patch of the last frame. `view` is the index of a camera, and `index` is below that
/// view's count of patches. The nearest patches come first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_streamer_get_patch(
    streamer: *const tp_streamer,
    view: usize,
    index: usize,
    patch: *mut tp_patch,
) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe {
        let patches = item(selection(streamer)?.views(), view, "view")?.patches();
        pointer::write(patch, "patch", item(patches, index, "patch")?.into())
    })
}

/// Gives a tile that has arrived in the last frame. The coarsest come first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_streamer_get_arrived(
    streamer: *const tp_streamer,
    index: usize,
    tile: *mut tp_tile,
) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe {
        pointer::write(
            tile,
            "tile",
            item(selection(streamer)?.arrived(), index, "arrived tile")?.into(),
        )
    })
}

/// Sets `tile` to the ID of a tile that has left in the last frame.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_streamer_get_left(
    streamer: *const tp_streamer,
    index: usize,
    tile: *mut tp_tile_id,
) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe {
        pointer::place(tile, "tile")?
            .write((*item(selection(streamer)?.left(), index, "tile that left")?).into());
        Ok(())
    })
}

/// Sets `tile` to the ID of a tile whose load has failed in the last frame, and `cause` to the status of
/// that load, whose message tp_error_message then gives. The tile will be tried again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_streamer_get_failure(
    streamer: *const tp_streamer,
    index: usize,
    tile: *mut tp_tile_id,
    cause: *mut tp_status,
) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe {
        let failure = item(selection(streamer)?.failures(), index, "failure")?;
        pointer::place(tile, "tile")?.write(failure.tile.into());
        pointer::place(cause, "cause")?.write(reported(&failure.error));
        Ok(())
    })
}
