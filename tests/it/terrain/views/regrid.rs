//! Crops, new steps and blends within one system.

use std::sync::{Arc, Mutex};

use terrapage::terrain::*;
use terrapage::{ErrorKind, Result};

use super::{Map, all, assert_same_in_any_window, places, surface};
use crate::support::assert_fails;

const METHODS: [Resampling; 5] = [
    Resampling::Auto,
    Resampling::Nearest,
    Resampling::Bilinear,
    Resampling::Cubic,
    Resampling::Average,
];

fn rough() -> Map {
    surface(32632, (1000.0, 5000.0), 10.0, (300, 200), |x, y| {
        Some((x * 7.3 + y * y * 0.37) as i64 as i16).filter(|it| it % 17 != 0)
    })
}

/// A level square, in samples of a metre.
fn level(corner: (f64, f64), side: u32, height: f32) -> Map {
    surface(32632, corner, 1.0, (side, side), move |_, _| Some(height))
}

struct Watched(Map, Mutex<Vec<Window>>);

impl Heightmap for Watched {
    fn description(&self) -> &Description {
        self.0.description()
    }

    fn load(&self, request: LoadRequest) -> Result<Raster> {
        self.1.lock().unwrap().push(request.window);
        self.0.load(request)
    }
}

#[test]
fn a_crop_grows_to_whole_samples_copies_them_and_reads_no_others() {
    for method in METHODS {
        let map = Arc::new(Watched(rough(), Mutex::default()));
        let crop = Regrid::new()
            .bounds(Bounds::new(1203.0, 4500.0, 1597.0, 4801.0))
            .resampling(method);
        let crop = crop.apply(&[map.clone() as Map]).unwrap();
        let window = Window::new(20, 19, 40, 31);
        assert_eq!(
            crop.description().bounds(),
            Bounds::new(1200.0, 4500.0, 1600.0, 4810.0)
        );
        assert_eq!(all(&crop), all(&*rough()).crop(window).unwrap());
        assert_eq!(*map.1.lock().unwrap(), [window]);
    }
}

#[test]
fn every_method_keeps_a_plane_and_lets_no_void_in() {
    let plane = |x: f64, y: f64| 3.0 * x - 2.0 * y;
    let sloping = surface(32632, (0.0, 2000.0), 10.0, (200, 200), |x, y| {
        Some(plane(x, y))
    });
    let holed = surface(32632, (0.0, 2000.0), 10.0, (200, 200), |x, y| {
        ((x - 900.0).hypot(y - 700.0) > 300.0).then_some(500_i16)
    });
    for (method, step) in METHODS
        .into_iter()
        .flat_map(|it| [3.7, 13.0, 45.0, 330.0].map(|step| (it, step)))
    {
        let regrid = Regrid::new().step(step, step).resampling(method);
        let slack = match method {
            Resampling::Bilinear | Resampling::Cubic => 1e-6,
            Resampling::Auto if step < 15.0 => 1e-6,
            _ => 25.001,
        };
        let inner = step.max(20.0)..2000.0 - step.max(20.0);
        let map = regrid.apply(std::slice::from_ref(&sloping)).unwrap();
        for ((x, y), height) in places(&map)
            .into_iter()
            .filter(|it| inner.contains(&it.0.0) && inner.contains(&it.0.1))
        {
            assert!(
                (height.unwrap() - plane(x, y)).abs() <= slack,
                "{method:?} {step} at {x}, {y}: {height:?}"
            );
        }
        let level = all(&regrid.apply(std::slice::from_ref(&holed)).unwrap());
        assert_eq!(level.range(), Some((500.0, 500.0)), "{method:?} {step}");
        assert!(level.void_count() > 0);
        assert_same_in_any_window(&regrid.apply(&[rough()]).unwrap());
    }
}

#[test]
fn the_default_averages_where_it_reduces() {
    let peak = surface(32632, (0.0, 90.0), 10.0, (9, 9), |x, y| {
        Some(if (x, y) == (5.0, 85.0) { 90.0 } else { 0.0_f32 })
    });
    let first = |method| {
        all(&Regrid::new()
            .samples(3, 3)
            .resampling(method)
            .apply(std::slice::from_ref(&peak))
            .unwrap())
        .get(0, 0)
    };
    assert_eq!(METHODS.map(first), [10.0, 0.0, 0.0, 0.0, 10.0].map(Some));
}

#[test]
fn a_spline_follows_a_parabola_and_stops_at_the_limit_of_its_type() {
    let bowl = surface(32632, (0.0, 20.0), 1.0, (20, 20), |x, _| Some(x * x));
    let cubic = Regrid::new().step(0.3, 0.3).resampling(Resampling::Cubic);
    for ((x, _), height) in places(&cubic.apply(&[bowl]).unwrap())
        .into_iter()
        .filter(|it| (2.0..18.0).contains(&it.0.0) && it.0.1 > 1.0)
    {
        assert!((height.unwrap() - x * x).abs() < 1e-9);
    }
    let cliff = surface(32632, (0.0, 6.0), 1.0, (6, 6), |x, _| {
        Some(if x < 3.0 { 0 } else { 255_u8 })
    });
    let heights = all(&cubic.apply(&[cliff]).unwrap());
    assert!(heights.voids().is_none() && heights.samples::<u8>().unwrap()[..20].is_sorted());
}

#[test]
fn interpolation_reaches_across_the_seam_of_two_tiles() {
    let tile = |west| surface(32632, (west, 100.0), 10.0, (10, 10), |x, _| Some(x));
    let map = Regrid::new()
        .step(1.0, 1.0)
        .apply(&[tile(0.0), tile(100.0)])
        .unwrap();
    assert!((map.height_at(98.5, 50.0).unwrap().unwrap() - 98.5).abs() < 1e-9);
}

#[test]
fn colours_are_mixed_by_channel_and_materials_not_at_all() {
    let map = MemoryHeightmap::new(
        "painted",
        Raster::from_samples(2, 1, &[0.0_f32, 4.0]).unwrap(),
    );
    let map = map
        .with_layer(
            Layer::Texture,
            Raster::from_samples(2, 1, &[0xFF00_00C8_u32, 0xFF00_6400]).unwrap(),
        )
        .unwrap();
    let map = map
        .with_layer(
            Layer::Material,
            Raster::from_samples(2, 1, &[1_u16, 9]).unwrap(),
        )
        .unwrap();
    let wider = Regrid::new().samples(4, 1).apply(&[Arc::new(map)]).unwrap();
    let second = |layer| {
        wider
            .read(layer, Window::new(1, 0, 1, 1))
            .unwrap()
            .get(0, 0)
            .unwrap()
    };
    assert_eq!(
        [Layer::Elevation, Layer::Texture, Layer::Material].map(second),
        [1.0, 0xFF00_1996_u32.into(), 1.0]
    );
    assert_eq!(wider.description().georeference, None);
}

#[test]
fn a_feather_blends_the_outer_edge_of_a_patch_of_tiles() {
    let base = surface(32632, (0.0, 600.0), 30.0, (20, 20), |_, _| Some(0_i16));
    let tile = |west| {
        surface(32632, (west, 500.0), 1.0, (200, 400), |_, _| {
            Some(100.0_f32)
        })
    };
    let map = Regrid::new()
        .feather(40)
        .apply(&[base, tile(100.0), tile(300.0)])
        .unwrap();
    assert_eq!(map.description().layers, Layer::Elevation.into());
    let row = Vec::from_iter(
        map.read(Layer::Elevation, Window::new(0, 300, 600, 1))
            .unwrap()
            .values()
            .flatten(),
    );
    assert!(
        row[..100].iter().chain(&row[500..]).all(|&it| it == 0.0)
            && row[140..460].iter().all(|&it| it == 100.0)
    );
    assert!(
        row[100] > 0.0 && row[139] < 100.0 && row.windows(2).all(|it| (it[0] - it[1]).abs() < 4.0)
    );
    assert_same_in_any_window(&map);
}

#[test]
fn a_feather_blends_a_patch_on_the_same_grid_but_not_where_a_crop_cuts_it() {
    let maps = [level((0.0, 100.0), 100, 0.0), level((20.0, 80.0), 60, 8.0)];
    let map = Regrid::new()
        .feather(3)
        .bounds(Bounds::new(0.0, 0.0, 50.0, 100.0))
        .apply(&maps)
        .unwrap();
    assert_eq!(
        [21.5, 49.5].map(|x| map.height_at(x, 50.5).unwrap()),
        [Some(4.0), Some(8.0)]
    );
}

#[test]
fn wrong_grids_are_refused_with_their_cause() {
    let degrees = [surface(4326, (10.0, 48.0), 0.1, (10, 10), |_, _| {
        Some(1_u8)
    })];
    let cases = [
        (
            Regrid::new().bounds(Bounds::new(10.8, 47.1, 10.2, 47.9)),
            "west must be less than east",
        ),
        (
            Regrid::new().bounds(Bounds::new(10.2, 47.9, 10.8, 47.1)),
            "south must be less than north",
        ),
        (
            Regrid::new().bounds(Bounds::new(47.1, 10.2, 47.9, 10.8)),
            "look swapped",
        ),
        (
            Regrid::new()
                .local()
                .bounds_lonlat(Bounds::new(47.1, 10.2, 47.9, 10.8)),
            "look swapped",
        ),
        (
            Regrid::new().bounds_lonlat(Bounds::new(30.0, 120.0, 31.0, 121.0)),
            "look swapped",
        ),
        (
            Regrid::new().bounds(Bounds::new(5e5, 5e6, 6e5, 6e6)),
            "not longitudes and latitudes",
        ),
        (
            Regrid::new().bounds(Bounds::new(1.0, 2.0, 3.0, 4.0)),
            "miss the data, which lies within 10,47,11,48",
        ),
        (
            Regrid::new().bounds(Bounds::new(f64::NAN, 2.0, 3.0, 4.0)),
            "finite",
        ),
        (Regrid::new().step(30.0, 30.0), "as it is in degrees"),
        (Regrid::new().step(0.0, 1.0), "above 0"),
        (
            Regrid::new().like(degrees[0].description()).local(),
            "like another",
        ),
        (Regrid::new().feather(1001), "at most 1000"),
        (
            Regrid::new().crs(Crs::from_epsg(7)),
            "EPSG:7 is no horizontal",
        ),
    ];
    for (regrid, cause) in cases {
        assert_fails(regrid.apply(&degrees), ErrorKind::InvalidInput, cause);
    }
    assert_fails(
        Regrid::new().step(1e-12, 1e-12).apply(&degrees),
        ErrorKind::TooLarge,
        "samples across",
    );
}

#[test]
fn coarse_tile_of_a_feather_takes_the_approximate_levels_of_its_patch() {
    /// As a GeoTIFF with overviews, it has coarse levels, but not the exact means.
    struct WithOverviews(Watched);

    impl Heightmap for WithOverviews {
        fn description(&self) -> &Description {
            self.0.description()
        }

        fn load(&self, request: LoadRequest) -> Result<Raster> {
            self.0.load(request)
        }

        fn load_level(&self, request: LevelRequest) -> Result<Option<Raster>> {
            (request.precision != Precision::Exact)
                .then(|| Raster::from_fn(request.window, |_, _| Some(8.0_f32)))
                .transpose()
        }
    }

    let patch = Watched(level((256.0, 768.0), 512, 8.0), Mutex::default());
    let patch = Arc::new(WithOverviews(patch));
    let maps = [level((0.0, 1024.0), 1024, 0.0), patch.clone()];
    let map = Regrid::new().feather(32).apply(&maps).unwrap();
    patch.0.1.lock().unwrap().clear();
    let tile = Tiles::new(map)
        .unwrap()
        .read_tile(Layer::Elevation, TileId::new(2, 0, 0));
    let tile = tile.unwrap().unwrap();
    let [outside, edge, inside] = [60, 67, 128].map(|x| tile.get(x, 128).unwrap());
    assert!(
        outside == 0.0 && 0.0 < edge && edge < 8.0 && inside == 8.0,
        "{edge}"
    );
    assert_eq!(*patch.0.1.lock().unwrap(), []);
}
