//! The air as one column of pixels sees it: sky, clouds and haze. The numbers were chosen by eye.

use glam::{Vec2, Vec3A, Vec4};

use super::lanes::{Colours, Line, linear, mix, ramp};
use super::noise::Noise;

const ZENITH: Colours = Colours::hex(0x1e_66_b8);
/// The horizon away from the sun, and under it.
const HAZE: Vec3A = linear(0xb4_ce_e6);
const GLOW: Vec3A = linear(0xf4_f0_dc);
const CLOUD: Colours = Colours::hex(0xfc_fa_f4);
/// Air scatters blue most, so distant ground turns blue before it fades.
const SCATTERING: [f32; 3] = [0.58, 0.8, 1.2];

pub struct Sky<'a> {
    noise: &'a Noise,
    /// Into the noise, for the large clouds and for their ragged edges.
    clouds: [Line; 2],
    horizon: Colours,
    /// From 0 with the sun behind, to 1 with it ahead.
    pub glare: f32,
}

impl<'a> Sky<'a> {
    /// `bearing` is a level unit vector.
    pub fn new(noise: &'a Noise, bearing: Vec2, sun: Vec3A) -> Self {
        let glare = (0.5 + 0.5 * bearing.dot(Vec2::new(sun.x, sun.y).normalize())).powi(2);
        Self {
            noise,
            clouds: [20.0_f32, 86.0].map(|scale| Line {
                eye: Vec2::ZERO,
                per_depth: scale * bearing,
            }),
            horizon: Colours::splat(HAZE.lerp(GLOW, glare)),
            glare,
        }
    }

    /// Without clouds, at a rise over run of 0 or more.
    #[inline(always)]
    pub fn clear(&self, rise: Vec4) -> Colours {
        let thinness = 1.0 + 3.2 * rise;
        mix(ZENITH, self.horizon, (thinness * thinness).recip())
    }

    /// Clouds lie on a flattened dome, too far away to move with the eye.
    #[inline(always)]
    pub fn cloudy(&self, rise: Vec4) -> Colours {
        let (distance, [large, ragged]) = ((rise + 0.07).recip(), &self.clouds);
        let density = self.noise.sample(large.at(distance)).coarse
            + 0.3 * self.noise.sample(ragged.at(distance)).coarse;
        let cover = ramp(0.1, 1.1, density) * ramp(0.01, 0.12, rise);
        mix(
            self.clear(rise),
            CLOUD,
            0.85 * cover * cover * (3.0 - 2.0 * cover),
        )
    }

    /// `colours` behind air of this optical `thickness`.
    #[inline(always)]
    pub fn veiled(&self, colours: Colours, thickness: Vec4) -> Colours {
        let clearness = Colours::by_channel(|at| {
            // The first terms of the exponential.
            let thickness = SCATTERING[at] * thickness;
            (1.0 + thickness * (1.0 + 0.5 * thickness)).recip()
        });
        self.horizon + (colours - self.horizon) * clearness
    }
}
