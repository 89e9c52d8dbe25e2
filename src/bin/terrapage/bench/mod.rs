//! `terrapage bench`: measures the cache beside `pread` and `mmap` on the user's own disk.

// What is run.
mod case;
mod curve;
mod plan;
mod workload;

// What it is run on.
mod contents;
mod rig;
mod scratch;
mod simulated;

// Running it.
mod probe;
mod runner;
mod subject;
mod warm_up;

// Telling the user.
mod advice;
mod caveats;
mod chart;
mod findings;
mod page;
mod paste;

use std::ffi::OsString;
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result, ensure};

use self::{
    advice::{Advice, Evidence},
    contents::Contents,
    curve::Curve,
    findings::Findings,
    plan::Plan,
    probe::Probe,
};
use self::{rig::Rig, scratch::Scratch, simulated::Model};
use crate::flags::convert::Overwrite;
use crate::output::OutputFile;
use crate::viewer::source::{THREADS_DEFAULT, THREADS_MAX};
use crate::{failure, report::Format, resources::PAGE_SIZE_DEFAULT, size::Size};

/// Larger than the cache in a drive, and written in seconds.
const SIZE_DEFAULT: Size = Size(1 << 30);
const SIZE_DEFAULT_QUICK: Size = Size(256 << 20);
/// Two tiles a side, and one streaming read.
const SIZE_MIN: Size = Size(1 << 20);
/// What the file must hold is kept in a 4096th of its size.
const SIZE_MAX: Size = Size(4 << 40);
/// With fewer pages, a cache measures only its own thrashing.
const PAGES_MIN: u64 = 4;
/// The file that tells how fast the folder of a disk cache answers.
const DISK_CACHE_SIZE: Size = Size(16 << 20);
/// Twice this is memory that any machine can spare.
const CACHE_DEFAULT_MAX: Size = Size(256 << 20);

/// Measure the cache beside pread and mmap on your own disk, and recommend settings
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A folder on the disk to measure. One temporary file is written there
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// The test file, from 1MiB to 4TiB [default: 1GiB, or 256MiB with --quick]
    #[arg(long, value_name = "SIZE", allow_hyphen_values = true)]
    size: Option<Size>,
    /// The cache, of four pages or more; one sweep uses up to twice this [default: a quarter of the file,
    /// up to 256MiB]
    #[arg(long, value_name = "SIZE", allow_hyphen_values = true)]
    cache: Option<Size>,
    /// The pages of that cache, and of those for a dataset or a trace: a power of two from 512 to 16MiB
    #[arg(long, value_name = "SIZE", default_value = PAGE_SIZE_DEFAULT, allow_hyphen_values = true)]
    page_size: Size,
    /// Your own elevation files, folder or URL, to count the misses of a flight against the cache's size; may be repeated
    #[arg(long, value_name = "INPUT")]
    dataset: Vec<OsString>,
    /// Threads that load the dataset's tiles, up to 128
    #[arg(long, value_name = "N", default_value_t = THREADS_DEFAULT, value_parser = clap::value_parser!(u16).range(1..=i64::from(THREADS_MAX)))]
    threads: u16,
    /// Your own trace of block numbers, as replay reads it, to count its misses against the cache's size
    #[arg(long, value_name = "FILE", conflicts_with = "dataset")]
    trace: Option<PathBuf>,
    /// The size of the trace's blocks, of which a page holds a whole number
    #[arg(
        long,
        value_name = "SIZE",
        default_value = "4KiB",
        requires = "trace",
        allow_hyphen_values = true
    )]
    block_size: Size,
    /// Make short runs, to finish within a minute
    #[arg(long)]
    quick: bool,
    /// Time a model of a device in place of the disk
    #[arg(long, value_name = "DEVICE", ignore_case = true)]
    simulate: Option<Model>,
    /// Write the results as one page with charts
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    format: Format,
}

const EXAMPLES: &str = "\
Examples:
  terrapage bench --quick
  terrapage bench /data/terrain --size 8G --cache 512MiB --report disk.html
  terrapage bench /data --dataset /data/planet.tpg --disk-cache /ssd
  terrapage bench /data --trace reads.txt --block-size 512
  terrapage bench --simulate hdd --json";

/// `disk_cache` is the folder of a disk cache, if one was given.
pub fn run(args: Args, disk_cache: Option<&Path>) -> Result<()> {
    let plan = args.plan().map_err(failure::usage)?;
    let check = |report| OutputFile::check(report, args.overwrite, &[]);
    let output = args.report.as_deref().map(check).transpose()?;
    let scratch = Scratch::create(&args.dir, plan.size.0)?;
    let curve = match &args.trace {
        Some(trace) => Some(Curve::of_trace(trace, args.block_size, args.page_size)?),
        None if args.dataset.is_empty() => None,
        None => Some(Curve::of_dataset(
            args.dataset.clone(),
            args.page_size,
            args.threads,
        )?),
    };
    let probe = |folder: &Path| {
        Probe::of(&rig(
            Scratch::create(folder, DISK_CACHE_SIZE.0)?,
            DISK_CACHE_SIZE,
            None,
        )?)
    };
    let disk_cache = disk_cache
        .map(|folder| probe(folder).map(|device| (folder, device)))
        .transpose()?;
    let findings = measure(&args, &plan, scratch, curve, disk_cache)
        .with_context(|| args.dir.display().to_string())?;
    // Minutes of measuring are not lost to a failure of only one of the two.
    let saved = output.map_or(Ok(()), |output| {
        output.write(|writer| Ok(writer.write_all(page::render(&findings)?.as_bytes())?))
    });
    saved.and(args.format.print(&findings))
}

impl Args {
    fn plan(&self) -> Result<Plan> {
        let size = self.size.unwrap_or(if self.quick {
            SIZE_DEFAULT_QUICK
        } else {
            SIZE_DEFAULT
        });
        ensure!(
            size >= SIZE_MIN,
            "a --size of {size} is too small; the least is {SIZE_MIN}"
        );
        let size = Size(size.0 - size.0 % workload::TILE as u64);
        let cache = self
            .cache
            .unwrap_or(Size(size.0 / 4).min(CACHE_DEFAULT_MAX));
        let (page_size, least) = (
            self.page_size,
            Size(self.page_size.0.saturating_mul(PAGES_MIN)),
        );
        ensure!(
            cache >= least,
            "a --cache of {cache} is too small; the least is {least}"
        );
        ensure!(
            size >= least,
            "a --size of {size} is too small for pages of {page_size}; the least is {least}"
        );
        ensure!(
            self.trace.is_none() || page_size.0.checked_rem(self.block_size.0) == Some(0),
            "a page of {page_size} holds no whole number of blocks of {}; give another --page-size",
            self.block_size
        );
        terrapage::FileCache::builder()
            .page_size(page_size.in_memory())
            .capacity_bytes(cache.in_memory())
            .build()?;
        Ok(Plan {
            size,
            cache,
            page_size,
            quick: self.quick,
            simulated: self.simulate.is_some(),
        })
    }
}

fn rig(mut scratch: Scratch, size: Size, model: Option<Model>) -> Result<Rig> {
    let contents = Contents::new(size.0);
    scratch
        .fill(&contents)
        .context("cannot write the test file")?;
    Ok(Rig::new(scratch, contents, model))
}

fn measure(
    args: &Args,
    plan: &Plan,
    scratch: Scratch,
    curve: Option<Curve>,
    disk_cache: Option<(&Path, Probe)>,
) -> Result<Findings> {
    ensure!(
        plan.size <= SIZE_MAX,
        "the test file can have at most {SIZE_MAX}; choose a smaller --size"
    );
    let rig = rig(scratch, plan.size, args.simulate)?;
    let device = Probe::of(&rig)?;
    let results = runner::run_all(&rig, plan, &device)?;
    Ok(Findings {
        folder: path::absolute(&args.dir)
            .as_ref()
            .unwrap_or(&args.dir)
            .display()
            .to_string(),
        file_bytes: plan.size,
        cache_bytes: plan.cache,
        page_size: plan.page_size,
        quick: plan.quick,
        simulated: plan.simulated,
        recommendation: Advice::new(&Evidence {
            outcomes: &results,
            plan,
            device: &device,
            curve: curve.as_ref(),
            disk_cache: disk_cache
                .as_ref()
                .map(|(folder, device)| (*folder, device)),
        }),
        curve,
        warnings: caveats::warnings(&device, args.simulate, &results),
        notes: caveats::notes(plan),
        device,
        results,
    })
}
