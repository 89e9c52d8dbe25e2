//! The camera's fixed path, a figure of eight.

use std::f64::consts::TAU;

/// How far the path swings from the middle, east and north, as a share of the map. It stays a
/// little inside the edges.
const SWING: [f64; 2] = [0.42, 0.32];

/// Where the camera is after `lap` laps, as a share of the map from its north-west corner.
pub fn position(lap: f64) -> [f64; 2] {
    let angle = TAU * lap;
    [
        0.5 + SWING[0] * angle.sin(),
        0.5 - SWING[1] * (2.0 * angle).sin(),
    ]
}
