//! A seamless pattern of seeded noise, for clouds, ripples, and the grain of the ground.

use glam::{DVec2, Vec2, Vec4};

use super::lanes::{bilinear, each, split};
use crate::viewer::field::{Field, mix};

/// 256 KiB, which stays in the processor's cache.
const SIDE: usize = 128;

/// The parts of a [`Grain`]. The first column and row come again at the end, to interpolate to.
pub struct Noise(Field<Vec4>);

/// The noise at four places, mostly within -1 to 1.
#[derive(Default)]
pub struct Grain {
    pub coarse: Vec4,
    pub fine: Vec4,
    /// That of the fine pattern.
    pub gradient: [Vec4; 2],
}

impl Grain {
    #[inline(always)]
    pub fn scaled(self, factors: Vec4) -> Self {
        Self {
            coarse: self.coarse * factors,
            fine: self.fine * factors,
            gradient: [self.gradient[0] * factors, self.gradient[1] * factors],
        }
    }
}

impl Noise {
    pub fn new() -> Self {
        let mut random = fastrand::Rng::with_seed(3);
        let coarse = octaves(
            &mut random,
            &[(4, 0.8), (8, 0.55), (16, 0.35), (32, 0.2), (64, 0.1)],
        );
        let fine = octaves(
            &mut random,
            &[(16, 0.45), (32, 0.5), (64, 0.5), (128, 0.35)],
        );
        let cells = Field::from_fn(SIDE + 1, SIDE + 1, |x, y| {
            let near = |right, down| fine.get((x + right) % SIDE, (y + down) % SIDE);
            let (east, north) = (
                near(1, 0) - near(SIDE - 1, 0),
                near(0, 1) - near(0, SIDE - 1),
            );
            Vec4::new(coarse.get(x % SIDE, y % SIDE), near(0, 0), east, north)
        });
        Self(cells)
    }

    /// A place with the same pattern as `place`, near enough to 0 for an `f32`.
    pub fn wrapped(place: DVec2) -> Vec2 {
        place.rem_euclid(DVec2::splat(SIDE as f64)).as_vec2()
    }

    /// At places in cells.
    #[inline(always)]
    pub fn sample(&self, [x, y]: [Vec4; 2]) -> Grain {
        let ((columns, across), (rows, down)) = (split(x), split(y));
        let cells = [
            each(|lane| columns[lane] % SIDE),
            each(|lane| rows[lane] % SIDE),
        ];
        let [coarse, fine, east, north] = bilinear(&self.0, cells, [across, down]);
        Grain {
            coarse,
            fine,
            gradient: [east, north],
        }
    }
}

/// A sum of smooth random lattices, each of so many knots a side and of such a strength.
fn octaves(random: &mut fastrand::Rng, octaves: &[(usize, f32)]) -> Field<f32> {
    let mut sum = Field::from_fn(SIDE, SIDE, |_, _| 0.0);
    for &(knots, strength) in octaves {
        let lattice = Field::from_fn(knots, knots, |_, _| strength * (2.0 * random.f32() - 1.0));
        let knot = |at: usize| {
            let (first, share) = (at * knots / SIDE, (at * knots % SIDE) as f32 / SIDE as f32);
            (
                first,
                (first + 1) % knots,
                share * share * (3.0 - 2.0 * share),
            )
        };
        for (at, cell) in sum.cells.iter_mut().enumerate() {
            let ((left, right, across), (upper, lower, down)) = (knot(at % SIDE), knot(at / SIDE));
            let row = |y| mix(lattice.get(left, y), lattice.get(right, y), across);
            *cell += mix(row(upper), row(lower), down);
        }
    }
    sum
}
