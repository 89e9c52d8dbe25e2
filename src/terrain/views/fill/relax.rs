//! One step of the multigrid: from a level to the one below.

use crate::terrain::model::{Raster, Window};

/// The number of relaxation sweeps on each level. Each sweep reaches one sample further.
pub(super) const SWEEPS: u32 = 24;

/// Closes the voids of `heights`, which fill `window` of their level, starting from those of the level `above`.
pub(super) fn close(heights: &mut Raster, window: Window, above: &Raster, above_window: Window) {
    let (width, height) = (window.width as usize, window.height as usize);
    let (mut values, coarse) = (heights.to_floats(), above.to_floats());
    let voids = Vec::from_iter(values.iter().map(|value| value.is_nan()));
    // The coarse sample that one lies in has three quarters of the weight, and the next nearest the rest.
    let taps = |at: i64, all: std::ops::Range<i64>| {
        [at / 2, at / 2 + at % 2 * 2 - 1]
            .map(|it| (it.clamp(all.start, all.end - 1) - all.start) as usize)
    };
    for ((x, y), value) in window.places().zip(&mut values).filter(|it| it.1.is_nan()) {
        let columns = taps(x, above_window.columns());
        let between = |[near, far]: [f64; 2]| near + (far - near) / 4.0;
        *value =
            between(taps(y, above_window.rows()).map(|row| {
                between(columns.map(|it| coarse[row * above_window.width as usize + it]))
            }));
    }
    let mut next = values.clone();
    let spans = Vec::from_iter(
        voids
            .chunks(width)
            .map(|row| Some(row.iter().position(|&it| it)?..row.iter().rposition(|&it| it)? + 1)),
    );
    for _ in 0..SWEEPS {
        for (y, span) in spans
            .iter()
            .enumerate()
            .filter_map(|(y, span)| Some((y, span.clone()?)))
        {
            let [up, own, down] = [y.saturating_sub(1), y, (y + 1).min(height - 1)]
                .map(|y| &values[y * width..][..width]);
            for x in span.filter(|x| voids[y * width + x]) {
                let (left, right) = (x.saturating_sub(1), (x + 1).min(width - 1));
                let sides = up[x] + down[x] + own[left] + own[right];
                // With the corners, no checkerboard survives a sweep.
                next[y * width + x] =
                    (4.0 * sides + up[left] + up[right] + down[left] + down[right]) / 20.0;
            }
        }
        std::mem::swap(&mut values, &mut next);
    }
    heights.write_floats(0, 0, &values);
}
