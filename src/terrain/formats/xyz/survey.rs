//! Finding the grid that points lie on, from one look at each.

use std::collections::HashSet;

use super::axis::Axis;
use super::points::Point;
use super::{Fault, WHOLE_VOID};
use crate::terrain::formats::grouped;
use crate::terrain::model::{Georeference, SampleType};

/// The most different values of x, and of y. They fill a table of about 2 MiB.
const LINES_MAX: usize = 200_000;

/// A grid may have so many cells however few its points are, as a tile on a border does.
const FREE_CELLS: u64 = 1 << 20;

/// A larger one may have so many for each point, which bounds the temporary file by the text's length.
const CELLS_PER_POINT_MAX: u64 = 256;

/// What the points so far have in common.
#[derive(Default)]
pub(super) struct Survey {
    /// The bits of each x and of each y.
    lines: [HashSet<u64, foldhash::fast::RandomState>; 2],
    first_y: Option<f64>,
    last: Option<[f64; 2]>,
    /// Whether a point has followed another with a lower, the same or a higher x, and then y.
    moves: [[bool; 3]; 3],
    point_count: u64,
    void_count: u64,
    needs_floats: bool,
}

impl Survey {
    #[inline]
    pub fn add(&mut self, Point { x, y, height }: Point) -> Result<(), Fault> {
        let last = self.last.replace([x, y]);
        self.first_y.get_or_insert(y);
        for (axis, value) in [x, y].into_iter().enumerate() {
            let lines = &mut self.lines[axis];
            if last.is_none_or(|last| last[axis] != value)
                && lines.insert(value.to_bits())
                && lines.len() > LINES_MAX
            {
                let (limit, name) = (grouped(LINES_MAX as u64), ["x", "y"][axis]);
                let cause = format!("they have more than {limit} different values of {name}");
                return Err(Fault::scattered(&cause));
            }
        }
        if let Some([last_x, last_y]) = last {
            let way = |from: f64, to: f64| usize::from(to >= from) + usize::from(to > from);
            self.moves[way(last_x, x)][way(last_y, y)] = true;
        }
        self.point_count += 1;
        match height.is_nan() {
            true => self.void_count += 1,
            false => self.needs_floats |= f32::from((height as i16).max(WHOLE_VOID + 1)) != height,
        }
        Ok(())
    }

    pub fn sample_type(&self) -> SampleType {
        if self.needs_floats {
            SampleType::F32
        } else {
            SampleType::I16
        }
    }

    pub fn starts_in_the_south(&self) -> bool {
        self.first_y < self.last.map(|[_, y]| y)
    }

    pub fn is_one_line(&self) -> bool {
        self.lines.iter().any(|lines| lines.len() < 2)
    }

    /// Whether the points go row by row or column by column, so that none can come twice.
    pub fn is_in_order(&self) -> bool {
        let is_sorted = |has: &dyn Fn(usize, usize) -> bool| {
            let crosses = |way| (0..3).any(|along| has(along, way));
            !(has(1, 1) || crosses(0) && crosses(2) || has(0, 1) && has(2, 1))
        };
        is_sorted(&|x, y| self.moves[x][y]) || is_sorted(&|y, x| self.moves[x][y])
    }

    /// Whether the points so far are too regular to be anything but part of a grid.
    pub fn has_begun_a_grid(&self) -> bool {
        let is_within_limit = self.lines.iter().all(|lines| lines.len() <= LINES_MAX);
        self.point_count >= 4 && is_within_limit && self.lattice().is_ok_and(|it| !it.is_sparse())
    }

    pub fn lattice(&self) -> Result<Lattice, Fault> {
        if self.void_count == self.point_count {
            return Err(Fault::no_grid("no point has a height"));
        }
        let axis = |index: usize| {
            let values = self.lines[index].iter().copied().map(f64::from_bits);
            Axis::through(values.collect())
                .map_err(|cause| Fault::scattered(&format!("in {}, {cause}", ["x", "y"][index])))
        };
        let (mut x, mut y) = (axis(0)?, axis(1)?);
        match (x.count, y.count) {
            (1, 1) => {
                return Err(Fault::no_grid(
                    "a single point is no grid, as it has no step",
                ));
            }
            (1, _) => x.step = y.step,
            (_, 1) => y.step = x.step,
            _ => {}
        }
        let (point_count, void_count) = (self.point_count, self.void_count);
        let lattice = Lattice {
            x,
            y,
            point_count,
            void_count,
        };
        let cell_count_max = FREE_CELLS.max(point_count.saturating_mul(CELLS_PER_POINT_MAX));
        if lattice.cell_count() > cell_count_max {
            return Err(Fault::scattered(&format!(
                "{} points would fill less than 1 in {CELLS_PER_POINT_MAX} of {} x {} cells",
                grouped(point_count),
                x.count,
                y.count
            )));
        }
        Ok(lattice)
    }
}

/// The grid of a file. Its cells are numbered row by row from the north-west.
pub(super) struct Lattice {
    x: Axis,
    y: Axis,
    point_count: u64,
    /// The number of points whose height is a void. Cells without a point are not counted.
    pub void_count: u64,
}

impl Lattice {
    pub fn size(&self) -> (u32, u32) {
        (self.x.count, self.y.count)
    }

    pub fn cell_count(&self) -> u64 {
        u64::from(self.x.count) * u64::from(self.y.count)
    }

    /// Whether so many cells lack a point that the points may only happen to lie on its lines.
    pub fn is_sparse(&self) -> bool {
        self.is_sparse_with(self.point_count)
    }

    pub fn is_sparse_with(&self, point_count: u64) -> bool {
        3 * point_count < 2 * self.cell_count()
    }

    pub fn georeference(&self) -> Georeference {
        let (x, y) = self.centre(0);
        Georeference::from_centre(x, y, self.x.step, -self.y.step)
    }

    #[inline]
    pub fn cell_of(&self, point: Point) -> Option<u64> {
        let row = self.y.count - 1 - self.y.index_of(point.y)?;
        Some(u64::from(row) * u64::from(self.x.count) + u64::from(self.x.index_of(point.x)?))
    }

    pub fn centre(&self, cell: u64) -> (f64, f64) {
        let width = u64::from(self.x.count);
        let (column, row) = ((cell % width) as u32, (cell / width) as u32);
        (self.x.centre(column), self.y.centre(self.y.count - 1 - row))
    }
}
