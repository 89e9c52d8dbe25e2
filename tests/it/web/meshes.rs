//! Quantized meshes.

use std::{collections::BTreeSet, fs};

use quantized_mesh::DecodedMesh;
use serde_json::Value;
use terrapage::terrain::web::{TileKind, Tileset, TilesetBuilder};
use terrapage::terrain::{Geoid, HeightmapExt};

use super::{alps, hills, map_of, write};

const CELLS: f64 = 64.0;

fn settings() -> TilesetBuilder {
    Tileset::builder(TileKind::QuantizedMesh)
}

struct Mesh {
    /// Columns and rows from the south-west, and heights.
    vertices: Vec<[f64; 3]>,
    decoded: DecodedMesh,
    corner: (f64, f64),
    side: f64,
}

impl Mesh {
    fn at(tiles: &Tileset, zoom: u8, lon: f64, lat: f64) -> Self {
        let side = 180.0 / f64::from(1 << zoom);
        let (x, y) = (
            ((lon + 180.0) / side).floor(),
            ((lat + 90.0) / side).floor(),
        );
        let decoded =
            DecodedMesh::decode(&tiles.tile(zoom, x as u32, y as u32).unwrap().unwrap()).unwrap();
        let (all, low, high) = (
            &decoded.vertices,
            f64::from(decoded.header.min_height),
            f64::from(decoded.header.max_height),
        );
        let share = |number: u16| f64::from(number) / 32_767.0;
        let vertex = |at: usize| {
            [
                share(all.u[at]) * CELLS,
                share(all.v[at]) * CELLS,
                low + share(all.height[at]) * (high - low),
            ]
        };
        Self {
            vertices: (0..all.len()).map(vertex).collect(),
            corner: (x * side - 180.0, y * side - 90.0),
            side,
            decoded,
        }
    }

    /// For each corner of a cell, its longitude, its latitude and the mesh's height. It checks that the triangles cover the
    /// tile once, and run counter-clockwise.
    fn posts(&self) -> Vec<(f64, f64, f64)> {
        let twice_area = |a: [f64; 3], b: [f64; 3], c: [f64; 3]| {
            (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
        };
        let (mut posts, mut total) = (Vec::new(), 0.0);
        for triangle in self.decoded.indices.chunks(3) {
            let [a, b, c] = [0, 1, 2].map(|at| self.vertices[triangle[at] as usize]);
            let area = twice_area(a, b, c);
            assert!(area > 0.0);
            total += area / 2.0;
            let span = |axis: usize| {
                a[axis].min(b[axis]).min(c[axis]).round() as i32
                    ..=a[axis].max(b[axis]).max(c[axis]).round() as i32
            };
            for (x, y) in span(0).flat_map(|x| span(1).map(move |y| (f64::from(x), f64::from(y)))) {
                let shares =
                    [(b, c), (c, a), (a, b)].map(|(p, q)| twice_area([x, y, 0.0], p, q) / area);
                if shares.iter().all(|&it| it >= -1e-9) {
                    let height = shares[0] * a[2] + shares[1] * b[2] + shares[2] * c[2];
                    posts.push((
                        self.corner.0 + x / CELLS * self.side,
                        self.corner.1 + y / CELLS * self.side,
                        height,
                    ));
                }
            }
        }
        assert!((total - CELLS * CELLS).abs() < 1e-6 && posts.len() >= 65 * 65);
        posts
    }

    /// The place along it, the height and the normal of each vertex of an edge.
    fn edge(&self, vertices: &[u32], axis: usize) -> Vec<(f64, f64, [f32; 3])> {
        let normals = self.decoded.extensions.normals.as_ref().unwrap();
        let mut all = Vec::from_iter(vertices.iter().map(|&at| {
            (
                self.vertices[at as usize][axis],
                self.vertices[at as usize][2],
                normals[at as usize],
            )
        }));
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        all
    }

    fn quantum(&self) -> f64 {
        f64::from(self.decoded.header.max_height - self.decoded.header.min_height) / 32_767.0 + 1e-3
    }
}

#[test]
fn error_is_bounded_at_every_sample_and_a_larger_one_takes_fewer_vertices() {
    let rough = |lon: f64, lat: f64| {
        Some(
            hills(lon, lat)? + 6.0 * fastrand::Rng::with_seed((lon * 1e4 + lat * 1e8) as u64).f64(),
        )
    };
    let map = map_of((8.0, 47.0), 0.002, (300, 200), rough);
    let counts = [0.5, 3.0, 20.0].map(|max_error| {
        let mesh = Mesh::at(
            &settings()
                .max_error(max_error)
                .build(std::slice::from_ref(&map))
                .unwrap(),
            11,
            8.3,
            46.8,
        );
        let errors = mesh
            .posts()
            .into_iter()
            .map(|(lon, lat, height)| (height - map.height_at(lon, lat).unwrap().unwrap()).abs());
        let worst = errors.fold(0.0, f64::max);
        assert!(
            worst <= max_error && worst > max_error / 2.0,
            "{worst} of {max_error}"
        );
        mesh.vertices.len()
    });
    assert!(
        counts[0] > counts[1] && counts[1] > counts[2] && counts[2] < 1200,
        "{counts:?}"
    );
}

#[test]
fn neighbours_agree_on_their_edge_at_every_zoom_and_across_the_antimeridian() {
    let tiles = settings()
        .build(&[map_of((179.7, 0.3), 0.002, (300, 300), hills)])
        .unwrap();
    for zoom in [0, 4, 9, 11] {
        let [west, east, north] = [(179.99, -0.01), (-179.99, -0.01), (179.99, 0.01)]
            .map(|(lon, lat)| Mesh::at(&tiles, zoom, lon, lat));
        let mut pairs = vec![(
            west.edge(&west.decoded.edge_indices.east, 1),
            east.edge(&east.decoded.edge_indices.west, 1),
            &east,
        )];
        if zoom > 0 {
            pairs.push((
                west.edge(&west.decoded.edge_indices.north, 0),
                north.edge(&north.decoded.edge_indices.south, 0),
                &north,
            ));
        }
        for (own, others, other) in pairs {
            assert!(
                own.len() == 65 && others.len() == 65 && own.iter().any(|it| it.1 > 100.0),
                "{zoom}"
            );
            let slack = (west.quantum() + other.quantum()) / 2.0;
            assert!(
                own.iter()
                    .zip(others)
                    .all(|(a, b)| a.0 == b.0 && (a.1 - b.1).abs() <= slack && a.2 == b.2),
                "{zoom}"
            );
        }
    }
}

#[test]
fn normals_lean_away_from_a_slope() {
    // At 0, 0 the Earth's x is up, its y east and its z north.
    let slope = map_of((-0.1, 0.1), 0.001, (200, 200), |lon, lat| {
        Some(111_319.5 * (0.5 * lon - 0.25 * lat))
    });
    let mesh = Mesh::at(&settings().build(&[slope]).unwrap(), 12, 0.01, 0.01);
    let expected = [1.0, -0.5, 0.25].map(|it| it / 1.3125_f32.sqrt());
    let normals = mesh.decoded.extensions.normals.unwrap();
    assert!(
        normals.iter().all(|normal| normal
            .iter()
            .zip(expected)
            .all(|(a, b)| (a - b).abs() < 0.03)),
        "{:?}",
        normals[0]
    );
}

#[test]
fn flat_root_tile_is_round_and_never_below_the_horizon() {
    let mesh = Mesh::at(&settings().build(&[alps()]).unwrap(), 0, -90.0, 0.0);
    assert!(
        mesh.posts().iter().all(|it| it.2 == 0.0) && (1000..2000).contains(&mesh.vertices.len())
    );
    assert!(mesh.decoded.header.horizon_occlusion_point[1] < -1e6);
}

#[test]
fn geoid_lifts_the_ground_and_the_sea_alike() {
    let geoid = Geoid::new(map_of((-180.0, 90.0), 10.0, (36, 18), |_, _| Some(48.0)));
    let coast = map_of((8.0, 47.0), 0.002, (300, 200), |lon, _| {
        Some(2.0).filter(|_| lon < 8.3)
    });
    let mesh = Mesh::at(
        &settings().geoid(geoid).build(&[coast]).unwrap(),
        11,
        8.3,
        46.8,
    );
    assert_eq!(
        (
            mesh.decoded.header.min_height,
            mesh.decoded.header.max_height
        ),
        (48.0, 50.0)
    );
}

#[test]
fn layer_json_lists_just_the_files_and_each_has_its_parent() {
    let folder = tempfile::tempdir().unwrap();
    let island = map_of((8.0, 47.0), 0.002, (300, 200), |lon, lat| {
        hills(lon, lat).filter(|_| (lon - 8.3).hypot(lat - 46.8) < 0.1)
    });
    let maps = [island, map_of((-70.01, -30.0), 0.0005, (20, 20), hills)];
    let written = write(&maps, folder.path(), settings()).unwrap();
    let layer: Value =
        serde_json::from_slice(&fs::read(folder.path().join("layer.json")).unwrap()).unwrap();
    let mut listed = BTreeSet::new();
    for (zoom, all) in layer["available"].as_array().unwrap().iter().enumerate() {
        for it in all.as_array().unwrap() {
            let span = |axis: &str| {
                it[format!("start{axis}")].as_u64().unwrap()
                    ..=it[format!("end{axis}")].as_u64().unwrap()
            };
            assert!(span("X").all(|x| span("Y").all(|y| listed.insert((zoom, x, y)))));
        }
    }
    assert_eq!(listed.len() as u64, written.web_tiles.unwrap().count);
    assert!(listed.contains(&(0, 0, 0)) && listed.contains(&(0, 1, 0)));
    for &(zoom, x, y) in &listed {
        assert!(
            folder
                .path()
                .join(format!("{zoom}/{x}/{y}.terrain"))
                .exists()
        );
        assert!(zoom == 0 || listed.contains(&(zoom - 1, x / 2, y / 2)));
        // Only the finer map, in the west, has the last zooms.
        assert!(zoom <= 11 || x < 1 << zoom);
    }
    assert!(listed.iter().filter(|it| it.0 == 11).count() < 20);
    assert_eq!(
        (&layer["maxzoom"], &layer["format"]),
        (&13.into(), &"quantized-mesh-1.0".into())
    );
}
