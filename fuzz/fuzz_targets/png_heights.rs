//! PNG files of any kind and size, with any rows, and edits of those.

#![no_main]

mod elevation;

use elevation::{check, edited, files::png};
use terrapage::terrain::PngEncoding;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&[width, height, bits, colours, flags], rest)) = bytes.split_first_chunk() else {
        return;
    };
    let size = (u32::from(width % 20), u32::from(height % 20));
    let kind = [1 << (bits % 5), colours % 7, flags & 1];
    let chunks = [("PLTE", &[9_u8; 12][..]), ("tRNS", &[0_u8; 2][..])];
    let chunks = &chunks[usize::from(flags >> 1 & 1)..][..usize::from(flags >> 2 & 1)];
    // Zeros are valid rows for every size: unfiltered, and black.
    let file = png(size, kind, chunks, &[edited(vec![0; 4096], rest)]);
    let encoding = [PngEncoding::Terrarium, PngEncoding::TerrainRgb][usize::from(flags >> 7)];
    for file in [edited(&file[..], rest), file] {
        check(&[("a.png", &file)], |opener| opener.png_encoding(encoding));
    }
});
