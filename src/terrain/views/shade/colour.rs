//! The shades and colours of a gradient. A gradient is given as the rise over the run to the east and to the
//! north.

use std::f32::consts::FRAC_1_SQRT_2;

/// From the lowest ground to the highest: green, through straw and brown, to grey and white.
const TINTS: [(f32, [f32; 3]); 6] = [
    (0.0, [92.0, 142.0, 98.0]),
    (0.15, [152.0, 180.0, 118.0]),
    (0.35, [222.0, 210.0, 150.0]),
    (0.6, [192.0, 152.0, 112.0]),
    (0.82, [196.0, 184.0, 176.0]),
    (1.0, [255.0, 255.0, 255.0]),
];

/// From the deepest water to the shore.
const SEA: [(f32, [f32; 3]); 2] = [(0.0, [30.0, 62.0, 122.0]), (1.0, [172.0, 208.0, 232.0])];

/// No dry land lies lower. In a map that does, all below 0 is sea.
const LAND_MIN: f64 = -450.0;

/// The brightness from 0 to 1, under a sun in the north-west and 45 degrees up.
#[inline(always)]
pub(super) fn light(east: f32, north: f32) -> f32 {
    let light = (FRAC_1_SQRT_2 + 0.5 * (east - north)) / (1.0 + east * east + north * north).sqrt();
    // Unlike `max`, this keeps a void.
    if light < 0.0 { 0.0 } else { light }
}

pub(super) fn slope(east: f32, north: f32) -> f32 {
    (east * east + north * north).sqrt().atan().to_degrees()
}

/// NaN for level ground.
pub(super) fn aspect(east: f32, north: f32) -> f32 {
    let degrees = (-east).atan2(-north).to_degrees();
    if (east, north) == (0.0, 0.0) {
        f32::NAN
    } else {
        (degrees + 360.0) % 360.0
    }
}

pub(super) fn normal(east: f32, north: f32) -> u32 {
    let length = (1.0 + east * east + north * north).sqrt();
    opaque([-east, -north, 1.0].map(|part| 127.5 + 127.5 * part / length))
}

/// For ground at `height`, in a map whose heights run from `low` to `high`.
pub(super) fn relief(height: f64, (low, high): (f64, f64), east: f32, north: f32) -> u32 {
    let (tints, low, high) = match (low < LAND_MIN, height < 0.0) {
        (false, _) => (&TINTS[..], low, high),
        (true, false) => (&TINTS[..], 0.0, high),
        (true, true) => (&SEA[..], low, high.min(0.0)),
    };
    let share = if high > low {
        ((height - low) / (high - low)).clamp(0.0, 1.0) as f32
    } else {
        0.0
    };
    let upper = tints
        .iter()
        .position(|tint| tint.0 >= share)
        .unwrap_or(0)
        .max(1);
    let ((start, low), (end, high)) = (tints[upper - 1], tints[upper]);
    // Level ground has its tint as it is, and shadows keep some of it.
    let (t, light) = (
        (share - start) / (end - start),
        0.35 + 0.65 * light(east, north) / FRAC_1_SQRT_2,
    );
    opaque([0, 1, 2].map(|at| (low[at] + (high[at] - low[at]) * t) * light))
}

fn opaque([red, green, blue]: [f32; 3]) -> u32 {
    u32::from_le_bytes([red, green, blue, 255.0].map(|part| (part + 0.5) as u8))
}
