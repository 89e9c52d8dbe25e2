//! The colour of a pixel of a globe: ground, sea, air or space. The numbers were chosen by eye.

use glam::{DVec2, DVec3, Vec2, Vec3A};
use terrapage::terrain::streamer::Tile;

use super::net::Fragment;
use super::{Lens, Planet};
use crate::viewer::field::mix;
use crate::viewer::render::lanes::linear;
use crate::viewer::render::{Tint, VOID};

/// By metres above the sea.
const EARTH: [(f32, Vec3A); 9] = [
    (-6000.0, linear(0x0c_2c_58)),
    (-400.0, linear(0x14_50_80)),
    (0.0, linear(0x28_74_94)),
    (0.01, linear(0x4c_74_40)),
    (500.0, linear(0x60_7c_44)),
    (1400.0, linear(0x90_88_58)),
    (2800.0, linear(0x84_74_60)),
    (5000.0, linear(0x8c_86_80)),
    (6000.0, linear(0xe4_ea_f4)),
];
/// From the lowest ground to the highest.
const BARREN: [(f32, Vec3A); 2] = [(0.0, linear(0x50_4c_4c)), (1.0, linear(0xd0_c8_bc))];
/// The ellipsoid, where the map has no tile.
const UNMAPPED: Vec3A = linear(0x48_4c_54);
const HAZE: Vec3A = linear(0xb4_ce_e6);
const SKY: Vec3A = linear(0x24_64_c0);
/// The air thins to a third over this share of the radius. That is three times as slowly as real air, to show from orbit.
const SCALE_HEIGHT: f64 = 0.004;
/// In radii: how far one sees at the ground.
const VISIBILITY: f64 = 0.035;
/// Means over wider samples have gentler slopes. From this share of the radius on, the light makes up for it.
const SLOPE_SPACING: f64 = 5e-5;

pub struct Shader<'a> {
    planet: &'a Planet,
    lens: &'a Lens,
    sun: DVec3,
    altitude: f64,
    tint: Tint,
}

impl<'a> Shader<'a> {
    /// The sun is to the left of `ahead`, so it is day wherever the eye goes.
    pub fn new(planet: &'a Planet, lens: &'a Lens, ahead: DVec3, tint: Tint) -> Self {
        let (up, altitude) = (
            planet.axes_at(lens.eye)[2],
            planet.ellipsoid.to_geodetic(lens.eye.into())[2],
        );
        let rise = 0.6 + (altitude / planet.radius()).clamp(0.0, 1.2);
        Self {
            planet,
            lens,
            sun: (rise * up + up.cross(ahead) + 0.2 * ahead).normalize(),
            altitude,
            tint,
        }
    }

    /// `place` counts from the picture's middle.
    pub fn colour(&self, place: DVec2, fragment: Option<Fragment<'_>>) -> u32 {
        let direction = self.lens.direction(place);
        let (ray, eye) = (direction.normalize(), self.lens.eye);
        let (distance, colour) = match (fragment, self.to_ellipsoid(ray)) {
            (Some(it), _) => (
                it.depth * direction.length(),
                self.ground(it, (eye + it.depth * direction).normalize()),
            ),
            (None, Ok(distance)) => (
                distance,
                UNMAPPED * self.light((eye + distance * ray).normalize()),
            ),
            (None, Err(lowest)) => return to_pixel(self.sky(ray, lowest)),
        };
        let up = (eye + distance * ray).normalize();
        // The way through the air, which ends a scale height up.
        let through =
            distance.min(SCALE_HEIGHT * self.planet.radius() / ray.dot(up).abs().max(0.03));
        let veil = if self.planet.is_earth {
            1.0 - (-through / (VISIBILITY * self.planet.radius())).exp()
        } else {
            0.0
        };
        to_pixel(colour.lerp(HAZE * self.light(up).min(1.0), (veil * veil.sqrt()) as f32))
    }

    /// The way to the ellipsoid along a unit vector, or else about how high above it the ray passes.
    fn to_ellipsoid(&self, ray: DVec3) -> Result<f64, f64> {
        let (radius, polar) = (self.planet.radius(), self.planet.ellipsoid.polar_radius());
        let [eye, ray] = [self.lens.eye, ray].map(|it| it.with_z(it.z * radius / polar));
        let nearest = (-eye.dot(ray) / ray.length_squared()).max(0.0);
        let reach = (eye + nearest * ray).length();
        match reach < radius && self.altitude > 0.0 {
            true => Ok(nearest - (radius * radius - reach * reach).sqrt() / ray.length()),
            false => Err((reach - radius).max(0.0)),
        }
    }

    fn sky(&self, ray: DVec3, lowest: f64) -> Vec3A {
        let rise = ray.dot(self.lens.eye.normalize()).max(0.0);
        let air = (-lowest / (SCALE_HEIGHT * self.planet.radius())).exp()
            * f64::from(self.planet.is_earth)
            / (0.25 + 3.0 * rise);
        let [blue, white] = [2.0 * air, 0.3 * air * air].map(|it| 1.0 - (-it).exp() as f32);
        (SKY * blue).lerp(HAZE, white)
    }

    fn light(&self, normal: DVec3) -> f32 {
        0.14 + 1.5 * normal.dot(self.sun).max(0.0) as f32
    }

    fn ground(&self, Fragment { tile, sample, .. }: Fragment<'_>, up: DVec3) -> Vec3A {
        let [west, east, north, south] = [Vec2::NEG_X, Vec2::X, Vec2::NEG_Y, Vec2::Y]
            .map(|way| height(tile, sample + 0.5 * way));
        let Some(nearest) = tile.height(sample.x.round() as i32, sample.y.round() as i32) else {
            return linear(VOID) * self.light(up);
        };
        let here = Some(height(tile, sample))
            .filter(|it| !it.is_nan())
            .unwrap_or(nearest);
        let (low, high) = self.planet.heights;
        let albedo = match self.tint {
            Tint::TileLevels => linear(Tint::of_level(tile.id().level)),
            Tint::Natural if self.planet.is_earth => ramp(&EARTH, here),
            Tint::Natural => ramp(&BARREN, (here - low as f32) / (high - low) as f32),
        };
        if f64::from(here) <= self.planet.sea_level() {
            return albedo * self.light(up);
        }
        let step = self.planet.step * f64::from(1_u32 << tile.id().level);
        let boost = (step.y.abs() / (SLOPE_SPACING * self.planet.radius()))
            .sqrt()
            .max(1.0);
        // Its length is the cosine of the latitude.
        let eastwards = DVec3::Z.cross(up);
        let slope = boost * Vec2::new(east - west, south - north).as_dvec2() / step;
        let lean = (slope.x * eastwards / eastwards.length_squared().max(1e-3))
            + slope.y * up.cross(eastwards).normalize_or_zero();
        albedo * self.light((up - lean).normalize_or(up))
    }
}

/// Bilinear at a column and a row, and NaN beside a void.
#[inline]
fn height(tile: &Tile, sample: Vec2) -> f32 {
    let (stride, heights) = (tile.stride(), tile.heights());
    let last = Vec2::new(stride as f32, (heights.len() / stride) as f32) - 1.001;
    let place = (sample + tile.padding() as f32).clamp(Vec2::ZERO, last);
    let (x, y) = (place.x as usize, place.y as usize);
    let row = |y: usize| {
        mix(
            heights[y * stride + x],
            heights[y * stride + x + 1],
            place.x - x as f32,
        )
    };
    mix(row(y), row(y + 1), place.y - y as f32)
}

fn ramp(stops: &[(f32, Vec3A)], value: f32) -> Vec3A {
    let next = stops
        .partition_point(|stop| stop.0 < value)
        .clamp(1, stops.len() - 1);
    let ((from, below), (to, above)) = (stops[next - 1], stops[next]);
    below.lerp(
        above,
        if value > from {
            ((value - from) / (to - from)).min(1.0)
        } else {
            0.0
        },
    )
}

fn to_pixel(colour: Vec3A) -> u32 {
    let [red, green, blue] = colour.to_array().map(|it| (255.0 * it.sqrt() + 0.5) as u8);
    u32::from_be_bytes([0, red, green, blue])
}
