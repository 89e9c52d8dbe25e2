//! Arithmetic on four pixels at once. A `Vec4` here is one quantity, with a lane for each pixel.

use std::ops::{Add, Mul, Sub};

use glam::{BVec4A, Mat4, Vec2, Vec3A, Vec4};

use crate::viewer::field::{self, Field};

pub const LANES: usize = 4;

/// Adding 1.5 * 2^23 rounds a float to a whole number, and leaves that in its lowest bits. Without
/// SSE 4.1, that is much quicker than `floor` and a cast.
const ROUNDER: f32 = 12_582_912.0;

/// The nearest whole numbers, modulo 2^22, and what is left over.
#[inline(always)]
pub fn round(values: Vec4) -> ([usize; LANES], Vec4) {
    let rounded = values + ROUNDER;
    let whole = each(|lane| (rounded[lane].to_bits() & 0x3f_ffff) as usize);
    (whole, values - (rounded - ROUNDER))
}

/// The cells that `places` lie in, and how far into them, from 0 to 1.
#[inline(always)]
pub fn split(places: Vec4) -> ([usize; LANES], Vec4) {
    let (cells, rest) = round(places - 0.5);
    (cells, rest + 0.5)
}

/// As `array::from_fn`, but sure to be inlined.
#[inline(always)]
pub fn each<T>(lane: impl Fn(usize) -> T) -> [T; LANES] {
    [lane(0), lane(1), lane(2), lane(3)]
}

#[inline(always)]
pub fn gather(lane: impl Fn(usize) -> f32) -> Vec4 {
    Vec4::from_array(each(lane))
}

/// NaN gives `low`.
#[inline(always)]
pub fn clamp(values: Vec4, low: f32, high: f32) -> Vec4 {
    let (low, high) = (Vec4::splat(low), Vec4::splat(high));
    Vec4::select(values.cmpgt(low), values, low).min(high)
}

/// 0 up to `from`, 1 from `to` on, and linear between.
#[inline(always)]
pub fn ramp(from: f32, to: f32, values: Vec4) -> Vec4 {
    clamp((values - from) * (to - from).recip(), 0.0, 1.0)
}

#[inline(always)]
pub fn mix<T>(from: T, to: T, share: Vec4) -> T
where
    T: Copy + Add<Output = T> + Sub<Output = T> + Mul<Vec4, Output = T>,
{
    from + (to - from) * share
}

/// From a vector for each lane to the lanes of each component.
#[inline(always)]
pub fn transpose([a, b, c, d]: [Vec4; LANES]) -> [Vec4; 4] {
    let turned = Mat4::from_cols(a, b, c, d).transpose();
    [turned.x_axis, turned.y_axis, turned.z_axis, turned.w_axis]
}

/// The four components of `field`, bilinear from these columns and rows towards the next.
#[inline(always)]
pub fn bilinear(field: &Field<Vec4>, cells: [[usize; LANES]; 2], shares: [Vec4; 2]) -> [Vec4; 4] {
    transpose(each(
        #[inline(always)]
        |lane| {
            let near =
                &field.cells[cells[1][lane] * field.width + cells[0][lane]..][..field.width + 2];
            let row = |at: usize| field::mix(near[at], near[at + 1], shares[0][lane]);
            field::mix(row(0), row(field.width), shares[1][lane])
        },
    ))
}

/// Where a column's ray is in some grid: at `eye`, plus `per_depth` for each unit of depth.
#[derive(Clone, Copy)]
pub struct Line {
    pub eye: Vec2,
    pub per_depth: Vec2,
}

impl Line {
    #[inline(always)]
    pub fn at(&self, depths: Vec4) -> [Vec4; 2] {
        let Self { eye, per_depth } = self;
        [depths * per_depth.x + eye.x, depths * per_depth.y + eye.y]
    }
}

/// Linear red, green and blue.
#[derive(Clone, Copy)]
pub struct Colours(pub [Vec4; 3]);

impl Colours {
    pub const fn splat(colour: Vec3A) -> Self {
        let [red, green, blue] = colour.to_array();
        Self([Vec4::splat(red), Vec4::splat(green), Vec4::splat(blue)])
    }

    /// From `0xRRGGBB` as a screen shows it.
    pub const fn hex(hex: u32) -> Self {
        Self::splat(linear(hex))
    }

    #[inline(always)]
    pub fn by_channel(channel: impl Fn(usize) -> Vec4) -> Self {
        Self([channel(0), channel(1), channel(2)])
    }

    /// These, but `other` in the lanes of `mask`.
    #[inline(always)]
    pub fn unless(self, mask: BVec4A, other: Self) -> Self {
        Self::by_channel(|at| Vec4::select(mask, other.0[at], self.0[at]))
    }

    /// Writes as many as there are `pixels`.
    #[inline(always)]
    pub fn store(self, pixels: &mut [u32]) {
        let Self([red, green, blue]) =
            Self::by_channel(|at| clamp(self.0[at], 0.0, 1.0).sqrt() * 255.0 + ROUNDER);
        let level = |channel: Vec4, lane: usize| channel[lane].to_bits() & 0xff;
        let packed =
            each(|lane| level(red, lane) << 16 | level(green, lane) << 8 | level(blue, lane));
        match pixels.first_chunk_mut() {
            Some(all) => *all = packed,
            None => pixels.copy_from_slice(&packed[..pixels.len()]),
        }
    }
}

/// From `0xRRGGBB`. A gamma of 2 is near enough, and quick to undo.
pub const fn linear(hex: u32) -> Vec3A {
    const fn channel(level: u32) -> f32 {
        let level = (level & 0xff) as f32 / 255.0;
        level * level
    }
    Vec3A::new(channel(hex >> 16), channel(hex >> 8), channel(hex))
}

macro_rules! by_channel {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Colours {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::by_channel(|at| self.0[at].$method(other.0[at]))
            }
        }
    )*};
}

by_channel!(Add add, Sub sub, Mul mul);

impl Mul<Vec4> for Colours {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factors: Vec4) -> Self {
        Self::by_channel(|at| self.0[at] * factors)
    }
}
