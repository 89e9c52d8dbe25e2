//! `terrapage fly`: the terrain application without a window, for one measured lap.

mod picture;
mod summary;

use std::path::PathBuf;

use anyhow::Result;
use clap::value_parser;
use terrapage::app::{HeadlessLoop, Size};

use self::summary::Summary;
use crate::flags::convert::Overwrite;
use crate::output::OutputFile;
use crate::report::Format;
use crate::viewer::{self, Pacing, Viewer, source::SourceArgs, world::WorldArgs};

/// Every frame's time is kept. This is over four hours at 60 frames a second.
const FRAMES_MAX: i64 = 1_000_000;

/// Fly a lap over elevation files without a window, and measure how their tiles stream
#[derive(clap::Args, Debug)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct Args {
    /// Frames for one lap of the path, up to 1000000
    #[arg(long, value_name = "N", default_value_t = 600, value_parser = value_parser!(u32).range(1..=FRAMES_MAX))]
    frames: u32,
    /// The size of a frame
    #[arg(long, value_name = "WIDTHxHEIGHT", default_value = "480x270", value_parser = viewer::resolution)]
    resolution: Size,
    /// Run at 60 frames a second, and never wait for a tile
    #[arg(long)]
    realtime: bool,
    /// Save the last frame
    #[arg(short, long, visible_alias = "output", value_name = "PICTURE.png")]
    out: Option<PathBuf>,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    world: WorldArgs,
    #[command(flatten)]
    source: SourceArgs,
}

const EXAMPLES: &str = "\
Examples:
  terrapage fly
  terrapage fly N27E086.hgt --resolution 1280x720 --out everest.png
  terrapage fly etopo.tif srtm/ --globe --toward 180,-17,900000 --out fiji.png
  terrapage fly srtm/ --cache 16MiB --json
  terrapage fly https://example.org/alps.tpg --realtime";

pub fn run(args: Args) -> Result<()> {
    let plan = args.source.check(args.resolution.area())?;
    let output = args
        .out
        .as_deref()
        .map(|out| OutputFile::check(out, args.overwrite, &[]));
    let output = output.transpose()?;
    // Before the work, and again once it is known what folders and wildcards hold.
    let spare = |inputs: &[PathBuf]| output.iter().try_for_each(|it| it.ensure_not_among(inputs));
    spare(&plan.local_paths())?;
    let source = plan.open()?;
    spare(&source.files)?;

    let pacing = match args.realtime {
        true => Pacing::Realtime,
        false => Pacing::Waiting,
    };
    let mut viewer = Viewer::on_lap(source, &args.world, pacing, args.frames)?;
    let lap = HeadlessLoop::new(args.resolution, args.frames.into());
    lap.paced(args.realtime).run(&mut viewer)?;

    let summary = Summary {
        picture: output.as_ref().map(OutputFile::to_string),
        ..Summary::of(&viewer, pacing, args.resolution)
    };
    if let Some(output) = output {
        output.write(|writer| picture::write(&mut viewer, args.resolution, writer))?;
    }
    args.format.print_with_warnings(&summary)
}
