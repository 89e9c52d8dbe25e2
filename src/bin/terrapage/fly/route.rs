//! The camera's fixed path, a figure of eight, and the tiles that it sees.

use std::f64::consts::TAU;

use super::hgt::{Grid, Window};

const TILE_SIDE: usize = 256;

/// How far the path swings from the middle, east and north, as a share of the map. The tiles
/// around it then reach all four edges of a 3-arc-second file.
const SWING: [f64; 2] = [0.42, 0.32];

/// Where the camera is after `lap` laps, as a share of the map from its north-west corner.
pub fn position(lap: f64) -> [f64; 2] {
    let angle = TAU * lap;
    [
        0.5 + SWING[0] * angle.sin(),
        0.5 - SWING[1] * (2.0 * angle).sin(),
    ]
}

/// The tile under the camera and its neighbours, row by row. Those at the file's east and south
/// edges are partial.
pub fn tiles_in_view(grid: Grid, lap: f64) -> Vec<Window> {
    let [columns, rows] = position(lap).map(|share| {
        let below = (share * grid.side as f64) as usize / TILE_SIDE;
        (below.saturating_sub(1)..=below + 1)
            .map(|tile| tile * TILE_SIDE..grid.side.min((tile + 1) * TILE_SIDE))
            .filter(|samples| !samples.is_empty())
    });
    let row_of_tiles = |rows: std::ops::Range<usize>| {
        columns.clone().map(move |columns| Window {
            columns,
            rows: rows.clone(),
        })
    };
    rows.flat_map(row_of_tiles).collect()
}
