//! Any edit of an MBTiles database, whose tiles are in a table or behind a view.

#![no_main]

mod elevation;

use std::{fs, sync::LazyLock};

use elevation::{check_lazy, edited};

const TABLE: &str = "CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data);
    INSERT INTO tiles SELECT *, (SELECT * FROM image) FROM map;";
const VIEW: &str = "CREATE VIEW tiles AS SELECT *, (SELECT * FROM image) AS tile_data FROM map;";

static FILES: LazyLock<[Vec<u8>; 2]> = LazyLock::new(|| [TABLE, VIEW].map(valid_file));

fn valid_file(tiles: &str) -> Vec<u8> {
    let mut tile = Vec::new();
    image_webp::WebPEncoder::new(&mut tile)
        .encode(&[128; 3 * 64 * 64], 64, 64, image_webp::ColorType::Rgb8)
        .unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    let database = rusqlite::Connection::open(&file).unwrap();
    let schema = "PRAGMA page_size = 512;
        CREATE TABLE metadata (name, value);
        INSERT INTO metadata VALUES ('encoding', 'terrarium'), ('bounds', '-180,-85,180,85');
        CREATE TABLE map (zoom_level, tile_column, tile_row);
        INSERT INTO map VALUES (0, 0, 0), (1, 0, 1), (1, 1, 0);
        CREATE TABLE image (bytes);";
    database.execute_batch(schema).unwrap();
    (database.execute("INSERT INTO image VALUES (?)", [tile])).unwrap();
    database.execute_batch(tiles).unwrap();
    let bytes = fs::read(&file).unwrap();
    assert!(elevation::open(&[("a.mbtiles", &bytes)], |opener| opener).is_some());
    bytes
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some((&choice, edits)) = bytes.split_first() {
        let valid = &FILES[usize::from(choice) % FILES.len()];
        check_lazy(&[("a.mbtiles", &edited(&valid[..], edits))]);
    }
});
