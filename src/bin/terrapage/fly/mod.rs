//! `terrapage fly`: streams the tiles around a moving camera from an elevation file.

mod flight;
mod hgt;
mod overview;
mod packed;
mod picture;
mod relief;
pub mod route;
mod summary;
mod synthetic;

use std::{ffi::OsString, path::PathBuf, sync::Arc, time::Duration};

use anyhow::Result;
use clap::value_parser;
use terrapage::{CachedFile, DiskFile, File, FileCache, FileFlags};

use self::{hgt::Grid, overview::Overview, summary::Summary};
use crate::output::{OutputFile, Overwrite};
use crate::{failure, input::Input, latency::Latencies, report::Format, size::Size};

/// Every frame's time is kept. This is over four hours at 60 frames a second.
const FRAMES_MAX: i64 = 1_000_000;
/// Each may hold an open file, and some systems allow a process only 256.
const THREADS_MAX: i64 = 128;

/// Fly a camera over an elevation file, reading the tiles around it through the cache
#[derive(clap::Args, Debug)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct Args {
    /// An SRTM .hgt file or its URL: plain, zipped or gzipped [default: synthetic terrain]
    input: Option<OsString>,
    /// The tile to take from an archive that holds several
    #[arg(long, value_name = "NAME", requires = "input")]
    entry: Option<String>,
    /// Frames for one lap of the path, up to 1000000
    #[arg(long, value_name = "N", default_value_t = 600, value_parser = value_parser!(u32).range(1..=FRAMES_MAX))]
    frames: u32,
    /// Memory for the cache, one page or more
    #[arg(
        long,
        value_name = "SIZE",
        default_value = "16MiB",
        allow_hyphen_values = true
    )]
    cache: Size,
    /// A power of two from 512 to 16MiB
    #[arg(
        long,
        value_name = "SIZE",
        default_value = "16KiB",
        allow_hyphen_values = true
    )]
    page_size: Size,
    /// Threads that share each frame's tiles, up to 128
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u16).range(1..=THREADS_MAX))]
    threads: u16,
    /// Make the same reads straight from the file, ignoring --cache and --page-size
    #[arg(long)]
    no_cache: bool,
    /// Write a shaded relief picture with the path
    #[arg(long, value_name = "PICTURE.png")]
    out: Option<PathBuf>,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    format: Format,
}

const EXAMPLES: &str = "\
Examples:
  terrapage fly
  terrapage fly N27E086.hgt --cache 1MiB --out everest.png
  terrapage fly N27E086.hgt --no-cache --json
  terrapage fly https://example.org/srtm/N43E007.hgt.zip";

pub fn run(args: Args) -> Result<()> {
    let cache = args.build_cache().map_err(failure::usage)?;
    let input = args.input.as_deref().map(Input::parse).transpose()?;
    let output = args.check_output(input.as_ref())?;
    let disk = match &input {
        Some(input) => packed::unpacked(input, args.entry.as_deref())?,
        None => Arc::new(synthetic::terrain()?),
    };
    let grid = Grid::of(&*disk)?;
    let files = files_for_threads(disk, cache.as_ref(), args.threads)?;
    let summary = Summary {
        input: input.as_ref().map(Input::to_string),
        picture: output.as_ref().map(OutputFile::to_string),
        ..measure(&args, grid, &files, cache.as_ref())?
    };
    if let Some(output) = output {
        let mut picture = relief::shade(&Overview::read(grid, &*files[0])?);
        picture.draw_lap(route::position);
        output.write(|writer| picture.write_png(writer))?;
    }
    args.format.print(&summary)
}

impl Args {
    fn build_cache(&self) -> terrapage::Result<Option<FileCache>> {
        let builder = FileCache::builder()
            .capacity_bytes(self.cache.in_memory())
            .page_size(self.page_size.in_memory());
        (!self.no_cache).then(|| builder.build()).transpose()
    }

    fn check_output(&self, input: Option<&Input>) -> Result<Option<OutputFile>> {
        let input = input.and_then(Input::local_path);
        let check = |out| OutputFile::check(out, self.overwrite, input.as_deref().as_slice());
        self.out.as_deref().map(check).transpose()
    }
}

fn files_for_threads(
    disk: Arc<dyn File>,
    cache: Option<&FileCache>,
    threads: u16,
) -> Result<Vec<Arc<dyn File>>> {
    match (cache, disk.path()) {
        (Some(cache), _) => {
            let shared = Arc::new(CachedFile::new(disk, cache)?);
            Ok(vec![shared; threads.into()])
        }
        // Direct reads are fastest with a handle each: the kernel counts the users of a shared one.
        (None, Some(path)) => (0..threads)
            .map(|_| Ok(Arc::new(DiskFile::open(path, FileFlags::READ)?) as _))
            .collect(),
        (None, None) => Ok(vec![disk; threads.into()]),
    }
}

fn measure(
    args: &Args,
    grid: Grid,
    files: &[Arc<dyn File>],
    cache: Option<&FileCache>,
) -> Result<Summary> {
    let (delivery, frame_times) = flight::fly(grid, files, args.frames)?;
    let stats = cache.map(FileCache::stats).unwrap_or_default();
    let seconds = frame_times.iter().sum::<Duration>().as_secs_f64();
    let frame_times = Latencies::new(frame_times);
    let frame_ms = |permille| frame_times.permille(permille).as_nanos() as f64 / 1e6;
    Ok(Summary {
        input: None,
        synthetic: args.input.is_none(),
        side: grid.side,
        cache_bytes: cache.map(|cache| Size(cache.capacity_bytes() as u64)),
        page_size: cache.map(|_| args.page_size),
        threads: args.threads,
        frames: args.frames,
        tiles: delivery.tiles,
        bytes: Size(delivery.bytes),
        seconds,
        mib_per_s: delivery.bytes as f64 / f64::from(1 << 20) / seconds,
        hits: stats.hits,
        misses: stats.misses,
        bytes_loaded: Size(stats.bytes_loaded),
        hit_ratio: stats.hit_ratio(),
        frame_ms_p50: frame_ms(500),
        frame_ms_p99: frame_ms(990),
        checksum: format!("{:016x}", delivery.checksum),
        picture: None,
    })
}
