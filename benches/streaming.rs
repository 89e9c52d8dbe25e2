//! A flight at 60 Hz over a dataset on disk or on a slow server: the frame thread's time in the
//! streamer, holes, detail and memory, beside loading the same tiles on the frame thread.

#[path = "streaming/course.rs"]
mod course;
#[expect(dead_code, reason = "each benchmark uses a part")]
#[path = "streaming/mosaic.rs"]
mod mosaic;
#[path = "streaming/planet.rs"]
mod planet;
#[expect(dead_code, reason = "the tests' server has faults too")]
#[path = "../tests/it/http/server.rs"]
mod server;
#[expect(dead_code, reason = "each benchmark uses a part")]
mod support;

use std::error::Error;
use std::hint::black_box;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use terrapage::http::{Client, HttpFile, Proxy};
use terrapage::terrain::streamer::{
    Budget, Camera, Edges, Ellipsoid, ErrorMetric, Projection, Selection, StreamerBuilder, Tile,
    TileStreamer,
};
use terrapage::terrain::{
    Dataset, ExportFormat, Exporter, Layer, Opener, SampleType, TileCache, Tiles,
};
use terrapage::{DiskFile, File, FileCache, FileFlags};

use course::{Course, ERROR_PIXELS, FRAMES};
use mosaic::{DEGREES, Kind};
use server::{Reply, Server};
use support::{is_selected, peak_bytes};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const FRAME: Duration = Duration::from_nanos(1_000_000_000 / 60);
const DEGREES_TENFOLD: [u32; 2] = [26, 25];
/// Each row runs in a process of its own, so that its peak memory is its own.
const ROW_FLAG: &str = "--row";

/// Each source, the milliseconds that its server adds to a request if it has one, and the ways in which it is flown.
const SOURCES: [(&str, Option<u64>, &[&str]); 6] = [
    (
        "disk",
        None,
        &[
            "streamed",
            "busy",
            "unforeseen",
            "synchronous",
            "sharper",
            "decoded-4",
            "decoded-256",
            "mirror",
            "minimap",
            "balanced",
            "meshes",
        ],
    ),
    (
        "http",
        Some(20),
        &["streamed", "busy", "unforeseen", "synchronous"],
    ),
    ("slow", Some(100), &["streamed"]),
    ("slow-cog", Some(100), &["streamed"]),
    ("tenfold", None, &["streamed"]),
    ("globe", None, &["streamed", "balanced"]),
];

fn main() -> Outcome {
    if let [_, flag, source, way, place] = &Vec::from_iter(env::args())[..]
        && flag == ROW_FLAG
    {
        return row(source, way, place);
    }
    // The filter `datasets` only makes them.
    if is_selected("datasets") {
        for (source, ..) in SOURCES {
            let path = file_of(source)?;
            println!("{}: {} MiB", path.display(), path.metadata()?.len() >> 20);
        }
    }
    println!(
        "| Flight | Frame thread, median | p99 | Late frames | Holes | Full detail | Loads | Decodes a load | Tiles in view | Memory beyond the budget |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|");
    for (source, delay_ms, ways) in SOURCES {
        for way in ways
            .iter()
            .filter(|way| is_selected(&format!("{source}/{way}")))
        {
            let path = file_of(source)?;
            let server = delay_ms
                .map(|ms| fs::read(&path).map(|bytes| serve(bytes, Duration::from_millis(ms))))
                .transpose()?;
            let place = server
                .as_ref()
                .map_or(path.into_os_string(), |it| it.url("/terrain").into());
            print!("| {source}/{way} ");
            io::stdout().flush()?;
            let status = Command::new(env::current_exe()?)
                .args([ROW_FLAG, source, way])
                .arg(place)
                .status()?;
            assert!(status.success());
        }
    }
    Ok(())
}

fn file_of(source: &str) -> terrapage::Result<PathBuf> {
    match source {
        "globe" => planet::dataset(),
        "tenfold" => mosaic::dataset(Kind::Land, DEGREES_TENFOLD),
        "slow-cog" => mosaic::kept("mosaic.tif", |file, cache| {
            Exporter::new(ExportFormat::GeoTiff)
                .write(&mosaic::mosaic(Kind::Land, DEGREES)?, &*file, cache)
                .map(drop)
        }),
        _ => mosaic::dataset(Kind::Land, DEGREES),
    }
}

fn serve(bytes: Vec<u8>, delay: Duration) -> Server {
    Server::start(move |seen| {
        thread::sleep(delay);
        Reply::file(seen, &bytes)
    })
}

/// Everything is cold: a new client, or a file past the operating system's cache.
fn open(place: &str) -> Outcome<Arc<dyn File>> {
    Ok(match place.starts_with("http://") {
        true => Arc::new(HttpFile::open(
            &Client::builder().proxy(Proxy::Direct).build()?,
            place,
        )?),
        false => Arc::new(DiskFile::open(place, FileFlags::READ | FileFlags::DIRECT)?),
    })
}

struct Flight {
    builder: StreamerBuilder,
    budget: Budget,
    decoded: TileCache,
    tile_size: Option<u32>,
    is_geotiff: bool,
    /// A second camera, from the first.
    second: Option<fn(Camera) -> Camera>,
    /// How long the frame thread stays busy in each frame.
    drawing: Duration,
}

fn row(source: &str, way: &str, place: &str) -> Outcome {
    let (is_geotiff, is_globe) = (source == "slow-cog", source == "globe");
    // The GeoTIFF has the same samples as the first source.
    let local = DiskFile::open(
        file_of(if is_geotiff { "disk" } else { source })?,
        FileFlags::READ,
    )?;
    let dataset = Dataset::open(Arc::new(local), &Budget::new(0).page_cache().build()?)?
        .with_tile_cache(&TileCache::new(2 << 20)?);
    let course = if is_globe {
        planet::course(&dataset)
    } else {
        Course::over(&dataset)
    }?;
    drop(dataset);

    let budget = Budget::new(match way {
        "meshes" => 256 << 20,
        _ if is_globe => 64 << 20,
        _ => 32 << 20,
    });
    let mut builder = TileStreamer::builder()
        .capacity_bytes(budget.tile_capacity_bytes())
        .screen_space_error(ERROR_PIXELS);
    if is_globe {
        builder = builder.globe(Ellipsoid::WGS84);
    }
    let usual = Flight {
        builder: builder.clone(),
        budget,
        decoded: TileCache::shared()?,
        tile_size: None,
        is_geotiff,
        second: None,
        drawing: Duration::ZERO,
    };
    let flight = match way {
        "streamed" => usual,
        // As if drawing took the frame thread's core for most of each frame.
        "busy" => Flight {
            drawing: FRAME * 3 / 4,
            ..usual
        },
        "unforeseen" => Flight {
            builder: builder.look_ahead(Duration::ZERO),
            ..usual
        },
        // More than the budget holds.
        "sharper" => Flight {
            builder: builder.screen_space_error(2.0),
            ..usual
        },
        "decoded-4" => Flight {
            decoded: TileCache::new(4 << 20)?,
            ..usual
        },
        "decoded-256" => Flight {
            decoded: TileCache::new(256 << 20)?,
            ..usual
        },
        "mirror" => Flight {
            second: Some(mirror),
            ..usual
        },
        "minimap" => Flight {
            second: Some(minimap),
            ..usual
        },
        "balanced" => Flight {
            builder: builder.balanced(true),
            ..usual
        },
        "meshes" => Flight {
            builder: builder
                .meshes(Edges::Stitched)
                .error_metric(ErrorMetric::Geometric)
                .screen_space_error(6.0),
            tile_size: Some(128),
            ..usual
        },

        _ => return load_synchronously(builder.look_ahead(Duration::ZERO), budget, place, &course),
    };
    stream(flight, place, &course)
}

/// Backwards, in a third of the width and the height.
fn mirror(mut camera: Camera) -> Camera {
    let [x, y, z] = camera.direction;
    (camera.direction, camera.viewport) = ([-x, -y, z], camera.viewport.map(|side| side / 3));
    camera
}

/// 100 km around the eye, from above.
fn minimap(mut camera: Camera) -> Camera {
    (camera.position[2], camera.direction, camera.viewport) = (1e4, [0.0, 0.0, -1.0], [512, 512]);
    camera.projection = Projection::Orthographic { height: 1e5 };
    camera
}

fn stream(flight: Flight, place: &str, course: &Course) -> Outcome {
    let Flight {
        builder,
        budget,
        decoded,
        ..
    } = flight;
    let (before, decodes_before) = (peak_bytes()?, decoded.decodes());
    let cache = budget.page_cache().build()?;
    let tiles = match flight.is_geotiff {
        true => Tiles::new(
            Opener::new(&cache)
                .tile_cache(&decoded)
                .open_file(open(place)?)?,
        )?,
        false => Tiles::new(Dataset::open(open(place)?, &cache)?.with_tile_cache(&decoded))?,
    };
    let mut streamer = builder.build_from(
        &flight
            .tile_size
            .into_iter()
            .try_fold(tiles, Tiles::with_tile_size)?,
    )?;
    let (mut times, mut full) = (Vec::new(), Vec::new());
    let (mut first, mut holes, mut wanted) = (None, 0, 0);
    let start = Instant::now();
    for (number, &camera) in (1..).zip(&course.cameras) {
        let cameras = Vec::from_iter(
            [camera]
                .into_iter()
                .chain(flight.second.map(|second| second(camera))),
        );
        let began = Instant::now();
        let selection = streamer.update_views(&cameras)?;
        times.push(began.elapsed());
        assert!(
            selection.failures().is_empty(),
            "{:?}",
            selection.failures()
        );
        full.push(selection.is_full_detail());
        if first.is_some() || !selection.patches().is_empty() {
            first.get_or_insert(number - 1);
            for (camera, view) in cameras.iter().zip(selection.views()) {
                holes += course.flaws(camera, view.patches())?;
            }
        }
        wanted = wanted.max(streamer.stats().wanted);
        while began.elapsed() < flight.drawing {
            std::hint::spin_loop();
        }
        thread::sleep((start + FRAME * number).saturating_duration_since(Instant::now()));
    }
    let (peak, stats) = (peak_bytes()?, streamer.stats());
    first.ok_or("nothing was drawn")?;
    let later = &full[60..];
    let share = 100.0 * later.iter().filter(|&&full| full).count() as f64 / later.len() as f64;
    let (loads, room) = (stats.loads, stats.capacity_bytes / stats.tile_bytes);
    let budget_bytes = budget.page_capacity_bytes() + budget.tile_capacity_bytes();
    let beyond = (peak as f64 - (before + budget_bytes) as f64) / f64::from(1 << 20);
    let decodes = (decoded.decodes() - decodes_before) as f64 / loads as f64;
    print_times(times);
    println!(
        "| {holes} | {share:.1}% | {loads} | {decodes:.2} | {wanted} of {room} | {beyond:.1} MiB |"
    );
    Ok(())
}

/// A rehearsal finds the tiles that each frame lacks with the same budget, and none ahead. They are
/// then read and converted in that frame, with the same padding and page cache.
fn load_synchronously(
    builder: StreamerBuilder,
    budget: Budget,
    place: &str,
    course: &Course,
) -> Outcome {
    let mut rehearsal = builder.build(&Dataset::open(
        open(place)?,
        &FileCache::builder().build()?,
    )?)?;
    let arrived = |it: &Selection| Vec::from_iter(it.arrived().iter().map(Tile::id));
    let mut lacking = Vec::new();
    for camera in &course.cameras {
        lacking.push(arrived(
            rehearsal.wait_for_view(camera, Duration::from_secs(60))?,
        ));
    }
    drop(rehearsal);

    let (dataset, mut times) = (
        Dataset::open(open(place)?, &budget.page_cache().build()?)?,
        Vec::new(),
    );
    for tiles in &lacking {
        let began = Instant::now();
        for &tile in tiles {
            let window = dataset.tiling().window(tile).grown(1);
            let samples = dataset.read_window(Layer::Elevation, tile.level, window)?;
            black_box(samples.converted(SampleType::F32, 1.0, 0.0)?);
        }
        times.push(began.elapsed());
    }
    print_times(times);
    println!("| | | {} | | | |", lacking.concat().len());
    Ok(())
}

fn print_times(mut times: Vec<Duration>) {
    times.sort();
    let p99 = times[FRAMES * 99 / 100 - 1];
    let (ms, share) = (p99.as_secs_f64() * 1e3, 100.0 * p99.div_duration_f64(FRAME));
    let late = times.iter().filter(|&&time| time > FRAME).count();
    let median = times[FRAMES / 2].as_secs_f64() * 1e3;
    print!("| {median:.2} ms | {ms:.2} ms, {share:.1}% | {late} ");
}
