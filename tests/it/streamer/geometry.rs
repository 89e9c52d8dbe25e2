//! Where tiles lie and what they hold, and cameras and settings that make no sense.

use std::collections::HashMap;

use terrapage::ErrorKind;
use terrapage::terrain::streamer::LocalFrame;
use terrapage::terrain::{Crs, Georeference, Layer};

use super::*;
use crate::support::assert_fails;

#[test]
fn tiles_have_the_datasets_heights_and_neighbours_have_equal_edges() {
    let dataset = create(&map(|it| (it.scale, it.offset) = (-0.5, 30.0)), u8::MAX);
    for padding in [0, 1, 3] {
        let builder = builder().padding(padding).screen_space_error(0.01);
        let mut streamer = builder.build(&dataset).unwrap();
        let tiles = streamer
            .wait_for_idle(&orbit(), PATIENCE)
            .unwrap()
            .arrived();
        let mut levels = HashMap::new();
        for tile in tiles {
            let (level, window, rim) = (tile.id().level, tile.window(), padding as i32);
            let terrapage::terrain::Window { width, height, .. } =
                dataset.tiling().level_window(level);
            let whole = Window::new(0, 0, width, height);
            let read = || dataset.read_window(Layer::Elevation, level, whole).unwrap();
            let whole = &*levels.entry(level).or_insert_with(read);
            assert_eq!(tile.heights().len() as u64, window.grown(padding).area());
            for row in -rim..window.height as i32 + rim {
                for column in -rim..window.width as i32 + rim {
                    let x = (window.x + i64::from(column)).clamp(0, i64::from(width) - 1);
                    let y = (window.y + i64::from(row)).clamp(0, i64::from(height) - 1);
                    let expected = whole.get(x as u32, y as u32).map(|it| 30.0 - 0.5 * it);
                    assert_eq!(tile.height(column, row).map(f64::from), expected);
                    let range = tile.bounds().min[2]..=tile.bounds().max[2];
                    assert!(expected.is_none_or(|z| range.contains(&z)));
                }
            }
            assert_eq!(tile.height(-rim - 1, 0), None);
            assert_eq!(tile.height(window.width as i32 + rim, 0), None);
        }
        assert_eq!(tiles.len() as u64, dataset.tile_count().unwrap());
    }
}

#[test]
fn a_patchs_samples_are_those_within_its_bounds() {
    let mut streamer = builder().build(&open().1).unwrap();
    for patch in streamer
        .wait_for_idle(&south_west(), PATIENCE)
        .unwrap()
        .patches()
    {
        let (samples, [across, down]) = (patch.samples, patch.tile.step());
        let [west, north] = patch.tile.position(samples.x as i32, samples.y as i32);
        let (min, max) = (patch.bounds.min, patch.bounds.max);
        assert_eq!([west - across / 2.0, north - down / 2.0], [min[0], max[1]]);
        assert_eq!(samples.width, ((max[0] - min[0]) / across).ceil() as u32);
        assert_eq!(samples.height, ((min[1] - max[1]) / down).ceil() as u32);
    }
}

#[test]
fn the_frame_is_in_metres_with_north_up_whatever_the_georeference() {
    let arc = 3.0 / 3600.0;
    let degrees = Georeference::from_centre(8.0, 60.0 + 109.0 * arc, arc, -arc);
    let cases = [
        (None, None, [1.0, -1.0]),
        (
            Some(Georeference::new(5e5, 4e6, 30.0, -30.0)),
            Some(32632),
            [30.0, -30.0],
        ),
        (
            Some(Georeference::new(0.0, 0.0, 0.2, 0.2)),
            None,
            [0.2, 0.2],
        ),
        (Some(degrees), Some(4326), [46.33, -92.66]),
        (Some(degrees), None, [46.33, -92.66]),
    ];
    for (place, epsg, expected) in cases {
        let map = map(|it| (it.georeference, it.crs) = (place, epsg.map(Crs::from_epsg)));
        let frame = LocalFrame::new(terrapage::terrain::Heightmap::description(&map));
        assert_eq!(
            frame.step().map(|step| (step * 100.0).round() / 100.0),
            expected
        );
        let [x, y] = frame.local_to_world(12.0, -7.0);
        let [x, y] = frame.world_to_local(x, y);
        assert!((x - 12.0).hypot(y + 7.0) < 1e-6);
    }
}

#[test]
fn a_south_up_map_is_covered_and_has_its_heights_in_place() {
    let place = Georeference::new(1000.0, 2000.0, 9.0, 9.0);
    let dataset = create(&map(|it| it.georeference = Some(place)), u8::MAX);
    let mut streamer = builder().sample_spacing(1.0, 1.0).build(&dataset).unwrap();
    let [x, y] = streamer.local_frame().grid_to_local(20.5, 10.5);
    assert!(x < 0.0 && y < 0.0);
    assert_eq!(streamer.height_at(x, y), None);
    let camera = camera([x, y, 20.0], [0.2, 0.2, -1.0]);
    settle(&mut streamer, &camera);
    assert_covered(&streamer, &dataset, &camera);
    let (here, next) = (sample(20, 10).unwrap(), sample(21, 10).unwrap());
    assert_eq!(streamer.height_at(x, y), Some(here.into()));
    assert_eq!(
        streamer.height_at(x + 0.5, y),
        Some(f32::from(here + next) / 2.0)
    );
    assert_eq!(streamer.height_at(1e4, 0.0), None);
    assert_eq!(streamer.height_at(f64::NAN, 0.0), None);
}

#[test]
fn streamed_heights_and_voids_are_those_of_the_map() {
    use terrapage::terrain::{Dataset, HeightmapExt, MemoryHeightmap, Raster, Window};
    let sample = |x, y| ((x * 7 + y * 3) % 5 > 1).then_some((x * y) as f32);
    let heights = Raster::from_fn(Window::new(0, 0, 12, 12), sample).unwrap();
    let map = MemoryHeightmap::new("sieve", heights);
    let file = std::sync::Arc::new(terrapage::MemoryFile::new());
    let cache = terrapage::FileCache::builder().build().unwrap();
    let dataset = Dataset::builder().create(&map, file, &cache).unwrap();
    let mut streamer = builder().build(&dataset).unwrap();
    settle(&mut streamer, &camera([0.0, 0.0, 200.0], [0.0, 0.1, -1.0]));
    assert_eq!(streamer.tiles().count(), 1);
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..500 {
        let (column, row) = (12.0 * random.f64(), 12.0 * random.f64());
        let [x, y] = streamer.local_frame().grid_to_local(column, row);
        match (
            streamer.height_at(x, y),
            map.height_at(column, row).unwrap(),
        ) {
            (Some(streamed), Some(read)) => assert!((f64::from(streamed) - read).abs() < 1e-3),
            (streamed, read) => assert_eq!(streamed.map(f64::from), read),
        }
    }
}

#[test]
fn tiles_without_a_rim_have_heights_on_their_seams_and_edges() {
    use terrapage::terrain::{Dataset, MemoryHeightmap, Raster, Window};
    let heights = Raster::from_fn(Window::new(0, 0, 32, 32), |_, _| Some(7_i16)).unwrap();
    let file = std::sync::Arc::new(terrapage::MemoryFile::new());
    let cache = terrapage::FileCache::builder().build().unwrap();
    let settings = Dataset::builder().tile_size(16).levels_max(1);
    let dataset = settings.create(&MemoryHeightmap::new("flat", heights), file, &cache);
    let mut streamer = builder().padding(0).build(&dataset.unwrap()).unwrap();
    settle(&mut streamer, &camera([0.0, 0.0, 200.0], [0.0, 0.1, -1.0]));
    for (x, y) in [(0.0, 0.0), (16.0, -16.0), (-16.0, 16.0), (3.3, 0.0)] {
        assert_eq!(streamer.height_at(x, y), Some(7.0), "{x}, {y}");
    }
}

#[test]
fn a_longitude_is_the_same_place_a_turn_later() {
    use terrapage::terrain::{Description, SampleType};
    let mut map = Description::new("date line", 200, 100, SampleType::I16);
    map.georeference = Some(Georeference::new(179.0, 1.0, 0.01, -0.01));
    let frame = LocalFrame::new(&map);
    assert_eq!(
        frame.world_to_local(-179.5, 0.5),
        frame.world_to_local(180.5, 0.5)
    );
}

#[test]
fn a_camera_out_of_range_is_refused_and_changes_nothing() {
    let mut streamer = builder().build(&open().1).unwrap();
    let before = settle(&mut streamer, &south_west());
    type Flaw = fn(&mut Camera);
    let flaws: [(Flaw, _); 9] = [
        (
            |it| it.position[1] = f64::NAN,
            "position [-120.0, NaN, 30.0]",
        ),
        (|it| it.position[2] = f64::INFINITY, "position"),
        (|it| it.direction = [0.0; 3], "direction"),
        (|it| it.direction[0] = f64::NAN, "direction"),
        (|it| it.up[0] = f64::NEG_INFINITY, "up vector"),
        (|it| it.field_of_view = 60.0, "radians"),
        (|it| it.field_of_view = f64::NAN, "field of view"),
        (|it| it.viewport[1] = 0, "80 x 0 is empty"),
        (|it| it.far = f64::NAN, "far distance"),
    ];
    for (spoil, cause) in flaws {
        let mut camera = south_west();
        spoil(&mut camera);
        assert_fails(streamer.update(&camera), ErrorKind::InvalidInput, cause);
        assert_fails(
            streamer.wait_for_idle(&camera, PATIENCE),
            ErrorKind::InvalidInput,
            cause,
        );
        assert_eq!(picture(streamer.selection()), before);
    }
}

#[test]
fn a_camera_outside_the_terrain_just_works() {
    let dataset = open().1;
    let mut streamer = TileStreamer::builder().build(&dataset).unwrap();
    let cases = [
        (camera([-900.0, 0.0, 50.0], [1.0, 0.0, 0.0]), true),
        (camera([-900.0, 0.0, 50.0], [-1.0, 0.0, 0.0]), false),
        (camera([0.0, 0.0, -40.0], [0.0, 0.0, 1e-300]), true),
        (camera([0.0, 0.0, 500.0], [0.0, 0.0, 1e300]), false),
        (camera([f64::MAX, 0.0, 0.0], [1.0, 0.0, 0.0]), false),
        (camera([f64::MIN, 0.0, 0.0], [1.0, 0.0, 0.0]), true),
    ];
    for (camera, sees_terrain) in cases {
        assert_eq!(
            !settle(&mut streamer, &camera).is_empty(),
            sees_terrain,
            "{camera:?}"
        );
        assert!(streamer.selection().is_full_detail());
        assert_covered(&streamer, &dataset, &camera);
    }
}

#[test]
fn a_map_of_one_sample_or_of_voids_alone_just_works() {
    for (height, patches) in [(Some(7_i16), 1), (None, 0)] {
        let raster = Raster::from_fn(Window::new(0, 0, 1, 1), |_, _| height).unwrap();
        let dataset = create(&MemoryHeightmap::new("speck", raster), u8::MAX);
        let mut streamer = TileStreamer::builder().build(&dataset).unwrap();
        assert_eq!(settle(&mut streamer, &orbit()).len(), patches);
        assert!(streamer.selection().is_full_detail());
        assert_eq!(streamer.height_at(0.4, -0.4), height.map(f32::from));
    }
}

#[test]
fn settings_out_of_range_are_refused() {
    let dataset = open().1;
    for (builder, cause) in [
        (builder().screen_space_error(0.0), "screen-space error"),
        (builder().screen_space_error(f64::NAN), "screen-space error"),
        (builder().padding(TILE + 1), "more than the tile size of 16"),
        (builder().threads(0), "1 to 256 threads"),
        (
            builder().sample_spacing(1.0, -1.0),
            "no finite, positive size",
        ),
        (
            builder().sample_spacing(f64::MAX, 1.0),
            "no finite, positive size",
        ),
    ] {
        assert_fails(builder.build(&dataset), ErrorKind::InvalidInput, cause);
    }
}

#[test]
fn a_height_after_a_wait_does_not_depend_on_the_frames_before() {
    let dataset = open().1;
    let height_after = |cameras: &[Camera]| {
        let mut streamer = TileStreamer::builder().build(&dataset).unwrap();
        for camera in cameras {
            settle(&mut streamer, camera);
        }
        streamer.height_at(-100.0, -65.0).unwrap()
    };
    let coarse = height_after(&[orbit()]);
    assert_ne!(height_after(&[south_west()]), coarse);
    assert_eq!(height_after(&[south_west(), orbit()]), coarse);
}
