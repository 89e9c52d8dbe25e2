//! A streamer's settings, and their limits.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::load::decoder::{Counts, Decoder};
use super::load::workers::Workers;
use super::motion::Motion;
use super::plan::Plan;
use super::space::LocalFrame;
use super::tile::Node;
use super::{Selection, TileStreamer};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::terrain::dataset::Dataset;
use crate::terrain::model::Layer;
use crate::terrain::tiles::Tiles;

const THREADS_MAX: usize = 256;
/// No budget holds more tiles than this. Of the default size they take 16 GiB.
const TILES_MAX: usize = 1 << 16;

/// Builds a [`TileStreamer`].
#[derive(Clone, Debug)]
#[must_use]
pub struct StreamerBuilder {
    capacity_bytes: usize,
    error_pixels: f64,
    padding: u32,
    threads: usize,
    look_ahead: Duration,
    sample_spacing: Option<[f64; 2]>,
    progress: Option<Progress>,
}

impl StreamerBuilder {
    pub(super) fn new() -> Self {
        Self {
            capacity_bytes: 64 << 20,
            error_pixels: 2.0,
            padding: 1,
            threads: 8,
            look_ahead: Duration::from_millis(500),
            sample_spacing: None,
            progress: None,
        }
    }

    /// The memory for decoded tiles, loads under way included. The default is 64 MiB.
    /// [`Budget`](super::Budget) takes it from a total that has the page cache too.
    ///
    /// It holds one tile however small it is, and at most 65,536 however large.
    pub fn capacity_bytes(mut self, bytes: usize) -> Self {
        self.capacity_bytes = bytes;
        self
    }

    /// The most pixels that the distance between two samples may span on the screen, unless they
    /// are of level 0. The default is 2. Half as many need three to four times the tiles.
    pub fn screen_space_error(mut self, pixels: f64) -> Self {
        self.error_pixels = pixels;
        self
    }

    /// How many samples of its neighbours a tile has on every side, up to the tile size. The
    /// default is 1, which joins meshes; with 2, their normals agree as well. With any, a load needs
    /// the neighbours too, which the map's [`TileCache`](crate::terrain::TileCache) keeps for their own loads.
    pub fn padding(mut self, samples: u32) -> Self {
        self.padding = samples;
        self
    }

    /// The workers, from 1 to 256, and so the loads under way at once. The default is 8, as they
    /// mostly wait.
    pub fn threads(mut self, count: usize) -> Self {
        self.threads = count;
        self
    }

    /// How far the camera's motion is followed into the future. The default is 500 ms; make it
    /// some ten round trips to the file. With 0, only what is in view is loaded.
    pub fn look_ahead(mut self, time: Duration) -> Self {
        self.look_ahead = time;
        self
    }

    /// The width of a column and of a row of level 0, in the unit of the heights, in place of what
    /// [`LocalFrame`] makes of the map. The whole space is then in that unit.
    pub fn sample_spacing(mut self, x: f64, y: f64) -> Self {
        self.sample_spacing = Some([x, y]);
        self
    }

    /// Once `progress` is cancelled, the streamer's waits fail within 10 ms, with
    /// [`Cancelled`](crate::ErrorKind::Cancelled). [`TileStreamer::update`] goes on working.
    pub fn progress(mut self, progress: &Progress) -> Self {
        self.progress = Some(progress.clone());
        self
    }

    /// Looks up the coarsest level in the dataset's index, which is I/O, and starts the workers.
    ///
    /// Fails with [`InvalidInput`](crate::ErrorKind::InvalidInput) if a setting is out of range,
    /// or the dataset has no elevation, or so few levels that its coarsest does not fit the budget.
    pub fn build(self, dataset: &Dataset) -> Result<TileStreamer> {
        self.build_from(&Tiles::new(dataset.clone())?)
    }

    /// As [`build`](Self::build), for any map. Where that knows no [bounds](Tiles::height_bounds), its
    /// coarsest level is read now.
    pub fn build_from(self, tiles: &Tiles) -> Result<TileStreamer> {
        let (map, tiling) = (tiles.description(), tiles.tiling());
        self.check(tiling.tile_size())?;
        map.check_layer(Layer::Elevation)?;
        let frame = LocalFrame::new(map);
        let frame = frame.with_spacing(self.sample_spacing);
        let frame = frame.map_err(|error| error.context(&map.name))?;
        let counts = Arc::<Counts>::default();
        let decoder = Decoder {
            tiles: tiles.clone(),
            frame,
            padding: self.padding,
            counts: counts.clone(),
            evicted: Default::default(),
        };
        let tile_bytes = decoder.tile_bytes();
        let useful = decoder.tile_count().min(TILES_MAX as u64) as usize;
        let capacity = (self.capacity_bytes / tile_bytes).clamp(1, useful);
        let roots = roots(&decoder, capacity).map_err(|error| error.context(&map.name))?;
        let heights = roots.iter().map(|root| root.bounds.heights());
        let heights = heights.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        Ok(TileStreamer {
            name: map.name.clone(),
            frame,
            bounds: frame.bounds(map.window(), heights.unwrap_or_default()),
            levels: tiling.levels(),
            error_pixels: self.error_pixels,
            tile_bytes,
            progress: self.progress,
            frames: 0,
            motion: Motion::new(self.look_ahead),
            plan: Plan::new(roots, capacity),
            selection: Selection::default(),
            held: Default::default(),
            retries: Default::default(),
            requests: VecDeque::new(),
            counts,
            failures: 0,
            dropped: 0,
            workers: Workers::start(decoder, self.threads, capacity)?,
        })
    }

    fn check(&self, tile_size: u32) -> Result<()> {
        let (pixels, padding, threads) = (self.error_pixels, self.padding, self.threads);
        Err(Error::invalid_input(
            if !(pixels.is_finite() && pixels > 0.0) {
                format!("a screen-space error of {pixels} pixels must be finite and above 0")
            } else if padding > tile_size {
                format!("a padding of {padding} samples is more than the tile size of {tile_size}")
            } else if !(1..=THREADS_MAX).contains(&threads) {
                format!("a streamer has 1 to {THREADS_MAX} threads, not {threads}")
            } else {
                return Ok(());
            },
        ))
    }
}

/// The tiles of the coarsest level, which are held for good.
fn roots(decoder: &Decoder, capacity: usize) -> Result<Vec<Node>> {
    let tiling = decoder.tiles.tiling();
    let (columns, rows) = tiling.tile_counts(tiling.levels() - 1);
    if u64::from(columns) * u64::from(rows) <= TILES_MAX as u64 {
        let roots = decoder.roots()?;
        if roots.len() <= capacity {
            return Ok(roots);
        }
    }
    Err(Error::invalid_input(format!(
        "its coarsest level has {columns} x {rows} tiles, and the budget holds {capacity}"
    ))
    .with_remedy("make the dataset with all its levels, or raise the budget"))
}
