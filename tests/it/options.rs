//! The command's flags as named options.

use std::{fs, sync::Arc};

use terrapage::terrain::options::Options;
use terrapage::terrain::{HeightmapExt, Layer, Opener, Window};
use terrapage::{ErrorKind, File, FileCache, FileFlags, MemoryFile, Setting};
use terrapage::{fs::Path, progress::Progress};

pub fn options(pairs: &[(&str, &str)]) -> Options {
    pairs
        .iter()
        .fold(Options::new(), |all, &(name, value)| all.with(name, value))
}

const GRID: &str = "ncols 2\nnrows 2\nxllcorner 7\nyllcorner 46\ncellsize 0.001\n1 2\n3 -5\n";

fn opener() -> Opener {
    Opener::new(&FileCache::builder().build().unwrap())
}

#[test]
fn map_is_read_and_regridded_as_its_options_say() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.asc"), GRID).unwrap();
    let open = |pairs| {
        options(pairs)
            .open(
                &[Path::from_std(folder.path())],
                &opener(),
                &Progress::default(),
            )
            .unwrap()
    };
    let voided = open(&[("void", "-5"), ("void", "1"), ("cache", "1MiB")]);
    let heights = voided
        .merged()
        .read(Layer::Elevation, Window::new(0, 0, 2, 2))
        .unwrap();
    assert_eq!(
        Vec::from_iter(heights.values()),
        [None, Some(2.0), Some(3.0), None]
    );
    let moved = open(&[
        ("source-crs", "EPSG:4326"),
        ("crs", "EPSG:32632"),
        ("step", "10"),
    ]);
    assert_eq!(
        moved.files(),
        [folder.path().join("a.asc").canonicalize().unwrap()]
    );
    let map = moved.merged().description();
    assert_eq!(
        (
            map.crs.as_ref().unwrap().epsg(),
            map.georeference.unwrap().step_x
        ),
        (Some(32632), 10.0)
    );
}

#[test]
fn open_file_becomes_a_map() {
    let file = MemoryFile::new();
    file.write_all_at(GRID.as_bytes(), 0).unwrap();
    let opened = options(&[("void", "2")])
        .open_from(Arc::new(file), &opener())
        .unwrap();
    assert_eq!(
        opened
            .merged()
            .read(Layer::Elevation, Window::new(0, 0, 2, 2))
            .unwrap()
            .void_count(),
        1
    );
}

#[test]
fn file_gets_a_cache_of_its_own_only_on_request() {
    let (file, shared) = (
        tempfile::NamedTempFile::new().unwrap(),
        FileCache::builder().build().unwrap(),
    );
    let capacity = |pairs| {
        options(pairs)
            .open_file(&Path::from_std(file.path()), FileFlags::READ, &shared)
            .unwrap()
            .cache()
            .capacity_bytes()
    };
    assert_eq!(
        [capacity(&[]), capacity(&[("cache", "1M")])],
        [64 << 20, 1 << 20]
    );
}

#[test]
fn mistakes_are_worded_without_flags() {
    let folder = tempfile::tempdir().unwrap();
    for (pairs, expected) in [
        (
            &[("zoom", "all")][..],
            "invalid value 'all' for 'zoom': give the first and the last zoom, as in 5-12",
        ),
        (&[("colour", "red")], "there is no option \"colour\" here"),
        (&[("strict", "true")], "there is no option \"strict\" here"),
        (&[("adaptive", "very")], "adaptive is true or false"),
        (
            &[("bounds", "0,0,1,1"), ("bounds_lonlat", "0,0,1,1")],
            "the argument 'bounds' cannot be used with 'bounds_lonlat'",
        ),
        (
            &[("heights", "geoid")],
            "the following required arguments were not provided: geoid",
        ),
        (
            &[("max_error", "1")],
            "adaptive and max_error are only for a .tpg",
        ),
        (&[("offline", "True")], "give its folder (disk_cache)"),
    ] {
        let error = options(pairs)
            .plan(&[], &folder.path().join("a.tif"), &Progress::default())
            .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        assert!(error.to_string().contains(expected), "{error}");
    }
}

#[test]
fn setting_has_the_name_of_its_option() {
    assert_eq!(
        Options::with_hint("name it", Some(Setting::SourceCrs)),
        "name it (option source_crs)"
    );
    assert!(!format!("{:?}", options(&[("header", "Token: secret")])).contains("secret"));
}
