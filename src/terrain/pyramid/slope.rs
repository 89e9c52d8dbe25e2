//! The direction in which the ground faces, as pixels.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::error::Result;
use crate::terrain::model::{Description, Raster, Sample, Window, ground_step::GroundStep};

/// East, north and up: from the north-west and 45 degrees high, as is usual on maps.
const SUN: [f64; 3] = [-0.5, 0.5, FRAC_1_SQRT_2];

pub(super) struct Slopes {
    /// With one more sample on each side than the pixels have.
    heights: Raster,
    /// How far east the next column is and north the next row, in the unit of the heights, for each row of
    /// pixels. For depths both are negated, which turns each slope round.
    steps: Vec<(f64, f64)>,
}

impl Slopes {
    /// For `window` of `level` of `map`, with the `heights` of it and of one sample around it.
    pub fn new(heights: Raster, window: Window, map: &Description, level: u8) -> Self {
        let (factor, metres_up) = (2_f64.powi(level.into()), map.metres_up());
        let step = GroundStep::of(map);
        let steps = window
            .rows()
            .map(|row| step.at((row as f64 + 0.5) * factor));
        Self {
            heights,
            steps: steps
                .map(|(east, north)| (east * factor / metres_up, north * factor / metres_up))
                .collect(),
        }
    }

    pub fn normal_map(&self) -> Result<Raster> {
        self.pixels(|normal| {
            let [red, green, blue] = normal.map(|part| (127.5 * (part + 1.0)).round() as u8);
            u32::from_le_bytes([red, green, blue, u8::MAX])
        })
    }

    pub fn shaded_relief(&self) -> Result<Raster> {
        self.pixels(|[east, north, up]| {
            (255.0 * (east * SUN[0] + north * SUN[1] + up * SUN[2])).round() as u8
        })
    }

    fn pixels<T: Sample>(&self, pixel: impl Fn([f64; 3]) -> T) -> Result<Raster> {
        let window = Window::new(1, 1, self.heights.width() - 2, self.heights.height() - 2);
        Raster::from_fn(window, |x, y| self.normal(x as u32, y as u32).map(&pixel))
    }

    fn normal(&self, x: u32, y: u32) -> Option<[f64; 3]> {
        let (here, steps) = (self.heights.get(x, y)?, self.steps[y as usize - 1]);
        // Next to a void, the slope is taken on the other side alone.
        let rise = |before: Option<f64>, after: Option<f64>| {
            let run = if before.is_some() && after.is_some() {
                2.0
            } else {
                1.0
            };
            (after.unwrap_or(here) - before.unwrap_or(here)) / run
        };
        let east = rise(self.heights.get(x - 1, y), self.heights.get(x + 1, y)) / steps.0;
        let north = rise(self.heights.get(x, y - 1), self.heights.get(x, y + 1)) / steps.1;
        let len = (east * east + north * north + 1.0).sqrt();
        Some([-east / len, -north / len, 1.0 / len])
    }
}
