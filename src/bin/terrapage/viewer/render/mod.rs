//! Draws the streamer's patches in perspective, on the CPU.
//!
//! Each column of pixels is a walk over the ground, away from the eye. Wherever the ground rises
//! above all that came before, it fills the pixels in between. So every pixel is shaded once, and
//! there is no mesh in which tiles of different levels could leave a crack.

mod column;
mod ground;
pub mod lanes;
mod light;
mod noise;
mod paint;
mod palette;
mod sky;

use glam::Vec2;
use terrapage::app::Size;
use terrapage::terrain::streamer::Patch;

use self::{column::Column, ground::Piece, light::Light, noise::Noise, palette::Palette};
use super::landscape::Landscape;
use super::picture::Picture;
use super::pose::{self, Pose};

/// A step of the walk is this many pixels long, were it seen from above. Only outlines depend on it.
const STEP_PIXELS: f32 = 4.5;
/// The shortest step, in samples.
const STEP_SAMPLES_MIN: f32 = 0.2;
/// Enough to cross the largest map in the largest picture.
const STEPS_MAX: usize = 1 << 16;

/// Like nothing in nature, so that missing data is not taken for ground.
pub const VOID: u32 = 0x96_5c_9c;

/// What the ground's colours stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tint {
    Natural,
    TileLevels,
}

impl Tint {
    /// The colour of a tile of `level`.
    pub fn of_level(level: u8) -> u32 {
        const LEVELS: [u32; 6] = [
            0xc0_44_3c, 0xc8_88_30, 0xb8_b8_44, 0x4c_9c_50, 0x3c_88_b8, 0x6c_60_b0,
        ];
        LEVELS[usize::from(level) % LEVELS.len()]
    }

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
}

impl Renderer {
    /// The sun is placed to suit the view towards `heading`.
    pub fn new(land: &Landscape, heading: f64) -> Self {
        Self {
            light: Light::new(land, heading),
            palette: Palette::new(land),
            noise: Noise::new(),
            tint: Tint::Natural,
        }
    }

    /// Makes a picture of `size`, which is not empty.
    pub fn draw(
        &self,
        land: &Landscape,
        patches: &[Patch],
        pose: Pose,
        size: Size,
        picture: &mut Picture,
    ) {
        let scene = Scene::new(self, land, patches, pose, size);
        picture.draw(size, |first, pixels| {
            let mut column = Column::new(&scene);
            for (x, pixels) in (first..).zip(pixels.chunks_exact_mut(size.height as usize)) {
                column.draw(x, pixels);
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
