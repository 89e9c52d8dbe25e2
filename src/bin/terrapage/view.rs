//! `terrapage view`: the terrain application in a window.

use anyhow::{Result, anyhow};
use terrapage::app::{Size, WindowLoop};

use crate::viewer::{self, Viewer, source::SourceArgs, world::WorldArgs};

/// Fly over elevation files in a window, with keys and mouse
#[derive(clap::Args, Debug)]
#[command(allow_negative_numbers = true, after_help = after_help())]
pub struct Args {
    /// The window's size at the start
    #[arg(long, value_name = "WIDTHxHEIGHT", default_value = "960x540", value_parser = viewer::resolution)]
    resolution: Size,
    /// Fill the screen
    #[arg(long)]
    full_screen: bool,
    #[command(flatten)]
    world: WorldArgs,
    #[command(flatten)]
    source: SourceArgs,
}

fn after_help() -> String {
    let controls = viewer::CONTROLS.replace('\n', "\n  ");
    format!(
        "Controls:
  {controls}

Examples:
  terrapage view
  terrapage view N27E086.hgt
  terrapage view world.tpg --globe
  terrapage view https://example.org/alps.tpg --cache 256MiB"
    )
}

pub fn run(args: Args) -> Result<()> {
    // The window may grow, and the caches cannot.
    let plan = args.source.check(viewer::PIXELS_MAX)?;
    let window = WindowLoop::connect().map_err(|error| {
        anyhow!("{error}, so there can be no window; `terrapage fly --out PICTURE.png` needs none")
    })?;
    let source = plan.open()?;
    let title = format!(
        "{} - terrapage",
        source.name.as_deref().unwrap_or("synthetic terrain")
    );
    let window = window
        .title(title)
        .size(args.resolution)
        .full_screen(args.full_screen);
    window.run(&mut Viewer::interactive(source, &args.world)?)?;
    Ok(())
}
