//! Draws the streamer's patches in perspective, on the CPU.
//!
//! Each column of pixels is a walk over the ground, away from the eye. Wherever the ground rises
//! above all that came before, it fills the pixels in between. So every pixel is shaded once, and
//! there is no mesh in which tiles of different levels could leave a crack.

mod column;
mod ground;
mod lanes;
mod light;
mod noise;
mod paint;
mod palette;
mod sky;

use glam::Vec2;
use rayon::prelude::*;
use terrapage::app::{Canvas, Size};
use terrapage::terrain::streamer::Patch;

use self::{column::Column, ground::Piece, light::Light, noise::Noise, palette::Palette};
use super::landscape::Landscape;
use super::pose::{self, Pose};

/// Columns that one thread takes at a time. Neighbours read the same samples.
const STRIP: usize = 16;
/// A step of the walk is this many pixels long, were it seen from above. Only outlines depend on it.
const STEP_PIXELS: f32 = 4.5;
/// The shortest step, in samples.
const STEP_SAMPLES_MIN: f32 = 0.2;
/// Enough to cross the largest map in the largest picture.
const STEPS_MAX: usize = 1 << 16;

/// What the ground's colours stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tint {
    Natural,
    TileLevels,
}

impl Tint {
    pub fn other(self) -> Self {
        match self {
            Self::Natural => Self::TileLevels,
            Self::TileLevels => Self::Natural,
        }
    }
}

pub struct Renderer {
    light: Light,
    palette: Palette,
    noise: Noise,
    pub tint: Tint,
    size: Size,
    /// The last picture, column by column, each from the bottom up.
    columns: Vec<u32>,
}

impl Renderer {
    /// The sun is placed to suit the view towards `heading`.
    pub fn new(land: &Landscape, heading: f64) -> Self {
        Self {
            light: Light::new(land, heading),
            palette: Palette::new(land),
            noise: Noise::new(),
            tint: Tint::Natural,
            size: Size::default(),
            columns: Vec::new(),
        }
    }

    /// Makes a picture of `size`, which is not empty.
    pub fn draw(&mut self, land: &Landscape, patches: &[Patch], pose: Pose, size: Size) {
        let mut columns = std::mem::take(&mut self.columns);
        columns.resize(size.area(), 0);
        let (scene, height) = (
            Scene::new(self, land, patches, pose, size),
            size.height as usize,
        );
        (columns.par_chunks_mut(STRIP * height).enumerate()).for_each(|(strip, pixels)| {
            let mut column = Column::new(&scene);
            for (x, pixels) in (STRIP * strip..).zip(pixels.chunks_exact_mut(height)) {
                column.draw(x, pixels);
            }
        });
        (self.size, self.columns) = (size, columns);
    }

    /// Copies the last picture to `canvas`, with each pixel `scale` times as wide and high.
    pub fn show(&self, canvas: &mut Canvas<'_>, scale: usize) {
        let (width, height) = (canvas.size().width as usize, self.size.height as usize);
        // So many rows at a time that each line of the processor's cache is fetched once.
        let bands = canvas.pixels_mut().par_chunks_mut(STRIP * scale * width);
        bands.enumerate().for_each(|(band, pixels)| {
            for (y, rows) in (STRIP * band..).zip(pixels.chunks_mut(scale * width)) {
                let (first, repeats) = rows.split_at_mut(width);
                let source = self.columns[height - 1 - y..].iter().step_by(height);
                match scale {
                    1 => first
                        .iter_mut()
                        .zip(source)
                        .for_each(|(to, &from)| *to = from),
                    _ => {
                        (first.chunks_mut(scale).zip(source)).for_each(|(to, &from)| to.fill(from))
                    }
                }
                (repeats.chunks_exact_mut(width)).for_each(|row| row.copy_from_slice(first));
            }
        });
    }
}

/// All that the columns of one picture share. Places are relative to the eye, so that `f32` is
/// fine enough on any map; heights are not.
struct Scene<'a> {
    renderer: &'a Renderer,
    land: &'a Landscape,
    pose: Pose,
    size: Size,
    pieces: Vec<Piece<'a>>,
    /// The corners of the map.
    map: [Vec2; 2],
    /// The height of the plain around the map.
    floor: f32,
    focal_length: f32,
    /// The horizon's height in the picture, in pixels from the bottom.
    horizon: f32,
    /// The depths at which a walk looks at the ground.
    steps: Vec<f32>,
    shortest_step: f32,
}

impl<'a> Scene<'a> {
    fn new(
        renderer: &'a Renderer,
        land: &'a Landscape,
        patches: &'a [Patch],
        pose: Pose,
        size: Size,
    ) -> Self {
        let (eye, focal_length) = (pose.eye.truncate(), pose::focal_length(size) as f32);
        let map = [-0.5, 0.5].map(|side| (land.map.middle + side * land.map.size - eye).as_vec2());
        let far = map[0].abs().max(map[1].abs()).element_sum();
        let shortest = (STEP_SAMPLES_MIN * land.cell() as f32).min(far / focal_length);
        let next = |depth: &f32| Some(depth + shortest + depth * STEP_PIXELS / focal_length);
        let depths = std::iter::successors(Some(shortest), next).take(STEPS_MAX);
        Self {
            renderer,
            land,
            pose,
            size,
            pieces: patches.iter().map(|patch| Piece::new(patch, eye)).collect(),
            map,
            floor: land.floor(),
            focal_length,
            horizon: size.height as f32 / 2.0 - pose.pitch as f32 * focal_length,
            steps: depths.take_while(|&depth| depth < far).collect(),
            shortest_step: shortest,
        }
    }

    /// How far above the picture's bottom `height` is, at a depth of one over `nearness`.
    fn project(&self, height: f32, nearness: f32) -> f32 {
        self.horizon + (height - self.pose.eye.z as f32) * self.focal_length * nearness
    }
}
