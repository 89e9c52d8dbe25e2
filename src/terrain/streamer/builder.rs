//! A streamer's settings, and their limits.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::load::{Counts, Decoder, ErrorMetric, Extras, Workers};
use super::plan::Plan;
use super::space::{Ellipsoid, Globe, LocalFrame, Space};
use super::{Edges, ExactQueries, RevisionSender, Selection, TILES_MAX, TileStreamer};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::terrain::dataset::Dataset;
use crate::terrain::model::Layers;
use crate::terrain::tiles::Tiles;

const THREADS_MAX: usize = 256;

/// Builds a [`TileStreamer`].
#[derive(Clone, Debug)]
#[must_use]
pub struct StreamerBuilder {
    capacity_bytes: usize,
    error_pixels: f64,
    extras: Extras,
    is_balanced: bool,
    ellipsoid: Option<Ellipsoid>,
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
            extras: Extras::new(),
            is_balanced: false,
            ellipsoid: None,
            threads: 8,
            look_ahead: Duration::from_millis(500),
            sample_spacing: None,
            progress: None,
        }
    }

    /// The memory for decoded tiles, loads under way included. The default is 64 MiB.
    /// [`Budget`](super::Budget) takes it from a total that has the page cache too.
    ///
    /// The streamer holds at least one tile however small the budget is, and at most 65,536 however large.
    pub fn capacity_bytes(mut self, bytes: usize) -> Self {
        self.capacity_bytes = bytes;
        self
    }

    /// The screen-space error that is allowed: the most pixels that the distance between two samples may span
    /// on the screen, unless they are of level 0. The default is 2. Halving it takes three to four times as
    /// many tiles. With another [metric](Self::error_metric), the same limit applies to what that measures.
    pub fn screen_space_error(mut self, pixels: f64) -> Self {
        self.error_pixels = pixels;
        self
    }

    /// What the screen-space error measures. The default is the distance between samples.
    pub fn error_metric(mut self, metric: ErrorMetric) -> Self {
        self.extras.metric = metric;
        self
    }

    /// Whether patches that touch differ by at most one level in every frame. Each patch then also has its
    /// [neighbours' levels](super::Patch::neighbours). This is off by default, and needs some more tiles.
    pub fn balanced(mut self, is_balanced: bool) -> Self {
        self.is_balanced = is_balanced;
        self
    }

    /// Has the workers give each tile a [`Mesh`](super::Mesh) with these edges, and makes the selection [balanced](Self::balanced).
    ///
    /// Meshes count against the budget: a tile of 256 samples a side takes 4.2 MiB, and one of 64 takes 350
    /// KiB. Smaller [tiles](Tiles::with_tile_size) and the [geometric error](ErrorMetric::Geometric) both
    /// reduce the number of triangles.
    pub fn meshes(mut self, edges: Edges) -> Self {
        self.extras.edges = Some(edges);
        self
    }

    /// The [layers](super::Tile::layer) to load with each tile's heights. They count against the same budget,
    /// and the map must have all of them.
    pub fn layers(mut self, layers: impl Into<Layers>) -> Self {
        self.extras.layers = layers.into();
        self
    }

    /// Whether each tile has a [map of normals](super::Tile::normals), which doubles its memory. It is off by default.
    pub fn normals(mut self, has_normals: bool) -> Self {
        self.extras.has_normals = has_normals;
        self
    }

    /// Lays a map of longitudes and latitudes on `ellipsoid`, with its heights measured from that surface.
    /// Cameras, meshes, normals and queries are then in the space around the ellipsoid, and terrain behind
    /// the horizon is left out.
    pub fn globe(mut self, ellipsoid: Ellipsoid) -> Self {
        self.ellipsoid = Some(ellipsoid);
        self
    }

    /// The width of the rim of neighbouring samples that a tile has on every side, up to the tile size. The
    /// default is 1, which lets meshes join; with 2, their normals agree as well. With any padding, a load
    /// also reads the neighbouring tiles, which the map's [`TileCache`](crate::terrain::TileCache) keeps for
    /// their own loads.
    pub fn padding(mut self, samples: u32) -> Self {
        self.extras.padding = samples;
        self
    }

    /// The number of worker threads, from 1 to 256, and so of the loads under way at once. The default is 8,
    /// since workers mostly wait for I/O.
    pub fn threads(mut self, count: usize) -> Self {
        self.threads = count;
        self
    }

    /// How far into the future the camera's motion is predicted. The default is 500 ms; make it at least five
    /// round trips to the file. With 0, only what is in view is loaded. With more than 0, the bytes of the
    /// coming tiles are also prefetched in batches while loads are slow.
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

    /// Lets `progress` cancel the streamer's waits. Once it is cancelled, they fail within 10 ms with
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

    /// As [`build`](Self::build), for any map. If the map has no [height bounds](Tiles::height_bounds), this
    /// call reads its coarsest level.
    pub fn build_from(self, tiles: &Tiles) -> Result<TileStreamer> {
        let (decoder, tiling) = (self.decoder(tiles, self.extras)?, tiles.tiling());
        let (space, tile_bytes, counts) = (
            Arc::clone(&decoder.space),
            decoder.tile_bytes(),
            Arc::<Counts>::default(),
        );
        let tile_count = (0..tiling.levels())
            .map(|level| space.tiles(level).area())
            .sum::<u64>();
        let holding = |useful: u64| {
            (self.capacity_bytes / tile_bytes).clamp(1, useful.min(TILES_MAX as u64) as usize)
        };
        // Once there are revisions, a tile may have two versions.
        let (capacity, capacity_revised) = (holding(tile_count), holding(2 * tile_count));
        let is_balanced = self.is_balanced || self.extras.edges.is_some();
        Ok(TileStreamer {
            name: tiles.description().name.clone(),
            plan: Plan::new(
                decoder.roots(capacity)?,
                capacity,
                is_balanced.then(|| Arc::clone(&space)),
            ),
            space,
            padding: self.extras.padding,
            error_pixels: self.error_pixels,
            tile_bytes,
            progress: self.progress,
            frames: 0,
            look_ahead: self.look_ahead,
            motions: Vec::new(),
            selection: Selection::default(),
            scratch: Default::default(),
            revisions: RevisionSender::new(&decoder, capacity_revised)?,
            held: Default::default(),
            retries: Default::default(),
            requests: VecDeque::new(),
            failures: 0,
            dropped: 0,
            workers: Workers::start(decoder, counts.clone(), self.threads, capacity_revised)?,
            counts,
        })
    }

    /// Builds [`ExactQueries`], which answer from level 0 of the map, in the same space as a streamer with these
    /// settings. It starts no thread, and otherwise reads and fails as [`build_from`](Self::build_from) does.
    pub fn build_exact_queries(&self, tiles: &Tiles) -> Result<ExactQueries> {
        let decoder = self.decoder(tiles, Extras::new())?;
        let roots = decoder.roots(TILES_MAX)?;
        Ok(ExactQueries::new(decoder, roots))
    }

    fn decoder(&self, tiles: &Tiles, extras: Extras) -> Result<Decoder> {
        let (map, tiling) = (tiles.description(), tiles.tiling());
        self.check(tiling.tile_size())?;
        extras.check(map)?;
        let named = |error: Error| error.context(&map.name);
        let frame = LocalFrame::new(map)
            .with_spacing(self.sample_spacing)
            .map_err(named)?;
        let globe = self
            .ellipsoid
            .map(|it| Globe::new(it, map))
            .transpose()
            .map_err(named)?;
        Ok(Decoder {
            tiles: tiles.clone(),
            space: Arc::new(Space::new(frame, tiling, globe)),
            extras,
        })
    }

    fn check(&self, tile_size: u32) -> Result<()> {
        let (pixels, padding, threads) = (self.error_pixels, self.extras.padding, self.threads);
        Err(Error::invalid_input(
            if !(pixels.is_finite() && pixels > 0.0) {
                format!("a screen-space error of {pixels} pixels must be finite and above 0")
            } else if padding > tile_size {
                format!("a padding of {padding} samples is more than the tile size of {tile_size}")
            } else if !(1..=THREADS_MAX).contains(&threads) {
                format!("a streamer has 1 to {THREADS_MAX} threads, not {threads}")
            } else if self.ellipsoid.is_some() && self.sample_spacing.is_some() {
                "on a globe, the ellipsoid gives the samples their size, so there can be no sample spacing".into()
            } else {
                return Ok(());
            },
        ))
    }
}
