//! `terrapage run`: checks a whole recipe, and then writes its outputs in their order.

use std::{fmt, path::PathBuf, time::Instant};

use anyhow::{Context, Result};
use clap::value_parser;
use serde::Serialize;
use terrapage::{
    FileCache,
    config::{Diagnostics, Value},
    terrain::Conversion,
};

use super::outputs::{Checker, Output};
use super::{
    failed,
    members::Members,
    resources, sources,
    types::{parsed, whole_in},
};
use crate::convert::{Planned, Staged, Totals, Written};
use crate::flags::access::Access;
use crate::flags::read::parse_order;
use crate::report::{Format, counted};
use crate::resources::{THREADS_MAX, threads_or_processors};
use crate::{flags::convert::Overwrite, size::Size, warnings};

/// Carry out a recipe: a checked script of sources, their corrections, and several outputs
#[derive(clap::Args, Debug)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct Args {
    /// The script; `terrapage recipe docs` tells what it can say
    #[arg(value_name = "RECIPE.tps")]
    recipe: PathBuf,
    /// Give a member of the recipe another value; may be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
    /// Look for mistakes in the recipe, its inputs and its outputs, and write nothing
    #[arg(long)]
    check: bool,
    /// Fail at the first warning, before any output appears
    #[arg(long)]
    strict: bool,
    /// Memory for the page cache, in place of what the recipe says
    #[arg(long, value_name = "SIZE", allow_hyphen_values = true)]
    cache: Option<Size>,
    /// The cache's pages, in place of what the recipe says
    #[arg(long, value_name = "SIZE", allow_hyphen_values = true)]
    page_size: Option<Size>,
    /// Threads that read and pack tiles, in place of what the recipe says
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=i64::from(THREADS_MAX)))]
    threads: Option<u16>,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    format: Format,
}

const EXAMPLES: &str = "\
Examples:
  terrapage run alps.tps --check
  terrapage run alps.tps --set shift=-0.4 --force

A recipe:
  shift = 0;
  sources = [<./srtm>, {Source: <./lidar.tif>, offset = shift}];
  outputs = [<./alps.tpg>, {Output: <./alps.png>, level = 2}];";

/// A recipe in which no mistake was found.
struct Job {
    cache: FileCache,
    threads: usize,
    conversion: Conversion,
    outputs: Vec<Output>,
}

#[derive(Serialize)]
struct Summary {
    recipe: String,
    check: bool,
    #[serde(flatten)]
    totals: Totals,
    cache_bytes: usize,
    page_size: usize,
    threads: usize,
    outputs: Vec<Outcome>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Outcome {
    Planned(Planned),
    Written(Written),
}

pub fn run(args: Args, access: Access) -> Result<()> {
    let start = Instant::now();
    let job = check(&args, access)?;
    let outputs = match args.check {
        true => Vec::from_iter(
            job.outputs
                .iter()
                .map(|output| Outcome::Planned(Planned::from(&output.planned))),
        ),
        false => write(job.outputs)?,
    };
    args.format.print_with_warnings(&Summary {
        recipe: args.recipe.display().to_string(),
        check: args.check,
        totals: Totals {
            input_count: job.conversion.inputs().len(),
            skipped_count: job.conversion.skipped().len(),
            seconds: start.elapsed().as_secs_f64(),
        },
        cache_bytes: job.cache.capacity_bytes(),
        page_size: job.cache.page_size(),
        threads: job.threads,
        outputs,
    })
}

/// Each output appears as soon as it is whole, or in a strict run once all are.
fn write(outputs: Vec<Output>) -> Result<Vec<Outcome>> {
    let (mut written, mut staged, count) = (Vec::new(), Vec::new(), outputs.len());
    let explained = |path: &Value, error: anyhow::Error, done: usize| {
        let error = path.error(format_args!("{error:#}"));
        let help = || {
            format!(
                "{} before this one had been written, and will stay",
                counted(done as u64, "output")
            )
        };
        failed(
            if done == 0 {
                error
            } else {
                error.with_help(help())
            }
            .into(),
        )
    };
    for Output { path, planned } in outputs {
        let output = Staged::new(planned);
        warnings::check()?;
        staged.push((
            output.map_err(|error| explained(&path, error, written.len()))?,
            path,
        ));
        if !warnings::is_strict() || staged.len() == count {
            for (output, path) in staged.drain(..) {
                written.push(Outcome::Written(
                    output
                        .publish()
                        .map_err(|error| explained(&path, error, written.len()))?,
                ));
            }
        }
    }
    Ok(written)
}

/// Goes on after each mistake as far as it can, so as to report them together.
fn check(args: &Args, access: Access) -> Result<Job> {
    let mut mistakes = Diagnostics::new();
    let members = Members::load(&args.recipe, &args.set, &mut mistakes)?;

    let cache = (members.get("cache"))
        .and_then(|cache| resources::cache(&cache, args.cache, args.page_size));
    let cache = (mistakes.keep(cache)).map_or_else(|| FileCache::builder().build(), Ok)?;
    let threads = (members.get("threads")).and_then(|count| whole_in(&count, 1..=THREADS_MAX));
    let threads = threads_or_processors(args.threads.or(mistakes.keep(threads).flatten()));

    let order = members
        .get("order")
        .and_then(|order| parsed(&order, parse_order));
    let order = mistakes.keep(order).flatten().unwrap_or_default();
    let is_strict = members.get("strict").and_then(|strict| strict.to::<bool>());
    if mistakes.keep(is_strict) == Some(true) {
        warnings::be_strict();
    }

    // Nothing is read until it is certain how: a mistake here could mean a request that was not wanted.
    let Some(own) = mistakes.keep(resources::access(&members)) else {
        return Err(failed(mistakes));
    };
    crate::access::install(access.or(own))?;

    let sources = mistakes.keep(members.get("sources"));
    let outputs = members.get("outputs");
    let reprojects = outputs.as_ref().is_ok_and(super::shape::any_reprojects);
    let inputs = sources.map(|sources| {
        sources::find(
            &sources,
            &cache,
            (threads, order),
            reprojects,
            &mut mistakes,
        )
    });
    let inputs = inputs.unwrap_or_default();
    let checker = Checker::new(&inputs, &cache, args.overwrite);
    let outputs = outputs.and_then(|outputs| checker.check(&outputs));
    let outputs = mistakes.keep(outputs).unwrap_or_default();

    // A warning of a strict run cancels the search, which is no mistake of the recipe.
    warnings::check()?;
    mistakes.into_result().map_err(failed)?;
    Ok(Job {
        cache,
        threads,
        conversion: inputs.conversion.context("there is no input")?,
        outputs,
    })
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verb = if self.check { "Checked" } else { "Read" };
        writeln!(f, "{verb} {}.", self.totals)?;
        self.outputs.iter().try_for_each(|output| match output {
            Outcome::Planned(planned) => writeln!(f, "Would write {planned}."),
            Outcome::Written(written) => written.fmt(f),
        })
    }
}
