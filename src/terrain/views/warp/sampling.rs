//! The samples of one cell, from the patch of the source that lies under it.

use super::kernel::{Kernel, Patch, mix, tap};
use super::locator::{CELL_SIDE, Position, TOLERANCE};
use super::pass::{Pass, Task};
use crate::terrain::model::Raster;

impl Pass<'_> {
    /// Writes the cell of `task` into `raster`, which is the requested window.
    pub(super) fn fill(&self, task: &Task, patch: &Patch, raster: &mut Raster) {
        let (Task { cell, kernel, .. }, map, scale) = (
            task,
            self.source.description(),
            0.5_f64.powi(task.level.into()),
        );
        // Positions are moved into the patch last, so that their rounding is the same in any patch.
        let local = |at: Position| [at[0] - patch.window.x as f64, at[1] - patch.window.y as f64];
        let scaled = |at: Position| at.map(|it| it * scale);
        let (mut start, mut end) = ([0.0; 2], scaled([map.width.into(), map.height.into()]));
        if self.period(task.level).is_some() {
            (start[0], end[0]) = (f64::MIN, f64::MAX);
        }
        // Where two maps meet, the error of their positions must not make both leave a sample out.
        let slack = cell
            .spans()
            .map(|span| 2.0 * TOLERANCE * span.min(1.0) * scale);
        let is_inside = |at: Position| {
            (0..2).all(|axis| {
                at[axis] >= start[axis] - slack[axis] && at[axis] <= end[axis] + slack[axis]
            })
        };
        let is_whole = cell.hull().map(scaled).into_iter().all(is_inside);
        let (mut line, mut upright) = ([0.0; CELL_SIDE as usize], Upright::default());
        let (line, to) = (
            &mut line[..cell.window.width as usize],
            cell.window
                .relative_to(self.request.window.x, self.request.window.y),
        );
        for (y, row) in cell.window.rows().zip(to.y as usize..) {
            let (first, step) = cell.line(y);
            let (first, step) = (scaled(first), scaled(step));
            let positions = cell
                .columns()
                .map(|x| [0, 1].map(|axis| first[axis] + step[axis] * f64::from(x)));
            if *kernel == Kernel::Bilinear && is_whole {
                if !(cell.is_upright() && upright.fill(patch, positions.clone().map(local), line)) {
                    line.iter_mut()
                        .zip(positions)
                        .for_each(|(value, at)| *value = patch.bilinear(local(at)));
                }
            } else {
                for (value, at) in line.iter_mut().zip(positions) {
                    *value = match *kernel {
                        _ if !is_whole && !is_inside(at) => f64::NAN,
                        Kernel::Nearest => patch.nearest(local(at)),
                        Kernel::Bilinear => patch.bilinear(local(at)),
                        Kernel::Cubic => patch.cubic(local(at)),
                        Kernel::Mean(spans) => patch.mean(
                            local(
                                [0, 1].map(|axis| (at[axis] - spans[axis] / 2.0).max(start[axis])),
                            ),
                            local([0, 1].map(|axis| (at[axis] + spans[axis] / 2.0).min(end[axis]))),
                        ),
                    };
                }
            }
            raster.write_floats(to.x as usize, row, line);
        }
    }
}

/// Bilinear rows of an upright cell, which all have the same columns and lie between just two of the source's rows.
#[derive(Default)]
struct Upright {
    taps: Vec<(usize, f64)>,
}

impl Upright {
    /// Fills `line`. It returns `false` for a row beside a void, which the caller must then compute in the
    /// general way.
    #[inline]
    fn fill(
        &mut self,
        patch: &Patch,
        positions: impl Iterator<Item = Position> + Clone,
        line: &mut [f64],
    ) -> bool {
        if self.taps.is_empty() {
            self.taps.extend(positions.clone().map(|at| tap(at[0])));
        }
        let (y, down) = positions
            .take(1)
            .map(|at| tap(at[1]))
            .next()
            .unwrap_or_default();
        let (upper, lower) = (patch.row(y), patch.row(y + 1));
        for (value, &(x, across)) in line.iter_mut().zip(&self.taps) {
            let (a, b) = (&upper[x..x + 2], &lower[x..x + 2]);
            *value = mix(mix(a[0], a[1], across), mix(b[0], b[1], across), down);
        }
        !line.iter().fold(false, |any, value| any | value.is_nan())
    }
}
