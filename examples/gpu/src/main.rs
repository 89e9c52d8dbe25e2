//! A terrain renderer on wgpu: stitched meshes, a minimap, picking, live edits, layers and a globe.
//!
//! `scene.rs` has the streamer's settings and the queries, `renderer.rs` the uploads and the draws, and
//! `editor.rs` the edits. The rest is what any program on wgpu has.

mod editor;
mod offscreen;
mod renderer;
mod scene;
mod terrain;
#[cfg(test)]
mod tests;
mod window;

use std::path::PathBuf;

use anyhow::Result;
use clap::Parser;

use crate::editor::Tool;
use crate::offscreen::Offscreen;
use crate::scene::Scene;

const SIZE: [u32; 2] = [1280, 720];

/// Draws terrain on the GPU
#[derive(Parser)]
#[command(
    after_help = "Arrows turn, the wheel zooms, and a click goes there. D digs at the ring, and C cuts a hole."
)]
struct Args {
    /// A .tpg dataset [default: made-up terrain]
    dataset: Option<PathBuf>,
    /// Let D and C change the dataset's file
    #[arg(long, requires = "dataset")]
    edit: bool,
    /// Lay the map on a globe
    #[arg(long)]
    globe: bool,
    /// Hang skirts from the patches, in place of stitching them
    #[arg(long)]
    skirts: bool,
    /// The eye's distance from the ring, as a share of the map's width
    #[arg(long, default_value_t = 0.12)]
    distance: f64,
    /// Save a picture, and open no window. Made-up terrain gets a crater and a hole first
    #[arg(long, value_name = "FILE")]
    png: Option<PathBuf>,
}

fn main() -> Result<()> {
    let args = Args::parse();
    let mut scene = Scene::new(&args)?;
    let Some(path) = &args.png else {
        return window::run(scene);
    };
    let mut offscreen = Offscreen::new(SIZE)?;
    if args.dataset.is_none() {
        offscreen.draw(&mut scene)?;
        for (pixel, tool) in [([480.0, 470.0], Tool::Dig), ([800.0, 500.0], Tool::Cut)] {
            if let Some(place) = scene.pick(pixel, SIZE)? {
                scene.editor.apply(tool, scene.sample_at(place))?;
            }
        }
    }
    offscreen.save(&mut scene, path)
}
