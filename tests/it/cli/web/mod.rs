//! Web tiles from the command: converted, and served.

mod convert;
mod serve;

use super::Sandbox;

const TILE: &str = "N47E008.hgt";

/// An SRTM tile that rises by a metre with each column from `base`.
fn ramp(base: i16) -> Vec<u8> {
    (0..1201 * 1201)
        .flat_map(|at| (base + (at % 1201) as i16).to_be_bytes())
        .collect()
}

fn sandbox() -> Sandbox {
    Sandbox::with(TILE, &ramp(100))
}
