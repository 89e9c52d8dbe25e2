//! Reads and decodes random full-resolution tiles of a dataset, for benches/convert.py.
//!
//! `cargo bench --bench tiles -- DATASET.tpg X,Y...` prints the mean microseconds for those tiles.

use std::{env, hint::black_box, sync::Arc, time::Instant};

use terrapage::terrain::{Dataset, Layer, TileId};
use terrapage::{DiskFile, FileCache, FileFlags, Result};

fn main() -> Result<()> {
    let mut arguments = env::args().skip(1).filter(|argument| argument != "--bench");
    let Some(path) = arguments.next().filter(|path| path.ends_with(".tpg")) else {
        println!("benches/convert.py runs this one, on a dataset that it makes");
        return Ok(());
    };
    let tiles = Vec::from_iter(arguments.map(|place| {
        let (x, y) = place.split_once(',').expect("a tile is X,Y");
        TileId::new(0, x.parse().expect("a column"), y.parse().expect("a row"))
    }));
    // It starts empty and no tile is asked for twice, so each comes from the operating system.
    let cache = FileCache::builder().build()?;
    let dataset = Dataset::open(Arc::new(DiskFile::open(path, FileFlags::READ)?), &cache)?;
    let start = Instant::now();
    for &tile in &tiles {
        black_box(
            dataset
                .read_tile(Layer::Elevation, tile)?
                .expect("the tile has data"),
        );
    }
    println!(
        "{}",
        start.elapsed().as_secs_f64() * 1e6 / tiles.len() as f64
    );
    Ok(())
}
