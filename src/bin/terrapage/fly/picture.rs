//! A square picture: drawing a path on it, and saving it as PNG.

use std::io::Write;

use anyhow::Result;

/// Red, green and blue, from 0 to 255.
pub type Colour = [f32; 3];

const PATH: Colour = [214.0, 40.0, 40.0];
/// A rim keeps the path visible on any ground.
const RIM: Colour = [255.0; 3];
const PATH_RADIUS: f64 = 2.0;
const RIM_WIDTH: f64 = 1.4;
const START_RADIUS: f64 = 8.0;
const ARROW_RADIUS: f64 = 6.5;
/// Where in the lap arrowheads show the direction.
const ARROWS: [f64; 4] = [0.05, 0.44, 0.55, 0.94];
const ARROW_LAPS: f64 = 0.009;
/// The path is a chain of discs: so many that they lie under half a pixel apart.
const DISCS: usize = 16_000;

/// `from`, moved `share` of the way to `to`, and no further.
pub fn mix(from: Colour, to: Colour, share: f32) -> Colour {
    std::array::from_fn(|channel| {
        from[channel] + (to[channel] - from[channel]) * share.clamp(0.0, 1.0)
    })
}

pub struct Picture {
    side: usize,
    pixels: Vec<Colour>,
}

impl Picture {
    pub fn new(side: usize, pixels: Vec<Colour>) -> Self {
        Self { side, pixels }
    }

    /// Draws the path that takes a share of a lap to a share of the picture's width and height.
    pub fn draw_lap(&mut self, position: impl Fn(f64) -> [f64; 2]) {
        // For each pixel, how far it lies outside the nearest disc.
        let mut distances = vec![f64::INFINITY; self.pixels.len()];
        for disc in 0..DISCS {
            let lap = disc as f64 / DISCS as f64;
            let centre = position(lap).map(|share| share * self.side as f64);
            let radius = disc_radius(lap);
            let reach = radius + RIM_WIDTH + 1.0;
            let [columns, rows] =
                centre.map(|at| (at - reach) as usize..self.side.min((at + reach) as usize + 1));
            for (x, y) in rows.flat_map(|y| columns.clone().map(move |x| (x, y))) {
                let distance = (x as f64 + 0.5 - centre[0]).hypot(y as f64 + 0.5 - centre[1]);
                let nearest = &mut distances[y * self.side + x];
                *nearest = nearest.min(distance - radius);
            }
        }
        for (pixel, distance) in self.pixels.iter_mut().zip(distances) {
            let rimmed = mix(*pixel, RIM, (0.5 + RIM_WIDTH - distance) as f32);
            *pixel = mix(rimmed, PATH, (0.5 - distance) as f32);
        }
    }

    pub fn write_png(&self, writer: &mut dyn Write) -> Result<()> {
        let bytes: Vec<_> = self
            .pixels
            .as_flattened()
            .iter()
            .map(|level| level.round() as u8)
            .collect();
        let mut encoder = png::Encoder::new(writer, self.side as u32, self.side as u32);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&bytes)?;
        Ok(writer.finish()?)
    }
}

fn disc_radius(lap: f64) -> f64 {
    match ARROWS.iter().rfind(|&&arrow| arrow <= lap) {
        _ if lap == 0.0 => START_RADIUS,
        Some(arrow) => PATH_RADIUS.max(ARROW_RADIUS * (1.0 - (lap - arrow) / ARROW_LAPS)),
        None => PATH_RADIUS,
    }
}
