//! Any bytes as an `.r16` or `.r32` file, square or of any stated size.

#![no_main]

mod elevation;

use elevation::check;

libfuzzer_sys::fuzz_target!(|input: (u32, u32, &[u8])| {
    let (width, height, bytes) = input;
    for name in ["a.r16", "a.r32", "a.raw"] {
        check(&[(name, bytes)], |opener| opener);
        check(&[(name, bytes)], |opener| opener.raw_size(width, height));
    }
});
