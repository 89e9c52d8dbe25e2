//! The colours of a column's pixels: lit land, water, voids and surroundings. The numbers were
//! chosen by eye.

use std::ops::Range;

use glam::{Vec2, Vec3A, Vec4};

use super::ground::{Piece, Spots};
use super::lanes::{Colours, LANES, Line, clamp, gather, mix, ramp, split};
use super::noise::{Grain, Noise};
use super::{Scene, Tint, light::Exposure, palette::Lie, sky::Sky};

const SUNLIGHT: Colours = Colours::splat(Vec3A::new(1.8, 1.58, 1.2));
const SKYLIGHT: Colours = Colours::splat(Vec3A::new(0.2, 0.29, 0.45));
const SHALLOWS: Colours = Colours::hex(0x2c_80_88);
const DEEPS: Colours = Colours::hex(0x10_40_62);
const VOID: Colours = Colours::hex(super::VOID);
const EARTH: Colours = Colours::hex(0x54_4c_40);
const MIST: Colours = Colours::hex(0x8c_a2_b6);
/// The eye sees so many spans of the stage before the haze takes over.
const VISIBILITY: f32 = 1.1;

/// All that is looked up for four pixels of the map's surface.
pub struct Surface {
    depth: Vec4,
    spots: Spots,
    exposure: Exposure,
    grain: Grain,
    level: u8,
}

/// Colours the pixels of one column. Rows count from the bottom.
pub struct Painter<'a> {
    scene: &'a Scene<'a>,
    sky: Sky<'a>,
    direction: Vec2,
    in_coarse: Line,
    in_grain: Line,
    /// The depth at which a cell of the grain shrinks to a pixel.
    grain_depth: f32,
    thickness_per_depth: f32,
    rise_per_row: f32,
}

impl<'a> Painter<'a> {
    /// A step along `direction` is a unit of depth.
    pub fn new(scene: &'a Scene<'a>, direction: Vec2) -> Self {
        let (land, renderer, eye) = (scene.land, scene.renderer, scene.pose.eye);
        // About a sample, and finer on a map so small that it is seen magnified.
        let grain = land
            .cell()
            .min(land.span() / 1400.0)
            .max(land.span() / 2400.0);
        let height = (eye.z as f32 - land.lowland).max(0.0);
        let visibility = VISIBILITY * land.span() as f32 + 6.0 * height;
        Self {
            scene,
            sky: Sky::new(&renderer.noise, direction.normalize(), renderer.light.sun),
            direction,
            in_coarse: Line {
                eye: land.in_coarse(eye.truncate()),
                per_depth: direction / land.coarse_step.as_vec2(),
            },
            in_grain: Line {
                eye: Noise::wrapped(eye.truncate() / grain),
                per_depth: direction / grain as f32,
            },
            grain_depth: grain as f32 * scene.focal_length,
            thickness_per_depth: direction.length() / visibility,
            rise_per_row: (scene.focal_length * direction.length()).recip(),
        }
    }

    /// The rise over run of the rays through `row` and the next three.
    #[inline(always)]
    fn rise(&self, row: usize) -> Vec4 {
        (Vec4::new(0.5, 1.5, 2.5, 3.5) + (row as i32 as f32 - self.scene.horizon))
            * self.rise_per_row
    }

    /// Of the ground, of the water, or of the lid that is drawn over a void.
    #[inline(always)]
    pub fn heights(&self, piece: Option<&Piece<'_>>, depths: Vec4) -> Vec4 {
        let heights = match piece.map_or(Vec4::NAN, |piece| piece.heights(self.direction, depths)) {
            heights if heights.is_nan() => self.heights_by_a_void(piece, depths),
            heights => heights,
        };
        heights.max(Vec4::splat(self.scene.land.sea_level))
    }

    #[cold]
    fn heights_by_a_void(&self, piece: Option<&Piece<'_>>, depths: Vec4) -> Vec4 {
        let [x, y] = self.in_coarse.at(depths);
        let lid = gather(|lane| self.scene.land.coarse.sample(Vec2::new(x[lane], y[lane])));
        piece.map_or(lid, |piece| {
            let heights = piece.spots(self.direction, depths).height;
            Vec4::select(
                heights.is_nan_mask(),
                lid.min(Vec4::splat(piece.highest)),
                heights,
            )
        })
    }

    #[inline(always)]
    pub fn surface(&self, piece: Option<&Piece<'_>>, depth: Vec4) -> Surface {
        let spots = piece.map_or(Spots::VOID, |piece| piece.spots(self.direction, depth));
        let lit_height = spots.height.max(Vec4::splat(self.scene.land.sea_level));
        Surface {
            depth,
            spots,
            exposure: (self.scene.renderer.light).exposure(self.in_coarse.at(depth), lit_height),
            grain: self.grain(depth),
            level: piece.map_or(0, |piece| piece.level),
        }
    }

    /// Noise that fades out before it would flicker.
    #[inline(always)]
    fn grain(&self, depth: Vec4) -> Grain {
        match ramp(2.5, 0.4, depth / self.grain_depth) {
            strength if strength == Vec4::ZERO => Grain::default(),
            strength => {
                (self.scene.renderer.noise.sample(self.in_grain.at(depth))).scaled(strength)
            }
        }
    }

    /// The map's surface in `row` and the next three.
    #[inline(always)]
    pub fn ground(&self, surface: &Surface, row: usize) -> Colours {
        let height = surface.spots.height;
        let is_land = height.cmpgt(Vec4::splat(self.scene.land.sea_level));
        if is_land.all() {
            return self.land(surface);
        }
        let mut colours = self.water(surface, row);
        if is_land.any() {
            colours = colours.unless(is_land, self.land(surface));
        }
        match height.is_nan() {
            true => colours.unless(height.is_nan_mask(), self.void(surface.depth)),
            false => colours,
        }
    }

    #[inline(always)]
    fn land(&self, surface: &Surface) -> Colours {
        let Surface {
            spots,
            exposure,
            grain,
            ..
        } = surface;
        let (renderer, sun) = (self.scene.renderer, self.scene.renderer.light.sun);
        let east = spots.gradient[0] + 0.075 * grain.gradient[0];
        let north = spots.gradient[1] + 0.075 * grain.gradient[1];
        let up = (1.0 + east * east + north * north).sqrt().recip();
        let (height, facing) = (spots.height, (sun.z - east * sun.x - north * sun.y) * up);
        let albedo = match renderer.tint {
            Tint::Natural => renderer
                .palette
                .albedo(&Lie { height, up, facing }, exposure, grain),
            Tint::TileLevels => Colours::hex(Tint::of_level(surface.level)),
        };
        let sunlight = SUNLIGHT * (facing.max(Vec4::ZERO) * exposure.sun);
        let skylight = SKYLIGHT * (0.3 + 0.7 * up + 0.25 * exposure.openness + 0.3 * facing);
        // Haze gathers in the lowland.
        let density = 1.0 - 0.5 * ramp(0.0, 1.2, renderer.palette.tone(height));
        let thickness = surface.depth * self.thickness_per_depth * density;
        self.sky.veiled(albedo * (sunlight + skylight), thickness)
    }

    /// Many files give the whole sea a height of 0, which is then taken for deep.
    #[inline(always)]
    fn water(&self, surface: &Surface, row: usize) -> Colours {
        let (ripples, sun) = (surface.grain.gradient, surface.exposure.sun);
        let below = (self.scene.land.sea_level - surface.spots.height)
            * self.scene.renderer.palette.tones_per_unit;
        let shallowness = Vec4::select(below.cmpgt(Vec4::ZERO), ramp(0.05, 0.0, below), Vec4::ZERO);
        let body = mix(DEEPS, SHALLOWS, shallowness * shallowness) * (0.65 + 0.35 * sun);
        // Water is a mirror at a low angle, and clear from above.
        let down = (-self.rise(row)).max(Vec4::ZERO);
        let mirror = (1.0 + 2.6 * down * (1.0 + 0.14 * ripples[0])).recip();
        let glitter = self.sky.glare.powi(8) * sun * (0.12 + 0.1 * ripples[1]);
        let colours =
            mix(body, self.sky.clear(down), mirror * mirror * mirror) + SUNLIGHT * glitter;
        self.sky
            .veiled(colours, surface.depth * self.thickness_per_depth)
    }

    /// Chequered, so that its distance can be told.
    fn void(&self, depth: Vec4) -> Colours {
        let [columns, rows] = self.in_grain.at(depth).map(|at| split(at / 32.0).0);
        let squares = gather(|lane| ((columns[lane] + rows[lane]) % 2) as f32 - 0.5);
        let shade = 0.8 + 0.2 * squares * ramp(6.0, 0.0, depth / self.grain_depth);
        self.sky
            .veiled(VOID * shade, depth * self.thickness_per_depth)
    }

    /// The cut at the map's edge.
    pub fn side(&self, rows: Range<usize>, depth: f32, pixels: &mut [u32]) {
        let (scene, thickness) = (self.scene, Vec4::splat(depth * self.thickness_per_depth));
        for row in rows.step_by(LANES) {
            let height =
                self.rise(row) * (depth * self.direction.length()) + scene.pose.eye.z as f32;
            let shade = 0.7 + 0.6 * clamp(scene.renderer.palette.tone(height), 0.0, 1.0);
            self.sky
                .veiled(EARTH * shade, thickness)
                .store(&mut pixels[row..]);
        }
    }

    /// The sea or mist around the map, and the sky.
    pub fn surroundings(&self, rows: Range<usize>, pixels: &mut [u32]) {
        let scene = self.scene;
        let horizon = ((scene.horizon + 0.5) as usize).clamp(rows.start, rows.end);
        let fall = (scene.pose.eye.z as f32 - scene.floor).max(0.0) / self.direction.length();
        for row in (rows.start..horizon).step_by(LANES) {
            let depth = fall / (-self.rise(row)).max(Vec4::splat(1e-6));
            let colours = match scene.land.is_in_open_sea {
                true => self.water(&self.open_sea(depth), row),
                false => self
                    .sky
                    .veiled(MIST, 3.0 * self.thickness_per_depth * depth),
            };
            colours.store(&mut pixels[row..]);
        }
        for row in (horizon..rows.end).step_by(LANES) {
            self.sky.cloudy(self.rise(row)).store(&mut pixels[row..]);
        }
    }

    fn open_sea(&self, depth: Vec4) -> Surface {
        Surface {
            depth,
            spots: Spots::VOID,
            exposure: Exposure {
                sun: Vec4::ONE,
                openness: Vec4::ZERO,
            },
            grain: self.grain(depth),
            level: 0,
        }
    }
}
