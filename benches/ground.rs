//! What a renderer asks of the ground: the tiles and the true error of each error metric, and the time
//! of queries beside doing them by hand.

#[expect(dead_code, reason = "each benchmark uses a part")]
#[path = "streaming/course.rs"]
mod course;
#[path = "streaming/mosaic.rs"]
mod mosaic;
#[expect(dead_code, reason = "each benchmark uses a part")]
mod support;

use std::hint::black_box;
use std::sync::Arc;
use std::time::{Duration, Instant};

use glam::{DVec2, DVec3};
use terrapage::terrain::streamer::{
    Camera, ErrorMetric, Patch, PointOfInterest, Ray, TileStreamer,
};
use terrapage::terrain::{Dataset, HeightmapExt, Layer, Raster, TileCache, Tiles};
use terrapage::{DiskFile, FileCache, FileFlags, MemoryFile, Result};

use course::{Course, ERROR_PIXELS};
use mosaic::{DEGREES, Kind};
use support::is_selected;

const PATIENCE: Duration = Duration::from_secs(600);
/// Of the flight's cameras every 30th is taken, and of the samples in view at most so many each way.
const FRAME_STRIDE: usize = 30;
const SAMPLES_A_SIDE_MAX: u32 = 2000;
/// All whole SRTM tiles among the samples.
const MAPS: [(&str, &[&str]); 2] = [
    (
        "with sea",
        &[
            "S46W066.hgt.gz",
            "n00_e006_3arc_v2.dt1",
            "N43E007.hgt.zip",
            "S29W072.hgt.zip",
            "N48W125.hgt.zip",
            "N41E001.hgt.zip",
        ],
    ),
    (
        "inland",
        &[
            "N00E010.hgt",
            "N00E011.hgt.zip",
            "N42E001.hgt.zip",
            "N27E086.hgt",
        ],
    ),
];
const RAYS: usize = 2000;
/// The queries lie within so many metres of the map's middle.
const REACH: f64 = 50_000.0;

fn main() -> Result<()> {
    if is_selected("metrics") {
        println!(
            "| Terrain | Tiles by spacing | True error, 99.9% and all | Tiles by geometric error | True error, 99.9% and all | Share of the tiles |\n|---|--:|--:|--:|--:|--:|"
        );
        for (kind, names) in mosaic::samples().iter().flat_map(|_| MAPS) {
            let mut sums = DVec2::ZERO;
            for path in names
                .iter()
                .filter_map(|name| Some(mosaic::samples()?.join(name)))
            {
                let (map, file) = (mosaic::open(&path)?, Arc::new(MemoryFile::new()));
                let dataset =
                    Dataset::builder().create(&map, file, &FileCache::builder().build()?)?;
                sums += metrics(
                    &path.file_name().unwrap_or_default().to_string_lossy(),
                    &dataset,
                )?;
            }
            println!(
                "| **All {kind}** | {:.1} | | {:.1} | | **{:.2}** |",
                sums.x,
                sums.y,
                sums.y / sums.x
            );
        }
        metrics("The mixed mosaic", &open(Kind::Mixed)?)?;
    }
    if is_selected("queries") {
        queries(&open(Kind::Land)?)?;
    }
    Ok(())
}

fn open(kind: Kind) -> Result<Dataset> {
    let file = DiskFile::open(mosaic::dataset(kind, DEGREES)?, FileFlags::READ)?;
    Ok(
        Dataset::open(Arc::new(file), &FileCache::builder().build()?)?
            .with_tile_cache(&TileCache::new(256 << 20)?),
    )
}

/// Prints a row, and gives the mean number of tiles in view by each metric.
fn metrics(name: &str, dataset: &Dataset) -> Result<DVec2> {
    let (course, mut counts) = (Course::over(dataset)?, Vec::new());
    let finest = dataset.read_window(Layer::Elevation, 0, dataset.description().window())?;
    print!("| {name} ");
    for metric in [ErrorMetric::SampleSpacing, ErrorMetric::Geometric] {
        let builder = TileStreamer::builder()
            .look_ahead(Duration::ZERO)
            .screen_space_error(ERROR_PIXELS);
        let (mut streamer, mut tiles, mut errors) =
            (builder.error_metric(metric).build(dataset)?, 0, Vec::new());
        let cameras = course.cameras.iter().step_by(FRAME_STRIDE);
        for camera in cameras.clone() {
            assert!(streamer.wait_for_view(camera, PATIENCE)?.is_full_detail());
            tiles += streamer.stats().wanted;
            for patch in streamer.selection().patches() {
                errors.extend(errors_of(patch, camera, &streamer, dataset, &finest)?);
            }
        }
        errors.sort_unstable_by(f32::total_cmp);
        let (mean, error) = (
            tiles as f64 / cameras.len() as f64,
            errors[errors.len() - 1 - errors.len() / 1000],
        );
        print!(
            "| {mean:.1} | {error:.1} and {:.1} px ",
            errors[errors.len() - 1]
        );
        counts.push(mean);
    }
    println!("| {:.2} |", counts[1] / counts[0]);
    Ok(DVec2::from_slice(&counts))
}

/// The pixels between samples of level 0 in the picture and the patch's surface over or under them.
fn errors_of(
    patch: &Patch,
    camera: &Camera,
    streamer: &TileStreamer,
    dataset: &Dataset,
    finest: &Raster,
) -> Result<Vec<f32>> {
    let (axes, focal_length) = (camera.axes()?.map(DVec3::from), camera.focal_length());
    let project = |point: DVec3| {
        let [right, up, depth] = axes.map(|axis| axis.dot(point - DVec3::from(camera.position)));
        (depth > 0.0).then(|| DVec2::new(right, up) * focal_length / depth)
    };
    let error = |(column, row): (i64, i64)| {
        let [x, y] = streamer
            .local_frame()
            .grid_to_local(column as f64 + 0.5, row as f64 + 0.5);
        let exact = project(DVec3::new(x, y, finest.get(column as u32, row as u32)?))?;
        let drawn = project(DVec3::new(x, y, patch.tile.height_at(x, y)?.into()))?;
        (2.0 * exact.abs())
            .cmplt(camera.viewport.map(f64::from).into())
            .all()
            .then(|| exact.distance(drawn) as f32)
    };
    let (ground, stride) = (
        dataset.tiling().footprint(patch.region),
        finest.width().div_ceil(SAMPLES_A_SIDE_MAX) as usize,
    );
    let places = ground.rows().step_by(stride).flat_map(|row| {
        ground
            .columns()
            .step_by(stride)
            .map(move |column| (column, row))
    });
    Ok(places.filter_map(error).collect())
}

fn queries(dataset: &Dataset) -> Result<()> {
    let (builder, mut random) = (TileStreamer::builder(), fastrand::Rng::with_seed(1));
    let (exact, mut streamer) = (
        builder.build_exact_queries(&Tiles::new(dataset.clone())?)?,
        builder.build(dataset)?,
    );
    streamer.set_points_of_interest(&[PointOfInterest::new([0.0; 3], 2.0 * REACH)])?;
    streamer.wait_for_views(&[], PATIENCE)?;
    let frame = streamer.local_frame();
    let clearance = |at: DVec3| -> Result<f64> {
        let [x, y] = frame.local_to_world(at.x, at.y);
        Ok(dataset
            .height_at(x, y)?
            .map_or(f64::INFINITY, |ground| at.z - ground))
    };
    let mut place = || {
        (DVec2::from_angle(std::f64::consts::TAU * random.f64()) * REACH * random.f64().sqrt())
            .extend(0.0)
    };
    let points = Vec::from_iter((0..100 * RAYS).map(|_| place().to_array()));
    // From 1.5 km over one place to the ground at another.
    let ends = exact.ground_at(&points[..2 * RAYS])?;
    let ends = Vec::from_iter(ends.iter().flatten().map(|hit| DVec3::from(hit.position)));
    let rays = Vec::from_iter(ends.chunks_exact(2).map(|pair| {
        let eye = pair[0] + 1500.0 * DVec3::Z;
        let mut ray = Ray::new(eye.into(), (pair[1] - eye).normalize().into());
        ray.length = eye.distance(pair[1]) + 1000.0;
        ray
    }));
    let step = frame.step()[0] / 2.0;
    let by_hand = |ray: &Ray| {
        let along = (0..(ray.length / step) as u32)
            .map(|at| DVec3::from(ray.origin) + f64::from(at) * step * DVec3::from(ray.direction));
        along
            .map(clearance)
            .find(|it| !it.as_ref().is_ok_and(|&it| it > 0.0))
            .transpose()
    };
    assert!(
        rays.iter()
            .all(|ray| streamer.cast_ray(ray).is_ok_and(|it| it.is_exact))
    );

    println!("| Query | By hand | Resident | Exact |\n|---|--:|--:|--:|");
    let print = |name: &str, count: usize, ways: [&dyn Fn() -> Result<()>; 3]| -> Result<()> {
        let time = |way: &dyn Fn() -> Result<()>| -> Result<f64> {
            // The first round warms the caches.
            way()?;
            let start = Instant::now();
            way().map(|()| start.elapsed().as_secs_f64() * 1e6 / count as f64)
        };
        let (hand, resident, exact) = (time(ways[0])?, time(ways[1])?, time(ways[2])?);
        println!(
            "| {name} | {hand:.2} us | {resident:.2} us, {:.1}x | {exact:.2} us, {:.1}x |",
            hand / resident,
            hand / exact
        );
        Ok(())
    };
    print(
        "A ray",
        rays.len(),
        [
            &|| rays.iter().try_for_each(|ray| by_hand(ray).map(consume)),
            &|| {
                rays.iter()
                    .try_for_each(|ray| streamer.cast_ray(ray).map(consume))
            },
            &|| {
                rays.iter()
                    .try_for_each(|ray| exact.cast_ray(ray).map(consume))
            },
        ],
    )?;
    print(
        "A height",
        points.len(),
        [
            &|| {
                points
                    .iter()
                    .try_for_each(|&point| clearance(point.into()).map(consume))
            },
            &|| streamer.ground_at(&points).map(consume),
            &|| exact.ground_at(&points).map(consume),
        ],
    )
}

fn consume<T>(value: T) {
    black_box(value);
}
