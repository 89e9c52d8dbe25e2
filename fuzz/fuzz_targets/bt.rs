//! Any edit of a valid `.bt` file.

#![no_main]

mod elevation;

use elevation::{check, edited, files::bt};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = edited(bt(3, 2, &[7; 40]), bytes);
    check(&[("a.bt", &file), ("a.prj", bytes)], |opener| opener);
});
