//! Datasets of format versions 1 and 2, which every later release must read and update.
//!
//! Our builder wrote them from `sample` and `version_2`. Never write them again: a new version gets a fixture of its own.

use terrapage::guid::Guid;
use terrapage::progress::Progress;

use super::*;

const VERSION_1: &[u8] = include_bytes!("../../fixtures/dataset-v1.tpg");
const VERSION_2: &[u8] = include_bytes!("../../fixtures/dataset-v2.tpg");
const GUID: Guid = Guid::new(0x0123_4567_89AB_CDEF, 1);

/// Tiles of decimals and of raw floats, with voids and without, an absent one, and every layer.
fn sample() -> MemoryHeightmap {
    let elevation = raster(40, 21, |x, y| match (x / 16, y / 16) {
        (0, 0) => Some(((x * y - 50) as f64 / 100.0) as f32),
        (1, 0) => (x != y + 16).then_some((x - 24) as f32 / (y + 3) as f32),
        (2, 1) => None,
        _ => Some((x - y) as f32),
    });
    let mut map = at("fixture", 600_000.0, -5_200_000.0, 30.0, elevation).described(|it| {
        (it.nodata, it.scale, it.offset) = (Some(-9999.0), 0.5, -12.0);
        it.crs = Some(Crs::from_epsg(32632));
        it.metadata
            .insert("source".into(), "a formula – no survey".into());
    });
    for (layer, samples) in [
        (
            Layer::Texture,
            raster(40, 21, |x, y| {
                Some(0xFF00_0000 + (x << 8) as u32 + y as u32)
            }),
        ),
        (Layer::Material, raster(40, 21, |x, _| Some(x as u16 / 7))),
        (
            Layer::Displacement,
            raster(40, 21, |x, _| (x < 5).then_some(0.25_f32)),
        ),
        (
            Layer::Coverage,
            raster(40, 21, |_, y| Some(y as f32 / 20.0)),
        ),
    ] {
        map = map.with_layer(layer, samples).unwrap();
    }
    map
}

#[track_caller]
fn check(dataset: &Dataset) {
    let (map, mut description) = (sample(), dataset.description().clone());
    (description.name, description.format) = ("fixture".into(), None);
    assert_eq!((&description, dataset.guid()), (map.description(), GUID));
    for layer in Layers::ALL.iter() {
        assert_eq!(whole(dataset, layer), whole(&map, layer));
    }
    assert_same_pyramid(dataset, &stored(&map));
    dataset.verify(&Progress::default()).unwrap();
}

#[test]
fn a_version_1_dataset_is_read_and_updated() {
    let dataset = Dataset::open(Arc::new(MemoryFile::from(VERSION_1.to_vec())), &cache()).unwrap();
    check(&dataset);
    let patch = at("patch", 600_000.0, -5_200_000.0, 30.0, grid(1, &[8_i16]));
    let updated = small()
        .update(&dataset, &[Arc::new(patch)])
        .unwrap()
        .dataset;
    assert_eq!(
        updated.height_at(600_015.0, 5_199_985.0).unwrap(),
        Some(8.0)
    );
}

#[test]
fn a_new_dataset_holds_all_that_the_fixture_does() {
    let file = Arc::new(MemoryFile::new());
    small()
        .guid(GUID)
        .create(&sample(), file.clone(), &cache())
        .unwrap();
    check(&Dataset::open(file, &cache()).unwrap());
}

const ERROR: f64 = 0.05;

fn plain(x: f64, y: f64) -> f64 {
    200.0 + x / 7.0 - y / 11.0
}

/// A map whose heights are those of `plain`, plus `rise`, with one void.
fn survey(corner: f64, step: f64, side: u32, rise: f64) -> Map {
    let centre = |index: i64| corner + (index as f64 + 0.5) * step;
    let heights = raster(side, side, |x, y| {
        ((x, y) != (1, 1)).then(|| (plain(centre(x), centre(y)) + rise) as f32)
    });
    Arc::new(at("survey", corner, corner, step, heights))
}

/// Adaptive and rounded, with leaves at several levels, and a level that an update added.
fn version_2() -> Dataset {
    let merge = merge_of(&[survey(0.0, 8.0, 20, 0.0), survey(40.0, 2.0, 8, 10.0)]);
    let settings = small().guid(GUID).adaptive(true).max_error(ERROR);
    let dataset = stored_with(settings, &merge);
    let patch = survey(100.0, 1.0, 8, 20.0);
    small().update(&dataset, &[patch]).unwrap().dataset
}

#[track_caller]
fn check_version_2(dataset: &Dataset) {
    let settings = (
        dataset.version(),
        dataset.is_adaptive(),
        dataset.max_error(),
    );
    assert_eq!((settings, dataset.guid()), ((2, true, Some(ERROR)), GUID));
    assert_eq!(dataset.description().window(), Window::new(0, 0, 160, 160));
    for (x, y, rise) in [(130.5, 30.5, 0.0), (50.5, 49.5, 10.0), (104.5, 105.5, 20.0)] {
        let height = dataset.height_at(x, -y).unwrap().unwrap();
        assert!(
            (height - plain(x, y) - rise).abs() <= ERROR + 1e-4,
            "{height} at {x}, {y}"
        );
    }
    assert_eq!(dataset.height_at(12.0, -12.0).unwrap(), None);
    dataset.verify(&Progress::default()).unwrap();
}

#[test]
fn a_version_2_dataset_is_read_and_updated() {
    let dataset = Dataset::open(Arc::new(MemoryFile::from(VERSION_2.to_vec())), &cache()).unwrap();
    check_version_2(&dataset);
    let updated = small()
        .update(&dataset, &[survey(70.0, 1.0, 8, 30.0)])
        .unwrap()
        .dataset;
    check_version_2(&updated);
    let height = updated.height_at(74.5, -74.5).unwrap().unwrap();
    assert!((height - plain(74.5, 74.5) - 30.0).abs() <= ERROR + 1e-4);
}

#[test]
fn a_new_adaptive_dataset_holds_all_that_the_fixture_does() {
    check_version_2(&version_2());
}

#[test]
fn verifying_announces_a_read_of_the_whole_file_and_takes_that_back() {
    use std::{io, ops::Range, sync::Mutex};

    struct Told(MemoryFile, Mutex<Vec<Range<u64>>>);

    impl terrapage::File for Told {
        fn len(&self) -> io::Result<u64> {
            self.0.len()
        }

        fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
            self.0.read_at(buf, offset)
        }

        fn will_read(&self, bytes: Range<u64>) {
            self.1.lock().unwrap().push(bytes);
        }
    }

    let file = Arc::new(Told(VERSION_1.to_vec().into(), Mutex::default()));
    let dataset = Dataset::open(file.clone(), &cache()).unwrap();
    dataset.verify(&Progress::default()).unwrap();
    let told = file.1.lock().unwrap();
    assert!(told.iter().any(|bytes| bytes.end >= VERSION_1.len() as u64));
    assert_eq!(told.last(), Some(&(0..0)));
}

#[test]
fn a_small_dataset_has_its_headers_three_nodes_and_its_blocks() {
    let (file, map) = (Arc::new(MemoryFile::new()), sample());
    Dataset::builder()
        .create(&map, file.clone(), &cache())
        .unwrap();
    let (len, nodes_end) = (file.to_vec().len(), (16 + 3 * 4) << 10);
    assert!((nodes_end..nodes_end + 8192).contains(&len), "{len}");
}
