//! Shaded relief in the manner of printed maps: tints by height, warm light from the north-west,
//! cool shadows and darker valleys.

use super::overview::{Overview, SIDE};
use super::picture::{Colour, Picture, mix};

/// Tints from sea level to the highest point.
const TINTS: [(f32, Colour); 7] = [
    (0.00, [104.0, 150.0, 106.0]),
    (0.12, [142.0, 174.0, 116.0]),
    (0.28, [200.0, 200.0, 140.0]),
    (0.44, [208.0, 178.0, 132.0]),
    (0.58, [186.0, 166.0, 150.0]),
    (0.70, [226.0, 224.0, 226.0]),
    (0.85, [252.0, 252.0, 255.0]),
];
/// Lower country does not use all the tints, or its hills would get snow.
const TOP_METRES_MIN: f32 = 2500.0;

const SHALLOWS: Colour = [150.0, 196.0, 216.0];
const DEEPS: Colour = [74.0, 126.0, 172.0];
/// The edge of a continental shelf.
const DEEPS_METRES: f32 = 200.0;
/// No landscape has this colour.
const VOID: Colour = [190.0, 90.0, 180.0];

const SUNLIGHT: Colour = [255.0, 250.0, 228.0];
const SHADOW: Colour = [28.0, 40.0, 72.0];
/// Unit vector to the sun: east, south, up. Lit from the south, hills would look like hollows.
const SUN: [f32; 3] = [-0.55, -0.45, 0.70];

/// Heights are scaled until the land has this mean slope, so that plains show and mountains keep
/// detail in their shadows.
const SLOPE_SHOWN: f32 = 0.42;
/// In metres a pixel. Stretching flatter land would show the steps between whole metres.
const SLOPE_MIN: f32 = 6.0;
/// In pixels: a place is in a valley if the ground this far around it is higher.
const VALLEY_RADII: [isize; 2] = [4, 11];

pub fn shade(map: &Overview) -> Picture {
    let (mut top, mut slope_sum, mut land) = (TOP_METRES_MIN, 0.0, 0_u32);
    for (x, y) in Overview::places() {
        if let Some(height) = map.height(x, y).filter(|&height| height > 0.0) {
            let [east, south] = slope(map, x, y, height);
            top = top.max(height);
            slope_sum += f64::from(east.hypot(south));
            land += 1;
        }
    }
    let scale = SLOPE_SHOWN / SLOPE_MIN.max((slope_sum / f64::from(land.max(1))) as f32);
    let colour = |(x, y)| match map.height(x, y) {
        None => VOID,
        Some(height) if height <= 0.0 => mix(SHALLOWS, DEEPS, -height / DEEPS_METRES),
        Some(height) => {
            let [east, south] = slope(map, x, y, height).map(|slope| slope * scale);
            let facing = (SUN[2] - SUN[0] * east - SUN[1] * south) / east.hypot(south).hypot(1.0);
            let light = facing - SUN[2] - 0.45 * scale * enclosure(map, x, y, height);
            match light > 0.0 {
                true => mix(tint(height / top), SUNLIGHT, 1.1 * light),
                false => mix(tint(height / top), SHADOW, 0.85 * (-1.2 * light).tanh()),
            }
        }
    };
    Picture::new(SIDE, Overview::places().map(colour).collect())
}

/// The rise to the east and to the south, in metres a pixel. A void counts as level ground.
fn slope(map: &Overview, x: isize, y: isize, height: f32) -> [f32; 2] {
    let at = |x, y| map.height(x, y).unwrap_or(height);
    [at(x + 1, y) - at(x - 1, y), at(x, y + 1) - at(x, y - 1)].map(|rise| rise / 2.0)
}

/// The mean slope up to the surroundings: positive in a valley, negative on a ridge.
fn enclosure(map: &Overview, x: isize, y: isize, height: f32) -> f32 {
    const LINES: [(isize, isize); 4] = [(1, 0), (0, 1), (1, 1), (1, -1)];
    let across = |radius: isize, (dx, dy): (isize, isize)| {
        let ahead = map.height(x + dx * radius, y + dy * radius)?;
        let behind = map.height(x - dx * radius, y - dy * radius)?;
        Some(((ahead + behind) / 2.0 - height) / radius as f32)
    };
    let slopes = VALLEY_RADII
        .iter()
        .flat_map(|&radius| LINES.map(|line| across(radius, line)));
    slopes.flatten().sum::<f32>() / (VALLEY_RADII.len() * LINES.len()) as f32
}

fn tint(share: f32) -> Colour {
    let above = (TINTS.partition_point(|&(stop, _)| stop < share)).clamp(1, TINTS.len() - 1);
    let ((from, low), (to, high)) = (TINTS[above - 1], TINTS[above]);
    mix(low, high, (share - from) / (to - from))
}
