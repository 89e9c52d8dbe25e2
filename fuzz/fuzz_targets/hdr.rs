//! Any text, and any edit of a valid one, as the ESRI or ENVI header of raw samples.

#![no_main]

mod elevation;

use elevation::files::{ENVI_HEADER, ESRI_HEADER};
use elevation::{check, edited};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let samples = Vec::from_iter((0..=255).cycle().take(4096));
    let band = 1 + bytes.len() as u32 % 2;
    let padded = format!("{ESRI_HEADER}SKIPBYTES 2\nBANDROWBYTES 8\nTOTALROWBYTES 20\n");
    for text in [
        edited(padded, bytes),
        edited(ENVI_HEADER, bytes),
        bytes.to_vec(),
    ] {
        let files = [
            ("a.bil", &samples[..]),
            ("a.hdr", &text[..]),
            ("a.blw", bytes),
        ];
        check(&files, |opener| opener.band(band));
    }
});
