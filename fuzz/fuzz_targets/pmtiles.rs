//! Any edit of a PMTiles archive whose directories are not compressed.

#![no_main]

mod elevation;

use elevation::{check_lazy, edited};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut tile = Vec::new();
    image_webp::WebPEncoder::new(&mut tile)
        .encode(&[128; 3 * 64 * 64], 64, 64, image_webp::ColorType::Rgb8)
        .unwrap();
    let len = u8::try_from(tile.len())
        .ok()
        .filter(|&len| len < 128)
        .unwrap();
    // The root has the tile of zoom 0 and a leaf, which has a run of three at zoom 1.
    let leaf = [1, 1, 3, len, 1];
    let sections: [&[u8]; 4] = [
        &[2, 0, 1, 1, 0, len, leaf.len() as u8, 1, 1],
        br#"{"encoding":"terrarium"}"#,
        &leaf,
        &tile,
    ];
    let (mut file, mut offset) = (b"PMTiles\x03".to_vec(), 127);
    for section in sections {
        file.extend(
            [offset, section.len() as u64]
                .map(u64::to_le_bytes)
                .concat(),
        );
        offset += section.len() as u64;
    }
    file.extend([0; 24].into_iter().chain([1, 1, 1, 4, 0, 1]));
    file.resize(127, 0);
    file.extend(sections.concat());
    check_lazy(&[("a.pmtiles", &edited(file, bytes))]);
});
