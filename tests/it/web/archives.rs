//! PMTiles and MBTiles as inputs.

use std::{fs, path::Path, sync::Arc};

use terrapage::ErrorKind;
use terrapage::terrain::job::Output;
use terrapage::terrain::web::{TileFormat, TileKind, Tileset};
use terrapage::terrain::{Dataset, Heightmap, HeightmapExt, Layer, PngEncoding, Sampler, Tiles};

use super::{Map, alps, hills, map_of, open, opener, write, write_with};

fn height_at(map: &Map, lon: f64, lat: f64) -> Option<f64> {
    Sampler::new(map.clone())
        .unwrap()
        .lonlat()
        .unwrap()
        .heights(&[(lon, lat)])
        .unwrap()
        .next()
        .unwrap()
}

/// Reads all of every level that it stores.
fn read_all(path: &Path) -> terrapage::Result<()> {
    let map = open(path)?;
    for level in 0..3 {
        let own = map.overview(level)?.unwrap_or(map.clone());
        let all = own.description().window();
        own.read(
            Layer::Elevation,
            terrapage::terrain::Window::new(0, 0, all.width.min(300), all.height.min(300)),
        )?;
    }
    Ok(())
}

/// One colour, with a black border if `side` is no power of two.
fn plain_png(side: u32, colour: [u8; 3]) -> Vec<u8> {
    let (mut file, border) = (Vec::new(), (side - (1 << side.ilog2())) / 2);
    let mut encoder = png::Encoder::new(&mut file, side, side);
    encoder.set_color(png::ColorType::Rgb);
    let is_inner = |at: u32| (border..side - border).contains(&at);
    let pixels = Vec::from_iter((0..side * side).flat_map(|at| {
        if is_inner(at % side) && is_inner(at / side) {
            colour
        } else {
            [0; 3]
        }
    }));
    encoder
        .write_header()
        .unwrap()
        .write_image_data(&pixels)
        .unwrap();
    file
}

/// As other programs write it: one table without an index, and whatever `more` adds.
fn foreign_mbtiles(path: &Path, tiles: &[(u8, u32, u32, Vec<u8>)], more: &str) {
    let _ = fs::remove_file(path);
    let database = rusqlite::Connection::open(path).unwrap();
    database.execute_batch("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data); CREATE TABLE metadata (name, value);").unwrap();
    for (zoom, x, y, file) in tiles {
        database
            .execute("INSERT INTO tiles VALUES (?, ?, ?, ?)", (zoom, x, y, file))
            .unwrap();
    }
    database.execute_batch(more).unwrap();
}

#[test]
fn archive_gives_back_its_heights_its_levels_and_its_credit() {
    let folder = tempfile::tempdir().unwrap();
    for (name, kind, format) in [
        ("a.pmtiles", TileKind::Terrarium, TileFormat::Webp),
        ("a.mbtiles", TileKind::TerrainRgb, TileFormat::Png),
    ] {
        let path = folder.path().join(name);
        write(
            &[alps()],
            &path,
            Tileset::builder(kind)
                .format(format)
                .tile_size(64)
                .attribution("© A & 'B'"),
        )
        .unwrap();
        let (map, mut random) = (open(&path).unwrap(), fastrand::Rng::with_seed(1));
        assert_eq!(
            Tileset::builder(kind)
                .build(std::slice::from_ref(&map))
                .unwrap()
                .attribution()
                .unwrap(),
            "© A & 'B'"
        );
        let (lowest, _) = map
            .read(Layer::Elevation, map.description().window())
            .unwrap()
            .range()
            .unwrap();
        assert!(
            lowest > 250.0,
            "the height of voids beyond its bounds shows: {lowest}"
        );
        let coarse = map.overview(2).unwrap().unwrap();
        for (lon, lat) in (0..99).map(|_| (8.02 + 0.56 * random.f64(), 46.62 + 0.36 * random.f64()))
        {
            let error =
                |map: &Map| (height_at(map, lon, lat).unwrap() - hills(lon, lat).unwrap()).abs();
            assert!(
                error(&map) < 2.0 && error(&coarse) < 9.0,
                "{name}: {} {}",
                error(&map),
                error(&coarse)
            );
        }
        let tiles = Tiles::new(map).unwrap();
        assert!(
            tiles
                .read_window(Layer::Elevation, 1, tiles.tiling().level_window(1))
                .unwrap()
                .voids()
                .is_none()
        );
    }
}

#[test]
fn archive_converts_to_the_same_tiles() {
    let folder = tempfile::tempdir().unwrap();
    let [first, second] = ["a.pmtiles", "b.mbtiles"].map(|name| folder.path().join(name));
    let settings = Tileset::builder(TileKind::Terrarium).tile_size(64);
    write(&[alps()], &first, settings.clone()).unwrap();
    write(&[open(&first).unwrap()], &second, settings).unwrap();
    let [a, b] = [first, second].map(|path| open(&path).unwrap());
    assert_eq!(a.description().georeference, b.description().georeference);
    assert!(
        a.read(Layer::Elevation, a.description().window()).unwrap()
            == b.read(Layer::Elevation, b.description().window()).unwrap()
    );
}

#[test]
fn missing_tile_is_a_void_between_inputs_and_its_ancestor_under_a_finer_one() {
    let folder = tempfile::tempdir().unwrap();
    let settings = Tileset::builder(TileKind::Terrarium).tile_size(64);
    for extension in ["pmtiles", "mbtiles"] {
        let [apart, over] =
            ["apart", "over"].map(|name| folder.path().join(name).with_extension(extension));
        write(
            &[alps(), map_of((12.0, 47.0), 0.002, (50, 50), hills)],
            &apart,
            settings.clone(),
        )
        .unwrap();
        assert_eq!(height_at(&open(&apart).unwrap(), 10.0, 46.95), None);

        write(
            &[
                map_of((-180.0, 90.0), 2.0, (180, 90), |_, _| Some(48.0)),
                alps(),
            ],
            &over,
            settings.clone(),
        )
        .unwrap();
        // Neither the antimeridian nor the poles count as detail.
        let kind = if extension == "pmtiles" {
            TileKind::QuantizedMesh
        } else {
            TileKind::Terrarium
        };

        let again = over.with_extension(format!("{extension}.{kind}"));
        let written = write(
            &[open(&over).unwrap()],
            &again,
            Tileset::builder(kind).tile_size(64),
        )
        .unwrap();
        assert!(
            written.web_tiles.as_ref().unwrap().count < 1000,
            "{written:?}"
        );
        // Its finest zoom has 2^36 samples, so this ends only if the coarse ground is known to be coarse.
        let dataset = over.with_extension(format!("{extension}.tpg"));
        let found = opener()
            .find(&[terrapage::fs::Path::from_std(&over)], &Default::default())
            .unwrap();
        write_with(
            &found.maps,
            2,
            Output::new(&dataset)
                .unwrap()
                .dataset(Dataset::builder().adaptive(true)),
        )
        .unwrap();
        for map in [open(&over).unwrap(), open(&dataset).unwrap()] {
            assert_eq!(height_at(&map, -100.0, 10.0), Some(48.0));
            assert!((height_at(&map, 8.3, 46.8).unwrap() - hills(8.3, 46.8).unwrap()).abs() < 2.0);
        }
    }
}

#[test]
fn tiles_are_found_through_leaf_directories() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.pmtiles");
    let writer = pmtiles::PmTilesWriter::new(pmtiles::TileType::Png)
        .min_zoom(8)
        .max_zoom(8)
        .metadata(r#"{"encoding": "Terrarium"}"#);
    let mut writer = writer
        .tile_compression(pmtiles::Compression::Gzip)
        .create(fs::File::create(&path).unwrap())
        .unwrap();
    let files = Vec::from_iter((0..7).map(|green| plain_png(64, [128, green, 0])));
    let has = |x: u32, y: u32| x < 200 && !(x + y).is_multiple_of(3);
    for (x, y) in (0..256 * 256)
        .map(|at| (at % 256, at / 256))
        .filter(|&(x, y)| has(x, y))
    {
        writer
            .add_tile(
                pmtiles::TileCoord::new(8, x, y).unwrap(),
                &files[((x + 3 * y) % 7) as usize],
            )
            .unwrap();
    }
    writer.finalize().unwrap();
    assert_ne!(fs::read(&path).unwrap()[48..56], [0; 8], "it has no leaves");
    let (map, mut random) = (open(&path).unwrap(), fastrand::Rng::with_seed(1));
    for (x, y) in (0..500).map(|_| (random.u32(..256), random.u32(..256))) {
        let window =
            terrapage::terrain::Window::new(64 * i64::from(x) + 9, 64 * i64::from(y) + 9, 1, 1);
        assert_eq!(
            map.read(Layer::Elevation, window).unwrap().get(0, 0),
            has(x, y).then_some(((x + 3 * y) % 7).into())
        );
        assert_eq!(map.may_have_data(window).unwrap(), has(x, y));
    }
}

#[test]
fn foreign_archive_needs_its_encoding_and_may_have_borders_and_black_voids() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.mbtiles");
    let tiles = [
        (1, 0, 1, plain_png(66, [1, 134, 170])),
        (1, 1, 1, plain_png(66, [0; 3])),
    ];
    foreign_mbtiles(&path, &tiles, "");
    assert!(
        open(&path)
            .unwrap_err()
            .to_string()
            .contains("give their encoding")
    );
    let map = opener()
        .png_encoding(PngEncoding::TerrainRgb)
        .open(&terrapage::fs::Path::from_std(&path))
        .unwrap();
    assert_eq!(
        [(-0.1, 0.1), (90.0, 45.0), (-90.0, -45.0)].map(|(lon, lat)| height_at(&map, lon, lat)),
        [Some(1.0), None, None]
    );
    // Windows removes no open file.
    drop(map);

    foreign_mbtiles(
        &path,
        &tiles,
        "INSERT INTO metadata VALUES ('encoding', 'mapbox'), ('scheme', 'xyz'), ('bounds', ' -180, -85, 0, 85'), ('x', NULL)",
    );
    let map: Arc<dyn Heightmap> = open(&path).unwrap();
    assert_eq!(
        (map.description().width, height_at(&map, -90.0, -45.0)),
        (64, Some(1.0))
    );
}

#[test]
fn archive_of_something_else_is_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.mbtiles");
    let endless = "ALTER TABLE tiles RENAME TO old; CREATE VIEW tiles AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n)
        SELECT i AS zoom_level, 0 AS tile_column, 0 AS tile_row, 0 AS tile_data FROM n";
    for (zoom, file, more, cause) in [
        (0, b"\xFF\xD8\xFF\xE0".to_vec(), "", "JPEG"),
        (
            0,
            vec![26, 3],
            "INSERT INTO metadata VALUES ('format', 'pbf')",
            "vectors",
        ),
        (0, plain_png(100, [9; 3]), "", "100 x 100 pixels"),
        (31, plain_png(64, [9; 3]), "", "zoom 31"),
        (0, Vec::new(), "DELETE FROM tiles", "no tiles"),
        (0, Vec::new(), "DROP TABLE tiles", "not those of MBTiles"),
        (0, Vec::new(), endless, "does not end"),
    ] {
        foreign_mbtiles(&path, &[(zoom, 0, 0, file)], more);
        let error = open(&path).unwrap_err().to_string();
        assert!(
            error.contains(cause) && error.contains("a.mbtiles"),
            "{error}"
        );
    }
}

#[test]
fn cut_archive_is_an_error_and_a_damaged_one_no_panic() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    for name in ["a.pmtiles", "a.mbtiles"] {
        let path = folder.path().join(name);
        write(
            &[alps()],
            &path,
            Tileset::builder(TileKind::Terrarium)
                .tile_size(64)
                .zooms(8..=10),
        )
        .unwrap();
        let sound = fs::read(&path).unwrap();
        for len in [100, 5000, sound.len() - 4096] {
            fs::write(&path, &sound[..len]).unwrap();
            let error = read_all(&path).unwrap_err();
            assert!(
                error.kind() == ErrorKind::Corrupt && error.to_string().contains("cut short"),
                "{error}"
            );
        }
        let places = (7..200).chain(Vec::from_iter(
            (0..100).map(|_| random.usize(..sound.len())),
        ));
        let is_refused = |&at: &usize| {
            let mut damaged = sound.clone();
            damaged[at] ^= 1 << (at % 8);
            fs::write(&path, damaged).unwrap();
            read_all(&path).is_err()
        };
        assert!(places.filter(is_refused).count() > 3);
    }
}

#[test]
fn copyright_of_a_tiff_is_credited_as_text() {
    let samples = alps()
        .read(Layer::Elevation, alps().description().window())
        .unwrap();
    let map = terrapage::terrain::MemoryHeightmap::new("alps", samples).described(|it| {
        *it = alps().description().clone();
        it.metadata
            .insert("TIFFTAG_COPYRIGHT".into(), "A & <B>".into());
    });
    let tileset = Tileset::builder(TileKind::Terrarium).build(&[Arc::new(map)]);
    assert_eq!(tileset.unwrap().attribution().unwrap(), "A &amp; &lt;B&gt;");
}
