//! Budgets that are ample, just enough, and too small.

use terrapage::ErrorKind;
use terrapage::terrain::streamer::Budget;

use super::*;
use crate::support::assert_fails;

#[test]
fn the_picture_is_the_same_from_the_budget_of_one_view_up() {
    let (dataset, camera) = (open().1, south_west());
    let mut ample = builder()
        .capacity_bytes(usize::MAX)
        .build(&dataset)
        .unwrap();
    let expected = settle(&mut ample, &camera);
    let needed = ample.stats().wanted;
    for (tiles, threads) in [(needed, 1), (needed, 8), (needed + 5, 3)] {
        let builder = holding(tiles, &dataset).threads(threads);
        let mut streamer = builder
            .look_ahead(Duration::from_secs(1))
            .build(&dataset)
            .unwrap();
        settle(&mut streamer, &north_east());
        assert_eq!(
            picture(streamer.wait_for_view(&camera, PATIENCE).unwrap()),
            expected
        );
        assert!(streamer.selection().is_full_detail() && !streamer.stats().is_over_budget);
    }
    let mut short = holding(needed - 1, &dataset).build(&dataset).unwrap();
    assert_ne!(settle(&mut short, &camera), expected);
}

#[test]
fn too_small_a_budget_lowers_the_detail_and_does_not_thrash() {
    let dataset = open().1;
    for tiles in [0, 2, 7, 12, 20] {
        let builder = holding(tiles, &dataset).look_ahead(Duration::from_secs(1));
        let mut streamer = builder.build(&dataset).unwrap();
        // About the line between two columns of tiles, whose needs change places as it is crossed.
        let trembling = |frame: u8| {
            let x = 128.0 - f64::from(WIDTH) / 2.0 + [-0.3, 0.3][usize::from(frame % 2)];
            camera([x, -90.0, 40.0], [0.0, 1.0, -0.5])
        };
        settle(&mut streamer, &trembling(0));
        let before = streamer.stats();
        for frame in 1..30 {
            settle(&mut streamer, &trembling(frame));
        }
        let after = streamer.stats();
        assert_eq!((after.loads, after.pinned), (before.loads, tiles.max(1)));
        assert!(after.is_over_budget && !streamer.selection().is_full_detail());
        assert_covered(&streamer, &dataset, &trembling(29));
    }
}

#[test]
fn too_small_a_budget_does_not_thrash_under_a_camera_that_yaws_to_and_fro() {
    let dataset = open().1;
    let mut streamer = holding(16, &dataset).threads(2).build(&dataset).unwrap();
    for heading in (0..360).step_by(3) {
        let yawing = |frame: usize| {
            let yaw = (f64::from(heading) + [-0.75, 0.75][frame % 2]).to_radians();
            let mut camera = camera([-20.0, -10.0, 35.0], [yaw.sin(), yaw.cos(), -0.4]);
            camera.viewport = [320, 240];
            camera
        };
        let arrivals = Vec::from_iter((0..8).map(|frame| {
            let selection = streamer.wait_for_idle(&yawing(frame), PATIENCE).unwrap();
            selection.arrived().len()
        }));
        assert!(streamer.stats().is_over_budget);
        assert_eq!(arrivals[4..], [0; 4], "heading {heading}");
    }
}

#[test]
fn a_view_that_just_fits_has_its_full_detail_after_one_beside_it_that_did_not() {
    let (dataset, fitting) = (open().1, south_west());
    let mut ample = builder().build(&dataset).unwrap();
    let expected = settle(&mut ample, &fitting);
    let mut tight = holding(ample.stats().wanted, &dataset)
        .build(&dataset)
        .unwrap();
    for viewport in [[110, 80], [400, 75]] {
        let mut wider = fitting;
        (wider.viewport, wider.field_of_view) = (viewport, 1.1 * fitting.field_of_view);
        settle(&mut tight, &wider);
        assert!(tight.stats().is_over_budget);
        assert_eq!(settle(&mut tight, &fitting), expected);
    }
}

#[test]
fn a_total_is_divided_without_excess() {
    for total in [16 << 10, 1_000_000, 32 << 20, (1 << 30) + 5] {
        let budget = Budget::new(total);
        let cache = budget.page_cache().build().unwrap();
        assert_eq!(cache.capacity_bytes() + budget.tile_capacity_bytes(), total);
    }
    assert_eq!(Budget::new(0).page_cache().build().unwrap().slots(), 1);
}

#[test]
fn a_page_cache_of_one_page_is_enough() {
    let cache = Budget::new(0).page_cache().build().unwrap();
    let dataset = Dataset::open(Arc::new(MemoryFile::from(BYTES.clone())), &cache).unwrap();
    let mut streamer = builder().build(&dataset).unwrap();
    settle(&mut streamer, &south_west());
    assert!(streamer.selection().is_full_detail() && streamer.stats().failures == 0);
}

#[test]
fn a_pyramid_with_many_roots_works_if_they_fit() {
    let dataset = create(&map(|_| {}), 3);
    let mut streamer = builder().build(&dataset).unwrap();
    settle(&mut streamer, &south_west());
    assert_covered(&streamer, &dataset, &south_west());
    let refused = holding(10, &dataset).build(&dataset);
    assert_fails(
        refused,
        ErrorKind::InvalidInput,
        "5 x 4 tiles, and the budget holds 10",
    );
}
