//! Balanced selections, and the meshes of their patches.

use std::collections::HashMap;

use fastrand::Rng;
use glam::{DVec3, Vec3};
use terrapage::terrain::Tiles;
use terrapage::terrain::streamer::{Edges, ErrorMetric};

use super::worlds::World;
use super::*;
use crate::terrain::tiff::{self, cog_of};

fn triangles(patch: &Patch) -> Vec<[DVec3; 3]> {
    let mesh = patch.tile.mesh().unwrap();
    let point = |index: u32| {
        let vertex = mesh.vertices()[index as usize];
        DVec3::from(mesh.origin())
            + (Vec3::from(vertex.position) + patch.morph * Vec3::from(vertex.morph)).as_dvec3()
    };
    let indices = mesh
        .ranges(patch)
        .flat_map(|range| mesh.indices()[range.start as usize..range.end as usize].chunks(3));
    indices.map(|it| [it[0], it[1], it[2]].map(point)).collect()
}

/// Gives points that are within a millimetre one number.
#[derive(Default)]
struct Welder {
    points: Vec<DVec3>,
    cells: HashMap<[i64; 3], Vec<usize>, foldhash::fast::RandomState>,
}

impl Welder {
    fn number(&mut self, point: DVec3) -> usize {
        let cell = |point: DVec3| (point * 3.1).floor().to_array().map(|it| it as i64);
        let mut near = self.cells.get(&cell(point)).into_iter().flatten();
        if let Some(&known) = near.find(|&&it| self.points[it].abs_diff_eq(point, 1e-3)) {
            return known;
        }
        for corner in 0..8 {
            let towards =
                DVec3::from([1, 2, 4].map(|bit| if corner & bit == 0 { -1e-3 } else { 1e-3 }));
            self.cells
                .entry(cell(point + towards))
                .or_default()
                .push(self.points.len());
        }
        self.points.push(point);
        self.points.len() - 1
    }
}

/// Checks that each triangle's edge has another's against it, unless the picture or the data ends there.
#[track_caller]
pub fn assert_watertight(world: &World, patches: &[Patch]) {
    let (mut welder, mut edges) = (
        Welder::default(),
        HashMap::<_, i32, foldhash::fast::RandomState>::default(),
    );
    for corners in patches.iter().flat_map(triangles) {
        let [a, b, c] = corners.map(|point| welder.number(point));
        for (from, to) in [(a, b), (b, c), (c, a)] {
            *edges.entry((from.min(to), from.max(to))).or_default() += from.cmp(&to) as i32;
        }
    }
    for (&(a, b), _) in edges.iter().filter(|(_, count)| **count != 0) {
        let (a, b) = (welder.points[a], welder.points[b]);
        // At a pole, edges lie along the axis and enclose nothing.
        if world.globe.is_some() && [a, b].iter().all(|end| end.truncate().length() < 1e-3) {
            continue;
        }
        let around = [a, b].into_iter().flat_map(|end| {
            let (x, y) = world.up(end).any_orthonormal_pair();
            (0..8).map(move |turn| {
                end + 0.02 * (x * f64::from(turn).cos() + y * f64::from(turn).sin())
            })
        });
        let is_inland = |point| {
            let patch = world.patch_at(patches, point);
            patch.is_some_and(|it| !it.tile.heights().iter().any(|height| height.is_nan()))
        };
        assert!(
            !around.into_iter().all(is_inland),
            "a gap from {} to {}",
            world.to_world(a),
            world.to_world(b)
        );
    }
}

/// Compares every pair of patches of a flat map, and returns how many meet at different levels.
#[track_caller]
fn assert_balanced(world: &World, patches: &[Patch]) -> usize {
    let (ground, mut steps) = (
        |patch: &Patch| world.dataset.tiling().footprint(patch.region),
        0,
    );
    for patch in patches {
        let (own, level) = (ground(patch), patch.tile.id().level);
        for (x, y) in (-1..=1)
            .flat_map(|x| (-1..=1).map(move |y| (x, y)))
            .filter(|&it| it != (0, 0))
        {
            let span = |step: i8, first: i64, len: u32| {
                [(first - 1, 1), (first, len), (first + i64::from(len), 1)][(step + 1) as usize]
            };
            let ((left, width), (top, height)) =
                (span(x, own.x, own.width), span(y, own.y, own.height));
            let beside = patches.iter().filter(|it| {
                ground(it)
                    .intersection(Window::new(left, top, width, height))
                    .is_some()
            });
            let levels = beside.map(|it| it.tile.id().level);
            assert!(
                levels.clone().all(|it| it.abs_diff(level) <= 1),
                "{patch:?}"
            );
            assert_eq!(
                patch.neighbours.unwrap().level(x, y),
                levels.clone().max(),
                "{patch:?} at {x}, {y}"
            );
            steps += levels.filter(|&it| it != level).count();
        }
    }
    steps
}

/// Shows `check` frames of random cameras, some of them while tiles are still on their way.
fn fly(
    seed: u64,
    world: &World,
    settings: StreamerBuilder,
    frames: usize,
    mut check: impl FnMut(&[Patch]),
) {
    let mut random = Rng::with_seed(seed);
    let metric = [ErrorMetric::SampleSpacing, ErrorMetric::Geometric][random.usize(..2)];
    let settings = settings
        .error_metric(metric)
        .padding(random.u32(..3))
        .threads(2);
    let tile_bytes = settings
        .clone()
        .build_from(&world.tiles)
        .unwrap()
        .stats()
        .tile_bytes;
    let mut streamer = settings
        .capacity_bytes(random.usize(20..150) * tile_bytes)
        .build_from(&world.tiles)
        .unwrap();
    for _ in 0..frames / 2 {
        let camera = world.camera(&mut random);
        drop(streamer.wait_for_view(&camera, Duration::from_micros(random.u64(..3000))));
        check(streamer.update(&camera).unwrap().patches());
        check(streamer.wait_for_view(&camera, PATIENCE).unwrap().patches());
        assert!(streamer.selection().is_full_detail() || streamer.stats().is_over_budget);
    }
}

#[test]
fn neighbours_differ_by_one_level_at_most_in_every_frame_and_know_each_other() {
    let mut steps = 0;
    for seed in 0..8 {
        let world = World::flat(seed);
        fly(seed, &world, builder().balanced(true), 40, |patches| {
            steps += assert_balanced(&world, patches)
        });
    }
    assert!(steps > 5000, "{steps}");
}

#[test]
fn stitched_meshes_have_no_gap_on_flat_maps_and_on_globes() {
    for seed in 0..10 {
        let (world, mut stitched) = (World::of(seed), 0);
        fly(
            seed,
            &world,
            world.builder().meshes(Edges::Stitched),
            16,
            |patches| {
                assert_watertight(&world, patches);
                stitched += usize::from(
                    patches
                        .iter()
                        .any(|it| it.tile.id().level != patches[0].tile.id().level),
                );
            },
        );
        assert!(stitched > 0, "seed {seed}");
    }
}

#[test]
fn stitched_meshes_have_no_gap_over_the_resampled_overviews_of_a_geotiff() {
    let mut world = World::flat(0);
    world.tiles = Tiles::new(tiff::open(&cog_of(&world.dataset)).unwrap())
        .unwrap()
        .with_tile_size(TILE)
        .unwrap();
    fly(
        1,
        &world,
        builder().meshes(Edges::Stitched),
        10,
        |patches| assert_watertight(&world, patches),
    );
}

#[test]
fn skirts_reach_below_the_edges_of_their_neighbours() {
    let (world, mut steps) = (
        World::new(map(|it| it.georeference = Some(Default::default())), None),
        0,
    );
    fly(2, &world, builder().meshes(Edges::Skirts), 16, |patches| {
        // The lowest and the highest vertex of each patch over each place.
        let mut walls = HashMap::<[i64; 2], HashMap<TileId, (f64, f64)>>::new();
        for patch in patches
            .iter()
            .filter(|it| !it.tile.heights().iter().any(|height| height.is_nan()))
        {
            for point in triangles(patch).into_iter().flatten() {
                let place = [point.x, point.y].map(|it| (4.0 * it).round() as i64);
                let wall = walls
                    .entry(place)
                    .or_default()
                    .entry(patch.region)
                    .or_insert((point.z, point.z));
                *wall = (wall.0.min(point.z), wall.1.max(point.z));
            }
        }
        for (a, b) in walls
            .values()
            .flat_map(|it| it.values().flat_map(|a| it.values().map(move |b| (a, b))))
        {
            assert!(a.0 <= b.1 + 1e-4, "{a:?} hangs above {b:?}");
            steps += usize::from(a.1 > b.1 + 0.5);
        }
    });
    assert!(steps > 100, "{steps}");
}

#[test]
fn triangles_face_up_and_vertices_lie_on_the_ground() {
    for seed in 0..4 {
        let (world, mut on_the_ground) = (World::of(seed), 0);
        let settings = world
            .builder()
            .meshes(Edges::Stitched)
            .screen_space_error(0.01);
        let mut streamer = settings.build_from(&world.tiles).unwrap();
        let selection = streamer
            .wait_for_view(&world.camera(&mut Rng::with_seed(seed + 7)), PATIENCE)
            .unwrap();
        for [a, b, c] in selection.patches().iter().flat_map(triangles).step_by(7) {
            assert!(
                (b - a).cross(c - a).dot(world.up((a + b + c) / 3.0)) > -1e-2,
                "{a} {b} {c}"
            );
            // At the seam and at a pole, the dataset repeats its edge.
            let is_plain = world.globe.is_none()
                || world
                    .to_world(c)
                    .truncate()
                    .abs()
                    .cmplt([179.0, 89.0].into())
                    .all();
            if let Some(clearance) = world.clearance(c).filter(|_| is_plain) {
                assert!(clearance.abs() < 1e-3, "{c} is off by {clearance}");
                on_the_ground += 1;
            }
        }
        assert!(on_the_ground > 100, "seed {seed}");
    }
}

#[test]
fn a_tile_takes_over_in_its_parents_shape_and_has_shed_it_before_its_children_come() {
    let world = World::flat(0);
    let mut streamer = builder()
        .meshes(Edges::Stitched)
        .build_from(&world.tiles)
        .unwrap();
    let mut last: Option<Patch> = None;
    for step in 0..260 {
        let eye = DVec3::new(-100.0, -50.0, 25.0 + 700.0 * 0.985_f64.powi(step));
        let selection = streamer
            .wait_for_view(&camera(eye.into(), [0.0, 0.0, -1.0]), PATIENCE)
            .unwrap();
        let patch = world.patch_at(selection.patches(), eye).unwrap().clone();
        match last.replace(patch.clone()) {
            Some(parent) if parent.tile.id() != patch.tile.id() => {
                assert!(
                    parent.morph == 0.0 && patch.morph > 0.9,
                    "{parent:?} {patch:?}"
                );
                let mesh = patch.tile.mesh().unwrap();
                let first = mesh.vertices()[0];
                let target = DVec3::from(mesh.origin())
                    + (Vec3::from(first.position) + Vec3::from(first.morph)).as_dvec3();
                assert!(
                    (parent.tile.height_at(target.x, target.y).unwrap() - target.z as f32).abs()
                        < 1e-3
                );
            }
            Some(before) => assert!((0.0..0.1).contains(&(before.morph - patch.morph))),
            None => {}
        }
    }
    assert_eq!(last.unwrap().tile.id().level, 0);
}
