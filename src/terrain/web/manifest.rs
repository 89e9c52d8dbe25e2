//! What clients are told of tiles: TileJSON for pictures, and Cesium's `layer.json` for meshes.

use std::{collections::BTreeSet, ops::RangeInclusive};

use quick_xml::escape::partial_escape;
use serde_json::{Map, Value, json};

use super::{TileKind, Tileset};
use crate::terrain::model::web_grid::WebTile;
use crate::terrain::model::{Bounds, Window};

/// Which tiles there are.
pub(super) struct Contents {
    pub zooms: RangeInclusive<u8>,
    /// The finest zoom that has tiles wherever there is data, if that is known.
    pub complete_zoom: Option<u8>,
    /// For a mesh, the rectangles of tiles at each zoom from 0.
    pub available: Vec<Vec<Window>>,
}

impl Tileset {
    /// The tileset's TileJSON, or for a mesh its `layer.json`. A tile's URL in it is `base`, then
    /// `{z}/{x}/{y}`, and then the [extension](Self::extension). For a mesh, it lists tiles as available all
    /// over the bounds of the maps.
    pub fn manifest(&self, base: &str) -> String {
        let (grid, zooms) = (self.grid(), self.zooms());
        let mut available = vec![Vec::new(); usize::from(*zooms.end()) + 1];
        for part in self.parts.iter() {
            let last = self
                .settings
                .zooms
                .as_ref()
                .map_or(part.zoom, |it| *it.end());
            for tiles in grid.windows_of(part.area, grid.place_of_tiles(last), grid.tiles(last)) {
                (1..=last).for_each(|zoom| {
                    available[usize::from(zoom)].push(tiles.coarsened(last - zoom))
                });
            }
        }
        available[0].push(grid.tiles(0));
        available.iter_mut().for_each(Vec::dedup);
        self.manifest_of(
            &Contents {
                zooms,
                complete_zoom: None,
                available,
            },
            base,
        )
    }

    /// Whom the tileset's metadata credits, as HTML.
    pub fn attribution(&self) -> Option<String> {
        let inherited = || credits(&self.maps);
        Some(self.settings.attribution.clone().unwrap_or_else(inherited))
            .filter(|it| !it.is_empty())
    }

    pub(super) fn manifest_of(&self, contents: &Contents, base: &str) -> String {
        let mut all = self.metadata(contents);
        let is_mesh = self.kind() == TileKind::QuantizedMesh;
        all.insert(
            "tiles".into(),
            json!([format!("{base}{{z}}/{{x}}/{{y}}.{}", self.extension())]),
        );
        all.insert(
            "tilejson".into(),
            if is_mesh { "2.1.0" } else { "3.0.0" }.into(),
        );
        all.insert("scheme".into(), if is_mesh { "tms" } else { "xyz" }.into());
        Value::from(all).to_string()
    }

    /// The fields of the manifest that do not depend on where the tiles are kept.
    pub(super) fn metadata(&self, contents: &Contents) -> Map<String, Value> {
        let (first, last) = contents.zooms.clone().into_inner();
        let (
            Bounds {
                west,
                south,
                east,
                north,
            },
            (x, y, zoom),
        ) = (self.stated_bounds(), self.centre(contents));
        let (kind, settings) = (self.kind(), &self.settings);
        let (has_heights, is_mesh) = (kind != TileKind::Hillshade, kind == TileKind::QuantizedMesh);
        let encoding = match kind {
            TileKind::Terrarium => Some("terrarium"),
            TileKind::TerrainRgb => Some("mapbox"),
            _ => None,
        };
        let rectangles = |(zoom, all): (u8, &Vec<Window>)| {
            Vec::from_iter(all.iter().map(|&tiles| rectangle(zoom, tiles)))
        };
        let fields = [
            ("name", json!(settings.name.as_deref().unwrap_or("terrain"))),
            ("attribution", json!(self.attribution())),
            ("type", json!("baselayer")),
            ("version", json!("1.0.0")),
            (
                "format",
                json!(if is_mesh {
                    "quantized-mesh-1.0"
                } else {
                    self.extension()
                }),
            ),
            ("minzoom", json!(first)),
            ("maxzoom", json!(last)),
            ("bounds", json!([west, south, east, north])),
            ("center", json!([x, y, zoom])),
            ("encoding", json!(encoding)),
            (
                "tileSize",
                json!((!is_mesh).then_some(self.grid().tile_size)),
            ),
            (
                "void_height",
                json!(has_heights.then_some(settings.void_height)),
            ),
            (
                "max_error",
                json!(has_heights.then(|| self.max_error(last))),
            ),
            ("complete_zoom", json!(contents.complete_zoom)),
            ("projection", json!(is_mesh.then_some("EPSG:4326"))),
            ("extensions", json!(is_mesh.then_some(["octvertexnormals"]))),
            (
                "available",
                json!(
                    is_mesh.then(|| Vec::from_iter((0..).zip(&contents.available).map(rectangles)))
                ),
            ),
        ];
        fields
            .into_iter()
            .filter(|it| !it.1.is_null())
            .map(|(key, value)| (key.into(), value))
            .collect()
    }

    /// The bounds as the formats have them: rounded to a centimetre, and never across the antimeridian.
    pub(super) fn stated_bounds(&self) -> Bounds {
        let own = self.bounds();
        let [west, south, east, north] =
            [own.west, own.south, own.east, own.north].map(to_seven_places);
        if east > 180.0 {
            Bounds::new(-180.0, south, 180.0, north)
        } else {
            Bounds::new(west, south, east, north)
        }
    }

    /// The longitude, the latitude and the zoom of a view of all the data.
    pub(super) fn centre(&self, contents: &Contents) -> (f64, f64, u8) {
        let ((x, y), (width, height)) = (self.bounds().middle(), self.bounds().size());
        let zoom = ((360.0 / width.max(height)).log2() as u8)
            .clamp(*contents.zooms.start(), *contents.zooms.end());
        (
            to_seven_places(if x > 180.0 { x - 360.0 } else { x }),
            to_seven_places(y),
            zoom,
        )
    }
}

fn to_seven_places(degrees: f64) -> f64 {
    (degrees * 1e7).round() / 1e7
}

fn rectangle(zoom: u8, tiles: Window) -> Value {
    let from_south = |y: i64| (1 << zoom) - 1 - y;
    json!({
        "startX": tiles.x,
        "endX": tiles.columns().end - 1,
        "startY": from_south(tiles.rows().end - 1),
        "endY": from_south(tiles.y),
    })
}

/// Rectangles that cover `tiles`, which are of one zoom, and no others.
pub(super) fn rectangles(mut tiles: Vec<WebTile>) -> Vec<Window> {
    tiles.sort_unstable_by_key(|tile| (tile.y, tile.x));
    let runs = tiles.chunk_by(|a, b| (a.y, a.x + 1) == (b.y, b.x));
    let mut all = Vec::from_iter(
        runs.map(|run| Window::new(run[0].x.into(), run[0].y.into(), run.len() as u32, 1)),
    );
    all.sort_unstable_by_key(|run| (run.x, run.width, run.y));
    let stacks = all.chunk_by(|a, b| (a.x, a.width, a.y + 1) == (b.x, b.width, b.y));
    stacks
        .map(|stack| stack[0].hull(stack[stack.len() - 1]))
        .collect()
}

/// Whom the metadata of `maps` credits, as HTML. An archive's attribution is that already, and a TIFF's copyright is text.
pub(super) fn credits(maps: &[super::Map]) -> String {
    let all = maps.iter().filter_map(|map| {
        let own = &map.description().metadata;
        let copyright = || own.get("TIFFTAG_COPYRIGHT").map(partial_escape);
        own.get("attribution").map(Into::into).or_else(copyright)
    });
    Vec::from_iter(BTreeSet::from_iter(all)).join("; ")
}
