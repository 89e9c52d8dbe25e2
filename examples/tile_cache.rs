//! Keeps decoded tiles in an object cache with a byte budget, above a page cache.

use std::sync::Arc;
use std::time::Duration;

use terrapage::cache::{ObjectSource, PageIndex, Priority};
use terrapage::{CachedFile, File, FileCache, MemoryFile, ObjectCache, Result};

const TILE_SAMPLES: usize = 256 * 256;
const TILES: u32 = 64;

struct Tile(Vec<f32>);

/// Decodes tiles of big-endian samples that lie one after another in a file.
struct Decoder(CachedFile);

impl ObjectSource<Tile> for Decoder {
    fn load(&self, index: PageIndex) -> Result<Tile> {
        let mut bytes = vec![0; 2 * TILE_SAMPLES];
        let offset = index.get() * bytes.len() as u64;
        self.0.read_exact_at(&mut bytes, offset)?;
        let samples = bytes.as_chunks().0.iter();
        Ok(Tile(
            samples
                .map(|&pair| i16::from_be_bytes(pair).into())
                .collect(),
        ))
    }

    fn weight(&self, _: PageIndex) -> u64 {
        (TILE_SAMPLES * size_of::<f32>()) as u64
    }
}

fn main() -> Result<()> {
    let terraces =
        (0..TILES as i16).flat_map(|tile| (100 * tile).to_be_bytes().repeat(TILE_SAMPLES));
    let pages = FileCache::builder().capacity_bytes(2 << 20).build()?;
    let file = CachedFile::new(Arc::new(MemoryFile::from(Vec::from_iter(terraces))), &pages)?;

    let cache = ObjectCache::<Tile>::builder().max_weight(4 << 20).build()?;
    let tiles = cache.attach(Decoder(file))?;

    // The first tile is locked, as a renderer would lock its coarsest.
    let mut guard = cache.begin();
    let _root = guard.read(&tiles, 0)?.lock_page();

    for camera in 1..TILES - 1 {
        let next = PageIndex::from(camera + 1);
        let request = tiles.prefetch(next..=next, Priority::NORMAL);
        match guard.try_read(&tiles, camera)? {
            Some(tile) => println!("tile {camera} is at {} m", tile.0[0]),
            None => println!("tile {camera} is not here yet; drawing the root"),
        }
        // In place of the rest of the frame.
        request.wait_timeout(Duration::from_millis(16));
    }
    guard.end();
    println!("{:#?}", cache.stats());
    Ok(())
}
