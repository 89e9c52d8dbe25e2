//! Coarser levels, and heights between samples.

use terrapage::ErrorKind;
use terrapage::terrain::{Adjusted, PixelLayer, Pyramid, SampleType, TileId, at_level};

use super::*;
use crate::support::assert_fails;

fn naive_half(finer: &Raster) -> Raster {
    raster(
        finer.width().div_ceil(2),
        finer.height().div_ceil(2),
        |x, y| {
            let corners = [(0, 0), (1, 0), (0, 1), (1, 1)].into_iter();
            let valid = Vec::from_iter(
                corners.filter_map(|(dx, dy)| finer.get(2 * x as u32 + dx, 2 * y as u32 + dy)),
            );
            (!valid.is_empty())
                .then(|| (valid.iter().sum::<f64>() / valid.len() as f64).round_ties_even() as i16)
        },
    )
}

#[test]
fn every_level_is_the_mean_of_the_one_below_whether_stored_or_computed() {
    for (seed, width, height, levels) in [
        (1, 131, 67, 99),
        (2, 64, 64, 99),
        (3, 17, 300, 2),
        (4, 2100, 19, 99),
    ] {
        let mut expected = rough(seed, width, height);
        let map: Map = Arc::new(MemoryHeightmap::new("map", expected.clone()));
        let dataset =
            small()
                .levels_max(levels)
                .create(&*map, Arc::new(MemoryFile::new()), &cache());
        let dataset: Map = Arc::new(dataset.unwrap());
        for level in 1..=width.max(height).next_power_of_two().ilog2() as u8 {
            expected = naive_half(&expected);
            for source in [&map, &dataset] {
                assert_eq!(
                    heights(&*at_level(source.clone(), level).unwrap()),
                    expected,
                    "{seed} {level}"
                );
            }
        }
        assert_eq!((expected.width(), expected.height()), (1, 1));
        assert_fails(
            at_level(dataset, 13),
            ErrorKind::InvalidInput,
            "there is no level 13",
        );
    }
}

#[test]
fn a_void_has_no_weight_in_a_mean() {
    let map = Arc::new(MemoryHeightmap::new(
        "map",
        grid(2, &[0.5, 1.0, 2.5, f32::NAN]),
    ));
    assert_values(&heights(&*at_level(map, 1).unwrap()), &[1.333]);
}

#[test]
fn a_peak_of_an_odd_sized_grid_keeps_its_position_at_every_level() {
    for peak in [(0, 0), (57, 33), (100, 76)] {
        let map = at(
            "map",
            500.0,
            0.0,
            30.0,
            raster(101, 77, |x, y| Some(f32::from((x, y) == peak))),
        );
        let place = map.description().georeference.unwrap();
        let (east, north) = place.to_world(peak.0 as f64 + 0.5, peak.1 as f64 + 0.5);
        let dataset: Map = Arc::new(stored(&map));
        for level in 0..=7 {
            let coarse = at_level(dataset.clone(), level).unwrap();
            let (column, row) = coarse
                .description()
                .georeference
                .unwrap()
                .to_grid(east, north);
            assert!(heights(&*coarse).get(column as u32, row as u32).unwrap() > 0.0);
        }
    }
}

#[test]
fn the_range_of_a_tile_is_that_of_all_full_resolution_heights_below_it() {
    let samples = rough(7, 150, 100);
    let map = MemoryHeightmap::new("map", samples.clone())
        .described(|it| (it.scale, it.offset) = (-0.5, 100.0));
    let dataset = stored(&map);
    let (tiling, mut absent) = (dataset.tiling(), 0);
    for level in 0..tiling.levels() {
        for tile in tiling.covering(level, map.description().window()) {
            let range = samples.crop(tiling.footprint(tile)).unwrap().range();
            let expected = range.map(|(low, high)| (100.0 - high / 2.0, 100.0 - low / 2.0));
            assert_eq!(dataset.tile_range(tile).unwrap(), expected);
            absent += usize::from(expected.is_none());
        }
    }
    assert!(absent > 0);
}

#[test]
fn a_height_is_bilinear_in_the_samples_that_are_not_voids() {
    let map = at(
        "map",
        100.0,
        0.0,
        10.0,
        grid(3, &[10_i16, 20, 40, 30, 50, -1]).with_nodata(Some(-1.0)),
    );
    let map = map.described(|it| (it.scale, it.offset) = (0.5, 1000.0));
    let sample = |x, y| Some((map.height_at(x, y).unwrap()? - 1000.0) * 2.0);
    assert_eq!(sample(105.0, -5.0), Some(10.0));
    assert_eq!(sample(100.0, 0.0), Some(10.0));
    assert_eq!(sample(107.5, -10.0), Some(23.75));
    assert_eq!(sample(115.0, -15.0), Some(50.0));
    assert_eq!(sample(119.0, -15.0), Some(50.0));
    assert_eq!(sample(121.0, -11.0), None);
    let beside_void = (20.0 * 0.5625 + 40.0 * 0.1875 + 50.0 * 0.1875) / 0.9375;
    assert!((sample(117.5, -7.5).unwrap() - beside_void).abs() < 1e-9);
    for (x, y) in [(99.0, -5.0), (105.0, 1.0), (f64::NAN, 0.0)] {
        assert_fails(
            map.height_at(x, y),
            ErrorKind::InvalidInput,
            "x runs from 100 to 130, and y from -20 to 0",
        );
    }
}

#[test]
fn adjustments_apply_to_heights_in_their_order() {
    let map = MemoryHeightmap::new("map", grid(3, &[10_u16, 0, 65535]))
        .described(|it| (it.scale, it.offset) = (0.1, 5.0));
    let adjusted = Adjusted::new(map.clone())
        .with_heights(2.0, 1.0)
        .unwrap()
        .with_heights(-1.0, 0.5)
        .unwrap()
        .with_nodata(0.0);
    assert_values(&heights(&adjusted), &[-12.5, VOID, -13117.5]);
    assert_eq!(adjusted.description().to_height(7.0), 7.0);
    let relief = raster(3, 1, |x, _| Some(x as f32));
    let rough = map.clone().with_layer(Layer::Displacement, relief).unwrap();
    let doubled = Adjusted::new(&rough).with_heights(2.0, 9.0).unwrap();
    let relief = doubled.read(Layer::Displacement, Window::new(0, 0, 3, 1));
    assert_eq!(relief.unwrap().samples(), Some(&[0.0_f32, 2.0, 4.0][..]));
    assert_eq!(
        Adjusted::new(map.clone())
            .with_nodata(0.0)
            .description()
            .sample_type,
        SampleType::U16
    );
    assert_fails(
        Adjusted::new(map).with_heights(f64::NAN, 0.0),
        ErrorKind::InvalidInput,
        "finite",
    );
}

#[test]
fn nothing_out_of_range_becomes_a_saturated_height() {
    let floats = grid(5, &[f32::NAN, -3.4e38, 40000.0, -2.5, 32767.4]);
    assert_values(
        &floats.converted(SampleType::I16, 1.0, 0.0).unwrap(),
        &[VOID, VOID, VOID, -3.0, 32767.0],
    );
    assert_values(
        &grid(2, &[-9999.9_f32, 1.0]).with_nodata(Some(-9999.9)),
        &[VOID, 1.0],
    );
    assert_values(
        &grid(2, &[255_u8, 0]).with_nodata(Some(-9999.0)),
        &[255.0, 0.0],
    );
}

fn pyramid(map: MemoryHeightmap, pixels: PixelLayer) -> Pyramid {
    let settings = Pyramid::builder()
        .dataset_settings(small())
        .padding(2)
        .pixels(pixels);
    grinder([map])
        .pyramid(&settings, &cache())
        .unwrap()
        .unwrap()
}

#[test]
fn padded_neighbours_are_equal_where_they_overlap() {
    for pixels in [
        PixelLayer::Height,
        PixelLayer::Normal,
        PixelLayer::ShadedRelief,
    ] {
        let pyramid = pyramid(at("map", 0.0, 0.0, 5.0, rough(8, 40, 40)), pixels);
        for level in [0, 1] {
            let part = |x, y, window| {
                pyramid
                    .read_tile(TileId::new(level, x, y))
                    .unwrap()
                    .unwrap()
                    .crop(window)
                    .unwrap()
            };
            assert_eq!(
                part(0, 0, Window::new(16, 0, 4, 20)),
                part(1, 0, Window::new(0, 0, 4, 20))
            );
            assert_eq!(
                part(0, 0, Window::new(0, 16, 20, 4)),
                part(0, 1, Window::new(0, 0, 20, 4))
            );
            assert!(part(1, 0, Window::new(0, 0, 4, 20)).void_count() < 20);
        }
        assert_eq!(pyramid.read_tile(TileId::new(0, 3, 0)).unwrap(), None);
    }
}

#[test]
fn a_slope_faces_the_same_way_at_every_level_and_row_order() {
    // It rises to the east and the south by a metre a metre, so it faces the sun.
    let north_up = at(
        "map",
        0.0,
        0.0,
        2.0,
        raster(64, 64, |x, y| Some(2.0 * (x + y) as f32)),
    );
    let south_up = MemoryHeightmap::new("map", raster(64, 64, |x, y| Some(2.0 * (x - y) as f32)))
        .described(|it| it.georeference = Some(Georeference::new(0.0, 0.0, 2.0, 2.0)));
    for (map, level) in [(north_up.clone(), 0), (north_up, 2), (south_up, 1)] {
        let pixel = |pixels| {
            pyramid(map.clone(), pixels)
                .read_tile(TileId::new(level, 0, 0))
                .unwrap()
                .unwrap()
                .get(2, 9)
                .unwrap()
        };
        assert_eq!(
            (pixel(PixelLayer::Normal) as u32).to_le_bytes(),
            [54, 201, 201, 255]
        );
        assert_eq!(pixel(PixelLayer::ShadedRelief), 251.0);
    }
}

#[test]
fn a_finer_map_wins_in_a_pyramid_whatever_the_order() {
    let flat = |step, side, height: f32| {
        at(
            "map",
            0.0,
            0.0,
            step,
            raster(side, side, |_, _| Some(height)),
        )
    };
    let maps = grinder([flat(1.0, 8, 7.0), flat(2.0, 8, 3.0)]);
    let pyramid = maps
        .pyramid(&Pyramid::builder(), &cache())
        .unwrap()
        .unwrap();
    let tile = pyramid.read_tile(TileId::new(0, 0, 0)).unwrap().unwrap();
    assert_eq!((tile.get(2, 2), tile.get(12, 12)), (Some(7.0), Some(3.0)));
}

#[test]
fn a_pyramid_needs_its_layer_and_a_padding_within_a_tile() {
    let maps = grinder([at("map", 0.0, 0.0, 1.0, rough(9, 9, 9))]);
    let texture = Pyramid::builder().pixels(PixelLayer::Samples(Layer::Texture));
    assert!(maps.pyramid(&texture, &cache()).unwrap().is_none());
    let padded = maps.pyramid(&Pyramid::builder().padding(257), &cache());
    assert_fails(padded, ErrorKind::InvalidInput, "padding of 257");
}

#[test]
fn a_slope_is_the_same_in_metres_in_feet_and_in_degrees_that_name_no_system() {
    let feet = r#"PROJCS["Site",GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],
        UNIT["degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],UNIT["foot",0.3048]]"#;
    for (step, crs) in [
        (2.0, None),
        (2.0 / 0.3048, Some(Crs::from_wkt(feet))),
        (2.0 / 111_195.0, None),
    ] {
        let heights = raster(64, 64, |x, y| Some(2.0 * (x + y) as f32));
        let map = at("map", 0.0, 0.0, step, heights).described(|it| it.crs = crs);
        let frame = terrapage::terrain::streamer::LocalFrame::new(map.description());
        assert!(
            frame.step().iter().all(|it| (it.abs() - 2.0).abs() < 1e-4),
            "{frame:?}"
        );
        let normals = pyramid(map, PixelLayer::Normal).read_tile(TileId::new(0, 0, 0));
        let normal = normals.unwrap().unwrap().get(2, 9).unwrap() as u32;
        assert_eq!(normal.to_le_bytes(), [54, 201, 201, 255], "{step}");
    }
}
