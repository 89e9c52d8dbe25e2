//! What goes into a dataset comes out.

use std::panic::{AssertUnwindSafe, catch_unwind};

use terrapage::guid::Guid;
use terrapage::progress::Progress;
use terrapage::terrain::{SampleType, TileId};
use terrapage::{Error, ErrorKind, File};

use super::*;
use crate::support::assert_fails;

fn survives(heights_in: Raster) {
    let dataset = stored(&MemoryHeightmap::new("map", heights_in.clone()));
    assert_eq!(heights(&dataset), heights_in);
    dataset.verify(&Progress::default()).unwrap();
}

#[test]
fn random_bits_of_every_type_survive_at_any_size() {
    let mut rng = fastrand::Rng::with_seed(1);
    use SampleType::*;
    for sample_type in [U8, I8, U16, I16, U32, I32, U64, I64, F32, F64] {
        for (width, height) in [(1, 1), (1, 35), (35, 1), (16, 16), (17, 33)] {
            let mut noise = Raster::zeroed(width, height, sample_type).unwrap();
            rng.fill(noise.as_bytes_mut());
            let first = noise.get(0, 0).filter(|_| rng.bool());
            survives(noise.with_nodata(first));
        }
    }
}

#[test]
fn extreme_neighbours_survive() {
    survives(raster(20, 20, |x, y| {
        Some(if (x + y) % 2 == 0 { i16::MIN } else { i16::MAX })
    }));
    survives(raster(20, 20, |x, _| {
        Some(if x % 2 == 0 { u64::MAX - 1 } else { 1 })
    }));
    survives(grid(
        3,
        &[
            0.0_f32,
            -0.0,
            1.0,
            f32::MIN_POSITIVE / 2.0,
            -3e38,
            2147483648.0,
        ],
    ));
    survives(grid(
        2,
        &[2147483647.0_f64, -2147483648.0, 2147483648.0, 1.0],
    ));
}

fn file_len(heights_in: Raster) -> u64 {
    let (file, map) = (
        Arc::new(MemoryFile::new()),
        MemoryHeightmap::new("map", heights_in),
    );
    let dataset = Dataset::builder().create(&map, file, &cache()).unwrap();
    assert_eq!(heights(&dataset), heights(&map));
    dataset
        .verify(&Progress::default())
        .unwrap()
        .usage
        .block_bytes
}

#[test]
fn floats_in_centimetres_pack_as_small_as_integers() {
    let centimetres = rough(2, 200, 200);
    let metres = centimetres
        .clone()
        .converted(SampleType::F64, 1.0, 0.0)
        .unwrap();
    let metres = raster(200, 200, |x, y| {
        Some((metres.get(x as u32, y as u32)? / 100.0) as f32)
    });
    let (floats, integers) = (file_len(metres), file_len(centimetres));
    assert!(
        integers < 200 * 200 && floats < integers * 11 / 10,
        "{floats} {integers}"
    );
}

#[test]
fn a_plane_takes_next_to_nothing() {
    assert!(file_len(raster(256, 256, |x, y| Some((7 * x - 3 * y) as i16))) < 1000);
}

#[test]
fn any_window_reads_as_in_the_source() {
    let map = MemoryHeightmap::new("map", rough(3, 90, 70));
    let (dataset, mut rng) = (stored(&map), fastrand::Rng::with_seed(3));
    for _ in 0..200 {
        let window = Window::new(
            rng.i64(-20..100),
            rng.i64(-20..80),
            rng.u32(..40),
            rng.u32(..40),
        );
        let expected = map.read(Layer::Elevation, window).unwrap();
        assert_eq!(dataset.read(Layer::Elevation, window).unwrap(), expected);
        assert_eq!(
            dataset.read_window(Layer::Elevation, 0, window).unwrap(),
            expected
        );
    }
    let far = Window::new(i64::MAX, i64::MIN, 2, 2);
    assert_eq!(
        dataset
            .read_window(Layer::Elevation, 1, far)
            .unwrap()
            .void_count(),
        4
    );
    let all = Window::new(0, 0, u32::MAX, u32::MAX);
    assert_fails(
        dataset.read(Layer::Elevation, all),
        ErrorKind::TooLarge,
        "at once",
    );
    assert_eq!(
        dataset
            .read_tile(Layer::Elevation, TileId::new(255, u32::MAX, 0))
            .unwrap(),
        None
    );
}

#[test]
fn the_file_is_the_same_whatever_the_threads_and_each_sample_is_read_once() {
    let files = [1, 2, 7].map(|threads| {
        let map = watched(
            MemoryHeightmap::new(
                "map",
                rough(4, 1100, 40)
                    .converted(SampleType::F64, 1.0, 0.0)
                    .unwrap(),
            ),
            |_| Ok(()),
        );
        let file = Arc::new(MemoryFile::new());
        let settings = small().threads(threads).guid(Guid::new(1, 2));
        settings.create(&map, file.clone(), &cache()).unwrap();
        assert_eq!(map.samples_read.into_inner(), 1100 * 40);
        file.to_vec()
    });
    assert!(files[0] == files[1] && files[0] == files[2]);
}

#[test]
fn small_windows_of_large_tiles_read_as_in_the_source() {
    let map = MemoryHeightmap::new(
        "map",
        rough(9, 3100, 30)
            .converted(SampleType::F64, 1.0, 0.0)
            .unwrap(),
    );
    let dataset = small()
        .tile_size(1024)
        .create(&map, Arc::new(MemoryFile::new()), &cache())
        .unwrap();
    for x in [0, 1000, 2040, 3000, 10, 2047, 1020] {
        let read = |of: &dyn Heightmap| {
            of.read(Layer::Elevation, Window::new(x, 5, 200, 30))
                .unwrap()
        };
        assert_eq!(read(&dataset), read(&map));
    }
}

#[test]
fn each_dataset_has_a_guid_of_its_own() {
    let map = MemoryHeightmap::new("map", grid(1, &[1_u8]));
    assert_ne!(stored(&map).guid(), stored(&map).guid());
}

#[test]
fn two_small_maps_far_apart_cost_what_their_data_costs() {
    let far = 500_000_000.0;
    let map = merged([
        at("a", 0.0, 0.0, 1.0, rough(5, 20, 20)),
        at("b", far, far, 1.0, rough(6, 20, 20)),
    ]);
    let file = Arc::new(MemoryFile::new());
    let dataset = small().create(&*map, file.clone(), &cache()).unwrap();
    assert_eq!(dataset.description().width, 500_000_020);
    assert!(dataset.tile_count().unwrap() < 70 && file.len().unwrap() < 200_000);

    let all = dataset.prefetch(
        Layer::Elevation,
        0,
        map.description().window(),
        terrapage::cache::Priority::NORMAL,
    );
    assert_eq!(all.unwrap().len(), 8);

    // The copy finds the data by the index alone.
    let copy = stored(&dataset);
    let second = Window::new(far as i64, far as i64, 20, 20);
    assert_eq!(
        copy.read(Layer::Elevation, second).unwrap(),
        rough(6, 20, 20)
    );
    assert_eq!(
        terrapage::terrain::Statistics::of(&copy, &Progress::default())
            .unwrap()
            .range,
        copy.tile_range(copy.tiling().roots().next().unwrap())
            .unwrap()
    );
}

#[test]
fn nan_in_a_maps_own_bytes_is_a_void() {
    let mut samples = grid(2, &[1.0_f32, 2.0]);
    samples.as_bytes_mut()[..4].copy_from_slice(&f32::NAN.to_ne_bytes());
    assert_eq!(
        heights(&MemoryHeightmap::new("map", samples)).void_count(),
        1
    );
}

#[test]
fn a_map_of_voids_has_no_tile() {
    let dataset = stored(&MemoryHeightmap::new(
        "sea",
        raster::<f32>(40, 40, |_, _| None),
    ));
    assert_eq!(dataset.tile_count().unwrap(), 0);
    assert_eq!(heights(&dataset).void_count(), 1600);
}

#[test]
fn bad_settings_and_maps_are_refused_before_the_file_is_touched() {
    let good = MemoryHeightmap::new("map", grid(1, &[1_u8]));
    let cases = [
        (small().tile_size(100), good.clone(), "power of two"),
        (small().tile_size(1 << 20), good.clone(), "power of two"),
        (small().levels_max(0), good.clone(), "at least one level"),
        (
            small(),
            good.clone().described(|it| it.width = 0),
            "map: a grid of 0 x 1",
        ),
        (
            small(),
            good.clone().described(|it| it.scale = f64::NAN),
            "scale",
        ),
        (
            small(),
            at("map", 0.0, 0.0, 0.0, grid(1, &[1_u8])),
            "no step 0",
        ),
    ];
    for (settings, map, cause) in cases {
        let file = Arc::new(MemoryFile::new());
        assert_fails(
            settings.create(&map, file.clone(), &cache()),
            ErrorKind::InvalidInput,
            cause,
        );
        assert_eq!(file.len().unwrap(), 0);
    }
}

#[test]
fn a_map_that_gives_another_type_than_it_describes_is_named() {
    let liar = MemoryHeightmap::new("liar", grid(1, &[1_u8]))
        .described(|it| it.sample_type = SampleType::F32);
    let made = small().create(&liar, Arc::new(MemoryFile::new()), &cache());
    assert_fails(
        made,
        ErrorKind::InvalidInput,
        "liar: asked for 1 x 1 samples at (0, 0) of float32",
    );
}

/// Wide enough for several branches.
fn long() -> MemoryHeightmap {
    MemoryHeightmap::new("long", raster(9000, 3, |x, _| Some(x as f64)))
}

#[test]
fn a_failure_or_a_cancellation_leaves_no_dataset() {
    let progress = Progress::default();
    let failing = watched(long(), |window| match window.x {
        4000 => Err(Error::new(ErrorKind::Io, "the tape snapped")),
        _ => Ok(()),
    });
    let cancelling = watched(long(), |window| {
        if window.x == 4000 {
            progress.cancel();
        }
        Ok(())
    });
    let cases: [(&dyn Heightmap, _, _); 2] = [
        (&failing, ErrorKind::Io, "long: the tape snapped"),
        (&cancelling, ErrorKind::Cancelled, "cancelled"),
    ];
    for (map, kind, cause) in cases {
        let file = Arc::new(MemoryFile::new());
        assert_fails(
            small()
                .progress(&progress)
                .create(map, file.clone(), &cache()),
            kind,
            cause,
        );
        assert_fails(
            Dataset::open(file, &cache()),
            ErrorKind::Corrupt,
            "no terrain dataset",
        );
    }
}

#[test]
fn a_panic_in_a_map_reaches_the_caller() {
    let map = watched(long(), |window| {
        assert_ne!(window.x, 16, "on purpose");
        Ok(())
    });
    assert!(catch_unwind(AssertUnwindSafe(|| stored(&map))).is_err());
}

#[test]
fn progress_ends_at_its_total() {
    let progress = Progress::default();
    (small()
        .progress(&progress)
        .create(&long(), Arc::new(MemoryFile::new()), &cache()))
    .unwrap();
    let status = progress.status();
    assert_eq!((status.done(), status.total()), (27_000, Some(27_000)));
}
