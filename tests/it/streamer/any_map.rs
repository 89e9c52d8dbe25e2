//! Maps that are no plain dataset.

use terrapage::terrain::{Georeference, Heightmap, HeightmapGrinder, Layers, TileCache, Tiles};

use super::*;
use crate::terrain::tiff::{self, cog_of};

fn tiles_of(map: impl Heightmap + 'static) -> Tiles {
    Tiles::new(map).unwrap().with_tile_size(TILE).unwrap()
}

#[test]
fn maps_without_bounds_are_covered_from_any_camera() {
    let (dataset, mut rng) = (open().1, fastrand::Rng::with_seed(1));
    for tiles in [
        tiles_of(map(|_| {})),
        tiles_of(tiff::open(&cog_of(&map(|_| {}))).unwrap()),
    ] {
        let mut streamer = builder().build_from(&tiles).unwrap();
        for _ in 0..12 {
            let mut around = |reach: [f64; 3]| reach.map(|reach| reach * (2.0 * rng.f64() - 1.0));
            let mut camera = camera(around([200.0, 150.0, 90.0]), around([1.0; 3]));
            camera.up = around([1.0; 3]);
            assert!(
                streamer
                    .wait_for_view(&camera, PATIENCE)
                    .unwrap()
                    .is_full_detail()
            );
            assert_covered(&streamer, &dataset, &camera);
        }
    }
}

#[test]
fn a_spire_that_coarse_levels_flatten_is_drawn_and_ground_behind_the_camera_is_not() {
    let spire = Raster::from_fn(Window::new(0, 0, 256, 256), |x, y| {
        Some(if (x, y) == (128, 100) { 400 } else { 0_i16 })
    });
    let mut streamer = builder()
        .build_from(&tiles_of(MemoryHeightmap::new("spire", spire.unwrap())))
        .unwrap();
    let mut level = Camera::new([0.0, 0.0, 395.0], [0.0, 1.0, 0.0], [800, 600]);
    level.field_of_view = 0.5;
    let patches = streamer.wait_for_view(&level, PATIENCE).unwrap().patches();
    assert!(
        patches
            .iter()
            .any(|patch| patch.tile.heights().contains(&400.0))
    );
    assert!(patches.iter().all(|patch| patch.bounds.max[1] > -20.0));
}

#[test]
fn a_region_is_not_refined_past_its_real_detail() {
    let part = |side: u32, step: f64| {
        let heights = Raster::from_fn(Window::new(0, 0, side, side), |x, y| {
            Some((x ^ y) as f32 % 7.0)
        })
        .unwrap();
        let place = Some(Georeference::new(0.0, 0.0, step, -step));
        Arc::new(MemoryHeightmap::new("part", heights).described(|it| it.georeference = place))
            as Arc<dyn Heightmap>
    };
    let merge = HeightmapGrinder::from_iter([part(64, 8.0), part(10, 1.0)])
        .merge(Layers::ALL)
        .unwrap()
        .unwrap();
    let settings = Dataset::builder().tile_size(TILE).adaptive(true);
    let dataset = settings
        .create(
            &merge,
            Arc::new(MemoryFile::new()),
            &FileCache::builder().build().unwrap(),
        )
        .unwrap();
    for tiles in [Tiles::new(dataset).unwrap(), tiles_of(merge)] {
        let mut streamer = builder()
            .screen_space_error(0.01)
            .build_from(&tiles)
            .unwrap();
        let selection = streamer
            .wait_for_idle(&camera([0.0, 0.0, 600.0], [0.0, 0.0, -1.0]), PATIENCE)
            .unwrap();
        let ground = selection
            .patches()
            .iter()
            .map(|patch| tiles.tiling().footprint(patch.region).area());
        assert!(selection.is_full_detail() && ground.sum::<u64>() == 512 * 512);
        // Three levels in full, and the path to the patch.
        assert_eq!(streamer.stats().loads, 1 + 4 + 16 + 3);
    }
}

#[test]
fn a_padded_tile_is_decoded_once_for_itself_and_its_neighbours() {
    let decoded = TileCache::new(1 << 20).unwrap();
    let dataset = open().1.with_tile_cache(&decoded);
    let mut streamer = builder().screen_space_error(0.01).build(&dataset).unwrap();
    settle(&mut streamer, &camera([0.0, 0.0, 600.0], [0.0, 0.0, -1.0]));
    let count = dataset.tile_count().unwrap();
    // The root has no neighbour, so it is read past the cache.
    assert_eq!(
        (streamer.stats().loads, decoded.decodes()),
        (count, count - 1)
    );
}

#[test]
fn feet_and_depths_are_streamed_as_metres_up_unless_the_spacing_is_in_their_unit() {
    use terrapage::terrain::{Direction, Unit};
    let flat = Raster::from_fn(Window::new(0, 0, 20, 20), |_, _| Some(100_i16)).unwrap();
    for (direction, spacing, z) in [
        (Direction::Up, None, 30.48),
        (Direction::Down, None, -30.48),
        (Direction::Up, Some(3.0), 100.0),
    ] {
        let map = MemoryHeightmap::new("flat", flat.clone())
            .described(|it| (it.unit, it.direction) = (Some(Unit::FOOT), Some(direction)));
        let settings = spacing
            .into_iter()
            .fold(builder(), |it, side| it.sample_spacing(side, side));
        let mut streamer = settings.build_from(&tiles_of(map)).unwrap();
        settle(&mut streamer, &camera([0.0, 0.0, 600.0], [0.0, 0.0, -1.0]));
        let (ground, top) = (
            f64::from(streamer.height_at(0.0, 0.0).unwrap()),
            streamer.bounds().max[2],
        );
        assert!(
            (ground - z).abs() < 1e-4 && (top - z).abs() < 1e-4,
            "{ground} {top}"
        );
    }
}

#[test]
fn while_a_load_is_slow_the_map_is_told_of_the_tiles_below_it() {
    use std::sync::{Mutex, RwLock};
    use terrapage::terrain::{Layer, LoadRequest};

    struct Far {
        map: MemoryHeightmap,
        /// Loads wait while it is written to.
        line: RwLock<()>,
        told: Mutex<BTreeSet<u8>>,
    }

    impl Heightmap for Far {
        fn description(&self) -> &Description {
            self.map.description()
        }

        fn load(&self, request: LoadRequest) -> terrapage::Result<Raster> {
            let _line = self.line.read();
            self.map.load(request)
        }

        fn preload_windows(
            &self,
            _: Layer,
            level: u8,
            windows: &[Window],
        ) -> terrapage::Result<()> {
            if windows.len() <= 1 {
                return Ok(());
            }
            self.told.lock().unwrap().insert(level);
            Err(std::io::Error::other("a batch that fails is no reason for a load to").into())
        }
    }

    let far = Arc::new(Far {
        map: map(|_| {}),
        line: RwLock::default(),
        told: Mutex::default(),
    });
    let mut streamer = TileStreamer::builder()
        .build_from(&tiles_of(far.clone()))
        .unwrap();
    let busy = far.line.write();
    fly_until(&mut streamer, &south_west(), |_| {
        far.told.lock().unwrap().is_superset(&[2, 3, 4].into())
    });
    assert_eq!(streamer.stats().loads, 0);
    drop(busy);
    settle(&mut streamer, &south_west());
    assert!(streamer.selection().is_full_detail() && streamer.stats().failures == 0);
}
