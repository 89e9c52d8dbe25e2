//! Random flights, with random settings and faults.

use std::f64::consts::TAU;

use fastrand::Rng;
use terrapage::testing::Fault;

use super::*;

/// Mostly a step onward, and now and then a jump to anywhere, also outside and underground.
pub fn next_camera(random: &mut Rng, last: Camera) -> Camera {
    let jumps = random.u8(..10) == 0;
    let mut within = |reach: f64| (2.0 * random.f64() - 1.0) * reach;
    if !jumps {
        let mut next = last;
        next.position = std::array::from_fn(|at| last.position[at] + 4.0 * last.direction[at]);
        next.direction = last.direction.map(|part| part + within(0.15));
        return next;
    }
    let (east, north) = within(TAU).sin_cos();
    let position = [within(200.0), within(150.0), 40.0 + within(50.0)];
    let mut next = camera(position, [east, north, within(0.8) - 0.4]);
    next.up = [within(0.5), within(0.5), 1.0];
    next.field_of_view = 1.2 + within(0.6);
    next.far = 250.0 + within(200.0);
    next
}

#[test]
fn every_frame_covers_the_view_once_with_tiles_that_have_arrived() {
    for seed in 0..12 {
        let mut random = Rng::with_seed(seed);
        let ((file, dataset), tiles) = (open(), random.usize(1..90));
        let builder = holding(tiles, &dataset).threads(random.usize(1..6));
        let builder = builder.look_ahead(Duration::from_millis(random.u64(..3) * 20));
        let (mut streamer, mut uploads) = (builder.build(&dataset).unwrap(), Uploads::default());
        settle(&mut streamer, &orbit());
        uploads.follow(&streamer);
        if seed % 3 == 0 {
            file.inject(Fault::error().every(17));
        }

        let mut camera = south_west();
        for _ in 0..60 {
            camera = next_camera(&mut random, camera);
            let timeout = Duration::from_millis(random.u64(..8));
            if random.bool() || streamer.wait_for_idle(&camera, timeout).is_err() {
                streamer.update(&camera).unwrap();
            }
            uploads.follow(&streamer);
            assert_eq!(streamer.selection().holes(), 0);
            assert_covered(&streamer, &dataset, &camera);
            let stats = streamer.stats();
            assert!(
                stats.pinned <= tiles && stats.bytes <= tiles * stats.tile_bytes,
                "{stats:?}"
            );
        }

        file.clear_faults();
        let last = settle(&mut streamer, &camera);
        uploads.follow(&streamer);
        let mut fresh = super::builder().build(&dataset).unwrap();
        let is_same = last == settle(&mut fresh, &camera);
        assert_eq!(is_same, fresh.stats().wanted <= tiles, "seed {seed}");
    }
}
