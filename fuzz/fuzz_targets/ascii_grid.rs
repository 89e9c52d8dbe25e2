//! Any text, and any edit of a valid one, as an ESRI or GRASS ASCII grid.

#![no_main]

mod elevation;

use elevation::files::{ESRI_GRID, GRASS_GRID};
use elevation::{check, edited};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for text in [
        edited(ESRI_GRID, bytes),
        edited(GRASS_GRID, bytes),
        bytes.to_vec(),
    ] {
        check(&[("a.asc", &text), ("a.prj", bytes)], |opener| opener);
    }
});
