//! Which tiles are drawn and loaded, and when.

use std::io;
use std::sync::Mutex;
use std::thread::{self, ThreadId};

use terrapage::testing::Fault;

use super::*;

#[test]
fn waiting_gives_the_screen_space_error_and_no_more() {
    let (dataset, camera) = (open().1, south_west());
    for pixels in [1.0, 2.0, 4.0] {
        let mut streamer = builder()
            .screen_space_error(pixels)
            .build(&dataset)
            .unwrap();
        let selection = streamer.wait_for_view(&camera, PATIENCE).unwrap();
        assert!(selection.is_full_detail());
        let error_in = |region: TileId, level: u8| {
            let ground = dataset.tiling().footprint(region);
            let (low, high) = dataset.tile_range(region).unwrap().unwrap();
            let [x, y, z] = camera.position;
            let [column, row] = [x + f64::from(WIDTH) / 2.0, f64::from(HEIGHT) / 2.0 - y];
            let gap =
                |at: f64, of: std::ops::Range<i64>| at - at.clamp(of.start as f64, of.end as f64);
            let flat = gap(column, ground.columns()).hypot(gap(row, ground.rows()));
            f64::from(1 << level) * camera.focal_length() / flat.hypot(z - z.clamp(low, high))
        };
        for (tile, region) in picture(selection) {
            assert!(
                tile == ROOT || error_in(tile, tile.level + 1) > pixels,
                "{tile} is too fine"
            );
            assert!(
                tile == region || error_in(region, tile.level) <= pixels,
                "{tile} is too coarse"
            );
        }
        let distances = selection
            .patches()
            .iter()
            .map(|patch| patch.bounds.distance(camera.position));
        assert!(distances.is_sorted());
        let levels = streamer.stats().patches_by_level;
        assert!(levels[..3].iter().all(|&count| count > 0), "{levels:?}");
        assert_covered(&streamer, &dataset, &camera);
    }
}

#[test]
fn an_ancestor_stands_in_while_a_tile_is_on_its_way() {
    let ((file, dataset), camera) = (open(), south_west());
    let mut streamer = builder().build(&dataset).unwrap();
    let first = streamer.update(&camera).unwrap();
    assert!(first.holes() == 1 && first.patches().is_empty() && !first.is_full_detail());
    assert_eq!(settle(&mut streamer, &orbit()), [(ROOT, ROOT)]);

    file.inject(Fault::stall());
    fly_until(&mut streamer, &camera, |_| !file.stalled().is_empty());
    let selection = streamer.update(&camera).unwrap();
    assert!(selection.holes() == 0 && selection.patches().iter().any(|patch| patch.is_stand_in));
    assert_covered(&streamer, &dataset, &camera);

    file.release();
    fly_until(&mut streamer, &camera, Selection::is_full_detail);
}

/// Notes who reads it.
struct Watched(FaultyFile, Mutex<Vec<ThreadId>>);

impl File for Watched {
    fn len(&self) -> io::Result<u64> {
        self.0.len()
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        self.1.lock().unwrap().push(thread::current().id());
        self.0.read_at(buf, offset)
    }
}

#[test]
fn the_frame_thread_never_touches_the_file_or_its_pages() {
    let (file, cache) = (
        Arc::new(Watched(BYTES.clone().into(), Mutex::default())),
        pages(),
    );
    let dataset = Dataset::open(file.clone(), &cache).unwrap();
    let mut streamer = builder().build(&dataset).unwrap();
    file.1.lock().unwrap().clear();
    fly_until(&mut streamer, &south_west(), Selection::is_full_detail);
    settle(&mut streamer, &north_east());
    let readers = file.1.lock().unwrap().clone();
    assert!(!readers.is_empty() && !readers.contains(&thread::current().id()));

    let before = cache.stats();
    assert!(streamer.update(&south_west()).unwrap().is_full_detail());
    assert_eq!(cache.stats(), before);
}

#[test]
fn the_coarse_and_the_near_are_loaded_first() {
    let (dataset, camera) = (open().1, south_west());
    let first = |count| {
        let mut streamer = holding(count, &dataset).build(&dataset).unwrap();
        let selection = streamer.wait_for_idle(&camera, PATIENCE).unwrap();
        let nearest = &selection.patches()[0];
        (
            nearest.tile.id().level,
            selection.patches().last().unwrap().tile.id().level,
        )
    };
    let (few, more) = (first(4), first(16));
    assert!(
        few.0 < few.1 && more.0 < few.0 && more.0 < more.1,
        "{few:?} {more:?}"
    );
}

#[test]
fn requests_that_go_stale_are_dropped() {
    let (file, dataset) = open();
    let mut streamer = builder().threads(1).build(&dataset).unwrap();
    settle(&mut streamer, &camera([0.0, 0.0, 180.0], [0.0, 0.0, -1.0]));
    file.inject(Fault::stall());
    fly_until(&mut streamer, &south_west(), |_| !file.stalled().is_empty());
    streamer.update(&south_west()).unwrap();
    let before = streamer.stats();
    assert!(before.queued > 0 && before.loading == 1, "{before:?}");

    streamer.wait_for_view(&orbit(), PATIENCE).unwrap();
    file.release();
    settle(&mut streamer, &orbit());
    let after = streamer.stats();
    assert_eq!(after.dropped - before.dropped, before.queued as u64);
    assert_eq!(after.loads, before.loads + 1);
}

#[test]
fn tiles_arrive_before_a_moving_or_turning_camera_does() {
    let dataset = open().1;
    let moving = |step: f64| camera([-130.0 + 3.0 * step, -50.0, 25.0], [1.0, 0.0, -0.5]);
    let turning = |step: f64| {
        camera(
            [0.0, -40.0, 25.0],
            [(step / 8.0).cos(), (step / 8.0).sin(), -0.3],
        )
    };
    let courses: [&dyn Fn(f64) -> Camera; 2] = [&moving, &turning];
    for course in courses {
        let late_frames = |look_ahead| {
            let mut streamer = builder().look_ahead(look_ahead).build(&dataset).unwrap();
            let mut is_late = |step: u8| {
                let camera = course(step.into());
                let is_late = !streamer.update(&camera).unwrap().is_full_detail();
                settle(&mut streamer, &camera);
                is_late
            };
            (0..40).filter(|&step| is_late(step)).count()
        };
        // So long that the limit in frames decides, and not the machine's speed.
        let (without, with) = (late_frames(Duration::ZERO), late_frames(Duration::MAX));
        assert!(2 * with < without, "{with} frames against {without}");
    }
}

#[test]
fn unused_tiles_leave_and_come_back_from_the_object_cache() {
    let (file, dataset) = open();
    let (mut streamer, mut uploads) = (builder().build(&dataset).unwrap(), Uploads::default());
    let detailed = settle(&mut streamer, &south_west());
    uploads.follow(&streamer);
    for frame in 0..130 {
        streamer.update(&orbit()).unwrap();
        uploads.follow(&streamer);
        assert!(frame > 100 || streamer.selection().left().is_empty());
    }
    assert_eq!(uploads.0, [ROOT].into());

    let (loads, reads) = (streamer.stats().loads, file.count_all());
    assert_eq!(settle(&mut streamer, &south_west()), detailed);
    uploads.follow(&streamer);
    assert_eq!((streamer.stats().loads, file.count_all()), (loads, reads));
}

#[test]
fn a_streamer_and_its_selection_can_be_shared_between_threads() {
    let mut streamer = builder().build(&open().1).unwrap();
    settle(&mut streamer, &orbit());
    let shared = Arc::new(streamer);
    let drawn = thread::spawn(move || picture(shared.selection()));
    assert_eq!(drawn.join().unwrap(), [(ROOT, ROOT)]);
}
