//! Files that fail, panic, stall or are damaged.

use std::time::Instant;

use terrapage::ErrorKind;
use terrapage::progress::Progress;
use terrapage::testing::Fault;

use super::*;
use crate::support::{assert_fails, let_others_run};

/// A streamer that has the root, and whose file then gets `fault`.
fn stricken(fault: Fault) -> (Arc<FaultyFile>, Dataset, TileStreamer) {
    let (file, dataset) = open();
    let mut streamer = builder().build(&dataset).unwrap();
    settle(&mut streamer, &orbit());
    file.inject(fault);
    (file, dataset, streamer)
}

#[test]
fn a_failed_load_is_reported_and_retried_ever_more_slowly() {
    let ((file, dataset, mut streamer), camera) = (stricken(Fault::error()), south_west());
    let (mut failures, began) = (Vec::new(), Instant::now());
    fly_until(&mut streamer, &camera, |selection| {
        failures.extend_from_slice(selection.failures());
        failures.iter().any(|failure| failure.attempts == 3)
    });
    assert!(began.elapsed() >= Duration::from_millis(300));
    assert_eq!(streamer.stats().failures, failures.len() as u64);
    let tile = failures.iter().find(|it| it.attempts == 3).unwrap().tile;
    failures.retain(|failure| failure.tile == tile);
    let pauses = failures.iter().map(|failure| failure.retry_in.as_millis());
    assert_eq!(Vec::from_iter(pauses), [100, 200, 400]);
    assert!(failures[0].error.to_string().contains("injected fault"));
    assert_covered(&streamer, &dataset, &camera);

    file.clear_faults();
    fly_until(&mut streamer, &camera, Selection::is_full_detail);
}

#[test]
fn a_wait_outlasts_a_passing_fault() {
    let (_, _, mut streamer) = stricken(Fault::error().once());
    let selection = streamer.wait_for_view(&south_west(), PATIENCE).unwrap();
    assert!(selection.is_full_detail() && selection.failures().len() == 1);
}

#[test]
fn a_lasting_error_or_panic_ends_a_wait_and_wedges_nothing() {
    for (fault, cause) in [
        (Fault::error(), "injected fault"),
        (Fault::panic(), "panicked"),
    ] {
        let ((file, dataset, mut streamer), camera) = (stricken(fault), south_west());
        assert_fails(
            streamer.wait_for_idle(&camera, Duration::MAX),
            ErrorKind::Io,
            cause,
        );
        assert!(!streamer.update(&camera).unwrap().failures().is_empty());
        assert_covered(&streamer, &dataset, &camera);

        file.clear_faults();
        assert!(
            streamer
                .wait_for_idle(&camera, PATIENCE)
                .unwrap()
                .is_full_detail()
        );
    }
}

#[test]
fn a_stall_ends_a_wait_with_a_time_out() {
    let (file, _, mut streamer) = stricken(Fault::stall());
    let waited = streamer.wait_for_view(&south_west(), Duration::from_millis(30));
    assert_fails(waited, ErrorKind::TimedOut, "still loading after 30ms");
    file.release();
    assert!(
        streamer
            .wait_for_view(&south_west(), PATIENCE)
            .unwrap()
            .is_full_detail()
    );
}

#[test]
fn a_drop_does_not_wait_for_stalled_loads_and_the_file_is_let_go_after_them() {
    let (file, dataset, mut streamer) = stricken(Fault::stall());
    drop(dataset);
    fly_until(&mut streamer, &south_west(), |_| !file.stalled().is_empty());
    let dropping = std::thread::spawn(move || drop(streamer));
    eventually(|| dropping.is_finished());
    assert!(!file.stalled().is_empty());
    file.release();
    eventually(|| Arc::strong_count(&file) == 1);
}

#[test]
fn damage_costs_the_detail_around_it_and_no_more() {
    let mut camera = orbit();
    camera.viewport = [20_000, 20_000];
    let mut bytes = BYTES.clone();
    let damaged = (bytes.len() / 3..).step_by(1024).find_map(|at| {
        bytes[at] ^= 1;
        let dataset = Dataset::open(Arc::new(MemoryFile::from(bytes.clone())), &pages()).ok();
        bytes[at] ^= 1;
        // A bit of one tile of level 0, and not of an index.
        let dataset = dataset?;
        let all = dataset
            .tiling()
            .covering(0, Window::new(0, 0, WIDTH, HEIGHT));
        let bad = all.filter(|&tile| {
            dataset
                .read_tile(terrapage::terrain::Layer::Elevation, tile)
                .is_err()
        });
        let [bad] = Vec::from_iter(bad).try_into().ok()?;
        Some((dataset, bad))
    });
    let (dataset, bad): (_, TileId) = damaged.unwrap();
    let mut streamer = builder().build(&dataset).unwrap();
    assert_fails(
        streamer.wait_for_view(&camera, PATIENCE),
        ErrorKind::Corrupt,
        "checksum",
    );
    let selection = streamer.update(&camera).unwrap();
    let is_near = |tile: TileId| tile.x.abs_diff(bad.x) <= 1 && tile.y.abs_diff(bad.y) <= 1;
    assert!(
        selection
            .failures()
            .iter()
            .all(|it| it.tile.level == 0 && is_near(it.tile))
    );
    assert!(
        selection
            .patches()
            .iter()
            .all(|it| it.tile.id().level <= u8::from(it.is_stand_in))
    );
    assert_covered(&streamer, &dataset, &camera);
}

#[test]
fn a_wait_is_not_failed_by_a_load_from_before_it() {
    let ((file, _, mut streamer), camera) = (stricken(Fault::error()), south_west());
    assert!(streamer.wait_for_idle(&camera, PATIENCE).is_err());
    // This one leaves failures behind that nobody has collected.
    let fired = file.faults_fired();
    assert!(streamer.wait_for_view(&camera, Duration::ZERO).is_err());
    eventually(|| file.faults_fired() > fired);
    let_others_run();
    file.clear_faults();
    settle(&mut streamer, &camera);
    assert!(streamer.selection().is_full_detail());
}

#[test]
fn cancelling_ends_a_wait_for_a_stalled_file_and_frames_go_on() {
    let ((file, dataset), progress) = (open(), Progress::new("preload"));
    let mut streamer = builder().progress(&progress).build(&dataset).unwrap();
    settle(&mut streamer, &orbit());
    file.inject(Fault::stall());
    let waiting = std::thread::spawn(move || {
        let waited = streamer
            .wait_for_view(&south_west(), Duration::MAX)
            .map(drop);
        (streamer, waited)
    });
    assert!(file.wait_until_stalled(1, PATIENCE));
    progress.cancel();
    eventually(|| waiting.is_finished());
    let (mut streamer, waited) = waiting.join().unwrap();
    assert_fails(waited, ErrorKind::Cancelled, "preload");
    file.release();
    fly_until(&mut streamer, &south_west(), Selection::is_full_detail);
}
