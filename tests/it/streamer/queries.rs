//! Heights, normals, rays and lines of sight, beside the dataset's own heights.

use fastrand::Rng;
use glam::DVec3;
use terrapage::ErrorKind;
use terrapage::terrain::Tiles;
use terrapage::terrain::streamer::{PointOfInterest, Ray};
use terrapage::testing::Fault;

use super::worlds::World;
use super::*;
use crate::support::assert_fails;

/// One that holds all of level 0.
fn holding_all(world: &World) -> TileStreamer {
    let mut streamer = world.builder().build_from(&world.tiles).unwrap();
    streamer
        .set_points_of_interest(&[PointOfInterest::new([400.0, 0.0, 0.0], 5000.0)])
        .unwrap();
    streamer.wait_for_views(&[], PATIENCE).unwrap();
    streamer
}

/// Flat maps with and without height bounds, and the globes whose dataset has a height all the way round.
fn worlds() -> Vec<World> {
    let mut unbounded = World::flat(0);
    let moor = map(|it| it.georeference = unbounded.dataset.description().georeference);
    unbounded.tiles = Tiles::new(moor).unwrap().with_tile_size(TILE).unwrap();
    vec![
        World::flat(0),
        World::flat(1),
        unbounded,
        World::round(2),
        World::round(4),
    ]
}

#[test]
fn rays_hit_where_a_walk_in_small_steps_first_goes_under_the_ground() {
    const STEP: f64 = 0.05;
    for (seed, world) in (0..).zip(worlds()) {
        let (mut random, mut hits) = (Rng::with_seed(seed), 0);
        let (streamer, exact) = (
            holding_all(&world),
            world.builder().build_exact_queries(&world.tiles).unwrap(),
        );
        // A bent ray is followed in straight pieces, and a slope magnifies how far those stray.
        let slack = if world.globe.is_some() { 0.05 } else { 1e-6 };
        for _ in 0..150 {
            let (height, dip) = (
                random.f64() * if world.globe.is_some() { 20.0 } else { 50.0 },
                random.f64() - 0.1,
            );
            let origin = world.anywhere(&mut random, height + 3.0);
            let direction = match random.u8(..10) {
                0 => -world.up(origin),
                1 => DVec3::AXES[random.usize(..2)],
                _ => world.direction(&mut random, origin, dip).normalize(),
            };
            let mut ray = Ray::new(origin.into(), (3.0 * direction).into());
            ray.length = 150.0;
            let (answer, hit) = (
                streamer.cast_ray(&ray).unwrap(),
                exact.cast_ray(&ray).unwrap(),
            );
            assert!(
                answer.is_exact && answer.value.is_some() == hit.is_some(),
                "{ray:?}"
            );

            let clearance = |distance: f64| world.clearance(origin + distance * direction);
            let end = hit.map_or(ray.length, |hit| hit.distance);
            let mut walk =
                (0..(end / STEP) as u32).filter_map(|step| clearance(f64::from(step) * STEP));
            // A globe's ground is solid only so deep.
            assert!(
                walk.all(|it| it > -slack || world.globe.is_some() && it < -8.0),
                "{ray:?} misses the ground"
            );
            let Some(hit) = hit else { continue };
            assert!(
                (answer.value.unwrap().distance - end).abs() <= slack,
                "{ray:?}"
            );
            assert!(DVec3::from(hit.position).abs_diff_eq(origin + end * direction, 1e-9));
            // At the edge of a void or of the map, it may hit a wall.
            assert!(
                [end, end + 1e-7, end + slack]
                    .into_iter()
                    .filter_map(clearance)
                    .any(|it| it <= slack),
                "{ray:?} hits the air"
            );
            hits += 1;
        }
        assert!(hits > 20 && hits < 148, "{hits}");
    }
}

#[test]
fn heights_and_normals_are_those_of_the_datasets_surface() {
    for (seed, world) in (0..).zip(worlds()) {
        let mut random = Rng::with_seed(seed);
        let points = Vec::from_iter((0..400).map(|_| world.anywhere(&mut random, 20.0).to_array()));
        let exact = world
            .builder()
            .build_exact_queries(&world.tiles)
            .unwrap()
            .ground_at(&points)
            .unwrap();
        let answers = holding_all(&world).ground_at(&points).unwrap();
        assert!(exact.iter().flatten().count() > 40);
        for ((point, hit), answer) in points.into_iter().map(DVec3::from).zip(exact).zip(answers) {
            assert!(answer.is_exact && answer.value == hit);
            assert_eq!(hit.is_some(), world.clearance(point).is_some(), "{point}");
            let Some(hit) = hit else { continue };
            assert!(
                (hit.distance - world.clearance(point).unwrap()).abs() < 1e-6
                    && (hit.distance + hit.height - 20.0).abs() < 1e-6
            );
            // A short step across the normal stays on the ground. On so small a globe, high ground is 2% wider.
            let along =
                DVec3::from(hit.position) + 1e-5 * DVec3::from(hit.normal).any_orthonormal_vector();
            let steepness = DVec3::from(hit.normal).dot(world.up(point)).recip();
            assert!(
                world
                    .clearance(along)
                    .is_none_or(|it| it.abs() < 3e-7 * steepness),
                "{hit:?}"
            );
        }
    }
}

#[test]
fn a_point_of_interest_keeps_the_ground_behind_the_camera_exact() {
    let (dataset, behind) = (open().1, [-140.0, -100.0, 0.0]);
    let mut streamer = holding(30, &dataset).build(&dataset).unwrap();
    assert_eq!(
        streamer.ground_at(&[behind]).unwrap()[0].spacing,
        f64::INFINITY
    );
    settle(
        &mut streamer,
        &camera([100.0, 60.0, 30.0], [1.0, 1.0, -0.3]),
    );
    let (coarse, down) = (
        streamer.ground_at(&[behind]).unwrap()[0],
        Ray::new([-140.0, -100.0, 99.0], [0.0, 0.0, -1.0]),
    );
    assert!(!coarse.is_exact && coarse.spacing >= 8.0);
    let answer = streamer.cast_ray(&down).unwrap();
    assert!(
        !answer.is_exact
            && (answer.value.unwrap().height - coarse.value.unwrap().height).abs() < 1e-6
    );

    streamer
        .set_points_of_interest(&[PointOfInterest::new(behind, 9.0)])
        .unwrap();
    // This view alone would fill the budget.
    let mut sharp = north_east();
    sharp.viewport = [800, 600];
    settle(&mut streamer, &sharp);
    assert!(streamer.stats().is_over_budget);
    let near = [
        [-149.0, -100.0, 0.0],
        [-140.0, -91.0, 0.0],
        [-134.0, -106.0, 0.0],
    ];
    assert!(
        streamer
            .ground_at(&near)
            .unwrap()
            .iter()
            .all(|it| it.is_exact && it.spacing == 1.0)
    );
    assert!(streamer.cast_ray(&down).unwrap().is_exact);
    assert_covered(&streamer, &dataset, &sharp);
}

#[test]
fn a_point_of_interest_reaches_across_the_seam_and_over_a_pole() {
    let world = World::round(0);
    let point = |longitude, latitude| world.globe.unwrap().to_geocentric(longitude, latitude, 0.0);
    for (centre, other) in [
        (point(179.0, 10.0), point(-177.0, 10.0)),
        (point(20.0, 88.0), point(-160.0, 88.0)),
    ] {
        let mut streamer = world.builder().build_from(&world.tiles).unwrap();
        streamer
            .set_points_of_interest(&[PointOfInterest::new(centre, 30.0)])
            .unwrap();
        streamer.wait_for_views(&[], PATIENCE).unwrap();
        let answers = streamer.ground_at(&[other, point(0.0, -40.0)]).unwrap();
        assert!(answers[0].is_exact && !answers[1].is_exact);
    }
}

#[test]
fn points_on_the_ground_see_each_other_unless_a_hill_is_between() {
    let world = World::flat(0);
    let (streamer, exact) = (
        holding_all(&world),
        builder().build_exact_queries(&world.tiles).unwrap(),
    );
    let ground = exact
        .ground_at(&[[-100.3, 0.2, 0.0], [-20.1, -70.7, 0.0]])
        .unwrap();
    let [a, b] = [0, 1].map(|at| ground[at].unwrap().position);
    let over = [a[0], a[1], 500.0];
    for (from, to, is_clear) in [
        (a, over, true),
        (over, a, true),
        (a, a, true),
        (a, b, false),
    ] {
        let answer = streamer.line_of_sight(from, to).unwrap();
        assert_eq!(
            (
                answer.value,
                answer.is_exact,
                exact.line_of_sight(from, to).unwrap()
            ),
            (is_clear, true, is_clear)
        );
    }
}

#[test]
fn a_ray_above_the_bounds_is_exact_without_a_tile_and_no_query_waits_for_the_file() {
    let (file, dataset) = open();
    let mut streamer = builder().build(&dataset).unwrap();
    settle(&mut streamer, &orbit());
    file.inject(Fault::stall());
    streamer.update(&south_west()).unwrap();
    let level = |height| {
        streamer
            .cast_ray(&Ray::new([-200.0, -90.0, height], [1.0, 0.1, 0.0]))
            .unwrap()
    };
    assert_eq!(
        (level(40.0).value, level(40.0).is_exact, level(40.0).spacing),
        (None, true, 0.0)
    );
    assert!(level(15.0).value.is_some() && !level(15.0).is_exact);
    file.clear_faults();
}

#[test]
fn queries_that_are_out_of_range_are_refused() {
    let world = World::flat(0);
    let (mut streamer, invalid, nowhere) = (
        holding_all(&world),
        ErrorKind::InvalidInput,
        [0.0, f64::NAN, 0.0],
    );
    assert_fails(streamer.ground_at(&[nowhere]), invalid, "not finite");
    assert_fails(
        streamer.line_of_sight([0.0; 3], nowhere),
        invalid,
        "not finite",
    );
    assert_fails(
        streamer.cast_ray(&Ray::new([0.0; 3], [0.0; 3])),
        invalid,
        "direction",
    );
    let mut backwards = Ray::new([0.0; 3], [1.0; 3]);
    backwards.length = -1.0;
    assert_fails(streamer.cast_ray(&backwards), invalid, "length");
    assert_fails(
        streamer.set_points_of_interest(&[PointOfInterest::new([0.0; 3], f64::NAN)]),
        invalid,
        "radius",
    );
    assert_fails(
        streamer.set_points_of_interest(&[PointOfInterest::new([0.0; 3], 1.0); 1025]),
        invalid,
        "at most 1024",
    );
}

#[test]
fn rays_of_any_size_end() {
    let parts = [0.0, -0.0, 1e-300, -1.0, 37.5, 400.0, -1e9, 1e15, 1e300];
    for world in [World::flat(0), World::round(1)] {
        let (streamer, mut random) = (holding_all(&world), Rng::with_seed(1));
        for _ in 0..3000 {
            let [origin, direction] =
                [(); 2].map(|()| [(); 3].map(|()| random.choice(parts).unwrap()));
            let hit = streamer
                .cast_ray(&Ray::new(origin, direction))
                .ok()
                .and_then(|it| it.value);
            assert!(
                hit.is_none_or(|it| it.distance >= 0.0 && DVec3::from(it.normal).is_normalized()),
                "{origin:?} {direction:?}"
            );
            streamer.ground_at(&[origin]).unwrap();
        }
    }
}

#[test]
fn a_ray_that_grazes_a_lone_spire_hits_it_on_whichever_sample_it_stands() {
    for (column, row) in [15, 16, 17, 31, 62, 63, 64, 65]
        .map(|at| (at, 110 - at))
        .into_iter()
        .flat_map(|(a, b)| [(a, b), (b, a)])
    {
        let spire = Raster::from_fn(Window::new(0, 0, 128, 128), |x, y| {
            Some(if (x, y) == (column, row) { 100 } else { 0_i16 })
        });
        let dataset = Dataset::builder().tile_size(64).create(
            &MemoryHeightmap::new("spire", spire.unwrap()),
            Arc::new(MemoryFile::new()),
            &pages(),
        );
        let exact = builder()
            .build_exact_queries(&Tiles::new(dataset.unwrap()).unwrap())
            .unwrap();
        let foot = DVec3::new(column as f64 - 63.5, 63.5 - row as f64, 0.0);
        for (way, aside) in [DVec3::X, DVec3::Y, DVec3::NEG_X, DVec3::NEG_Y]
            .into_iter()
            .flat_map(|way| [(way, -0.8), (way, 0.8)])
        {
            // The flank is 20 high there, and 10 high half a sample before.
            let cast = |height: f64| {
                let origin = foot - 9.0 * way + aside * way.cross(DVec3::Z) + height * DVec3::Z;
                exact
                    .cast_ray(&Ray::new(origin.into(), way.into()))
                    .unwrap()
                    .map(|hit| (1e6 * hit.distance).round())
            };
            assert_eq!(
                (cast(10.0), cast(20.1)),
                (Some(8.5e6), None),
                "{column}, {row} along {way}"
            );
        }
    }
}
