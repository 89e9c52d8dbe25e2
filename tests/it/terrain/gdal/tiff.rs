//! GeoTIFFs that GDAL wrote are read as it reads them, and it reads ours.

use std::{env, fs, path::Path, process::Command, sync::Arc};

use serde_json::{Value, json};
use terrapage::terrain::{Crs, Georeference, Heightmap, MemoryHeightmap, Opener, Raster, Window};

use crate::terrain::tiff::writing::to_cog;
use crate::terrain::tiff::{opener, whole};

/// Runs a function of `tiff.py`.
fn gdal(command: &str, arguments: impl IntoIterator<Item = impl AsRef<str>>) -> Value {
    let output = (Command::new("python3").args(["-c", include_str!("tiff.py"), command]))
        .args(arguments.into_iter().map(|it| it.as_ref().to_owned()))
        .output()
        .expect("python3");
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    serde_json::from_slice(&output.stdout).unwrap()
}

fn text(path: &Path) -> String {
    path.to_str().unwrap().to_owned()
}

fn written_by_gdal(command: &str, folder: &Path) -> Vec<String> {
    serde_json::from_value(gdal(command, [text(folder)])).unwrap()
}

fn open(opener: Opener, path: &str) -> terrapage::Result<Arc<dyn Heightmap>> {
    opener.open(&terrapage::fs::Path::from_std(Path::new(path)))
}

fn assert_read_as_by_gdal(paths: &[String]) {
    let (folder, opener) = (tempfile::tempdir().unwrap(), opener());
    let found = gdal("read", [&[text(folder.path())], paths].concat());
    let found = found.as_array().unwrap();
    assert!(found.len() >= paths.len() && !paths.is_empty());
    let differences = found
        .iter()
        .filter_map(|it| match difference(opener.clone(), it) {
            Ok(what) => Some(format!("{} differs in {}", it["path"], what?)),
            Err(error) => Some(error.to_string()),
        });
    let differences: Vec<_> = differences.collect();
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}

fn difference(opener: Opener, theirs: &Value) -> terrapage::Result<Option<String>> {
    let number = |key: &str| theirs[key].as_u64().unwrap();
    let mut map = open(
        opener.band(number("band") as u32),
        theirs["path"].as_str().unwrap(),
    )?;
    if number("level") > 0 {
        map = map.overview(number("level") as u8)?.expect("an overview");
    }
    let (ours, raster) = (map.description(), whole(&*map)?);
    let file = |end| fs::read(format!("{}.{end}", theirs["stem"].as_str().unwrap())).unwrap();
    let (samples, voids, size) = (file("samples"), file("voids"), ours.sample_type.size());
    let pairs = raster.as_bytes().chunks(size).zip(samples.chunks(size));
    let wrong = (pairs.zip(raster.values()).zip(voids))
        .position(|(((a, b), value), void)| value.is_none() != (void == 1) || void == 0 && a != b);
    let place = theirs["place"].as_array().map(|numbers| {
        let [x, dx, y, dy] = [0, 1, 3, 5].map(|at| numbers[at].as_str().unwrap().parse().unwrap());
        Georeference::new(x, y, dx, dy)
    });
    let lost = theirs["tags"]
        .as_object()
        .unwrap()
        .iter()
        .find(|(key, value)| {
            !key.contains("RESOLUTION")
                && *value != "Area"
                && **value != json!(ours.metadata.get(*key))
        });
    let facts = [
        ("size", json!([ours.width, ours.height])),
        ("type", json!(ours.sample_type.to_string())),
        ("epsg", json!(ours.crs.as_ref().and_then(Crs::epsg))),
        ("scale", json!([ours.scale, ours.offset])),
    ];
    let fact = facts.into_iter().find(|(key, value)| theirs[key] != *value);
    Ok(
        (fact.map(|(key, value)| format!("{key}: {value}, not {}", theirs[key])))
            .or(wrong.map(|at| format!("sample {at} of band {}", theirs["band"])))
            .or((place != ours.georeference)
                .then(|| format!("{:?}, not {place:?}", ours.georeference)))
            .or(lost.map(|tag| format!("{tag:?}"))),
    )
}

/// Also that GDAL and we agree on the copies' overviews.
fn assert_survive_as_cogs(paths: &[String]) {
    let folder = tempfile::tempdir().unwrap();
    let copies = paths.iter().enumerate().map(|(at, path)| {
        let copy = folder.path().join(format!("{at}.tif"));
        fs::write(&copy, to_cog(open(opener(), path).unwrap()).unwrap()).unwrap();
        text(&copy)
    });
    let copies: Vec<_> = copies.collect();
    let pairs = paths
        .iter()
        .zip(&copies)
        .flat_map(|(path, copy)| [path, copy]);
    assert_eq!(gdal("compare", pairs), paths.len());
    assert_read_as_by_gdal(&copies);
}

#[test]
#[ignore = "needs rasterio"]
fn every_layout_is_read_sample_for_sample() {
    let folder = tempfile::tempdir().unwrap();
    assert_read_as_by_gdal(&written_by_gdal("layouts", folder.path()));
}

#[test]
#[ignore = "needs rasterio and rio-cogeo"]
fn voids_places_systems_and_metadata_are_read_and_survive() {
    let folder = tempfile::tempdir().unwrap();
    let paths = written_by_gdal("features", folder.path());
    assert_read_as_by_gdal(&paths);
    assert_survive_as_cogs(&paths);
}

#[test]
#[ignore = "needs rasterio, rio-cogeo and TERRAPAGE_SAMPLES"]
fn real_files_are_read_and_survive() {
    let Some(samples) = env::var_os("TERRAPAGE_SAMPLES") else {
        panic!("set TERRAPAGE_SAMPLES to the folder that holds terrain/");
    };
    let files = fs::read_dir(Path::new(&samples).join("terrain")).unwrap();
    let paths = files
        .map(|entry| text(&entry.unwrap().path()))
        .filter(|path| {
            matches!(
                fs::read(path).unwrap()[..],
                [b'I', b'I', 42 | 43, ..] | [b'M', b'M', 0, ..]
            )
        });
    let paths: Vec<_> = paths.collect();
    assert_read_as_by_gdal(&paths);
    assert_survive_as_cogs(&paths);
}

fn placed(raster: Raster, crs: Crs) -> Arc<dyn Heightmap> {
    Arc::new(MemoryHeightmap::new("map", raster).described(|it| {
        (it.georeference, it.crs) = (Some(Georeference::new(5.0, 5.0, 0.01, -0.01)), Some(crs));
    }))
}

#[test]
#[ignore = "needs rasterio"]
fn codes_and_texts_are_recognised_and_survive() {
    let known = [
        4326, 4322, 4267, 4269, 6318, 4617, 4258, 4230, 4277, 4171, 4283, 7844, 4167, 4674, 4612,
        6668, 4490, 4173, 32601, 32760, 32210, 32310, 26722, 26923, 6330, 6348, 25832, 23031,
        28355, 7855, 31965, 31983, 27700, 2157, 2193, 3035, 2154, 5070, 3857, 3413, 3031,
    ];
    let others = [
        "EPSG:2227",
        "EPSG:2056",
        "ESRI:54009",
        "ESRI:102003",
        "EPSG:26910+5703",
        "ESRI:104903",
    ];
    let names = known.map(|code| format!("EPSG:{code}"));
    let names: Vec<_> = names.iter().map(String::as_str).chain(others).collect();
    let texts: Vec<Vec<String>> = serde_json::from_value(gdal("texts", &names)).unwrap();
    let (folder, mut pairs) = (tempfile::tempdir().unwrap(), Vec::new());
    for (at, (name, texts)) in names.iter().zip(texts).enumerate() {
        let mut systems: Vec<_> = texts.iter().map(|text| Crs::from_wkt(text)).collect();
        if let Some(&code) = known.get(at) {
            systems.push(Crs::from_epsg(code));
            for crs in &systems {
                assert_eq!(crs.epsg(), Some(code), "{crs:?}");
                assert!(crs.is_same_as(&systems[0]), "{crs:?}");
                assert_eq!(
                    crs.is_geographic(),
                    texts[0].starts_with("GEOGCS"),
                    "{crs:?}"
                );
            }
        }
        for crs in systems {
            let path = text(&folder.path().join(format!("{}.tif", pairs.len())));
            let map = placed(Raster::from_samples(1, 1, &[1_u8]).unwrap(), crs.clone());
            fs::write(&path, to_cog(map).unwrap()).unwrap();
            let back = open(opener(), &path)
                .unwrap()
                .description()
                .crs
                .clone()
                .unwrap();
            assert!(
                back.is_same_as(&crs) && back.epsg() == crs.epsg(),
                "{crs} became {back}"
            );
            pairs.extend([path, (*name).to_owned()]);
        }
    }
    assert_eq!(gdal("have_systems", &pairs), pairs.len() / 2);
}

#[test]
#[ignore = "needs rasterio"]
fn overview_of_an_odd_grid_is_the_average_that_gdal_takes() {
    let mut random = fastrand::Rng::with_seed(1);
    let height = |x, _| (x > 90 && random.u8(..) > 60).then(|| random.f32() * 1000.0);
    let raster = Raster::from_fn(Window::new(0, 0, 1031, 517), height).unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, to_cog(placed(raster, Crs::from_epsg(4326))).unwrap()).unwrap();
    let difference = gdal("average", [text(file.path())]).as_f64().unwrap();
    assert!(difference < 0.01, "{difference}");
}
