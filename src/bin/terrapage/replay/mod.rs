//! `terrapage replay`: the cache's misses on a trace, beside those of LRU and of the optimum.

mod flight;
mod lines;
pub mod trace;
mod yardsticks;

use std::fmt;
use std::path::PathBuf;

use anyhow::Context;
use clap::builder::RangedU64ValueParser;
use serde::Serialize;
use terrapage::ObjectCache;
use terrapage::cache::{ObjectSource, PageIndex};

use crate::progress;
use crate::report::{Format, grouped};
use flight::Flight;
use trace::{REQUESTS_MAX, Trace};

const AFTER_HELP: &str = "\
A trace has one block number a line, or the four numbers of the ARC format: first block, block
count, and two that are ignored. It may be compressed with gzip or zstd. Blank lines and lines of
`*` are skipped. Each block is one page, the cache starts empty, and nothing is read ahead.

Examples:
  terrapage replay OLTP.lis.zst --slots 10000
  terrapage replay --flight with-scan --slots 400";

/// Count the cache's misses on a trace, beside LRU's and the optimum's
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Args {
    /// The trace file, of at most 100 million requests
    #[arg(required_unless_present = "flight")]
    trace: Option<PathBuf>,

    /// Replay a generated camera flight over a tiled terrain, in place of a file
    #[arg(long, value_name = "KIND", conflicts_with = "trace")]
    flight: Option<Flight>,

    /// The number of pages that the cache holds
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    slots: usize,

    /// Replay only the first N requests
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=REQUESTS_MAX as u64))]
    limit: Option<usize>,

    #[command(flatten)]
    format: Format,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let trace = match (&args.trace, args.flight) {
        (Some(path), _) => Trace::read(path, args.limit, 1).context(path.display().to_string())?,
        (None, flight) => flight.context("no trace was given")?.trace(args.limit),
    };
    // Slots beyond the distinct blocks would stay empty, and only cost memory.
    let slots = args.slots.min(trace.blocks());
    args.format.print(&Report {
        requests: trace.requests().len() as u64,
        blocks: trace.blocks() as u64,
        slots: args.slots as u64,
        misses: cache_misses(&trace, slots)?,
        lru_misses: yardsticks::lru_misses(&trace, slots),
        optimum_misses: yardsticks::optimum_misses(&trace, slots),
    })
}

/// Pages with nothing in them.
struct Blank;

impl ObjectSource<()> for Blank {
    fn load(&self, _: PageIndex) -> terrapage::Result<()> {
        Ok(())
    }
}

pub fn cache_misses(trace: &Trace, slots: usize) -> terrapage::Result<u64> {
    /// A few milliseconds' work.
    const REQUESTS_PER_STEP: usize = 1 << 14;

    let cache = ObjectCache::<()>::builder().slots(slots).build()?;
    let source = cache.attach(Blank)?;
    let steps = trace.requests().chunks(REQUESTS_PER_STEP);
    let bar = progress::bar("Replaying", steps.len() as u64);
    for step in bar.wrap_iter(steps) {
        let mut guard = cache.begin();
        for &block in step {
            guard.read(&source, block)?;
        }
    }
    Ok(cache.stats().misses)
}

#[derive(Serialize)]
struct Report {
    requests: u64,
    blocks: u64,
    slots: u64,
    misses: u64,
    lru_misses: u64,
    optimum_misses: u64,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [requests, blocks, slots] = [self.requests, self.blocks, self.slots].map(grouped);
        writeln!(
            f,
            "{requests} requests, {blocks} distinct blocks, {slots} slots\n"
        )?;
        writeln!(f, "{:9} {:>12} {:>11}", "policy", "misses", "miss ratio")?;
        for (policy, misses) in [
            ("terrapage", self.misses),
            ("LRU", self.lru_misses),
            ("optimum", self.optimum_misses),
        ] {
            let ratio = misses as f64 / self.requests as f64;
            writeln!(
                f,
                "{policy:9} {:>12} {ratio:>11.4}",
                grouped(misses).to_string()
            )?;
        }
        Ok(())
    }
}
