//! Edits heights in a file larger than its cache, and makes the changes durable.

use std::sync::Arc;

use terrapage::{CachedFile, DiskFile, File, FileCache};

const SIDE: u64 = 2048;

fn main() -> terrapage::Result<()> {
    let cache = FileCache::builder().capacity_bytes(1 << 20).build()?;
    let disk: Arc<dyn File> = Arc::new(DiskFile::temporary()?);
    let heights = CachedFile::new(disk, &cache)?;

    // A cone, one sample at a time: 4 million writes reach the disk as a few hundred.
    for y in 0..SIDE {
        for x in 0..SIDE {
            let distance = (x.abs_diff(SIDE / 2) as f64).hypot(y.abs_diff(SIDE / 2) as f64);
            let height = (3000.0 - 2.0 * distance) as i16;
            heights.write_all_at(&height.to_be_bytes(), 2 * (y * SIDE + x))?;
        }
    }
    heights.sync()?;

    let mut peak = [0; 2];
    heights.read_exact_at(&mut peak, 2 * (SIDE / 2 * SIDE + SIDE / 2))?;
    println!("the peak is at {} m", i16::from_be_bytes(peak));
    println!("{:#?}", cache.stats());
    heights.close()
}
