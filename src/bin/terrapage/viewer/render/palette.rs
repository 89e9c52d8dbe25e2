//! What covers the land at each height and slope. The numbers were chosen by eye.

use glam::Vec4;

use super::lanes::{Colours, each, linear, mix, ramp, round, transpose};
use super::{light::Exposure, noise::Grain};
use crate::viewer::landscape::Landscape;

/// From the lowland to the snow line, evenly spaced.
const COVER: [u32; 7] = [
    0x6a_82_48, 0x4a_6a_3c, 0x3e_5c_38, 0x58_6e_40, 0x7e_80_50, 0x84_7c_60, 0x7c_7a_76,
];
/// So many that no step between two of them shows.
const SHADES: usize = 128;
const ROCK: Colours = Colours::hex(0x70_6e_6a);
const SNOW: Colours = Colours::hex(0xe4_ea_f4);
const SAND: Colours = Colours::hex(0xbc_b4_90);

/// Land that is lower than this, or has less relief, gets no snow. These are metres.
const SNOWY_HEIGHT_MIN: f32 = 2000.0;
const SNOWY_RELIEF_MIN: f32 = 800.0;
/// The snow line, as a share of the relief.
const SNOW_LINE: f32 = 0.62;
/// The tone of the highest land, if that gets no snow.
const HILLTOP: f32 = 0.72;

/// A tone is 0 in the lowland and 1 at the snow line.
pub struct Palette {
    lowland: f32,
    sea_level: f32,
    pub tones_per_unit: f32,
    shades: [Vec4; SHADES],
}

/// How the land lies at four places.
pub struct Lie {
    pub height: Vec4,
    /// The upward part of the normal, and its part towards the sun.
    pub up: Vec4,
    pub facing: Vec4,
}

impl Palette {
    pub fn new(land: &Landscape) -> Self {
        let relief = land.highland - land.lowland;
        let is_snowy = land.highland >= SNOWY_HEIGHT_MIN && relief >= SNOWY_RELIEF_MIN;
        let top = if is_snowy { SNOW_LINE.recip() } else { HILLTOP };
        Self {
            lowland: land.lowland,
            sea_level: land.sea_level,
            tones_per_unit: if relief > 0.0 { top / relief } else { 0.0 },
            shades: std::array::from_fn(|shade| {
                let at = (shade * (COVER.len() - 1)) as f32 / SHADES as f32;
                let [below, above] = [0, 1].map(|next| linear(COVER[at as usize + next]));
                below.lerp(above, at.fract()).extend(0.0)
            }),
        }
    }

    #[inline(always)]
    pub fn tone(&self, height: Vec4) -> Vec4 {
        (height - self.lowland) * self.tones_per_unit
    }

    /// Woods climb the valleys, rock breaks through where it is steep, and snow lies lower in the
    /// shade and slides off cliffs.
    #[inline(always)]
    pub fn albedo(&self, lie: &Lie, exposure: &Exposure, grain: &Grain) -> Colours {
        let (tone, steepness) = (self.tone(lie.height), 1.0 - lie.up + 0.03 * grain.fine);
        let dryness = tone + 0.1 * exposure.openness + 0.05 * (grain.coarse + grain.fine);
        let (shades, _) = round(ramp(0.0, 1.0, dryness) * (SHADES - 1) as f32);
        let [red, green, blue, _] = transpose(each(|lane| self.shades[shades[lane] % SHADES]));
        let inland = ramp(
            0.0,
            0.003,
            (lie.height - self.sea_level) * self.tones_per_unit.max(f32::MIN_POSITIVE),
        );
        let cover = mix(SAND, Colours([red, green, blue]), inland);
        let bare = mix(
            cover,
            ROCK,
            ramp(0.22, 0.33, steepness + 0.14 * tone.min(Vec4::ONE)),
        );
        let cold = tone - 0.1 * lie.facing - 0.06 * exposure.openness + 0.04 * grain.fine;
        let snow = ramp(0.84, 0.92, cold) * ramp(0.33, 0.26, steepness - 0.45 * (cold - 1.0));
        mix(bare * (1.0 + 0.16 * grain.fine), SNOW, snow)
    }
}
