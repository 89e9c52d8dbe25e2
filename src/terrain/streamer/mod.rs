//! Tiles for a renderer, which never stall a frame.
//!
//! Each frame, give a [`TileStreamer`] the [`Camera`], and draw the [`Selection`] that it returns.
//!
//! # Invariants
//!
//! 1. [`TileStreamer::update`] does no I/O, decodes nothing, frees no tile and waits for no lock.
//! 2. Once the coarsest level is in, the patches cover the terrain in view exactly once.
//! 3. Every tile in a patch has arrived and not left, and is pinned in the object cache.
//! 4. The tiles that are held, cached or being loaded fit the budget, and every table is bounded by
//!    a small multiple of their number.
//! 5. A tile is loaded only if it fits beside all that are needed more.
//! 6. In a balanced selection, patches that touch differ by at most one level, in every frame.
//! 7. An outdated tile in view stays until its new version is there to take its place.

// What users see.
mod budget;
mod builder;
mod camera;
mod mesh;
mod query;
mod revision;
mod selection;
mod stats;
mod tile;
mod wait;

// What both sides share.
mod heights;
mod node;
mod space;

// The frame thread's side.
mod balance;
mod cover;
mod frame;
mod held;
mod motion;
mod plan;
mod retry;
mod view;

// The workers' side.
mod load;

use std::collections::{HashMap, HashSet, VecDeque};
use std::sync::{Arc, atomic::Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{fmt, slice};

use foldhash::fast::RandomState;

use self::load::{Counts, LockMode, Workers};
use self::retry::{Due, Retries};
use self::{held::Held, motion::Motion, plan::Plan, space::Space};
use crate::terrain::model::TileId;
use crate::{error::Result, progress::Progress};

pub use budget::Budget;
pub use builder::StreamerBuilder;
pub use camera::{Camera, Projection};
pub use load::ErrorMetric;
pub use mesh::{Edges, Mesh, Vertex};
pub use query::{Answer, ExactQueries, Hit, PointOfInterest, Ray};
pub use revision::RevisionSender;
pub use selection::{Failure, Neighbours, Patch, Selection, ViewSelection};
pub use space::{Bounds, Ellipsoid, LocalFrame};
pub use stats::Stats;
pub use tile::Tile;

/// A frame looks up a thousand tiles, and the standard hasher would take much of its time.
type TileMap<T> = HashMap<TileId, T, RandomState>;
type TileSet = HashSet<TileId, RandomState>;

/// No budget holds more tiles than this. That many tiles of the default size take 16 GiB.
const TILES_MAX: usize = 1 << 16;

/// Chooses the tiles of a [`Dataset`](super::Dataset), or of [any map](super::Tiles), for a camera,
/// and loads them in the background.
///
/// Dropping it takes at most about 50 ms. A worker whose read is stalled keeps the map open until
/// that read ends.
///
/// ```
/// # use std::{sync::Arc, time::Duration};
/// # use terrapage::terrain::{Dataset, MemoryHeightmap, Raster, Window};
/// # let hills = Raster::from_fn(Window::new(0, 0, 300, 300), |x, y| Some((x ^ y) as i16 % 16))?;
/// # let (file, cache) = (Arc::new(terrapage::MemoryFile::new()), terrapage::FileCache::builder().build()?);
/// # let dataset = Dataset::builder().create(&MemoryHeightmap::new("hills", hills), file, &cache)?;
/// use terrapage::terrain::streamer::{Camera, TileStreamer};
///
/// let mut streamer = TileStreamer::builder().capacity_bytes(24 << 20).build(&dataset)?;
/// let camera = Camera::new([0.0, -200.0, 100.0], [0.0, 1.0, -0.5], [1280, 720]);
///
/// // In every frame: what there is now.
/// for patch in streamer.update(&camera)?.patches() {
///     println!("draw {} of {}", patch.samples, patch.tile.id());
/// }
///
/// // For a screenshot: all of it.
/// assert!(streamer.wait_for_idle(&camera, Duration::from_secs(60))?.is_full_detail());
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct TileStreamer {
    name: String,
    space: Arc<Space>,
    padding: u32,
    error_pixels: f64,
    tile_bytes: usize,
    progress: Option<Progress>,
    frames: u64,
    look_ahead: Duration,
    /// The recent motion of each view's camera.
    motions: Vec<Motion>,
    plan: Plan,
    selection: Selection,
    scratch: cover::Scratch,
    revisions: RevisionSender,
    held: Held,
    retries: Retries,
    /// Empty between frames.
    requests: VecDeque<TileId>,
    counts: Arc<Counts>,
    failures: u64,
    dropped: u64,
    workers: Workers,
}

impl TileStreamer {
    /// Starts building a streamer.
    pub fn builder() -> StreamerBuilder {
        StreamerBuilder::new()
    }

    /// Gives the best tiles that are in memory now, and has the workers fetch better ones. It never blocks.
    /// Call it once a frame. If a frame has several cameras, use [`update_views`](Self::update_views), since
    /// separate calls would drop each other's tiles. The result borrows the streamer; to use both, as for a query in
    /// mid-frame, take it again from [`selection`](Self::selection).
    ///
    /// It fails only in a forked child, and with [`InvalidInput`](crate::ErrorKind::InvalidInput) for a
    /// camera that is out of range. A call that fails has changed nothing. Failed loads are not errors of
    /// this call; they are listed in [`Selection::failures`].
    pub fn update(&mut self, camera: &Camera) -> Result<&Selection> {
        self.update_views(slice::from_ref(camera))
    }

    /// As [`update`](Self::update), for all the [views](Selection::views) of a frame, such as the player's, a
    /// shadow's and a minimap's. The views share their tiles and the budget. If the budget is too small, all
    /// views lose detail alike.
    ///
    /// Pass the cameras in the same order in every frame, since a camera's motion is tracked by its index.
    /// There may be up to 16 cameras, or none if only the [points of interest](Self::set_points_of_interest)
    /// are to be loaded.
    pub fn update_views(&mut self, cameras: &[Camera]) -> Result<&Selection> {
        let now = Instant::now();
        let views = self.begin_frame(cameras, now)?;
        self.replan(&views, now, LockMode::Try);
        let absent = self.plan.tiles().iter().filter(|&&id| self.held.lacks(id));
        let due = absent.filter(|&&id| matches!(self.retries.due(id, now), Due::Now));
        self.requests.extend(due);
        self.end_frame(&views);
        // Last, since the worker that this wakes competes for the processor.
        self.post(self.forecast(views), LockMode::Try);
        Ok(&self.selection)
    }

    /// The selection that was last returned. It is empty at first, and after a wait that failed.
    pub fn selection(&self) -> &Selection {
        &self.selection
    }

    /// The tiles that have [arrived](Selection::arrived) and not left, in no order: all that a
    /// renderer must upload again if it has lost its graphics.
    pub fn tiles(&self) -> impl Iterator<Item = &Tile> {
        self.held.announced()
    }

    /// Gives a handle through which any thread can move this streamer to a new revision of its map.
    pub fn revision_sender(&self) -> RevisionSender {
        self.revisions.clone()
    }

    /// The flat space in which cameras and tiles lie. On a globe, cameras are in the space around the
    /// ellipsoid instead, and this frame is only a flat chart of the tiles.
    pub fn local_frame(&self) -> LocalFrame {
        self.space.frame
    }

    /// The box around the whole terrain, in the [`LocalFrame`]. If the terrain is all voids, the box lies
    /// flat at height 0. If the map has no [height bounds](super::Tiles::height_bounds), the box spans the
    /// heights of the coarsest level, and peaks may rise above it.
    pub fn bounds(&self) -> Bounds {
        self.space
            .frame
            .bounds(self.space.extent, node::heights_of(&self.plan.roots))
    }

    /// The height at `x` and `y`, to keep a camera above the ground. It comes from the finest tile there that
    /// the last frame needed for its views or points of interest. It is `None` over a void, beside the
    /// terrain, and before the coarsest level has arrived.
    ///
    /// Tiles that are only left over from earlier frames, or were loaded ahead, are not used. So after a
    /// [wait](Self::wait_for_view) the height is as repeatable as the patches are.
    pub fn height_at(&self, x: f64, y: f64) -> Option<f32> {
        let (mut nodes, mut finest) = (&self.plan.roots[..], None);
        let is_over =
            |Bounds { min, max }| (min[0]..=max[0]).contains(&x) && (min[1]..=max[1]).contains(&y);
        while let Some(node) = nodes.iter().find(|node| is_over(node.bounds))
            && self.plan.is_in_view(node.id)
            && let Some(tile) = self.held.get(node.id)
        {
            (nodes, finest) = (tile.children(), Some(tile));
        }
        finest?.height_at(x, y)
    }

    /// Takes the statistics. It never blocks.
    pub fn stats(&self) -> Stats {
        let mut patches_by_level = vec![0; self.space.tiling.levels().into()];
        for patch in self
            .selection
            .views()
            .iter()
            .flat_map(ViewSelection::patches)
        {
            patches_by_level[usize::from(patch.tile.id().level)] += 1;
        }
        Stats {
            bytes: self.counts.resident.load(Relaxed) as usize * self.tile_bytes,
            capacity_bytes: self.plan.capacity * self.tile_bytes,
            tile_bytes: self.tile_bytes,
            pinned: self.held.len(),
            wanted: self.plan.in_view(),
            is_over_budget: self.plan.is_cut_short(),
            patches_by_level,
            outdated: self.held.outdated(),
            queued: self.workers.queued,
            loading: self.workers.loading,
            loads: self.counts.decoded.load(Relaxed),
            failures: self.failures,
            dropped: self.dropped,
        }
    }
}

impl fmt::Debug for TileStreamer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("TileStreamer"))
            .field("name", &self.name)
            .field("stats", &self.stats())
            .finish_non_exhaustive()
    }
}
