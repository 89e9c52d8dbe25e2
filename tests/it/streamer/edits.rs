//! A streamer that follows its dataset's updates.

use std::collections::BTreeMap;

use fastrand::Rng;
use terrapage::ErrorKind;
use terrapage::terrain::streamer::{Edges, Tile};
use terrapage::terrain::{
    Georeference, Heightmap, HeightmapGrinder, Layers, PatchVoids, Tiles, Updated,
};
use terrapage::testing::Fault;

use super::meshes::assert_watertight;
use super::worlds::World;
use super::*;
use crate::support::assert_fails;

/// Levels the ground in `place` to `height`, or cuts it away.
fn edit(dataset: &Dataset, place: Window, height: Option<i16>) -> Updated {
    let patch = MemoryHeightmap::new("edit", Raster::from_fn(place, |_, _| height).unwrap());
    let voids = if height.is_some() {
        PatchVoids::Ignore
    } else {
        PatchVoids::Cut
    };
    let settings = Dataset::builder()
        .threads(1)
        .patches_at(place.x, place.y)
        .patch_voids(voids);
    settings.update(dataset, &[Arc::new(patch)]).unwrap()
}

/// What a renderer has uploaded, going by the news alone.
#[derive(Default)]
struct Gpu(BTreeMap<TileId, Vec<u8>>);

fn bytes_of(tile: &Tile) -> Vec<u8> {
    [
        bytemuck::cast_slice(tile.heights()),
        tile.mesh().map_or(&[], |it| it.vertex_bytes()),
    ]
    .concat()
}

impl Gpu {
    #[track_caller]
    fn follow(&mut self, selection: &Selection) {
        assert!(
            selection
                .left()
                .iter()
                .all(|id| self.0.remove(id).is_some())
        );
        self.0.extend(
            selection
                .arrived()
                .iter()
                .map(|tile| (tile.id(), bytes_of(tile))),
        );
        assert!(
            selection
                .patches()
                .iter()
                .all(|patch| self.0[&patch.tile.id()] == bytes_of(&patch.tile))
        );
        assert!(
            selection.failures().is_empty(),
            "{:?}",
            selection.failures()
        );
    }

    /// Checks that it draws what a new streamer of `dataset` would.
    #[track_caller]
    fn assert_current(
        &self,
        selection: &Selection,
        settings: StreamerBuilder,
        dataset: &Dataset,
        camera: &Camera,
    ) {
        let mut fresh = settings.capacity_bytes(usize::MAX).build(dataset).unwrap();
        assert_eq!(picture(selection), settle(&mut fresh, camera));
        for patch in fresh.selection().patches() {
            assert!(
                self.0[&patch.tile.id()] == bytes_of(&patch.tile),
                "{patch:?} is outdated"
            );
        }
    }
}

#[test]
fn random_edits_in_flight_leave_no_hole_and_end_in_the_latest_revision() {
    for seed in 0..12 {
        let (mut world, mut random, mut gpu) =
            (World::of(seed), Rng::with_seed(seed), Gpu::default());
        let mut settings = world
            .builder()
            .padding(random.u32(..3))
            .threads(random.usize(1..4));
        if seed % 3 > 0 {
            settings = settings.meshes(Edges::Stitched);
        }
        let (tile_bytes, tiles) = (
            settings
                .clone()
                .build(&world.dataset)
                .unwrap()
                .stats()
                .tile_bytes,
            [12, 300][random.usize(..3).min(1)],
        );
        let mut streamer = settings
            .clone()
            .look_ahead(Duration::from_millis(20))
            .capacity_bytes(tiles * tile_bytes)
            .build(&world.dataset)
            .unwrap();
        let (revisions, mut camera) = (streamer.revision_sender(), world.camera(&mut random));
        gpu.follow(streamer.wait_for_view(&camera, PATIENCE).unwrap());
        for frame in 1..=40 {
            for _ in 0..random.u8(..3) {
                let Window { width, height, .. } = world.dataset.description().window();
                let place = Window::new(
                    random.i64(0..width.into()),
                    random.i64(0..height.into()),
                    random.u32(1..50),
                    random.u32(1..50),
                );
                let updated = edit(
                    &world.dataset,
                    place,
                    (random.u8(..5) > 0).then(|| random.i16(-5..25)),
                );
                // Now and then the streamer misses one.
                if random.u8(..12) == 0 {
                    edit(&world.dataset, place.grown(9), Some(3));
                } else {
                    revisions.send(&updated).unwrap();
                    world.dataset = updated.dataset;
                }
            }
            if random.u8(..4) == 0 {
                camera = world.camera(&mut random);
            }
            let is_settled = frame % 10 == 0;
            if streamer
                .wait_for_view(
                    &camera,
                    if is_settled {
                        PATIENCE
                    } else {
                        Duration::from_micros(random.u64(..500))
                    },
                )
                .is_err()
            {
                assert!(!is_settled);
                streamer.update(&camera).unwrap();
            }
            gpu.follow(streamer.selection());
            let stats = streamer.stats();
            assert!(
                streamer.selection().holes() == 0
                    && stats.bytes <= tiles * tile_bytes
                    && gpu.0.len() == stats.pinned
            );
            if is_settled && !stats.is_over_budget {
                gpu.assert_current(
                    streamer.selection(),
                    settings.clone(),
                    &world.dataset,
                    &camera,
                );
            }
            assert!(!is_settled || stats.outdated == 0);
        }
    }
}

#[test]
fn only_the_changed_tiles_are_loaded_again_and_they_arrive_together() {
    let world = World::flat(0);
    let mut streamer = builder()
        .meshes(Edges::Stitched)
        .threads(1)
        .build(&world.dataset)
        .unwrap();
    let camera = Camera::new([-100.0, -50.0, 90.0], [0.0, 0.0, -1.0], [200, 200]);
    settle(&mut streamer, &camera);
    let (before, old) = (streamer.stats().loads, streamer.height_at(-108.0, -60.0));
    // Well inside a tile of each level up to 2. Above that, it is in a neighbour's rim too.
    let updated = edit(&world.dataset, Window::new(41, 168, 3, 3), Some(30));
    streamer.revision_sender().send(&updated).unwrap();
    assert_eq!(updated.changed_tiles.len(), 6);
    eventually(|| {
        let has_news = !streamer.update(&camera).unwrap().arrived().is_empty();
        assert!(streamer.selection().is_full_detail() && streamer.selection().left().is_empty());
        assert!(has_news || streamer.height_at(-108.0, -60.0) == old);
        has_news
    });
    let arrived = Vec::from_iter(streamer.selection().arrived().iter().map(Tile::id));
    assert!(
        updated.changed_tiles.iter().all(|id| arrived.contains(id)) && arrived.len() <= 7,
        "{arrived:?}"
    );
    assert_eq!(
        (
            streamer.stats().loads - before,
            streamer.height_at(-108.0, -60.0)
        ),
        (arrived.len() as u64, Some(30.0))
    );
    assert_watertight(&world, streamer.selection().patches());
}

#[test]
fn the_old_revision_is_drawn_and_called_inexact_while_the_new_one_cannot_be_read() {
    let (file, dataset) = open();
    let (mut streamer, camera) = (builder().build(&dataset).unwrap(), south_west());
    let before = settle(&mut streamer, &camera);
    let near = [[-110.0, -70.0, 0.0]];
    assert!(streamer.ground_at(&near).unwrap()[0].is_exact);
    streamer
        .revision_sender()
        .send(&edit(&dataset, Window::new(0, 100, 200, 119), Some(9)))
        .unwrap();
    file.inject(Fault::error());
    fly_until(&mut streamer, &camera, |it| !it.failures().is_empty());
    assert!(!streamer.ground_at(&near).unwrap()[0].is_exact && streamer.stats().outdated > 0);
    assert!(!before.is_empty() && streamer.selection().holes() == 0);
    assert_covered(&streamer, &dataset, &camera);
    file.clear_faults();
    settle(&mut streamer, &camera);
    let answer = streamer.ground_at(&near).unwrap()[0];
    assert_eq!((answer.is_exact, answer.value.unwrap().height), (true, 9.0));
}

#[test]
fn a_map_of_one_tile_can_be_cut_away_and_come_back() {
    let all = Window::new(0, 0, 10, 10);
    let dataset = create(
        &MemoryHeightmap::new("islet", Raster::from_fn(all, |_, _| Some(1_i16)).unwrap()),
        u8::MAX,
    );
    let mut streamer = builder().build(&dataset).unwrap();
    for height in [Some(2), None, Some(-7)] {
        streamer
            .revision_sender()
            .send(&edit(&dataset, all, height))
            .unwrap();
        assert_eq!(
            settle(&mut streamer, &orbit()).len(),
            usize::from(height.is_some())
        );
        assert_eq!(streamer.height_at(0.0, 0.0), height.map(f32::from));
    }
}

#[test]
fn an_adaptive_dataset_is_followed_until_its_grid_changes() {
    let part = |corner: f64, side: u32, step: f64| {
        let heights = Raster::from_fn(Window::new(0, 0, side, side), |x, y| {
            Some(((x ^ y) % 7 + i64::from(side)) as f32)
        });
        let place = Some(Georeference::new(corner, -corner, step, -step));
        Arc::new(
            MemoryHeightmap::new("part", heights.unwrap()).described(|it| it.georeference = place),
        ) as Arc<dyn Heightmap>
    };
    let merge = HeightmapGrinder::from_iter([part(0.0, 32, 8.0), part(0.0, 10, 1.0)])
        .merge(Layers::ALL)
        .unwrap()
        .unwrap();
    let dataset = Dataset::builder()
        .tile_size(TILE)
        .adaptive(true)
        .create(&merge, Arc::new(MemoryFile::new()), &pages())
        .unwrap();
    let (settings, mut gpu) = (
        builder().meshes(Edges::Stitched).screen_space_error(0.1),
        Gpu::default(),
    );
    let (mut streamer, camera) = (
        settings.clone().build(&dataset).unwrap(),
        camera([0.0, 0.0, 300.0], [0.0, 0.0, -1.0]),
    );
    gpu.follow(streamer.wait_for_view(&camera, PATIENCE).unwrap());
    for patch in [
        part(16.0, 3, 8.0),
        part(120.0, 20, 1.0),
        part(140.0, 9, 4.0),
    ] {
        let updated = Dataset::builder().update(&dataset, &[patch]).unwrap();
        streamer.revision_sender().send(&updated).unwrap();
        gpu.follow(streamer.wait_for_view(&camera, PATIENCE).unwrap());
        gpu.assert_current(
            streamer.selection(),
            settings.clone(),
            &updated.dataset,
            &camera,
        );
    }
    let finer = Dataset::builder()
        .update(&dataset, &[part(9.0, 4, 0.5)])
        .unwrap();
    assert_fails(
        streamer.revision_sender().send(&finer),
        ErrorKind::InvalidInput,
        "build another streamer",
    );
}

#[test]
fn any_map_on_the_same_grid_can_take_over_if_there_is_room() {
    let (dataset, plain) = (
        open().1,
        Raster::from_fn(Window::new(0, 0, WIDTH, HEIGHT), |_, _| Some(4.5_f32)),
    );
    let tiles = Tiles::new(MemoryHeightmap::new("plain", plain.unwrap())).unwrap();
    let mut streamer = holding(2, &dataset).build(&dataset).unwrap();
    settle(&mut streamer, &south_west());
    streamer.revision_sender().send_tiles(&tiles).unwrap();
    settle(&mut streamer, &south_west());
    assert!(
        streamer.tiles().count() == 2
            && streamer.tiles().all(|tile| tile.height(0, 0) == Some(4.5))
    );
    let full = holding(1, &dataset).build(&dataset).unwrap();
    assert_fails(
        full.revision_sender().send_tiles(&tiles),
        ErrorKind::InvalidInput,
        "raise the budget",
    );
}

#[test]
fn an_update_that_is_sent_late_or_writes_nothing_loads_nothing() {
    let (dataset, camera, all) = (open().1, south_west(), Window::new(0, 0, WIDTH, HEIGHT));
    let mut streamer = builder().build(&dataset).unwrap();
    let (revisions, [first, second]) = (
        streamer.revision_sender(),
        [1, 2].map(|height| edit(&dataset, all, Some(height))),
    );
    revisions.send(&second).unwrap();
    settle(&mut streamer, &camera);
    let (loads, nothing) = (
        streamer.stats().loads,
        Arc::new(create(
            &MemoryHeightmap::new("nothing", Raster::from_fn(all, |_, _| None::<i16>).unwrap()),
            u8::MAX,
        )),
    );
    for updated in [
        first,
        Dataset::builder().update(&dataset, &[nothing]).unwrap(),
    ] {
        revisions.send(&updated).unwrap();
        settle(&mut streamer, &camera);
        assert_eq!(
            (streamer.stats().loads, streamer.height_at(-100.0, -60.0)),
            (loads, Some(2.0))
        );
    }
}

#[test]
fn with_a_full_budget_an_edit_in_every_frame_still_reaches_the_finest_tile() {
    let (dataset, camera) = (
        open().1,
        Camera::new([-100.0, -50.0, 40.0], [0.0, 0.0, -1.0], [400, 400]),
    );
    let mut streamer = holding(20, &dataset).build(&dataset).unwrap();
    settle(&mut streamer, &camera);
    assert!(streamer.stats().is_over_budget);
    eventually(|| {
        streamer
            .revision_sender()
            .send(&edit(&dataset, Window::new(48, 157, 5, 5), Some(30)))
            .unwrap();
        streamer.update(&camera).unwrap();
        streamer.height_at(-100.0, -50.0) == Some(30.0)
    });
}

#[test]
fn a_wait_sees_as_far_as_the_horizon_of_the_revision_that_it_takes_in() {
    for seed in 0..4 {
        let world = World::round(0);
        let camera = world.camera(&mut Rng::with_seed(seed));
        let mut streamer = world.builder().build(&world.dataset).unwrap();
        settle(&mut streamer, &camera);
        // Only what lies behind the lowest ground is surely hidden.
        let pit = edit(&world.dataset, Window::new(60, 60, 1, 1), Some(-300));
        streamer.revision_sender().send(&pit).unwrap();
        let mut fresh = world.builder().build(&pit.dataset).unwrap();
        let [seen, expected] = [&mut streamer, &mut fresh]
            .map(|it| picture(it.wait_for_view(&camera, PATIENCE).unwrap()));
        assert_eq!(seen, expected);
    }
}
