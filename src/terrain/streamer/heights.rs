//! A window of one level's heights, and the bilinear surface through them.
//!
//! Columns and rows are those of the whole level. A *place* has the samples' centres at whole numbers.

use glam::{DVec2, DVec4};

use crate::terrain::model::Window;

pub(super) struct Heights {
    pub window: Window,
    /// Row by row. A void is NaN.
    pub values: Vec<f32>,
}

/// The surface between four samples. It is `sum / weight`, which leaves voids out.
pub(super) struct Cell {
    /// The place of its first sample.
    pub first: DVec2,
    /// `sum` and `weight` each hold the coefficients of 1, x, y and xy, where x and y count from `first`.
    pub sum: DVec4,
    pub weight: DVec4,
}

impl Heights {
    /// The height of a sample. Beyond the window, it is that of the nearest sample on the edge.
    #[inline]
    pub fn get(&self, column: i64, row: i64) -> f32 {
        let Window {
            x,
            y,
            width,
            height,
        } = self.window;
        let index = |at: i64, len: u32| at.clamp(0, i64::from(len) - 1) as usize;
        self.values[index(row - y, height) * width as usize + index(column - x, width)]
    }

    /// The rows of `part`, which lies within the window.
    pub fn rows(&self, part: Window) -> impl Iterator<Item = &[f32]> + Clone {
        let part = part.relative_to(self.window.x, self.window.y);
        let rows = self.values.chunks_exact(self.window.width as usize);
        (rows.skip(part.y as usize).take(part.height as usize))
            .map(move |row| &row[part.x as usize..][..part.width as usize])
    }

    /// The four samples around `place`, row by row.
    #[inline]
    pub fn around(&self, place: DVec2) -> [f32; 4] {
        let (x, y) = (place.x.floor() as i64, place.y.floor() as i64);
        [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(right, down)| self.get(x + right, y + down))
    }

    /// The cell around `place`, whether or not its samples are voids.
    pub fn cell(&self, place: DVec2) -> Cell {
        let samples = DVec4::from(self.around(place).map(f64::from));
        let factors =
            |at: DVec4| DVec4::new(at.x, at.y - at.x, at.z - at.x, at.w - at.z - at.y + at.x);
        let unless_void =
            |values| factors(DVec4::select(samples.is_nan_mask(), DVec4::ZERO, values));
        Cell {
            first: place.floor(),
            sum: unless_void(samples),
            weight: unless_void(DVec4::ONE),
        }
    }

    /// Whether the sample nearest `place` is a void. There is no surface there.
    #[inline]
    pub fn is_void_at(&self, place: DVec2) -> bool {
        let nearest = (place + 0.5).floor();
        self.get(nearest.x as i64, nearest.y as i64).is_nan()
    }

    /// The rise from one column to the next at a sample, and from one row to the next. Beside a void, it is
    /// taken on the other side alone.
    #[inline]
    pub fn gradient(&self, column: i64, row: i64) -> DVec2 {
        let here = self.get(column, row);
        let rise = |right: i64, down: i64| {
            let (before, after) = (
                self.get(column - right, row - down),
                self.get(column + right, row + down),
            );
            let rises = [(after - before) / 2.0, after - here, here - before];
            rises
                .into_iter()
                .find(|rise| !rise.is_nan())
                .map_or(0.0, f64::from)
        };
        DVec2::new(rise(1, 0), rise(0, 1))
    }

    /// Drops the samples beyond `part`, which lies within the window.
    pub fn crop(&mut self, part: Window) {
        let (inner, width) = (
            part.relative_to(self.window.x, self.window.y),
            part.width as usize,
        );
        for (to, row) in inner.rows().enumerate() {
            let from = (row * i64::from(self.window.width) + inner.x) as usize;
            self.values.copy_within(from..from + width, to * width);
        }
        self.values.truncate(part.area() as usize);
        self.window = part;
    }
}

impl Cell {
    /// The height at `place`, and its rise along the columns and the rows. They are NaN if only voids bear on it.
    pub fn at(&self, place: DVec2) -> (f64, DVec2) {
        let DVec2 { x, y } = place - self.first;
        let value = |of: DVec4| of.dot(DVec4::new(1.0, x, y, x * y));
        let slope = |of: DVec4| DVec2::new(of.y + of.w * y, of.z + of.w * x);
        let (weight, height) = (value(self.weight), value(self.sum) / value(self.weight));
        (
            height,
            (slope(self.sum) - height * slope(self.weight)) / weight,
        )
    }
}

/// The lowest and the highest of `values`, unless all are NaN.
pub(super) fn range_of<'a>(values: impl IntoIterator<Item = &'a f32>) -> Option<(f64, f64)> {
    let (low, high) = (values.into_iter())
        .fold((f32::INFINITY, f32::NEG_INFINITY), |(low, high), &it| {
            (low.min(it), high.max(it))
        });
    (low <= high).then_some((low.into(), high.into()))
}
