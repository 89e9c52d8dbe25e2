//! Every layout gives the same samples, and at the cost that was promised.

use std::{sync::Arc, thread};

use terrapage::terrain::{Georeference, HeightmapExt, Layer, Raster, SampleType, Window};
use terrapage::testing::{Fault, FaultyFile, OperationKind};
use terrapage::{File, FileCache, terrain::Opener};

use super::builder::{Tiff, Value};
use super::{open, open_among, opener, whole};
use crate::support::{PATIENCE, let_others_run, spans};

/// Every byte varies, and no float is infinite or NaN.
fn noise(band: u32, x: u32, y: u32) -> u64 {
    let bits = u64::from(band << 20 | y << 10 | (x / 2)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (bits ^ bits >> 29) & 0xBFFF_FFFF_BFFF_FFFF
}

fn expected(tiff: &Tiff, band: u32, window: Window) -> Vec<u8> {
    let places = (window.rows()).flat_map(|y| window.columns().map(move |x| (x as u32, y as u32)));
    let bits = places.map(|(x, y)| (tiff.sample)(band, x, y));
    let mut bytes = Vec::new();
    for bits in bits {
        match tiff.format.1 {
            1 => bytes.push(bits as u8),
            2 => bytes.extend((bits as u16).to_ne_bytes()),
            4 => bytes.extend((bits as u32).to_ne_bytes()),
            _ => bytes.extend(bits.to_ne_bytes()),
        }
    }
    bytes
}

#[test]
fn every_layout_gives_the_samples_of_the_plain_file() {
    use SampleType::*;
    let types = [
        [U8, U16, U32, U64],
        [I8, I16, I32, I64],
        [F32, F32, F32, F64],
    ];
    let mut random = fastrand::Rng::with_seed(7);
    let opener = opener();
    for _ in 0..300 {
        let format = random.u16(1..=3);
        let size = random.usize(if format == 3 { 2 } else { 0 }..4);
        let tiff = Tiff::new(random.u32(1..40), random.u32(1..40)).with(|it| {
            (it.format, it.sample) = ((format, 1 << size), noise);
            it.tile = random.bool().then_some((16, 32));
            it.compression = random.choice([1, 5, 8, 32773, 50000]).unwrap();
            if matches!(it.compression, 5 | 8 | 50000) {
                it.predictor = random.u16(1..=if format == 3 { 3 } else { 2 });
            }
            (it.bands, it.is_planar) = (random.u32(1..=3), random.bool());
            (it.is_big, it.is_big_endian) = (random.bool(), random.bool());
        });
        let band = random.u32(..tiff.bands);
        let opener = opener.clone().band(band + 1);
        let map = open_among(opener, &[("named.dem", &tiff.bytes())]).unwrap();
        assert_eq!(
            map.description().sample_type,
            types[usize::from(format) - 1][size]
        );
        let (x, y) = (random.u32(..tiff.size.0), random.u32(..tiff.size.1));
        let (width, height) = (
            random.u32(1..=tiff.size.0 - x),
            random.u32(1..=tiff.size.1 - y),
        );
        let part = Window::new(x.into(), y.into(), width, height);
        for window in [part, map.description().window()] {
            let raster = map.read(Layer::Elevation, window).unwrap();
            assert!(
                raster.as_bytes() == expected(&tiff, band, window),
                "{tiff:?}"
            );
            assert_eq!(raster.void_count(), 0);
        }
    }
}

#[test]
fn lerc_gives_the_samples_of_the_plain_file() {
    for tile in [None, Some((16, 16))] {
        let plain =
            Tiff::new(21, 17).with(|it| (it.format, it.sample, it.tile) = ((3, 4), noise, tile));
        let lerc = plain.clone().with(|it| it.compression = 34887);
        let [plain, lerc] = [plain, lerc].map(|it| whole(&*open(&it.bytes()).unwrap()).unwrap());
        assert_eq!(lerc, plain);
    }
}

#[test]
fn half_floats_are_widened() {
    let tiff = Tiff::new(5, 1).with(|it| {
        it.format = (3, 2);
        it.sample = |_, x, _| [0x3C00, 0xC500, 0x7BFF, 0x0001, 0x7E00][x as usize];
    });
    let values = [1.0, -5.0, 65504.0, 2_f32.powi(-24), f32::NAN];
    let raster = whole(&*open(&tiff.bytes()).unwrap()).unwrap();
    assert_eq!(raster, Raster::from_samples(5, 1, &values).unwrap());
}

#[test]
fn sparse_tiles_are_voids_that_cost_nothing() {
    for compression in [1, 8] {
        let tiff = Tiff::new(40, 20).with(|it| {
            (it.tile, it.sparse, it.compression) = (Some((16, 16)), vec![1, 2, 5], compression);
        });
        let map = open(&tiff.bytes()).unwrap();
        let raster = whole(&*map).unwrap();
        assert_eq!(raster.void_count(), 24 * 16 + 8 * 4);
        assert_eq!((raster.get(0, 0), raster.get(16, 0)), (Some(0.0), None));
        assert!(!map.may_have_data(Window::new(16, 0, 24, 16)).unwrap());
        assert!(map.may_have_data(Window::new(16, 0, 24, 17)).unwrap());
    }
}

#[test]
fn nodata_is_a_void_however_it_is_printed() {
    let floats = Tiff::new(3, 1).with(|it| {
        it.format = (3, 4);
        it.sample = |_, x, _| [-9999.9_f32, -9999.0, 1.0][x as usize].to_bits().into();
    });
    let wide = Tiff::new(3, 1).with(|it| {
        (it.format, it.sample) = ((2, 8), |_, x, _| (1 << 60) + u64::from(x));
    });
    for (tiff, text, void) in [
        (&floats, "-9999.9", 0),
        (&floats, " -9999,9 ", 0),
        (&floats, "-9.999e+003", 1),
        (&wide, "1152921504606846977", 1),
    ] {
        let raster = whole(&*open(&tiff.clone().text(42113, text).bytes()).unwrap()).unwrap();
        assert_eq!(
            raster.voids().unwrap(),
            [0, 1, 2].map(|x| x == void),
            "{text}"
        );
    }
}

#[test]
fn half_sample_shift_is_applied_once() {
    let place = |tiff: Tiff| open(&tiff.bytes()).unwrap().description().georeference;
    let tiff = || Tiff::new(4, 4);
    let at = |x, y, step_y| Some(Georeference::new(x, y, 30.0, step_y));
    assert_eq!(place(tiff()), None);
    assert_eq!(
        place(tiff().placed().keys(0, &[(1025, 1)])),
        at(1000.0, 2000.0, -30.0)
    );
    assert_eq!(
        place(tiff().placed().keys(0, &[(1025, 2)])),
        at(985.0, 2015.0, -30.0)
    );
    let inner = tiff()
        .placed()
        .doubles(33922, &[2.0, 1.0, 0.0, 1000.0, 2000.0, 0.0]);
    assert_eq!(place(inner), at(940.0, 2030.0, -30.0));
    let rows = [
        [30.0, 0.0, 0.0, 1000.0],
        [0.0, 30.0, 0.0, 2000.0],
        [0.0; 4],
        [0.0; 4],
    ];
    let south_up = tiff().doubles(34264, &rows.concat());
    assert_eq!(place(south_up.clone()), at(1000.0, 2000.0, 30.0));
    assert_eq!(
        place(south_up.keys(0, &[(1025, 2)])),
        at(985.0, 1985.0, 30.0)
    );
}

#[test]
fn world_file_and_prj_place_a_plain_tiff() {
    let files: [(_, &[u8]); 3] = [
        ("a.tif", &Tiff::new(4, 4).bytes()),
        (
            "a.TFW",
            b"\xEF\xBB\xBF2,5\r\n0\r\n0\r\n-2,5\r\n101,25\r\n198,75\r\n",
        ),
        (
            "a.prj",
            b"Projection UTM\r\nZone 10\r\nDatum NAD83\r\nUnits METERS\r\n",
        ),
    ];
    let map = open_among(opener(), &files).unwrap();
    let description = map.description();
    assert_eq!(
        description.georeference,
        Some(Georeference::new(100.0, 200.0, 2.5, -2.5))
    );
    assert_eq!(description.crs.as_ref().unwrap().epsg(), Some(26910));
}

#[test]
fn scale_offset_and_metadata_are_those_of_the_band() {
    let xml = r#"<GDALMetadata>
        <Item name="SCALE" sample="0" role="scale">7</Item>
        <Item name="SCALE" sample="1" role="scale">0.25</Item>
        <Item name="broken">a & b</Item>
        <Item name="OFFSET" sample="1" role="offset">-100</Item>
        <Item name="STATISTICS_MEAN" sample="1">3</Item>
        <Item name="once">R&amp;D</Item><Item name="twice">R&amp;amp;D</Item>
        </GDALMetadata>"#;
    let tiff = Tiff::new(4, 4).with(|it| it.bands = 2).text(42112, xml);
    let map = open_among(opener().band(2), &[("a.tif", &tiff.bytes())]).unwrap();
    assert_eq!(map.description().to_height(1000.0), 150.0);
    let metadata = ["once", "twice"].map(|key| (key.to_owned(), "R&D".to_owned()));
    assert_eq!(map.description().metadata, metadata.into());
}

#[test]
fn overviews_are_found_by_their_size_and_cover_the_same_ground() {
    let reduced = |width, height| Tiff::new(width, height).tag(254, Value::Longs(vec![1]));
    let preview = reduced(3, 2).with(|it| it.compression = 7);
    let others = [
        reduced(6, 3),
        preview,
        reduced(23, 12),
        Tiff::new(9, 9),
        reduced(12, 6),
    ];
    let map = open(&Tiff::new(45, 24).placed().followed_by(&others).0).unwrap();
    let widths = [1, 2, 3, 4].map(|level| Some(map.overview(level).unwrap()?.description().width));
    assert_eq!(widths, [Some(23), None, Some(6), None]);
    let overview = map.overview(3).unwrap().unwrap();
    let place = Georeference::new(1000.0, 2000.0, 225.0, -240.0);
    assert_eq!(overview.description().georeference, Some(place));
    assert_eq!(whole(&*overview).unwrap().get(5, 2), Some(29.0));
}

/// A file on a disk that keeps a log, and a cache far smaller than it.
fn watched(tiff: &Tiff) -> (Arc<FaultyFile>, Opener) {
    let disk = Arc::new(FaultyFile::new());
    disk.write_all_at(&tiff.bytes(), 0).unwrap();
    let cache = FileCache::builder()
        .capacity_bytes(256 << 10)
        .page_size(4096);
    (disk, Opener::new(&cache.read_ahead(false).build().unwrap()))
}

fn bytes_read(disk: &FaultyFile) -> u64 {
    spans(disk, OperationKind::Read)
        .iter()
        .map(|span| span.1)
        .sum()
}

/// More than the largest chunk that is held in memory.
fn large(tile: Option<(u32, u32)>, strip_rows: u32) -> Tiff {
    Tiff::new(1030, 520).with(|it| {
        (it.format, it.compression, it.sample) = ((1, 8), 50000, noise);
        (it.tile, it.strip_rows) = (tile, strip_rows);
    })
}

#[test]
fn strips_are_decoded_once_for_all_windows_and_threads() {
    for tiff in [large(None, 3), large(None, 520)] {
        let (disk, opener) = watched(&tiff);
        let map = opener.open_file(disk.clone()).unwrap();
        std::thread::scope(|scope| {
            for (x, ys) in [(0, [0, 256]), (256, [256, 0]), (774, [264, 8])] {
                let (map, tiff) = (&map, &tiff);
                scope.spawn(move || {
                    for window in ys.map(|y| Window::new(x, y, 256, 256)) {
                        let raster = map.read(Layer::Elevation, window).unwrap();
                        assert!(raster.as_bytes() == expected(tiff, 0, window));
                    }
                });
            }
        });
        assert!(bytes_read(&disk) < disk.len().unwrap() * 5 / 4);
    }
}

#[test]
fn small_window_reads_only_its_chunks() {
    let plain = large(None, 520).with(|it| it.compression = 1);
    for tiff in [large(Some((64, 64)), 0), large(None, 3), plain] {
        let (disk, opener) = watched(&tiff);
        let map = opener.open_file(disk.clone()).unwrap();
        let window = Window::new(700, 300, 2, 2);
        let raster = map.read(Layer::Elevation, window).unwrap();
        assert_eq!(raster.as_bytes(), expected(&tiff, 0, window));
        assert!(bytes_read(&disk) <= 48 << 10, "{}", bytes_read(&disk));
    }
}

#[test]
fn alpha_band_is_the_mask_unless_there_is_a_nodata_value() {
    let grey = |side| {
        let tiff = Tiff::new(side, side).tag(338, Value::Shorts(vec![2]));
        tiff.with(|it| {
            (it.bands, it.format) = (2, (1, 2));
            it.sample = |band, x, _| u64::from(if band == 0 { 500 } else { x });
        })
    };
    let voids = |map: &dyn terrapage::terrain::Heightmap| whole(map).unwrap().void_count();
    let overview = grey(2).tag(254, Value::Longs(vec![1]));
    let map = open(&grey(4).followed_by(&[overview]).0).unwrap();
    assert_eq!(
        (voids(&*map), voids(&*map.overview(1).unwrap().unwrap())),
        (4, 2)
    );
    assert_eq!(voids(&*open(&grey(4).text(42113, "9").bytes()).unwrap()), 0);
    let unspecified = grey(4).tag(338, Value::Shorts(vec![0]));
    assert_eq!(voids(&*open(&unspecified.bytes()).unwrap()), 0);
}

#[test]
fn world_file_may_have_any_of_its_names() {
    let tiff = Tiff::new(4, 4).bytes();
    for name in ["a.tfw", "a.tifw", "a.wld"] {
        let files = [("a.tif", &tiff[..]), (name, b"2 0 0 -2 11 19")];
        let place = open_among(opener(), &files)
            .unwrap()
            .description()
            .georeference;
        assert_eq!(place.unwrap().to_world(1.0, 1.0), (12.0, 18.0), "{name}");
    }
}

#[test]
fn large_chunks_of_two_files_are_not_decoded_at_once() {
    // A tile of 8 MiB, most of which is padding.
    let tiff = Tiff::new(2048, 64).tag(323, Value::Longs(vec![2048]));
    let tiff =
        tiff.with(|it| (it.tile, it.compression, it.sample) = (Some((2048, 64)), 50000, noise));
    let (opener, bytes) = (opener(), tiff.bytes());
    let disk = Arc::new(FaultyFile::from(bytes.clone()));
    let stalled = opener.open_file(disk.clone()).unwrap();
    let other = opener.open_file(Arc::new(FaultyFile::from(bytes))).unwrap();
    disk.inject(Fault::stall());
    thread::scope(|scope| {
        scope.spawn(|| whole(&*stalled).unwrap());
        assert!(disk.wait_until_stalled(1, PATIENCE));
        let waiting = scope.spawn(|| whole(&*other).unwrap());
        (0..5).for_each(|_| let_others_run());
        let has_waited = !waiting.is_finished();
        disk.clear_faults();
        disk.release();
        assert!(has_waited);
    });
}
