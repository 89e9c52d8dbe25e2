//! A whole elevation file, reduced to one height a pixel.

use std::io;

use terrapage::File;

use super::hgt::{self, Grid, Window};

/// That of the smallest tile. The other tiles' spacings divide its spacing.
pub const SIDE: usize = 1201;

/// Heights in metres, row by row from the north.
pub struct Overview(Vec<Option<f32>>);

impl Overview {
    /// Each height is the mean of the nearest samples that are no voids.
    pub fn read(grid: Grid, file: &dyn File) -> io::Result<Self> {
        let step = (grid.side - 1) / (SIDE - 1);
        let nearest = |sample: usize| (sample + step / 2) / step;
        let mut sums = vec![(0.0_f32, 0_u8); SIDE * SIDE];
        let mut buffer = Vec::new();
        for row in 0..grid.side {
            let window = Window {
                columns: 0..grid.side,
                rows: row..row + 1,
            };
            let samples = hgt::heights(grid.read(file, &window, &mut buffer)?);
            for (column, height) in samples.enumerate() {
                let (sum, count) = &mut sums[nearest(row) * SIDE + nearest(column)];
                *sum += f32::from(height.unwrap_or(0));
                *count += u8::from(height.is_some());
            }
        }
        let mean = |(sum, count): (f32, u8)| (count > 0).then(|| sum / f32::from(count));
        Ok(Self(sums.into_iter().map(mean).collect()))
    }

    /// `None` for a void, and off the map.
    pub fn height(&self, x: isize, y: isize) -> Option<f32> {
        let on_map = |at| usize::try_from(at).ok().filter(|&at| at < SIDE);
        self.0[on_map(y)? * SIDE + on_map(x)?]
    }

    /// Every pixel's place, row by row.
    pub fn places() -> impl Iterator<Item = (isize, isize)> {
        (0..SIDE as isize).flat_map(|y| (0..SIDE as isize).map(move |x| (x, y)))
    }
}
