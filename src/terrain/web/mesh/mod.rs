//! A tile as a quantized mesh.

mod triangulation;

use quantized_mesh::{
    EdgeIndices, EncodeOptions, QuantizedMeshEncoder, QuantizedMeshHeader, QuantizedVertices,
    TileBounds,
};

use crate::error::{Error, Result, Setting};
use crate::terrain::model::web_grid::{WebGrid, WebTile};
use triangulation::{Point, Posts, triangulate};

/// Places and heights are whole numbers up to this.
const QUANTIZED_MAX: f64 = 32_767.0;

/// In metres. Beyond it, a tile's bounds mean nothing on the Earth.
const HEIGHT_MAX: f64 = 100_000.0;

const EARTH_RADIUS: f64 = 6_371_000.0;

/// A cell's width over the usual error. Cesium reckons with 4.
const WIDTH_OVER_ERROR: f64 = 16.0;

/// The default error for cells that are `spacing` metres wide. Its upper limit keeps the mountains of a coarse
/// map.
pub(super) fn usual_error(spacing: f64) -> f64 {
    (spacing / WIDTH_OVER_ERROR).min(64.0)
}

/// The file for the `heights` of `tile` and of the samples just around it, none of which is a void.
pub(super) fn encode(
    grid: WebGrid,
    tile: WebTile,
    heights: Vec<f64>,
    max_error: f64,
) -> Result<Vec<u8>> {
    if let Some(height) = heights.iter().find(|it| it.abs() > HEIGHT_MAX) {
        let error = Error::invalid_input(format!(
            "a mesh holds heights within {HEIGHT_MAX} m of the ellipsoid, and not {height:.1} m"
        ));
        return Err(error.settled_by(
            Setting::Void,
            "if it comes of a value that stands for no data, name that",
        ));
    }
    let posts = Posts {
        cells: grid.tile_size as i32,
        heights,
    };
    let (scale, globe) = (Scale::of(&posts), Globe::new(grid, tile));
    // A flat triangle cuts through the Earth, by an eighth of its side's square over the radius.
    let span_max =
        ((8.0 * EARTH_RADIUS * globe.spacing / WIDTH_OVER_ERROR).sqrt() / globe.spacing) as i32;
    let (mut numbers, mut points, mut indices) =
        (vec![None; posts.heights.len()], Vec::new(), Vec::new());
    // The format wants vertices numbered in the order of their first use.
    triangulate(
        &posts,
        (max_error - scale.error).max(0.0),
        span_max,
        &mut |triangle| {
            for point in triangle {
                indices.push(*numbers[posts.index(point)].get_or_insert_with(|| {
                    points.push(point);
                    points.len() as u32 - 1
                }));
            }
        },
    );
    let mut vertices = QuantizedVertices::with_capacity(points.len());
    let share = |cells: i32| quantized(f64::from(cells) / f64::from(posts.cells));
    for &[x, y] in &points {
        vertices.push(
            share(x),
            share(posts.cells - y),
            scale.quantized(posts.at([x, y])),
        );
    }
    let normals = points
        .iter()
        .map(|&point| globe.normal(&posts, point))
        .collect();
    let options = EncodeOptions {
        include_normals: true,
        normals: Some(normals),
        ..EncodeOptions::default()
    };
    let edges = EdgeIndices::from_vertices(&vertices);
    Ok(
        QuantizedMeshEncoder::new(header(grid, tile, &scale), vertices, indices, edges)
            .encode_with_options(&options),
    )
}

fn quantized(share: f64) -> u16 {
    (share * QUANTIZED_MAX + 0.5) as u16
}

fn header(grid: WebGrid, WebTile { zoom, x, y }: WebTile, scale: &Scale) -> QuantizedMeshHeader {
    let corner = |next: u32| {
        grid.place_of_tiles(zoom)
            .to_world((x + next).into(), (y + next).into())
    };
    let ((west, north), (east, south)) = (corner(0), corner(1));
    let mut header = QuantizedMeshHeader::from_bounds(
        &TileBounds::new(west, south, east, north),
        scale.lowest,
        scale.highest,
    );
    if zoom == 0 {
        // Only a point at infinity is above the horizon whenever some of a hemisphere is.
        header.horizon_occlusion_point = header.horizon_occlusion_point.map(|it| it * 1e9);
    }
    header
}

/// The heights that a tile's 15 bits span.
struct Scale {
    lowest: f32,
    highest: f32,
    /// The most that rounding the heights and the places of vertices moves the surface.
    error: f64,
}

impl Scale {
    fn of(posts: &Posts) -> Self {
        // There is no NaN, and a plain comparison is much the faster.
        let greater = |a: f64, b: f64| if a > b { a } else { b };
        let row = |y: i32| &posts.heights[posts.index([0, y])..=posts.index([posts.cells, y])];
        let rise = |a: &[f64], b: &[f64]| {
            a.iter()
                .zip(b)
                .map(|(a, b)| (a - b).abs())
                .fold(0.0, greater)
        };
        let (mut lowest, mut highest, mut steepest) = (f64::MAX, f64::MIN, 0.0_f64);
        for y in 0..=posts.cells {
            let own = row(y);
            (lowest, highest) = own.iter().fold((lowest, highest), |(low, high), &it| {
                (-greater(-low, -it), greater(high, it))
            });
            steepest = steepest
                .max(rise(own, &own[1..]))
                .max(rise(own, row((y + 1).min(posts.cells))));
        }
        let narrowing = [lowest, highest].map(|it| (it - f64::from(it as f32)).abs());
        let error = ((highest - lowest) / 2.0 + steepest * f64::from(posts.cells)) / QUANTIZED_MAX
            + narrowing[0].max(narrowing[1]);
        Self {
            lowest: lowest as f32,
            highest: highest as f32,
            error,
        }
    }

    fn quantized(&self, height: f64) -> u16 {
        let range = f64::from(self.highest) - f64::from(self.lowest);
        if range > 0.0 {
            quantized(((height - f64::from(self.lowest)) / range).min(1.0))
        } else {
            0
        }
    }
}

/// Where a tile's samples lie.
struct Globe {
    /// The sine and the cosine for each column, and for each row.
    longitudes: Vec<(f64, f64)>,
    latitudes: Vec<(f64, f64)>,
    /// The metres between rows.
    spacing: f64,
}

impl Globe {
    fn new(grid: WebGrid, tile: WebTile) -> Self {
        let (place, window) = (grid.place(tile.zoom), grid.window(tile));
        let centre = |at: i64| place.to_world(at as f64 + 0.5, at as f64 + 0.5);
        let columns = i64::from(grid.tiles(tile.zoom).width * grid.tile_size);
        Self {
            longitudes: window
                .columns()
                .map(|x| centre(x % columns).0.to_radians().sin_cos())
                .collect(),
            latitudes: window
                .rows()
                .map(|y| centre(y).1.to_radians().sin_cos())
                .collect(),
            spacing: grid.spacing(tile.zoom),
        }
    }

    /// The normal at a sample, in Earth-centred axes. It goes by the samples on either side, so neighbouring
    /// tiles agree on it.
    fn normal(&self, posts: &Posts, [x, y]: Point) -> [f32; 3] {
        let ((sin_lon, cos_lon), (sin_lat, cos_lat)) =
            (self.longitudes[x as usize], self.latitudes[y as usize]);
        if cos_lat < 1e-12 {
            return [0.0, 0.0, sin_lat as f32];
        }
        let east = (posts.at([x + 1, y]) - posts.at([x - 1, y])) / (2.0 * self.spacing * cos_lat);
        let north = (posts.at([x, y - 1]) - posts.at([x, y + 1])) / (2.0 * self.spacing);
        let outward = cos_lat + north * sin_lat;
        let normal = [
            outward * cos_lon + east * sin_lon,
            outward * sin_lon - east * cos_lon,
            sin_lat - north * cos_lat,
        ];
        let shrink = (1.0 + east * east + north * north).sqrt().recip();
        normal.map(|it| (it * shrink) as f32)
    }
}
