//! Maps on an ellipsoid.

use fastrand::Rng;
use glam::{DVec3, Vec3};
use terrapage::terrain::streamer::{Edges, Ellipsoid, Ray};
use terrapage::terrain::{
    Crs, Georeference, Heightmap, LevelRequest, LoadRequest, SampleType, Tiles,
};
use terrapage::{ErrorKind, Result};

use super::worlds::{World, planet, project};
use super::*;
use crate::support::assert_fails;

/// The whole Earth at height 0, in samples of so many degrees.
struct Ocean(Description);

fn ocean(step: f64) -> Tiles {
    let mut map = Description::new(
        "ocean",
        (360.0 / step) as u32,
        (180.0 / step) as u32,
        SampleType::I16,
    );
    (map.georeference, map.crs) = (
        Some(Georeference::new(-180.0, 90.0, step, -step)),
        Some(Crs::from_epsg(4326)),
    );
    Tiles::new(Ocean(map))
        .unwrap()
        .with_tile_size(TILE)
        .unwrap()
}

impl Heightmap for Ocean {
    fn description(&self) -> &Description {
        &self.0
    }

    fn load(&self, request: LoadRequest) -> Result<Raster> {
        Raster::zeroed(request.window.width, request.window.height, SampleType::I16)
    }

    fn load_level(&self, request: LevelRequest) -> Result<Option<Raster>> {
        Raster::zeroed(request.window.width, request.window.height, SampleType::I16).map(Some)
    }
}

/// Looking north and a little down.
fn over(longitude: f64, latitude: f64, height: f64) -> Camera {
    let [_, north, up] = Ellipsoid::axes_at(longitude, latitude).map(DVec3::from);
    let mut camera = camera(
        Ellipsoid::WGS84.to_geocentric(longitude, latitude, height),
        (north - 0.5 * up).into(),
    );
    camera.up = up.into();
    camera
}

#[test]
fn places_go_to_points_and_back() {
    // From the worked example in IOGP's Guidance Note 7-2.
    let point = Ellipsoid::WGS84.to_geocentric(2.129_55, 53.809_394_444, 73.0);
    assert!(
        DVec3::from(point).abs_diff_eq(DVec3::new(3_771_793.968, 140_253.342, 5_124_304.349), 2e-3)
    );
    let mut random = Rng::with_seed(1);
    for ellipsoid in [
        Ellipsoid::WGS84,
        Ellipsoid::MOON,
        planet(),
        Ellipsoid::new(1000.0, 500.0).unwrap(),
    ] {
        for _ in 0..1000 {
            let latitude = (200.0 * random.f64() - 100.0).clamp(-90.0, 90.0);
            let height = ellipsoid.polar_radius() * (10.0 * random.f64().powi(6) - 0.02);
            let place = DVec3::new(359.0 * random.f64() - 179.5, latitude, height);
            let back = DVec3::from(
                ellipsoid.to_geodetic(ellipsoid.to_geocentric(place.x, place.y, place.z)),
            );
            assert!(back.abs_diff_eq(place, 1e-7), "{place} {back}");
        }
    }
}

#[test]
fn all_ground_that_can_be_seen_is_drawn() {
    let mut seen = [0; 5];
    for seed in 0..15 {
        let (world, mut random) = (World::round(seed), Rng::with_seed(seed));
        let exact = world.builder().build_exact_queries(&world.tiles).unwrap();
        let mut streamer = world
            .builder()
            .screen_space_error(0.4)
            .build_from(&world.tiles)
            .unwrap();
        for frame in 0..8 {
            let mut camera = world.camera(&mut random);
            if frame % 4 == 0 {
                camera.projection = Projection::Orthographic { height: 300.0 };
            }
            let patches = streamer.wait_for_view(&camera, PATIENCE).unwrap().patches();
            let (eye, [right, up, forward]) = (
                DVec3::from(camera.position),
                camera.axes().unwrap().map(DVec3::from),
            );
            for _ in 0..150 {
                let [x, y] = camera
                    .viewport
                    .map(|side| (random.f64() - 0.5) * f64::from(side) / camera.focal_length());
                let (origin, direction) = match camera.projection {
                    Projection::Perspective => (eye, forward + x * right + y * up),
                    _ => (eye + x * right + y * up, forward),
                };
                let hit = exact
                    .cast_ray(&Ray::new(origin.into(), direction.into()))
                    .unwrap();
                // Not from under the ground, nor through a planet that the map covers only a part of.
                if let Some(point) = hit.map(|it| DVec3::from(it.position)).filter(|&it| {
                    world.up(it).dot(direction) < 0.0
                        && world.clearance(it).is_some_and(|it| it.abs() < 0.1)
                }) {
                    assert!(
                        project(&camera, point).is_none()
                            || world.patch_at(patches, point).is_some(),
                        "a hole at {point} for {camera:?}"
                    );
                    seen[seed as usize % 5] += 1;
                }
            }
        }
    }
    assert!(seen.iter().all(|&count| count > 100), "{seen:?}");
}

#[test]
fn what_lies_behind_the_horizon_is_left_out() {
    let mut streamer = builder()
        .globe(Ellipsoid::WGS84)
        .build_from(&ocean(1.0 / 16.0))
        .unwrap();
    let mut down = over(20.0, 10.0, 1e6);
    down.direction = down.position.map(|part| -part);
    for projection in [
        Projection::Perspective,
        Projection::Orthographic { height: 1e6 },
    ] {
        down.projection = projection;
        let patches = streamer.wait_for_view(&down, PATIENCE).unwrap().patches();
        let is_near = |it: &Patch| {
            DVec3::from(it.tile.point(it.samples.x as f64, it.samples.y as f64, 0.0))
                .dot(down.position.into())
                > 0.0
        };
        assert!(
            !patches.is_empty() && patches.iter().all(is_near),
            "{patches:?}"
        );
    }
}

#[test]
fn a_degree_at_70_north_measures_38_km() {
    let tiles = ocean(1.0);
    let mut streamer = builder()
        .globe(Ellipsoid::WGS84)
        .build_from(&tiles)
        .unwrap();
    let tile = &streamer
        .wait_for_view(&over(10.0, 70.0, 1e4), PATIENCE)
        .unwrap()
        .patches()[0]
        .tile;
    let row = 19.5 - tile.window().y as f64;
    let metres = DVec3::from(tile.point(0.0, row, 0.0)).distance(tile.point(1.0, row, 0.0).into());
    assert_eq!((tile.id().level, (metres / 10.0).round()), (0, 3819.0));
}

#[test]
fn a_pole_and_the_antimeridian_take_about_as_many_tiles_as_any_place() {
    let tiles = ocean(1.0 / 1024.0);
    let wanted = |longitude, latitude| {
        let mut streamer = builder()
            .globe(Ellipsoid::WGS84)
            .build_from(&tiles)
            .unwrap();
        assert!(
            streamer
                .wait_for_view(&over(longitude, latitude, 1500.0), PATIENCE)
                .unwrap()
                .is_full_detail()
        );
        streamer.stats().wanted
    };
    let usual = wanted(20.0, 40.0);
    for (longitude, latitude) in [
        (180.0, 0.0),
        (0.0, 80.0),
        (33.0, 89.9),
        (0.0, 90.0),
        (-100.0, -90.0),
    ] {
        assert!(
            wanted(longitude, latitude) < 3 * usual,
            "{longitude}, {latitude}: {} beside {usual}",
            wanted(longitude, latitude)
        );
    }
}

#[test]
fn vertices_a_metre_apart_are_exact_to_a_hundredth_of_a_millimetre() {
    let settings = builder().globe(Ellipsoid::WGS84).meshes(Edges::Stitched);
    let mut streamer = settings.build_from(&ocean(1.0 / 131_072.0)).unwrap();
    let tile = &streamer
        .wait_for_view(&over(135.0, 35.0, 2.0), PATIENCE)
        .unwrap()
        .patches()[0]
        .tile;
    let mesh = tile.mesh().unwrap();
    assert_eq!(tile.id().level, 0);
    let point = |at: usize| {
        DVec3::from(mesh.origin()) + Vec3::from(mesh.vertices()[at].position).as_dvec3()
    };
    assert!(
        (0..8)
            .all(|column| point(column)
                .abs_diff_eq(tile.point(column as f64, 0.0, 0.0).into(), 1e-5))
    );
}

#[test]
fn a_globe_refuses_what_is_not_in_degrees() {
    let (settings, invalid) = (|| builder().globe(Ellipsoid::MARS), ErrorKind::InvalidInput);
    assert_fails(
        settings().build(&open().1),
        invalid,
        "longitudes and latitudes",
    );
    assert_fails(
        settings().build_from(&World::flat(0).tiles),
        invalid,
        "EPSG:4326",
    );
    assert_fails(
        settings().sample_spacing(1.0, 1.0).build_from(&ocean(1.0)),
        invalid,
        "no sample spacing",
    );
    assert_fails(Ellipsoid::new(f64::NAN, 1.0), invalid, "radius");
    assert_fails(Ellipsoid::new(100.0, 101.0), invalid, "polar radius");
}
