//! `terrapage bench`: measures the cache beside `pread` and `mmap` on the user's own disk.

// What is run.
mod case;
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

use std::path::{self, PathBuf};

use anyhow::{Context, Result, ensure};

use self::{advice::Advice, contents::Contents, findings::Findings, plan::Plan, probe::Probe};
use self::{rig::Rig, scratch::Scratch, simulated::Model};
use crate::flags::convert::Overwrite;
use crate::output::OutputFile;
use crate::{failure, report::Format, size::Size};

/// Larger than the cache in a drive, and written in seconds.
const SIZE_DEFAULT: Size = Size(1 << 30);
const SIZE_DEFAULT_QUICK: Size = Size(256 << 20);
/// Two tiles a side, and one streaming read.
const SIZE_MIN: Size = Size(1 << 20);
/// What the file must hold is kept in a 4096th of its size.
const SIZE_MAX: Size = Size(4 << 40);
/// Four pages.
const CACHE_MIN: Size = Size(64 << 10);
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
    /// The cache, 64KiB or more; one sweep uses up to twice this [default: a quarter of the file,
    /// up to 256MiB]
    #[arg(long, value_name = "SIZE", allow_hyphen_values = true)]
    cache: Option<Size>,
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
  terrapage bench --simulate hdd --json";

pub fn run(args: Args) -> Result<()> {
    let plan = args.plan().map_err(failure::usage)?;
    let check = |report| OutputFile::check(report, args.overwrite, &[]);
    let output = args.report.as_deref().map(check).transpose()?;
    let scratch = Scratch::create(&args.dir, plan.size.0)?;
    let findings =
        measure(&args, &plan, scratch).with_context(|| args.dir.display().to_string())?;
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
        ensure!(
            cache >= CACHE_MIN,
            "a --cache of {cache} is too small; the least is {CACHE_MIN}"
        );
        terrapage::FileCache::builder()
            .capacity_bytes(cache.in_memory())
            .build()?;
        Ok(Plan {
            size,
            cache,
            quick: self.quick,
            simulated: self.simulate.is_some(),
        })
    }
}

fn measure(args: &Args, plan: &Plan, mut scratch: Scratch) -> Result<Findings> {
    ensure!(
        plan.size <= SIZE_MAX,
        "the test file can have at most {SIZE_MAX}; choose a smaller --size"
    );
    let contents = Contents::new(plan.size.0);
    scratch
        .fill(&contents)
        .context("cannot write the test file")?;
    let rig = Rig::new(scratch, contents, args.simulate);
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
        quick: plan.quick,
        simulated: plan.simulated,
        recommendation: Advice::new(&results, plan, device.kind),
        warnings: caveats::warnings(&device, args.simulate, &results),
        notes: caveats::notes(plan),
        device,
        results,
    })
}
