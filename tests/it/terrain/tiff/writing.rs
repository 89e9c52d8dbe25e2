//! What is written as a Cloud-Optimized GeoTIFF reads back the same, with true overviews.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use terrapage::terrain::{
    Crs, Description, ExportFormat, Exporter, Georeference, Heightmap, HeightmapExt, Layer,
    LoadRequest, MemoryHeightmap, Raster, Sample, SampleType, Window,
};
use terrapage::{ErrorKind, FileCache, MemoryFile, Result, progress::Progress};

use super::{open, whole};
use crate::support::assert_fails;

pub fn to_cog(map: Arc<dyn Heightmap>) -> Result<Vec<u8>> {
    let (cache, out) = (
        FileCache::builder().capacity_bytes(1 << 20).build()?,
        MemoryFile::new(),
    );
    Exporter::new(ExportFormat::GeoTiff)
        .threads(2)
        .write(&*map, &out, &cache)?;
    Ok(out.into_vec())
}

fn copy_of(raster: &Raster, change: impl FnOnce(&mut Description)) -> Arc<dyn Heightmap> {
    let map = MemoryHeightmap::new("map", raster.clone()).described(change);
    open(&to_cog(Arc::new(map)).unwrap()).unwrap()
}

fn grid<T: Sample>(width: u32, height: u32, at: impl FnMut(i64, i64) -> Option<T>) -> Raster {
    Raster::from_fn(Window::new(0, 0, width, height), at).unwrap()
}

fn level(map: &dyn Heightmap, level: u8) -> Raster {
    whole(&*map.overview(level).unwrap().unwrap()).unwrap()
}

#[test]
fn samples_and_voids_of_every_type_survive() {
    use SampleType::*;
    let heights = grid(261, 3, |x, y| {
        (x % 7 != y).then_some((x * 31 % 120) as f64 + 0.25)
    });
    for sample_type in [U8, I8, U16, I16, U32, I32, U64, I64, F32, F64] {
        let raster = heights.clone().converted(sample_type, 1.0, 0.0).unwrap();
        assert_eq!(whole(&*copy_of(&raster, |_| {})).unwrap(), raster);
    }
}

#[test]
fn description_survives() {
    let text = " <a href=\"x\">R&amp;D</Item>\r\n\u{1}\0é";
    let metadata = [
        ("AREA_OR_POINT", "Point"),
        ("a\"<&", text),
        ("TIFFTAG_ARTIST", "é"),
        ("none", ""),
    ];
    let place = |step_y| Some(Georeference::new(-7.25, 46.5, 0.125, step_y));
    for georeference in [None, place(-0.25), place(0.25)] {
        let mut original = None;
        let copy = copy_of(&grid(2, 2, |x, _| Some(x as i16)), |it| {
            it.format = Some("GeoTIFF");
            (it.georeference, it.nodata, it.scale, it.offset) =
                (georeference, Some(-9.0), 0.1, -1e-7);
            it.metadata = metadata
                .map(|(key, value)| (key.into(), value.into()))
                .into();
            original = Some(it.clone());
        });
        let mut original = original.unwrap();
        original.name.clone_from(&copy.description().name);
        assert_eq!(*copy.description(), original);
    }
}

#[test]
fn coordinate_systems_survive_or_are_refused() {
    let raster = grid(1, 1, |_, _| Some(0_u8));
    let local = Crs::from_wkt("LOCAL_CS[\"a | b\",\n  UNIT[\"foot\",0.3048]]");
    for crs in [Crs::from_epsg(4326), Crs::from_epsg(2056), local] {
        let copy = copy_of(&raster, |it| it.crs = Some(crs.clone()));
        let back = copy.description().crs.as_ref().unwrap();
        assert!(
            back.is_same_as(&crs) && back.to_string() == crs.to_string(),
            "{back}"
        );
        assert_eq!(back.metres_per_unit(), crs.metres_per_unit());
    }
    let map =
        MemoryHeightmap::new("map", raster).described(|it| it.crs = Some(Crs::from_epsg(70_000)));
    assert_fails(to_cog(Arc::new(map)), ErrorKind::Unsupported, "EPSG:70000");
}

#[test]
fn nodata_is_kept_unless_a_height_equals_it() {
    let check = |samples: &[Option<i16>], own, chosen| {
        let raster = grid(samples.len() as u32, 1, |x, _| samples[x as usize]);
        let copy = copy_of(&raster, |it| it.nodata = own);
        assert_eq!(
            (whole(&*copy).unwrap(), copy.description().nodata),
            (raster, chosen)
        );
    };
    check(&[Some(-5), Some(5), None], Some(0.0), Some(0.0));
    check(&[Some(0), None], Some(0.0), Some(-32768.0));
    check(&[Some(0), Some(1)], Some(0.0), None);
    check(&[Some(0), Some(1)], None, None);
    check(&[Some(-32768), Some(32767), None], None, Some(-32767.0));
    check(&[Some(0), None], Some(-3.4e38), Some(-32768.0));

    let floats = grid(2, 1, |x, _| (x == 0).then_some(-9999_f32));
    let copy = copy_of(&floats, |it| it.nodata = Some(-9999.0));
    assert!(whole(&*copy).unwrap() == floats && copy.description().nodata.unwrap().is_nan());
}

#[test]
fn type_without_a_free_value_is_widened() {
    let raster = grid(257, 1, |x, _| u8::try_from(x).ok());
    let wide = raster.clone().converted(SampleType::I16, 1.0, 0.0).unwrap();
    assert_eq!(whole(&*copy_of(&raster, |_| {})).unwrap(), wide);
}

#[test]
fn averages_leave_out_voids_and_never_become_one() {
    let corner = [[Some(0.5_f32), Some(1.0)], [Some(2.5), None]];
    let raster = grid(300, 2, |x, y| *corner[y as usize].get(x as usize)?);
    let half = level(&*copy_of(&raster, |_| {}), 1);
    assert_eq!(
        (half.get(0, 0), half.void_count()),
        (Some(f64::from(4.0_f32 / 3.0)), 149)
    );

    let around_zero = grid(300, 2, |x, _| Some([-1_i16, 1][x as usize % 2]));
    let half = level(&*copy_of(&around_zero, |it| it.nodata = Some(0.0)), 1);
    assert!(half.values().all(|value| value.unwrap().abs() == 1.0));
}

#[test]
fn peak_and_slope_of_an_odd_grid_keep_their_place_at_every_level() {
    let place =
        |it: &mut Description| it.georeference = Some(Georeference::new(0.0, 0.0, 1.0, -1.0));
    let peak = copy_of(&grid(2049, 3, |x, _| Some(f32::from(x == 2000))), place);
    let slope = copy_of(&grid(3, 2049, |_, y| Some(y as f32 + 0.5)), place);
    for at in 1..=4 {
        let step = peak
            .overview(at)
            .unwrap()
            .unwrap()
            .description()
            .georeference
            .unwrap()
            .step_x;
        let heights = level(&*peak, at);
        let top = heights
            .values()
            .position(|it| it == heights.range().map(|range| range.1));
        assert_eq!(top, Some((2000.5 / step) as usize), "level {at}");
        let heights = level(&*slope, at);
        for row in 0..heights.height() {
            let error = heights.get(0, row).unwrap() - (f64::from(row) + 0.5) * step;
            assert!(error.abs() < step / 8.0, "level {at}, row {row}: {error}");
        }
    }
    assert!(peak.overview(5).unwrap().is_none());
}

#[test]
fn progress_ends_full_and_cancelling_stops_every_thread() {
    let map = MemoryHeightmap::new("map", grid(2100, 1, |x, _| (x > 600).then_some(1_u8)));
    let cache = FileCache::builder()
        .capacity_bytes(1 << 20)
        .build()
        .unwrap();
    let export = |progress: &Progress| {
        let exporter = Exporter::new(ExportFormat::GeoTiff)
            .threads(3)
            .progress(progress);
        exporter.write(&map, &MemoryFile::new(), &cache)
    };
    let progress = Progress::new("export");
    export(&progress).unwrap();
    assert_eq!(Some(progress.status().done()), progress.status().total());
    let impatient = Progress::observed("export", |it| {
        if it.status().stage().starts_with("compressing") && it.status().done() > 0 {
            it.cancel();
        }
    });
    assert_fails(export(&impatient), ErrorKind::Cancelled, "cancelled");
    assert!(!cache.has_sources());
}

/// Two patches at the ends of a long map.
struct FarApart {
    description: Description,
    loaded: AtomicU64,
}

const PATCHES: [Window; 2] = [Window::new(10, 10, 8, 8), Window::new(60_000, 9_000, 8, 8)];

impl Heightmap for FarApart {
    fn description(&self) -> &Description {
        &self.description
    }

    fn load(&self, LoadRequest { window, .. }: LoadRequest) -> Result<Raster> {
        self.loaded.fetch_add(window.area(), Relaxed);
        let patch = PATCHES
            .into_iter()
            .find(|it| it.intersection(window).is_some());
        let patch = patch.expect("a window that may have data");
        let around = Window::new(
            window.x - patch.x,
            window.y - patch.y,
            window.width,
            window.height,
        );
        grid(8, 8, |_, _| Some(9_u8)).crop(around)
    }

    fn may_have_data(&self, window: Window) -> Result<bool> {
        Ok(PATCHES
            .iter()
            .any(|patch| patch.intersection(window).is_some()))
    }
}

#[test]
fn patches_far_apart_cost_what_their_data_costs() {
    let map = Arc::new(FarApart {
        description: Description::new("far apart", 60_100, 9_100, SampleType::U8),
        loaded: AtomicU64::new(0),
    });
    let bytes = to_cog(map.clone()).unwrap();
    assert!(
        map.loaded.load(Relaxed) < 2 << 20 && bytes.len() < 120_000,
        "{}",
        bytes.len()
    );
    let copy = open(&bytes).unwrap();
    assert!(
        !copy
            .may_have_data(Window::new(256, 0, 59_000, 9_100))
            .unwrap()
    );
    let patch = copy.read(Layer::Elevation, PATCHES[1].grown(1)).unwrap();
    assert_eq!((patch.void_count(), patch.range()), (36, Some((9.0, 9.0))));
    assert_eq!(level(&*copy, 8).range(), Some((9.0, 9.0)));
}

#[test]
fn unit_of_height_survives_and_tells_systems_apart() {
    let above = |datum: &str, unit: f64| {
        let degrees = r#"GEOGCS["NAD83",AUTHORITY["EPSG","4269"]]"#;
        Crs::from_wkt(&format!(r#"{degrees},VERTCS["{datum}",UNIT["u",{unit}]]"#))
    };
    let units = [1.0, 0.3048, 1200.0 / 3937.0];
    for datum in ["NAVD_1988", "NGVD_1929", "Harbour"] {
        for unit in units {
            let copy = copy_of(&grid(1, 1, |_, _| Some(1_i16)), |it| {
                it.georeference = Some(Georeference::new(0.0, 0.0, 1.0, -1.0));
                it.crs = Some(above(datum, unit));
            });
            let crs = copy.description().crs.clone().unwrap();
            let same = units.map(|other| crs.is_same_as(&above(datum, other)));
            assert_eq!(same, units.map(|other| other == unit), "{crs}");
        }
    }
}

#[test]
fn bytes_do_not_depend_on_the_threads() {
    let heights = grid(1600, 20, |x, y| (x != y).then_some((x * y % 999) as i16));
    let map = MemoryHeightmap::new("map", heights);
    let cache = FileCache::builder()
        .capacity_bytes(1 << 20)
        .build()
        .unwrap();
    let [one, four] = [1, 4].map(|threads| {
        let (exporter, out) = (Exporter::new(ExportFormat::GeoTiff), MemoryFile::new());
        exporter.threads(threads).write(&map, &out, &cache).unwrap();
        out.into_vec()
    });
    assert!(one == four);
}
