//! A small grid of values that is read between its cells.

use std::ops::{Add, Mul, Sub};

use glam::Vec2;

/// What can be interpolated.
pub trait Value: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<f32, Output = Self> {}

impl<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f32, Output = T>> Value for T {}

#[inline(always)]
pub fn mix<T: Value>(from: T, to: T, share: f32) -> T {
    from + (to - from) * share
}

/// Cells row by row. There is at least one.
#[derive(Clone)]
pub struct Field<T> {
    pub width: usize,
    pub height: usize,
    pub cells: Vec<T>,
}

impl<T: Value> Field<T> {
    pub fn from_fn(width: usize, height: usize, mut cell: impl FnMut(usize, usize) -> T) -> Self {
        let cells = (0..width * height).map(|at| cell(at % width, at / width));
        Self {
            width,
            height,
            cells: cells.collect(),
        }
    }

    /// Beyond the far edges, the last cell.
    #[inline(always)]
    pub fn get(&self, x: usize, y: usize) -> T {
        self.cells[y.min(self.height - 1) * self.width + x.min(self.width - 1)]
    }

    /// Bilinear, with the cells' centres at whole numbers. Beyond an edge, the value at that edge.
    #[inline(always)]
    pub fn sample(&self, place: Vec2) -> T {
        let place = place.max(Vec2::ZERO);
        let (x, y) = (place.x as u16, place.y as u16);
        let share = (place - Vec2::new(x.into(), y.into())).min(Vec2::ONE);
        let row = |y| {
            mix(
                self.get(x.into(), y),
                self.get(usize::from(x) + 1, y),
                share.x,
            )
        };
        mix(row(y.into()), row(usize::from(y) + 1), share.y)
    }
}

/// Heights, where NaN is a void.
impl Field<f32> {
    fn halved(&self) -> Self {
        Self::from_fn(self.width.div_ceil(2), self.height.div_ceil(2), |x, y| {
            let four = [(0, 0), (1, 0), (0, 1), (1, 1)];
            let valid = (four.into_iter())
                .map(|(right, down)| self.get(2 * x + right, 2 * y + down))
                .filter(|height| !height.is_nan());
            valid.clone().sum::<f32>() / valid.count() as f32
        })
    }

    /// The value over a cell of the field that this one is half of.
    fn over(&self, x: usize, y: usize) -> f32 {
        self.sample(Vec2::new(x as f32, y as f32) / 2.0 - 0.25)
    }

    /// With each void bridged from what lies around it, or 0 if all are voids.
    pub fn filled(&self) -> Self {
        if !self.cells.iter().any(|height| height.is_nan()) {
            return self.clone();
        } else if self.cells.len() == 1 {
            return Self::from_fn(1, 1, |_, _| 0.0);
        }
        let coarse = self.halved().filled();
        Self::from_fn(self.width, self.height, |x, y| match self.get(x, y) {
            void if void.is_nan() => coarse.over(x, y),
            height => height,
        })
    }

    /// Smoothed over about 2<sup>`octaves`</sup> cells.
    pub fn blurred(&self, octaves: u32) -> Self {
        let Some(fewer) = octaves.checked_sub(1) else {
            return self.clone();
        };
        let coarse = self.halved().blurred(fewer);
        Self::from_fn(self.width, self.height, |x, y| coarse.over(x, y))
    }
}
