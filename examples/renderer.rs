//! How a renderer plugs into the tile streamer: `cargo run --example renderer [DATASET.tpg]`.

use std::{collections::HashMap, sync::Arc, thread, time::Duration};

use terrapage::terrain::streamer::{Budget, Camera, TileStreamer};
use terrapage::terrain::{Dataset, MemoryHeightmap, Raster, Window};
use terrapage::{DiskFile, FileCache, FileFlags, MemoryFile, Result};

fn main() -> Result<()> {
    let budget = Budget::new(32 << 20);
    let cache = budget.page_cache().build()?;
    let dataset = match std::env::args_os().nth(1) {
        Some(path) => Dataset::open(Arc::new(DiskFile::open(path, FileFlags::READ)?), &cache)?,
        None => dunes(&cache)?,
    };
    let builder = TileStreamer::builder().capacity_bytes(budget.tile_capacity_bytes());
    let mut streamer = builder.build(&dataset)?;
    let terrain = streamer.bounds();
    let mut textures = HashMap::new(); // stands for the GPU

    for frame in 0..120 {
        let north = terrain.min[1] * (1.0 - f64::from(frame) / 60.0);
        let eye = [0.0, north, terrain.max[2] + 50.0];
        let selection = streamer.update(&Camera::new(eye, [0.0, 1.0, -0.3], [1280, 720]))?;
        for id in selection.left() {
            textures.remove(id);
        }
        for tile in selection.arrived() {
            textures.insert(tile.id(), tile.heights().to_vec());
        }
        for failure in selection.failures() {
            eprintln!("{} will be tried again: {}", failure.tile, failure.error);
        }
        let mut triangles = 0;
        for patch in selection.patches() {
            // A draw call: a grid over `patch.samples` of this texture, at `patch.bounds`.
            let _texture = &textures[&patch.tile.id()];
            triangles += 2 * patch.samples.area();
        }
        if frame % 20 == 0 {
            let (tiles, full) = (textures.len(), selection.is_full_detail());
            println!("frame {frame}: {triangles} triangles, {tiles} tiles, full detail: {full}");
        }
        thread::sleep(Duration::from_millis(16));
    }
    Ok(())
}

fn dunes(cache: &FileCache) -> Result<Dataset> {
    let height = |x: i64, y: i64| Some(((x + 2 * y) % 200 - 100).abs() as i16 / 4);
    let map = MemoryHeightmap::new(
        "dunes",
        Raster::from_fn(Window::new(0, 0, 2000, 2000), height)?,
    );
    Dataset::builder().create(&map, Arc::new(MemoryFile::new()), cache)
}
