//! From one revision of a map to nodes and tiles. The frame thread never runs it.

use std::sync::Arc;

use glam::DVec2;

use super::metric::{self, ErrorMetric};
use super::padded;
use crate::error::{Error, Result};
use crate::terrain::model::{Description, Layer, Layers, TileId, Window};
use crate::terrain::streamer::TILES_MAX;
use crate::terrain::streamer::heights::{Heights, range_of};
use crate::terrain::streamer::mesh::{Edges, Ground, Mesh, packed};
use crate::terrain::streamer::node::Node;
use crate::terrain::streamer::query::Peaks;
use crate::terrain::streamer::space::{Sector, Space, scale};
use crate::terrain::streamer::tile::{Contents, Tile};
use crate::terrain::tiles::Tiles;

/// More than a tile takes beside its samples: its fields, its slot, and its entries in the tables.
const TILE_OVERHEAD_BYTES: usize = 1536;

/// What a streamer's tiles have beside their own heights.
#[derive(Clone, Copy, Debug)]
pub struct Extras {
    pub padding: u32,
    pub metric: ErrorMetric,
    /// The layers to load. The elevation is always loaded, whether or not it is listed here.
    pub layers: Layers,
    pub has_normals: bool,
    pub edges: Option<Edges>,
}

impl Extras {
    pub fn new() -> Self {
        Self {
            padding: 1,
            metric: ErrorMetric::default(),
            layers: Layer::Elevation.into(),
            has_normals: false,
            edges: None,
        }
    }

    /// Fails unless `map` has the layers.
    pub fn check(&self, map: &Description) -> Result<()> {
        self.layers
            .with(Layer::Elevation)
            .iter()
            .try_for_each(|layer| map.check_layer(layer))
    }

    fn other_layers(&self) -> impl Iterator<Item = Layer> {
        self.layers
            .iter()
            .filter(|&layer| layer != Layer::Elevation)
    }

    /// The width of the rim that is read, which may exceed the padding. A normal needs a sample on either
    /// side, and a mesh ends between two samples.
    pub fn rim(&self) -> u32 {
        let for_mesh = if self.edges.is_some() { 2 } else { 0 };
        (self.padding + u32::from(self.has_normals)).max(for_mesh)
    }
}

pub struct Decoder {
    pub tiles: Tiles,
    pub(in crate::terrain::streamer) space: Arc<Space>,
    pub extras: Extras,
}

impl Decoder {
    /// What every tile is charged, so that the budget is a number of tiles.
    pub fn tile_bytes(&self) -> usize {
        let (extras, padded) = (self.extras, self.largest().grown(self.extras.padding));
        let heights = self.largest().grown(extras.rim()).area() as usize + Peaks::len(padded);
        // A layer may have a byte for each void too.
        let layers = extras
            .other_layers()
            .map(|layer| self.tiles.description().sample_type_of(layer).size() + 1);
        let sample_bytes =
            layers.sum::<usize>() + usize::from(extras.has_normals) * size_of::<[i8; 4]>();
        heights * size_of::<f32>()
            + padded.area() as usize * sample_bytes
            + extras
                .edges
                .map_or(0, |_| Mesh::bytes(self.space.tiling.tile_size()))
            + self.space.globe.map_or(0, |_| 4 * size_of::<Sector>())
            + TILE_OVERHEAD_BYTES
    }

    fn largest(&self) -> Window {
        self.space.tiling.window(TileId::new(0, 0, 0))
    }

    /// The tiles of the coarsest level that may have data, if a budget of `capacity` tiles holds them for good. Each is read
    /// if the map knows no bounds.
    pub(in crate::terrain::streamer) fn roots(&self, capacity: usize) -> Result<Vec<Node>> {
        let (tiling, map) = (self.space.tiling, self.tiles.description());
        let (columns, rows) = tiling.tile_counts(tiling.levels() - 1);
        if u64::from(columns) * u64::from(rows) <= TILES_MAX as u64 {
            let root = |id| {
                let range = || {
                    Ok(self
                        .tiles
                        .read_tile(Layer::Elevation, id)?
                        .and_then(|it| it.range()))
                };
                self.node(id, || {
                    range().map(|it| it.map(|range| self.samples_to_local(range)))
                })
            };
            let roots = tiling
                .roots()
                .map(root)
                .filter_map(Result::transpose)
                .collect::<Result<Vec<_>>>();
            let roots = roots.map_err(|error| error.context(&map.name))?;
            if roots.len() <= capacity {
                return Ok(roots);
            }
        }
        let message = format!(
            "its coarsest level has {columns} x {rows} tiles, and the budget holds {capacity}"
        );
        Err(Error::invalid_input(message)
            .with_remedy("make the dataset with all its levels, or raise the budget")
            .context(&map.name))
    }

    /// The nodes below `id`. Without the tile's `heights`, they have neither estimates nor errors.
    pub(in crate::terrain::streamer) fn children(
        &self,
        id: TileId,
        heights: Option<&Heights>,
    ) -> Result<Vec<Node>> {
        let mut children = Vec::with_capacity(if id.level > 0 { 4 } else { 0 });
        for child in id.children() {
            let estimate = |heights: &Heights| {
                let part = self.space.footprint(child).coarsened(id.level);
                range_of(heights.rows(part).flatten()).or_else(|| range_of(&heights.values))
            };
            if let Some(mut node) = self.node(child, || Ok(heights.and_then(estimate)))? {
                node.error = heights.map_or(Ok(0.0), |heights| self.error(&node, heights))?;
                children.push(node);
            }
        }
        Ok(children)
    }

    /// The node of `id`, if that tile may have data. Where the map has no bounds, `estimate` gives its range
    /// of heights.
    fn node(
        &self,
        id: TileId,
        estimate: impl FnOnce() -> Result<Option<(f64, f64)>>,
    ) -> Result<Option<Node>> {
        let Some(bounds) = self
            .tiles
            .height_bounds(id)?
            .filter(|_| self.space.contains(id))
        else {
            return Ok(None);
        };
        let is_estimate = !(bounds.1 - bounds.0).is_finite();
        let heights = if is_estimate {
            estimate()?.unwrap_or_default()
        } else {
            self.to_local(bounds)
        };
        Ok(Some(Node {
            is_estimate,
            ..Node::new(&self.space, id, heights)
        }))
    }

    /// The lower and the higher z of two of the map's own heights.
    fn to_local(&self, (a, b): (f64, f64)) -> (f64, f64) {
        let [a, b] = [a, b].map(|height| self.space.frame.height_to_local(height));
        (a.min(b), a.max(b))
    }

    /// As `to_local`, for two samples as the map stores them.
    fn samples_to_local(&self, range: (f64, f64)) -> (f64, f64) {
        self.to_local(self.tiles.description().to_heights(range))
    }

    /// How far off the parent's `heights` are in the place of `node`.
    fn error(&self, node: &Node, heights: &Heights) -> Result<f64> {
        let (level, spacing) = (node.id.level + 1, self.space.spacing(node.id.level + 1));
        // The diagonal of a cell cuts under the curve of a globe.
        let sag = self.space.globe.map_or(0.0, |globe| {
            spacing * spacing / (4.0 * globe.ellipsoid.equatorial_radius())
        });
        if !self.tiles.has_detail(node.id)? {
            return Ok(sag);
        }
        if self.extras.metric == ErrorMetric::SampleSpacing {
            return Ok(spacing);
        }
        let map = self.tiles.map();
        let exact = map.window_summary(node.footprint)?.filter(|it| it.is_exact);
        let has_voids = exact.is_some_and(|it| it.may_have_voids);
        // The node's own bounds are those of larger tiles, unless the map is stored in these.
        let is_tight = map.stored_tiling() == Some(self.space.tiling) && !node.is_estimate;
        let bounds = exact
            .and_then(|it| it.range)
            .map(|range| self.samples_to_local(range));
        let bounds = bounds.or(is_tight.then(|| node.bounds.heights()));
        Ok(sag
            + metric::geometric(
                heights,
                node.footprint.coarsened(level),
                spacing,
                bounds,
                has_voids,
            ))
    }

    /// Has the map fetch together what it would read for those of `tiles` that show more than their parents.
    pub fn preload(&self, level: u8, tiles: &[TileId]) -> Result<()> {
        let (all, mut windows) = (self.space.extent.coarsened(level), Vec::new());
        for &id in tiles {
            if self.tiles.has_detail(id)? {
                windows.extend(
                    self.space
                        .window(id)
                        .grown(self.extras.rim())
                        .intersection(all),
                );
            }
        }
        (self.extras.layers.with(Layer::Elevation).iter())
            .try_for_each(|layer| self.tiles.preload(layer, level, &windows))
    }

    /// The heights of `window`, in the memory of `values`, which is empty, and their range.
    fn heights(
        &self,
        level: u8,
        window: Window,
        mut values: Vec<f32>,
    ) -> Result<(Heights, Option<(f64, f64)>)> {
        let (map, frame) = (self.tiles.description(), self.space.frame);
        let raster = padded::read(&self.tiles, &self.space, Layer::Elevation, level, window)?;
        let to_height = |sample| frame.height_to_local(map.to_height(sample)) as f32;
        padded::convert(&raster, to_height, &mut values);
        // Rounded as the heights are.
        let range = raster.range().map(|range| self.samples_to_local(range));
        let range = range.map(|(low, high)| ((low as f32).into(), (high as f32).into()));
        Ok((Heights { window, values }, range))
    }

    /// Decodes the tile `id`, reusing the memory of an `old` one. The tile is all voids if a new revision has
    /// cut it away.
    pub(in crate::terrain::streamer) fn decode(
        &self,
        id: TileId,
        old: Option<Contents>,
    ) -> Result<Tile> {
        let (space, extras, window) = (&*self.space, self.extras, self.space.window(id));
        let (mut values, normals, mesh) = old
            .map(|it| (it.heights.values, it.normals, it.mesh))
            .unwrap_or_default();
        values.clear();
        values.reserve_exact(self.largest().grown(extras.rim()).area() as usize);
        let (mut heights, range) = self.heights(id.level, window.grown(extras.rim()), values)?;
        let padded = window.grown(extras.padding);
        let layer = |layer| {
            Ok((
                layer,
                padded::read(&self.tiles, space, layer, id.level, padded)?,
            ))
        };
        let mesh = extras
            .edges
            .map(|edges| self.mesh(id, &heights, edges, mesh))
            .transpose()?;
        let normals = extras
            .has_normals
            .then(|| self.normals(id, &heights, normals.unwrap_or_default()));
        let children = self.children(id, Some(&heights))?;
        if heights.window != padded {
            heights.crop(padded);
        }
        let centre = |first: i64| (first as f64 + 0.5) * scale(id.level);
        Ok(Tile(Arc::new(Contents {
            id,
            children,
            space: Arc::clone(&self.space),
            window,
            padding: extras.padding,
            peaks: Peaks::of(&heights),
            heights,
            bounds: space
                .frame
                .bounds(space.footprint(id), range.unwrap_or_default()),
            origin: space
                .frame
                .grid_to_local(centre(window.x), centre(window.y)),
            step: space.frame.step().map(|step| step * scale(id.level)),
            layers: extras.other_layers().map(layer).collect::<Result<_>>()?,
            normals,
            mesh,
        })))
    }

    fn mesh(
        &self,
        id: TileId,
        own: &Heights,
        edges: Edges,
        old: Option<Box<Mesh>>,
    ) -> Result<Box<Mesh>> {
        let window = self.space.window(id);
        let has_parent = id.level + 1 < self.space.tiling.levels();
        let parent = has_parent
            .then(|| self.heights(id.level + 1, window.coarsened(1).grown(1), Vec::new()))
            .transpose()?;
        let ground = Ground::new(
            &self.space,
            id.level,
            own,
            parent.as_ref().map(|it| &it.0),
            window.grown(self.extras.padding),
        );
        Ok(Mesh::new(id, &ground, edges, old))
    }

    fn normals(&self, id: TileId, heights: &Heights, mut normals: Vec<[i8; 4]>) -> Vec<[i8; 4]> {
        let (padding, scale) = (self.extras.padding, scale(id.level));
        normals.clear();
        normals.reserve_exact(self.largest().grown(padding).area() as usize);
        normals.extend(self.space.window(id).grown(padding).places().map(|(x, y)| {
            let tangent = self
                .space
                .tangent((DVec2::new(x as f64, y as f64) + 0.5) * scale);
            packed(
                tangent.normal(heights.gradient(x, y) / scale),
                heights.get(x, y).is_nan(),
            )
        }));
        normals
    }
}
