//! Conversions in parts.

use std::path::{Path as StdPath, PathBuf};
use std::time::{Duration, SystemTime};
use std::{fs, sync::Arc};

use tempfile::TempDir;
use terrapage::terrain::{Dataset, Layer, parts::Parts};
use terrapage::{DiskFile, ErrorKind, FileCache, FileFlags, Result};
use terrapage::{fs::Path, progress::Progress};

use crate::options::options;

/// Inputs in `in`, and what is made of them.
struct Site(TempDir);

type Pairs<'a> = &'a [(&'a str, &'a str)];

impl Site {
    /// Three by two inputs of 100 samples a side, less one.
    fn new() -> Self {
        let site = Self::empty();
        for (column, row) in [(0, 0), (1, 0), (2, 0), (0, 1), (2, 1)] {
            site.put(&format!("{column}{row}"), (column, row), 100, 1);
        }
        site
    }

    fn empty() -> Self {
        let site = Self(tempfile::tempdir().unwrap());
        for name in ["in", "alone"] {
            fs::create_dir(site.path(name)).unwrap();
        }
        site
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Rough ground with some voids, a tenth of a degree across.
    fn put(&self, name: &str, (column, row): (u32, u32), side: u32, seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed + u64::from(10 * column + row));
        let samples = (0..side * side).map(|at| match (at % side, at / side) {
            (20..30, 40..45) => -9999,
            (x, y) => (x * 1000 / side + y * 700 / side) as i16 + random.i16(0..20),
        });
        let (path, step) = (self.path(&format!("in/{name}.bil")), 0.1 / f64::from(side));
        fs::write(&path, Vec::from_iter(samples.flat_map(i16::to_le_bytes))).unwrap();
        let (x, y) = (
            7.0 + 0.1 * f64::from(column) + step / 2.0,
            46.0 - 0.1 * f64::from(row) - step / 2.0,
        );
        let header = format!(
            "NROWS {side}\nNCOLS {side}\nNBITS 16\nPIXELTYPE SIGNEDINT\nBYTEORDER I\nNODATA -9999\nULXMAP {x}\nULYMAP {y}\nXDIM {step}\nYDIM {step}\n"
        );
        fs::write(path.with_extension("hdr"), header).unwrap();
        // Two writes may fall within one tick of the file system's clock.
        fs::File::options()
            .write(true)
            .open(path)
            .unwrap()
            .set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(seed))
            .unwrap();
    }

    fn inputs(&self) -> [Path; 1] {
        [Path::from_std(self.path("in"))]
    }

    fn plan(&self, name: &str, pairs: Pairs<'_>, side: u32) -> Result<Parts> {
        let options = options(pairs)
            .with("force", "true")
            .with("source_crs", "EPSG:4326");
        Parts::builder(options, self.path("parts")).side(side).plan(
            &self.inputs(),
            &self.path(name),
            &Progress::default(),
        )
    }

    /// Builds what is pending, joins it, and compares that with a conversion in one piece. It tells how many parts it has
    /// built, and how many there are.
    fn convert(&self, name: &str, pairs: Pairs<'_>, side: u32) -> (usize, usize) {
        let (parts, progress) = (self.plan(name, pairs, side).unwrap(), Progress::default());
        let built = build_pending(&parts);
        let joined = parts.join(&progress).unwrap().publish().unwrap();
        let (options, alone) = (
            options(pairs)
                .with("force", "true")
                .with("source_crs", "EPSG:4326"),
            self.path("alone").join(name),
        );
        let written = options
            .plan(&self.inputs(), &alone, &progress)
            .unwrap()
            .write(&progress)
            .unwrap();
        assert_eq!(
            (joined.bytes, joined.tiles, joined.levels),
            (written.bytes, written.tiles, written.levels),
            "{pairs:?}"
        );
        match name.ends_with(".tpg") {
            true => assert_same_tiles(&self.path(name), &alone),
            false => assert!(
                fs::read(self.path(name)).unwrap() == fs::read(alone).unwrap(),
                "{pairs:?}"
            ),
        }
        (built, parts.count())
    }
}

/// Each round from its end, since no order is promised.
fn build_pending(parts: &Parts) -> usize {
    let (worker, rounds) = (
        Parts::from_bytes(&parts.to_bytes().unwrap()).unwrap(),
        parts.pending().unwrap(),
    );
    for &index in rounds.iter().flat_map(|round| round.iter().rev()) {
        worker.build(index, &Progress::default()).unwrap();
    }
    rounds.concat().len()
}

fn assert_same_tiles(joined: &StdPath, alone: &StdPath) {
    let cache = FileCache::builder().build().unwrap();
    let [joined, alone] = [joined, alone].map(|path| {
        Dataset::open(
            Arc::new(DiskFile::open(path, FileFlags::READ).unwrap()),
            &cache,
        )
        .unwrap()
    });
    joined.verify(&Progress::default()).unwrap();
    let tiling = alone.tiling();
    assert_eq!(
        (joined.tiling(), joined.description().georeference),
        (tiling, alone.description().georeference)
    );
    for tile in
        (0..tiling.levels()).flat_map(|level| tiling.covering(level, tiling.level_window(level)))
    {
        let read = |dataset: &Dataset| {
            (
                dataset.read_tile(Layer::Elevation, tile).unwrap(),
                dataset.tile_range(tile).unwrap(),
            )
        };
        assert_eq!(read(&joined), read(&alone), "{tile}");
    }
}

const SMALL_TILES: Pairs<'_> = &[("tile_size", "16")];

#[test]
fn joined_dataset_has_the_tiles_of_one_machine() {
    let site = Site::new();
    for pairs in [
        &[][..],
        &[("max_error", "2.5")],
        &[("level", "1"), ("unit", "ft")],
        &[("crs", "EPSG:32632"), ("resampling", "cubic")],
        &[("fill", "true")],
    ] {
        let (built, count) = site.convert("a.tpg", &[pairs, SMALL_TILES].concat(), 64);
        assert!(built == count && count > 4, "{pairs:?}: {built} of {count}");
    }
}

#[test]
fn joined_adaptive_dataset_has_its_leaves_above_and_within_the_parts() {
    let site = Site::new();
    site.put("fine", (1, 0), 400, 2);
    for side in [32, 256] {
        site.convert(
            "a.tpg",
            &[
                ("adaptive", "true"),
                ("order", "finest"),
                ("max_error", "1"),
                ("tile_size", "16"),
            ],
            side,
        );
    }
}

#[test]
fn output_of_one_part_is_joined() {
    assert_eq!(Site::new().convert("a.tpg", &[], 4096), (1, 1));
}

#[test]
fn joined_archive_has_the_bytes_of_one_machine() {
    let site = Site::new();
    site.put("fine", (1, 1), 400, 2);
    for pairs in [
        &[][..],
        &[("zoom", "9-11"), ("tiles", "terrain-rgb")],
        &[("zoom", "11-11"), ("tile_format", "png")],
    ] {
        assert!(
            site.convert("a.pmtiles", &[pairs, &[("tile_size", "128")]].concat(), 256)
                .1
                > 3
        );
    }
}

#[test]
fn coarse_zooms_of_large_inputs_come_from_an_overview_that_is_built_in_parts() {
    let (site, pairs) = (Site::empty(), [("zoom", "5-12"), ("tile_size", "64")]);
    for column in 0..8 {
        site.put(&column.to_string(), (column, 0), 1450, 1);
    }
    assert_eq!(
        site.plan("a.pmtiles", &pairs, 128)
            .unwrap()
            .pending()
            .unwrap()
            .len(),
        3
    );
    site.convert("a.pmtiles", &pairs, 128);
    // These zooms read nothing but the overview, and must still notice.
    site.put("0", (0, 0), 1450, 2);
    let (built, count) = site.convert("a.pmtiles", &pairs, 128);
    assert!(built > 0 && built < count / 2, "{built} of {count}");
}

#[test]
fn rerun_builds_only_what_has_changed() {
    let site = Site::new();
    let convert = || site.convert("a.tpg", SMALL_TILES, 64).0;
    assert_eq!([convert(), convert()], [18, 0]);
    site.put("00", (0, 0), 100, 2);
    assert_eq!(convert(), 4);
    // It fills the gap, and so leaves the grid as it is.
    site.put("11", (1, 1), 100, 1);
    assert_eq!(convert(), 9);
    fs::remove_file(site.path("in/11.bil")).unwrap();
    assert_eq!(convert(), 7);
    let header = fs::read_to_string(site.path("in/21.hdr")).unwrap();
    fs::write(
        site.path("in/21.hdr"),
        header.replace("BYTEORDER I", "BYTEORDER  M"),
    )
    .unwrap();
    assert_eq!(convert(), 6);
    assert_eq!(
        site.convert("a.tpg", &[("tile_size", "16"), ("threads", "1")], 64)
            .0,
        0
    );
    assert_eq!(
        site.convert("a.tpg", &[("tile_size", "16"), ("max_error", "1")], 64)
            .0,
        18
    );
}

#[test]
fn sidecars_of_a_vrts_source_and_of_the_geoid_count_too() {
    let site = Site::empty();
    site.put("00", (0, 0), 100, 1);
    for ending in ["bil", "hdr"] {
        fs::copy(
            site.path(&format!("in/00.{ending}")),
            site.path(&format!("geoid.{ending}")),
        )
        .unwrap();
        fs::rename(
            site.path(&format!("in/00.{ending}")),
            site.path(&format!("source.{ending}")),
        )
        .unwrap();
    }
    fs::write(site.path("geoid.bil"), [10, 0].repeat(100 * 100)).unwrap();
    let system = terrapage::terrain::Crs::from_epsg(4326).to_wkt().unwrap();
    fs::write(site.path("geoid.prj"), system).unwrap();
    let vrt = r#"<VRTDataset rasterXSize="100" rasterYSize="100"><GeoTransform>7, 0.001, 0, 46, 0, -0.001</GeoTransform>
        <VRTRasterBand dataType="Int16" band="1"><NoDataValue>-9999</NoDataValue><SimpleSource>
        <SourceFilename relativeToVRT="1">../source.bil</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"#;
    fs::write(site.path("in/a.vrt"), vrt).unwrap();
    let geoid = site.path("geoid.bil").display().to_string();
    let pairs = [("geoid", &*geoid), ("heights", "ellipsoid")];
    assert_eq!(
        [
            site.convert("a.tpg", &pairs, 256).0,
            site.convert("a.tpg", &pairs, 256).0
        ],
        [1, 0]
    );
    for name in ["source.hdr", "geoid.hdr"] {
        let parts = site.plan("a.tpg", &pairs, 256).unwrap();
        fs::write(
            site.path(name),
            fs::read_to_string(site.path(name)).unwrap() + "LAYOUT BIL\n",
        )
        .unwrap();
        assert_eq!(
            parts.join(&Progress::default()).unwrap_err().kind(),
            ErrorKind::Changed
        );
        assert_eq!(site.convert("a.tpg", &pairs, 256).0, 1, "{name}");
    }
}

#[test]
#[cfg(unix)]
fn link_that_is_turned_to_a_file_of_the_same_length_and_time_is_a_change() {
    let site = Site::new();
    let (link, mut bytes) = (
        site.path("in/00.bil"),
        fs::read(site.path("in/00.bil")).unwrap(),
    );
    for name in ["first", "second"] {
        bytes[0] += 1;
        fs::write(site.path(name), &bytes).unwrap();
        fs::File::open(site.path(name))
            .unwrap()
            .set_modified(SystemTime::UNIX_EPOCH)
            .unwrap();
        fs::remove_file(&link).unwrap();
        std::os::unix::fs::symlink(site.path(name), &link).unwrap();
        assert_eq!(site.convert("a.tpg", &[], 4096).0, 1);
    }
}

#[test]
fn part_opens_only_the_inputs_under_it() {
    for (name, pairs) in [
        ("a.tpg", SMALL_TILES),
        ("a.tpg", &[("tile_size", "16"), ("crs", "EPSG:3857")]),
        ("a.pmtiles", &[("zoom", "12-12"), ("tile_size", "64")]),
    ] {
        let site = Site::new();
        let parts = site.plan(name, pairs, 64).unwrap();
        fs::remove_file(site.path("in/21.bil")).unwrap();
        let failed = Vec::from_iter(
            (0..parts.count()).filter_map(|index| parts.build(index, &Progress::default()).err()),
        );
        assert!(
            !failed.is_empty() && failed.len() < parts.count() / 2,
            "{pairs:?}: {} of {}",
            failed.len(),
            parts.count()
        );
        assert!(
            failed
                .iter()
                .all(|error| error.to_string().contains("21.bil")),
            "{failed:?}"
        );
    }
}

#[test]
fn input_that_changes_after_the_plan_is_refused() {
    let site = Site::new();
    let parts = site.plan("a.tpg", &[], 4096).unwrap();
    site.put("00", (0, 0), 100, 2);
    assert_eq!(
        parts.build(0, &Progress::default()).unwrap_err().kind(),
        ErrorKind::Changed
    );
    assert_eq!(fs::read_dir(site.path("parts")).unwrap().count(), 0);
}

#[test]
fn missing_or_damaged_part_gives_no_output_and_is_built_again() {
    let (site, progress) = (Site::new(), Progress::default());
    let parts = site.plan("a.tpg", SMALL_TILES, 128).unwrap();
    assert_eq!(
        parts.join(&progress).unwrap_err().kind(),
        ErrorKind::NotFound
    );
    build_pending(&parts);
    let path = site.path("parts/elevation-3-1-0.part");
    let mut bytes = fs::read(&path).unwrap();
    bytes[500] ^= 1;
    fs::write(&path, bytes).unwrap();
    let error = parts.join(&progress).unwrap_err();
    assert!(
        error.kind() == ErrorKind::Corrupt && error.to_string().contains("again"),
        "{error}"
    );
    assert!(!site.path("a.tpg").exists());
    fs::write(site.path("parts/elevation-3-0-0.part"), "").unwrap();
    assert_eq!(site.convert("a.tpg", SMALL_TILES, 128).0, 2);
}

#[test]
fn join_takes_each_part_as_it_is_built_until_it_is_cancelled() {
    let (site, progress) = (Site::new(), Progress::default());
    let parts = site.plan("a.tpg", SMALL_TILES, 128).unwrap();
    let cancel = |_| {
        progress.cancel();
        false
    };
    assert_eq!(
        parts.join_as_built(&progress, cancel).unwrap_err().kind(),
        ErrorKind::Cancelled
    );
    let progress = Progress::default();
    let build_late = |index| {
        !parts.pending().unwrap().concat().contains(&index)
            || parts.build(index, &progress).map(|()| false).unwrap()
    };
    parts
        .join_as_built(&progress, build_late)
        .unwrap()
        .publish()
        .unwrap();
    fs::rename(site.path("a.tpg"), site.path("early.tpg")).unwrap();
    assert_eq!(site.convert("a.tpg", SMALL_TILES, 128).0, 0);
    assert_same_tiles(&site.path("early.tpg"), &site.path("a.tpg"));
}

#[test]
fn removal_takes_the_parts_of_an_earlier_plan_and_leaves_other_files() {
    let site = Site::new();
    let parts = site.plan("a.tpg", SMALL_TILES, 128).unwrap();
    build_pending(&site.plan("a.tpg", SMALL_TILES, 256).unwrap());
    fs::write(site.path("parts/download.part"), "").unwrap();
    parts.remove().unwrap();
    fs::remove_file(site.path("parts/download.part")).unwrap();
    parts.remove().unwrap();
    assert!(!site.path("parts").exists());
}

#[test]
fn what_cannot_be_joined_is_refused() {
    let site = Site::new();
    for (name, pairs) in [
        ("a.tif", &[][..]),
        ("a.tpg", &[("split", "2x2")]),
        ("meshes", &[("tiles", "quantized-mesh")]),
    ] {
        assert!(
            site.plan(name, pairs, 64)
                .unwrap_err()
                .to_string()
                .contains("can be joined from parts")
        );
    }
    let bytes = site.plan("a.tpg", &[], 64).unwrap().to_bytes().unwrap();
    assert_eq!(
        Parts::from_bytes(&bytes[..bytes.len() - 1])
            .unwrap_err()
            .kind(),
        ErrorKind::Corrupt
    );
}
