//! Keeps tiles in one crash-safe file, and updates one while a reader still sees the old ones.
//!
//! `cargo run --example tile_store [FILE]`. With a file, each run goes on from the last.

use std::sync::Arc;

use terrapage::progress::Progress;
use terrapage::store::{BlockId, BlockIndex, BlockStorage, RootSlot, Snapshot};
use terrapage::{DiskFile, FileCache, FileFlags, Result};

/// From a tile's row and column to the block that has its samples.
type Tiles = BlockIndex<(u32, u32), BlockId>;

const TILES: RootSlot = RootSlot::new(0);
const TILE_BYTES: usize = 64 * 64;

fn height(tiles: Tiles, snapshot: &Snapshot, tile: (u32, u32)) -> Result<Option<u8>> {
    let block = tiles.find(snapshot, &tile)?;
    block.map(|id| Ok(snapshot.read(id)?[0])).transpose()
}

fn main() -> Result<()> {
    let file = match std::env::args_os().nth(1) {
        Some(path) => DiskFile::open(path, FileFlags::UPDATE)?,
        None => DiskFile::temporary()?,
    };
    let cache = FileCache::builder().capacity_bytes(1 << 20).build()?;
    let storage = BlockStorage::open_or_create(Arc::new(file), &cache)?;

    // Four times the cache, in one transaction.
    let mut transaction = storage.begin_write()?;
    let tiles = Tiles::open_or_create(&mut transaction, TILES)?;
    if tiles.is_empty(&transaction)? {
        for tile in (0..32).flat_map(|row| (0..32).map(move |column| (row, column))) {
            let block = transaction.allocate(&[(tile.0 + tile.1) as u8; TILE_BYTES])?;
            tiles.insert(&mut transaction, &tile, &block)?;
        }
    }
    transaction.commit()?;

    let before = storage.begin_read();
    let mut transaction = storage.begin_write()?;
    if let Some(block) = tiles.find(&transaction, &(3, 4))? {
        let mut samples = transaction.read(block)?;
        (samples.iter_mut()).for_each(|sample| *sample = sample.saturating_add(1));
        transaction.replace(block, &samples)?;
    }
    transaction.commit()?;

    let after = storage.begin_read();
    println!("before: {:?}", height(tiles, &before, (3, 4))?);
    println!("after: {:?}", height(tiles, &after, (3, 4))?);
    println!(
        "tiles in row 3: {}",
        tiles.range(&after, (3, 0)..(4, 0))?.count()
    );
    println!("{:#?}", storage.verify(&Progress::default())?);
    Ok(())
}
