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

// What users see.
mod budget;
mod builder;
mod camera;
mod selection;
mod space;
mod stats;
mod tile;
mod wait;

// The frame thread's side.
mod held;
mod motion;
mod plan;
mod retry;

// The workers' side.
mod load;

use std::collections::{HashMap, HashSet, VecDeque};
use std::fmt;
use std::sync::{Arc, atomic::Ordering::Relaxed};
use std::time::Instant;

use foldhash::fast::RandomState;

use self::camera::View;
use self::load::workers::{Outcome, Patience, Workers};
use self::retry::{Due, Retries};
use self::{held::Held, load::decoder::Counts, motion::Motion, plan::Plan};
use crate::terrain::model::TileId;
use crate::{error::Result, progress::Progress};

pub use budget::Budget;
pub use builder::StreamerBuilder;
pub use camera::Camera;
pub use selection::{Failure, Patch, Selection};
pub use space::{Bounds, LocalFrame};
pub use stats::Stats;
pub use tile::Tile;

/// A frame looks up a thousand tiles, and the standard hasher would take much of its time.
type TileMap<T> = HashMap<TileId, T, RandomState>;
type TileSet = HashSet<TileId, RandomState>;

/// A look ahead is this much wider and sharper than the view, for a camera that sets off, or strays
/// from its course.
const MARGIN_AHEAD: f64 = 1.1;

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
    frame: LocalFrame,
    bounds: Bounds,
    levels: u8,
    error_pixels: f64,
    tile_bytes: usize,
    progress: Option<Progress>,
    frames: u64,
    motion: Motion,
    plan: Plan,
    selection: Selection,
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

    /// Gives the best tiles that are there now, and has the workers fetch better ones. Call it once
    /// a frame. It never blocks.
    ///
    /// It fails only in a forked child, and for a camera that is out of range, with
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput), and has then changed nothing. Loads that
    /// fail are in the selection.
    pub fn update(&mut self, camera: &Camera) -> Result<&Selection> {
        let now = Instant::now();
        let (view, ahead) = self.begin_frame(camera, now)?;
        self.replan(&view, &ahead, now, Patience::None);
        let absent = self
            .plan
            .tiles()
            .iter()
            .filter(|&&id| self.held.get(id).is_none());
        let due = absent.filter(|&&id| matches!(self.retries.due(id, now), Due::Now));
        self.requests.extend(due);
        self.end_frame(&view);
        // Last, since the worker that this wakes competes for the processor.
        self.post(Patience::None);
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

    /// The space in which cameras and tiles lie.
    pub fn local_frame(&self) -> LocalFrame {
        self.frame
    }

    /// The box around the whole terrain. If that is all voids, the box lies flat at height 0.
    /// Of a map that knows no [bounds](super::Tiles::height_bounds), it has the heights of the coarsest level.
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// The height at `x` and `y` in the finest tile that the last frame's view has there, to keep a
    /// camera above the ground. `None` over a void, beside the terrain, and before the coarsest level
    /// is in.
    ///
    /// Tiles that linger or were loaded ahead do not count, so after a
    /// [wait](Self::wait_for_view) it is as repeatable as the patches are.
    pub fn height_at(&self, x: f64, y: f64) -> Option<f32> {
        let (mut nodes, mut finest) = (self.plan.roots(), None);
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
        let mut patches_by_level = vec![0; self.levels.into()];
        for patch in self.selection.patches() {
            patches_by_level[usize::from(patch.tile.id().level)] += 1;
        }
        Stats {
            bytes: self.counts.resident.load(Relaxed) as usize * self.tile_bytes,
            capacity_bytes: self.plan.capacity() * self.tile_bytes,
            tile_bytes: self.tile_bytes,
            pinned: self.held.len(),
            wanted: self.plan.in_view(),
            is_over_budget: self.plan.is_cut_short(),
            patches_by_level,
            queued: self.workers.queued,
            loading: self.workers.loading,
            loads: self.counts.decoded.load(Relaxed),
            failures: self.failures,
            dropped: self.dropped,
        }
    }

    /// Gives the camera's view, and those ahead of it.
    fn begin_frame(&mut self, camera: &Camera, now: Instant) -> Result<(View, Vec<View>)> {
        (self.workers.process.ensure_current("the streamer"))
            .map_err(|error| error.context(&self.name))?;
        let view_of = |camera, margin| View::new(camera, self.frame, self.error_pixels, margin);
        let view = view_of(camera, 1.0)?;
        let cameras = self.motion.predict(camera, now);
        // A prediction that overflows is left out.
        let ahead = cameras
            .iter()
            .flat_map(|camera| view_of(camera, MARGIN_AHEAD));
        // Before any tile is let go, so that the last handle to it is never this thread's.
        self.selection.clear();
        // A failure is remembered while its tile can be asked for, even out of sight.
        (self.retries).retain(|id| self.plan.contains(id) || self.held.get(id.parent()).is_some());
        self.frames += 1;
        Ok((view, ahead.collect()))
    }

    /// Takes in what the workers have done, and lets go of what is in the new plan's way.
    fn replan(&mut self, view: &View, ahead: &[View], now: Instant, patience: Patience) {
        for Outcome { id, began, result } in self.workers.collect(patience) {
            match result {
                Ok(pinned) => self.held.insert(pinned, self.frames),
                Err(error) => {
                    self.failures += 1;
                    self.retries
                        .failed(id, error.context(&self.name), began, now);
                }
            }
        }
        self.plan.revise(view, ahead, &self.held);
        self.held.make_room(&self.plan, self.frames);
    }

    fn post(&mut self, patience: Patience) {
        (self.workers).post(&mut self.requests, &mut self.held.returned, patience);
        let unserved = self.requests.drain(..);
        self.dropped += unserved.filter(|&id| !self.plan.contains(id)).count() as u64;
    }

    fn end_frame(&mut self, view: &View) -> &Selection {
        let (selection, held, plan) = (&mut self.selection, &mut self.held, &self.plan);
        selection.cover(plan.roots(), view, held);
        held.announce(&mut selection.arrived, &mut selection.left);
        (self.retries).announce(&mut selection.failures, |id| held.get(id).is_some());
        selection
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
