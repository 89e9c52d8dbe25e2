//! Heights as colours.

use std::{fs, io::Cursor, sync::Arc};

use terrapage::fs::Existing;
use terrapage::terrain::job::Output;
use terrapage::terrain::web::{TileFormat, TileKind, Tileset};
use terrapage::terrain::{Adjusted, Bounds, HeightmapExt, Regrid, Unit};
use terrapage::{ErrorKind, Setting};

use super::{alps, hills, lonlat, map_of, tile_at, write, write_with};

/// The pixels of a file, and their number of channels.
fn pixels_of(file: &[u8]) -> (Vec<u8>, usize) {
    if file.starts_with(b"RIFF") {
        let mut decoder = image_webp::WebPDecoder::new(Cursor::new(file)).unwrap();
        let mut pixels = vec![0; decoder.output_buffer_size().unwrap()];
        decoder.read_image(&mut pixels).unwrap();
        return (pixels, 3 + usize::from(decoder.has_alpha()));
    }
    let mut reader = png::Decoder::new(Cursor::new(file)).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let channels = reader.next_frame(&mut pixels).unwrap().color_type.samples();
    (pixels, channels)
}

/// The longitude, the latitude and the height of each pixel.
fn heights_of(tiles: &Tileset, zoom: u8, (x, y): (u32, u32)) -> Vec<(f64, f64, f64)> {
    let (pixels, channels) = pixels_of(&tiles.tile(zoom, x, y).unwrap().unwrap());
    assert_eq!(channels, 3);
    let side = (pixels.len() / 3).isqrt();
    let decode = |(at, pixel): (usize, &[u8])| {
        let code = f64::from(u32::from_be_bytes([0, pixel[0], pixel[1], pixel[2]]));
        let within = |at: usize| (at as f64 + 0.5) / side as f64;
        let (lon, lat) = lonlat(
            zoom,
            f64::from(x) + within(at % side),
            f64::from(y) + within(at / side),
        );
        (
            lon,
            lat,
            if tiles.kind() == TileKind::Terrarium {
                code / 256.0 - 32_768.0
            } else {
                code / 10.0 - 10_000.0
            },
        )
    };
    pixels.chunks(3).enumerate().map(decode).collect()
}

#[test]
fn every_pixel_has_the_sources_height_within_the_stated_error() {
    let map = alps();
    for (kind, format, max_error, stated) in [
        (TileKind::Terrarium, TileFormat::Webp, None, 0.5),
        (TileKind::Terrarium, TileFormat::Png, Some(5.0), 4.0),
        (TileKind::TerrainRgb, TileFormat::Webp, Some(0.4), 0.4),
        (TileKind::TerrainRgb, TileFormat::Png, Some(0.0), 0.05),
    ] {
        let settings = Tileset::builder(kind).format(format).tile_size(128);
        let tiles = max_error
            .into_iter()
            .fold(settings, |it, error| it.max_error(error))
            .build(std::slice::from_ref(&map))
            .unwrap();
        assert_eq!((tiles.zooms(), tiles.max_error(12)), (0..=11, stated));
        let (x, y) = tile_at(12, 8.3, 46.8);
        let all = [(x, y), (x + 1, y), (x, y + 1)]
            .map(|tile| heights_of(&tiles, 12, tile))
            .concat();
        let errors = all
            .iter()
            .map(|&(lon, lat, height)| (height - map.height_at(lon, lat).unwrap().unwrap()).abs());

        let worst = errors.fold(0.0, f64::max);
        assert!(
            worst > 0.9 * stated && worst < stated + 0.002,
            "{kind}: {worst}"
        );
    }
}

#[test]
fn coarse_pixels_are_means_and_voids_have_their_stated_height_with_no_ramp() {
    let chessboard = |lon: f64, lat: f64| {
        Some(if ((lon * 1e3) as i64 + (lat * 1e3) as i64) % 2 == 0 {
            250.0
        } else {
            262.0
        })
    };
    let map = map_of((8.0, 47.0), 0.001, (400, 400), |lon, lat| {
        chessboard(lon, lat).filter(|_| lon < 8.2)
    });
    let settings = Tileset::builder(TileKind::Terrarium)
        .void_height(-7.5)
        .max_error(0.0)
        .tile_size(64);
    let tiles = settings.build(&[map]).unwrap();
    let heights = heights_of(&tiles, 9, tile_at(9, 8.1, 46.8));
    // The two heights lie either side of a carry from green to red.
    assert!(
        heights
            .iter()
            .all(|it| it.2 == -7.5 || (it.2 - 256.0).abs() < 0.1)
    );
    assert!(heights.iter().any(|it| it.2 == -7.5) && heights.iter().any(|it| it.2 > 0.0));
    let (x, y) = tile_at(13, 8.35, 46.8);
    assert_eq!(tiles.tile(13, x, y).unwrap(), None);
}

#[test]
fn map_across_the_antimeridian_has_tiles_at_both_ends() {
    let tiles = Tileset::builder(TileKind::Terrarium)
        .tile_size(64)
        .build(&[map_of((179.8, -16.0), 0.002, (200, 200), hills)])
        .unwrap();
    assert!(
        (tiles.bounds().east - 180.2).abs() < 1e-6,
        "{:?}",
        tiles.bounds()
    );
    for lon in [179.99, -179.99] {
        let heights = heights_of(&tiles, 12, tile_at(12, lon, -16.2));
        assert!(
            heights
                .iter()
                .all(|&(lon, lat, height)| (height - hills(lon, lat).unwrap()).abs() < 2.0)
        );
    }
}

#[test]
fn feet_become_metres() {
    let feet = Adjusted::new(map_of((8.0, 47.0), 0.01, (50, 50), |_, _| Some(1000.0)))
        .with_unit("ft".parse::<Unit>().unwrap());
    let tiles = Tileset::builder(TileKind::TerrainRgb)
        .max_error(0.0)
        .tile_size(64)
        .build(&[Arc::new(feet)])
        .unwrap();
    assert!(
        heights_of(&tiles, 13, tile_at(13, 8.2, 46.8))
            .iter()
            .all(|it| (it.2 - 304.8).abs() < 1e-6)
    );
}

#[test]
fn hillshade_is_lit_from_the_north_west_and_clear_where_there_is_no_data() {
    let ridge = map_of((8.0, 47.0), 0.002, (200, 200), |lon, _| {
        Some(9000.0 - 40_000.0 * (lon - 8.2).abs())
    });
    for format in [TileFormat::Webp, TileFormat::Png] {
        let tiles = Tileset::builder(TileKind::Hillshade)
            .format(format)
            .tile_size(64)
            .build(std::slice::from_ref(&ridge))
            .unwrap();
        let first_pixel = |zoom, lon| {
            let (x, y) = tile_at(zoom, lon, 46.8);
            let (pixels, channels) = pixels_of(&tiles.tile(zoom, x, y).unwrap().unwrap());
            (pixels[0], pixels[channels - 1])
        };
        let (west, east) = (first_pixel(13, 8.1), first_pixel(13, 8.3));
        assert!(west.0 > east.0 + 50 && west.1 == 255, "{west:?} {east:?}");
        assert_eq!(first_pixel(6, 8.2).1, 0);
    }
}

#[test]
fn height_that_has_no_colour_is_an_error_that_leaves_no_file() {
    let folder = tempfile::tempdir().unwrap();
    for (kind, height, name) in [
        (TileKind::TerrainRgb, -10_900.0, "a.pmtiles"),
        (TileKind::Terrarium, 32_768.0, "a"),
        (TileKind::QuantizedMesh, -1e9, "a.mbtiles"),
    ] {
        let map = map_of((8.0, 47.0), 0.01, (50, 50), |_, _| Some(height));
        let error = write(
            &[map],
            &folder.path().join(name),
            Tileset::builder(kind).tile_size(64),
        )
        .unwrap_err();
        assert!(
            error.to_string().contains("holds heights") && error.to_string().contains("within 8"),
            "{error}"
        );
        assert_eq!(error.remedy().unwrap().setting(), Some(Setting::Void));
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
    }
}

#[test]
fn tile_outside_the_world_is_not_found() {
    let tiles = Tileset::builder(TileKind::Terrarium)
        .build(&[alps()])
        .unwrap();
    for (zoom, x, y) in [(0, 1, 0), (3, 0, 8), (22, 0, 0), (255, u32::MAX, 0)] {
        assert_eq!(
            tiles.tile(zoom, x, y).unwrap_err().kind(),
            ErrorKind::NotFound
        );
    }
}

#[test]
fn each_place_goes_down_to_the_zoom_that_its_data_warrants() {
    let folder = tempfile::tempdir().unwrap();
    let maps = [
        map_of((-180.0, 90.0), 2.0, (180, 90), |_, _| Some(5.0)),
        alps(),
    ];
    let written = write(
        &maps,
        folder.path(),
        Tileset::builder(TileKind::Terrarium).tile_size(64),
    )
    .unwrap();
    let count = |zoom: u8| {
        fs::read_dir(folder.path().join(zoom.to_string()))
            .unwrap()
            .map(|x| fs::read_dir(x.unwrap().path()).unwrap().count())
            .sum::<usize>()
    };
    assert_eq!(
        (written.web_tiles.unwrap().zooms, count(2), count(3)),
        (0..=12, 16, 1)
    );
    assert!((49..=72).contains(&count(12)), "{}", count(12));
    // The flat ones are one file.
    #[cfg(unix)]
    assert!(
        std::os::unix::fs::MetadataExt::nlink(
            &fs::metadata(folder.path().join("2/0/0.webp")).unwrap()
        ) >= 15
    );
}

#[test]
fn written_tiles_are_those_made_on_demand_whatever_the_threads() {
    let folder = tempfile::tempdir().unwrap();
    // Large enough to get temporary overviews.
    let map = map_of((8.0, 47.0), 0.0005, (4100, 4100), |lon, lat| {
        Some((lon * 313.0 + lat * 171.0) % 50.0).filter(|_| lat > 46.0)
    });
    let settings = Tileset::builder(TileKind::Terrarium)
        .tile_size(64)
        .zooms(3..=9);
    let archives = [1, 3].map(|threads| {
        let path = folder.path().join("a.pmtiles");
        let output = Output::web_tiles(&path, settings.clone())
            .unwrap()
            .existing(Existing::Replace);
        write_with(std::slice::from_ref(&map), threads, output).unwrap();
        fs::read(path).unwrap()
    });
    assert!(archives[0] == archives[1]);
    let tiles = settings.build(&[map]).unwrap();
    for zoom in [3, 6, 9] {
        let (x, y) = tile_at(zoom, 9.0, 46.5);
        let tile = tiles.tile(zoom, x, y).unwrap().unwrap();
        assert!(
            archives[0].windows(tile.len()).any(|it| it == tile),
            "{zoom}"
        );
    }
}

#[test]
fn crop_and_fill_apply_and_a_crop_beside_the_data_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let holed = [map_of((8.0, 47.0), 0.002, (300, 200), |lon, lat| {
        Some(500.0).filter(|_| (lon - 8.3).hypot(lat - 46.8) > 0.03)
    })];
    let cropped = |name: &str, west: f64| {
        let output = Output::web_tiles(
            folder.path().join(name),
            Tileset::builder(TileKind::Terrarium).tile_size(64),
        )
        .unwrap();
        output.regrid(Regrid::new().bounds_lonlat(Bounds::new(west, 46.7, west + 0.2, 46.9)))
    };
    for (name, fills) in [("holed.pmtiles", false), ("filled.pmtiles", true)] {
        let output = cropped(name, 8.2);
        write_with(&holed, 2, if fills { output.fill(None) } else { output }).unwrap();
        let map = super::open(&folder.path().join(name)).unwrap();
        let Bounds {
            west,
            south,
            east,
            north,
            ..
        } = map.description().bounds();
        let (x, y) = ((west + east) / 2.0, (south + north) / 2.0);
        assert!((west / 111_319.49 - 8.2).abs() < 0.002);
        assert_eq!(
            map.height_at(x, y).unwrap(),
            Some(if fills { 500.0 } else { 0.0 })
        );
    }
    let error = write_with(&holed, 2, cropped("beside.pmtiles", 20.0)).unwrap_err();
    assert!(
        error
            .to_string()
            .contains("miss the data, which lies within 8"),
        "{error}"
    );
}

#[test]
fn folder_is_replaced_only_if_it_has_nothing_but_tiles() {
    let parent = tempfile::tempdir().unwrap();
    let path = parent.path().join("tiles");
    let run = |last: u8, existing| {
        let settings = Tileset::builder(TileKind::Terrarium)
            .tile_size(64)
            .zooms(6..=last);
        write_with(
            &[alps()],
            1,
            Output::web_tiles(&path, settings)
                .unwrap()
                .existing(existing),
        )
    };
    run(8, Existing::Refuse).unwrap();
    assert_eq!(
        run(7, Existing::Refuse)
            .unwrap_err()
            .remedy()
            .unwrap()
            .setting(),
        Some(Setting::Existing)
    );
    run(7, Existing::Replace).unwrap();
    assert!(path.join("7").exists() && !path.join("8").exists());
    for name in ["notes.txt", "7/notes.txt"] {
        fs::write(path.join(name), "mine").unwrap();
        assert!(
            run(6, Existing::Replace)
                .unwrap_err()
                .to_string()
                .contains("notes.txt is no tile")
        );
        fs::remove_file(path.join(name)).unwrap();
    }
    fs::remove_file(path.join("tiles.json")).unwrap();
    assert!(run(6, Existing::Replace).is_err());
    assert_eq!(fs::read_dir(&parent).unwrap().count(), 1);
}

#[test]
fn fill_loses_no_input_of_another_system_and_a_polar_input_stops_no_other() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.pmtiles");
    let utm = Regrid::new()
        .crs("EPSG:32632".parse().unwrap())
        .step(2000.0, 2000.0)
        .apply(&[alps()])
        .unwrap();
    let wide = map_of((60.0, 5.0), 0.5, (100, 10), |lon, _| {
        Some(700.0).filter(|_| (lon - 100.0).abs() > 1.0)
    });
    let polar = map_of((0.0, -88.0), 0.1, (10, 10), hills);
    let output = Output::web_tiles(
        &path,
        Tileset::builder(TileKind::Terrarium)
            .tile_size(64)
            .max_error(0.5),
    )
    .unwrap();
    write_with(&[Arc::new(utm), wide, polar.clone()], 2, output.fill(None)).unwrap();
    let sampler = terrapage::terrain::Sampler::new(super::open(&path).unwrap())
        .unwrap()
        .lonlat()
        .unwrap();
    assert!(
        sampler
            .heights(&[(90.0, 2.0), (100.0, 2.0), (108.0, 2.0)])
            .unwrap()
            .all(|it| it == Some(700.0))
    );
    let error = Tileset::builder(TileKind::Terrarium)
        .build(&[polar])
        .unwrap_err();
    assert!(error.to_string().contains("ends at 85.05"), "{error}");
}
