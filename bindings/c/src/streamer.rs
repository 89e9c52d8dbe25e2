//! The tile streamer: its settings, its cameras, and a frame's update.

use std::time::Duration;

use terrapage::Result;
use terrapage::terrain::streamer::{
    Camera, Edges, ErrorMetric, Projection, Selection, TileStreamer,
};

use crate::map::tp_map;
use crate::pointer::{self, Extensible, unless_zero};
use crate::status::{guarded, invalid, tp_status};

/// The most cameras in a frame.
pub const TP_VIEWS_MAX: usize = 16;

/// A value for `meshes`: tiles have heights, and no mesh.
pub const TP_MESHES_NONE: u32 = 0;
/// A value for `meshes`: a finer patch ends on the vertices of a coarser one, so all patches form one surface.
pub const TP_MESHES_STITCHED: u32 = 1;
/// A value for `meshes`: each patch hangs a wall from its edges, which hides the gaps between patches.
pub const TP_MESHES_SKIRTS: u32 = 2;

/// A value for `error_metric`: the screen-space error measures the distance between samples.
pub const TP_METRIC_SAMPLE_SPACING: u32 = 0;
/// A value for `error_metric`: it measures how far a tile's surface lies from the finest one, which gives flat
/// ground fewer triangles.
pub const TP_METRIC_GEOMETRIC: u32 = 1;

/// Chooses a map's tiles for cameras, and loads them in the background.
pub struct tp_streamer {
    pub(crate) inner: TileStreamer,
    /// The cameras of the last frame. The vector is kept so that converting them allocates nothing.
    cameras: Vec<Camera>,
}

/// The settings of a streamer.
#[repr(C)]
#[derive(Default)]
pub struct tp_streamer_settings {
    /// The struct's sizeof.
    pub size: usize,
    /// The memory for tiles and their meshes. The default is 64 MiB.
    pub capacity_bytes: usize,
    /// The most pixels that the error may span on the screen. The default is 2.
    pub screen_space_error: f64,
    /// The samples along a tile's side: a power of two from 16 to 1024. The default is the size that the map
    /// is stored in, or else 256. With meshes, 64 is a good size.
    pub tile_size: u32,
    /// The threads that load tiles. The default is 8.
    pub threads: u32,
    /// TP_MESHES_NONE, TP_MESHES_STITCHED or TP_MESHES_SKIRTS.
    pub meshes: u32,
    /// TP_METRIC_SAMPLE_SPACING or TP_METRIC_GEOMETRIC.
    pub error_metric: u32,
}

/// A camera with square pixels, in the map's local frame.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct tp_camera {
    /// The struct's sizeof.
    pub size: usize,
    /// Where the eye is.
    pub position: [f64; 3],
    /// The direction in which the camera looks. It may have any length but 0.
    pub direction: [f64; 3],
    /// Which way is up in the picture. The default is z.
    pub up: [f64; 3],
    /// The vertical field of view, in radians. The default is 60 degrees.
    pub field_of_view: f64,
    /// The distance beyond which nothing is drawn. By default there is no limit.
    pub far_distance: f64,
    /// For an orthographic projection, the metres from the picture's bottom to its top. The default is a
    /// perspective projection.
    pub orthographic_height: f64,
    /// The picture's width and height in pixels.
    pub viewport: [u32; 2],
}

/// How much a frame has to draw, and how much has changed since the last one.
#[repr(C)]
#[derive(Default)]
pub struct tp_frame {
    /// The struct's sizeof.
    pub size: usize,
    /// The number of patches to draw for each camera. They cover the terrain in its view exactly once.
    pub patch_counts: [usize; TP_VIEWS_MAX],
    /// The number of tiles that are newly held, and are to be uploaded.
    pub arrived_count: usize,
    /// The number of tiles that are no longer held, and are to be released.
    pub left_count: usize,
    /// The number of tiles whose load has newly failed. Each is tried again for as long as it is wanted.
    pub failure_count: usize,
    /// The number of regions in view that have nothing to draw. It is 0 once the coarsest level has arrived.
    pub hole_count: usize,
    /// Whether every tile that the views want is drawn.
    pub is_full_detail: bool,
    /// Room for later fields. It is zeros.
    pub reserved: [u8; 7],
}

/// A box along the axes of a map's local frame.
#[repr(C)]
pub struct tp_bounds {
    /// The least x, y and z.
    pub min: [f64; 3],
    /// The greatest x, y and z.
    pub max: [f64; 3],
}

// SAFETY: all three start with their size, and zeros are valid in all their fields.
unsafe impl Extensible for tp_streamer_settings {}
// SAFETY: as above.
unsafe impl Extensible for tp_camera {}
// SAFETY: as above.
unsafe impl Extensible for tp_frame {}

impl From<terrapage::terrain::streamer::Bounds> for tp_bounds {
    fn from(bounds: terrapage::terrain::streamer::Bounds) -> Self {
        Self {
            min: bounds.min,
            max: bounds.max,
        }
    }
}

impl From<tp_camera> for Camera {
    fn from(given: tp_camera) -> Self {
        let mut camera = Self::new(given.position, given.direction, given.viewport);
        camera.up = unless_zero(given.up).unwrap_or(camera.up);
        camera.field_of_view = unless_zero(given.field_of_view).unwrap_or(camera.field_of_view);
        camera.far = unless_zero(given.far_distance).unwrap_or(camera.far);
        camera.projection = unless_zero(given.orthographic_height)
            .map_or(Projection::Perspective, |height| Projection::Orthographic {
                height,
            });
        camera
    }
}

impl From<&Selection> for tp_frame {
    fn from(selection: &Selection) -> Self {
        Self {
            size: 0,
            patch_counts: std::array::from_fn(|view| {
                selection
                    .views()
                    .get(view)
                    .map_or(0, |it| it.patches().len())
            }),
            arrived_count: selection.arrived().len(),
            left_count: selection.left().len(),
            failure_count: selection.failures().len(),
            hole_count: selection.holes(),
            is_full_detail: selection.is_full_detail(),
            reserved: [0; 7],
        }
    }
}

fn build(map: &tp_map, settings: &tp_streamer_settings) -> Result<tp_streamer> {
    let mut builder = match settings.meshes {
        TP_MESHES_NONE => TileStreamer::builder(),
        TP_MESHES_STITCHED => TileStreamer::builder().meshes(Edges::Stitched),
        TP_MESHES_SKIRTS => TileStreamer::builder().meshes(Edges::Skirts),
        other => return Err(invalid(format!("there are no meshes of kind {other}"))),
    };
    builder = builder.error_metric(match settings.error_metric {
        TP_METRIC_SAMPLE_SPACING => ErrorMetric::SampleSpacing,
        TP_METRIC_GEOMETRIC => ErrorMetric::Geometric,
        other => return Err(invalid(format!("there is no error metric {other}"))),
    });
    if settings.capacity_bytes != 0 {
        builder = builder.capacity_bytes(settings.capacity_bytes);
    }
    if settings.screen_space_error != 0.0 {
        builder = builder.screen_space_error(settings.screen_space_error);
    }
    if settings.threads != 0 {
        builder = builder.threads(settings.threads as usize);
    }
    let tiles = match settings.tile_size {
        0 => map.streamable()?,
        size => map.streamable()?.with_tile_size(size)?,
    };
    Ok(tp_streamer {
        inner: builder.build_from(&tiles)?,
        cameras: Vec::new(),
    })
}

/// Starts a streamer. Datasets and GeoTIFFs with overviews are read directly. This call converts other inputs
/// into a temporary file, which happens once for each map.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_streamer_new(
    map: *const tp_map,
    settings: *const tp_streamer_settings,
    streamer: *mut *mut tp_streamer,
) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe {
        pointer::create(streamer, || {
            build(
                pointer::shared(map, "map")?,
                &pointer::read(settings, "settings")?,
            )
        })
    })
}

/// Sets `bounds` to the box around the whole terrain. The box is in the map's local frame.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_streamer_get_bounds(
    streamer: *const tp_streamer,
    bounds: *mut tp_bounds,
) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe {
        pointer::place(bounds, "bounds")?
            .write(pointer::shared(streamer, "streamer")?.inner.bounds().into());
        Ok(())
    })
}

/// Makes a frame for `count` cameras from the best tiles that are in memory now, and fills `frame` with its
/// counts. It never blocks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_streamer_update(
    streamer: *mut tp_streamer,
    cameras: *const tp_camera,
    count: usize,
    frame: *mut tp_frame,
) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe { next_frame(streamer, cameras, count, frame, None) })
}

/// As tp_streamer_update, but first waits for every tile that the views want, as for a loading screen. If the
/// wait fails, the next update gives the coarser picture, and lists all that has changed meanwhile.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_streamer_wait(
    streamer: *mut tp_streamer,
    cameras: *const tp_camera,
    count: usize,
    timeout_ms: u32,
    frame: *mut tp_frame,
) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe {
        next_frame(
            streamer,
            cameras,
            count,
            frame,
            Some(Duration::from_millis(timeout_ms.into())),
        )
    })
}

unsafe fn next_frame(
    streamer: *mut tp_streamer,
    cameras: *const tp_camera,
    count: usize,
    frame: *mut tp_frame,
    timeout: Option<Duration>,
) -> Result<()> {
    if count > TP_VIEWS_MAX {
        return Err(invalid(format!(
            "a frame has at most {TP_VIEWS_MAX} cameras, not {count}"
        )));
    }
    // SAFETY: see the crate's page. The caller's cameras lie as far apart as the first says.
    unsafe {
        // Checked first, since a frame's arrivals are told only once.
        pointer::size_of_own(frame, "frame")?;
        let streamer = pointer::unique(streamer, "streamer")?;
        streamer.cameras.clear();
        for index in 0..count {
            let camera = cameras.byte_add(index * pointer::size_of_own(cameras, "a camera")?);
            streamer
                .cameras
                .push(pointer::read(camera, "a camera")?.into());
        }
        let selection = match timeout {
            Some(timeout) => streamer.inner.wait_for_views(&streamer.cameras, timeout)?,
            None => streamer.inner.update_views(&streamer.cameras)?,
        };
        pointer::write(frame, "frame", selection.into())
    }
}

/// Frees the streamer and its tiles. That takes at most about 50 ms; a thread whose read is stalled ends later.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_streamer_free(streamer: *mut tp_streamer) {
    // SAFETY: see the crate's page.
    unsafe { pointer::free(streamer) }
}
