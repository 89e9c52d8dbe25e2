//! Several cameras on one streamer, orthographic ones, and the geometric error.

use fastrand::Rng;
use glam::DVec3;
use terrapage::ErrorKind;
use terrapage::terrain::Tiles;
use terrapage::terrain::streamer::ErrorMetric;

use super::worlds::{World, project};
use super::*;
use crate::support::assert_fails;

fn orthographic(mut camera: Camera, height: f64) -> Camera {
    camera.projection = Projection::Orthographic { height };
    camera
}

fn regions(patches: &[Patch]) -> Vec<(TileId, TileId)> {
    Vec::from_iter(patches.iter().map(|patch| (patch.tile.id(), patch.region)))
}

#[test]
fn each_view_gets_what_it_would_alone_and_tiles_are_shared() {
    let dataset = open().1;
    let cameras = [
        south_west(),
        north_east(),
        orthographic(orbit(), 250.0),
        south_west(),
    ];
    for is_balanced in [false, true] {
        let build = || builder().balanced(is_balanced).build(&dataset).unwrap();
        let (mut all, mut uploads, mut loads_alone) = (build(), Uploads::default(), 0);
        assert!(
            all.wait_for_views(&cameras, PATIENCE)
                .unwrap()
                .is_full_detail()
        );
        uploads.follow(&all);
        for (camera, view) in cameras.iter().zip(all.selection().views()) {
            let mut alone = build();
            assert_eq!(regions(view.patches()), settle(&mut alone, camera));
            loads_alone += alone.stats().loads;
        }
        let loads = all.stats().loads;
        assert!((0..200).all(|_| all.update_views(&cameras).unwrap().is_full_detail()));
        assert!(all.stats().loads == loads && loads < loads_alone * 3 / 4);
    }
}

#[test]
fn a_short_budget_is_shared_between_the_views() {
    let dataset = open().1;
    let mut streamer = holding(24, &dataset).build(&dataset).unwrap();
    let looking_down = |x| Camera::new([x, -60.0, 60.0], [0.0, 0.0, -1.0], [400, 300]);
    let selection = streamer
        .wait_for_views(&[looking_down(-100.0), looking_down(100.0)], PATIENCE)
        .unwrap();
    let [west, east] = [0, 1].map(|at| &selection.views()[at]);
    assert!(!west.is_full_detail() && !east.is_full_detail() && selection.holes() == 0);
    assert!(
        [west, east]
            .iter()
            .all(|view| view.patches()[0].tile.id().level <= 2)
    );
}

#[test]
fn an_orthographic_view_is_covered_at_one_level() {
    for seed in 0..40 {
        let (mut world, mut random) = (World::flat(seed), Rng::with_seed(seed));
        if seed % 4 == 0 {
            let moor = map(|it| it.georeference = world.dataset.description().georeference);
            world.tiles = Tiles::new(moor).unwrap().with_tile_size(TILE).unwrap();
        }
        let (mut streamer, level) = (builder().build_from(&world.tiles).unwrap(), random.u8(..3));
        // A sample of that level spans one and a half pixels.
        let camera = orthographic(world.camera(&mut random), 40.0 * f64::from(1 << level));
        let patches = streamer.wait_for_view(&camera, PATIENCE).unwrap().patches();
        assert!(patches.iter().all(|patch| patch.tile.id().level >= level));
        for mut point in (0..500).map(|_| world.anywhere(&mut random, 0.0)) {
            let Some(clearance) = world.clearance(point) else {
                continue;
            };
            point.z -= clearance;
            let is_seen = project(&camera, point).is_some_and(|it| it.abs().max_element() < 1.0);
            assert!(
                !is_seen
                    || world
                        .patch_at(patches, point)
                        .is_some_and(|it| it.tile.id().level == level),
                "a hole at {point} for {camera:?}"
            );
        }
    }
}

#[test]
fn an_orthographic_view_leaves_out_what_is_beside_behind_and_beyond_it() {
    let mut streamer = builder().build(&open().1).unwrap();
    let mut narrow = orthographic(camera([-50.0, -60.0, 15.0], [1.0, 0.0, 0.0]), 30.0);
    narrow.far = 60.0;
    let patches = streamer.wait_for_view(&narrow, PATIENCE).unwrap().patches();
    let is_near = |it: &Patch| {
        it.bounds.max[0] > -52.0
            && it.bounds.min[0] < 12.0
            && it.bounds.min[1] < -38.0
            && it.bounds.max[1] > -82.0
    };
    let finest = patches.iter().filter(|patch| patch.tile.id().level == 0);
    assert!(finest.clone().count() > 9 && finest.into_iter().all(is_near));
}

#[test]
fn views_that_are_out_of_range_are_refused_and_change_nothing() {
    let mut streamer = builder().build(&open().1).unwrap();
    let before = settle(&mut streamer, &south_west());
    assert_fails(
        streamer.update_views(&[orbit(); 17]),
        ErrorKind::InvalidInput,
        "at most 16 views",
    );
    assert_fails(
        streamer.update_views(&[orbit(), orthographic(orbit(), 0.0)]),
        ErrorKind::InvalidInput,
        "orthographic height",
    );
    assert_eq!(picture(streamer.selection()), before);
}

#[test]
fn the_geometric_error_spends_tiles_on_hills_spires_and_voids_but_not_on_a_plain() {
    let ground = |x: i64, y: i64| match (x, y) {
        (..64, ..64) => Some(((x * 7 + y * 13 + x * y) % 11) as f32 * 9.0),
        (200, 40) => Some(60.0),
        (40, 200) => None,
        _ => Some(0.0),
    };
    let land = MemoryHeightmap::new(
        "land",
        Raster::from_fn(Window::new(0, 0, 256, 256), ground).unwrap(),
    );
    let world = World::new(
        land.described(|it| it.georeference = Some(Default::default())),
        None,
    );
    let above = Camera::new([0.0, 0.0, 300.0], [0.0, 0.0, -1.0], [600, 600]);
    let [by_spacing, by_shape] =
        [ErrorMetric::SampleSpacing, ErrorMetric::Geometric].map(|metric| {
            let mut streamer = builder()
                .error_metric(metric)
                .build_from(&world.tiles)
                .unwrap();
            assert!(
                streamer
                    .wait_for_view(&above, PATIENCE)
                    .unwrap()
                    .is_full_detail()
            );
            streamer
        });
    assert!(by_shape.stats().wanted * 4 < by_spacing.stats().wanted);
    let level_at = |column: f64, row: f64| {
        let [x, y] = by_shape
            .local_frame()
            .grid_to_local(column + 0.5, row + 0.5);
        world
            .patch_at(by_shape.selection().patches(), DVec3::new(x, y, 0.0))
            .unwrap()
            .tile
            .id()
            .level
    };
    assert_eq!(
        [
            level_at(30.0, 30.0),
            level_at(200.0, 40.0),
            level_at(40.0, 200.0),
            level_at(200.0, 200.0)
        ],
        [0, 0, 0, 4]
    );
}

#[test]
fn the_geometric_error_of_smaller_tiles_is_not_that_of_the_stored_ones_around_them() {
    let tower = Raster::from_fn(Window::new(0, 0, 256, 256), |x, y| {
        Some(if (x, y) == (70, 70) { 90 } else { 0_i16 })
    });
    let builder_of_large = Dataset::builder().tile_size(128);
    let dataset = builder_of_large.create(
        &MemoryHeightmap::new("tower", tower.unwrap()),
        Arc::new(MemoryFile::new()),
        &pages(),
    );
    let tiles = Tiles::new(dataset.unwrap())
        .unwrap()
        .with_tile_size(TILE)
        .unwrap();
    let mut streamer = builder()
        .error_metric(ErrorMetric::Geometric)
        .build_from(&tiles)
        .unwrap();
    settle(
        &mut streamer,
        &Camera::new([0.0, 0.0, 300.0], [0.0, 0.0, -1.0], [600, 600]),
    );
    assert!(
        streamer.height_at(-57.5, 57.5) == Some(90.0) && streamer.stats().wanted < 20,
        "{:?}",
        streamer.stats()
    );
}
