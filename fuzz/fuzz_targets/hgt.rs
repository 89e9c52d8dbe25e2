//! An SRTM tile of any name, with any first bytes, and of about the right length.

#![no_main]

mod elevation;

use elevation::check;
use terrapage::fs::Path;

libfuzzer_sys::fuzz_target!(|input: (i8, &str, &[u8])| {
    let (surplus, name, start) = input;
    let mut tile = start.to_vec();
    tile.resize((2 * 1201 * 1201 + i64::from(surplus / 64)) as usize, 0);
    let name = format!(
        "{}.hgt",
        String::from_iter(name.chars().take(40)).replace(':', "")
    );
    if Path::is_name(&name) && !name.contains(|c: char| c.is_control() || "*?".contains(c)) {
        check(&[(&name, &tile)], |opener| opener);
    }
});
