//! The surface through a patch's samples.

use std::ops::Range;

use glam::{DVec2, Vec2, Vec4};
use terrapage::terrain::streamer::Patch;

use super::lanes::{LANES, Line, clamp, each, gather, mix, split};

/// A patch, placed relative to the eye. Its tile has a rim of one sample.
pub struct Piece<'a> {
    heights: &'a [f32],
    stride: usize,
    /// The eye's column and row, where the rim's first sample is at 0.
    eye: Vec2,
    samples_per_unit: Vec2,
    /// The far edge of the tile's own samples, less a hair. The near one is at a half.
    limit: Vec2,
    pub corners: [Vec2; 2],
    pub highest: f32,
    pub level: u8,
}

/// The ground at four places.
#[derive(Clone, Copy)]
pub struct Spots {
    /// NaN in a void.
    pub height: Vec4,
    /// The rise over run, eastwards and northwards.
    pub gradient: [Vec4; 2],
}

impl Spots {
    pub const VOID: Self = Self {
        height: Vec4::NAN,
        gradient: [Vec4::ZERO; 2],
    };
}

impl<'a> Piece<'a> {
    pub fn new(patch: &'a Patch, eye: DVec2) -> Self {
        let (tile, window) = (&patch.tile, patch.tile.window());
        let step = DVec2::from(tile.step());
        let corner = |[x, y, _]: [f64; 3]| (DVec2::new(x, y) - eye).as_vec2();
        Self {
            heights: tile.heights(),
            stride: tile.stride(),
            eye: ((eye - DVec2::from(tile.position(-1, -1))) / step).as_vec2(),
            samples_per_unit: step.recip().as_vec2(),
            limit: Vec2::new(window.width as f32, window.height as f32) + 0.499,
            corners: [patch.bounds.min, patch.bounds.max].map(corner),
            highest: patch.bounds.max[2] as f32,
            level: tile.id().level,
        }
    }

    /// The `side` by `side` samples around each place on a ray, as the heights from the first of
    /// them to the last, and where between the middle ones the place lies.
    #[inline(always)]
    fn around(&self, direction: Vec2, depths: Vec4, side: usize) -> ([&[f32]; LANES], [Vec4; 2]) {
        let per_depth = direction * self.samples_per_unit;
        let [x, y] = Line {
            eye: self.eye,
            per_depth,
        }
        .at(depths);
        let shift = (side - 2) as f32 / 2.0;
        let (columns, across) = split(clamp(x, 0.5, self.limit.x) - shift);
        let (rows, down) = split(clamp(y, 0.5, self.limit.y) - shift);
        let len = (side - 1) * self.stride + side;
        let near = each(|lane| &self.heights[rows[lane] * self.stride + columns[lane]..][..len]);
        (near, [across, down])
    }

    /// Bilinear, and NaN next to a void.
    #[inline(always)]
    pub fn heights(&self, direction: Vec2, depths: Vec4) -> Vec4 {
        let (near, [across, down]) = self.around(direction, depths, 2);
        let row = |at: usize| {
            mix(
                gather(|lane| near[lane][at]),
                gather(|lane| near[lane][at + 1]),
                across,
            )
        };
        mix(row(0), row(self.stride), down)
    }

    /// On the quadratic B-spline through the nearest nine samples, whose normals have no creases.
    #[inline(always)]
    pub fn spots(&self, direction: Vec2, depths: Vec4) -> Spots {
        let (near, shares) = self.around(direction, depths, 3);
        let sample =
            |column: usize, row: usize| gather(|lane| near[lane][row * self.stride + column]);
        let spots = self.spline(sample, shares);
        if !spots.height.is_nan() {
            return spots;
        }
        // A void counts as level with the nearest sample, unless it is the nearest.
        std::hint::cold_path();
        let or_nearest = |heights: Vec4| Vec4::select(heights.is_nan_mask(), sample(1, 1), heights);
        self.spline(|column, row| or_nearest(sample(column, row)), shares)
    }

    #[inline(always)]
    fn spline(&self, sample: impl Fn(usize, usize) -> Vec4, [across, down]: [Vec4; 2]) -> Spots {
        let (top, middle, bottom) = (
            curve(sample(0, 0), sample(1, 0), sample(2, 0), across),
            curve(sample(0, 1), sample(1, 1), sample(2, 1), across),
            curve(sample(0, 2), sample(1, 2), sample(2, 2), across),
        );
        let (height, by_row) = curve(top.0, middle.0, bottom.0, down);
        let (by_column, _) = curve(top.1, middle.1, bottom.1, down);
        let per_unit = self.samples_per_unit;
        Spots {
            height,
            gradient: [by_column * per_unit.x, by_row * per_unit.y],
        }
    }
}

/// The value and the slope of a quadratic B-spline, `share` of the way across the middle sample.
#[inline(always)]
fn curve(before: Vec4, middle: Vec4, after: Vec4, share: Vec4) -> (Vec4, Vec4) {
    let rise = middle - before;
    let slope = mix(rise, after - middle, share);
    (middle + 0.5 * (share * (rise + slope) - rise), slope)
}

/// The depths at which a ray from the eye is over a box. `inverse` is one over its direction.
#[inline]
pub fn crossing([low, high]: [Vec2; 2], inverse: Vec2) -> Range<f32> {
    let (a, b) = (low * inverse, high * inverse);
    a.min(b).max_element().max(0.0)..a.max(b).min_element()
}
